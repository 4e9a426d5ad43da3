"""From files in any haul format to the hauls of one species."""

from collections.abc import Sequence

import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.hauls.assembly import assemble
from msefish.io.hauls.columns import ALIASES, COLUMNS, TEXT_COLUMNS
from msefish.io.hauls.cpue import CpuePerLength
from msefish.io.hauls.data import HaulData
from msefish.io.hauls.datras import Datras
from msefish.io.hauls.ledger import NOTE_COLUMNS, Ledger, amounts, labels_of
from msefish.io.hauls.medits import Medits
from msefish.io.hauls.plain import Plain
from msefish.io.hauls.rectangles import with_rectangles
from msefish.io.hauls.selection import Selection, distinct_hauls, select_hauls
from msefish.io.hauls.species import AbsentSpeciesError
from msefish.io.hauls.strata import depth_strata, medits_tables, plain_areas, read_strata
from msefish.io.sources import Source, as_sources, source_name
from msefish.io.tables import read_table, read_tables

Format = CpuePerLength | Medits | Datras | Plain
_FORMATS: tuple[type[Format], ...] = (CpuePerLength, Medits, Datras, Plain)
_RECORD_COLUMNS = frozenset(["haul", "duration", "length", "number"])


def read_hauls(
    files: Source | Sequence[Source],
    species: str | int | None = None,
    *,
    surveys: Sequence[str] = (),
    quarters: Sequence[int] = (),
    gears: Sequence[str] = (),
    years: tuple[int, int] | None = None,
    strata: Source | None = None,
) -> HaulData:
    """Read one species from DATRAS exchange or CPUE files, MEDITS tables or plain haul tables.

    `species` is a code or name as in the files, and can be left out if they hold only one. Files with
    several surveys or quarters are refused unless `surveys` or `quarters` say which to use; naming
    several pools them. `strata` is a table of stratum areas. Valid hauls without the species are kept
    as zeros. Whatever is left out gives a warning, and a row of the result's `notes`.
    """
    haul_files = HaulFiles(files, Selection(surveys, quarters, gears, years), strata)
    return haul_files.species(None if species is None else str(species))


class HaulFiles:
    """Haul files that are read once, for any number of species."""

    def __init__(
        self, files: Source | Sequence[Source], selection: Selection, strata: Source | None = None
    ) -> None:
        sources = as_sources(files)
        tables, kind, strata_tables = _read(sources)
        if strata is not None:
            strata_tables.append(read_strata(strata))
        self._selection = selection
        self._ledger = Ledger(tables)
        self._format = kind(tables, self._ledger)
        self._known = distinct_hauls(self._format.hauls(), self._format.one_row_per_haul)
        self._ledger.passed_over = self._known["key"][~selection.holds(self._known)]
        hauls = select_hauls(self._known, selection, self._ledger)
        self._hauls, self._strata = self._stratify(hauls, strata_tables)
        self._note_unnamed_catches()
        self._haul_notes = len(self._ledger.notes)
        _warn_of(self._ledger.notes, "All species, ")

    def species(self, species: str | None) -> HaulData:
        """The hauls, with one species' catches."""
        found = self._format.species.find(species)
        del self._ledger.notes[self._haul_notes :]
        catches = self._format.catches(found)
        hauls, lengths, fish, sexed = assemble(
            self._known, self._hauls, catches, self._selection, self._ledger
        )
        name = species or found or "the species"
        _warn_of(
            self._ledger.notes[self._haul_notes :], f"Species {name}, " if species or found else "Catches, "
        )
        if lengths.empty and not hauls["unmeasured"].any():
            raise AbsentSpeciesError(
                f"Species '{name}' is absent: it is in 0 of the {len(hauls):,} usable hauls. "
                "Check the survey, quarter and years, and the warnings about records that were left out."
            )
        notes = pd.DataFrame(self._ledger.notes, columns=list(NOTE_COLUMNS))
        return HaulData(name, hauls, lengths, fish, self._strata, notes, sexed)

    def _stratify(self, hauls: pd.DataFrame, tables: list[pd.DataFrame]) -> tuple[pd.DataFrame, pd.Series]:
        named = {name for table in tables for name in labels_of(table, "stratum")}
        hauls = with_rectangles(hauls, named)
        if isinstance(self._format, Medits):
            if not tables:
                warn("No MEDITS stratification table was given, so hauls are not weighted by depth stratum.")
                return hauls, pd.Series(dtype=float)
            if any("gsa" not in table or "code" not in table for table in tables):
                raise InputError("MEDITS strata need a table with the columns GSA, STRATUM, CODE and SURF.")
            stratum, areas = depth_strata(hauls, tables)
            hauls = hauls.assign(stratum=stratum)
        elif tables:
            areas = plain_areas(tables[-1])
            if hauls["rectangle"].isin(areas.index).sum() > hauls["stratum"].isin(areas.index).sum():
                hauls = hauls.assign(stratum=hauls["rectangle"])
        else:
            areas = _areas_beside_hauls(hauls)
        if areas.empty and not tables:
            return hauls, areas
        outside = ~hauls["stratum"].isin(areas.index)
        if outside.all():
            raise InputError(
                f"No haul lies in the strata that have an area ({', '.join(areas.index[:5])}). Name them as "
                "the hauls' strata or rectangles are named."
            )
        return self._ledger.drop(hauls, outside, "hauls outside the strata that have an area"), areas

    def _note_unnamed_catches(self) -> None:
        for table in self._format.catch_tables:
            if self._format.species.named:
                unnamed = self._format.species.rows(table, "")
                caught = (amounts(unnamed, "number") > 0) | (amounts(unnamed, "length") > 0)
                rows = self._ledger.frame(unnamed, self._format.key)
                self._ledger.note(rows, caught, "catch records that name no species", "left out")


def _read(sources: Sequence[Source]) -> tuple[list[pd.DataFrame], type[Format], list[pd.DataFrame]]:
    """The tables of records, their format, and any MEDITS tables of strata."""
    tables, strata = [], []
    for source in sources:
        found = list(read_tables(source, ["year"], optional=COLUMNS, text=TEXT_COLUMNS, aliases=ALIASES))
        found = _without_strays(found)
        extra = medits_tables(source) if all(map(Medits.recognises, found)) else []
        if not found and not extra:
            # This fails, and says what the file holds in place of a haul table.
            read_table(source, ["year", "haul"], aliases=ALIASES)
            raise InputError(f"{source_name(source)} holds no haul records.")
        tables += found
        strata += extra
    kinds = {
        next(kind for kind in _FORMATS if kind.recognises(table)): table.attrs["source"] for table in tables
    }
    if not kinds:
        raise InputError("None of the files holds hauls. Give DATRAS files, MEDITS tables or a haul table.")
    if len(kinds) > 1:
        listed = "; ".join(f"{source} is a {kind.name} file" for kind, source in kinds.items())
        raise InputError(f"The files are in different formats: {listed}. Give one format at a time.")
    kind = next(iter(kinds))
    if kind is not Medits:
        _use_survey_names(tables)
    return tables, kind, strata


def _use_survey_names(tables: list[pd.DataFrame]) -> None:
    """DATRAS's web exports have a code such as G1022 under Survey, and the survey's name in another column."""
    named = [table for table in tables if "survey_name" in table and table["survey_name"].notna().any()]
    names = {
        code: name
        for table in named
        if "survey" in table
        for code, name in table[["survey", "survey_name"]].dropna().drop_duplicates().to_numpy()
    }
    for table in tables if named else ():
        coded = table["survey"].replace(names) if "survey" in table else None
        if any(table is one for one in named):
            table["survey"] = table["survey_name"] if coded is None else table["survey_name"].fillna(coded)
        elif coded is not None:
            table["survey"] = coded


def _without_strays(tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """A readme or a summary sheet can have a year column and nothing else of a haul table."""
    records = [table for table in tables if not _RECORD_COLUMNS.isdisjoint(table)]
    if not records:
        return tables
    for source in dict.fromkeys(t.attrs["source"] for t in tables if _RECORD_COLUMNS.isdisjoint(t)):
        warn(f"{source} has a table with years but no hauls or catches, which is not used.")
    return records


def _areas_beside_hauls(hauls: pd.DataFrame) -> pd.Series:
    if "stratum_area" not in hauls:
        return pd.Series(dtype=float)
    areas = hauls.dropna(subset="stratum_area").groupby("stratum")["stratum_area"]
    if len(uneven := areas.nunique()[areas.nunique() > 1]):
        raise InputError(f"Stratum '{uneven.index[0]}' has more than one stratum_area. Give it one.")
    return areas.first()


def _warn_of(notes: Sequence[tuple[str, str, int, str, int, str]], prefix: str) -> None:
    for problem, action, count, file, line, example in notes:
        warn(f"{prefix}{problem}: {count:,} ({action}). For example {file}, line {line}: {example}.")
