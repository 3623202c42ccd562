"""Undoes the compression of a file, and names the kinds of packing that are not read."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from typing import IO, cast

from topologies.errors import InputError

ENDINGS = (".gz", ".bz2", ".xz")
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)  # what reading damaged data raises

_READ = (
    ("gzip", re.compile(rb"\x1f\x8b"), gzip.open),
    ("bzip2", re.compile(rb"BZh\d(1AY&SY|\x17rE8P)"), bz2.open),
    ("xz", re.compile(rb"\xfd7zXZ\0"), lzma.open),
)
_REFUSED = {
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or pipe it in from `zstd -dc`",
    b"\x04\x22\x4d\x18": "compressed with LZ4; unpack it, or pipe it in from `lz4 -dc`",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"Rar!\x1a": "a RAR archive; unpack it",
}


def unpacked(file: IO[bytes]) -> tuple[IO[bytes], str | None]:
    """Return a stream of the file's content, and the name of its compression if it has one."""
    start = cast(io.BufferedReader, file).peek(10)
    for magic, message in _REFUSED.items():
        if start.startswith(magic):
            raise InputError(message)
    for name, signature, opener in _READ:
        if signature.match(start):
            return cast(IO[bytes], opener(file)), name
    return file, None
