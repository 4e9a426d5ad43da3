"""What tuning is after: an objective or some targets, and constraints, each on one statistic."""

import math
import re
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Literal

from msefish.core.errors import InputError, naming, silenced, suggest, warn
from msefish.core.statistic import SHARE, Statistic
from msefish.core.text import to_its_error
from msefish.evaluation.scoring import periods_of
from msefish.evaluation.statistics import check_sources, described, statistic
from msefish.simulation.outputs import available
from msefish.simulation.scenario import Scenario
from msefish.simulation.tuning import Tuning

Role = Literal["maximise", "minimise", "target", "at_most", "at_least", "shown"]
# Stands for a statistic that has no value, as a miss far larger than any real one.
FAR = 1e3


@dataclass(frozen=True)
class Figure:
    """A statistic's value over the variants. `variant` names the worst, where that is the one that counts."""

    value: float
    standard_error: float
    variant: str = ""

    @property
    def error(self) -> float:
        """The standard error, or 0 where a single replicate gives none."""
        return 0.0 if math.isnan(self.standard_error) else self.standard_error


@dataclass(frozen=True)
class Term:
    """One statistic's part in a goal. A "shown" one is only reported."""

    statistic: str
    role: Role
    limit: float = math.nan  # always this one object, so that equal terms stay equal as keys
    measure: Statistic = field(kw_only=True, compare=False)

    @property
    def better(self) -> str:
        """Whether "high" or "low" is better."""
        by_role = {"maximise": "high", "at_least": "high", "minimise": "low", "at_most": "low"}
        return by_role.get(self.role, self.measure.better)

    @property
    def scale(self) -> float:
        """The size against which a miss is measured."""
        return abs(self.limit) or 1.0

    def excess(self, figure: Figure, margin: float = 0.0) -> float:
        """How far a figure is on the wrong side of the limit, with `margin` standard errors against it."""
        gap = figure.value - self.limit
        wrong = abs(gap) if self.role == "target" else gap if self.role == "at_most" else -gap
        return FAR * self.scale if math.isnan(wrong) else wrong + margin * figure.error

    def tolerance(self, figure: Figure) -> float:
        """How far from a target still hits it."""
        return max(figure.error, 0.005 * abs(self.limit), 1e-9) if self.role == "target" else 0.0

    def text(self, value: float) -> str:
        """A value of this statistic as people read it."""
        return self.measure.text(value)

    def with_error(self, value: float, error: float) -> str:
        """A value ± its standard error, if it has one, both to the error's first digit."""
        figures = [(value, error), *[(error, error)] * (error > 1e-9 * abs(value))]
        return " ± ".join(to_its_error(*pair, self.measure.unit == SHARE) for pair in figures)

    @property
    def words(self) -> str:
        """Its statistic as a sentence names it."""
        heading = self.measure.heading or self.statistic
        words = heading[0].lower() + heading[1:] if re.match("[A-Z][a-z]", heading) else heading
        # ICES knows its three risks by these names.
        return f"{words} ({self.statistic})" if self.statistic in ("prob1", "prob2", "prob3") else words

    @property
    def unit(self) -> str:
        """What follows a value in a sentence."""
        return "" if self.measure.unit in (None, "", SHARE) else f" {self.measure.unit}"

    def __str__(self) -> str:
        if self.role in ("maximise", "minimise"):
            return f"the {self.better}est {self.words}"
        side = {"target": "at", "at_most": "at or below", "at_least": "at or above"}.get(self.role)
        return self.words if side is None else f"the {self.words} {side} {self.text(self.limit)}{self.unit}"


Figures = Mapping[Term, Figure]


@dataclass(frozen=True)
class Goal:
    """The terms of a goal, with the margin that its constraints must keep, in standard errors.

    It is judged on the first of its periods. A grid reports the others too.
    """

    terms: tuple[Term, ...]
    margin: float = 0.0
    periods: Mapping[str, tuple[int, int]] = field(default_factory=dict, compare=False)

    def having(self, *roles: Role) -> list[Term]:
        """Its terms in some roles."""
        return [term for term in self.terms if term.role in roles]

    @property
    def aims(self) -> list[Term]:
        """The objective, or the targets."""
        return self.having("maximise", "minimise", "target")

    @property
    def constraints(self) -> list[Term]:
        """The upper and lower limits."""
        return self.having("at_most", "at_least")

    def excesses(self, figures: Figures) -> list[float]:
        """Each constraint's miss as a share of its limit: zero or less where it holds."""
        return [term.excess(figures[term], self.margin) / term.scale for term in self.constraints]

    def violation(self, figures: Figures) -> float:
        """The sum of the misses of the constraints that fail."""
        return sum(max(each, 0.0) for each in self.excesses(figures))

    def loss(self, figures: Figures) -> float:
        """What is to be made small: the signed objective, or the sum of squared relative misses of the targets."""
        if targets := self.having("target"):
            return sum((term.excess(figures[term]) / term.scale) ** 2 for term in targets)
        loss = sum(figures[term].value * (1 if term.role == "minimise" else -1) for term in self.aims)
        return math.inf if math.isnan(loss) else loss

    def rank(self, figures: Figures) -> tuple[float, float]:
        """Sorts the best first: constraints come before the objective."""
        return self.violation(figures), self.loss(figures)

    @property
    def needs(self) -> str:
        """Its targets and constraints in words."""
        spare = f", with {self.margin:g} standard errors to spare" if self.margin and self.constraints else ""
        return " and ".join(map(str, self.having("target") + self.constraints)) + spare

    def __str__(self) -> str:
        aims, limits = (" and ".join(map(str, terms)) for terms in (self.aims, self.constraints))
        return " with ".join(part for part in (aims, limits) if part)


def goal_of(tuning: Tuning, scenario: Scenario) -> Goal:
    """The goal that some settings ask for."""
    own = scenario.statistics | tuning.statistics
    units = {name: variable.units for name, variable in available(scenario).items()}
    offered = [*units, *(name for name in ("blim", "bpa") if getattr(scenario.limits, name))]
    labels = scenario.limits.label("blim"), scenario.limits.label("bpa")

    def term(name: str, role: Role, limit: float = math.nan) -> Term:
        with naming(f"tuning.{role}"):
            measure = described(statistic(name, own), name, units, labels)
            if measure.probability and (limit < 0 or limit > 1):
                raise ValueError(f"{name} is a share, from 0 to 1. Write 5% as 0.05.")
        check_sources({name: measure}, offered)
        return Term(name, role, limit, measure=measure)

    terms = [term(name, "maximise") for name in [tuning.maximise] if name]
    terms += [term(name, "minimise") for name in [tuning.minimise] if name]
    terms += [term(name, "target", value) for name, value in tuning.target.items()]
    limits = [term(name, "at_most", value) for name, value in tuning.at_most.items()]
    limits += [term(name, "at_least", value) for name, value in tuning.at_least.items()]
    if not terms and tuning.method != "ziegler_nichols":
        terms = [term("mean_catch", "maximise")]
        limits = limits or [term("prob3", "at_most", scenario.limits.acceptable_risk)]
        warn(f"The goal is taken to be {Goal((*terms, *limits))}.")
    terms += limits
    usual = [
        "mean_catch",
        *(["prob3"] if scenario.limits.blim else []),
        "catch_variation",
        *own,
        *tuning.show,
    ]
    named = {each.statistic for each in terms}
    return Goal(
        (*terms, *(term(name, "shown") for name in dict.fromkeys(usual) if name not in named)),
        tuning.margin,
        _periods(tuning, scenario),
    )


def _periods(tuning: Tuning, scenario: Scenario) -> dict[str, tuple[int, int]]:
    with nullcontext() if tuning.method == "grid" or tuning.period else silenced():
        periods = periods_of(scenario)
    if tuning.years is not None:
        name = next(
            (name for name, span in periods.items() if span == tuning.years), "{}-{}".format(*tuning.years)
        )
        return {name: tuning.years} | periods
    if tuning.period is not None and tuning.period not in periods:
        raise InputError(
            f"tuning.period: there is no period '{tuning.period}'. {suggest(tuning.period, periods)}"
        )
    return periods if tuning.period is None else {tuning.period: periods[tuning.period]} | periods
