"""From a file on disk to text: unpacking, decoding and the size limit. Also numbers, in and out."""

from __future__ import annotations

import codecs
import gzip
import io
import math
import os
import unicodedata
import zlib
from collections.abc import Iterator

from flowcuts.errors import FlowcutsError

from ._errors import PathLike, quote

MAX_BYTES = 256 * 2**20  # of a file, and of what it unpacks to

_CHUNK = 2**20
_GZIP = b"\x1f\x8b"
_ARCHIVES = {b"PK\x03\x04": "zip", b"BZh9": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd"}
_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Windows-1252, with a character of its own for every byte, so that names stay distinct in any code page.
# A0 is a letter in the DOS pages; read as a no-break space, it would cut a name short.
_LEGACY = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)).replace(
    "\xa0", "á"
)


def read_text(path: PathLike) -> str:
    """The file's text, with plain line feeds."""
    text = _decode(_read_bytes(path))
    if "\0" in text:
        raise FlowcutsError("not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if not text or text.isspace():
        raise FlowcutsError("the file is empty")
    text = unicodedata.normalize("NFC", text)  # names that look the same are the same
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: PathLike) -> bytes:
    with open(path, "rb") as file:
        _check_size(os.fstat(file.fileno()).st_size, "is")
        data = b"".join(_chunks(file, "is"))
    if data.startswith(_GZIP):
        return _unpack(data)
    for magic, kind in _ARCHIVES.items():
        if data.startswith(magic):
            raise FlowcutsError(f"a {kind} archive; unpack it first, or use gzip")
    return data


def _unpack(data: bytes) -> bytes:
    try:
        # The first pass keeps nothing, so a file past the limit is refused without filling memory.
        for _ in _chunks(gzip.GzipFile(fileobj=io.BytesIO(data)), "unpacks to"):
            pass
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read()
    except EOFError:
        raise FlowcutsError("the gzip data is truncated") from None
    except (gzip.BadGzipFile, zlib.error):
        raise FlowcutsError("the gzip data is damaged") from None


def _chunks(file: io.BufferedIOBase, verb: str) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        _check_size(size, verb)
        yield chunk


def _check_size(size: int, verb: str) -> None:
    if size > MAX_BYTES:
        raise FlowcutsError(f"the file {verb} more than the size limit of {MAX_BYTES // 2**20} MiB")


def _decode(data: bytes) -> str:
    encoding = _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise FlowcutsError(f"not a text file, or truncated {encoding[:6].upper()}") from None
        return codecs.charmap_decode(data.removeprefix(codecs.BOM_UTF8), "strict", _LEGACY)[0]


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def parse_number(token: str) -> float:
    """The value of a token, which may be infinite but not NaN."""
    try:
        value = float(token)
    except ValueError:
        value = _fortran_number(token)
    if value != value or "_" in token:  # Python reads 1_0 as ten
        raise FlowcutsError(f"{quote(token)} is not a number")
    return value


def _fortran_number(token: str) -> float:
    try:
        return float(token.lower().replace("d", "e"))
    except ValueError:
        return math.nan


def format_number(value: float) -> str:
    """The fewest digits that read back as exactly this value. Every solver takes 1e+30 as infinite."""
    if math.isinf(value):
        value = math.copysign(1e30, value)
    return repr(float(value) + 0.0).removesuffix(".0")
