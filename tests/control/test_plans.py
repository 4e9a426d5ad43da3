"""Management plans, suspended limits and banking, against cases worked by hand."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import msefish
from msefish.assessments import StockEstimate
from msefish.fishery.implementation import Banking, Outlook
from msefish.rules import IndexRatio, Level, Lowest, Rfb, Rule, TwoOverThree

FIXTURES = Path(__file__).parents[1] / "fixtures"
M = 0.2


def planned(rule, fish, tac=0.0, replicate=0, **changes):
    """A stock of two like ages, each fish of 1 t and mature, known exactly, with `fish` on 1 January 2026."""
    stock = {
        "type": "seasonal",
        "harvest": "baranov",
        "weight": [1, 1],
        "maturity": 1,
        "selectivity": 1,
        "natural_mortality": M,
        "numbers": [fish * math.exp(M), 0],
        "recruitment": {"type": "constant", "mean": 1e-9},
    }
    procedure = {
        "initial_tac": tac,
        "data_lag": 0,
        "assessment": {"type": "stock_estimate", "survey": "n"},
        "rule": {"type": "management_plan", "f_target": 0.4, "btrigger": 1000, "recruitment": 1e-9} | rule,
    }
    scenario = msefish.Scenario(
        first_year=2025,
        years=3,
        replicates=1,
        stock=stock,
        surveys={"n": {"measures": "numbers_at_age"}},
        procedures={"p": procedure},
    )
    return msefish.run(scenario.changed(changes)).isel(procedure=0, replicate=replicate)


def baranov(fish, f):
    return fish * f / (f + M) * (1 - math.exp(-f - M))


@pytest.mark.filterwarnings("ignore:initial_tac is 0")
@pytest.mark.parametrize(
    ("ssb", "a", "b", "c"),
    [(1500, 0.4, 0.4, 0.4), (750, 0.3, 0.3, 0.3), (400, 0.16, 0.1, 0.16), (100, 0.04, 0.1, 0.1)],
)
def test_options_a_b_and_c_differ_only_below_blim(ssb, a, b, c):
    for option, f in zip("ABC", (a, b, c), strict=True):
        results = planned({"option": option, "blim": 500}, ssb).sel(year=2026)
        assert [results.f.item(), results.tac.item()] == pytest.approx([f, baranov(ssb, f)])


@pytest.mark.parametrize(
    ("ssb", "f_before", "share"), [(1100, 0.8, 0.8), (1100, 0.05, 1.25), (900, 0.8, None)]
)
def test_the_limit_on_change_holds_only_from_btrigger_up(ssb, f_before, share):
    fish = ssb * math.exp(f_before)
    tac, limits = baranov(fish * math.exp(M), f_before), {"max_decrease": 0.2, "max_increase": 0.25}
    assert planned(limits, fish, tac).tac[1] == pytest.approx(share * tac if share else baranov(ssb, 0.36))
    assert planned(limits | {"suspend_below": 0}, fish, tac).tac[1] == pytest.approx((share or 0.8) * tac)


def test_a_suspended_limit_gives_way_to_the_blim_clause_and_one_that_is_not_is_noted():
    rule = {"type": "ices_hockey_stick", "blim": 1000, "max_change": 0.2}
    fish, tac = 1300 * math.exp(0.5), baranov(1300 * math.exp(0.5 + M), 0.5)
    with pytest.warns(msefish.MsefishWarning, match="overrides its blim"):
        assert planned(rule, fish, tac).tac[1] == pytest.approx(0.8 * tac)
    assert planned(rule | {"suspend_below": "btrigger"}, fish, tac).ssb[2] == pytest.approx(1000)


def test_the_intermediate_year_can_keep_the_last_f():
    changes = {"procedures.p.data_lag": 1, "years": 3}
    results = planned(
        {"intermediate_year": "status_quo_f", "btrigger": 0},
        1000,
        baranov(1000 * math.exp(M), 0.3),
        **changes,
    )
    assert results.tac[2] == pytest.approx(baranov(1000 * math.exp(-0.3) * math.exp(-0.3 - M), 0.4))


@pytest.mark.parametrize("level", [50, Level(times=0.5)])
def test_any_rule_can_suspend_its_limit(follow, level):
    advice, limits = follow(IndexRatio(max_change=0.2, suspend_below=level), [100, 50, 25, 49, 98])
    assert advice == pytest.approx([100, 80, 40, 78.4, 94.08])
    assert limits[1:] == ["change_limit", "rule", "rule", "change_limit"]


@pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
def test_a_late_spawner_is_judged_as_ices_does():
    """The values are those of ICESAdviceForecast in multiStockassessment."""
    scenario, data = msefish.load(FIXTURES / "autumn-spawner.toml"), FIXTURES / "autumn-spawner.csv"
    assert msefish.advise(scenario, "msy", data).amount == 0
    without_blim = scenario.changed({"procedures.msy.rule.blim": None})
    assert msefish.advise(without_blim, "msy", data).amount == pytest.approx(181, abs=0.5)


def quotas(banking, tacs, outlooks=None):
    memory = {}
    taken = [
        banking.quota(np.atleast_1d(np.array(tac, float)), True, outlook, memory)
        for tac, outlook in zip(tacs, outlooks or [None] * len(tacs), strict=True)
    ]
    return np.squeeze(taken), memory["banked"]


def test_banking_and_borrowing_alternate_and_a_debt_outlasts_a_closure():
    assert quotas(Banking(), [100, 200, 100, 100])[0] == pytest.approx([90, 230, 70, 120])
    assert quotas(Banking(shares=[0.1]), [100, 0, 5, 100])[0] == pytest.approx([110, 0, 0, 105])


def test_a_suspension_stops_new_transfers_but_settles_the_last():
    outlooks = [Outlook(np.array([ssb]), 1000) for ssb in (1000, 999, 1200)]
    assert quotas(Banking(suspend_below="btrigger"), [100] * 3, outlooks)[0] == pytest.approx([90, 110, 90])


def test_banking_stops_below_bpa_with_f_above_fpa_or_for_two_years_running():
    f, ssb, next_ssb = np.array([[0.5, 0.3, 0.3, 0.5], [900, 900, 900, 1100], [1100, 1100, 900, 900]])
    outlook = Outlook(ssb, 1000, lambda tac: (f, ssb, next_ssb))
    assert quotas(Banking(bpa=1000, fpa=0.4), [[100] * 4], [outlook])[0] == pytest.approx([100, 90, 100, 90])


def test_banked_quota_is_conserved():
    random = np.random.default_rng(4)
    tacs = random.lognormal(size=(30, 50)) * (random.random((30, 50)) > 0.2)
    outlooks = [Outlook(ssb) for ssb in random.random((30, 50))]
    taken, balance = quotas(Banking(shares=random.uniform(-0.5, 0.5, 7), suspend_below=0.3), tacs, outlooks)
    assert (taken >= 0).all()
    assert taken.sum(axis=0) + balance == pytest.approx(tacs.sum(axis=0))


class _Returns(Rule):
    value: float | None = None

    def advise(self, decision):
        return self.value


def test_a_rule_that_returns_nothing_or_negative_advice_is_named(follow):
    with pytest.raises(msefish.InputError, match=r"_Returns\.advise returned nothing"):
        follow(_Returns(), [1, 1])
    with pytest.warns(msefish.MsefishWarning, match=r"_Returns\.advise gave negative advice"):
        assert follow(_Returns(value=-5), [1, 1])[0] == [0, 0]


def test_each_level_of_nested_rules_is_asked_once():
    asked = []

    class Counted(Rule, listed=False):
        @property
        def control(self):
            asked.append(1)
            return "tac"

        def advise(self, decision):
            return 1.0

    rule = Counted()
    for _ in range(10):
        rule = Lowest(rules=[rule, IndexRatio()])
    asked.clear()
    assert (rule.control, len(asked)) == ("tac", 1)


def test_rfb_can_build_on_the_catch_and_keep_its_clause_below_the_trigger(follow):
    given = {"history": 5, "catch": [40] * 5, "length": ("length", [np.nan] * 5)}
    rule = Rfb(target_length=300, multiplier=1, trigger=20, builds_on="catch", without_length="neutral")
    assert follow(rule, [10] * 5, **given)[0] == [20]
    assert follow(rule.changed({"stability_below_trigger": True}), [10] * 5, **given)[0] == [70]


def test_the_buffer_can_follow_an_alarm_with_a_pause_after_the_first(follow):
    rule = TwoOverThree(buffer=0.5, buffer_alarm="poor", buffer_pause=2, buffer_first=True)
    advice, _ = follow(rule, [10] * 10, history=5, poor=("alarm", [1, 1, 1, 1, 0, 1, 1, 1, 1, 1]))
    assert advice == pytest.approx([100, 80, 80, 80, 64, 51.2])


def test_the_fishery_banks_in_the_loop_while_the_rule_keeps_to_its_tac():
    with_banking = planned({"btrigger": 0}, 1000, 100, implementation={"banking": {}}, years=4)
    tac = with_banking.tac.values
    assert tac[1] == planned({"btrigger": 0}, 1000, 100).tac[1]
    expected = [100, 0.9 * tac[1], 1.1 * tac[2] + 0.1 * tac[1], 0.9 * tac[3] - 0.1 * tac[2]]
    assert with_banking.catch.values == pytest.approx(expected)
    assert with_banking.banked.values == pytest.approx(np.cumsum(tac - expected), abs=1e-6)
    suspended = planned({}, 900, 100, implementation={"banking": {"bpa": 1000}})
    assert suspended.catch.values == pytest.approx(suspended.tac.values)


def test_conditions_that_a_rule_cannot_judge_are_refused(example):
    with pytest.raises(msefish.InputError, match="banking need a forecast"):
        example.changed({"implementation": {"banking": {"suspend_below": "btrigger"}}})


def test_rfb_takes_the_catchs_length_and_each_replicates_own_trigger_and_last_catch(noisy):
    growth = {"type": "probabilistic", "cv": 0.1, "growth": {"linf": 1100, "k": 0.25, "t0": 0}}
    sampled = {"type": "catch_at_length", "lengths": [0, 1200], "class_width": 100, "converter": growth}
    procedure = {
        "assessment": {"type": "index", "survey": "spawners"},
        "signals": {"length": {"type": "mean_length", "survey": "landed"}},
        "rule": {"type": "rfb", "target_length": 600, "multiplier": 0.9, "stability_clause": False},
    }
    changes = {
        "history": {"until": 2032, "f": 0.6},
        "surveys.landed": sampled,
        "procedures": {"p": procedure},
    }
    results = msefish.run(noisy.changed(changes), replicates=6, keep="all").isel(procedure=0)
    index, numbers = results.survey_spawners.values[:, :7], results.survey_landed.sel(year=2031).values
    length = numbers @ np.arange(50, 1200, 100) / numbers.sum(axis=1)
    trend = index[:, -2:].mean(axis=1) / index[:, -5:-2].mean(axis=1)
    safeguard = np.minimum(index[:, -1] / (1.4 * index.min(axis=1)), 1)
    expected = results.catch.sel(year=2032).values * trend * length / 600 * safeguard * 0.9
    assert results.tac.sel(year=2033).values == pytest.approx(expected)


def test_a_late_spawners_f_is_cut_to_leave_blim_in_the_advice_year():
    late = {"stock.f_before_spawning": 0.75, "stock.m_before_spawning": 0.75}
    results = planned({"type": "ices_hockey_stick", "btrigger": 0, "blim": 750}, 1000, 1e-9, **late)
    assert results.f[1] == pytest.approx(math.log(1000 / 750) / 0.75 - M)


def test_the_forecast_takes_an_assessments_own_selectivity_and_a_failed_fit_keeps_the_advice():
    class Fitted(StockEstimate, listed=False):
        def assess(self, observations, memory):
            signal = super().assess(observations, memory)
            failed = np.array([1, np.nan])
            return replace(signal, numbers=signal.numbers * failed, selectivity=np.array([[3], [1]]) * failed)

    changes = {"procedures.p.assessment": Fitted(survey="n"), "replicates": 2}
    tac = planned({"type": "ices_hockey_stick", "blim": 1}, 1500, 1e-6, slice(None), **changes).tac
    assert tac[:, 1].values == pytest.approx([baranov(1500, 0.2), 1e-6])


def test_a_pids_multiplier_compounds(follow):
    assert follow(msefish.Pid(kp=1, target=10, multiplier=0.9), [10, 20])[0] == pytest.approx([90, 162])


@pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
@pytest.mark.parametrize(("level", "tac"), [(None, 80), (3, 80), (5, 40)])
def test_the_stability_clause_of_a_data_limited_rule_is_suspended_too(level, tac):
    data = pd.DataFrame({"year": range(2020, 2025), "s": [10, 10, 10, 4, 4]})
    procedure = msefish.Procedure(
        rule=TwoOverThree(suspend_below=level), assessment={"type": "index", "survey": "s"}
    )
    assert msefish.advise(procedure, None, data, previous=100).amount == pytest.approx(tac)


def test_a_suspension_with_no_limit_to_lift_is_noted():
    with pytest.warns(msefish.MsefishWarning, match="suspend_below does nothing in 'lowest'"):
        Lowest(rules=[IndexRatio(max_change=0.2), IndexRatio()], suspend_below=5)


def test_a_stock_without_any_recruits_still_gets_advice():
    # All the fish are in the second age, so no recruit was ever seen.
    fish = {"stock.numbers": [0, 2000 * math.exp(M)]}
    with pytest.warns(msefish.MsefishWarning, match="initial_tac is 0"):
        results = planned({"recruitment": None}, 0, **fish)
    assert results["tac"].sel(year=2026) == pytest.approx(baranov(2000, 0.4))
