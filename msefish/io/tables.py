"""The one reader of tables, however they were saved.

A table comes back as a DataFrame whose index is the line number in the file, so that any later
message can point at the cell. `attrs["source"]` names the file, and `attrs["headers"]` maps each
column to its header as typed. `attrs["unread"]` lists the headers of columns that were not asked for, and
`attrs["two_readings"]` any numbers like 8.000 whose mark the file does not settle.
"""

import io
import re
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.cells import MISSING, clean_columns, to_number, why_not_a_number
from msefish.io.layout import (
    Header,
    HeaderFinder,
    Rows,
    find_header,
    row_lines,
    split_cells,
    widest_first_row,
)
from msefish.io.sources import MAX_TABLE_BYTES, Source, source_name, text_parts

Aliases = Mapping[str, str]
# Before 3.1, pandas can miss the last bit of a 17-digit number unless asked, which takes four times as long.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
_EXACT_UP_TO_BYTES = 10_000_000


def read_table(
    source: Source,
    required: Collection[str] = (),
    *,
    optional: Collection[str] | None = None,
    text: Collection[str] = (),
    aliases: Aliases | None = None,
    name: str | None = None,
    finder: HeaderFinder | None = None,
    limit: int = MAX_TABLE_BYTES,
) -> pd.DataFrame:
    """Read the one table in a text file, a workbook or a zip file, given as a path or as bytes.

    A DataFrame is read as the CSV file that would hold it, so its first row is line 2.

    The header is the first row with all the `required` columns. Headers match whatever their case,
    blanks and underscores, and take the caller's spelling; others become lower case with underscores.
    Give `optional` to read only those and the required columns, which is faster. `text` columns are
    never turned into numbers, and `aliases` maps other spellings to the caller's. `finder` replaces
    the search for the header, and `limit` is the largest size in bytes.
    """
    name = source_name(source, name)
    known = _known_names([*required, *(optional or ()), *text], aliases)
    finder = finder or (_row_with(required, known) if required else widest_first_row)
    parts = list(text_parts(source, name, limit))
    found = [(part, data, header) for part, data in parts if (header := find_header(data, finder))]
    if not found:
        raise InputError(_no_header(parts, name, required, known))
    if len(found) > 1:
        raise InputError(
            f"{name} holds several tables that could be meant: "
            f"{', '.join(part for part, _, _ in found[:10])}. "
            "Name a sheet as FILE.xlsx#SHEET, or unzip the file that you want."
        )
    part, data, header = found[0]
    wanted = None if optional is None else {*required, *optional}
    table = _parse(data[header.end :], header, part, known, wanted, text)
    if table.empty:
        raise InputError(f"{part} has a header on line {header.line}, but no rows below it.")
    return table


def read_tables(
    source: Source,
    header_with: Collection[str],
    *,
    optional: Collection[str] | None = None,
    text: Collection[str] = (),
    aliases: Aliases | None = None,
    name: str | None = None,
) -> Iterator[pd.DataFrame]:
    """Every table whose header has the columns `header_with`: stacked in a file, on sheets, or zipped.

    Parts with no such header, such as a zip file's disclaimer, are passed over, so there may be none.
    The other arguments are those of `read_table`.
    """
    known = _known_names([*header_with, *(optional or ()), *text], aliases)
    finder = _row_with(header_with, known)
    wanted = None if optional is None else {*header_with, *optional}
    for part, data in text_parts(source, source_name(source, name)):
        header = find_header(data, finder)
        marks = [cell for cell in header.cells if known.get(_key(cell)) in header_with] if header else []
        mark = _any_case(marks[0], data) if marks else None
        while header and mark:
            following, start = _next_header(data, header, mark, finder)
            table = _parse(data[header.end : start], header, part, known, wanted, text)
            if not table.empty:
                yield table
            header = following


def has_columns(source: Source, columns: Collection[str], limit: int = MAX_TABLE_BYTES) -> bool:
    """Whether some header has all of `columns`. No rows are read, so their faults do not count."""
    finder = _row_with(columns, _known_names(list(columns), None))
    return any(find_header(data, finder) for _, data in text_parts(source, source_name(source), limit))


def require(table: pd.DataFrame, columns: Collection[str]) -> None:
    """Refuse a table that lacks any of `columns`."""
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"{table.attrs.get('source', 'The table')} has no column {_listed(missing)}.")


def numbers(
    table: pd.DataFrame,
    column: str,
    *,
    missing: bool = True,
    whole: bool = False,
    minimum: float | None = None,
    maximum: float | None = None,
) -> np.ndarray:
    """A column as finite floats, with NaN for missing cells if `missing` allows them."""
    require(table, [column])
    cells = table[column]
    if cells.dtype.kind not in "iuf":
        comma = table.attrs.get("decimal_comma", False)
        parsed = {cell: to_number(str(cell), comma) for cell in cells.dropna().unique()}
        if bad := [cell for cell, value in parsed.items() if value is None]:
            problem = f"is not a number. {why_not_a_number(str(bad[0]))}"
            refuse(table, column, (cells == bad[0]).to_numpy(), problem)
        cells = cells.map(parsed)
    values = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
    refuse(table, column, np.isinf(values), "is not a finite number.")
    if not missing:
        refuse(table, column, np.isnan(values), "has no value. Fill it in, or remove the row.")
    if whole:
        refuse(table, column, np.abs(values - np.rint(values)) > 0, "is not a whole number.")
    if minimum is not None:
        refuse(table, column, values < minimum, f"is below {minimum:g}, the least allowed.")
    if maximum is not None:
        refuse(table, column, values > maximum, f"is above {maximum:g}, the most allowed.")
    return values


def refuse(table: pd.DataFrame, column: str, bad: np.ndarray, problem: str) -> None:
    """If any row is `bad`, raise an error that names the first such cell and ends with `problem`."""
    if not bad.any():
        return
    row = int(np.argmax(bad))
    cell = table[column].iloc[row]
    label = table.attrs.get("headers", {}).get(column) or column
    raise InputError(
        f"{table.attrs.get('source', 'The table')}, line {table.index[row]}, column '{label}': "
        f"{'the cell' if pd.isna(cell) else repr(str(cell)[:40])} {problem}"
    )


def _key(header: str) -> str:
    return re.sub(r"[\s_.#-]+", "", header).lower()


def _known_names(names: Sequence[str], aliases: Aliases | None) -> dict[str, str]:
    return {_key(name): name for name in names} | {_key(old): new for old, new in (aliases or {}).items()}


def _row_with(required: Collection[str], known: Mapping[str, str]) -> HeaderFinder:
    def finder(rows: Rows) -> int | None:
        holds = (set(required) <= {known.get(_key(cell)) for cell in row} for row in rows)
        return next((position for position, found in enumerate(holds) if found), None)

    return finder


def _any_case(word: str, data: bytes) -> re.Pattern[bytes]:
    """A word in the letter cases that the text has. A search that ignores case is slow in a large file."""
    forms = {form.encode() for form in (word, word.lower(), word.upper(), word.title())}
    return re.compile(b"|".join(re.escape(form) for form in forms if form in data) or b"(?!)")


def _next_header(
    data: bytes, header: Header, mark: re.Pattern[bytes], finder: HeaderFinder
) -> tuple[Header | None, int]:
    """The next header in the same text, and the byte at which its line starts."""
    end = header.end
    while found := mark.search(data, end):
        position = found.start()
        start = data.rfind(b"\n", 0, position) + 1
        end = data.find(b"\n", position) + 1 or len(data)
        cells = split_cells(data[start:end].decode("utf-8").rstrip("\n"), header.separator)
        if finder([cells]) is not None:
            line = header.line + data.count(b"\n", header.end, start) + 1
            return replace(header, cells=cells, line=line, end=end), start
    return None, len(data)


def _parse(
    body: bytes,
    header: Header,
    name: str,
    known: Mapping[str, str],
    wanted: Collection[str] | None,
    text: Collection[str],
) -> pd.DataFrame:
    if not body or body.isspace():
        return pd.DataFrame()
    if not body.endswith(b"\n"):
        body += b"\n"
    lines = row_lines(body, header, name)
    columns = _column_names(header, name, known, wanted)
    table = _read_rows(body, header, columns, text, name)
    if len(table) != len(lines):
        raise InputError(f"{name}: its quotes do not pair up, so the rows cannot be told apart.")
    table.index = pd.Index(lines, name="line")
    table.attrs = {"source": name, "headers": {column: header.cells[i] for i, column in columns.items()}}
    table.attrs["unread"] = [cell for i, cell in enumerate(header.cells) if cell and i not in columns]
    clean_columns(table, text, body, header)
    unnamed = [column for i, column in columns.items() if not header.cells[i] and table[column].isna().all()]
    if unnamed:
        table = table.drop(columns=unnamed)
    if table.columns.size and table.iloc[:, 0].isna().any():
        table = table.dropna(how="all")
    return table


def _column_names(
    header: Header, name: str, known: Mapping[str, str], wanted: Collection[str] | None
) -> dict[int, str]:
    """The name of each column to read, by its position."""
    positions: dict[str, int] = {}
    for position, cell in enumerate(header.cells):
        column = known.get(_key(cell)) or "_".join(cell.lower().split()) or f"column_{position + 1}"
        if wanted is not None and column not in wanted:
            continue
        if column in positions:
            first = header.cells[positions[column]]
            where = f"{name}, line {header.line}"
            if _key(first) == _key(cell):
                raise InputError(f"{where}: two columns are headed '{cell}'. Rename or remove one.")
            warn(f"{where}: '{first}' and '{cell}' are names for the same column. Only '{first}' is read.")
            continue
        positions[column] = position
    return {position: column for column, position in positions.items()}


def _read_rows(
    body: bytes, header: Header, columns: Mapping[int, str], text: Collection[str], name: str
) -> pd.DataFrame:
    separator = r"\s+" if header.separator == " " else header.separator
    names = [f"c{position}" for position in range(len(header.cells))]
    # pandas takes the width from the first row. Where that is off, a header in front is worth the copy.
    first_row = split_cells(body[: body.index(b"\n")].decode("utf-8"), header.separator)
    if needs_header := len(first_row) != len(names) or not any(first_row):
        body = header.separator.join(names).encode() + b"\n" + body
    try:
        with warnings.catch_warnings():
            # Columns of mixed type are cleaned afterwards, and surplus cells were checked to be empty.
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            table = pd.read_csv(
                io.BytesIO(body),
                header=0 if needs_header else None,
                names=names,
                sep=separator,
                index_col=False,
                usecols=list(columns),
                dtype={f"c{position}": object for position, column in columns.items() if column in text},
                na_values=list(MISSING),
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                encoding="utf-8",
                **(_EXACT if len(body) < _EXACT_UP_TO_BYTES else {}),
            )
    except (ValueError, OverflowError) as error:
        cause = "a quote is never closed" if "EOF inside string" in str(error) else str(error).strip()
        raise InputError(f"{name}: the rows below line {header.line} cannot be read: {cause}.") from None
    table.columns = list(columns.values())
    return table


def _no_header(
    parts: Sequence[tuple[str, bytes]], name: str, required: Collection[str], known: Mapping[str, str]
) -> str:
    guesses = [header for _, data in parts if (header := find_header(data, widest_first_row))]
    if not guesses:
        return f"{name} holds no table: it is empty."
    header = max(guesses, key=lambda guess: sum(_key(cell) in known for cell in guess.cells))
    present = {known.get(_key(cell)) for cell in header.cells}
    missing = [column for column in required if column not in present]
    return (
        f"{name} has no header row with {_listed(missing or required)}. "
        f"Line {header.line} has: {', '.join(cell[:30] for cell in header.cells[:15])}"
        f"{', …' if len(header.cells) > 15 else ''}."
    )


def _listed(columns: Collection[str]) -> str:
    return ", ".join(f"'{column}'" for column in columns)
