"""Flips single bits in a copy of a run's record, and counts what the analysis makes of each."""

import argparse
import random
import shutil
import tempfile
from collections import Counter
from enum import Enum
from pathlib import Path
from typing import Any

import analysis
from topologies import InputError


class Outcome(Enum):
    HARMLESS = "no figure changed"
    NAMED = "the part was named as damaged"
    REFUSED = "the record was refused with a message"
    SILENTLY_WRONG = "a figure changed without a word"


def flip_bits(folder: Path, count: int, rng: random.Random) -> Counter[Outcome]:
    """Flip one bit at a time, in any file that the analysis reads. A crash is not caught."""
    files = [folder / "manifest.json", *sorted(folder.glob("arms/*/*/*.[jp][sa]*"))]
    sound = analysis.open_results(folder).summary
    outcomes = Counter[Outcome]()
    for path in rng.choices(files, [path.stat().st_size for path in files], k=count):
        content = path.read_bytes()
        flipped = bytearray(content)
        flipped[rng.randrange(len(content))] ^= 1 << rng.randrange(8)
        path.write_bytes(flipped)
        outcomes[_outcome(folder, sound)] += 1
        path.write_bytes(content)
    return outcomes


def _outcome(folder: Path, sound: dict[str, Any]) -> Outcome:
    try:
        summary = analysis.open_results(folder).summary
    except InputError:
        return Outcome.REFUSED
    if summary == sound:
        return Outcome.HARMLESS
    is_named = any("is damaged" in warning for warning in summary["warnings"])
    return Outcome.NAMED if is_named else Outcome.SILENTLY_WRONG


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a finished run on one map")
    parser.add_argument("--count", type=int, default=500)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(options.folder, Path(scratch, "run"))
        outcomes = flip_bits(copy, options.count, random.Random(0))
    for outcome in Outcome:
        print(f"{outcomes[outcome]:5}  {outcome.value}")


if __name__ == "__main__":
    main()
