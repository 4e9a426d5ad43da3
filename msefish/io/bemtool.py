"""The settings of a BEMTOOL or ALADYM folder: its configuration files, and the files that their paths mean."""

import csv
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from msefish.core.errors import InputError, warn
from msefish.io.cells import to_number
from msefish.io.text import read_text, to_utf8

_MOST_FILES = 5000
_MARKS = {
    "aladym": "years to be presimulated",
    "bemtool": "casestudy.fleetsegmentno",
    "forecast": "casestudy.hr",
}


def _plain(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


class Settings:
    """A configuration file: rows that start with a label. An empty cell, NA or a hint in brackets is no value."""

    def __init__(self, path: Path) -> None:
        self.path, lines = path, read_text(path).splitlines()
        separator = max(";,\t", key="".join(lines[:3]).count)
        self._rows: dict[str, tuple[int, list[str]]] = {}
        self.labels: list[str] = []  # of the rows that hold something
        try:
            for line, cells in enumerate(csv.reader(lines, delimiter=separator), 1):
                values = [
                    "" if cell.strip() == "NA" or cell.startswith("[") else cell.strip() for cell in cells
                ]
                if values and values[0]:
                    self._add(line, *values)
        except csv.Error as error:
            raise InputError(f"{path} cannot be read as CSV: {error}. Save it again.") from None

    def _add(self, line: int, label: str, *cells: str) -> None:
        first, kept = self._rows.setdefault(_plain(label), (line, [*cells]))
        if first == line:
            self.labels += [label] * any(cells)
        elif any(cells) and [*filter(None, cells)] != [*filter(None, kept)] and label[0].isalpha():
            warn(
                f"{self.path.name} gives '{label:.60}' on line {first}, which is used, and again on line {line}."
            )

    def cells(self, label: str) -> list[str]:
        """A row's cells, which are none if there is no such row."""
        return self._rows.get(_plain(label), (0, []))[1]

    def filled(self, label: str) -> list[str]:
        """A row's cells that hold something."""
        return [cell for cell in self.cells(label) if cell not in ("", "-")]

    def text(self, label: str, position: int = 0) -> str:
        """One cell, or "" if it is empty."""
        return "".join(self.cells(label)[position : position + 1])

    def number(self, label: str, position: int = 0) -> float | None:
        """One cell as a number, or None if it is empty."""
        if not (cell := self.text(label, position)):
            return None
        value = to_number(cell, decimal_comma="," in cell)
        if value is None or not abs(value) < 1e30:
            raise self.error(label, f"'{cell:.40}' is not a number. Correct it.")
        return value

    def required(self, label: str, position: int = 0) -> float:
        """A number that must be there."""
        if (value := self.number(label, position)) is None:
            raise self.error(label, f"has no value in column {position + 2}. Fill it in.")
        return value

    def error(self, label: str, problem: str) -> InputError:
        """The error for a row."""
        line = self._rows.get(_plain(label), (0, []))[0]
        return InputError(f"{self.path}, {f'line {line}, ' * bool(line)}'{label}': {problem}")


def _files(folder: Path) -> list[Path]:
    found = (file for file in islice(folder.rglob("*"), _MOST_FILES) if file.suffix.lower() == ".csv")
    return sorted(file for file in found if file.is_file() and not file.name.startswith("._"))


def _kind(file: Path) -> str | None:
    try:
        with file.open("rb") as stream:
            start = to_utf8(stream.read(2000), str(file)).decode().lower()
    except (OSError, ValueError):
        return None
    return next((kind for kind, mark in _MARKS.items() if mark in start), None)


def is_bemtool(path: Path) -> bool:
    """Whether a path is a configuration file of BEMTOOL or ALADYM, or a folder that holds one."""
    return any(map(_kind, _files(path) if path.is_dir() else [path] * path.is_file()))


@dataclass(frozen=True)
class Species:
    """One ALADYM configuration, with the BEMTOOL case that fills its blanks, if there is one.

    Attributes:
        aladym: ALADYM's own settings.
        case: BEMTOOL's.
        code: What the case calls the species in its labels, such as "S2".
        files: Every CSV file in the folder.
    """

    aladym: Settings
    case: Settings | None
    code: str
    files: list[Path]

    @cached_property
    def names(self) -> list[str]:
        """Whatever it may be called, the usual name first."""
        given = [self.aladym.text("Common name"), self.aladym.text("Scientific name")]
        given += [self.case.text(f"casestudy.{self.code}")] if self.case else []
        return [
            name for name in (*given, *sorted(_codes(self.aladym.path.stem)), self.aladym.path.stem) if name
        ]

    @cached_property
    def fleets(self) -> list[str]:
        """The fleets that fish it, in the order of ALADYM's columns."""
        shared = self.case.filled(f"casestudy.{self.code}.associatedFleetsegment") if self.case else []
        if not (names := self.aladym.filled("gears") or shared):
            raise self.lacks("gears")
        if len(set(names)) < len(names):
            raise self.aladym.error("gears", "names a fleet twice. Give each its own name.")
        return names

    @property
    def forecast_files(self) -> list[Path]:
        """BEMTOOL's configurations of a forecast, and tables that are named as being for one."""
        return [
            file
            for file in self.files
            if (kind := _kind(file)) == "forecast" or (kind is None and "forecast" in file.name.casefold())
        ]

    def lacks(self, label: str) -> InputError:
        """The error for a blank that BEMTOOL should have filled."""
        return self.aladym.error(
            label,
            "is empty. Fill it in, or give the folder that also holds BEMTOOL's bmtconfigSimulation file.",
        )

    def file(self, label: str, settings: Settings | None = None, position: int = 0) -> Path:
        """The file in the folder that a path on another computer means: the one that ends most like it."""
        settings = settings or self.aladym
        if not (named := settings.text(label, position)):
            raise settings.error(label, "names no file. Give its path.")
        parts = [part.casefold() for part in re.split(r"[\\/]+", named)][::-1]

        def likeness(file: Path) -> int:
            own = [part.casefold() for part in file.parts[::-1]]
            same = [one == other for one, other in zip(own, parts, strict=False)] + [False]
            # A name alone could be another species' file, unless it lies beside the configuration.
            return (
                same.index(False) if same[:2] != [True, False] or file.parent == settings.path.parent else 0
            )

        best = max(map(likeness, self.files))
        found = [file for file in self.files if likeness(file) == best > 0]
        near = [file for file in found if settings.path.parent in file.parents] or found
        if len(near) != 1:
            problem = (
                "could be any of several files. Remove the copies" if near else "is not in the folder. Add it"
            )
            raise settings.error(label, f"{named:.200} {problem}, or put it beside {settings.path.name}.")
        return near[0]


def _codes(name: str) -> set[str]:
    """The three-letter species codes in the name of a file."""
    return set(re.findall(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])", name)) - {"GSA", "CSV", "BMT"}


def _abbreviates(short: str, name: str) -> bool:
    """Whether "M. bar" can stand for "Mullus barbatus"."""
    words, full = (re.findall(r"[a-z]+", each.casefold()) for each in (short, name))
    return len(words) == len(full) == 2 and all(map(str.startswith, full, words))


def _code_in(case: Settings, aladym: Settings) -> str | None:
    """The species of a BEMTOOL case that an ALADYM file belongs to."""
    for number in range(1, 100):
        if not (name := case.text(f"casestudy.S{number}")):
            return None
        fleets = case.filled(f"casestudy.S{number}.associatedFleetsegment")
        landings = re.split(r"[\\/]", case.text("casestudy.TimeSeries.productionData", number - 1))[-1]
        folders = re.split(r"[\\/]", aladym.text("Recruitment file"))
        same = name in folders or _abbreviates(name, aladym.text("Scientific name"))
        if (same or _codes(landings) & _codes(aladym.path.stem)) and set(aladym.filled("gears")) <= set(
            fleets
        ):
            return f"S{number}"
    return None


def find_species(path: Path, name: str | None) -> Species:
    """The species of a name, which may be left out if the folder, or the file that was given, has only one."""
    folder = path if path.is_dir() else path.parent
    files = _files(folder)
    if _kind(path) == "aladym" and not any(_kind(file) == "bemtool" for file in files):
        # BEMTOOL keeps its own file one folder above ALADYM's.
        above = [file for file in folder.resolve().parent.glob("*.[cC][sS][vV]") if _kind(file) == "bemtool"]
        path, files = (path.resolve(), _files(folder.resolve().parent)) if above else (path, files)
    kinds = {file: _kind(file) for file in files}
    cases, found = [Settings(file) for file in files if kinds[file] == "bemtool"], []
    cases.sort(key=lambda case: case.path != path)
    for file in [path] if _kind(path) == "aladym" else [file for file in files if kinds[file] == "aladym"]:
        aladym = Settings(file)
        ties = [(case, code) for case in cases if (code := _code_in(case, aladym))]
        found.append(Species(aladym, *ties[0], files) if ties else Species(aladym, None, "", files))
    if not found:
        raise InputError(
            f"{folder} has BEMTOOL's configuration, but none of ALADYM's. Add the file of each species."
        )
    chosen = _named(found, name, folder)
    if len(others := [case.path.name for case in cases if _code_in(case, chosen.aladym)]) > 1:
        warn(
            f"{folder} holds several BEMTOOL cases of this species. {others[0]} is used; name another to use that."
        )
    return chosen


def _named(found: list[Species], name: str | None, folder: Path) -> Species:
    matches = found
    if name is not None:
        matches = [each for each in found if _plain(name) in map(_plain, each.names)] or [
            each
            for each in found
            if any(_abbreviates(own, name) or (_plain(name) or "?") in _plain(own) for own in each.names[:-1])
        ]
        # A BEMTOOL case comes before a stray configuration of the same species.
        if len(matches) > 1 and len(in_case := [each for each in matches if each.case]) == 1:
            others = ", ".join(each.aladym.path.name for each in matches if not each.case)
            warn(
                f"'{name}' is taken to be {in_case[0].aladym.path.name}, of the BEMTOOL case, and not {others}."
            )
            matches = in_case
    if len(matches) == 1:
        return matches[0]
    listed = "; ".join(" or ".join(f"'{own}'" for own in each.names) for each in matches or found)
    problem = (
        "holds several species" if name is None else f"has {'several' if matches else 'no'} species '{name}'"
    )
    raise InputError(f"{folder} {problem}. Give --species one of: {listed}.")
