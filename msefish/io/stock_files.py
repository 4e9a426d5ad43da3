"""Finding an assessment's files, given an index file, an FLR table, a workbook or a folder."""

import contextlib
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.indices import SurveyIndex, read_indices
from msefish.io.lowestoft import LowestoftFile, listed_files, lowestoft_kind, read_lowestoft
from msefish.io.lowestoft_lines import read_lines
from msefish.io.stock_estimates import StockEstimates
from msefish.io.stock_tables import (
    ESTIMATE_CODES,
    TAF_NAMES,
    is_flr,
    lowestoft_tables,
    read_by_age,
    read_flr,
)
from msefish.io.tables import numbers, read_table
from msefish.io.text import MAX_TEXT_BYTES, PathLike, read_bytes
from msefish.io.workbooks import read_sheets
from msefish.io.year_tables import read_year_table

MAX_FILES = 2_000
MAX_DEPTH = 4
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_LOWESTOFT_SUFFIXES = (".dat", ".txt", ".idx", ".ind", ".low", ".tun", ".vpa", ".prn", "")
# A TAF analysis repeats its tables, rounded in `report` and raw in `bootstrap`.
_TAF_FOLDERS = ("output", "data", "input", "model")
_Finder = Callable[[str], Path | None]
"""Finds a table, in a folder or a workbook, by its lower-case name."""


def read_stock(
    source: PathLike,
    numbers: PathLike | None = None,
    fishing_mortality: PathLike | None = None,
    surveys: Sequence[PathLike] = (),
) -> StockEstimates:
    """Read an assessment. The files named apart replace any of their kind that `source` holds."""
    path = Path(source)
    given = {"numbers": numbers, "fishing_mortality": fishing_mortality}
    estimates = {quantity: read_by_age(file) for quantity, file in given.items() if file is not None}
    if path.is_dir():
        stock = _from_folder(_Folder(path))
    elif lowestoft_kind(path) == "index":
        stock = _from_index(path, find_estimates=len(estimates) < 2)
    elif sheets := _taf_sheets(path):
        stock = _from_workbook(path, sheets)
    elif is_flr(path):
        stock = StockEstimates(path.stem, read_flr(path))
    else:
        raise InputError(
            f"{source} is not a Lowestoft index file, an FLR table or a workbook of TAF tables. "
            "If it is one of an assessment's files, name their folder."
        )
    stock.tables |= estimates
    if surveys:
        stock.indices = [index for file in surveys for index in read_indices(file)]
    return stock


class _Folder:
    """The files in a folder and a few levels below it, with the kind of each Lowestoft file."""

    def __init__(self, path: Path, depth: int = MAX_DEPTH) -> None:
        self.path = path
        self.files = _walk(path, depth)
        self.kinds = {file: _kind(file) for file in self.files if file.suffix.lower() in _LOWESTOFT_SUFFIXES}

    def of_kind(self, kind: str) -> list[Path]:
        return self._nearest(file for file, found in self.kinds.items() if found == kind)

    def tables(self) -> list[Path]:
        return [file for file in self.files if file.suffix.lower() in _TABLE_SUFFIXES]

    def table(self, stem: str) -> Path | None:
        """The table of this name, whatever its letter case and suffix."""
        found = self._nearest(file for file in self.tables() if file.stem.lower() == stem)
        if len(found) > 1:
            raise InputError(
                f"{self.path} has more than one {stem} table: {_listed(found)}. "
                "Name the folder of one stock, or move the others away."
            )
        return found[0] if found else None

    def _nearest(self, files: Iterable[Path]) -> list[Path]:
        """Of several copies, those in the folder itself or in TAF's usual places."""
        ranks = {file: self._rank(file) for file in files}
        return [file for file, rank in ranks.items() if rank == min(ranks.values())]

    def _rank(self, file: Path) -> int:
        parent = file.parent.relative_to(self.path).as_posix().lower()
        return (".", *_TAF_FOLDERS, parent).index(parent)


def _walk(path: Path, depth: int) -> list[Path]:
    files: list[Path] = []
    seen = 0
    for parent, folders, names in os.walk(path):
        deeper = len(Path(parent).relative_to(path).parts) < depth
        folders[:] = sorted(folder for folder in folders if deeper and not folder.startswith("."))
        # Excel keeps a lock file, named ~$ and so on, beside an open workbook.
        files += [Path(parent, name) for name in sorted(names) if not name.startswith((".", "~$"))]
        seen += len(names) + len(folders)
        if seen > MAX_FILES:
            raise InputError(
                f"{path} holds more than {MAX_FILES:,} files. Name the folder of one assessment."
            )
    return [file for file in files if file.is_file()]


def _kind(file: Path) -> str | None:
    try:
        return lowestoft_kind(file)
    except InputError:
        # A folder may hold anything. Whatever is needed and not found is reported later.
        return None


def _from_folder(folder: _Folder) -> StockEstimates:
    title = folder.path.resolve().name
    taf = {quantity: file for stem, quantity in TAF_NAMES.items() if (file := folder.table(stem))}
    index_files = [file for file, kind in folder.kinds.items() if kind == "index"]
    if "numbers" not in taf and index_files:
        stock = _from_index(_choose_index(index_files, folder.path))
    elif "numbers" not in taf and (flr := _flr_table(folder)):
        stock = StockEstimates(flr.stem, read_flr(flr))
    elif (
        not taf
        and not folder.of_kind("data")
        and (books := [file for file in folder.tables() if _taf_sheets(file)])
    ):
        raise InputError(f"{folder.path} holds its tables in a workbook. Name that: {_listed(books)}.")
    else:
        stock = StockEstimates(
            title, lowestoft_tables([read_lowestoft(file) for file in folder.of_kind("data")])
        )
    if "numbers" in taf or not index_files:
        stock.tables |= {quantity: read_by_age(file) for quantity, file in taf.items()}
    stock.indices = stock.indices or _surveys(folder)
    stock.published = _published(folder.table)
    return stock


def _choose_index(files: list[Path], folder: Path) -> Path:
    complete = files if len(files) == 1 else [file for file in files if _lists_estimates(file)]
    if len(complete) != 1:
        raise InputError(
            f"{folder} holds several index files: {_listed(files)}. Name one, with --numbers and "
            "--fishing-mortality if it does not list its estimates."
        )
    if len(files) > 1:
        warn(f"Of {len(files)} index files, {complete[0]} was read, since it alone lists numbers and F.")
    return complete[0]


def _lists_estimates(index: Path) -> bool:
    listed, _ = listed_files(index)
    return any(read_lowestoft(file).type_code in ESTIMATE_CODES for file in listed if _kind(file) == "data")


def _from_index(path: Path, find_estimates: bool = True) -> StockEstimates:
    lines = read_lines(path)
    listed, absent = listed_files(path)
    if absent:
        warn(f"{path} lists files that are not beside it: {_listed(absent)}.")
    kinds = {file: _kind(file) for file in listed}
    files = [read_lowestoft(file) for file in listed if kinds[file] != "tuning"]
    if find_estimates and not any(file.type_code in ESTIMATE_CODES for file in files):
        files += _unlisted_estimates(path)
    indices = [index for file in listed if kinds[file] == "tuning" for index in read_indices(file)]
    title = re.sub(r"(?i)^index( file)?\W+|\W+index( file)?$", "", lines[0].label[:200])
    return StockEstimates(
        title if title and not lines[0].leading_numbers() else path.stem, lowestoft_tables(files), indices
    )


def _unlisted_estimates(index: Path) -> list[LowestoftFile]:
    """Numbers and F beside an index file, unless they could belong to another stock."""
    folder = _Folder(index.parent, depth=0)
    if len(folder.of_kind("index")) > 1:
        return []
    found = [file for file in map(read_lowestoft, folder.of_kind("data")) if file.type_code in ESTIMATE_CODES]
    if found:
        warn(f"{index} lists no estimates, so these were read: {_listed(file.source for file in found)}.")
    return found


def _taf_sheets(path: Path) -> dict[str, Path]:
    """A workbook's sheets by lower-case title, if any is named as TAF names its tables."""
    if path.suffix.lower() != ".xlsx":
        return {}
    titles = read_sheets(read_bytes(path, MAX_TEXT_BYTES), str(path))
    sheets = {title.strip().lower(): Path(f"{path}#{title}") for title in titles}
    return {} if sheets.keys().isdisjoint(TAF_NAMES) else sheets


def _from_workbook(path: Path, sheets: dict[str, Path]) -> StockEstimates:
    tables = {quantity: read_by_age(sheets[stem]) for stem, quantity in TAF_NAMES.items() if stem in sheets}
    return StockEstimates(path.stem, tables, _taf_surveys(sheets.get), _published(sheets.get))


def _flr_table(folder: _Folder) -> Path | None:
    found = []
    for file in folder.tables():
        with contextlib.suppress(InputError):
            found += [file] if is_flr(file) else []
    if len(found) > 1:
        raise InputError(f"{folder.path} holds several FLR tables: {_listed(found)}. Name one.")
    return found[0] if found else None


def _surveys(folder: _Folder) -> list[SurveyIndex]:
    """The folder's tuning file, or else the tables that TAF's `surveytime` table names."""
    tuning = folder.of_kind("tuning")
    if len(tuning) > 1:
        warn(f"No survey was read, since there are several tuning files: {_listed(tuning)}. Use --survey.")
        return []
    return read_indices(tuning[0]) if tuning else _taf_surveys(folder.table)


def _taf_surveys(find: _Finder) -> list[SurveyIndex]:
    if not (times := find("surveytime")):
        return []
    timing = read_table(times)
    indices = []
    for name in timing:
        shares = numbers(timing, name, missing=False, minimum=0, maximum=1)
        if file := find(name):
            span = float(shares.min()), float(shares.max())
            indices += [replace(index, timing=span) for index in read_indices(file)]
        else:
            warn(f"{times} names the survey '{name}', but there is no table of that name.")
    return indices


def _published(find: _Finder) -> dict[str, pd.Series]:
    published: dict[str, pd.Series] = {}
    for stem in ("summary", "ssb", "fbar"):
        try:
            table = read_year_table(file) if (file := find(stem)) else pd.DataFrame()
        except InputError as error:
            warn(f"The assessment's own {stem} table was not used as a check. {error}")
            continue
        published |= {column: table[column].dropna() for column in ("ssb", "fbar") if column in table}
        if stem != "summary" and table.columns.size == 1:
            published[stem] = table.iloc[:, 0].dropna()
    return published


def _listed(files: Iterable[object]) -> str:
    names = [str(file) for file in files]
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
