"""Rules in the closed loop: which year's data they use, and what they do to the true stock."""

from pathlib import Path

import numpy as np
import pytest

import msefish
from msefish.control.forecast import Forecast

FIXTURE = Path(__file__).parents[1] / "fixtures" / "seasonal.toml"
NOISY = {"measures": "ssb", "error": {"type": "lognormal", "cv": 0.2}}
INDEX = {"type": "index", "survey": "s"}
RATIO = {"initial_tac": 500, "assessment": INDEX, "rule": {"type": "index_ratio"}}


def build(procedure, surveys, **changes):
    changes = {path.replace("__", "."): value for path, value in changes.items()}
    return msefish.load(FIXTURE).changed({"surveys": surveys, "procedures": {"p": procedure}} | changes)


def simulate(procedure, surveys, replicates=3, **changes):
    return msefish.run(build(procedure, surveys, **changes), replicates=replicates, keep="all").isel(
        procedure=0
    )


def growth(values):
    return values / values.shift(year=1)


@pytest.mark.parametrize(
    ("calendar", "survey_timing", "years_behind"),
    [
        ({"data_lag": 0}, 0.2, 1),
        ({"data_lag": 1}, 0.2, 2),
        ({"data_lag": 3, "data_lags": {"s": 2}}, 0.2, 3),
        ({"data_lag": 0, "advice_timing": 0.5}, 0.2, 0),
        ({"data_lag": 0, "advice_timing": 0.5}, 0.7, 1),
    ],
)
def test_data_year_decision_year_and_advice_year(calendar, survey_timing, years_behind):
    results = simulate(RATIO | calendar, {"s": NOISY | {"timing": survey_timing}})
    first = 2026 + years_behind
    expected = growth(results.survey_s).shift(year=years_behind)
    np.testing.assert_allclose(
        growth(results.tac).sel(year=slice(first, None)), expected.sel(year=slice(first, None))
    )
    assert (results.tac.sel(year=slice(None, first - 1)) == 500).all()


def test_each_source_has_its_own_lag():
    rule = {"type": "recruit_index", "survival": 0.6, "recruit_lead": 2}
    signals = {"recruits": {"type": "index", "survey": "r"}}
    procedure = RATIO | {"rule": rule, "signals": signals, "data_lag": 0, "data_lags": {"r": 1}}
    results = simulate(procedure, {"s": NOISY, "r": NOISY | {"measures": "recruits"}})
    expected = growth(0.6 * results.survey_s + results.survey_r.shift(year=1)).shift(year=1)
    np.testing.assert_allclose(growth(results.tac)[:, 3:], expected[:, 3:])


def test_a_target_that_moves_over_decisions_compares_one_fit_with_the_last():
    rule = {"type": "pid", "kp": 1, "moving_target": 1, "moving_over": "decisions"}
    assessment = {"type": "ycc", "survey": "s", "quantity": "z", "window": 4}
    survey = WITH_PAST["ages"] | {"error": NOISY["error"]}
    results = simulate(RATIO | {"rule": rule, "assessment": assessment}, {"s": survey})
    np.testing.assert_allclose(growth(results.tac)[:, 2:], 1 / growth(results.signal)[:, 2:])


def test_rb_decides_every_other_year():
    survey = NOISY | {"past": dict.fromkeys(range(2020, 2025), 1500)}
    results = simulate(RATIO | {"rule": {"type": "rb"}}, {"s": survey})
    assert ((growth(results.tac) != 1)[:, 1:] == (results.year[1:] % 2 == 0)).all()


def test_the_alarm_cuts_the_tac_after_a_low_ssb():
    procedure = {
        "initial_tac": 1100,
        "data_lag": 0,
        "signals": {"alarm": {"type": "survey_alarm", "survey": "a"}},
        "rule": {"type": "alarm_cut", "cut": 0.6, "rule": {"type": "constant_tac"}},
    }
    results = simulate(
        procedure, {"a": {"type": "alarm", "threshold": 1300, "hit_rate": 1, "false_alarm_rate": 0}}
    )
    low = results.ssb.shift(year=1) < 1300
    assert 0 < low.mean() < 0.9
    np.testing.assert_allclose(results.tac, (0.4 * results.tac.shift(year=1)).where(low, 1100))


ONE_SEASON = {
    "stock__seasons": 1,
    "stock__catch_share": None,
    "stock__spawning_season": 1,
    "stock__harvest": "baranov",
    "stock__fbar_ages": [2, 4],
    "stock__catch_weight": [0.5, 1.0, 2.3, 4.0, 5.9, 8.1],
    "stock__recruitment": {"type": "constant", "mean": 1000},
}


def ices(rule, calendar=None, survey=None, replicates=1, **changes):
    procedure = {
        "initial_tac": 700,
        "assessment": {"type": "stock_estimate", "survey": "s"},
        "rule": {"type": "ices_hockey_stick", "f_target": 0.3} | rule,
    }
    surveys = {"s": {"measures": "numbers_at_age"} | (survey or {})}
    return simulate(procedure | (calendar or {}), surveys, replicates, **ONE_SEASON | changes)


@pytest.mark.parametrize(
    "calendar",
    [{"data_lag": 0}, {"data_lag": 1}, {"data_lag": 3}, {"data_lag": 0, "advice_timing": 0.0}],
)
def test_a_perfect_estimate_and_forecast_give_the_target_f(calendar):
    results = ices({"btrigger": 100}, calendar)
    np.testing.assert_allclose(results.f[:, calendar["data_lag"] + 1 :], 0.3, rtol=1e-7)


def test_the_forecast_uses_reported_catch_where_it_has_it():
    overshoot = {"implementation": {"overshoot": {2025: 0.3, 2026: 0}}}
    results = ices({"btrigger": 100}, {"data_lag": 1}, **overshoot)
    np.testing.assert_allclose(results.f[:, 2:], 0.3, rtol=1e-7)


def test_f_falls_in_proportion_below_btrigger():
    results = ices(
        {"btrigger": 2500}, {"data_lag": 0}, stock__f_before_spawning=0, stock__m_before_spawning=0
    )
    assert results.ssb[0, 1] < 2000
    np.testing.assert_allclose(results.f[:, 1:], 0.3 * np.minimum(results.ssb / 2500, 1)[:, 1:], rtol=1e-7)


def test_f_is_cut_to_bring_ssb_back_to_blim():
    results = ices(
        {"btrigger": 0, "blim": 3200}, {"data_lag": 0}, stock__f_before_spawning=0, stock__m_before_spawning=0
    )
    assert results.tac[0, 1] == 0
    f, next_ssb = results.f.values[0, 1:-1], results.ssb.values[0, 2:]
    cut = (f > 0) & (f < 0.2999)
    assert cut.sum() > 5
    np.testing.assert_allclose(next_ssb[cut], 3200, rtol=1e-6)
    assert ((next_ssb < 3199.99) == (f == 0)).all()


@pytest.mark.parametrize("f", [0, 0.01, 0.4, 1.5, 4])
def test_the_forecast_finds_the_f_that_takes_a_catch(example, f):
    biology = example.stock.biology(2025)
    numbers = np.random.default_rng(1).lognormal(5, 2, (6, 50))
    fishing = f * biology.selectivity / biology.selectivity.max()
    z = fishing + biology.natural_mortality
    catch = (biology.catch_weight * fishing / z * (1 - np.exp(-z))) @ numbers
    np.testing.assert_allclose(Forecast(biology).f_for_catch(numbers, catch), fishing.mean(), rtol=1e-6)


def test_an_overestimate_raises_the_true_f():
    error = {"type": "lognormal", "cv": 0.2, "age_correlation": 1}
    results = ices({"btrigger": 0}, {"data_lag": 0}, {"error": error}, replicates=300).sel(year=[2025, 2026])
    overestimate = results.survey_s.sel(year=2025).isel(survey_s_age=0)
    assert (np.diff(results.f.sel(year=2026).values[np.argsort(overestimate.values)]) > 0).all()


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        ({"rule": {"type": "z_ratio", "z_pa": 1}}, "'z_ratio' needs a signal of mortality.*gives abundance"),
        ({"rule": {"type": "ices_hockey_stick", "f_target": 1, "btrigger": 1}}, "'ices_hockey_stick' needs"),
        ({"rule": {"type": "rfb", "target_length": 1, "multiplier": 1}}, "'rfb' needs the signal 'length'"),
        ({"rule": {"type": "recruit_index", "survival": 1}}, "'recruit_index' needs the signal 'recruits'"),
        (
            {"rule": {"type": "alarm_cut", "cut": 1, "rule": RATIO["rule"]}},
            "'alarm_cut' needs the signal 'alarm'",
        ),
        (
            {"rule": {"type": "lowest", "rules": [RATIO["rule"], {"type": "z_ratio", "z_pa": 1}]}},
            "'z_ratio' needs a signal of mortality",
        ),
        (
            {"rule": {"type": "z_ratio", "z_pa": 1}, "assessment": {"type": "cohort_z", "survey": "s"}},
            "numbers_at_age, but 's' measures ssb",
        ),
        ({"signals": {"alarm": {"type": "survey_alarm", "survey": "s"}}}, "alarm, but 's' measures ssb"),
    ],
)
def test_a_signal_that_the_surveys_cannot_give_is_refused_by_name(procedure, message):
    with pytest.raises(msefish.InputError, match=rf"procedures\.p.*{message}"):
        build(RATIO | procedure, {"s": NOISY})


PAST = range(2019, 2025)
GROWTH = {"type": "probabilistic", "cv": 0.1, "growth": {"linf": 1100, "k": 0.25, "t0": 0}}
WITH_PAST = {
    "s": NOISY | {"past": dict.fromkeys(PAST, 1500)},
    "new": NOISY,
    "once": NOISY | {"past": {2023: 0, 2024: 1500}},
    "autumn": NOISY | {"timing": 0.8},
    "ages": {"measures": "numbers_at_age", "past": dict.fromkeys(PAST, (900, 500, 280, 130, 60, 45))},
    # The mean length is 375 mm in 2019, and 250 mm after it.
    "sizes": {
        "type": "length",
        "lengths": [0, 500, 1000],
        "converter": GROWTH,
        "past": dict.fromkeys(PAST, (4, 0)) | {2019: (3, 1)},
    },
}
YCC, LENGTH = {"type": "ycc", "survey": "ages"}, {"length": {"type": "mean_length", "survey": "sizes"}}
RECRUITS = {
    "rule": {"type": "recruit_index", "survival": 0.6},
    "signals": {"recruits": INDEX | {"survey": "autumn"}},
}
CHR = {
    "rule": {"type": "chr", "target_length": 370, "stability_clause": False, "trigger": 1},
    "signals": LENGTH,
}


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        (RECRUITS | {"data_lags": {"autumn": 2}}, "lag of 1 or less.* lag of 2"),
        (
            RECRUITS | {"assessment": INDEX | {"survey": "ages"}, "data_lag": 0, "advice_timing": 0.5},
            "lag of 0 or less.* lag of 1",
        ),
        ({"assessment": YCC | {"window": 6}, "rule": {"type": "rb"}}, "trigger: .*`window` of 'ycc'"),
        ({"assessment": YCC | {"years": [2025, 2036]}, "rule": {"type": "rb"}}, "fitted only to 2025-2036"),
        (
            {
                "signals": {"fit": YCC | {"window": 6}},
                "rule": {"type": "closure", "watch": "fit", "close_below": {}, "rule": RATIO["rule"]},
            },
            "close_below: .*`window`",
        ),
        ({"assessment": INDEX | {"survey": "once"}, "rule": {"type": "one_over_two"}}, "under two values"),
        (
            {
                "assessment": INDEX | {"survey": "new"},
                "signals": LENGTH,
                "rule": {"type": "rfb", "target_length": 300, "multiplier": 1},
            },
            "trigger: .*the survey has none",
        ),
        ({"assessment": YCC | {"window": 4}, "rule": {"type": "islope"}}, "last 5 years.* gives 4"),
        ({"assessment": YCC | {"window": 4}, "rule": {"type": "two_over_three"}}, "last 5 years.* gives 4"),
        (
            {"assessment": YCC | {"quantity": "z"}, "rule": {"type": "pid", "kp": 1, "moving_target": 1}},
            "with degree = 0",
        ),
        (CHR, "'chr' needs a reference year.* 370 mm or more"),
    ],
)
@pytest.mark.filterwarnings("ignore:YCC needs")
def test_a_rule_that_could_never_work_is_refused_before_the_run(procedure, message):
    with pytest.raises(msefish.InputError, match=rf"procedures\.p\.rule.*{message}"):
        build(RATIO | procedure, WITH_PAST, past_catch=dict.fromkeys(PAST[1:], 600))


def test_one_reference_year_is_enough_for_chr():
    results = simulate(RATIO | CHR, WITH_PAST, past_catch=dict.fromkeys(PAST, 600) | {2019: 900})
    np.testing.assert_allclose(results.tac.sel(year=2026), 900 * 0.5)


@pytest.mark.parametrize(
    ("starved", "remedy"),
    [
        ({}, {"rule": {"type": "index_ratio", "years_apart": 2}}),
        ({}, {"assessment": INDEX | {"mean_of": 2}}),
        ({"rule": {"type": "rb"}}, {"data_lag": 0}),
    ],
)
def test_a_rule_that_a_survey_every_other_year_never_feeds_is_refused(starved, remedy):
    surveys = {"s": WITH_PAST["s"] | {"interval": 2}}
    with pytest.raises(msefish.InputError, match=r"lack data at every decision.*'s' is held every 2 years"):
        build(RATIO | starved, surveys)
    assert (growth(simulate(RATIO | starved | remedy, surveys).tac)[:, -2:] != 1).any("year").all()
