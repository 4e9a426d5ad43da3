import math

import numpy as np
import pytest
from scipy.optimize import brentq

import msefish

pytestmark = pytest.mark.filterwarnings("ignore::msefish.core.errors.MsefishWarning")
SURVIVAL, RECRUITS = math.exp(-0.3), 100


def scenario(target, lag=1, **recruitment):
    """All ages alike, so that B' = s·(B − TAC) + R."""
    stock = msefish.SeasonalStock(
        weight=[1, 1], maturity=1, natural_mortality=0.3, selectivity=1,
        recruitment=msefish.ConstantRecruitment(mean=RECRUITS, **recruitment),
    )  # fmt: skip
    rule = msefish.Pid(kp=0.1, target=target, max_change=0.1)
    procedure = msefish.Procedure(
        initial_tac=50, data_lag=lag, assessment=msefish.Index(survey="s"), rule=rule
    )
    return msefish.Scenario(
        first_year=2000, years=10, replicates=20, stock=stock, procedures={"pid": procedure},
        surveys={"s": {"measures": "biomass", "error": {"type": "gamma", "cv": 0.2}}},
        tuning={"method": "ziegler_nichols"},
    )  # fmt: skip


@pytest.mark.parametrize(("biomass", "lag"), [(250, 1), (180, 0), (300, 2)])
def test_settings_match_the_roots_of_the_linearised_loop(biomass, lag):
    harvest = 1 - (1 - RECRUITS / biomass) / SURVIVAL

    def largest_root(gain):
        # (z − 1)(z − s)·z^lag + gain·s·harvest = 0
        roots = np.roots(np.polyadd(np.poly([1, SURVIVAL, *[0] * lag]), [gain * SURVIVAL * harvest]))
        return roots[np.abs(roots).argmax()]

    gain = brentq(lambda each: abs(largest_root(each)) - 1, 0.01, 50)
    period = 2 * math.pi / abs(np.angle(largest_root(gain)))
    kp = 0.6 * gain
    result = msefish.tune(scenario(biomass, lag, sigma=0.3), workers=1)
    assert result.values == pytest.approx(
        {"rule.kp": kp, "rule.ki": 2 * kp / period, "rule.kd": kp * period / 8}, rel=0.01
    )
    assert result.scenario.procedures["pid"].rule.max_change == 0.1


def test_a_target_out_of_reach_is_said():
    result = msefish.tune(scenario(1000), workers=1)
    assert result.status == "not_met"
    assert "no steady level of fishing holds the signal" in result.message


def test_a_loop_that_no_gain_holds_is_said(example):
    rule = {"type": "pid", "kp": 0.1, "target": 300}
    changed = example.changed({"procedures.index_ratio.rule": rule})
    result = msefish.tune(changed, msefish.Tuning(procedure="index_ratio", method="ziegler_nichols"))
    assert "unstable at every gain" in result.message


def test_a_target_from_the_history_is_the_level_that_the_stock_had_there():
    history = {"first_year": 1950, "years": 60, "history": {"until": 1999, "catch": 40}}
    own = {"initial_tac": None, "rule.target": None, "rule.target_years": (1995, 1999)}
    after = scenario(1).changed(history | {f"procedures.pid.{path}": value for path, value in own.items()})
    steady = (RECRUITS - SURVIVAL * 40) / (1 - SURVIVAL)
    assert msefish.tune(after, workers=1).values == pytest.approx(
        msefish.tune(scenario(steady), workers=1).values, rel=0.01
    )
