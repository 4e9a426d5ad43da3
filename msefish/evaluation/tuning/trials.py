"""Run a procedure with other values in some of its fields, always on the same random numbers."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from msefish.control.procedure import Procedure
from msefish.core.errors import InputError, naming
from msefish.evaluation.estimates import Estimate
from msefish.evaluation.scores import Key, Score, combined, worst
from msefish.evaluation.scoring import WHOLE_RUN, Reducer, periods_of
from msefish.evaluation.statistics import variables_for
from msefish.evaluation.tuning.goal import Figure, Figures, Goal, Term
from msefish.simulation.batches import run_batches
from msefish.simulation.executors import Arrays
from msefish.simulation.loop import Block
from msefish.simulation.outputs import available
from msefish.simulation.plan import Plan
from msefish.simulation.scenario import Scenario
from msefish.simulation.tuning import Tuning
from msefish.simulation.variants import value_at

if TYPE_CHECKING:
    import pandas as pd

Values = tuple[float, ...]


@dataclass(frozen=True)
class TunedField:
    """A field to tune, with its range. `whole` is true for a field that takes only whole numbers."""

    path: str
    low: float
    high: float
    whole: bool = False

    def at(self, position: float) -> float:
        """The value at a share of the range, rounded so that what is written down is what was run."""
        value = self.low + float(position) * (self.high - self.low)
        rounded = (
            round(value) if self.whole else round(value, 4 - math.floor(math.log10(self.high - self.low)))
        )
        return (
            self.low
            if position <= 0
            else self.high
            if position >= 1
            else min(max(rounded, self.low), self.high)
        )

    def position(self, value: float) -> float:
        """A value's share of the range."""
        return (value - self.low) / (self.high - self.low)


def tuned_field(procedure: Procedure, path: str, low: float, high: float) -> TunedField:
    """A field of a procedure, checked at both ends of its range."""
    if "." not in path and path not in Procedure.model_fields and path in type(procedure.rule).model_fields:
        raise InputError(f"'{path}' belongs to the rule. Write 'rule.{path}'.")
    if not isinstance(value_at(procedure, path), int | float | None):
        raise InputError(f"'{path}' is not a single number, so it cannot be tuned.")
    ends = [value_at(procedure.changed({path: end}), path) for end in (low, high)]
    if any(isinstance(end, bool) or not isinstance(end, int | float) for end in ends):
        raise InputError(f"'{path}' does not take a number, so it cannot be tuned.")
    return TunedField(path, ends[0], ends[1], whole=all(isinstance(end, int) for end in ends))


class Trials:
    """The figures of every set of values tried so far. Each set is run once, under every variant."""

    def __init__(
        self,
        scenario: Scenario,
        tuning: Tuning,
        goal: Goal,
        fields: Sequence[TunedField],
        workers: int | None,
        executor: Any,
    ) -> None:
        self.goal, self.fields = goal, fields
        self.found: dict[Values, Figures] = {}
        self.on_trial: Callable[[], object] = lambda: None
        self._tuning, self._workers, self._executor = tuning, workers, executor
        statistics = {term.statistic: term.measure for term in goal.terms}
        years = tuning.years or next(iter(periods_of(scenario).values()))
        self._reducer = Reducer(statistics, {WHOLE_RUN: years})
        first = years[0] - max(each.years_before for each in statistics.values())
        plan = Plan(scenario, variables_for(statistics, available(scenario)), scenario.last_year - first + 1)
        self._weights = np.array([weight for weight, _ in scenario.truths().values()] or [1.0])
        self._blocks: dict[str | None, list[Block]] = {variant: [] for variant in plan.truths}
        for block in plan.blocks():
            if block.procedure == tuning.procedure:
                self._blocks[block.variant].append(block)

    def run(self, candidates: Iterable[Values]) -> list[Figures]:
        """The figures of some sets of values. Those that are new run side by side."""
        wanted = list(candidates)
        new = [values for values in dict.fromkeys(wanted) if values not in self.found]
        under_way: dict[Values, dict[str | None, dict[Key, Estimate]]] = {}
        finished = {}
        for (values, variant), arrays in (
            run_batches(self._batches(new), self._workers, self._executor) if new else ()
        ):
            under_way.setdefault(values, {})[variant] = self._estimates(arrays, variant)
            if len(under_way[values]) == len(self._blocks):
                by_variant = under_way.pop(values)
                finished[values] = {
                    term: self._figure(
                        term,
                        combined(
                            [[by_variant[name][WHOLE_RUN, term.statistic]] for name in self._blocks],
                            self._weights,
                        ),
                    )
                    for term in self.goal.terms
                }
                self.on_trial()
        # Ties go to the earlier trial, so the order must not be that in which workers finish.
        self.found |= {values: finished[values] for values in new}
        return [self.found[values] for values in wanted]

    def best(self) -> Values:
        """The best values so far."""
        return min(self.found, key=lambda values: self.goal.rank(self.found[values]))

    def named(self, values: Values) -> dict[str, float]:
        """Some values by the paths of their fields."""
        return {field.path: value for field, value in zip(self.fields, values, strict=True)}

    def _batches(self, candidates: list[Values]) -> Iterator[tuple[tuple[Values, str | None], list[Block]]]:
        name = str(self._tuning.procedure)
        for values in candidates:
            for variant, blocks in self._blocks.items():
                truth = blocks[0].scenario
                with naming(f"tuning.vary: at {describe(self.named(values))}"):
                    procedure = truth.procedures[name].changed(self.named(values))
                    truth = truth.changed({"procedures": {name: procedure}})
                yield (values, variant), [replace(block, scenario=truth) for block in blocks]

    def _estimates(self, arrays: Arrays, variant: str | None) -> dict[Key, Estimate]:
        blocks = self._blocks[variant]
        return self._reducer.estimates([self._reducer(replace(blocks[0], stop=blocks[-1].stop), arrays)])

    def _figure(self, term: Term, score: Score) -> Figure:
        value, error = score.value[:, 0].tolist(), score.standard_error[:, 0].tolist()
        if self._tuning.worst_case and term.role in ("at_most", "at_least", "target"):
            place = worst(score.value[:-1, 0], term.better)
            return Figure(value[place], error[place], list(self._blocks)[place] or "")
        return Figure(value[-1], error[-1])

    def table(self) -> "pd.DataFrame":
        """A row for each trial: its values, its statistics, whether it keeps the constraints and is on the front."""
        import pandas as pd

        table = pd.DataFrame([self.named(values) for values in self.found], index=range(len(self.found)))
        for term in self.goal.terms:
            if term.statistic not in table:
                table[term.statistic] = [figures[term].value for figures in self.found.values()]
                table[f"{term.statistic}_standard_error"] = [
                    each[term].standard_error for each in self.found.values()
                ]
        table["feasible"] = [self.goal.violation(figures) == 0 for figures in self.found.values()]
        merits = [
            table[term.statistic] * (1 if term.better == "high" else -1) for term in front_terms(self.goal)
        ]
        table["pareto"] = pareto_front(np.transpose(merits))
        return table


def front_terms(goal: Goal) -> list[Term]:
    """The statistics that are traded off: those of the goal, and a second one where the goal has only one."""
    firsts: dict[str, Term] = {}
    for term in goal.terms:
        if term.role != "shown" or len(firsts) < 2:
            firsts.setdefault(term.statistic, term)
    return list(firsts.values())


def pareto_front(merits: Any) -> list[bool]:
    """Which rows of (trial, statistic) merits no other row matches in all and beats in one. Higher is better."""
    return [
        bool(np.isfinite(row).all() and not ((merits >= row).all(axis=1) & (merits > row).any(axis=1)).any())
        for row in merits
    ]


def describe(values: Mapping[str, float]) -> str:
    """Some fields with their values, for a sentence."""
    return ", ".join(
        f"{path} = {value:,.5g}" if value < 1e5 else f"{path} = {value:,.0f}"
        for path, value in values.items()
    )
