"""A Stock Synthesis model (Methot and Wetzel 2013), with its sexes, areas and seasons pooled.

The pooled stock keeps the model's numbers, deaths and catch at age by fleet, and its spawning output.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.r.labels import consecutive
from msefish.io.stock_estimates import StockEstimates, Tables, age_span, by_year_and_age
from msefish.io.stock_pooling import check_cells, ratio, weight_and_maturity, yearly_rates
from msefish.io.stock_sam import pooled_fleets
from msefish.io.stock_synthesis_report import Report
from msefish.io.survey_index import SurveyIndex

_PLACE = ["yr", "seas", "morph"]
_MEASURES = {0: "numbers", 1: "biomass", 30: "ssb", 33: "numbers"}
_RECRUITS = 33


def synthesis_stock(path: Path) -> StockEstimates:
    """The estimates in a `Report.sso`. Its forecast is not used."""
    model = _Model(Report(path))
    report, years = model.report, model.years
    start = model.entering()
    caught = model.catch_at_age(report.table("CATCH_AT_AGE", [*_PLACE, "fleet"]))
    if not caught:
        raise InputError(f"{path} has no catch in any year.")
    total = np.sum([numbers for numbers, _ in caught.values()], axis=0)
    f, m = yearly_rates(start, _deaths(start, total), total)
    timing, ssb, biology = _biology(model, start, f + m)
    values = {"numbers": start, "fishing_mortality": f, "natural_mortality": m} | biology
    values |= {f"{rate}_before_spawning": np.full(start.shape, timing) for rate in "fm"}
    retained = report.table("DISCARD_AT_AGE", [*_PLACE, "fleet"], needed=False)
    retained = model.catch_at_age(retained[retained["type"] == "ret"]) if "type" in retained else {}
    fleets = {
        model.fleet_name(fleet): model.tables(
            {"fishing_mortality": f * ratio(numbers, total)}
            | _fleet(model, fleet, numbers, biomass, retained.get(fleet, (None,))[0])
        )
        for fleet, (numbers, biomass) in caught.items()
    }
    basis = re.search(r"ages_(?:unweighted_)?(\d{1,3})_(\d{1,3})", report.words(r"F_(?:std_)?report_basis:"))
    stock = StockEstimates(
        path.resolve().parent.name,
        model.tables(values) | pooled_fleets(list(fleets.values())),
        published={"ssb": ssb},
        fbar_ages=age_span(basis.groups()) if basis else None,
        fleets=fleets if len(fleets) > 1 else {},
    )
    for name, label in (("ssb", "S[SP]B"), ("recruitment", "Recr")):
        rows = report.derived(label).reindex(years).query("value > 0 and sd > 0")
        stock.uncertainty.summary_log_sd[name] = np.sqrt(np.log1p((rows["sd"] / rows["value"]) ** 2))
    _add_surveys(stock, model)
    return stock


class _Model:
    """Lays a report's rows out by year, season, morph and age. A morph is one sex of one growth pattern."""

    def __init__(self, report: Report) -> None:
        self.report, self.fleets = report, report.fleets()
        self.series = report.table("TIME_SERIES", ["yr", "seas"])
        rows = report.table("NUMBERS_AT_AGE", _PLACE)
        if not {"era", "beg/mid", "0", "1", "2"} <= set(rows) or "spawnbio" not in self.series:
            raise InputError(f"{report.name} is not the report of Stock Synthesis 3.24 or later.")
        rows = rows[rows["beg/mid"] == "B"]
        fitted = consecutive(np.unique(rows["yr"][rows["era"] == "TIME"]), "years", report.name)
        # The last year's deaths are known from the numbers that start the forecast.
        self.years = np.arange(fitted[0], fitted[-1] + 1 + (rows["yr"] == fitted[-1] + 1).any())
        if len(self.years) < 2:
            raise InputError(f"{report.name} has only one year of numbers at age.")
        self.ages = consecutive([column for column in rows if column.isdigit()], "ages", report.name)
        self.shape = len(self.years), max(rows["seas"].max(), 1), max(rows["morph"].max(), 1), len(self.ages)
        check_cells(self.shape, report.name)
        self.numbers = self.summed(rows)
        self.first_age = min(int(np.argmax(self.numbers.any(axis=(0, 1, 2)))), len(self.ages) - 2)
        self.weight = self.held(report.table(r"MEAN_BODY_WT\([Bb]egin\)", _PLACE))
        self.catch_weights = report.factor("bodywt", len(self.ages))
        parts = {"sexes": "sex", "areas": "area", "seasons": "seas", "growth patterns": "bio_pattern"}
        counts = [
            f"{n} {name}"
            for name, column in parts.items()
            if column in rows and (n := rows[column].nunique()) > 1
        ]
        if counts:
            warn(
                f"{report.name}: {' and '.join(counts)} are pooled, keeping each year's numbers, deaths, "
                "catch and SSB at age."
            )

    def _cells(self, rows: pd.DataFrame) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        """The positions and values of the rows that lie within the model's years."""
        places = rows[_PLACE].to_numpy(dtype=int) - [self.years[0], 1, 1]
        inside = ((places >= 0) & (places < self.shape[:3])).all(axis=1)
        try:
            values = rows[[str(age) for age in self.ages]].to_numpy(dtype=float)[inside]
        except (KeyError, ValueError):
            values = np.array([np.nan])
        if not (np.abs(values) < 1e30).all():
            raise InputError(f"{self.report.name}: a table by age has gaps or values that are no numbers.")
        return tuple(places[inside].T), values.clip(min=0)

    def summed(self, rows: pd.DataFrame) -> np.ndarray:
        """Numbers, summed over areas."""
        result = np.zeros(self.shape)
        np.add.at(result, *self._cells(rows))
        return result

    def held(self, rows: pd.DataFrame) -> np.ndarray:
        """Weights and the like, which a report leaves out or gives as zeros in years when they do not change."""
        result, (places, values) = np.full(self.shape, np.nan), self._cells(rows)
        result[places] = np.where(values.any(axis=1, keepdims=True), values, np.nan)
        by_year = pd.DataFrame(result.reshape(len(result), -1))
        return by_year.ffill().bfill().fillna(0).to_numpy().reshape(self.shape)

    def entering(self) -> np.ndarray:
        """By year and age, the numbers on 1 January, plus the recruits that settle later."""
        first = np.argmax(self.numbers > 0, axis=1)[:, None]
        return np.take_along_axis(self.numbers, first, axis=1).sum(axis=(1, 2))

    def catch_at_age(self, rows: pd.DataFrame) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """The numbers and biomass that each fleet takes, by year and age."""
        catches = {}
        for fleet, own in rows.groupby("fleet"):
            if (numbers := self.summed(own))[:-1].any():
                weight = self.held(self.catch_weights[self.catch_weights["fleet"] == fleet])
                biomass = numbers * np.where(weight > 0, weight, self.weight)
                catches[int(str(fleet))] = numbers.sum(axis=(1, 2)), biomass.sum(axis=(1, 2))
        return catches

    def yearly(self, column: str) -> np.ndarray:
        """A column of the time series, summed over areas and seasons. NaN where there is none."""
        values = pd.to_numeric(self.series.get(column, self.series["yr"] * np.nan), errors="coerce")
        return (
            values.where(values.abs() < 1e30)
            .groupby(self.series["yr"])
            .sum(min_count=1)
            .reindex(self.years)
            .to_numpy()
        )

    def fleet_name(self, fleet: int) -> str:
        return str(self.fleets.get("fleet_name", {}).get(fleet, f"fleet {fleet}"))

    def tables(self, values: dict[str, np.ndarray]) -> Tables:
        """Without the forecast year, and the ages before recruits settle."""
        kept = slice(self.first_age, None)
        return {
            name: by_year_and_age(table[:-1, kept], self.years[:-1], self.ages[kept], self.report.name)
            for name, table in values.items()
        }


def _deaths(start: np.ndarray, caught: np.ndarray) -> np.ndarray:
    """From the next year's numbers. The last two ages share the plus group, and are taken to share one M."""
    survivors = np.zeros_like(start)
    survivors[:-1, :-2] = start[1:, 1:-1]
    n, c = start[:-1, -2:], caught[:-1, -2:]
    # Pope's approximation, with x = exp(−M/2): the survivors are N x² − C x.
    x = ratio(c.sum(1) + np.sqrt(c.sum(1) ** 2 + 4 * n.sum(1) * start[1:, -1]), 2 * n.sum(1))[:, None]
    survivors[:-1, -2:] = n * x**2 - c * x
    return np.maximum(start - survivors, caught)


def _biology(
    model: _Model, start: np.ndarray, z: np.ndarray
) -> tuple[float, pd.Series, dict[str, np.ndarray]]:
    """The time of spawning, the report's SSB, and the weights and maturity that give it."""
    report, series = model.report, model.series
    spawning = pd.to_numeric(series["spawnbio"], errors="coerce") > 0
    season = int(np.clip(series["seas"][spawning].min() if spawning.any() else 1, 1, model.shape[1])) - 1
    opening, month = report.setting("Season_Durations")[:season].sum(), report.setting("Spawn_month")
    timing = float(np.clip(max(opening, (month[0] - 1) / 12 if len(month) else 0), 0, 1))
    fecundity = model.held(report.factor("Fecund", len(model.ages))).max(axis=1)
    spawners = model.numbers[:, season]
    output = (spawners * fecundity).sum(axis=1) * np.exp(-np.clip(timing - opening, 0, 1) * z)
    if not output.any():
        raise InputError(
            f"{report.name} has no fecundity at age: the rows 'Fecund' of AGE_SELEX are lacking."
        )
    ssb = model.yearly("spawnbio")
    scale = np.where(ssb > 0, ratio(ssb, output.sum(axis=1), 1.0), 1.0)
    if (gap := np.abs(scale[:-1] - 1).max()) > 0.01:
        warn(
            f"{report.name}: female numbers times fecundity differ from the report's SSB by up to {gap:.0%}, as "
            "when males count. Maturity is scaled in each year to give the report's."
        )
    if any(option != 1 for option in report.setting("Fecundity")[:1]):
        warn(f"{report.name}: SSB is the model's spawning output, which may be eggs and not weight.")
    weight = ratio((spawners * model.weight[:, season]).sum(axis=1), spawners.sum(axis=1))
    weight = np.where(weight > 0, weight, model.weight.mean(axis=(1, 2)))
    mature_weight = ratio(output * scale[:, None], start * np.exp(-timing * z))
    return timing, pd.Series(ssb, model.years).iloc[:-1].dropna(), weight_and_maturity(weight, mature_weight)


def _fleet(
    model: _Model, fleet: int, numbers: np.ndarray, biomass: np.ndarray, retained: np.ndarray | None
) -> dict[str, np.ndarray]:
    """A fleet's weights and landed share, scaled to the yearly totals of its dead and retained catch."""
    dead, landed = (model.yearly(f"{part}(b):_{fleet}") for part in ("dead", "retain"))
    weight = (
        ratio(biomass, numbers, np.nan)
        * np.nan_to_num(ratio(dead, biomass.sum(axis=1), 1.0), nan=1.0)[:, None]
    )
    if retained is None:
        retained = numbers * np.nan_to_num(ratio(landed, dead, 1.0), nan=1.0)[:, None]
    share = ratio(retained, numbers, np.nan).clip(0, 1)
    heavier = np.nan_to_num(ratio(landed, np.nansum(retained * weight, axis=1), 1.0), nan=1.0)[:, None]
    landings_weight = weight * np.fmin(heavier, ratio(np.ones_like(share), share, 1.0))
    return {"catch_weight": weight, "landed_share": share, "landings_weight": landings_weight}


def _add_surveys(stock: StockEstimates, model: _Model) -> None:
    """Each index that the model was fitted to, over the ages that are at least half selected."""
    report, ages = model.report, model.ages[model.first_age :]
    rows = report.table("INDEX_2", ["fleet", "yr", "seas"], needed=False)
    if not {"obs", "use", "time"} <= set(rows):
        return
    rows = rows.assign(
        **{name: pd.to_numeric(rows[name], errors="coerce") for name in ("obs", "use", "time")}
    )
    rows = rows[(rows["use"] > 0) & rows["obs"].between(0, 1e30) & rows["yr"].isin(model.years)]
    selectivity = report.factor("Asel2", len(model.ages))
    for fleet, own in rows.groupby("fleet"):
        name, units = model.fleet_name(int(str(fleet))), model.fleets.get("survey_units", {}).get(fleet, 1)
        if units not in _MEASURES:
            warn(f"{report.name}: the index '{name}' is not of numbers or biomass, and is left out.")
            continue
        # An index with values in several seasons is taken in the one that has most.
        own = own[own["seas"] == own["seas"].mode()[0]].drop_duplicates("yr")
        values = own.set_index("yr")["obs"].reindex(model.years).to_numpy(dtype=float)[:, None]
        time = float(np.nan_to_num(own["time"].iloc[-1] - own["yr"].iloc[-1]).clip(0, 1))
        selected = model.held(selectivity[selectivity["fleet"] == fleet])[-2].max(axis=(0, 1))[ages]
        seen = ages[:1] if units == _RECRUITS else ages[selected >= selected.max() / 2]
        if len(seen) == 1 and _MEASURES[units] == "numbers":
            stock.indices.append(SurveyIndex(name, model.years, seen, values, (time, time)))
        else:
            stock.indices.append(
                SurveyIndex(name, model.years, None, values, (time, time), measures=_MEASURES[units])
            )
            stock.index_ages[name] = int(seen[0]), int(seen[-1])
