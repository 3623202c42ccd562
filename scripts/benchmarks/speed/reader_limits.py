"""How reading time grows with a map's size, and how quickly input past a limit is refused."""

import functools
import os
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

from scripts.benchmarks.speed.timing import best_seconds
from topologies import read_map


def ring(form: str, size: int) -> Iterator[str]:
    head, node, middle, link, tail = {
        "edges": ("", "", "", "{0} {1} 1.5\n", ""),
        "graphml": (
            "<graphml><graph>",
            '<node id="{0}"/>',
            "",
            '<edge source="{0}" target="{1}"/>',
            "</graph></graphml>",
        ),
        "gml": ("graph [\n", "node [ id {0} ]\n", "", "edge [ source {0} target {1} ]\n", "]"),
        "json": (
            '{"nodes":[',
            '{{"id":{0}}},',
            '{"id":"x"}],"links":[',
            '{{"source":{0},"target":{1}}},',
            '{"source":0,"target":"x"}]}',
        ),
    }[form]
    yield head
    yield from (node.format(n) for n in range(size))
    yield middle
    yield from (link.format(n, (n + 1) % size) for n in range(size))
    yield tail


def oversized() -> Iterator[tuple[str, Iterator[bytes]]]:
    def repeated(head: bytes, piece: bytes, count: int) -> Iterator[bytes]:
        yield head
        yield from (piece * 1000 for _ in range(count // 1000))

    def bomb() -> Iterator[bytes]:
        packer = zlib.compressobj(1, wbits=31)
        yield from (packer.compress(bytes(1 << 20)) for _ in range(1000))
        yield packer.flush()

    yield "100 MB", repeated(b"", b"abcd efgh\n", 10_000_000)
    yield "gzip of 1 GB", bomb()
    yield "5 million rows", repeated(b"", b"a b\n", 5_000_000)
    yield "one row of 60 MB", repeated(b"", b"ab ", 20_000_000)
    yield "deep JSON", repeated(b"", b"[", 1_000_000)
    yield "wide JSON", repeated(b"[", b"{},", 20_000_000)
    yield "JSON of numbers", repeated(b"[", b"1.5,", 15_000_000)
    yield "deep XML", repeated(b"<graphml>", b"<a>", 1_000_000)
    yield "wide XML", repeated(b"<graphml>", b"<a/>", 15_000_000)
    yield "deep GML", repeated(b"graph [", b" a [", 1_000_000)
    for form in ("edges", "graphml", "gml", "json"):
        yield f"190,000 nodes as {form}", (piece.encode() for piece in ring(form, 190_000))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map")
        for name, pieces in oversized():
            with path.open("wb") as file:
                file.writelines(pieces)
            start = time.perf_counter()
            command = [sys.executable, "-m", "testbed", "topology", str(path)]
            with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
                _, status, usage = os.wait4(process.pid, 0)
                assert process.stderr and os.waitstatus_to_exitcode(status) == 2, name
                message = process.stderr.read().strip().partition("map: ")[2]
            print(
                f"{name}: {time.perf_counter() - start:.1f} s, "
                f"{usage.ru_maxrss >> 10} MiB: {message}"
            )
        for form in ("edges", "graphml", "gml", "json"):
            seconds = []
            for size in (4_000, 40_000):
                path.write_text("".join(ring(form, size)))
                seconds.append(best_seconds(functools.partial(read_map, path), 2))
            print(
                f"{form}: {seconds[0]:.2f} s, "
                f"ten times as large {seconds[1] / seconds[0]:.1f} times as long"
            )
    command = [str(Path(sys.executable).with_name("loadmesh")), "--help"]
    print(f"--help: {best_seconds(lambda: subprocess.check_output(command), 5):.2f} s")


if __name__ == "__main__":
    main()
