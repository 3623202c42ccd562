"""The virtual clock beside real time: the loss that each finds, and how long the command takes.

It also runs one seed ten times, half of them on a busy host, and compares the route changes.
"""

import argparse
import contextlib
import hashlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from analysis import Results
from analysis.phrases import with_interval
from analysis.record import storage
from analysis.results.arm.result import ArmResult
from scripts.benchmarks.speed import against_release
from scripts.benchmarks.speed.against_release import ROOT
from scripts.benchmarks.tables import excess, markdown, measured

CLOCKS = "real", "virtual"
# Each is one command, since BFD has an interval of its own.
_COMMANDS = {
    "four": ["--daemon=loadmesh,babeld,bird,ospf"],
    "bfd": ["--daemon=ospf-bfd", "--hello=0.1"],
}
_TITLES = {"four": "loadmeshd, babeld, BIRD and OSPF", "bfd": "OSPF and BFD at 100 ms"}
_NAMES = {"loadmesh": "loadmeshd", "babeld": "babeld", "bird": "BIRD", "ospf": "OSPF"}
_NAMES |= {"ospf-bfd": _TITLES["bfd"]}
_RUNS = 10
_HOGS = 4


class Timed(NamedTuple):
    seconds: float
    arms: list[ArmResult]


class Pair(NamedTuple):
    map: str
    command: str
    real: Timed
    virtual: Timed


def on_both_clocks(source: str, probes: int, folder: Path) -> Iterator[Pair]:
    for name, words in _COMMANDS.items():
        common = [source, *words, "--policy=uniform", "--failures=mix:12", f"--probes={probes}"]
        runs = (_timed([*common, f"--clock={c}"], folder / f"{source}-{name}-{c}") for c in CLOCKS)
        yield Pair(source, _TITLES[name], *runs)


def _timed(words: list[str], out: Path) -> Timed:
    """Keep each time beside its run, so that an interruption costs only the run that it cut off."""
    note = out.with_suffix(".json")
    if not note.exists():
        attempts = (out.with_name(f"{out.name}-{number}") for number in range(1000))
        attempt = next(each for each in attempts if not each.with_suffix(".log").exists())
        seconds = against_release.run(ROOT, words, attempt).seconds
        storage.write_json(note, {"folder": attempt.name, "seconds": seconds})
    noted = storage.read_json(note)
    return Timed(noted["seconds"], Results(out.with_name(noted["folder"])).result.arms)


def loss_table(pairs: list[Pair]) -> str:
    rows = []
    for pair in pairs:
        for arms in zip(pair.real.arms, pair.virtual.arms, strict=True):
            real, virtual = (arm.undelivered.per_failure for arm in arms)
            losses = with_interval(real), with_interval(virtual), excess(virtual.value, real.value)
            packets = [
                excess(arm.witness.probe_path_seconds, arm.undelivered.path_seconds) for arm in arms
            ]
            overloaded = arms[0].doubts.overloaded_trials
            rows.append([pair.map, _NAMES[arms[0].daemon], *losses, *packets, overloaded])
    header = ["map", "daemon", "loss in real time", "on the virtual clock", "difference"]
    return markdown([*header, "test packets, real", "virtual", "overloaded in real time"], rows)


def speed_table(pairs: list[Pair]) -> str:
    rows = []
    for pair in pairs:
        real = pair.real.seconds
        virtual = pair.virtual.seconds
        rows.append(
            [pair.map, pair.command, f"{real:.0f}", f"{virtual:.0f}", f"{real / virtual:.1f}"]
        )
    return markdown(["map", "daemons", "seconds in real time", "virtual", "times as fast"], rows)


def repeatability_table(source: str, folder: Path) -> str:
    keys = {"maps": source, "daemons": list(_NAMES), "policies": "uniform", "failures": "mix:6"}
    records = []
    for number in range(_RUNS):
        with busy_host(_HOGS * (number % 2)):
            records.append(measured(keys | {"clock": "virtual"}, folder / f"same-{number}").record)
    rows = []
    for arm, daemon in enumerate(_NAMES):
        digests = set()
        for record in records:
            tables = [record.read(arm, trial.number).tables for trial in record.trials]
            changes = [each[name] for each in tables for name in each if name.endswith("changes")]
            columns = (column.tobytes() for table in changes for column in table.values())
            digests.add(hashlib.sha256(b"".join(columns)).digest())
        count = sum(len(table["time"]) for table in changes)
        rows.append([_NAMES[daemon].partition(" at ")[0], f"{count:,}", len(records), len(digests)])
    return markdown(["daemon", "route changes in a run", "runs", "different histories"], rows)


@contextlib.contextmanager
def busy_host(programs: int) -> Iterator[None]:
    """Keep so many programs computing."""
    hogs = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(programs)]
    try:
        yield
    finally:
        for hog in hogs:
            hog.kill()
            hog.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the runs; they can be resumed")
    parser.add_argument("--map", default="Abilene", help="a name from the catalogue")
    parser.add_argument("--probes", type=int, default=0)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    pairs = list(on_both_clocks(options.map, options.probes, options.out))
    tables = loss_table(pairs), speed_table(pairs), repeatability_table(options.map, options.out)
    print(*tables, sep="\n\n")


if __name__ == "__main__":
    main()
