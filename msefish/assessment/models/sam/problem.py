"""SAM set against data: its starting values, and the stock that its states imply."""

from typing import Any

import numpy as np

from msefish.assessment.models.cells import Cells, group_means, row_means
from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.problem import ONLY, AgeSummary
from msefish.assessment.models.sam.equations import UNFISHED, Equations, Traits
from msefish.assessment.models.sam.keys import Keys
from msefish.assessment.models.sam.settings import SamSettings
from msefish.assessment.models.state_space import Parameter, StateSpaceProblem, log_sd
from msefish.core.errors import InputError, warn
from msefish.core.fields import Array
from msefish.numerics.laplace import Laplace

_FIRST_F = 0.4


class SamProblem(StateSpaceProblem):
    """States are (row, year, state): ln N by age, then the F states."""

    def __init__(self, model: SamSettings, data: SurveySet, cells: Cells) -> None:
        self.cells, self.first_time, self._data = cells, int(cells.years[0]), data
        self._catch = next(name for name, own in cells.surveys.items() if own.layout.of_catch)
        self.keys, self.traits = Keys(model, cells, self._catch), _traits(data, cells)
        self.quantities = ["ssb", "fbar", "recruitment", "z", "biomass", *["catch"] * bool(data.catch_weight)]
        logs, fished = self._logs(), self.keys.f_state[self.keys.ages[self._catch]]
        first, last = model.fbar_ages or self._middle_ages(logs[self._catch])
        if first < cells.ages[0] or last > cells.ages[-1]:
            raise InputError(
                f"fbar_ages: {first} to {last} must lie within the fitted ages, {cells.ages[0]} to {cells.ages[-1]}."
            )
        self.summary = AgeSummary(SurveySet({}), cells.years, cells.ages, (first, last))
        caught = np.count_nonzero(np.isfinite(logs[self._catch]), axis=0)
        unseen = np.array([~caught[fished == state].any(axis=0) for state in range(len(self.keys.f_sd))])
        modes = self._cohort_analysis(logs[self._catch], unseen)
        self.declare_parameters(self._parameters(modes, model))
        alike: dict[bytes, list[int]] = {}
        for row in range(len(modes)):
            pattern = b"".join(np.isnan(logs[name][..., row]).tobytes() for name in self.keys.distance)
            alike.setdefault(pattern + bytes([int(unseen[:, row].any())]), []).append(row)
        densities = []
        for rows in map(np.array, alike.values()):
            own = {name: values[..., rows] for name, values in logs.items()}
            densities.append(
                (Equations(model, self.keys, cells, self.traits, own, unseen[:, rows]).density, rows)
            )
        self.laplace = Laplace(densities, modes)

    def _logs(self) -> dict[str, Array]:
        """Each source's log observations as (year, age, replicate), less any catch at ages with no F."""
        cells = self.cells
        self._is_catch = cells.survey == cells.names.index(self._catch)
        unfished = self._is_catch & (self.keys.f_state[cells.age] < 0)
        if cells.observed[:, unfished].any():
            warn("Left out the catch at ages that `f_states` (keyLogFsta) marks as not fished.")
        cells.log_index[:, unfished], cells.observed[:, unfished] = np.nan, False
        return {
            name: cells.log_index[:, cells.survey == position].T.reshape(data.values.shape)
            for position, (name, data) in enumerate(cells.surveys.items())
        }

    def _middle_ages(self, log_catch: Array) -> tuple[int, int]:
        catch = self.cells.surveys[self._catch]
        assert catch.layout.ages is not None
        weights = self.traits.weight[np.ix_(catch.years - self.first_time, self.keys.ages[self._catch])]
        shares = np.cumsum(np.nansum(np.exp(log_catch[..., 0]) * weights, axis=0))
        first, last = catch.layout.ages[np.searchsorted(shares, shares[-1] * np.array([0.25, 0.75]))]
        warn(
            f"Mean F is over ages {first} to {last}, the middle half of the catch. Set `fbar_ages` to change it."
        )
        return first, last

    def _cohort_analysis(self, log_catch: Array, unseen: Array) -> Array:
        """Starting states, by adding up each year class's catches backwards (Pope 1972)."""
        cells, mortality, state = self.cells, self.traits.natural_mortality, self.keys.f_state
        own = cells.log_index[:, self._is_catch]
        typical = group_means(own, cells.age[self._is_catch], len(cells.ages))
        typical = np.where(np.isnan(typical), row_means(own)[:, None] - 5, typical)
        catch = np.repeat(typical[:, None], len(cells.years), axis=1)
        at = (slice(None), cells.year[self._is_catch], cells.age[self._is_catch])
        catch[at] = np.where(np.isnan(own), catch[at], own)
        catch = np.exp(catch + mortality / 2)
        numbers = catch / -np.expm1(-_FIRST_F)
        numbers[:, -1] = np.maximum.accumulate(numbers[:, -1, ::-1], axis=1)[:, ::-1]
        for age in range(len(cells.ages) - 2, -1, -1):
            numbers[:, :-1, age] = numbers[:, 1:, age + 1] * np.exp(mortality[:-1, age]) + catch[:, :-1, age]
        oldest = [np.flatnonzero(state == each)[-1] for each in range(len(unseen))]
        log_f = np.log(np.clip(-np.log1p(-catch / numbers), 1e-6, 1.5))[..., oldest]
        return np.concatenate([np.log(numbers), np.where(unseen.T[:, None], UNFISHED, log_f)], axis=2)

    def _parameters(self, modes: Array, model: SamSettings) -> dict[str, Parameter]:
        cells, keys, size = self.cells, self.keys, len(self.keys.kinds)
        self._catchability, self._power = self._per_cell(keys.catchability), self._per_cell(keys.power)
        self._scale = np.where(self._is_catch, keys.scale[cells.year, cells.age], -1)
        misfit = cells.log_index - self._expected(modes, np.zeros((len(modes), size)))
        levels = group_means(misfit, self._catchability + 1, size + 1)[:, 1:]
        served = (self._power, self._scale, keys.change[cells.fleet], self._per_cell(keys.observation_sd))
        seen = np.any([cells.seen(own, size, own >= 0) for own in (self._catchability, *served)], axis=0)
        log_ssb = row_means(np.log(self.derived(modes, levels, "ssb")))
        lowest = -7.5 if model.f_correlation == "ar1" else np.arctanh(-0.999 / max(len(keys.f_sd) - 1, 1))
        fixed_kinds = {
            "log sd of F": log_sd(-0.7),
            "log sd of numbers": log_sd(-0.35),
            "log a of recruitment": Parameter(row_means(modes[..., 0]) - log_ssb + 0.8),
            "log b of recruitment": Parameter(-log_ssb, (-log_ssb - 15, 14 - log_ssb), (1.0, -log_ssb - 1)),
            "artanh of the correlation of F": Parameter(0.5, (lowest, 7.5), (-2.0, 2.0)),
            "log distance to the next age": Parameter(0.0, (-12.0, 3.2), (1.0, -2.0)),
        }
        parameters = {}
        for position, (label, kind) in enumerate(keys.kinds.items()):
            if kind in fixed_kinds:
                parameters[label] = fixed_kinds[kind]
            elif kind == "log sd of observations":
                parameters[label] = log_sd(-0.35, seen[:, position])
            else:
                start = np.nan_to_num(levels[:, position])
                parameters[label] = Parameter(start, essential=True, estimated=seen[:, position])
        return parameters

    def _per_cell(self, positions: dict[str, Array]) -> Array:
        parts = [
            np.tile(positions.get(name, np.full(data.layout.classes, -1)), len(data.values))
            for name, data in self.cells.surveys.items()
        ]
        return np.concatenate(parts)

    def population(self, modes: Array) -> tuple[Array, Array]:
        """Numbers and F, each (row, year, age)."""
        values, state = np.exp(modes), self.keys.f_state
        return values[..., : len(state)], values[..., len(state) + state] * (state >= 0)

    def _caught(self, numbers: Array, f: Array) -> Array:
        z = f + self.traits.natural_mortality
        return numbers * np.where(f > 0, f / z, 0.0) * -np.expm1(-z)

    def derived(self, modes: Array, parameters: Array, quantity: str) -> Array:
        (numbers, f), traits = self.population(modes), self.traits
        if quantity in ("fbar", "z"):
            return self.summary.mean(f + traits.natural_mortality * (quantity == "z"))
        if quantity == "recruitment":
            return numbers[..., 0]
        if quantity == "ssb":
            parts = numbers * traits.spawning_weight * np.exp(-traits.f_before_spawning * f)
        elif quantity == "biomass":
            parts = numbers * traits.weight
        else:
            assert self._data.catch_weight is not None
            years = np.minimum(self.cells.years, self.cells.surveys[self._catch].last_year)
            parts = self._caught(numbers, f) * self._data.catch_weight.over(years, self.cells.ages)
        return np.cumsum(parts, axis=-1)[..., -1]

    def _expected(self, modes: Array, parameters: Array) -> Array:
        """The log of each cell's prediction, as plain arithmetic on the states."""
        cells, (numbers, f), parts = self.cells, self.population(modes), []
        for name, data in cells.surveys.items():
            layout, ages = data.layout, self.keys.ages[name]
            if layout.ages is None:
                values = self.derived(modes, parameters, layout.measures)[..., None]
            else:
                alive = numbers * np.exp(-layout.timing * (f + self.traits.natural_mortality))
                every = self._caught(numbers, f) if layout.of_catch else alive
                values = every[..., ages]
                if layout.plus_group:
                    values[..., -1] = np.cumsum(every[..., ages[-1] :], axis=-1)[..., -1]
            parts.append(values[:, data.years - self.first_time].reshape(len(modes), -1))
        # A last column of zeros serves every position of -1.
        theta = np.hstack([parameters, np.zeros((len(parameters), 1))])
        level = theta[:, self._catchability] + theta[:, self.keys.change[cells.fleet]] - theta[:, self._scale]
        return np.exp(theta[:, self._power]) * np.log(np.hstack(parts)) + level

    def predicted(self, parameters: Array, rows: Array) -> Array:
        return self._expected(self.modes(parameters, rows), parameters)

    def tables(self, parameters: Array) -> dict[str, Any]:
        modes, (covariance, slopes) = self.modes(parameters, ONLY), self.uncertainty(parameters[0])
        (numbers, f), state = self.population(modes), self.keys.f_state
        variance = np.einsum("yii->yi", self.laplace.covariance_by_time(parameters[0], 0))
        errors = np.sqrt(variance + (slopes * np.tensordot(covariance, slopes, 1)).sum(axis=0))
        table = self.summary.table(np.log(numbers), f + self.traits.natural_mortality)
        f_errors = np.where(state >= 0, errors[:, len(state) + state], np.nan)
        columns = {"f": f, "numbers_cv": errors[:, : len(state)], "f_cv": f_errors}
        return {"at_age": table.assign(**{name: values.ravel() for name, values in columns.items()})}


def _traits(data: SurveySet, cells: Cells) -> Traits:
    def table(name: str, default: float | None = None) -> Array:
        if (given := getattr(data, name)) is not None:
            return given.over(cells.years, cells.ages)
        if default is None:
            raise InputError(f"SAM needs {name.replace('_', ' ')} at age. Give `{name}`.")
        return np.full((len(cells.years), len(cells.ages)), default)

    mortality, weight = table("natural_mortality"), table("weight")
    spawning_weight = weight * table("maturity") * np.exp(-table("m_before_spawning", 0.0) * mortality)
    if len(barren := cells.years[~(spawning_weight > 0).any(axis=1)]):
        raise InputError(f"SAM needs spawners, but maturity × weight is zero at every age in {barren[0]}.")
    return Traits(mortality, weight, spawning_weight, table("f_before_spawning", 0.0))
