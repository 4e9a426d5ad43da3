"""LENSUR's objective for one batch of surveys."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from msefish.assessment.models.cells import Cells, group_sums, row_means
from msefish.assessment.models.least_squares import LeastSquares
from msefish.assessment.models.lensur.projection import project
from msefish.assessment.models.lensur.settings import LensurSettings
from msefish.assessment.models.lensur.trajectories import Trajectories
from msefish.assessment.models.problem import ONLY, fixed_unless
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.parameters import in_year

LEAST_F, MOST_F = 0.001, 5.0
_STEP = 1e-6


class Ensemble(LeastSquares):
    """The parameters, all as logs, are recruitment and F in time order, then fleet levels and settings."""

    def __init__(self, model: LensurSettings, cells: Cells) -> None:
        self.model, self.cells = model, cells
        (survey,) = cells.surveys.values()
        assert survey.layout.lengths is not None
        self.edges, self.timing = np.asarray(survey.layout.lengths, float), survey.layout.timing
        self.shape = survey.values.shape[:2]
        self.quantities = [
            "recruitment",
            "z",
            "f",
            "abundance",
            "biomass",
            *(["ssb"] if model.maturity else []),
        ]
        self.catchability = np.array(model.catchability, ndmin=1)
        if len(self.catchability) not in (1, self.shape[1]):
            raise InputError(
                f"catchability: has {len(self.catchability)} values, but {self.shape[1]} length classes are fitted."
            )
        self.offset = np.log([in_year(model.year_factors or 1.0, year, 1.0) for year in survey.years])
        index = np.exp(cells.log_index)
        self.added = model.added_share * group_sums(index, cells.year, self.shape[0])
        self.unsmoothed = np.log(index + self.added[:, cells.year])
        self.target = _smoothed(self.unsmoothed.reshape(-1, *self.shape), model.index_smoothing).reshape(
            index.shape
        )
        self.weights = np.ones(index.shape[1])
        self._declare()
        self.penalties = [(model.f_smoothing, self.f_at), (model.recruitment_smoothing, self.recruits_at)]

    def _declare(self) -> None:
        model, cells = self.model, self.cells
        years, f = cells.years[: self.shape[0]], 0.4
        before, now, seen = (table[0] for table in self._given_tables)
        per_recruit = np.sum(seen * np.exp(-f * (np.cumsum(before, axis=0) - before + now))[..., None])
        if not per_recruit > 1e-9:
            raise InputError(
                f"With these settings the survey sees no fish from {self.edges[0]:g} to {self.edges[-1]:g} mm. "
                "Check that the classes, `growth` and `survey_selectivity` are all in mm."
            )
        totals = np.where(self.added > 0, self.added / model.added_share, np.nan)
        recruits = row_means(np.log(totals / per_recruit) - self.offset)
        parameters, entries = {}, range(years[0] - model.lifespan + 1, years[-1] + 1)
        for year in entries:
            given = model.fixed_recruitment.get(year)
            parameters[f"log recruitment {year}"] = fixed_unless(
                given is None, recruits if given is None else np.log(given)
            )
            if year >= years[0]:
                start = np.log(max(model.fixed_f.get(year, f), 1e-12))
                parameters[f"log F {year}"] = fixed_unless(
                    year not in model.fixed_f, start, np.log(LEAST_F), np.log(MOST_F)
                )
        used = cells.seen(cells.fleet, len(cells.fleets))
        self.level_at = len(parameters) + cells.fleet[:: self.shape[1]]
        for position, name in enumerate(cells.fleets):
            parameters[f"log catchability: {name}"] = fixed_unless(used[:, position] & (position > 0), 0.0)
        self.settings_at = {name: len(parameters) + i for i, name in enumerate(dict.fromkeys(model.estimate))}
        for name in self.settings_at:
            start = np.log(model._given(name))
            parameters[f"log {name}"] = (start, start - np.log(10), start + np.log(10))
        at = self.declare(parameters)
        self.recruits_at = np.array([at[f"log recruitment {year}"] for year in entries])
        self.f_at = np.array([at[f"log F {year}"] for year in years])

    def warm_start(self, earlier: dict[str, Array]) -> Array:
        warm = super().warm_start(earlier)
        for run in (self.f_at, self.recruits_at):
            for before, position in pairwise(run):
                if self.names[position] not in earlier:
                    warm[:, position] = warm[:, before]
        return warm

    def _trajectories(self, parameters: Array) -> Trajectories:
        natural = np.exp(parameters)
        return Trajectories(self.model, {name: natural[:, at] for name, at in self.settings_at.items()})

    def _tables(self, fish: Trajectories, count: int) -> tuple[Array, ...]:
        tables = (
            fish.exposure(1.0),
            fish.exposure(self.timing),
            fish.seen(self.timing, self.edges) * self.catchability,
        )
        return tuple(
            np.array(np.broadcast_to(table, (count, *table.shape[1:])), order="C") for table in tables
        )

    @cached_property
    def _given_tables(self) -> tuple[Array, ...]:
        return self._tables(Trajectories(self.model, {}), 1)

    def evaluate(self, parameters: Array, rows: Array, gradient: Array, hessian: Array) -> Array:
        parameters = np.ascontiguousarray(parameters)
        differences = np.zeros((len(rows), len(self.weights), len(self.settings_at) if len(gradient) else 0))
        if differences.size:
            centre = self.predicted(parameters, rows)
            for column, position in enumerate(self.settings_at.values()):
                moved = parameters + _STEP * (np.arange(len(self.names)) == position)
                differences[..., column] = (self.predicted(moved, rows) - centre) / _STEP
        tables = (
            self._tables(self._trajectories(parameters), len(rows))
            if self.settings_at
            else self._given_tables
        )
        positions = (self.recruits_at, self.f_at, self.level_at)
        data = (self.target[rows], self.added[rows], self.offset)
        return project(parameters, data, positions, tables, differences, gradient, hessian)

    def fitted(self, parameters: Array) -> Array:
        return np.maximum(super().fitted(parameters) - self.added[0, self.cells.year], 0.0)

    def misfit(self, parameters: Array) -> Array:
        return self.unsmoothed[0] - self.predicted(parameters, ONLY)[0]

    def _numbers(self, parameters: Array, fish: Trajectories) -> list[Array]:
        """For each year since entry, the numbers on 1 January as (row, year, super-individual)."""
        lifespan, years = self.model.lifespan, np.arange(len(self.f_at))
        natural = np.exp(parameters)
        recruits = natural[:, self.recruits_at]
        f = natural[:, np.pad(self.f_at, (lifespan - 1, 0), mode="edge")]
        exposure, unfished = fish.exposure(1.0), fish.unfished(0.0)
        fished, numbers = np.zeros((*recruits.shape, exposure.shape[-1])), []
        for age in range(lifespan):
            own = years + lifespan - 1 - age
            numbers.append(
                recruits[:, own, None] * unfished[:, [age]] * np.exp(-np.ascontiguousarray(fished[:, own]))
            )
            fished[:, : len(self.recruits_at) - age] += f[:, age:, None] * exposure[:, [age]]
        return numbers

    def series(self, parameters: Array, rows: Array, quantities: Sequence[str]) -> dict[str, Array]:
        fish, natural = self._trajectories(parameters), np.exp(parameters)
        series = {
            "recruitment": natural[:, self.recruits_at[self.model.lifespan - 1 :]],
            "f": natural[:, self.f_at],
        }
        series["z"] = series["f"] + fish.value("natural_mortality")[:, 0]
        if totals := [quantity for quantity in quantities if quantity not in series]:
            numbers, length = self._numbers(parameters, fish), fish.length(fish.year)
            weight = (length / 100) ** self.model.weight_exponent
            each = {
                "abundance": np.ones(length.shape),
                "biomass": weight,
                "ssb": weight * fish.ogive("maturity", length),
            }
            for quantity in totals:
                parts = sum(own * each[quantity][:, [age]] for age, own in enumerate(numbers))
                series[quantity] = np.ascontiguousarray(parts).sum(axis=-1)
        return {quantity: series[quantity] for quantity in quantities}

    def tables(self, parameters: Array) -> dict[str, Any]:
        import pandas as pd

        fish = self._trajectories(parameters)
        numbers = np.einsum(
            "ayk,akl->yl", np.array(self._numbers(parameters, fish))[:, 0], fish.classes(0.0, self.edges)[0]
        )
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        f = np.exp(parameters[0, self.f_at, None]) * fish.ogive("selectivity", middles).ravel()
        year, length = np.meshgrid(self.cells.years, middles, indexing="ij")
        columns = {"year": year, "length": length, "numbers": numbers, "f": f}
        return {"at_length": pd.DataFrame({name: values.ravel() for name, values in columns.items()})}

    def remarks(self, parameters: Array) -> list[str]:
        remarks = []
        if "natural_mortality" not in {*self.model.model_fields_set, *self.settings_at}:
            remarks.append(
                f"M is taken to be {self.model.natural_mortality}. Set `natural_mortality` if it is not."
            )
        if (spread := np.nanstd(self.misfit(parameters))) > 1:
            remarks.append(
                f"The fit is poor: the log residuals have an SD of {spread:.1f}. Check `growth` and `entry_age`."
            )
        stuck = np.setdiff1d(np.flatnonzero(self.lower[0] < self.upper[0]), self.free(parameters))
        if len(stuck):
            remarks.append(
                f"{len(stuck)} estimates are on a limit, the first being '{self.names[stuck[0]]}'. "
                "Check the growth, natural mortality and selectivity that were given."
            )
        if any(name.startswith("growth") for name in self.settings_at):
            remarks.append(
                "Growth and mortality shape length distributions alike, so estimating both makes each uncertain."
            )
        return remarks


def _smoothed(log_index: Array, share: float) -> Array:
    """Give the year before and the year after `share` of the weight each, where both have an index."""
    smooth = log_index.copy()
    bend = log_index[:, :-2] + log_index[:, 2:] - 2 * log_index[:, 1:-1]
    smooth[:, 1:-1] += share * np.where(np.isnan(bend), 0.0, bend)
    return smooth
