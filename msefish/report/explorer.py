"""The data of the report's explorer. Every statistic is worked out here; the page only picks, weighs and draws."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from msefish.core.advice import Limit
from msefish.core.fields import Array
from msefish.core.statistic import SHARE, Statistic
from msefish.core.text import to_its_error
from msefish.evaluation.answer import ERRORS
from msefish.evaluation.sample_size import replicates_needed
from msefish.evaluation.scores import Score, Scores, worst
from msefish.evaluation.series import Series, with_unit
from msefish.evaluation.statistics import STATISTICS

# With the charting library, this keeps a report under 8 MB.
MOST_DATA_BYTES = 2_400_000
_MANY = 30
_MOST_PAIRS = 120_000
_FIRST_SHOWN = (
    *("prob3", "mean_catch", "catch_variation", "median_final_ssb"),
    *("mean_ssb_ratio", "mean_f", "ssb_over_bmsy", "prob_green"),
)
_MAIN_SERIES = ("ssb", "catch", "f", "ssb_over_bmsy", "f_over_fmsy", "risk", "recruitment")
_LIMITS = {
    "RULE": "The rule itself",
    "CHANGE_LIMIT": "The limit on change",
    "FLOOR": "The floor",
    "CEILING": "The ceiling",
    "AVAILABLE_BIOMASS": "Too few fish to take it",
    "INITIAL": "The initial advice",
    "NO_DATA": "Carried over: no data",
    "INTERVAL": "Carried over: no decision due",
    "UNUSABLE_SIGNAL": "An unusable signal",
    "ALARM": "An alarm",
    "CLOSURE": "A closure",
    "RECOVERY": "The recovery rule",
}


def limit_words(limit: Limit) -> str:
    """What set the catch, as a legend names it."""
    return _LIMITS.get(limit.name, limit.name.replace("_", " ").capitalize())


@dataclass(frozen=True)
class Candidate:
    """A row of the table: a procedure, or one cell of a tuning grid with its `settings`."""

    name: str
    label: str
    description: str = ""
    yardstick: bool = False
    settings: Sequence[float] = ()


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Some statistics of some procedures. `value` and `error` hold arrays of (period, scope, procedure).

    The scopes are the variants and last their weighted mean; without variants there is one. `pair_errors` are
    those of the differences in the ranking statistic, (period, scope, pair), in the order of `np.tril_indices`.
    """

    variants: Mapping[str, float]
    periods: Mapping[str, tuple[int, int]]
    statistics: Mapping[str, Statistic]
    replicates: int
    value: Mapping[str, Array]
    error: Mapping[str, Array]
    pair_errors: Array | None = None

    @classmethod
    def of(cls, scores: Scores, paired: str = "mean_catch") -> "Estimates":
        """Those of a run."""
        scopes = len(scores.variants) + 1

        def stacked(name: str, part: Callable[[Score], Array]) -> Array:
            return np.array([part(scores[period, name])[:scopes] for period in scores.periods])

        later, earlier = np.tril_indices(len(scores.procedures), -1)
        has_pairs = paired in scores.statistics and len(later) * len(scores.periods) * scopes < _MOST_PAIRS
        return cls(
            variants=scores.variants,
            periods=scores.periods,
            statistics=scores.statistics,
            replicates=scores.replicates,
            value={name: stacked(name, lambda score: score.value) for name in scores.statistics},
            error={name: stacked(name, lambda score: score.standard_error) for name in scores.statistics},
            pair_errors=stacked(paired, lambda score: score.difference(later, earlier)[1])
            if has_pairs
            else None,
        )


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """How the page judges and ranks when it opens.

    Attributes:
        period: The name of the period.
        risk: The acceptable prob3, which the reader can move. None if risk is not judged.
        blim: What the limit on SSB is called.
        bounds: Further limits, each a statistic, "most" or "least", and a value.
        in_every_variant: Whether limits must hold in each variant, or else in their weighted mean.
        margin: The standard errors to spare on each limit that it takes to be ranked.
        statistic: What ranks those, with `better` as "high" or "low".
        targets: Or values of some statistics, to which the nearest ranks first.
    """

    period: str
    risk: float | None
    blim: str
    bounds: Sequence[tuple[str, str, float]] = ()
    in_every_variant: bool = True
    margin: float = ERRORS
    statistic: str = "mean_catch"
    better: str = "high"
    targets: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Explorer:
    """What the explorer shows.

    Attributes:
        fields: The names of the candidates' `settings`, if they are the cells of a grid.
        years: Those of `series`. Management starts in `first_managed_year`.
        past_catch: Reported catches, of which those before these years are shown.
        limit_shares: From `series.limit_shares`.
    """

    candidates: Sequence[Candidate]
    estimates: Estimates
    criteria: Criteria
    fields: Sequence[str] = ()
    years: Sequence[int] = ()
    first_managed_year: int = 0
    series: Mapping[str, Series] = field(default_factory=dict)
    past_catch: Mapping[int, float] = field(default_factory=dict)
    limit_shares: Array | None = None

    def _known(self) -> list[str]:
        return [name for name, values in self.estimates.value.items() if not np.isnan(values).all()]

    def _shown(self) -> list[str]:
        """The statistics that the table opens with: the goal's, the main ones unless all 0, and the user's own."""
        known, criteria = self._known(), self.criteria
        own = [name for name in known if self.fields or name.partition(":")[0] not in STATISTICS]
        goal = ["prob3", criteria.statistic, *criteria.targets, *(name for name, _, _ in criteria.bounds)]
        main = [name for name in _FIRST_SHOWN if name in known and np.nanmax(self.estimates.value[name]) > 0]
        return [name for name in dict.fromkeys([*goal, *main, *own]) if name in known] or known[:6]

    def main_table(self) -> dict[str, Any]:
        """The table for a reader without scripts: over the opening period, weighted over any variants."""
        estimates, columns = self.estimates, []
        period = list(estimates.periods).index(self.criteria.period)
        for name in self._shown():
            statistic, value, error = (
                estimates.statistics[name],
                estimates.value[name][period],
                estimates.error[name][period],
            )
            columns.append([title(statistic), *as_text(statistic, value[-1], error[-1])])
            if name == "prob3" and estimates.variants:
                place = worst(value[:-1], "low"), range(len(self.candidates))
                columns.append(
                    ["The same in the worst variant", *as_text(statistic, value[place], error[place])]
                )
        headings, *rows = zip(["Procedure", *(each.label for each in self.candidates)], *columns, strict=True)
        first, last = estimates.periods[self.criteria.period]
        scope = ", as the weighted mean over the variants" * bool(estimates.variants)
        return {"caption": f"Performance in {first}–{last}{scope}.", "headings": headings, "rows": rows}

    def json(self) -> str:
        """All its data, as text that is safe inside a script element."""
        estimates, shown = self.estimates, self._shown()
        data: dict[str, Any] = {
            "replicates": estimates.replicates,
            "procedures": [vars(each) for each in self.candidates],
            "variants": [{"name": name, "weight": weight} for name, weight in estimates.variants.items()],
            "periods": [{"name": name, "first": a, "last": b} for name, (a, b) in estimates.periods.items()],
            "period": list(estimates.periods).index(self.criteria.period),
            "goal": self._goal(),
            "fields": list(self.fields),
            "shown": shown,
            "limits": self._limits(),
            "years": list(self.years),
            "firstManagedYear": self.first_managed_year,
            "pastCatch": sorted(each for each in self.past_catch.items() if each[0] not in self.years),
        }
        # In a very large study, what the page opens with comes first, and the rest is left to the CSV files.
        room, held = MOST_DATA_BYTES - _size(data), {}
        for name in dict.fromkeys([*shown, *self._known()]):
            if name in shown or room > MOST_DATA_BYTES / 2:
                held[name] = self._statistic(name)
                room -= _size(held[name])
        series, whole = self._series(room)
        data["statistics"] = [held[name] for name in estimates.statistics if name in held]
        data |= {"series": series, "leftOut": not whole or len(held) < len(self._known())}
        return _text(data).replace("<", "\\u003c")

    def _goal(self) -> dict[str, Any]:
        estimates, criteria = self.estimates, self.criteria
        random = any(
            (each > 1e-9 * np.abs(estimates.value[name])).any() for name, each in estimates.error.items()
        )
        risks = (step / 10_000 for step in range(1, 5001))
        provable = next((risk for risk in risks if replicates_needed(risk) <= estimates.replicates), 1.0)
        return {
            "risk": criteria.risk,
            "lowestProvableRisk": provable if random else 0.0,
            "blim": criteria.blim,
            "bounds": [
                {"statistic": each, "side": side, "value": value} for each, side, value in criteria.bounds
            ],
            "inEveryVariant": criteria.in_every_variant,
            "margin": criteria.margin,
            "errors": ERRORS,
            "statistic": criteria.statistic,
            "better": criteria.better,
            "targets": list(criteria.targets.items()),
            "pairErrors": None if estimates.pair_errors is None else _numbers(estimates.pair_errors, 3),
        }

    def _statistic(self, name: str) -> dict[str, Any]:
        statistic = self.estimates.statistics[name]
        return {
            "name": name,
            "heading": title(statistic),
            "description": statistic.description,
            "unit": statistic.unit,
            "better": statistic.better,
            "value": _numbers(self.estimates.value[name], 8),
            "error": _numbers(self.estimates.error[name], 4),
        }

    def _limits(self) -> list[dict[str, Any]]:
        if (shares := self.limit_shares) is None:
            return []
        return [
            {"name": limit.name.lower(), "heading": limit_words(limit), "code": int(limit)}
            | {"value": _numbers(shares[..., limit].transpose(2, 0, 1), 6)}
            for limit in Limit
            if shares[..., limit].any()
        ]

    def _series(self, room: int) -> tuple[list[dict[str, Any]], bool]:
        """The series that fit, and whether that is all."""
        order = [*_MAIN_SERIES, *self.series]
        names = [name for name in dict.fromkeys(order) if name in self.series and self.series[name].varies]
        wanted = [(variant, name) for name in names for variant in range(len(self.series[name].bands))]
        found: dict[str, dict[str, Any]] = {}
        for variant, name in sorted(wanted, key=lambda pair: _priority(*pair)):
            series = self.series[name]
            singles = series.replicates
            if (
                singles is not None
                and len(self.candidates) > _MANY
                and (variant or name not in _MAIN_SERIES[:3])
            ):
                singles = singles[:, :, :0]
            arrays = {"bands": series.bands, "replicates": singles, "byPeriod": series.by_period}
            digits = 4 if len(self.candidates) > _MANY else 5
            part = {
                key: None if each is None else _numbers(each[variant], digits) for key, each in arrays.items()
            }
            if (room := room - _size(part)) < 0:
                break
            entry = {"name": name, "heading": series.title, "unit": series.unit}
            levels = [{"name": level, "value": _numbers(each, 6)} for level, each in series.levels.items()]
            found.setdefault(name, entry | {"levels": levels, "variants": []})["variants"].append(part)
        return list(found.values()), room >= 0


def _priority(variant: int, name: str) -> tuple[int, int]:
    """Sorts first what the page opens with, then SSB and catch in the other variants, and then the rest."""
    opening = name in _MAIN_SERIES[: 2 if variant else 5]
    return (0 if opening else 1 if name in _MAIN_SERIES or not variant else 2), variant


def title(statistic: Statistic) -> str:
    """A statistic's heading with its unit."""
    return with_unit(statistic.heading, statistic.unit)


def as_text(statistic: Statistic, values: Array, errors: Array) -> list[str]:
    """Estimates as people read them."""
    return [to_its_error(*pair, share=statistic.unit == SHARE) for pair in zip(values, errors, strict=True)]


def _numbers(values: Array, digits: int) -> Any:
    """Nested lists of numbers that are short as text, with None for what is not finite."""
    known = np.isfinite(values)
    finite = np.where(known, values, 0.0)
    places = digits - 1 - np.floor(np.log10(np.maximum(np.abs(finite), 1e-14)))
    scale = 10.0 ** np.abs(places)
    with np.errstate(over="ignore"):
        rounded = np.where(places > 0, np.rint(finite * scale) / scale, np.rint(finite / scale) * scale)
    cells, whole = rounded.astype(object), (rounded % 1 == 0) & (np.abs(rounded) < 1e15)
    cells[whole] = rounded[whole].astype(np.int64)
    cells[~known] = None
    return cells.tolist()


def _text(data: Any) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


def _size(data: Any) -> int:
    return len(_text(data))
