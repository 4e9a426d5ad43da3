"""The ultimate gain and period of a PID rule, by Ziegler and Nichols' (1942) experiment on the loop itself.

Without noise or limits on the advice, the stock is settled at the rule's target, nudged, and left to the
proportional term alone. The ultimate gain is the one at which the swings that follow neither grow nor fade.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from msefish.biology.recruitment import BootstrapRecruitment, ConstantRecruitment, Recruitment
from msefish.biology.recruitment_mixture import RecruitmentMixture
from msefish.control.base import Rule
from msefish.control.procedure import Procedure
from msefish.control.rules.levels import Level
from msefish.control.rules.pid import Pid
from msefish.control.rules.scan import LevelAsTac, Probe
from msefish.core.advice import Control
from msefish.core.errors import InputError, silenced
from msefish.core.fields import Array
from msefish.core.streams import Streams
from msefish.evaluation.reference_points.equilibrium import SteadyStates
from msefish.evaluation.reference_points.long_term import in_long_term
from msefish.evaluation.tuning.verdict import NotTuned
from msefish.simulation.block import Block
from msefish.simulation.loop import Loop, simulate
from msefish.simulation.outputs import chosen
from msefish.simulation.scenario import Scenario

_SETTLING_YEARS, _DECISIONS = 200, 240
_TRIED = 32
_NUDGE = 1e-3


@dataclass(frozen=True)
class _QuietStreams(Streams):
    """Every draw is its distribution's centre."""

    def uniform(self, name: str, time: int, size: int | None = None) -> Array:
        return self.normal(name, time, size) + 0.5

    def normal(self, name: str, time: int, size: int | None = None) -> Array:
        return np.zeros(self.replicates if size is None else (size, self.replicates))

    def gamma(self, name: str, time: int, shape: Array) -> Array:
        return np.reshape(shape, (-1, 1)) + self.normal(name, time, len(shape))


class _QuietBlock(Block):
    def streams(self) -> Streams:
        return _QuietStreams(0, self.stop - self.start)


def find_pid(procedure: Procedure) -> tuple[str, Pid]:
    """The path of a procedure's PID rule, which may be wrapped in others, and the rule."""
    path, rule = "rule", procedure.rule
    while not isinstance(rule, Pid):
        inner = [(name, value) for name, value in rule if isinstance(value, Rule)]
        inner = [
            (name, value) for name, value in inner if any(isinstance(part, Pid) for part in value.parts())
        ]
        if len(inner) != 1:
            raise InputError(
                f"tuning.method: Ziegler-Nichols needs one rule of type 'pid', not '{procedure.rule.type_name}'."
            )
        path, rule = f"{path}.{inner[0][0]}", inner[0][1]
    return path, rule


def ultimate_gain(scenario: Scenario, procedure: Procedure) -> tuple[float, float]:
    """The ultimate gain, and the period of its swings in decisions. Raises `NotTuned` if there is none."""
    experiment = _Experiment(scenario, procedure)
    level, amount = experiment.operating_point()
    gains = np.geomspace(1e-3, 100, 2 * _TRIED)
    for _ in range(3):
        errors = experiment.response(level, amount, gains)
        fades = _fades(errors)
        turns = np.flatnonzero(fades[:-1] & ~fades[1:])
        if not turns.size:
            raise NotTuned(
                "not_met",
                "There is no ultimate gain: the loop is stable at every gain up to 100."
                if fades.any()
                else "There is no ultimate gain: at this target the proportional term alone is unstable at every "
                "gain, as it is for a TAC on a stock well below Bmsy. Raise the target, or tune kp and kd by search.",
            )
        gain, swings = gains[turns[0]], errors[:, turns[0]]
        gains = np.geomspace(gain, gains[turns[0] + 1], _TRIED // 2)
    return float(gain), _period(swings)


def with_settings(pid: Pid, gain: float, period: float) -> Pid:
    """A rule with kp, ki and kd worked out from an ultimate gain and period, to four figures."""
    gains = Pid(ultimate_gain=gain, ultimate_period=period, moving_target=1).gains
    rounded = {name: float(f"{each:.4g}") for name, each in zip(("kp", "ki", "kd"), gains, strict=True)}
    return pid.changed(rounded | {"ultimate_gain": None, "ultimate_period": None})


def _fades(errors: Array) -> Array:
    """For each gain, whether the error stays small and is less in the last third than in the middle third."""
    _, middle, last = (np.abs(part).max(axis=0) for part in np.array_split(errors, 3))
    return (last < 1e-9) | ((last < middle) & (middle < 100 * _NUDGE))


def _period(errors: Array) -> float:
    swings = np.diff(errors[len(errors) // 3 :])
    before = np.flatnonzero(swings[:-1] * swings[1:] < 0)
    if len(before) < 2:
        raise NotTuned(
            "not_met", "There is no ultimate period: the loop loses its stability without oscillating."
        )
    crossings = before + swings[before] / (swings[before] - swings[before + 1])
    return float(2 * np.diff(crossings).mean())


class _Experiment:
    """The noise-free loop under a procedure's own signal and calendar."""

    def __init__(self, scenario: Scenario, procedure: Procedure) -> None:
        with silenced():  # its warnings speak of reference points
            self._scenario = in_long_term(scenario, scenario.first_managed_year)
        stock = self._scenario.stock
        if steady := _steady_curve(stock.stock_recruit()):
            self._scenario = self._scenario.changed({"stock": stock.with_stock_recruit(steady)})
        self._procedure, self._pid = procedure, _with_fixed_target(scenario, procedure)
        self._interval = procedure.interval or procedure.rule.default_interval
        # A constant TAC need not lead to a steady state, so F settles the stock in its place.
        self._settled_by: Control = "f" if procedure.control == "tac" else procedure.control
        self._taken = stock.quota_variable

    def operating_point(self) -> tuple[float, float]:
        """The steady level of fishing that holds the signal at its target, and the advice that it comes to."""
        if self._pid.moving_target is not None:
            if self._pid.target_multiplier != 1:
                raise NotTuned(
                    "not_met", "There is no ultimate gain: a moving target with a multiplier never settles."
                )
            # Any steady state is on a moving target, so take a usual one.
            states = SteadyStates(self._scenario.stock, self._scenario.first_year, "catch")
            usual = states.f_at_spr(0.4) if self._settled_by == "f" else math.nan
            level = (self._procedure.initial or ("", 0.0))[1] if math.isnan(usual) else usual
        else:
            levels = np.geomspace(0.002, 5, _TRIED)
            for _ in range(3):
                errors = self._run(levels, None, 0)[0][-1]
                crossings = np.flatnonzero((errors[:-1] >= 0) & (errors[1:] < 0))
                if not crossings.size:
                    raise NotTuned(
                        "not_met",
                        "There is no ultimate gain: no steady level of fishing holds the signal at the rule's target. "
                        "Change the target.",
                    )
                levels = np.linspace(levels[crossings[0]], levels[crossings[0] + 1], _TRIED)
            level = float(levels.mean())
        return level, float(
            self._run(np.array([level]), None, 0)[1][0]
        ) if self._procedure.control == "tac" else level

    def response(self, level: float, amount: float, gains: Array) -> Array:
        """The error at each decision after the nudge, as (decision, gain)."""
        switch = {"gains": tuple(gains), "nudged": amount * (1 - _NUDGE)}
        return self._run(np.array([level]), switch, _DECISIONS * self._interval)[0][-_DECISIONS:]

    def _run(self, levels: Array, switch: dict[str, Any] | None, years: int) -> tuple[Array, Array]:
        """The errors of all decisions, and the last year's catch."""
        scenario, first = self._scenario, self._scenario.first_year
        fields = ("signal", "error", "target", "target_years", "moving_target", "target_multiplier")
        probe = Probe(
            rule=Pid(kp=1, **{name: getattr(self._pid, name) for name in fields}),
            signal=self._procedure.rule.signal,
            settled_by=self._settled_by,
            levels=tuple(levels),
            until=first + _SETTLING_YEARS,
            **switch or {},
        )
        procedure = self._procedure.model_copy(update={"rule": probe, "implementation": None})
        if procedure.initial is None:  # it built on the history
            procedure = procedure.model_copy(update={f"initial_{procedure.control}": 0.0})
        scenario = scenario.model_copy(
            update={"years": _SETTLING_YEARS + years, "procedures": {"probe": procedure}}
        )
        columns, kept = len(probe.gains or levels), range(scenario.last_year, scenario.last_year + 1)
        variables = chosen([scenario], [self._taken])
        block = _QuietBlock(
            scenario, None, "probe", 0, columns, scenario.stock.biology(first), variables, kept
        )
        loop, out, errors = Loop(block), block.empty(), []
        for year in range(first, scenario.last_year + 1):
            loop.run_year(year)
            if loop.manager.decision is not None:
                errors.append(loop.manager.decision.memory["error"])
        loop.store(scenario.last_year, out)
        return np.array(errors), out[self._taken][0]


def _with_fixed_target(scenario: Scenario, procedure: Procedure) -> Pid:
    """The procedure's PID rule. A target from years of the history becomes a number, as the experiment has none."""
    pid, first = find_pid(procedure)[1], scenario.first_managed_year
    if scenario.history is None or pid.target_years is None or pid.target_years[1] >= first:
        return pid
    rule = LevelAsTac(level=Level(years=pid.target_years), signal=pid.signal or procedure.rule.signal)
    calendar = {"rule": rule, "advice_timing": None, "interval": 1, "implementation": None}
    last = first + max([procedure.data_lag, *procedure.data_lags.values()]) + 1
    changes = {
        "years": last + 1 - scenario.first_year,
        "procedures": {"read": procedure.model_copy(update=calendar)},
    }
    short = scenario.model_copy(update=changes)
    biology, variables = short.stock.biology(first), chosen([short], ["tac"])
    target = simulate(_QuietBlock(short, None, "read", 0, 1, biology, variables, range(last, last + 1)))[
        "tac"
    ].item()
    if not target > 0:
        raise NotTuned(
            "not_met", "There is no ultimate gain: the signal has no value above zero in target_years."
        )
    return pid.changed({"target": target, "target_years": None})


def _steady_curve(recruitment: Recruitment | None) -> Recruitment | None:
    """The one curve that stands for a relationship that is itself drawn at random."""
    if isinstance(recruitment, RecruitmentMixture):
        fit = recruitment.best_fit()
        return Recruitment.model_validate({"type": fit.form, **fit.parameters})
    if isinstance(recruitment, BootstrapRecruitment):
        return ConstantRecruitment(mean=float(np.mean(recruitment.series)))
    return None
