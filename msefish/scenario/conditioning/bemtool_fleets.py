"""The fleets of a BEMTOOL or ALADYM folder, as the tables of a scenario."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.core.fields import Array
from msefish.core.parameters import date_of
from msefish.io.bemtool import Species
from msefish.io.bemtool_tables import read_by_fleet, read_by_size, read_case_series

_PARAMETERS = [f"param{number}" for number in range(1, 6)]
_GEARS = {
    1: ("ogive", "l50", "range"),
    2: ("ogive", "l50", "range", "d50"),
    3: ("normal", "mode", "sd"),
    4: ("lognormal", "log_mean", "log_sd"),
    5: ("binormal", "mode", "sd", "second_mode", "second_sd", "second_height"),
    6: ("two_sided", "mode", "sd", "sd_above"),
}


def changes(values: Mapping[Any, Any]) -> Any:
    """A table by date with only the entries that differ from the one before, or its value if there is but one."""
    kept: dict[Any, Any] = {}
    for date, value in values.items():
        if not kept or value != kept[next(reversed(kept))]:
            kept[date] = value
    return kept if len(kept) > 1 else next(iter(kept.values()))


def by_date(values: Iterable[Any], years: range) -> dict[str, Any]:
    """The seed row and each month by their dates. The seed row is dated the year before."""
    months = [12 * years[0] - 12, *range(12 * years[0], 12 * years.stop)]
    return dict(zip(map(date_of, months), values, strict=True))


def by_sex(female: Any, male: Any) -> Any:
    """One value for both sexes, if they are alike."""
    return female if female == male else {"female": female, "male": male}


class FleetReader:
    """Reads what a species' settings ask for, and nothing else. `averaged` years give the forecast's shares."""

    def __init__(self, species: Species, years: range, averaged: int, lifespan: int) -> None:
        self._species, self._settings, self._names = species, species.aladym, species.fleets
        self._years, self._averaged, self._lifespan = years, averaged, lifespan
        self._tables: dict[str, Any] = {}
        self.by_age = self._choice("Mortality type", 0, "Z", "F") == "F"

    def _choice(self, label: str, position: int, *choices: str) -> str:
        """A cell that takes one of some letters, the first of them if it is empty."""
        if (cell := self._settings.text(label, position).upper() or choices[0]) not in choices:
            raise self._settings.error(label, f"'{cell:.20}' is none of {', '.join(choices)}. Correct it.")
        return cell

    def _takes(self, label: str, files: Mapping[str, str]) -> str:
        """Which of two kinds of file a row asks for. If it is empty, the first that is named."""
        return self._choice(label, 0, *sorted(files, key=lambda kind: not self._settings.text(files[kind])))

    def _monthly(self, label: str, columns: list[str], flags: Iterable[str] = ()) -> dict[str, pd.DataFrame]:
        if label not in self._tables:
            self._tables[label] = read_by_fleet(
                self._species.file(label), columns, self._names, self._years, [*flags]
            )
        return self._tables[label]

    def _sized(self, label: str, size: str = "age", overall: bool = False) -> list[dict[str, pd.DataFrame]]:
        if label not in self._tables:
            fleets = None if overall else len(self._names)
            self._tables[label] = read_by_size(self._species.file(label), size, fleets, self._years)
        return self._tables[label]

    def _own(self, label: str, position: int, size: str = "age") -> dict[str, pd.DataFrame]:
        """One fleet's part of a table by size, by sex."""
        tables = self._sized(label, size)[position]
        if empty := [f"{sex}s" for sex, table in tables.items() if table.isna().all(axis=None)]:
            warn(
                f"{self._species.file(label).name} has no values for {' or '.join(empty)} under fs{position + 1}, "
                f"which is '{self._names[position]}'. They count as zero."
            )
        return tables

    def _of_case(self, label: str, position: int) -> Array:
        """(fleet, row)."""
        path = self._species.file(f"casestudy.TimeSeries.{label}", self._species.case, position)
        return np.array(list(read_case_series(path, self._names, self._years).values()))

    def _column(self, label: str, *columns: str) -> Array:
        """(column, fleet, row)."""
        return np.array([each.to_numpy() for each in self._monthly(label, [*columns]).values()]).transpose(
            2, 0, 1
        )

    def _without_negatives(self, values: Array, what: str) -> Array:
        if (bad := ~(values[:, 1:] >= 0)).any():
            fleet, month = np.argwhere(bad)[0]
            warn(
                f"{what} negative or missing in {bad.sum()} month(s), and counted as zero there. The first is month "
                f"{month % 12 + 1} of {self._years[month // 12]}, for '{self._names[fleet]}'."
            )
        return np.fmax(values, 0)

    @cached_property
    def landings(self) -> Array | None:
        """(fleet, row) in kg, unless the folder has only each fleet's share."""
        if self._takes("Production type", {"P": "Production file", "PP": "P production file"}) == "PP":
            return None
        if self._settings.text("Production file"):
            values = self._column("Production file", "production")[0]
        elif self._species.case is not None:
            values = self._of_case("productionData", int(self._species.code[1:]) - 1)
        else:
            return None
        return self._without_negatives(values, "Landings are")

    @cached_property
    def _shares(self) -> Array:
        """Each fleet's share of F, (fleet, row)."""
        if self.landings is None and len(self._names) == 1 and not self._settings.text("P production file"):
            return np.ones((1, 12 * len(self._years) + 1))
        if (values := self.landings) is None:
            return self._without_negatives(self._column("P production file", "p_production")[0], "Shares are")
        if self.by_age:  # one F at age is split by the landings of the whole year
            yearly = values[:, 1:].reshape(len(values), -1, 12).sum(axis=2).repeat(12, axis=1)
            values = np.column_stack([yearly[:, 0], yearly])
        return values / np.maximum(values.sum(axis=0), 1e-300)

    @cached_property
    def _effort(self) -> tuple[Array, Array]:
        """Monthly effort as (fleet, year, month), and ALADYM's fishing coefficient's mean in each year."""
        is_given = (
            self._takes("Effort type", {"E": "Effort data file", "FC": "Fishing coefficient file"}) == "FC"
        )
        if is_given:
            values = self._column("Fishing coefficient file", "fishing_coefficient")[0]
        elif self._settings.text("Effort data file") or self._species.case is None:
            values = self._product(self._column("Effort data file", "vessels", "days", "gt"))
        else:
            values = self._product(np.array([self._of_case("effort", position) for position in range(3)]))
        effort = self._without_negatives(values, "Effort is")[:, 1:].reshape(len(values), -1, 12)
        # ALADYM divides by the year's mean with any negative months in it, and the other months keep that level.
        divisor = 1.0 if is_given else values[:, 1:].reshape(effort.shape).mean(axis=2)
        return effort, effort.mean(axis=2) / np.where(divisor > 0, divisor, np.inf)

    def _product(self, factors: Array) -> Array:
        """Vessels × days × GT. A factor that a fleet never has leaves its season as it is."""
        gaps = np.isnan(factors[..., 1:])
        for factor, fleet in np.argwhere(gaps.any(axis=2) & ~gaps.all(axis=2)):
            warn(
                f"'{self._names[fleet]}' has no {('vessels', 'days', 'GT')[factor]} in {gaps[factor, fleet].sum()} "
                "month(s). As in ALADYM they count as 1, which makes the effort of those months small. Fill them in."
            )
        return np.nanprod(factors, axis=0)

    def fleets(self) -> dict[str, dict[str, Any]]:
        """The table of each fleet, by name."""
        return {name: self._fleet(position, name) for position, name in enumerate(self._names)}

    def _fleet(self, position: int, name: str) -> dict[str, Any]:
        start, (effort, means) = self._years[0] - 1, self._effort
        fleet: dict[str, Any] = {}
        shares = np.ones(12 * len(self._years) + 1)
        if not self.by_age:
            fleet["selectivity"], shares = self._selectivity(position, name), self._shares[position]
        elif self._choice("F type", 0, "O", "F") == "F":
            fleet["f_at_age"] = self._f_at_age(self._own("F file", position))
        elif self._choice("F splitting type", 0, "P", "CAA") == "CAA":
            fleet["f_at_age"] = self._f_at_age(self._split_by_catch(position))
        else:
            fleet["f_at_age"] = self._f_at_age(self._sized("F overall file", overall=True)[0])
            shares = self._shares[position]
        monthly = shares[1:].reshape(-1, 12)
        recent = monthly[-self._averaged :].mean(axis=0)
        rows = [*(monthly * means[position, :, None]), recent * means[position, -1]]
        by_year = {year: _by_season(row) for year, row in enumerate(rows, start + 1)}
        fleet["catchability"] = changes({start: float(shares[0])} | by_year)
        fleet["season"] = changes(
            {start: 1.0} | dict(zip(self._years, effort[position].tolist(), strict=True))
        )
        return fleet | self._effort_response(position) | self._discards(position, name)

    def _by_year(self, tables: Mapping[str, pd.DataFrame], entry: Callable[[pd.Series], Any]) -> Any:
        female, male = (
            {year: entry(row) for year, row in tables[sex].iterrows()} for sex in ("female", "male")
        )
        return by_sex(changes(female), changes(male))

    def _f_at_age(self, tables: Mapping[str, pd.DataFrame]) -> Any:
        """F by year, and then its recent mean."""
        longer = {
            sex: pd.concat([f, f.tail(self._averaged).mean().rename(self._years.stop).to_frame().T])
            for sex, f in tables.items()
        }
        return self._by_year(longer, _from_age_0)

    def _split_by_catch(self, position: int) -> dict[str, pd.DataFrame]:
        overall, caught = (
            self._sized("F overall file", overall=True)[0],
            self._sized("Catch by age for splitting file"),
        )
        split = {}
        for sex, f in overall.items():
            whole: Any = sum(fleet[sex].fillna(0) for fleet in caught)
            if not set(f.columns) <= set(whole.columns):
                raise self._settings.error(
                    "Catch by age for splitting file", "lacks some ages that F has. Add them."
                )
            split[sex] = f * (caught[position][sex].fillna(0) / whole).fillna(1 / len(caught))[f.columns]
        return split

    def _selectivity(self, position: int, name: str) -> Any:
        kind = self._choice("Selectivity type", position, "P", "A", "L")
        if kind == "L":
            return self._by_year(self._own("Selectivity file by length", position, "length"), _at_lengths)
        if kind == "A":
            return self._by_year(self._own("Selectivity file by age", position), self._by_nearest_age)
        rows, gears = self._monthly("Selectivity file", [*_PARAMETERS, "sel_type"])[name].to_numpy(), []
        for *parameters, code in rows.tolist():
            form, *fields = _GEARS.get(code, ("",))
            if not form or np.isnan(parameters[: len(fields)]).any():
                raise InputError(
                    f"{self._species.file('Selectivity file')}: '{name}' has sel_type {code:g} in some month. It must "
                    "be 1 to 6, with all the parameters of that type."
                )
            gears.append({"type": form, **dict(zip(fields, parameters, strict=False))})
        if any(gear["type"] == "lognormal" for gear in gears):
            warn(
                f"'{name}' has the usual lognormal selectivity here. ALADYM's leaves σ unsquared, and is wider."
            )
        return changes(by_date(gears, self._years))

    def _by_nearest_age(self, row: pd.Series) -> list[float]:
        values = _from_age_0(row)
        return [values[min(round(month / 12), len(values) - 1)] for month in range(12 * self._lifespan + 1)]

    def _effort_response(self, position: int) -> dict[str, Any]:
        label = "Effort - F relationship"
        form = {"L": "linear", "P": "power"}[self._choice(label, position, "L", "P")]
        a, b = (self._settings.number(f"{label} {name}", position) for name in "ab")
        if (a is None and b is None) or (form, a, b) in (("linear", 0, 1), ("power", 1, 1)):
            return {}
        a, b = (self._settings.required(f"{label} {name}", position) for name in "ab")
        response = {"form": form, "a": a, "b": b}
        at_one = a + b * (form == "linear")
        if at_one > 0 and abs(at_one - 1) > 1e-9:
            warn(
                f"The effort-F relation of '{self._names[position]}' was rescaled to give today's F at today's effort."
            )
            response |= {"a": a / at_one, "b": b / at_one if form == "linear" else b}
        return {"effort_response": response}

    def _discards(self, position: int, name: str) -> dict[str, Any]:
        settings, fleet = self._settings, dict[str, Any]()
        if self._choice("Escape survivability component", position, "N", "Y") == "Y":
            warn(
                f"The escape survival of '{name}' is left out, since ALADYM applies it to the whole stock each month."
            )
        if self._choice("Discard component", position, "N", "Y", "0") != "Y":
            return fleet
        if self._choice("Discard type", position, "RO", "V") == "V":
            tables = self._own("External Discard vector file", position)
            fleet["landed_fraction"] = self._by_year(
                tables, lambda row: [1 - share for share in _from_age_0(row)]
            )
        else:
            rows = self._monthly("Reverse-ogive Discard file", ["l50", "l75_l25", "discard"], ["discard"])[
                name
            ]
            kept = [
                {"l50": l50, "range": spread} if flag else 1.0
                for l50, spread, flag in rows.to_numpy().tolist()
            ]
            fleet["landed_fraction"] = changes(by_date(kept, self._years))
        if settings.text("Landing obligation file"):
            column = ["landing_obligation"]
            obliged = self._monthly("Landing obligation file", column, column)[name][column[0]] > 0
            fleet["landing_obligation"] = changes(by_date(obliged.tolist(), self._years))
        if self._choice("Discard survivability component", position, "N", "Y") == "Y":
            first, second = (
                settings.required(f"Discard survivability parameters_F{position + 1}", n) for n in (0, 1)
            )
            is_constant = self._choice("Discard survivability type", position, "C", "DOS") == "C"
            fleet["discard_survival"] = (
                by_sex(second, first) if is_constant else {"l50": first, "range": second}
            )
            warn(
                f"The discard survival of '{name}' applies in full. ALADYM also multiplies it by a monthly proportion."
            )
        return fleet


def _from_age_0(row: pd.Series) -> list[float]:
    return row.reindex(np.arange(row.index.max() + 1)).fillna(0).tolist()


def _at_lengths(row: pd.Series) -> dict[str, Any]:
    return {"type": "table", "lengths": row.index.tolist(), "shares": row.fillna(0).tolist()}


def _by_season(row: Array) -> Any:
    values = [float(f"{value:.8g}") for value in row]
    return values[0] if len(set(values)) == 1 else {"by_season": values}
