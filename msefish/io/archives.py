"""Zip files, read within limits."""

import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from msefish.core.errors import InputError
from msefish.io.text import MEGABYTE, check_size

MAX_MEMBERS = 2_000
# Survey records shrink about 30-fold. A file made to exhaust memory shrinks 1,000-fold.
MAX_COMPRESSION = 300
_TEXT_SUFFIXES = (".csv", ".txt", ".tsv", ".dat", ".xlsx", ".rdata", ".rda", ".rds")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


def is_zip(data: bytes) -> bool:
    """Whether these bytes start as a zip file does. Workbooks are zip files too."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def open_zip(data: bytes, name: str, limit: int) -> zipfile.ZipFile:
    """The archive, once its directory shows that it unpacks to at most `limit` bytes."""
    if data.count(b"PK\x01\x02") > MAX_MEMBERS:
        raise InputError(f"{name} holds more than {MAX_MEMBERS:,} files. Zip only those that are needed.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE as error:
        raise InputError(f"{name} is a damaged zip file or workbook ({error}). Save it again.") from None
    unpacked = sum(member.file_size for member in archive.infolist())
    check_size(unpacked, limit, f"{name}, unpacked,")
    if unpacked > max(MAX_COMPRESSION * len(data), 20 * MEGABYTE):
        raise InputError(
            f"{name} unpacks to {unpacked // len(data):,} times its size, and the limit is "
            f"{MAX_COMPRESSION}. If you trust it, unzip it and name the files inside."
        )
    for member in archive.infolist():
        # Python bounds the output of no other method, so a false size in the directory would go unchecked.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.flag_bits & 1:
            raise InputError(f"{name} has a password or unusual compression. Unzip it, and name the files.")
    return archive


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    """One file's bytes, and never more of them than the directory declared."""
    try:
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)
    except _DAMAGE as error:
        raise InputError(f"{name}: {member.filename} is damaged ({error}). Save it again.") from None


def table_members(archive: zipfile.ZipFile, name: str) -> Iterator[tuple[str, bytes]]:
    """The name and bytes of each file whose suffix suits a table, in order of name."""
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        # macOS adds a hidden twin of each file.
        hidden = member.filename.rpartition("/")[2].startswith(".")
        if member.filename.lower().endswith(_TEXT_SUFFIXES) and not hidden:
            yield f"{name}/{member.filename}", read_member(archive, member, name)


def unpack(archive: zipfile.ZipFile, name: str, folder: Path) -> None:
    """Write the files into a new folder, as plain files that cannot lie outside it."""
    folder.mkdir()
    for member in archive.infolist():
        parts = [part for part in re.split(r"[/\\]", member.filename) if part not in ("", ".")]
        if member.is_dir() or not parts or parts[0] == "__MACOSX":
            continue
        if ".." in parts or any(":" in part for part in parts):
            raise InputError(
                f"{name} has a file outside its own folder, {member.filename[:80]}. Zip it again."
            )
        file, content = folder.joinpath(*parts), read_member(archive, member, name)
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            with file.open("xb") as stream:
                stream.write(content)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"{name}: {member.filename[:80]} cannot be unpacked ({reason}).") from None
