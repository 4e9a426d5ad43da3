"""SAM's `model.cfg`, turned into the fields of `Sam`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from msefish.core.errors import InputError, warn
from msefish.core.observations import SurveyData
from msefish.io.text import read_text

_KNOWN = (
    "minAge maxAge maxAgePlusGroup keyLogFsta corFlag keyLogFpar keyQpow keyVarF keyVarLogN keyVarObs obsCorStruct "
    "keyCorObs stockRecruitmentModelCode noScaledYears keyScaledYears keyParScaledYA fbarRange keyBiomassTreat"
)
# These do nothing unless another setting, which would be refused, brings them into use.
_IDLE = re.compile(
    r"key(StockWeight|CatchWeight|Mature|Mortality)(Mean|ObsVar)|constRecBreaks|hockeyStickCurve"
)
# What leaves any other setting switched off, beside NA.
_OFF = {"obsLikelihoodFlag": "LN", "predVarObsLink": "-1", "keyVarLogP": "-1"}
_CORRELATIONS = {0: "independent", 1: "compound_symmetry", 2: "ar1"}
_CURVES = {0: "random_walk", 1: "ricker", 2: "beverton_holt"}
_BIOMASSES = {0: "ssb", 5: "biomass"}


class Configuration:
    """The settings of one file. `sources` are the catch and then the surveys, in the order of its rows."""

    def __init__(self, path: Path, sources: dict[str, SurveyData]) -> None:
        self._path, self._sources = path, sources
        self._lines: dict[str, int] = {}
        self._words: dict[str, list[str]] = {}
        self._read()
        held = [data.layout.ages for data in sources.values() if data.layout.ages is not None]
        self._ages = range(min(ages[0] for ages in held), max(ages[-1] for ages in held) + 1)
        for name, age in (("minAge", self._ages[0]), ("maxAge", self._ages[-1])):
            if self._integers(name, 1) not in (None, [age]):
                raise self._error(
                    name, f"is {self._words[name][0]}, but in the data it is {age}. Make them agree."
                )
        for name, words in self._words.items():
            off = ("NA", _OFF.get(name, "-1" if name.startswith("key") else "0"))
            if (
                name not in _KNOWN.split()
                and not _IDLE.fullmatch(name)
                and any(word not in off for word in words)
            ):
                raise self._error(name, "is switched on, but msefish's SAM does not offer it. Switch it off.")

    def _read(self) -> None:
        name = None
        for number, line in enumerate(read_text(self._path).splitlines(), 1):
            words = [word.strip("\"'") for word in line.partition("#")[0].split()]
            if words and words[0].startswith("$"):
                name = words.pop(0)[1:]
                if name in self._lines:
                    raise InputError(f"{self._path}, line {number}: {name} is given twice. Remove one.")
                self._lines[name], self._words[name] = number, []
            if words and name is None:
                raise InputError(
                    f"{self._path}, line {number}: expected the name of a setting, such as $minAge."
                )
            if name is not None:
                self._words[name] += [re.sub(r"(?<=\d)\.0*$", "", word) for word in words]
        if name is None:
            raise InputError(f"{self._path} holds no settings. Remove it to use the defaults.")

    def _error(self, name: str, problem: str) -> InputError:
        return InputError(f"{self._path}, line {self._lines[name]}: {name[:60]} {problem}")

    def _integers(self, name: str, *counts: int) -> list[int] | None:
        """A setting's values, with -1 for NA, or None if the file lacks it."""
        if (words := self._words.get(name)) is None:
            return None
        if len(words) not in counts:
            raise self._error(name, f"has {len(words)} values, but these data need {counts[0]}.")
        if bad := [word for word in words if not re.fullmatch(r"-?[0-9]{1,5}|NA", word)]:
            raise self._error(name, f"holds '{bad[0][:30]}', where a whole number should be.")
        return [-1 if word == "NA" else max(int(word), -1) for word in words]

    def _rows(self, name: str, height: int, width: int) -> list[list[int]]:
        given, surplus = divmod(len(self._words.get(name, ())), height)
        given = given if given > width and not surplus else width
        if given > width:
            warn(f"{self._path}: {name} has {given} columns, and only the first {width} are used.")
        values = self._integers(name, height * given)
        return [] if values is None else [values[row * given :][:width] for row in range(height)]

    def _choice(self, name: str, code: int, choices: dict[int, str]) -> str:
        if code not in choices:
            offered = ", ".join(f"{own} ({meaning.replace('_', ' ')})" for own, meaning in choices.items())
            raise self._error(name, f"is {code}, which msefish's SAM does not offer. Choose from: {offered}.")
        return choices[code]

    def _by_source(self, name: str, gaps: bool = False) -> dict[str, list[int]]:
        """Each source's keys at its own ages, or at the gaps between them. A biomass index has the first column."""
        keys, rows = {}, self._rows(name, len(self._sources), len(self._ages) - gaps)
        for (source, data), row in zip(self._sources.items(), rows, strict=False):
            first = 0 if data.layout.ages is None else data.layout.ages[0] - self._ages[0]
            keys[source] = row[first : first + data.layout.classes - gaps]
        return keys

    def sources(self) -> dict[str, SurveyData]:
        """The data, with their plus groups and the meaning of each biomass index."""
        count, sources = len(self._sources), {}
        # Older files have one flag, for the catch.
        plus = (self._integers("maxAgePlusGroup", count, 1) or [1]) + [0] * count
        treatments = self._integers("keyBiomassTreat", count) or [0] * count
        for (name, data), is_plus, code in zip(self._sources.items(), plus, treatments, strict=False):
            layout = replace(data.layout, plus_group=is_plus == 1)
            if layout.ages is None:
                layout = replace(data.layout, measures=self._choice("keyBiomassTreat", code, _BIOMASSES))
            sources[name] = replace(data, layout=layout)
        return sources

    def fields(self) -> dict[str, Any]:
        """The fields of `Sam` that the file sets."""
        catch, ages = next(iter(self._sources)), len(self._ages)
        fields: dict[str, Any] = {
            "fbar_ages": self._integers("fbarRange", 2),
            "n_variances": self._integers("keyVarLogN", ages),
            "observation_variances": self._by_source("keyVarObs"),
            "observation_correlations": self._correlations(),
            "catch_scaling": self._scaling(),
        }
        for field, name in (("f_states", "keyLogFsta"), ("f_variances", "keyVarF")):
            fields[field], *others = self._rows(name, len(self._sources), ages) or [[]]
            if name == "keyLogFsta" and any(max(row) >= 0 for row in others):
                raise self._error(name, "gives F to more than one fleet, which msefish's SAM does not offer.")
        for field, name in (("catchabilities", "keyLogFpar"), ("powers", "keyQpow")):
            fields[field] = {
                source: keys for source, keys in self._by_source(name).items() if source != catch
            }
        fields["powers"] = {source: keys for source, keys in fields["powers"].items() if max(keys) >= 0}
        for field, name, choices in (
            ("f_correlation", "corFlag", _CORRELATIONS),
            ("recruitment", "stockRecruitmentModelCode", _CURVES),
        ):
            if code := self._integers(name, 1):
                fields[field] = self._choice(name, code[0], choices)
        return {field: value for field, value in fields.items() if value}

    def _correlations(self) -> dict[str, list[int]]:
        kinds = self._words.get("obsCorStruct", ["ID"] * len(self._sources))
        if len(kinds) != len(self._sources):
            raise self._error(
                "obsCorStruct", f"has {len(kinds)} values, but these data need {len(self._sources)}."
            )
        if other := [kind for kind in kinds if kind not in ("ID", "AR")]:
            raise self._error(
                "obsCorStruct", f"is {other[0][:30]}, which msefish's SAM does not offer. Use ID or AR."
            )
        if "AR" not in kinds:
            return {}
        keys, chosen = self._by_source("keyCorObs", gaps=True), {}
        for source, kind in zip(self._sources, kinds, strict=True):
            if kind == "AR" and self._sources[source].layout.classes > 1:
                if min(keys.get(source, [-1])) < 0:
                    raise self._error(
                        "obsCorStruct", f"is AR for '{source}', so keyCorObs needs a key for each gap."
                    )
                chosen[source] = keys[source]
        return chosen

    def _scaling(self) -> dict[int, Any]:
        (count,) = self._integers("noScaledYears", 1) or [0]
        if count <= 0:
            return {}
        years, rows = (
            self._integers("keyScaledYears", count),
            self._rows("keyParScaledYA", count, len(self._ages)),
        )
        if not years or not rows or len(set(years)) < count:
            raise self._error("noScaledYears", f"needs {count} different keyScaledYears, and keyParScaledYA.")
        return {year: row[0] if len(set(row)) == 1 else row for year, row in zip(years, rows, strict=True)}
