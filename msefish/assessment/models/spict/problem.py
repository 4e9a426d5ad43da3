"""SPiCT's equations, set against data. The states are ln B and ln F at each time of a grid."""

from collections.abc import Callable
from typing import Any

import numpy as np

from msefish.assessment.models.cells import Cells, row_means
from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.problem import ONLY
from msefish.assessment.models.spict.production import (
    CONVENTIONS,
    SDB,
    SDF,
    K,
    M,
    N,
    Production,
    growth_scale,
    log_growth_rate,
    msy_points,
)
from msefish.assessment.models.spict.settings import SpictSettings
from msefish.assessment.models.state_space import Parameter, StateSpaceProblem, log_sd
from msefish.core.fields import Array
from msefish.numerics.density import EXP, LOG, Density, Sum
from msefish.numerics.laplace import Laplace
from msefish.numerics.optimise import Solution

_DEFAULT_PRIORS = {"n": (2.0, 2.0), "alpha": (1.0, 2.0), "beta": (1.0, 2.0)}
_WIDE, _FIRST_STATE = 10.0, np.exp(-0.2234)
_SDC = 5


class SpictProblem(StateSpaceProblem):
    """The first source of `cells` is the catch in weight, and the others are indices of biomass."""

    # The likelihood is often so flat along K that the usual tolerance would leave the advice unsure by 1%.
    tolerance = 1e-7

    def __init__(self, model: SpictSettings, data: SurveySet, cells: Cells) -> None:
        self.cells, self._model, self._steps = cells, model, model.steps_per_year
        self.quantities = ["b_over_bmsy", "f_over_fmsy", "biomass", "f"]
        self.first_time, self._is_catch = int(cells.years[0]) * self._steps, cells.survey == 0
        timing = cells.timing.copy()
        for name in data.timings.keys() & cells.names:
            own = cells.survey == cells.names.index(name)
            timing[own] = [data.timings[name].get(year, 0.0) for year in cells.years[cells.year[own]]]
        self._time = cells.year * self._steps + np.where(
            self._is_catch, 0, np.round(timing * self._steps).astype(int)
        )
        self._years = int(np.ceil((self._time / self._steps + self._is_catch).max()))
        self._catch_times = self._time[self._is_catch, None] + np.arange(self._steps)
        self.declare_parameters(self._parameters())
        # After the first six parameters come the indices' errors, and then their catchabilities.
        self._sdi = _SDC + np.arange(1, len(cells.names))
        self._q = self._sdi[-1] + np.arange(1, len(cells.fleets))
        self.laplace = Laplace([(self._density(), np.arange(len(self.start)))], self._first_states())

    def _parameters(self) -> dict[str, Parameter]:
        cells, shape, start = self.cells, self._model.shape, np.log(0.2)
        log_catch = cells.log_index[:, self._is_catch]
        log_k = np.nan_to_num(np.fmax.reduce(log_catch, axis=1)) + np.log(4)
        scales = (log_k - 10, log_k + 10)
        parameters = {
            "log m": Parameter(self._first_log_msy(), scales, essential=True),
            "log K": Parameter(log_k, scales, essential=True),
            "log n": Parameter(np.log(shape or 2.0), (-6, 4), estimated=shape is None),
            # Beyond this, where noise explains all, Laplace's approximation fails and a search wanders for long.
            "log sdb": log_sd(start)._replace(limits=(np.log(1e-4), 0.0)),
            "log sdf": log_sd(start),
            "log sdc": log_sd(start),
        }
        parameters |= {f"log sdi: {name}": log_sd(start) for name in cells.names[1:]}
        for fleet, name in enumerate(cells.fleets[1:], 1):
            largest = np.fmax.reduce(cells.log_index[:, cells.fleet == fleet], axis=1)
            start = np.nan_to_num(largest - log_k)
            parameters[f"log q: {name}"] = Parameter(start, essential=True, estimated=np.isfinite(largest))
        return parameters

    def _by_year(self, source: int) -> Array:
        table, own = (
            np.full((len(self.cells.log_index), self._years + 1), np.nan),
            self.cells.survey == source,
        )
        table[:, self.cells.year[own]] = self.cells.log_index[:, own]
        return table

    def _first_log_msy(self) -> Array:
        """The top of the parabola from a regression of the index on effort, or the mean catch if that fits badly."""
        catch, index = np.exp(self._by_year(0)), np.exp(self._by_year(1))
        effort, index = catch / index, np.where(np.isnan(catch), np.nan, index)
        x, y = effort - row_means(effort)[:, None], index - row_means(index)[:, None]
        slope = row_means(x * y) / row_means(x * x)
        top = -((row_means(index) - slope * row_means(effort)) ** 2) / (4 * slope)
        usable = (
            (top > 0) & (top < 100 * row_means(catch)) & (slope * row_means(x * y) >= 0.3 * row_means(y * y))
        )
        return np.log(np.where(usable, top, row_means(catch, 1.0)))

    def _first_states(self) -> Array:
        log_b, log_catch = self.start[:, K, None] - np.log(2), self._by_year(0)
        log_f = np.where(np.isnan(log_catch), row_means(log_catch)[:, None], log_catch) - log_b
        log_f = np.repeat(log_f, self._steps, axis=1)[:, : self._years * self._steps + 1]
        return np.stack([log_b + 0 * log_f, log_f], axis=2)

    def _density(self) -> Density:
        cells, step = self.cells, 1 / self._steps
        density = Density((self._years * self._steps + 1, 2), len(self.names), len(self.start))
        log_b, log_f, theta = density.states[:, 0], density.states[:, 1], density.parameters

        def of(function: Callable[[Array], Array]) -> Sum:
            return density.coefficients(lambda parameters: function(parameters.T))

        exponent = log_b[:-1].times(of(lambda t: np.expm1(t[N]))) - of(lambda t: np.expm1(t[N]) * t[K])
        scale = of(growth_scale)
        growth = scale - density.apply(EXP, exponent).times(scale) - of(lambda t: np.exp(2 * t[SDB]) / 2)
        change = (growth - density.apply(EXP, log_f[:-1])) * step
        density.normal(log_b[1:] - log_b[:-1] - change, of(lambda t: t[SDB] + np.log(step) / 2))
        density.normal(log_f[1:] - log_f[:-1], of(lambda t: t[SDF] + np.log(step) / 2))
        caught = density.apply(EXP, (log_b + log_f)[self._catch_times]).total() * step
        observed, index = Sum.of_data(cells.log_index.T), ~self._is_catch
        density.normal(observed[self._is_catch] - density.apply(LOG, caught), theta[_SDC])
        expected = log_b[self._time[index]] + theta[self._q[cells.fleet[index] - 1]]
        density.normal(observed[index] - expected, theta[self._sdi[cells.survey[index] - 1]])
        logs = {
            "alpha": theta[self._sdi] - theta[SDB],
            "beta": theta[_SDC] - theta[SDF],
            "bkfrac": log_b[0] - theta[K],
            "r": of(log_growth_rate),
            "first f": log_f[0],
            # SPiCT's objective includes this prior on an error of effort data, even where there are none.
            "effort error": Sum.of_data(np.log([0.2])),
        }
        at = {"n": N, "m": M, "k": K, "q": self._q, "sdb": SDB, "sdf": SDF, "sdi": self._sdi, "sdc": _SDC}
        logs |= {name: theta[position] for name, position in at.items()}
        priors = self._priors()
        log_sds = density.coefficients(lambda t: 0 * t[:, :1] + np.log([sd for _, sd in priors.values()]))
        for position, (name, (median, _)) in enumerate(priors.items()):
            density.normal(logs[name] - np.log(median), log_sds[position])
        return density

    def _priors(self) -> dict[str, tuple[float, float]]:
        priors = {
            "bkfrac": (_FIRST_STATE, _WIDE),
            "first f": (_FIRST_STATE, _WIDE),
            "effort error": (0.4, _WIDE),
        }
        priors |= _DEFAULT_PRIORS
        for name, prior in self._model.priors.items():
            if prior != "off":
                priors[name] = prior
            elif name in priors:
                priors[name] = (priors[name][0], _WIDE)
        return priors

    def solve(self, earlier: dict[str, Any]) -> Solution:
        solution = super().solve(earlier)
        solution.converged &= solution.parameters[:, SDB] < self.upper[:, SDB]
        return solution

    def doubtful(self, parameters: Array) -> Array:
        """Those with so much noise that they may be on a false peak, where it explains all the data."""
        points = msy_points(parameters.T, self._model.is_stochastic)
        return (parameters[:, SDB] > np.log(0.5)) | np.isnan(points[0] * points[1])

    def yearly_times(self) -> slice:
        return slice(None, None, self._steps)

    def derived(self, modes: Array, parameters: Array, quantity: str) -> Array:
        state = int(quantity.startswith("f"))
        values = np.exp(modes[:, self.yearly_times(), state])
        if "_over_" in quantity:
            return values / msy_points(parameters.T, self._model.is_stochastic)[state][:, None]
        return values

    def predicted(self, parameters: Array, rows: Array) -> Array:
        modes = self.modes(parameters, rows)
        logs = modes[:, self._time, 0] + parameters[:, self._q[self.cells.fleet - 1]]
        logs[:, self._is_catch] = np.log(np.exp(modes.sum(axis=2))[:, self._catch_times].mean(axis=2))
        return logs

    def stock(self, parameters: Array, rows: Array) -> Production:
        """The stock at the end of the grid, from every replicate's parameters. It is NaN outside `rows`."""
        estimates, covariance = (
            np.full((7, len(parameters)), np.nan),
            np.full((7, 7, len(parameters)), np.nan),
        )
        estimates[:, rows] = np.hstack([self.modes(parameters[rows], rows)[:, -1], parameters[rows, :5]]).T
        for row in rows:
            covariance[..., row] = self.joint_covariance(parameters[row], row, self._years * self._steps)[
                :7, :7
            ]
        year = int(self.cells.years[0]) + self._years
        return Production(year, estimates, covariance, self._steps, self._model.is_stochastic)

    def _log_points(self, logs: Array) -> dict[str, Array]:
        points = {"r": log_growth_rate(logs)}
        for kind in ("deterministic", "stochastic"):
            values = np.log(msy_points(logs, kind == "stochastic"))
            points |= {
                f"{name}_{kind}": own for name, own in zip(("bmsy", "fmsy", "msy"), values, strict=True)
            }
        return points

    def tables(self, parameters: Array) -> dict[str, Any]:
        import pandas as pd

        covariance, rows = self.covariance(parameters), []
        for name, logs in self._log_points(
            parameters.T + 1e-7 * np.eye(len(covariance), len(covariance) + 1, 1)
        ).items():
            slopes = (logs[1:] - logs[0]) / 1e-7
            value, error = np.exp(logs[0]), np.sqrt(slopes @ covariance @ slopes)
            rows.append(
                (
                    name,
                    value,
                    value * error,
                    value * np.exp(-1.959964 * error),
                    value * np.exp(1.959964 * error),
                )
            )
        stock = self.stock(parameters, ONLY)
        advice = [
            {"rule": name, "year": stock.year}
            | {key: own[0] for key, own in stock.advice(terms)._asdict().items()}
            for name, terms in CONVENTIONS.items()
        ]
        return {
            "reference_points": pd.DataFrame(
                rows, columns=["name", "value", "standard_error", "lower", "upper"]
            ),
            "advice": pd.DataFrame(advice),
        }

    def statistics(self, parameters: Array) -> dict[str, float]:
        found = super().statistics(parameters)
        return {"parameters": found["parameters"], "objective": -found["log_likelihood"]} | found

    def remarks(self, parameters: Array) -> list[str]:
        remarks = super().remarks(parameters)
        if np.isnan(msy_points(parameters[0], self._model.is_stochastic)[:2]).any():
            remarks.append(
                "The process noise is too large for stochastic reference points. "
                'Set reference_points = "deterministic".'
            )
        return remarks
