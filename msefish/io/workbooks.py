"""Excel sheets, turned into the delimited text that the table reader takes."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from msefish.core.errors import InputError
from msefish.io.archives import open_zip, read_member
from msefish.io.layout import filled_width
from msefish.io.text import MEGABYTE

MAX_WORKBOOK_BYTES = 300 * MEGABYTE
MAX_CELLS = 10_000_000
_MAX_ROWS = 1_048_576


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip file is an .xlsx workbook."""
    return "xl/workbook.xml" in archive.namelist()


def read_sheets(data: bytes, name: str) -> dict[str, bytes]:
    """Each sheet that holds anything, by title, as UTF-8 CSV with one line for each row."""
    has_formulas = _inspect(open_zip(data, name, MAX_WORKBOOK_BYTES), name)
    try:
        with warnings.catch_warnings():
            # openpyxl warns about styles and extensions that it drops, none of which hold values.
            warnings.simplefilter("ignore")
            sheets = _convert(data, name, has_formulas)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its XML happens to provoke.
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). Save it again, or as CSV."
        ) from None
    return {title: text for title, text in sheets.items() if text.strip(b',"\n ')}


def _inspect(archive: zipfile.ZipFile, name: str) -> bool:
    """Refuse XML entities, which can expand without bound. Returns whether any cell has a formula."""
    has_formulas = False
    for member in archive.infolist():
        content = read_member(archive, member, name).replace(b"\0", b"")
        if b"<!ENTITY" in content:
            raise InputError(f"{name} defines XML entities, which Excel never writes. Save it as CSV.")
        has_formulas = has_formulas or b"<f>" in content or b"<f " in content
    return has_formulas


def _convert(data: bytes, name: str, has_formulas: bool) -> dict[str, bytes]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    formulas = load_workbook(io.BytesIO(data), read_only=True, keep_links=False) if has_formulas else None
    sheets, cells = {}, 0
    for sheet in book.worksheets:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        typed = _rows(formulas[sheet.title]) if formulas else ()
        width = 0
        for line, (row, formula_row) in enumerate(zip_longest(_rows(sheet), typed, fillvalue=()), 1):
            # Excel stores no trailing empty cells, unless they are formatted.
            _check_calculated(row, formula_row, f"{name}#{sheet.title}, row {line}")
            texts = [_cell_text(cell.value) for cell in row]
            filled = texts[: filled_width(texts)]
            width = max(width, len(filled))
            cells += max(width if filled else 1, len(texts) // 100)
            if cells > MAX_CELLS or line > _MAX_ROWS:
                raise InputError(
                    f"{name} has more than {MAX_CELLS:,} cells or too many rows. Save it as CSV."
                )
            if filled:
                writer.writerow(filled + [""] * (width - len(filled)))
            else:
                text.write("\n")
        sheets[sheet.title] = text.getvalue().encode("utf-8")
    return sheets


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    # Some programs record a wrong size, and openpyxl would cut the sheet to it.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _check_calculated(row: tuple[Any, ...], formula_row: tuple[Any, ...], where: str) -> None:
    for cell, typed in zip(row, formula_row, strict=False):
        if typed.data_type == "f" and cell.value is None and cell.data_type == "n":
            raise InputError(
                f"{where}: a formula has no saved value. Open the workbook in Excel and save it."
            )


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else " ".join(str(value).splitlines())
