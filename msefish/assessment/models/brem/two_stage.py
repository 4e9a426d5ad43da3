"""BREM's likelihood for one batch of surveys."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from msefish.assessment.models.brem.laplace import LOG_BIOMASS, LOG_GROWTH, LOG_RECRUITS, SHARE, WALK, laplace
from msefish.assessment.models.cells import Cells, group_means, row_means
from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.problem import ONLY, Searched, fixed_unless
from msefish.core.fields import Array

LEAST_ERROR = 0.01
_STEP = 2e-4
_WALK_NAME = "100 × variance of log growth"
_ROWS = {"recruitment": LOG_RECRUITS, "biomass": LOG_BIOMASS, "growth": LOG_GROWTH}


class TwoStage(Searched):
    """The nth total index and the nth recruit index share one error variance."""

    tolerance = 2e-3

    def __init__(self, data: SurveySet, cells: Cells) -> None:
        self.cells, self.quantities = cells, list(_ROWS)
        stages = [
            [name for name, survey in data.surveys.items() if (survey.layout.measures == "recruits") == stage]
            for stage in (False, True)
        ]
        self.pairs = [" and ".join(f"'{name}'" for name in pair if name) for pair in zip_longest(*stages)]
        self.is_recruits = np.array([name in stages[1] for name in cells.names])[cells.survey]
        pair = np.array([stages[name in stages[1]].index(name) for name in cells.names])[cells.survey]
        parameters = self._dynamics()
        seen = cells.seen(pair, pair.max() + 1)
        for position in range(seen.shape[1]):
            name = (stages[0] if position < len(stages[0]) else stages[1])[position]
            parameters[f"log survey error: {name}"] = fixed_unless(
                seen[:, position], np.log(0.25), np.log(LEAST_ERROR), 2.0
            )
        means = group_means(cells.log_index, cells.fleet, len(cells.fleets))
        for position, name in enumerate(cells.fleets):
            stage = (
                parameters["mean log recruitment"][0]
                if self.is_recruits[cells.fleet == position][0]
                else self.scale
            )
            estimated = np.isfinite(means[:, position]) & (position > 0)
            parameters[f"log catchability: {name}"] = fixed_unless(
                estimated, np.where(estimated, means[:, position] - stage, 0.0)
            )
        first_level = len(self.declare(parameters)) - len(cells.fleets)
        self.layout = np.stack([cells.year, self.is_recruits, first_level + cells.fleet, 5 + pair], axis=1)

    def _dynamics(self) -> dict[str, Any]:
        """The first five parameters, starting from a stock in balance with half its biomass carried over."""
        cells = self.cells
        self.scale = row_means(cells.log_index[:, cells.fleet == 0])
        totals = cells.seen(cells.year, len(cells.years), ~self.is_recruits)
        self.begin = np.where(totals.any(axis=1), totals.argmax(axis=1), len(cells.years) - 1)
        opening = np.where((cells.fleet == 0) & (cells.year == self.begin[:, None]), cells.log_index, np.nan)
        return {
            f"first log biomass, from {cells.years[0]}": fixed_unless(
                True, self.scale + row_means(opening - self.scale[:, None])
            ),
            "first log growth": (np.log(0.5), np.log(0.01), np.log(3.0)),
            _WALK_NAME: (0.25, 2 * _STEP, 400.0),
            "mean log recruitment": (self.scale + np.log(0.5), self.scale - 6, self.scale + 2),
            "log sd of log recruitment": (np.log(0.6), np.log(LEAST_ERROR), np.log(5.0)),
        }

    def starts(self) -> list[Array]:
        """The likelihood often has one peak with constant g, and one where g changes by 20% a year or so."""
        is_walk = np.arange(len(self.names)) == WALK
        return [np.where(is_walk, walk, self.start) for walk in (0.0, 4.0)]

    def _on_spike(self, parameters: Array) -> Array:
        """Whether a survey error is near zero. The first biomass can match its index exactly, so the likelihood
        rises without limit there, whatever the data."""
        return (parameters[:, np.unique(self.layout[:, 3])] < np.log(2 * LEAST_ERROR)).any(axis=1)

    def score(self, parameters: Array) -> Array:
        """The objective without what the spike can be worth, the log of a large error over the least."""
        spike = np.log(1 / LEAST_ERROR) * self._on_spike(parameters)
        return super().score(parameters) + spike

    def warm_start(self, earlier: dict[str, Array]) -> Array:
        warm = super().warm_start(earlier)
        return np.where(self._on_spike(warm)[:, None], self.start, warm)

    def _laplace(self, points: Array, rows: Array, parents: Array | None = None) -> tuple[Array, ...]:
        parents = np.zeros((1, 3), np.int64) if parents is None else parents
        log_index = self.cells.log_index[rows]
        return laplace(np.ascontiguousarray(points), parents, log_index, self.layout, len(self.cells.years))

    def value(self, parameters: Array, rows: Array) -> Array:
        return self._laplace(parameters[:, None], rows)[0][:, 0]

    def derivatives(self, parameters: Array, rows: Array) -> tuple[Array, ...]:
        """Central differences. Each nearby point starts close to its mode, so it takes few steps."""
        count, size = parameters.shape
        free = np.flatnonzero((self.lower[rows] < self.upper[rows]).any(axis=0))
        i, j = np.tril_indices(len(free), -1)
        steps = _STEP * np.eye(size)[free]
        offsets = np.vstack([np.zeros(size), steps, -steps, steps[i] + steps[j]])
        parents = np.zeros((len(offsets), 3), np.int64)
        parents[1 + len(free) : 1 + 2 * len(free), 2] = 1 + np.arange(len(free))
        parents[1 + 2 * len(free) :, :2] = 1 + np.stack([i, j], axis=1)
        values = self._laplace(parameters[:, None] + offsets, rows, parents)[0]
        centre, above, below, both = np.split(values, [1, 1 + len(free), 1 + 2 * len(free)], axis=1)
        gradient, hessian = np.zeros((count, size)), np.zeros((count, size, size))
        gradient[:, free] = (above - below) / (2 * _STEP)
        hessian[:, free, free] = (above - 2 * centre + below) / _STEP**2
        hessian[:, free[i], free[j]] = (both - above[:, i] - above[:, j] + centre) / _STEP**2
        return centre[:, 0], gradient, hessian

    def series(self, parameters: Array, rows: Array, quantities: Sequence[str]) -> dict[str, Array]:
        modes = np.exp(self._laplace(parameters[:, None], rows)[1])
        early = np.arange(len(self.cells.years)) < self.begin[rows, None]
        return {
            name: np.where(early & (name != "recruitment"), np.nan, modes[:, _ROWS[name]])
            for name in quantities
        }

    def predicted(self, parameters: Array, rows: Array) -> Array:
        modes = self._laplace(parameters[:, None], rows)[1]
        stage = np.where(self.is_recruits, LOG_RECRUITS, LOG_BIOMASS)
        return modes[:, stage, self.cells.year] + parameters[:, self.layout[:, 2]]

    def random_effect_variances(self, parameters: Array) -> dict[str, Array]:
        _, (mode,), factor = self._laplace(parameters[:, None], ONLY)
        # The columns of the inverse factor are the random effects, in terms of independent unit errors.
        effects = (
            np.linalg.inv(factor) if np.isfinite(factor).all() and np.diag(factor).all() else factor * np.nan
        )
        modelled = np.arange(len(self.cells.years)) > self.begin[0]
        growth, biomass = effects[:, ::2] * modelled, effects[:, 1::2] * modelled
        share = np.where(modelled, mode[SHARE], 1.0)
        recruits = (effects[:, 1::2] - (1 - share) * (growth + np.roll(biomass, 1, axis=1))) / share
        parts = {"recruitment": recruits, "biomass": biomass, "growth": growth}
        return {
            name: np.exp(2 * mode[_ROWS[name]]) * np.square(part).sum(axis=0) for name, part in parts.items()
        }

    def remarks(self, parameters: Array) -> list[str]:
        on_bound = (self.lower[0] < self.upper[0]) & (
            (parameters[0] <= self.lower[0]) | (parameters[0] >= self.upper[0])
        )
        remarks = [f"The indices pair up in order, with one error variance each: {'; '.join(self.pairs)}."]
        remarks = remarks if len(self.pairs) > 1 else []
        for name in np.array(self.names)[on_bound]:
            if name == _WALK_NAME:
                remarks.append(
                    "The data show no change in the growth rate g, so it is estimated as constant."
                )
            elif name.startswith("log survey error"):
                remarks.append(
                    f"'{name}' is on its limit: the fit passes through that survey, and its errors are too small."
                )
            else:
                remarks.append(f"'{name}' is on its limit: the data do not separate recruits from survivors.")
        return remarks
