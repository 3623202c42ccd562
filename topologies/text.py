"""The one place where users' files become text: size limits, packing, encodings, line ends."""

import codecs
import io
import re
import sys
from pathlib import Path

from topologies import packing
from topologies.errors import InputError
from topologies.limits import MAX_BYTES
from topologies.workbook import sheet_as_text

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")


def read_text(
    path: str | Path, notes: list[str], encoding: str | None = None, limit: int = MAX_BYTES
) -> str:
    """A file, or standard input for `-`, with `\\n` line ends. Guesses are added to `notes`."""
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with Path(path).open("rb") as file:
                data = file.read(limit + 1)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    if len(data) > limit:
        raise InputError(f"larger than the limit of {limit >> 20} MiB")
    content, compression = packing.unpacked(io.BufferedReader(io.BytesIO(data)))
    try:
        data = content.read(limit + 1)
    except packing.DAMAGE as error:
        raise InputError(f"damaged {compression} data ({error})") from None
    if len(data) > limit:
        raise InputError(f"decompresses to more than the limit of {limit >> 20} MiB")
    if data.startswith(b"PK\x03\x04"):
        return sheet_as_text(data, notes, limit)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("an old or locked Excel workbook; save it as xlsx or CSV")
    if data[257:263] in (b"ustar\0", b"ustar "):
        raise InputError("a tar archive; unpack it")
    text = _decode(data, encoding, notes)
    if "\0" in text:
        raise InputError("not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = next((name for bom, name in _BOMS if data.startswith(bom)), encoding)
    sample = data[:400]
    if encoding is None and sample.count(0) > len(sample) // 3:
        encoding = "utf-16-be" if sample[::2].count(0) > sample[1::2].count(0) else "utf-16-le"
    declared = _XML_ENCODING.match(data)
    if encoding is None and declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or not data.decode(errors="ignore").isascii():
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line} is not valid {encoding or 'UTF-8'} text; save the file as UTF-8, "
                "or name its encoding with --encoding"
            ) from None
    except (LookupError, UnicodeError):
        raise InputError(f"unknown encoding {encoding!r}") from None
    notes.append("not UTF-8, so read as Windows-1252 (--encoding overrides)")
    return data.decode("cp1252", errors="backslashreplace")
