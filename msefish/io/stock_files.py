"""Finding an assessment's estimates, given one of its files or its folder."""

import contextlib
import re
from pathlib import Path

from msefish.core.errors import InputError, silenced, warn
from msefish.core.text import listed
from msefish.io.indices import read_indices
from msefish.io.lowestoft import LowestoftFile, listed_files, lowestoft_kind, read_lowestoft
from msefish.io.lowestoft_lines import read_lines
from msefish.io.r.files import is_r_file, read_objects
from msefish.io.r.surveys import flr_indices
from msefish.io.sources import Source, source_name
from msefish.io.stock_estimates import StockEstimates
from msefish.io.stock_flr import flr_stock, is_flr_table, read_flr_table
from msefish.io.stock_folders import Folder, kind_of
from msefish.io.stock_r import chosen_stock, no_stock_error, saved_among, saved_in
from msefish.io.stock_synthesis import synthesis_stock
from msefish.io.stock_synthesis_report import is_report
from msefish.io.stock_tables import ESTIMATE_CODES, lowestoft_tables
from msefish.io.stock_taf import TAF_NAMES, add_summary, taf_sheets, taf_surveys, taf_tables
from msefish.io.survey_index import SurveyIndex

_BIOLOGY = ("natural_mortality", "maturity", "weight", "f_before_spawning", "m_before_spawning")


def read_stock(
    source: Source, species: str | None = None, *, estimates: bool = True, surveys: bool = True
) -> StockEstimates:
    """Read an assessment. `species` picks among several stocks.

    `estimates` and `surveys` are False where the user has named those apart, so that none are looked for.
    """
    path = Path(source) if isinstance(source, str | Path) else None
    if path and path.is_dir():
        return _from_folder(Folder(path), species, estimates, surveys)
    if path and is_r_file(path):
        if found := saved_in(path):
            return chosen_stock(found, str(path), species)
        if not _holds_flr_table(path):
            raise no_stock_error(path)
    stock = _from_file(source, path, estimates, surveys)
    _note_only_stock(source_name(source), species)
    return stock


def _from_file(source: Source, path: Path | None, estimates: bool, surveys: bool) -> StockEstimates:
    if path and is_report(path):
        return synthesis_stock(path)
    if path and lowestoft_kind(path) == "index":
        return _from_index(path, estimates, surveys)
    if path and (sheets := taf_sheets(path)):
        stock = StockEstimates(path.stem, taf_tables(sheets.get), taf_surveys(sheets.get) if surveys else [])
        add_summary(stock, sheets.get)
        return stock
    if is_flr_table(source):
        return read_flr_table(source)
    raise InputError(
        f"{source_name(source)} is not an R file, a Report.sso, a Lowestoft index file, an FLR table or a "
        "workbook of TAF tables. If it is one of an assessment's files, name their folder."
    )


def _note_only_stock(where: object, species: str | None) -> None:
    if species:
        warn(f"{where} holds one stock, which was read whether or not it is '{species}'.")


def _from_folder(folder: Folder, species: str | None, estimates: bool, surveys: bool) -> StockEstimates:
    if species and (own := _subfolder(folder, species)):
        return _from_folder(Folder(own), None, estimates, surveys)
    indexes = [file for file, kind in folder.kinds.items() if kind == "index" and listed_files(file)[0]]
    named = [file for file in indexes if species and species.lower() in f"{file.stem} {_title(file)}".lower()]
    stock = None
    if folder.table("natage"):
        indexes = []
    elif named:
        # An index file finds the results of its own name.
        indexes, species = named, None
    elif estimates or not (indexes or folder.of_kind("data") or folder.table("natmort")):
        stock = _saved_by_a_program(folder, species, indexes)
    if stock is None:
        stock = _from_tables(folder, indexes, estimates, surveys)
        _note_only_stock(folder.path, species)
    if surveys and not stock.indices:
        stock.indices = _surveys(
            folder, [file for file in indexes if _stock_name(_title(file)) == stock.title]
        )
    return stock


def _subfolder(folder: Folder, species: str) -> Path | None:
    """The one folder of this name that holds a stock's own tables or report."""
    marks = [file for file in folder.files if file.name.lower().startswith(("natage.", "report.sso"))]
    found = {
        parent
        for file in marks
        for parent in file.parents
        if folder.path in parent.parents and parent.name.lower() == species.lower()
    }
    return found.pop() if len(found) == 1 else None


def _saved_by_a_program(folder: Folder, species: str | None, indexes: list[Path]) -> StockEstimates | None:
    """A report of Stock Synthesis or an R file, unless Lowestoft files give the estimates."""
    if reports := folder.nearest(
        file for file in folder.files if file.name.lower() in ("report.sso", "report.sso.gz")
    ):
        if len({file.parent for file in reports}) > 1:
            raise InputError(f"{folder.path} holds several reports: {listed(reports)}. Name one.")
        _note_only_stock(folder.path, species)
        return synthesis_stock(reports[0])
    data = (
        [file for file, kind in folder.kinds.items() if kind == "data"] if indexes else folder.of_kind("data")
    )
    if not species and any(read_lowestoft(file).type_code in ESTIMATE_CODES for file in data):
        return None
    found = saved_among(folder.r_files())
    if len(indexes) == 1:
        found = [saved for saved in found if saved.title == _title(indexes[0])] or found
    if not any(saved.kind != "inputs" for saved in found) and (indexes or not found):
        return None
    return chosen_stock(found, str(folder.path), species)


def _from_tables(folder: Folder, indexes: list[Path], estimates: bool, surveys: bool) -> StockEstimates:
    taf = any(folder.table(stem) for stem in TAF_NAMES)
    if indexes:
        stock = _from_index(_choose_index(indexes, folder.path), estimates, surveys)
    elif not folder.table("natage") and (flr := _flr_table(folder)):
        stock = read_flr_table(flr)
    elif (
        not taf
        and not folder.of_kind("data")
        and (books := [file for file in folder.tables() if taf_sheets(file)])
    ):
        raise InputError(f"{folder.path} holds its tables in a workbook. Name that: {listed(books)}.")
    else:
        stock = StockEstimates(folder.path.resolve().name)
    tables = {} if indexes else taf_tables(folder.table)
    if not stock.tables and not indexes:
        stock.tables = lowestoft_tables([read_lowestoft(file) for file in folder.of_kind("data")], tables)
    stock.tables |= tables
    if "numbers" in tables:
        _fill_biology(stock, folder)
    add_summary(stock, lambda stem: folder.table(stem) or _summary_by_ending(folder, stem))
    return stock


def _fill_biology(stock: StockEstimates, folder: Folder) -> None:
    """A TAF analysis may keep M and maturity only in the FLStock that it starts from."""
    if not (lacking := [quantity for quantity in _BIOLOGY if quantity not in stock.tables]):
        return
    with silenced():
        stocks = [saved for saved in saved_among(folder.r_files()) if saved.kind in ("FLStock", "inputs")]
        nearest = folder.nearest(saved.file for saved in stocks)
        saved = next((saved for saved in stocks if saved.file in nearest), None)
        tables = (
            flr_stock(saved.item, saved.source).tables
            if saved and len({one.title for one in stocks}) == 1
            else {}
        )
    if saved and (found := [quantity for quantity in lacking if quantity in tables]):
        warn(f"No table gives {listed(found).replace('_', ' ')}, so those of {saved.source} are used.")
        stock.tables |= {quantity: tables[quantity] for quantity in found}


def _summary_by_ending(folder: Folder, stem: str) -> Path | None:
    """FLSAM's scripts put the name of the run in front of that of the summary."""
    found = [
        file for file in folder.tables() if stem == "summary" and file.stem.lower().endswith("summarytable")
    ]
    return found[0] if len(found) == 1 else None


def _choose_index(files: list[Path], folder: Path) -> Path:
    complete = files if len(files) == 1 else [file for file in files if _lists_estimates(file)]
    if len(complete) != 1:
        raise InputError(
            f"{folder} holds several index files: {listed(files)}. Name one or choose with --species, and add "
            "--numbers and --fishing-mortality if it does not list its estimates."
        )
    if len(files) > 1:
        warn(f"Of {len(files)} index files, {complete[0]} was read, since it alone lists numbers and F.")
    return complete[0]


def _lists_estimates(index: Path) -> bool:
    found, _ = listed_files(index)
    return any(read_lowestoft(file).type_code in ESTIMATE_CODES for file in found if kind_of(file) == "data")


def _title(index: Path) -> str:
    first = read_lines(index)[0]
    return "" if first.leading_numbers() else first.label[:200]


def _stock_name(title: str) -> str:
    return re.sub(r"(?i)^index( file)?\W+|\W+index( file)?$", "", title)


def _from_index(path: Path, estimates: bool, surveys: bool) -> StockEstimates:
    found, absent = listed_files(path)
    if absent:
        warn(f"{path} lists files that are not beside it: {listed(absent)}.")
    kinds = {file: kind_of(file) for file in found}
    if others := [file for file in found if kinds[file] not in ("data", "tuning")]:
        warn(f"{path} lists files that are not Lowestoft data files, which are left out: {listed(others)}.")
    files = [read_lowestoft(file) for file in found if kinds[file] == "data"]
    stock = None
    if estimates and not any(file.type_code in ESTIMATE_CODES for file in files):
        files += (unlisted := _unlisted_estimates(path))
        stock = None if unlisted else _results_in_r(path)
    stock = stock or StockEstimates(_stock_name(_title(path)) or path.stem, lowestoft_tables(files))
    if surveys:
        stock.indices = _listed_surveys(path) or stock.indices
    return stock


def _unlisted_estimates(index: Path) -> list[LowestoftFile]:
    """Numbers and F beside an index file, unless they could belong to another stock."""
    folder = Folder(index.parent, depth=0)
    if sum(bool(listed_files(file)[0]) for file in folder.of_kind("index")) > 1:
        return []
    found = [file for file in map(read_lowestoft, folder.of_kind("data")) if file.type_code in ESTIMATE_CODES]
    if found:
        warn(f"{index} lists no estimates, so these were read: {listed(file.source for file in found)}.")
    return found


def _results_in_r(index: Path) -> StockEstimates | None:
    """An FLStock that was made from this index file, whose title FLR keeps as its name, in a folder nearby."""
    try:
        files = Folder(index.parent, depth=2).r_files()
    except InputError:
        return None
    found = [
        saved
        for saved in saved_among(files)
        if saved.kind == "FLStock" and saved.title == _title(index) != ""
    ]
    if len(found) != 1:
        return None
    warn(f"{index} lists no estimates, so the stock of the same name was read from {found[0].source}.")
    return chosen_stock(found, str(index), None)


def _listed_surveys(index: Path) -> list[SurveyIndex]:
    return [one for file in listed_files(index)[0] if kind_of(file) == "tuning" for one in read_indices(file)]


def _holds_flr_table(file: Path) -> bool:
    with contextlib.suppress(InputError):
        return is_flr_table(file)
    return False


def _flr_table(folder: Folder) -> Path | None:
    found = [file for file in folder.tables() if _holds_flr_table(file)]
    if len(found) > 1:
        raise InputError(f"{folder.path} holds several FLR tables: {listed(found)}. Name one.")
    return found[0] if found else None


def _surveys(folder: Folder, indexes: list[Path]) -> list[SurveyIndex]:
    """Those of the stock's index file, the folder's tuning file, TAF's tables, or the one R file of indices."""
    if len(indexes) == 1 and (indices := _listed_surveys(indexes[0])):
        return indices
    tuning = folder.of_kind("tuning")
    if len(tuning) > 1:
        warn(f"No survey was read, since there are several tuning files: {listed(tuning)}. Use --survey.")
        return []
    if indices := read_indices(tuning[0]) if tuning else taf_surveys(folder.table):
        return indices
    named = [file for file in folder.r_files() if re.search("(?i)idx|ind[ei]|tun|surv", file.stem)]
    if len(named) == 1 and (indices := flr_indices(read_objects(named[0]), str(named[0]))):
        return indices
    if likely := folder.nearest(file for file in folder.tables() if file.stem.lower().startswith("survey")):
        warn(f"With no surveytime table, these were not read as surveys: {listed(likely)}. Use --survey.")
    return []
