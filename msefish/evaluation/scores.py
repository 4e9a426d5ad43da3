"""Every statistic of every procedure, variant and period, worked out once for all tables and reports."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.statistic import Statistic
from msefish.evaluation.estimates import Estimate

if TYPE_CHECKING:
    import pandas as pd

Key = tuple[str, str]
"""The names of a period and of a statistic."""
_ESTIMATE = ["value", "standard_error"]
_MOST_REWEIGHTED = 50


@dataclass(frozen=True)
class Score:
    """One statistic over one period. The first axis is the scope: each variant, and last their weighted mean.

    Every variant and procedure meets the same random numbers, so their Monte Carlo errors are correlated.

    Attributes:
        value: (scope, procedure).
        covariance: Of the errors between procedures, (scope, procedure, procedure).
        between_variants: Of the errors between variants, (procedure, variant, variant), from which the error
            of a mean with other weights follows. None beyond 50 variants.
    """

    value: Array
    covariance: Array
    between_variants: Array | None

    @property
    def standard_error(self) -> Array:
        """(scope, procedure)."""
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))

    def difference(self, one: Any, other: Any) -> tuple[Array, Array]:
        """One procedure minus another, by position, in each scope, with the standard error of that."""
        both = self.covariance[:, one, one] + self.covariance[:, other, other]
        variance = both - 2 * self.covariance[:, one, other]
        error = np.sqrt(np.where(variance < 1e-14 * both, 0.0, variance))
        return self.value[:, one] - self.value[:, other], error


def _covariance(influence: Array) -> Array:
    count = influence.shape[-1]
    return influence @ influence.swapaxes(1, 2) / (count * (count - 1) if count > 1 else math.nan)


def combined(estimates: list[list[Estimate]], weights: Array) -> Score:
    """The score from the estimate of each procedure in each variant. A variant without weight does not count."""
    value = np.array([[each.value for each in row] for row in estimates])
    influence = np.array([[each.influence for each in row] for row in estimates])
    influence -= influence.mean(axis=2, keepdims=True)
    counted = weights > 0
    shares = weights[counted] / weights.sum() if counted.any() else np.full(1, np.nan)
    counted[0] |= not counted.any()
    overall = np.tensordot(shares, influence[counted], 1)[None]
    return Score(
        np.vstack([value, shares @ value[counted]]),
        np.concatenate([_covariance(influence), _covariance(overall)]),
        _covariance(influence.swapaxes(0, 1)) if len(value) <= _MOST_REWEIGHTED else None,
    )


def worst(values: Array, better: str) -> Any:
    """The position of the worst value along the first axis. Missing values are passed over."""
    return np.argmax(np.nan_to_num(values * (1 if better == "low" else -1), nan=-math.inf), axis=0)


@dataclass(frozen=True, eq=False)
class Scores:
    """The statistics of a run. `scores[period, statistic]` is a `Score`, and the methods give tidy tables.

    Attributes:
        variants: Each variant's weight by its name. Empty without variants, where both scopes are the same.
        procedures: Their names.
        periods: The first and last year of each, by name. The tables are for the first unless told otherwise.
        statistics: By name, each with its heading, description and unit filled in.
        replicates: Their number.
        starts_at_risk: Whether the first year's risk was already too high.
    """

    variants: Mapping[str, float]
    procedures: list[str]
    periods: Mapping[str, tuple[int, int]]
    statistics: Mapping[str, Statistic]
    replicates: int
    found: Mapping[Key, Score]
    starts_at_risk: bool = False

    def __getitem__(self, key: Key) -> Score:
        return self.found[key]

    def _of(self, period: str | None) -> Iterator[tuple[str, Score]]:
        return ((name, self[period or next(iter(self.periods)), name]) for name in self.statistics)

    def performance(self, period: str | None = None) -> "pd.DataFrame":
        """[variant], procedure, statistic, value and standard_error."""
        import pandas as pd

        found = [(name, score.value, score.standard_error) for name, score in self._of(period)]
        rows = [
            (variant, procedure, name, value[scope, place], error[scope, place])
            for scope, variant in enumerate(self.variants or [""])
            for place, procedure in enumerate(self.procedures)
            for name, value, error in found
        ]
        table = pd.DataFrame(rows, columns=["variant", "procedure", "statistic", *_ESTIMATE])
        return table if self.variants else table.drop(columns="variant")

    def robustness(self, period: str | None = None) -> "pd.DataFrame":
        """procedure, statistic, scope, variant, value and standard_error."""
        import pandas as pd

        if not self.variants:
            raise InputError(
                "These results have no variants. Add [variants.NAME] to the scenario and run it again."
            )
        rows = [
            (procedure, name, *row)
            for name, score in self._of(period)
            for procedure, own in zip(
                self.procedures, self._scopes(name, score.value, score.standard_error), strict=True
            )
            for row in own
        ]
        return pd.DataFrame(rows, columns=["procedure", "statistic", "scope", "variant", *_ESTIMATE])

    def differences(self, period: str | None = None) -> "pd.DataFrame":
        """procedure, baseline, statistic, [scope, variant], value and standard_error."""
        import pandas as pd

        pairs = list(itertools.combinations(range(len(self.procedures)), 2))
        earlier, later = np.array(pairs, int).reshape(-1, 2).T
        rows = [
            (self.procedures[one], self.procedures[other], name, *row)
            for name, score in self._of(period)
            for (other, one), own in zip(
                pairs, self._scopes(name, *score.difference(later, earlier)), strict=True
            )
            for row in own
        ]
        columns = ["procedure", "baseline", "statistic", "scope", "variant", *_ESTIMATE]
        table = pd.DataFrame(rows, columns=columns)
        return table if self.variants else table.drop(columns=["scope", "variant"])

    def _scopes(
        self, name: str, values: Array, errors: Array
    ) -> Iterator[list[tuple[str, str, float, float]]]:
        """The rows of each column of some (scope, column) estimates."""
        names, places = list(self.variants), worst(values[:-1], self.statistics[name].better).tolist()
        for value, error, place in zip(values.T.tolist(), errors.T.tolist(), places, strict=True):
            if not names:
                yield [("", "", value[0], error[0])]
                continue
            yield [
                *(("variant", *row) for row in zip(names, value, error, strict=False)),
                ("weighted", "", value[-1], error[-1]),
                ("worst", "" if math.isnan(value[place]) else names[place], value[place], error[place]),
            ]
