"""Run a procedure with other values in some of its fields, always on the same random numbers."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msefish.core.errors import naming
from msefish.core.fields import Array
from msefish.evaluation.answer import standing
from msefish.evaluation.estimates import Estimate
from msefish.evaluation.scores import Key, combined, worst
from msefish.evaluation.scoring import Reducer, group_size
from msefish.evaluation.series import MOST_SUMMARISED
from msefish.evaluation.statistics import variables_for
from msefish.evaluation.tuning.fields import TunedField, Values, describe
from msefish.evaluation.tuning.goal import Figure, Figures, Goal, Term
from msefish.evaluation.tuning.trajectories import MOST_CASES, PREFIX, WithTrajectories, variables_to_keep
from msefish.io.store import Store
from msefish.simulation.batches import run_batches
from msefish.simulation.block import Block
from msefish.simulation.executors import Arrays
from msefish.simulation.outputs import available
from msefish.simulation.plan import Plan
from msefish.simulation.runner import with_size
from msefish.simulation.scenario import Scenario
from msefish.simulation.tuning import Tuning

# Up to here each replicate is tallied on its own, which keeps standard errors exact.
_MOST_UNGROUPED = 20_000
_PAIRED_GROUPS = 100
# Trajectories come from the first block, so blocks that would be smaller may then grow to this.
_TRACED_BLOCK = 200
Tallies = dict[str | None, list[Arrays]]


@dataclass(frozen=True)
class Trial:
    """What is kept of the runs of one set of values.

    Attributes:
        value: (period, statistic, scope), where the scopes are the variants and last their weighted mean.
        standard_error: The same.
        influence: That of groups of replicates on the goal's first statistic, to compare trials in pairs.
        replicates: How many its constraints rest on.
    """

    value: Array
    standard_error: Array
    influence: Array
    replicates: int


class Trials:
    """The figures of every set of values tried so far. Each set is run once, under every variant.

    Workers reduce their own blocks, and a finished trial goes into `store`, if there is one.
    For a grid whose `cells` a report has room for, `trajectories` holds those of each set of values, by variant.
    """

    def __init__(
        self,
        scenario: Scenario,
        tuning: Tuning,
        goal: Goal,
        fields: Sequence[TunedField],
        workers: int | None,
        executor: Any,
        store: Store | None = None,
        cells: int = 0,
    ) -> None:
        self.goal, self.fields, self.tuning = goal, fields, tuning
        self.found: dict[Values, Figures] = {}
        self.kept: dict[Values, Trial] = {}
        self.trajectories: dict[Values, list[Arrays]] = {}
        self.on_trial: Callable[[], object] = lambda: None
        self._workers, self._executor, self._store = workers, executor, store
        self._replicates, self._most = (
            scenario.replicates,
            max(tuning.max_replicates or 0, scenario.replicates),
        )
        self.periods = dict(goal.periods if tuning.method == "grid" else list(goal.periods.items())[:1])
        statistics = {term.statistic: term.measure for term in goal.terms}
        self.statistics = list(statistics)
        group = 1 if scenario.replicates <= _MOST_UNGROUPED else group_size(scenario.replicates)
        self._reducer = Reducer(statistics, self.periods, group)
        self.variants = {name: weight for name, (weight, _) in scenario.truths().items()}
        self._weights = np.array(list(self.variants.values()) or [1.0])
        self._traces = 0 < cells * len(self._weights) <= MOST_CASES

        first = min(span[0] for span in self.periods.values()) - max(
            each.years_before for each in statistics.values()
        )
        keep = variables_for(statistics, offered := available(scenario))
        if self._traces:
            keep, first = keep + variables_to_keep(offered), scenario.first_year
        plan = Plan(with_size(scenario, self._most, None), keep, scenario.last_year - first + 1)
        self._first_blocks: dict[str | None, Block] = {}
        for block in plan.blocks():
            if block.procedure == tuning.procedure and block.start == 0:
                self._first_blocks[block.variant] = replace(block, reduce=self._reducer, shared_surveys=())
        procedure = scenario.procedures[str(tuning.procedure)].to_table()
        self._label = f"{scenario.seed} {self._replicates} {self.statistics} {procedure}"

    def run(self, candidates: Iterable[Values]) -> list[Figures]:
        """The figures of some sets of values. Those that are new run side by side."""
        wanted = list(candidates)
        new = [values for values in dict.fromkeys(wanted) if values not in self.found]
        finished = {values: trial for values in new if (trial := self._stored(values))}
        waiting: dict[Values, Tallies] = {values: {} for values in new if values not in finished}
        start, stop = 0, self._replicates
        while waiting:
            for values in self._extend(waiting, start, stop):
                trial = finished[values] = self._trial(waiting[values], stop, finished.get(values))
                if stop == self._most or self.standing(self._figures(trial)) != "undecided":
                    del waiting[values]
                    self._finish(values, trial)
            start, stop = stop, min(2 * stop, self._most)
        # Ties go to the earlier trial, so the order must not be that in which workers finish.
        for values in new:
            self.kept[values], self.found[values] = finished[values], self._figures(finished[values])
        return [self.found[values] for values in wanted]

    def best(self) -> Values:
        """The best values so far."""
        return min(self.found, key=lambda values: self.goal.rank(self.found[values]))

    def named(self, values: Values) -> dict[str, float]:
        """Some values by the paths of their fields."""
        return {field.path: value for field, value in zip(self.fields, values, strict=True)}

    def standing(self, figures: Figures) -> str:
        """Whether some figures pass every constraint, fail one, or leave one undecided within its error."""
        words = {
            str(standing(np.array(term.excess(figures[term])), np.array(figures[term].error), 0.0))
            for term in self.goal.constraints
        }
        return next((word for word in ("fails", "undecided") if word in words), "passes")

    def gap(self, one: Values, other: Values) -> Figure:
        """The paired difference between two trials in the goal's first statistic."""
        term, influence = self.goal.terms[0], self.kept[one].influence - self.kept[other].influence
        error = influence.std(ddof=1) / math.sqrt(len(influence)) if len(influence) > 1 else math.nan
        return Figure(self.found[one][term].value - self.found[other][term].value, float(error))

    def figure(self, trial: Trial, term: Term, period: int = 0, scope: int | None = None) -> Figure:
        """A term's figure in one variant or, by default, over the variants in the way that the goal counts it."""
        place = period, self.statistics.index(term.statistic)
        value, error, variant = trial.value[place], trial.standard_error[place], ""
        if scope is None and self.tuning.worst_case and term.role in ("at_most", "at_least", "target"):
            scope = int(worst(value[:-1], term.better))
            variant = list(self.variants)[scope]
        scope = -1 if scope is None else scope
        return Figure(float(value[scope]), float(error[scope]), variant)

    def _figures(self, trial: Trial) -> Figures:
        return {term: self.figure(trial, term) for term in self.goal.terms}

    def _stored(self, values: Values) -> Trial | None:
        arrays = self._store and self._store.get(f"{self._label} {values}")
        if not arrays:
            return None
        if self._traces:
            self.trajectories[values] = [_taken(arrays, f"{place} ") for place in range(len(self._weights))]
        return Trial(**arrays | {"replicates": int(arrays["replicates"])})  # type: ignore[arg-type]

    def _finish(self, values: Values, trial: Trial) -> None:
        if self._store is not None:
            by_variant = enumerate(self.trajectories.get(values, ()))
            traced = {f"{place} {key}": each for place, own in by_variant for key, each in own.items()}
            self._store.save(f"{self._label} {values}", vars(trial) | traced)
        self.on_trial()

    def _extend(self, tallies: Mapping[Values, Tallies], start: int, stop: int) -> Iterator[Values]:
        """Add some replicates to the tallies of each set of values, and yield it once all its variants have them."""
        left = dict.fromkeys(tallies, len(self._first_blocks))
        batches = (
            ((values, variant), self._blocks(block, values, start, stop))
            for values in list(tallies)
            for variant, block in self._first_blocks.items()
        )
        for (values, variant), parts in run_batches(batches, self._workers, self._executor):
            if self._traces and not start:
                parts[0] = rest = dict(parts[0])
                own = self.trajectories.setdefault(values, [{}] * len(self._weights))
                own[list(self._first_blocks).index(variant)] = _taken(rest, f"{PREFIX} ")
            tallies[values].setdefault(variant, []).extend(parts)
            left[values] -= 1
            if not left[values]:
                yield values

    def _blocks(self, first: Block, values: Values, start: int, stop: int) -> list[Block]:
        with naming(f"tuning.vary: at {describe(self.named(values))}"):
            procedure = first.scenario.procedures[first.procedure].changed(self.named(values))
            truth = first.scenario.changed({"procedures": {first.procedure: procedure}})
        edges = self._edges(first, start, stop)
        blocks = [replace(first, scenario=truth, start=a, stop=b) for a, b in itertools.pairwise(edges)]
        if self._traces and not start:
            blocks[0] = replace(blocks[0], reduce=WithTrajectories(self._reducer))
        return blocks

    def _edges(self, first: Block, start: int, stop: int) -> list[int]:
        # The plan's other blocks may be longer than its first by their rounding.
        size = max(first.stop + 8, _TRACED_BLOCK * self._traces)
        return np.linspace(start, stop, math.ceil((stop - start) / size) + 1).astype(int).tolist()

    @property
    def traced_replicates(self) -> int:
        """How many replicates the trajectories rest on, in the variant that has the fewest."""
        firsts = (self._edges(block, 0, self._replicates)[1] for block in self._first_blocks.values())
        return min(MOST_SUMMARISED, *firsts)

    def _trial(self, tallies: Tallies, replicates: int, earlier: Trial | None) -> Trial:
        estimates = [self._reducer.estimates(tallies[variant]) for variant in self._first_blocks]
        scores = [combined([[each[key]] for each in estimates], self._weights) for key in self._reducer.keys]
        shape = len(self.periods), len(self.statistics), -1
        value = np.reshape([each.value for each in scores], shape)
        error = np.reshape([each.standard_error for each in scores], shape)
        if earlier is None:
            return Trial(value, error, self._influence(estimates), replicates)
        # All else stays on the replicates that every trial shares, so that trials can still be compared in pairs.
        limited = {term.statistic for term in self.goal.constraints}
        renewed = np.array([name in limited for name in self.statistics])[:, None]
        value, error = (
            np.where(renewed, value, earlier.value),
            np.where(renewed, error, earlier.standard_error),
        )
        return Trial(value, error, earlier.influence, replicates)

    def _influence(self, estimates: list[dict[Key, Estimate]]) -> Array:
        key = self._reducer.keys[0]
        whole = np.sum(
            [
                each[key].influence * weight
                for each, weight in zip(estimates, self._weights, strict=True)
                if weight
            ],
            axis=0,
        )
        groups = min(len(whole), _PAIRED_GROUPS)
        return np.bincount(np.arange(len(whole)) % groups, whole) * groups / len(whole)


def _taken(arrays: dict[str, Array], prefix: str) -> dict[str, Array]:
    """Remove the arrays whose keys start in some way, and give them without that start."""
    return {key.removeprefix(prefix): arrays.pop(key) for key in list(arrays) if key.startswith(prefix)}
