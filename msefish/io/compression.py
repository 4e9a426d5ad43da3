"""Single files compressed with gzip, bzip2, xz or zstd, unpacked in memory and within a limit."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable
from typing import Any

import zstandard

from msefish.core.errors import InputError
from msefish.io.text import MEGABYTE

_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": zstandard.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zstandard.ZstdError)
_START_BYTES = 4_000


def first_bytes(data: bytes) -> bytes:
    """How the contents start, or nothing if they are damaged."""
    stream = _opened(data)
    try:
        return data[:_START_BYTES] if stream is None else stream.read(_START_BYTES)
    except _DAMAGE:
        return b""


def decompress(data: bytes, name: str, limit: int) -> bytes | bytearray:
    """The contents of a compressed file, or any other bytes as they are."""
    if (stream := _opened(data)) is None:
        return data
    content = bytearray()
    try:
        while chunk := stream.read(4 * MEGABYTE):
            content += chunk
            if len(content) > limit:
                raise InputError(
                    f"{name} unpacks to more than {limit / MEGABYTE:,.0f} MB, the limit for this kind of "
                    "file. Save only the part that is needed."
                )
    except _DAMAGE as error:
        raise InputError(f"{name} is damaged or cut short ({error}). Copy or save it again.") from None
    return content


def _opened(data: bytes) -> Any:
    return next(
        (opener(io.BytesIO(data)) for mark, opener in _OPENERS.items() if data.startswith(mark)), None
    )
