"""Run a procedure's manager over real data, from its first decision to the one that is due."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from msefish.assessment.estimate import StockSignal
from msefish.control.base import signals_needed
from msefish.control.decision import Decision
from msefish.control.manager import Archive, Manager
from msefish.control.procedure import Procedure
from msefish.control.rules.hockey_stick import IcesHockeyStick, ManagementPlan
from msefish.core.advice import Control, Limit
from msefish.core.errors import InputError, naming, silenced, warn
from msefish.core.observations import Observations, Series, SurveyData
from msefish.core.text import counted, number
from msefish.evaluation.advice.circumstances import COLUMNS, against_own_past, expected, finding
from msefish.evaluation.advice.files import RealData, read_real_data
from msefish.evaluation.advice.inputs import (
    archive_of,
    latest_year,
    named_procedure,
    starting_year,
    survey_data,
)
from msefish.evaluation.advice.management import Management, stand_in_biology
from msefish.io.sources import Source
from msefish.simulation.scenario import Scenario


@dataclass(frozen=True, eq=False)
class AdviceResult:
    """A procedure's advice for one year, and how it came about.

    Attributes:
        procedure: Its name.
        year: The year to which the advice applies.
        control: What the advice is: "tac", "f", "harvest_rate" or "effort".
        amount: The advice.
        previous: The advice in force before it, or NaN if there was none.
        limit: What set it.
        steps: The last decision's calculation: step, value.
        history: Each year since the procedure began: year, advice, set_by, and in_force, which differs from
            the advice where the data say that something else was set.
        signals: The signals as the last decision saw them: signal, year, value.
        expected: The new observations beside the range that holds 99% of the simulated ones: survey, year,
            measure ("level", or "change" from the survey before), observed, lower, median, upper, whether it
            is outside, and whether it is the survey's latest. The measure "signal" is that of the last decision,
            under the signal's name. It has no rows where nothing was simulated.
        circumstances: The finding of exceptional circumstances, in words. Empty if there are none.
    """

    procedure: str
    year: int
    control: Control
    amount: float
    previous: float
    limit: Limit
    steps: pd.DataFrame
    history: pd.DataFrame
    signals: pd.DataFrame
    expected: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS))
    circumstances: str = ""

    def __repr__(self) -> str:
        advice = f"'{self.procedure}' advises {self.control} = {number(self.amount, 4)} for {self.year}."
        return f"{self.circumstances}\n{advice}".strip()

    @property
    def exceptional(self) -> bool:
        """Whether the latest observation of some survey lies outside the range that was expected."""
        return bool(self.circumstances)

    @property
    def summary(self) -> pd.DataFrame:
        """The advice as one row: procedure, year, control, advice, previous, set_by."""
        row = (self.procedure, self.year, self.control, self.amount, self.previous, self.limit.name.lower())
        return pd.DataFrame([row], columns=["procedure", "year", "control", "advice", "previous", "set_by"])


def advise(
    scenario: Scenario | Management | Procedure,
    procedure: str | None,
    data: Source | Iterable[Source],
    *,
    year: int | None = None,
    previous: float | None = None,
    first_year: int | None = None,
    surveys: Mapping[str, str] | None = None,
    check_range: bool = True,
) -> AdviceResult:
    """Apply a scenario's procedure to real data. Every decision since it began is made again, in order.

    Args:
        scenario: Gives the procedure, the surveys' layouts and the assumed biology. A `Procedure` alone will
            do, unless it needs that biology.
        procedure: Its name. None will do if there is only one.
        data: Lowestoft tuning files, or tables by year. Columns `catch` and `tac` give the fishery's record.
        year: The year to advise. By default, the latest that the data allow under the procedure's lags.
        previous: The advice in force in the year before, in place of the data's or the procedure's own.
        first_year: The year in which the procedure began, with its initial advice. The scenario's by default.
        surveys: The series to use for a survey, by the survey's name, where the names do not tell.
        check_range: Simulate the scenario up to the last data, and warn of exceptional circumstances if the latest
            observations lie outside the range that the procedure was tested on.
    """
    if isinstance(scenario, Procedure):
        scenario = Management(procedures={procedure or "procedure": scenario})
    name, chosen = named_procedure(scenario, procedure)
    real = read_real_data(data, chosen.control)
    layouts, indices = survey_data(scenario, chosen, real, surveys or {})
    year = latest_year(scenario, chosen, layouts, indices, real) if year is None else year
    if previous is not None:
        if not 0 <= previous < math.inf:
            raise InputError(f"--previous: must be a number, zero or more, not {previous}.")
        real.advice[year - 1] = previous
    real.catch = scenario.past_catch | real.catch
    archive = archive_of(
        scenario, layouts, indices, real.catch, starting_year(scenario, chosen, year, first_year), year
    )
    with naming(f"procedures.{name}"):
        _check(chosen, archive)
        result, decision = _replay(name, chosen, archive, year, real)
        if isinstance(scenario, Management):
            _refuse_use_of_biology(result, chosen, archive, real)
    if not check_range or not indices:
        return result
    if isinstance(scenario, Management):
        warn(
            "Without [stock] the data are not checked against simulations, only against each survey's own past."
        )
        surveys_only = {each: indices[each] for each in indices if layouts[each].measures != "alarm"}
        result = replace(result, circumstances=against_own_past(surveys_only))
    else:
        table = expected(scenario, name, indices, real.catch, decision)
        result = replace(result, expected=table, circumstances=finding(table))
    if result.exceptional:
        warn(result.circumstances)
    return result


def _refuse_use_of_biology(
    result: AdviceResult, procedure: Procedure, archive: Archive, real: RealData
) -> None:
    other = replace(archive, biology=stand_in_biology(archive.biology.ages, archive.biology.plus_group, 0.5))
    with silenced():
        again, _ = _replay(result.procedure, procedure, other, result.year, real)
    if not (again.steps.equals(result.steps) and again.signals.equals(result.signals)):
        raise InputError("uses the stock's weights, maturity or mortality. Give those in a [stock] table.")


def _check(procedure: Procedure, archive: Archive) -> None:
    try:
        procedure.check(_history(archive))
    except InputError as error:
        if "`past" not in str(error):
            raise
        raise InputError(
            f"{error} The data can give those years too, with a column 'catch' for catches."
        ) from None


def _history(archive: Archive) -> Observations:
    """The data before the first year, which is all that a procedure's check is given in a run."""
    last = archive.first_year - 1
    surveys = {
        name: SurveyData(*record.up_to(last), archive.layouts[name])
        for name, record in archive.surveys.items()
    }
    return Observations(surveys, Series(*archive.catch.up_to(last)), archive.biology, archive.first_year)


def _start(procedure: Procedure, first_year: int, data: RealData) -> float:
    """What a procedure without an initial advice builds on: the last advice before it, or else the last catch."""
    if first_year - 1 in data.advice:
        return data.advice[first_year - 1]
    caught = [year for year in data.catch if year < first_year and procedure.control == "tac"]
    if caught:
        return data.catch[max(caught)]
    if procedure.rule.needs_previous:
        raise InputError(
            f"needs the advice of {first_year - 1} to build on. Give it in a column '{procedure.control}', or as "
            f"initial_{procedure.control}; or give --previous, with --first-year as the year to advise."
        )
    return math.nan


def _replay(
    name: str, procedure: Procedure, archive: Archive, year: int, data: RealData
) -> tuple[AdviceResult, Decision]:
    start = None if procedure.initial else np.array([_start(procedure, archive.first_year, data)])
    manager, rows, real = Manager(procedure, archive, 1, start), [], data.advice
    decision = decided = None
    for each in range(archive.first_year, year + 1):
        if each - 1 in real and (each > archive.first_year or procedure.advice_timing is not None):
            manager.overrule(np.array([real[each - 1]]))
        previous = float(manager.advice.amount[0])
        advice = manager.advise(each)
        amount, limit = float(advice.amount[0]), Limit(0 if advice.limit is None else advice.limit[0])
        rows.append((each, amount, limit.name.lower(), real.get(each, amount)))
        if manager.decision is not None:
            decision, decided = manager.decision, amount
    assert decision is not None and decided is not None
    history = pd.DataFrame(rows, columns=["year", "advice", "set_by", "in_force"])
    result = AdviceResult(
        name,
        year,
        advice.control,
        amount,
        previous,
        limit,
        _steps(decision, decided),
        history,
        _signals(decision),
    )
    _say_what_was_assumed(result, procedure, decision, real)
    return result, decision


def _say_what_was_assumed(
    result: AdviceResult, procedure: Procedure, decision: Decision, real: Mapping[int, float]
) -> None:
    if result.year - 1 not in real and procedure.rule.needs_previous:
        is_initial = (result.history["set_by"].iloc[:-1] == "initial").all()
        start = "the initial advice" if procedure.initial else "the last catch"
        source = start if is_initial else "its own earlier advice"
        warn(
            f"The data do not say what was set for {result.year - 1}, so the procedure builds on {source}, "
            f"{number(result.previous, 4)}. Give it in a column '{procedure.control}', or with --previous."
        )
    reopens = decision.standing[0] == 0 and result.amount > 0 and procedure.rule.needs_previous
    if reopens and decision.previous[0] not in real.values():
        warn(
            "The fishery was closed, and the data do not give the last advice above zero. Unless the rule has "
            f"`reopen_at`, it takes that to be its own, {number(decision.previous[0], 4)}."
        )
    for rule, signal_name, _ in signals_needed(procedure.rule):
        signal = decision.signals[signal_name]
        if isinstance(rule, IcesHockeyStick | ManagementPlan) and isinstance(signal, StockSignal):
            known = np.isfinite(signal.log_recruitment[-rule.recruitment_window :, 0]).sum()
            if rule.recruitment is None and known < rule.recruitment_window:
                warn(
                    f"The forecast's recruitment is the mean of only {counted(int(known), 'year')}, where the rule "
                    f"asks for {rule.recruitment_window}. Give the earlier estimates in the data too."
                )
    for signal_name, signal in decision.signals.items():
        if signal.failed is not None and signal.failed.any():
            warn(f"The fit behind the signal '{signal_name}' failed in the last decision.")


def _steps(decision: Decision, amount: float) -> pd.DataFrame:
    steps = [("advice in force", decision.standing)] if np.isfinite(decision.standing[0]) else []
    if decision.standing[0] == 0:
        steps.append(("last advice above zero", decision.previous))
    rows = []
    for step, value in [*steps, *decision.steps, (f"advice for {decision.advice_year}", amount)]:
        try:
            values = np.ravel(np.asarray(value, dtype=float))
        except (TypeError, ValueError):
            rows.append((f"{step}: {value}", math.nan))
            continue
        rows += [(step if len(values) == 1 else f"{step} [{i}]", each) for i, each in enumerate(values)]
    return pd.DataFrame(rows, columns=["step", "value"])


def _signals(decision: Decision) -> pd.DataFrame:
    rows = [
        (name, int(year), float(value))
        for name, signal in decision.signals.items()
        for year, value in zip(signal.years, signal.values[:, 0], strict=True)
    ]
    return pd.DataFrame(rows, columns=["signal", "year", "value"])
