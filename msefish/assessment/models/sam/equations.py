"""SAM's equations (Nielsen and Berg 2014; Berg and Nielsen 2016). A year's states are ln N by age, then ln F."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msefish.assessment.models.cells import Cells
from msefish.assessment.models.sam.keys import Keys
from msefish.assessment.models.sam.settings import SamSettings
from msefish.core.fields import Array
from msefish.numerics.density import EXP, IDENTITY, LOG, LOG_MEAN_DECAY, Density, Sum

# The first ln F of a state at whose ages nothing was ever caught. The data alone would send it to −∞.
UNFISHED = -15.0


@dataclass(frozen=True)
class Traits:
    """The known biology, each (year, age). `spawning_weight` is weight × maturity × survival from M to spawning."""

    natural_mortality: Array
    weight: Array
    spawning_weight: Array
    f_before_spawning: Array


class Equations:
    """The joint density of the states and of some replicates' data.

    Args:
        logs: By source, its log observations as (year, age, replicate). Where errors are correlated, the
            replicates must lack the same ones.
        unseen: (F state, replicate), whether nothing was ever caught at its ages.
    """

    def __init__(
        self,
        model: SamSettings,
        keys: Keys,
        cells: Cells,
        traits: Traits,
        logs: dict[str, Array],
        unseen: Array,
    ) -> None:
        ages = len(cells.ages)
        self._model, self._keys, self._cells, self._traits = model, keys, cells, traits
        self.density = Density((len(cells.years), ages + len(keys.f_sd)), len(keys.kinds), unseen.shape[1])
        self._log_n, self._log_f = self.density.states[:, :ages], self.density.states[:, ages:]
        self._f = self.density.apply(EXP, self._log_f)[:, keys.f_state] * (keys.f_state >= 0)
        self._z = self._f + traits.natural_mortality
        self._fishing(unseen)
        self._numbers(next(data.layout.plus_group for data in cells.surveys.values() if data.layout.of_catch))
        for name, observed in logs.items():
            self._observe(name, observed)

    def _parameters(self, positions: Array) -> Sum:
        """Zero where the position is -1."""
        return self.density.parameters[positions] * (positions >= 0)

    def _log_of_sum(self, logs: Sum, weights: Array | float = 1.0) -> Sum:
        """ln Σ weight × exp(logs), over the last axis."""
        return self.density.apply(LOG, (self.density.apply(EXP, logs) * weights).total())

    @cached_property
    def _log_ssb(self) -> Sum:
        return self._log_of_sum(
            self._log_n - self._f * self._traits.f_before_spawning, self._traits.spawning_weight
        )

    def _fishing(self, unseen: Array) -> None:
        """Correlated steps in ln F, written as each state's regression on the younger states."""
        density, keys = self.density, self._keys
        steps, order = self._log_f[1:] - self._log_f[:-1], np.arange(len(keys.f_sd))
        if unseen.any():
            pinned = self._log_f[0] - Sum.of_data(np.where(unseen, UNFISHED, np.nan))
            density.normal(pinned, density.coefficients(lambda theta: 0 * theta[:, 0]))
        if keys.correlation < 0:
            return density.normal(steps, density.parameters[keys.f_sd])
        if self._model.f_correlation == "ar1":
            younger, counts = np.maximum(order - 1, 0)[:, None], np.minimum(order, 1)
        else:
            younger, counts = np.tile(order[:-1], (len(order), 1)), order

        def slope(theta: Array) -> Array:
            rho = np.tanh(theta[:, keys.correlation, None])
            return rho / (1 + np.maximum(counts - 1, 0) * rho)

        def slopes(theta: Array) -> Array:
            sd = np.exp(theta[:, keys.f_sd])
            return (slope(theta) * sd)[:, :, None] / sd[:, younger]

        def log_sds(theta: Array) -> Array:
            explained = counts * slope(theta) * np.tanh(theta[:, keys.correlation, None])
            return theta[:, keys.f_sd] + np.log(1 - explained) / 2

        steps = density.apply(IDENTITY, steps)
        expected = steps[:, younger].times(density.coefficients(slopes)) * (younger < order[:, None])
        return density.normal(steps - expected.total(), density.coefficients(log_sds))

    def _numbers(self, plus_group: bool) -> None:
        density, log_n = self.density, self._log_n
        log_sd, survivors = density.parameters[self._keys.n_sd], (log_n - self._z)[:-1]
        end = len(self._cells.ages) - plus_group
        density.normal(log_n[1:, 0] - self._log_recruits(), log_sd[0])
        density.normal(log_n[1:, 1:end] - survivors[:, : end - 1], log_sd[1:end])
        if plus_group:
            density.normal(log_n[1:, -1] - self._log_of_sum(survivors[:, -2:]), log_sd[-1])

    def _log_recruits(self) -> Sum:
        """The prediction for each year but the first."""
        if self._model.recruitment == "random_walk":
            return self._log_n[:-1, 0]
        density, (a, b) = self.density, self._keys.curve
        log_ssb = self._log_ssb[np.maximum(np.arange(1, len(self._cells.years)) - self._cells.ages[0], 0)]
        crowding = density.apply(EXP, log_ssb + density.parameters[b])
        if self._model.recruitment == "beverton_holt":
            crowding = density.apply(LOG, crowding + 1.0)
        return log_ssb + density.parameters[a] - crowding

    def _observe(self, name: str, observed: Array) -> None:
        data, keys = self._cells.surveys[name], self._keys
        years = slice(data.first_year - self._cells.years[0], data.last_year + 1 - self._cells.years[0])
        expected = self._log_catch(name, years) if data.layout.of_catch else self._log_index(name, years)
        errors = Sum.of_data(observed) - expected
        if name not in keys.distance:
            return self.density.normal(errors, self.density.parameters[keys.observation_sd[name]])
        return self._correlated(name, errors, np.isfinite(observed[..., 0]))

    def _log_catch(self, name: str, years: slice) -> Sum:
        state, ages = self._keys.f_state, self._keys.ages[name]
        logs = (
            self._log_n[years]
            + self._log_f[years, state]
            + self.density.apply(LOG_MEAN_DECAY, self._z[years])
        )
        return self._at_ages(name, logs, state >= 0) - self._parameters(self._keys.scale[years, ages])

    def _log_index(self, name: str, years: slice) -> Sum:
        keys, cells, layout = self._keys, self._cells, self._cells.surveys[name].layout
        if layout.measures == "ssb":
            logs = self._log_ssb[years, None]
        elif layout.measures == "biomass":
            logs = self._log_of_sum(self._log_n[years], self._traits.weight[years])[:, None]
        else:
            logs = self._at_ages(name, self._log_n[years] - self._z[years] * layout.timing)
        if ((power := keys.power[name]) >= 0).any():
            exponents = self.density.coefficients(lambda theta: np.exp(theta[:, power] * (power >= 0)))
            logs = self.density.apply(IDENTITY, logs).times(exponents)
        fleets = cells.fleet[cells.survey == cells.names.index(name)].reshape(logs.shape)
        return logs + self._parameters(keys.catchability[name]) + self._parameters(keys.change[fleets])

    def _at_ages(self, name: str, logs: Sum, counted: Array | bool = True) -> Sum:
        """A source's own ages, the last of them with all older ones if it is a plus group."""
        ages = self._keys.ages[name]
        if not self._cells.surveys[name].layout.plus_group or ages[-1] == logs.shape[1] - 1:
            return logs[:, ages]
        oldest = self._log_of_sum(logs[:, ages[-1] :], np.broadcast_to(counted, logs.shape[1])[ages[-1] :])
        return logs[:, ages] * (ages < ages[-1]) + oldest[:, None] * (ages == ages[-1])

    def _correlated(self, name: str, errors: Sum, seen: Array) -> None:
        """Errors whose correlation is 0.5^distance: each depends on the nearest younger one that was observed."""
        density, sd, distance = self.density, self._keys.observation_sd[name], self._keys.distance[name]
        year, age = np.nonzero(seen)
        before = np.where(np.diff(year, prepend=-1) == 0, np.roll(age, 1), age)
        pairs, pair = np.unique(age * len(sd) + before, return_inverse=True)
        older, younger = np.divmod(pairs, len(sd))

        def correlation(theta: Array) -> Array:
            places = np.cumsum(np.hstack([0 * theta[:, :1], np.exp(theta[:, distance])]), axis=1)
            return np.exp(np.log(2) * (places[:, younger] - places[:, older])) * (younger < older)

        slopes = density.coefficients(lambda t: correlation(t) * np.exp(t[:, sd[older]] - t[:, sd[younger]]))
        log_sds = density.coefficients(lambda t: t[:, sd[older]] + np.log(1 - correlation(t) ** 2) / 2)
        errors = density.apply(IDENTITY, errors)
        density.normal(errors[year, age] - errors[year, before].times(slopes[pair]), log_sds[pair])
