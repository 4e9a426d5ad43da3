"""Chance, control and surveys in the closed loop."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import msefish
from msefish.operating.aladym.model import AladymStock
from msefish.operating.aladym.repeats import Repeater

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
INDEX = {"type": "index", "survey": "biomass"}
RATIO = {"type": "index_ratio", "max_change": 0.2}
MEASURES = {
    "type": "technical_measures",
    "trigger": 2000,
    "limit": 1000,
    "closed_months": [7, 6],
    "mesh": [110, 130],
}
PROCEDURES = {
    "schedule": {"rule": {"type": "schedule", "closed_months": {2027: [6]}}},
    "f": {"rule": {"type": "constant_f", "f": 0.6}},
    "rate": {"rule": {"type": "constant_harvest_rate", "harvest_rate": 0.4}},
    "tac": {"rule": RATIO, "assessment": INDEX, "initial_tac": 400},
    "in_year": {"rule": RATIO, "assessment": INDEX, "initial_tac": 400, "advice_timing": 0.5, "data_lag": 0},
    # The floor holds some replicates at their first effort, and they alone take the short cut.
    "effort": {"rule": RATIO | {"floor": 1}, "assessment": INDEX, "initial_effort": 1},
    "measures": {"rule": MEASURES, "assessment": INDEX},
    "both": {"rule": MEASURES | {"rule": RATIO}, "assessment": INDEX, "initial_tac": 400},
}


@pytest.fixture(scope="module")
def managed(drawn):
    scenario = drawn.changed({"procedures": PROCEDURES})
    return scenario, msefish.run(scenario, keep="all")


def test_results_depend_on_neither_the_block_nor_what_is_kept(managed, monkeypatch):
    scenario, everything = managed
    monkeypatch.setattr(AladymStock, "block_size", 1)
    alone = msefish.run(scenario, replicates=4, keep=["default", "survey_lengths"])
    xr.testing.assert_equal(alone, everything[list(alone)].isel(replicate=slice(4)))


def test_the_short_cut_for_repeated_years_changes_only_the_rounding(managed, monkeypatch):
    def month_by_month(self, effort=1.0):
        self._cohorts.run_periods(self._periods, effort, self._tally)

    scenario, everything = managed
    monkeypatch.setattr(Repeater, "run", month_by_month)
    stepped = msefish.run(scenario, replicates=6)
    usual = everything[list(stepped)].isel(replicate=slice(6))
    assert not stepped.ssb.equals(usual.ssb)
    xr.testing.assert_allclose(stepped, usual, rtol=1e-9, atol=1e-12)


def test_the_variability_of_offspring_changes_in_its_month(hake):
    spread = {2024: 0, "2026-06": [0.1, 0.5], "2026-07": 0}
    scenario = hake.changed({"stock.offspring_variability": spread, "years": 2, "stock.start_years": 0})
    born = msefish.run(scenario, replicates=300, keep=["monthly_recruitment"]).monthly_recruitment
    factors = born.isel(procedure=0).values[..., 4:9] / (70613757 * hake.stock.shares[4:9])
    june = factors[:, 1, 1].copy()
    factors[:, 1, 1] = 1
    np.testing.assert_allclose(factors, 1)
    assert stats.kstest(june, stats.uniform(0.9, 0.6).cdf).pvalue > 0.01


def test_the_fishery_takes_what_it_is_advised(managed):
    results = managed[1]
    for name in ("tac", "in_year", "both"):
        one = results.sel(procedure=name)
        free = (one.limit != msefish.Limit.AVAILABLE_BIOMASS).values
        assert free.mean() > 0.8
        np.testing.assert_allclose(one.catch.values[free], one.tac.values[free], rtol=1e-9)
    np.testing.assert_allclose(results.harvest_rate.sel(procedure="rate"), 0.4, rtol=1e-9)
    np.testing.assert_allclose(results.f.sel(procedure="f"), 0.6, rtol=1e-12)
    effort = results.sel(procedure="effort")
    np.testing.assert_allclose(effort.f, effort.advice * effort.f.isel(year=0).values[:, None], rtol=1e-12)
    assert effort.advice.max() > 1


def test_the_steady_catch_as_a_tac_keeps_the_steady_state(mullet):
    steady = msefish.run(mullet)
    rule = {"type": "constant_tac", "tac": float(steady.catch[0, 0, 0])}
    by_tac = msefish.run(mullet.changed({"procedures.only.rule": rule}))
    for name in ("ssb", "f", "female_total_mortality"):
        np.testing.assert_allclose(by_tac[name], steady[name], rtol=1e-8)


def test_a_tac_that_is_too_large_stops_at_max_f(hake):
    results = msefish.run(
        hake.changed({"procedures": {"all": {"rule": {"type": "constant_tac", "tac": 1e9}}}})
    )
    assert (results.limit == msefish.Limit.AVAILABLE_BIOMASS).all()
    np.testing.assert_allclose(results.male_total_mortality.max(), 0.35 + 4 * 0.45 / 0.6453, rtol=1e-2)


def test_measures_follow_the_signal(managed):
    results = managed[1].sel(procedure="measures")
    signal, shut = results.signal.values, (results.monthly_catch == 0).values
    assert 0 < shut[..., 5].mean() < shut[..., 6].mean() < 1
    np.testing.assert_array_equal(shut[..., 6], signal < 2000)
    np.testing.assert_array_equal(shut[..., 5], signal < 1500)
    assert shut.sum() == shut[..., 5:7].sum()


def test_an_advised_mesh_is_the_same_as_a_scheduled_one(drawn):
    rules = {
        "advised": {
            "rule": {"type": "technical_measures", "trigger": 1e9, "mesh": [130]},
            "assessment": INDEX,
        },
        "scheduled": {"rule": {"type": "schedule", "mesh": {2027: 130}}},
    }
    results = msefish.run(drawn.changed({"procedures": rules}))
    np.testing.assert_allclose(results.catch[0], results.catch[1], rtol=1e-12)


def test_surveys_see_the_stock_of_their_month(managed):
    results = managed[1]
    july = results.sel(month=7)
    by_month = july.monthly_numbers_at_age.sum("sex").values
    np.testing.assert_allclose(results.survey_ages, np.add.reduceat(by_month, [0, 12, 24, 36, 48], axis=-1))
    at_length = results.survey_lengths.values
    np.testing.assert_allclose(at_length.sum(axis=-1), july.monthly_numbers)
    mean = at_length @ np.arange(10, 300, 20) / at_length.sum(axis=-1)
    np.testing.assert_allclose(mean, july.monthly_mean_length, rtol=0.03)


def test_each_replicate_is_the_run_of_its_own_draws(drawn):
    steady = drawn.changed({"stock.offspring_variability": 0, "stock.recruitment.sigma": 0})
    one = msefish.run(steady).isel(replicate=[13])
    fields = {"linf": "growth.linf", "k": "growth.k", "t0": "growth.t0", "maturity_l50": "maturity.l50"}
    fixed = steady.changed(
        {f"stock.female.{field}": one[f"female_{name}"].item() for name, field in fields.items()}
    )
    np.testing.assert_allclose(msefish.run(fixed, replicates=1).ssb, one.ssb, rtol=1e-12)


def test_offspring_vary_uniformly_and_both_populations_meet_the_same_luck(hake):
    closed = {"stock.offspring_variability": [0.2, 0.6], "stock.activity": 0, "years": 2, "replicates": 400}
    results = msefish.run(hake.changed(closed), keep=["monthly_recruitment", "ssb_ratio", "ssb"]).isel(
        procedure=0
    )
    factor = results.monthly_recruitment.sel(month=6).values.ravel() / (0.4 * 70613757)
    assert stats.kstest(factor, "uniform", (0.8, 0.8)).pvalue > 0.01
    np.testing.assert_allclose(results.ssb_ratio, 1, rtol=1e-12)
    assert results.ssb.isel(year=0).std() > 0  # the start loop has run


def test_drawn_and_initial_recruitment_scale_the_stock(hake):
    level = {"type": "uniform", "minimum": 4e7, "maximum": 9e7}
    per_fish = msefish.run(hake).ssb[0, 0, 0].item() / 70613757
    drawn = msefish.run(hake.changed({"stock.recruitment": {"type": "drawn", "mean": level}}), replicates=5)
    np.testing.assert_allclose(drawn.ssb[0, :, -1], per_fish * drawn.recruitment_level[0])
    seeded = hake.changed({"stock.initial_recruitment": level, "replicates": 5})
    fresh = msefish.run(seeded.changed({"stock.start_years": 0}))
    np.testing.assert_allclose(fresh.ssb[0, :, 0], per_fish * fresh.initial_recruitment[0], rtol=1e-4)
    np.testing.assert_allclose(msefish.run(seeded).ssb[0], per_fish * 70613757)


@pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
@pytest.mark.parametrize("seed", range(8))
def test_no_result_is_missing_or_negative(mullet, seed):
    random = np.random.default_rng(seed)
    shares = random.dirichlet(np.ones(12)) * (random.random(12) < 0.4) + np.eye(12)[seed] * 0.01
    level = (0, 0.5, 100)[seed % 3]
    changes = {
        "replicates": 6,
        "seed": seed,
        "stock.offspring_share": shares / shares.sum(),
        "stock.offspring_variability": 1,
        "stock.delay": random.integers(1, 13),
        "stock.initial_recruitment": 1e8,
        "stock.recruitment.multiplier": {2025: seed % 2},
        "stock.female.growth.k": {"type": "uniform", "minimum": 0.05, "maximum": 1.5},
        "stock.male.growth.t0": random.uniform(-1, 0.9),
        "procedures": {
            "plan": {
                "rule": {"type": "schedule", "fishing_mortality": level, "activity": {2027: 1e4, 2029: 0}}
            },
            "tac": {"rule": {"type": "constant_tac", "tac": 10.0 ** random.integers(-9, 9)}},
            "f": {"rule": {"type": "constant_f", "f": level}},
        },
    }
    results = msefish.run(mullet.changed(changes), keep="all")
    results = results.drop_vars(["tac", "female_t0", "male_t0", "fmsy", "bmsy", "msy"], errors="ignore")
    for name, values in results.data_vars.items():
        assert np.isfinite(values).all() and (values >= 0).all(), name


@pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
def test_it_runs_under_every_rule(drawn):
    from msefish.core.component import is_built_in
    from tests.control.test_contract import RULES

    assert set(RULES) == {name for name, rule in msefish.Rule.members().items() if is_built_in(rule)}
    error = {"type": "lognormal", "cv": 0.1}
    surveys = {name: {"measures": name, "error": error} for name in ("ssb", "recruits")}
    surveys["ssb"]["past"] = {year: 300 + year % 7 for year in range(2013, 2025)}
    surveys["alarm"] = {"type": "alarm", "threshold": 300}
    surveys["ages"] = {"measures": "numbers_at_age", "error": error}
    surveys["lengths"] = drawn.surveys["lengths"].changed(
        {"lengths": [0, 400], "past": dict.fromkeys(range(2013, 2025), (1.0,) * 20)}
    )
    procedures = {}
    for name, (rule, rest) in RULES.items():
        start = {} if name in ("schedule", "constant_f", "constant_harvest_rate") else {"initial_tac": 400}
        procedures[name] = {
            "rule": {"type": name, **rule},
            "assessment": INDEX | {"survey": "ssb"},
            **start,
            **rest,
        }
    procedures["chr"]["rule"]["target_length"] = 300
    changes = {"surveys": drawn.surveys | surveys, "past_catch": dict.fromkeys(range(2013, 2025), 400)}
    results = msefish.run(drawn.changed(changes | {"procedures": procedures}), replicates=3)
    free = (results.limit != msefish.Limit.AVAILABLE_BIOMASS) & results.tac.notnull()
    np.testing.assert_allclose(results.catch.where(free), results.tac.where(free), rtol=1e-9)
    assert (results.limit != msefish.Limit.NO_DATA).isel(year=-1).all()


def test_a_forecast_in_whole_years_comes_near_the_monthly_catch(hake):
    from msefish.control.forecast import Forecast

    changes = {"stock.fbar_ages": [1, 4], "stock.female.natural_mortality": 0.35}
    scenario = hake.changed(changes | {"surveys.ages": {"measures": "numbers_at_age"}})
    steady = msefish.run(scenario, keep=["survey_ages", "f", "catch"]).isel(procedure=0, year=0)
    forecast = Forecast(scenario.stock.biology(2025)).catch(steady.survey_ages.values.T, steady.f.values)
    assert forecast == pytest.approx(steady.catch.values, rel=0.05)
