"""The steps of tuning, from the first trial to the confirmed answer."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from msefish.core.component import value_at
from msefish.core.errors import InputError
from msefish.core.text import number, percent
from msefish.evaluation.sample_size import replicates_needed
from msefish.evaluation.series import Series
from msefish.evaluation.statistics import statistic
from msefish.evaluation.tuning import search, trajectories, ziegler_nichols
from msefish.evaluation.tuning.fields import TunedField, describe
from msefish.evaluation.tuning.floor import unavoidable_risk
from msefish.evaluation.tuning.goal import Figures, Goal, Term
from msefish.evaluation.tuning.tables import grid_table, trials_table
from msefish.evaluation.tuning.trials import Trials
from msefish.evaluation.tuning.verdict import (
    NotTuned,
    Status,
    check_confirmed,
    doubts,
    figures_text,
    judge,
    missed,
)
from msefish.io.store import Store
from msefish.simulation.scenario import Scenario
from msefish.simulation.tuning import Tuning

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class TuningResult:
    """The result of `tune`. Without an answer, `values` is empty and `scenario` is None.

    Attributes:
        status: "tuned", or why not: "not_met", "on_bound", "flat" or "not_confirmed".
        message: The answer, or the reason and what to do, in words.
        settings: What was asked, with the procedure named.
        trials: A row for each set of values tried: its statistics with their standard errors, whether it keeps
            the constraints (feasible), and whether it is on the Pareto front (pareto).
        confirmation: statistic, role, limit, value, standard_error and variant on fresh random numbers, then the
            search's own search_value and search_standard_error.
        values: The tuned values, by their paths within the procedure.
        scenario: The scenario with them filled in.
        confirmation_seed: The seed of the fresh random numbers.
        grid: For a grid, a row for each period, variant and cell: its statistics; `limits`, which is "passes",
            "undecided" or "fails"; whether it is the `best` that keeps them; and the `replicates` behind the
            constraints. The variant "" is all of them, as the goal counts them.
    """

    status: Status
    message: str
    settings: Tuning
    trials: "pd.DataFrame"
    confirmation: "pd.DataFrame"
    values: dict[str, float] = field(default_factory=dict)
    scenario: Scenario | None = None
    confirmation_seed: int | None = None
    grid: "pd.DataFrame | None" = None
    _goal: Goal = field(kw_only=True)
    _series: Mapping[str, Series] = field(kw_only=True, default_factory=dict)
    _traced_replicates: int = field(kw_only=True, default=0)

    def __repr__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Job:
    """One piece of tuning. `tuning` has its procedure named."""

    scenario: Scenario
    tuning: Tuning
    goal: Goal
    workers: int | None
    executor: Any
    store: Store | None = None

    def check_replicates(self) -> None:
        """Refuse a risk that so few replicates cannot show, unless nothing in the scenario is random."""
        risks = [term for term in self.goal.terms if term.measure.probability and 0 < term.limit < 1]
        hardest = max(risks, key=lambda term: replicates_needed(term.limit), default=None)
        if hardest is None or self.scenario.replicates >= (needed := replicates_needed(hardest.limit)):
            return
        spread = Term("mean_ssb", "shown", measure=statistic("mean_ssb"))
        probe = replace(self, goal=replace(self.goal, terms=(spread,)))._trials(
            self.scenario.changed({"replicates": 4})
        )
        figure = probe.run([()])[0][spread]
        if figure.error > 1e-12 * figure.value:
            raise InputError(
                f"replicates: there are too few ({self.scenario.replicates}) for a risk of {percent(hardest.limit)} "
                f"in {hardest.statistic}. Use at least {needed:,}, and {max(1000, 10 * needed):,} or more for advice."
            )

    def optimise(self, fields: list[TunedField]) -> TuningResult:
        """Tune some fields by search or on a grid."""
        cells = search.grid(fields, self.tuning.grid_points) if self.tuning.method == "grid" else []
        trials, name = self._trials(self.scenario, fields, len(cells)), str(self.tuning.procedure)
        with tqdm(total=len(cells) or None, unit=" trials", delay=2, leave=False, disable=None) as bar:
            trials.on_trial = bar.update
            if cells:
                trials.run(cells)
            else:
                search.search(
                    trials, [value_at(self.scenario.procedures[name], field.path) for field in fields]
                )
        try:
            best = judge(trials)
        except NotTuned as failure:
            result = self._result(failure.status, self._explained(failure), trials_table(trials))
        else:
            values = trials.named(best)
            verb = "keep" if self.goal.having("target") else "get"
            lead = f"To {verb} {self.goal}, set {describe(values)} in '{name}'."
            lead += f" That is the best cell of the grid.{doubts(trials, best)}" if cells else ""
            result = self._confirmed(lead, values, values, trials.found[best], trials_table(trials))
        if trials.trajectories:
            series = trajectories.joined([trials.trajectories[values] for values in trials.kept])
            result = replace(result, _series=series, _traced_replicates=trials.traced_replicates)
        return replace(result, grid=grid_table(trials)) if cells else result

    def ziegler_nichols(self) -> TuningResult:
        """Set the gains of the procedure's PID rule from its ultimate gain and period."""
        import pandas as pd

        procedure = self.scenario.procedures[str(self.tuning.procedure)]
        path, pid = ziegler_nichols.find_pid(procedure)
        try:
            gain, period = ziegler_nichols.ultimate_gain(self.scenario, procedure)
        except NotTuned as failure:
            return self._result(failure.status, str(failure), pd.DataFrame())
        tuned = ziegler_nichols.with_settings(pid, gain, period)
        values = {f"{path}.{name}": getattr(tuned, name) for name in ("kp", "ki", "kd")}
        trials = self._trials(self.scenario.changed(self._in_scenario({path: tuned})))
        (figures,) = trials.run([()])
        table = pd.concat([pd.DataFrame([values]), trials_table(trials)], axis=1)
        lead = (
            f"'{self.tuning.procedure}' oscillates at a gain of {number(gain)}, with a period of {number(period)} "
            f"decisions, so the Ziegler-Nichols settings are {describe(values)}."
        )
        if failing := missed(self.goal, figures):
            gives = figures_text(failing, figures)
            message = f"The goal, to keep {self.goal.needs}, is not met. {lead} They give {gives}."
            return self._result("not_met", message, table)
        return self._confirmed(lead, values, {path: tuned}, figures, table)

    def _explained(self, failure: NotTuned) -> str:
        """Wider ranges cannot help a stock that passes the risk even unfished, so there the advice differs."""
        cause = failure.finding and unavoidable_risk(
            self.scenario, self.tuning, self.goal, self.workers, self.executor
        )
        return f"{failure.finding} {cause}" if cause else str(failure)

    def _trials(self, scenario: Scenario, fields: list[TunedField] | None = None, cells: int = 0) -> Trials:
        """Without fields, the one trial is the procedure as it stands."""
        return Trials(
            scenario, self.tuning, self.goal, fields or [], self.workers, self.executor, self.store, cells
        )

    def _in_scenario(self, changes: dict[str, Any]) -> dict[str, Any]:
        return {f"procedures.{self.tuning.procedure}.{path}": value for path, value in changes.items()}

    def _result(self, status: Status, message: str, trials: "pd.DataFrame") -> TuningResult:
        return TuningResult(status, message, self.tuning, trials, _confirmation({}, {}), _goal=self.goal)

    def _confirmed(
        self,
        lead: str,
        values: dict[str, float],
        changes: dict[str, Any],
        searched: Figures,
        trials: "pd.DataFrame",
    ) -> TuningResult:
        changes, seed = self._in_scenario(changes), (self.scenario.seed + 1) % 2**63
        tuned = self.scenario.changed(changes)
        (fresh,) = self._trials(tuned.changed({"seed": seed})).run([()])
        table = _confirmation(searched, fresh)
        try:
            near = check_confirmed(self.goal, searched, fresh, describe(values))
        except NotTuned as failure:
            return replace(
                self._result(failure.status, str(failure), trials), confirmation=table, confirmation_seed=seed
            )
        shown = self.goal.aims + self.goal.constraints if self.goal.aims else list(self.goal.terms)
        message = f"{lead} Fresh random numbers give {figures_text(shown, fresh)}."
        if self.goal.constraints and len(self.scenario.truths()) > 1 and not self.tuning.worst_case:
            message += " Those are means over the variants; --worst-case holds the limits in each."
        if near:
            message += f" That fails to keep {' and '.join(map(str, near))}, but within Monte Carlo error."
            message += " A wider margin would hold it more firmly."
        result = replace(self._result("tuned", message, trials), confirmation=table, confirmation_seed=seed)
        return replace(result, values=values, scenario=tuned)


def _confirmation(searched: Figures, fresh: Figures) -> "pd.DataFrame":
    import pandas as pd

    rows = [
        (
            term.statistic,
            term.role,
            term.limit,
            *astuple(figure),
            searched[term].value,
            searched[term].standard_error,
        )
        for term, figure in fresh.items()
    ]
    columns = ["statistic", "role", "limit", "value", "standard_error", "variant"]
    return pd.DataFrame(rows, columns=[*columns, "search_value", "search_standard_error"])
