"""Coverage-guided fuzzing of one reader of users' files. Needs atheris.

    python -m scripts.benchmarks.fuzz_readers dot -max_total_time=300

A reader may return a sound result or raise `InputError`. Anything else, or ten seconds for one
small input, stops the run and keeps that input.
"""

import contextlib
import itertools
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["topologies", "analysis.abc.counting", "agents.abc"]):
    from analysis.abc import count_capture
    from analysis.abc.counting.link_layers import LINK_LAYERS
    from topologies import InputError, read_directed_map, read_map, read_traffic
    from topologies.formats import FORMATS, recognised

_SAMPLES = Path(__file__).parents[2] / "tests" / "topologies" / "samples"
_DUMPS = Path(__file__).parents[2] / "examples" / "dumps"
_ETHER_TYPES = (0x0800, 0x8100, 0x8847, 0x8864, 0x4305)
_TRIANGLE = read_map(_SAMPLES / "edges.txt")


def _read_map(path: Path, format: str | None) -> None:
    topology = read_map(path, format=format)
    assert all(a < b and 0 < cost < float("inf") for a, b, cost in topology.links)
    assert len(set(topology.nodes)) == len(topology.nodes)
    assert all(0 <= share <= 1 for share in topology.qualities.values())
    assert read_directed_map(path, format=format).number_of_edges() >= len(topology.links)


def _read_among_dumps(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, dump in (("new", path), ("roof", _DUMPS / "roof.txt")):
            shutil.copy(dump, Path(folder, name))
        _read_map(Path(folder), None)


def _reader(name: str) -> Callable[[Path], object]:
    if name == "capture":
        return lambda path: count_capture(path, features=["port"], own=["192.0.2.1"])
    if name == "dumps":
        return _read_among_dumps
    if name == "traffic":
        return lambda path: read_traffic(path, _TRIANGLE)
    return lambda path: _read_map(path, None if name == "any" else name)


def _seed(name: str, corpus: Path) -> None:
    if name == "capture":
        for link_type, ether_type in itertools.product(LINK_LAYERS, _ETHER_TYPES):
            frame = bytes(12) + ether_type.to_bytes(2) + b"\x45\x0f" + bytes(60)
            header = b"\xd4\xc3\xb2\xa1" + bytes(16) + link_type.to_bytes(4, "little")
            record = bytes(8) + len(frame).to_bytes(4, "little") * 2
            (corpus / f"{link_type}-{ether_type}").write_bytes(header + record + frame)
        (corpus / "pcapng").write_bytes(b"\n\r\r\n\x10\0\0\0\x4d\x3c\x2b\x1a\x10\0\0\0")
        return
    if name == "dumps":
        shutil.copytree(_DUMPS, corpus, dirs_exist_ok=True)
        return
    for sample in [*_SAMPLES.iterdir(), *_SAMPLES.with_name("databases").glob("*.*")]:
        marked_as = recognised(sample.read_text("utf-8"))
        if name in ("any", "traffic", marked_as) or not (marked_as or FORMATS[name].recognises):
            shutil.copy(sample, corpus)


def main() -> None:
    name, *options = sys.argv[1:]
    read = _reader(name)
    with tempfile.TemporaryDirectory() as corpus, tempfile.NamedTemporaryFile() as file:

        def test_one_input(data: bytes) -> None:
            Path(file.name).write_bytes(data)
            with contextlib.suppress(InputError):
                read(Path(file.name))

        _seed(name, Path(corpus))
        atheris.Setup(
            [sys.argv[0], "-max_len=4000", "-timeout=10", *options, corpus], test_one_input
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()
