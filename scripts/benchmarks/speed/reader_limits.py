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

_FORMS = (
    "edges",
    "graphml",
    "gml",
    "json",
    "dot",
    "gexf",
    "pajek",
    "matrix market",
    "sndlib",
    "containerlab",
)
_MATRIX_MARKET = "%%MatrixMarket matrix coordinate pattern general\n"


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
        "dot": ("graph {\n", "", "", "{0} -- {1} [weight=2];\n", "}"),
        "gexf": (
            '<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph><nodes>',
            '<node id="{0}"/>',
            "</nodes><edges>",
            '<edge source="{0}" target="{1}"/>',
            "</edges></graph></gexf>",
        ),
        "pajek": (f"*Vertices {size}\n*Edges\n", "", "", "{2} {3}\n", ""),
        "matrix market": (_MATRIX_MARKET + f"{size} {size} {size}\n", "", "", "{2} {3}\n", ""),
        "sndlib": ("NODES (\n", "{0}\n", ")\nLINKS (\n", "L ( {0} {1} ) 0 0 0 0 ( )\n", ")"),
        "containerlab": (
            "topology:\n nodes:\n",
            "  n{0}:\n",
            " links:\n",
            "  - endpoints: [n{0}, n{1}]\n",
            "",
        ),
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
    yield from (link.format(n, (n + 1) % size, n + 1, (n + 1) % size + 1) for n in range(size))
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
    yield "deep DOT", repeated(b"graph {", b"{", 1_000_000)
    yield "wide DOT", repeated(b"graph {", b"a ", 20_000_000)
    yield "deep YAML", repeated(b"topology:\n  nodes: ", b"[", 1_000_000)
    yield "wide YAML", repeated(b"topology:\n", b"- a\n", 10_000_000)
    yield "one SNDlib line of 60 MB", repeated(b"NODES (\n", b"ab ", 20_000_000)
    for form in _FORMS:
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
        for form in _FORMS:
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
