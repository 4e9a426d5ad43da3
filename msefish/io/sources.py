"""The pieces of delimited text in a source: a file, a workbook's sheets, a zip file's members, a DataFrame."""

import csv
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from msefish.core.errors import InputError, suggest
from msefish.core.text import readable
from msefish.io.archives import is_zip, open_zip, table_members
from msefish.io.r.files import is_r_data, objects_in
from msefish.io.r.frames import data_frames
from msefish.io.text import MEGABYTE, PathLike, check_size, read_bytes, to_utf8
from msefish.io.workbooks import is_workbook, read_sheets

MAX_TABLE_BYTES = 2_000 * MEGABYTE

Source: TypeAlias = PathLike | bytes | pd.DataFrame

# Files that hold tables by name, of which FILE#NAME picks one.
_COLLECTION = re.compile(r"(.*\.(?:xls[xm]|rdata|rda|rds))(?:#(.*))?", re.IGNORECASE | re.DOTALL)


def source_name(source: Source, name: str | None = None) -> str:
    """What messages call a source. A DataFrame can be given a name as `attrs["name"]`."""
    if isinstance(source, pd.DataFrame):
        return readable(name or str(source.attrs.get("name", "the table")))
    return readable(name or ("the table" if isinstance(source, bytes) else str(source)))


def short_name(source: Source) -> str:
    """The name of what a source holds: that of its sheet, its file or its DataFrame."""
    if isinstance(source, pd.DataFrame | bytes):
        return source_name(source).removeprefix("the ")
    picked = _COLLECTION.fullmatch(str(source))
    return readable((picked and picked[2]) or Path(source).stem)


def as_sources(sources: Source | Iterable[Source]) -> list[Source]:
    """One source or several, as a list."""
    return [sources] if isinstance(sources, str | bytes | os.PathLike | pd.DataFrame) else list(sources)


def text_file(source: Source) -> Path | None:
    """The source's path, if it is a file that may be plain text."""
    if isinstance(source, pd.DataFrame | bytes) or _COLLECTION.fullmatch(str(source)):
        return None
    path = Path(source)
    return path if path.suffix.lower() not in (".xls", ".zip") and path.is_file() else None


def text_parts(source: Source, name: str, limit: int = MAX_TABLE_BYTES) -> Iterator[tuple[str, bytes]]:
    """The name and UTF-8 text of each part. `book.xlsx#Sheet` picks one sheet."""
    if isinstance(source, pd.DataFrame):
        return iter([(name, frame_text(source))])
    if isinstance(source, bytes):
        check_size(len(source), limit, name)
        return _parts(source, name, limit)
    picked = _COLLECTION.fullmatch(str(source))
    if not picked or picked[2] is None:
        return _parts(read_bytes(source, limit), name, limit)
    file, title = picked.groups()
    parts = _parts(read_bytes(file, limit), file, limit)
    tables = {part.removeprefix(f"{file}#").lower(): text for part, text in parts}
    if title.lower() not in tables:
        raise InputError(f"{file} has no filled sheet or table '{title}'. {suggest(title, tables)}")
    return iter([(name, tables[title.lower()])])


def frame_text(frame: pd.DataFrame) -> bytes:
    """A DataFrame as the CSV file that would hold it, so that it meets the same checks as a file."""
    if frame.columns.nlevels > 1:
        raise InputError("The table has several rows of headers. Give each column one name.")
    index = frame.index
    # An unnamed index of integers only numbers the rows, unless it holds years, or ages beside years.
    numbered = index.name is None and index.dtype.kind in "iu"
    by_year = any(
        all(re.fullmatch(r"(1[89]|2[01])\d\d", str(label)) for label in labels) for labels in frame.axes
    )
    keep = (by_year or not numbered) and not any(name in frame.columns for name in index.names)
    return frame.to_csv(index=keep, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").encode(
        "utf-8", errors="replace"
    )


def _parts(data: bytes, name: str, limit: int, inside_zip: bool = False) -> Iterator[tuple[str, bytes]]:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected Excel workbook. Save it as .xlsx or CSV.")
    if is_r_data(data):
        for title, frame in data_frames(objects_in(data, name), name).items():
            yield f"{name}#{title}", frame_text(frame)
        return
    if not is_zip(data):
        data = to_utf8(data, name)
        yield name, data
        return
    archive = open_zip(data, name, limit)
    if is_workbook(archive):
        for title, text in read_sheets(data, name).items():
            yield f"{name}#{title}", text
    elif inside_zip or "content.xml" in archive.namelist():
        raise InputError(f"{name} is neither text nor an Excel workbook. Save it as .xlsx or CSV.")
    else:
        for member, content in table_members(archive, name):
            yield from _parts(content, member, limit, inside_zip=True)
