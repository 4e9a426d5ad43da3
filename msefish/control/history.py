"""What is known of a procedure's signals before the run, so that a rule which could never work is refused."""

from collections.abc import Callable, Mapping

from msefish.assessment.base import Assessment
from msefish.assessment.estimate import StockEstimate
from msefish.assessment.model_free import SurveySignal
from msefish.assessment.models.base import SurveyModel
from msefish.assessment.models.ycc.model import Ycc
from msefish.control.base import Rule
from msefish.control.decision import MAIN_SIGNAL
from msefish.control.rules.levels import Level, between
from msefish.core.errors import InputError
from msefish.core.observations import Observations, Signal


class History:
    """A procedure's signals, by name, over the years before the first managed one.

    `made_up` data only stand for a history that is yet to be simulated: their years count, but not their values.
    """

    def __init__(
        self,
        assessments: Mapping[str, Assessment],
        data_year: Callable[[str, float, int], int],
        observations: Observations,
        made_up: bool = False,
    ) -> None:
        self.made_up = made_up
        self._assessments, self._data_year, self._observations = assessments, data_year, observations
        self.first_year, self.catch = observations.first_year, observations.catch

    def _assessment(self, name: str) -> Assessment:
        return self._assessments[name]

    def _surveys(self, name: str) -> list[str]:
        used = self._assessment(name).surveys_used()
        return [each for each in self._observations.surveys if used is None or each in used]

    def lags(self, name: str) -> list[int]:
        """For each survey behind a signal, the years from its last data to a decision."""
        surveys = self._observations.surveys
        return [-self._data_year(each, surveys[each].layout.timing, 0) for each in self._surveys(name)]

    def signal(self, name: str) -> Signal | None:
        """A signal that is read straight from a survey. None for any other, which may be costly or be revised."""
        assessment = self._assessment(name)
        if not isinstance(assessment, SurveySignal | StockEstimate):
            return None
        return assessment.assess(self._observations, {})

    def check_level(self, field: str, level: float | Level | None, name: str) -> None:
        """Refuse a level that a signal cannot give, now or later."""
        if not isinstance(level, Level):
            return
        first, last = level.span(self.first_year)
        years = f"from {first} to {last}" if first else f"before {last + 1}"
        problem = self._unfitted(name, first, last) or self._unseen(name, level, first, last)
        if problem:
            raise InputError(f"{field}: is taken from the signal {years}, but {problem}, or give a number.")

    def _unfitted(self, name: str, first: int, last: int) -> str | None:
        model = self._assessment(name)
        if not isinstance(model, SurveyModel):
            return None
        if model.window is not None:
            return f"the `window` of '{model.type_name}' leaves those years behind. Remove the window"
        if model.years is not None and (model.years[0] > last or model.years[1] < first):
            return (
                f"'{model.type_name}' is fitted only to {model.years[0]}-{model.years[1]}. Widen its `years`"
            )
        return None

    def _unseen(self, name: str, level: Level, first: int, last: int) -> str | None:
        if last >= self.first_year:
            return None
        surveys = self._observations.surveys
        if not any((between(surveys[each], first, last) >= 0).any() for each in self._surveys(name)):
            return "the survey has none. Give the survey's `past`"
        signal, fewest = self.signal(name), 2 if level.of == "istat" else 1
        if signal is not None and (between(signal, first, last) > 0).sum() < fewest:
            return f"it has {'under two values' if fewest == 2 else 'no value'} above zero there. Give a longer `past`"
        return None

    def check_reach(self, rule: Rule, years: int, name: str) -> None:
        """Refuse a model that does not tell apart as many years as a rule reads."""
        model = self._assessment(name)
        if years > 1 and isinstance(model, Ycc) and model.quantity == "z" and model.degree == 0:
            raise InputError(
                f"'{rule.type_name}' compares years within one fit, but with degree = 0 the Z of 'ycc' is the same "
                'in all of them. Raise `degree`, set moving_over = "decisions", or give a fixed target.'
            )
        if isinstance(model, SurveyModel) and model.window is not None and model.window < years:
            raise InputError(
                f"'{rule.type_name}' reads the last {years} years of its signal, but the `window` of "
                f"'{model.type_name}' gives {model.window}. Lengthen the window."
            )

    def check_catch(self, field: str, level: float | Level) -> None:
        """Refuse a level of the catch whose years are all past, if none of them has one."""
        if not isinstance(level, Level):
            return
        first, last = level.span(self.first_year)
        if last < self.first_year and not (between(self.catch, first, last) >= 0).any():
            raise InputError(
                f"{field}: is taken from past catches up to {last}, but there are none. "
                "Give `past_catch`, or give a number."
            )


class ChecksSignals(Rule):
    """A rule that needs more of its signals than their kind."""

    def check_signals(self, history: History, own: str) -> None:
        """Raise `InputError` if the signals cannot serve. `own` is the name of the rule's own."""


def check_signals(rule: Rule, history: History, inherited: str = MAIN_SIGNAL) -> None:
    """Raise `InputError` if a rule, or one within it, could never work with its signals."""
    own = rule.signal or inherited
    history.check_level("suspend_below", rule.suspend_below, rule.suspend_signal or own)
    if isinstance(rule, ChecksSignals):
        rule.check_signals(history, own)
    for part in rule.children():
        if isinstance(part, Rule):
            check_signals(part, history, own)
