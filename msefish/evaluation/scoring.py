"""Work out statistics, from whole results or from blocks of replicates that workers have reduced."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from msefish.core.component import is_built_in
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.statistic import Statistic
from msefish.evaluation.estimates import Estimate
from msefish.evaluation.measures import is_yearly
from msefish.evaluation.scores import Key, Scores, combined
from msefish.evaluation.statistics import for_results
from msefish.evaluation.tallies import Tally, estimate, merged, packed, tally, unpacked
from msefish.simulation.block import Block
from msefish.simulation.executors import usable_cores
from msefish.simulation.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr

WHOLE_RUN = "all"
Periods = Mapping[str, tuple[int, int]]
_USUAL_PERIODS = {"short": (0, 4), "medium": (5, 9), "long": (10, 10_000)}
# The influences of single replicates are kept while there are at most this many. Beyond, groups take their place.
_MOST_INFLUENCES = 30_000_000
_GROUPS = 500
_MOST_THREADS = 4
_VALUES_AT_A_TIME = 1_000_000


def periods_of(scenario: Scenario) -> dict[str, tuple[int, int]]:
    """All managed years, then the scenario's periods or, without any, years 1-5, 6-10 and from 11 on."""
    first, last = scenario.first_managed_year, scenario.last_year
    usual = {name: (first + a, min(first + b, last)) for name, (a, b) in _USUAL_PERIODS.items()}
    usual = {name: span for name, span in usual.items() if span[0] <= last and span != (first, last)}
    given = scenario.periods_in_run() if scenario.periods else usual
    whole = WHOLE_RUN
    while given.get(whole, (first, last)) != (first, last):
        whole += " years"
    return {whole: (first, last)} | given


def period_in(results: "xr.Dataset", years: tuple[int, int] | None) -> tuple[int, int]:
    """A period that is checked to lie within the results. By default, all their managed years."""
    if picked := [name for name in ("replicate", "year") if name not in results.dims]:
        raise InputError(
            f"Statistics need the dimension '{picked[0]}'. Pick with a list: .sel({picked[0]}=[...])."
        )
    start, end = results.variables["year"].to_numpy()[[0, -1]].tolist()
    managed = int(results.attrs.get("first_managed_year", start))
    first, last = years or (managed if start < managed <= end else start, end)
    if not start <= first <= last <= end:
        raise InputError(f"years: {first} to {last} must lie within the results, {start} to {end}.")
    return first, last


@dataclass(frozen=True)
class Reducer:
    """Reduces the replicates of one procedure and variant to tallies, and merges those into estimates.

    It is what a `Block` takes as `reduce`. `group` is the number of replicates that share a row of a tally.
    `limits` names those that some variant has, so that they count as missing values in any other.
    """

    statistics: Mapping[str, Statistic]
    periods: Periods
    group: int = 1
    limits: tuple[str, ...] = ()

    def __call__(self, block: Block, arrays: Mapping[str, Array]) -> dict[str, Array]:
        """The tallies of a finished block, packed."""
        return packed(dict(self.tallies(block_dataset(block, arrays, self.limits), block.start)))

    @property
    def keys(self) -> list[Key]:
        """The period and statistic of each tally, in order."""
        return [(period, name) for period in self.periods for name in self.statistics]

    def tallies(self, case: "xr.Dataset", start: int = 0) -> Iterator[tuple[int, Tally]]:
        """Each tally of one procedure and variant, whose first replicate is `start`, with its place in `keys`."""
        years, spans = case.variables["year"].to_numpy(), list(self.periods.values())
        widest = min(first for first, _ in spans), max(last for _, last in spans)

        @functools.cache
        def columns(first: int, last: int) -> slice:
            return slice(int(np.searchsorted(years, first)), int(np.searchsorted(years, last, "right")))

        @functools.cache
        def cut(first: int, last: int) -> "xr.Dataset":
            return case.isel(year=columns(first, last))

        def by_period(name: str, statistic: Statistic) -> Iterator[Array]:
            before = statistic.years_before
            if not is_yearly(statistic, case):
                yield from (_values(name, statistic, cut(first - before, last)) for first, last in spans)
                return
            values = _values(name, statistic, cut(widest[0] - before, widest[1]))
            skipped = columns(*widest).stop - values.shape[1]
            for own in itertools.starmap(columns, spans):
                yield values[:, max(own.start - skipped, 0) : max(own.stop - skipped, 0)]

        # Neighbours such as a mean and a median often pool the same values.
        numbered = enumerate(self.statistics.items())
        for _, neighbours in itertools.groupby(numbered, lambda item: _measured(item[1][1])):
            alike = dict(neighbours)
            for period, values in enumerate(by_period(*next(iter(alike.values())))):
                for place, (_, each) in alike.items():
                    yield (
                        period * len(self.statistics) + place,
                        tally(values, each.summary, start, self.group),
                    )

    def estimates(self, blocks: Sequence[Mapping[str, Array]]) -> dict[Key, Estimate]:
        """The estimates from what it made of each block of one procedure and variant, in order."""
        return self._merged([unpacked(each) for each in blocks])

    def estimates_of(self, case: "xr.Dataset") -> dict[Key, Estimate]:
        """The estimates from the whole results of one procedure and variant, which may still be on disk."""
        offered = [str(name) for name in case.data_vars]
        sources = [each.sources(offered) for each in self.statistics.values()]
        read = list(dict.fromkeys(name for names in sources for name in names or ()))
        if None not in sources:
            case = case.drop_vars(set(offered) - set(read))
        if all(is_built_in(type(each)) for each in self.statistics.values()) and None not in sources:
            case = case.drop_indexes(list(case.xindexes))  # they use no labels, and indexes are slow to cut

        def loaded(part: "xr.Dataset") -> "xr.Dataset":
            return part.assign({name: _by_year(part.variables[name]) for name in read if name in offered})

        if self.group == 1:
            return self._estimated(self.tallies(loaded(case)))
        size = self.group * max(1, _VALUES_AT_A_TIME // (self.group * case.sizes["year"]))
        parts = [
            dict(self.tallies(loaded(case.isel(replicate=slice(start, start + size))), start))
            for start in range(0, case.sizes["replicate"], size)
        ]
        return self._merged(parts)

    def _merged(self, parts: Sequence[Mapping[int, Tally]]) -> dict[Key, Estimate]:
        return self._estimated((place, merged([each[place] for each in parts])) for place in parts[0])

    def _estimated(self, tallies: Iterable[tuple[int, Tally]]) -> dict[Key, Estimate]:
        keys = self.keys
        return {
            keys[place]: estimate(rows, self.statistics[keys[place][1]].summary) for place, rows in tallies
        }

    def scores(
        self,
        variants: Mapping[str, float],
        procedures: list[str],
        replicates: int,
        estimates: Callable[[int, int], Mapping[Key, Estimate]],
    ) -> Scores:
        """The scores of a run. `estimates` gives those of a variant and a procedure, by their positions."""
        weights = np.array(list(variants.values()) or [1.0])
        places = list(itertools.product(range(len(weights)), range(len(procedures))))
        with ThreadPoolExecutor(min(usable_cores(), _MOST_THREADS) if self.group > 1 else 1) as pool:
            each = list(pool.map(lambda place: estimates(*place), places))
        cases = [each[row : row + len(procedures)] for row in range(0, len(each), len(procedures))]
        found = {key: combined([[case[key] for case in row] for row in cases], weights) for key in self.keys}
        return Scores(variants, procedures, self.periods, self.statistics, replicates, found)


def group_size(replicates: int) -> int:
    """The replicates to a group that make tallies small, and leave standard errors good to about 3%."""
    return math.ceil(replicates / _GROUPS)


def needs_groups(replicates: int, periods: Periods, statistics: Mapping[str, Statistic]) -> bool:
    """Whether a run has too many replicates, over all its procedures and variants, to keep each one's influence."""
    return replicates * len(periods) * len(statistics) > _MOST_INFLUENCES


def score(results: "xr.Dataset", periods: Periods, statistics: Any = None) -> Scores:
    """The scores of some results over named periods. By default, for every statistic that the results allow."""
    periods = {name: period_in(results, span) for name, span in periods.items()}
    chosen, replicates = for_results(results, statistics), results.sizes["replicate"]
    procedures = [str(name) for name in np.atleast_1d(results["procedure"]).tolist()]
    variants = {}
    if "variant" in results.dims:
        names, weights = (
            results.variables[name].to_numpy().tolist() for name in ("variant", "variant_weight")
        )
        variants = dict(zip(names, weights, strict=True))
    cases = len(procedures) * max(len(variants), 1)
    grouped = needs_groups(replicates * cases, periods, chosen)
    reducer = Reducer(chosen, periods, group_size(replicates) if grouped else 1)

    def estimates(variant: int, procedure: int) -> dict[Key, Estimate]:
        return reducer.estimates_of(results.isel(variant=variant, procedure=procedure, missing_dims="ignore"))

    return reducer.scores(variants, procedures, replicates, estimates)


def block_dataset(block: Block, arrays: Mapping[str, Array], expected: Iterable[str] = ()) -> "xr.Dataset":
    """A block's results as a statistic would find them in those of a whole run."""
    import xarray as xr

    coordinates: dict[str, Any] = {"replicate": range(block.start, block.stop), "year": block.years}
    variables: dict[str, Any] = dict.fromkeys(expected, math.nan)
    for limit in ("blim", "bpa"):
        if (level := getattr(block.scenario.limits, limit)) is not None:
            variables[limit] = ((), level, {"long_name": block.scenario.limits.label(limit)})  # type: ignore[arg-type]
    for name, variable in block.variables.items():
        dimensions = ("replicate", *(["year"] if variable.yearly else []), *variable.dimensions)
        described = {"units": variable.units, "long_name": variable.description}
        variables[name] = (dimensions, np.moveaxis(arrays[name], -1, 0), described)
        coordinates |= {each: list(labels) for each, labels in variable.dimensions.items()}
    labels = {"procedure": block.procedure} | ({"variant": block.variant} if block.variant else {})
    return xr.Dataset(variables, coordinates | labels)


def _by_year(variable: "xr.Variable") -> "xr.Variable":
    """In memory with each year's values together, as the loop leaves them. NumPy is slow along short rows."""
    return variable.copy(deep=False, data=np.asarray(variable.values, order="F"))


def _measured(statistic: Statistic) -> Any:
    """All that decides a built-in statistic's values. A user's may depend on any field, so it shares with none."""
    fields = {name: value for name, value in statistic if name not in ("heading", "description", "summary")}
    return (type(statistic), fields) if is_built_in(type(statistic)) else object()


def _values(name: str, statistic: Statistic, results: "xr.Dataset") -> Array:
    """A statistic's values as (replicate, year or 1), checked since the code may be a user's."""
    count = results.sizes["replicate"]
    try:
        given = statistic.values(results)
        if "replicate" in getattr(given, "dims", ()):
            given = given.transpose("replicate", ...)
        values = np.asarray(given)
    except InputError as error:
        raise InputError(f"The statistic '{name}': {error}") from error
    except Exception as error:
        hint = " If it reads a variable that is not kept by default, keep that." * isinstance(
            error, KeyError | AttributeError
        )
        raise InputError(f"The statistic '{name}' failed: {type(error).__name__}: {error}.{hint}") from error
    by_replicate = "replicate" in getattr(given, "dims", ["replicate"]) and values.shape[:1] == (count,)
    if values.dtype.kind not in "biuf" or values.ndim > 2 or not by_replicate:
        gave = "nothing" if given is None else f"{values.dtype.name} values of shape {values.shape}"
        raise InputError(
            f"The statistic '{name}' gave {gave}. It must give one number for each of the {count} replicates, "
            'as results["catch"].mean("year") does.'
        )
    return values[:, None] if values.ndim == 1 else values
