"""From a file on disk to text: unpacking, decoding and the size limit. Also numbers, in and out."""

from __future__ import annotations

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


def read_text(path: PathLike) -> str:
    """The file's text, with plain line feeds. Bytes that are not UTF-8 are kept as they are for `encoded`."""
    text = io.TextIOWrapper(io.BytesIO(_read_bytes(path)), "utf-8-sig", "surrogateescape").read()
    if "\0" in text:
        raise FlowcutsError("not a text file, or one in UTF-16: save it as UTF-8")
    if not text or text.isspace():
        raise FlowcutsError("the file is empty")
    return unicodedata.normalize("NFC", text)  # names that look the same are the same


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def decoded(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")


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
