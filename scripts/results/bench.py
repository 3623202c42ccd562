"""Measures one table in a folder of its own, on a quiet host, and puts it into the pages."""

import itertools
import re
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from analysis.record import storage
from testbed.scenario.origin import origin
from topologies import InputError

ROOT = Path(__file__).parents[2]
# A page marks each place that is written for it, as <!-- name -->text<!-- /name -->.
BLOCK = re.compile(r"(<!-- ([\w-]+) -->).*?(<!-- /\2 -->)", re.DOTALL)
_QUIET = 0.1  # The share of the cores that may be busy.
_PATIENCE = 120  # The seconds to wait for a quiet host.

Blocks = dict[str, str]  # Markdown, by the name of its place


@dataclass(frozen=True)
class Bench:
    folder: Path
    maps: Path | None

    def map_file(self, name: str) -> str:
        """Find a map that is no part of the project, anywhere below `--maps`."""
        found = sorted(self.maps.rglob(name)) if self.maps else []
        if not found:
            raise InputError(f"it needs the map {name}; name a folder that has it with --maps")
        return str(found[0].resolve())

    def unused(self, name: str) -> Path:
        """Name a new folder for what is timed, and so cannot go on from an interruption."""
        paths = (self.folder / f"{name}-{number}" for number in itertools.count(1))
        return next(path for path in paths if not path.exists())


Table = Callable[[Bench], Blocks]


def make(
    name: str, table: Table, out: Path, maps: Path | None, pages: Iterable[Path], *, anew: bool
) -> None:
    folder = _attempt(out, name, anew=anew)
    if not (result := folder / "blocks.json").exists():
        _wait_until_quiet()
        print(f"Measuring {name} in {folder}", file=sys.stderr, flush=True)
        storage.write_file(folder / "code", str(origin().code))
        storage.write_json(result, table(Bench(folder, maps)))
    blocks = storage.read_json(result)
    for page in pages:
        storage.write_file(page, filled(page.read_text(), blocks))


def filled(text: str, blocks: Blocks) -> str:
    def fill(match: re.Match[str]) -> str:
        opening, name, closing = match.groups()
        if name not in blocks:
            return match[0]
        # Markdown sees a table only between blank lines, and a figure in a sentence needs none.
        gap = "\n\n" if match.string[match.end()] == "\n" else ""
        return f"{opening}{gap}{blocks[name]}{gap}{closing}"

    return BLOCK.sub(fill, text)


def _attempt(out: Path, name: str, *, anew: bool) -> Path:
    """Choose the table's latest folder if it may be used, and else a new one."""
    count = next(n for n in itertools.count() if not (out / f"{name}.{n + 1}" / "code").exists())
    latest = out / f"{name}.{count}"
    is_current = count and (latest / "code").read_text() == origin().code
    is_spent = anew and (latest / "blocks.json").exists()
    return latest if is_current and not is_spent else out / f"{name}.{count + 1}"


def _wait_until_quiet() -> None:
    deadline = time.monotonic() + _PATIENCE
    while (busy := _busy_share()) > _QUIET:
        if time.monotonic() > deadline:
            raise InputError(f"the host is not quiet: other work takes {busy:.0%} of its cores")


def _busy_share() -> float:
    """Watch the cores for a second. What other virtual machines take of them counts as busy."""

    def ticks() -> tuple[int, int]:
        spent = [*map(int, Path("/proc/stat").read_text().split()[1:9])]
        return sum(spent), spent[3] + spent[4]

    before = ticks()
    time.sleep(1)
    total, idle = (now - then for now, then in zip(ticks(), before, strict=True))
    return 1 - idle / total
