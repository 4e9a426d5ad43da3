"""A study's past: how it is fished and observed, and that management cannot reach back into it."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import xarray as xr

import msefish
from msefish.operating.seasonal.model import SeasonalStock
from msefish.simulation.world import World

WEIGHT, M = np.array([0.3, 0.9, 2.1, 3.9, 5.7, 8.0]), 0.3
SELECTIVITY, MATURITY = np.array([0.1, 0.6, 1, 1, 1, 1]), np.array([0, 0.2, 0.6, 0.9, 1, 1])
STOCK = {
    "type": "seasonal",
    "harvest": "baranov",
    "weight": WEIGHT,
    "maturity": MATURITY,
    "natural_mortality": M,
    "selectivity": SELECTIVITY,
    "fbar_ages": [3, 6],
    "recruitment": {"type": "beverton_holt", "a": 1400, "b": 1500},
}
FOLLOW = {"assessment": {"type": "index", "survey": "s"}, "rule": {"type": "index_ratio"}}
PAST = {"year": slice(2000, 2029)}
NOISE = {"stock.recruitment.sigma": 0.5, "surveys.s.error.cv": 0.2, "replicates": 40}


def study(history, **changes):
    return msefish.Scenario(
        first_year=2000,
        years=40,
        replicates=3,
        stock=STOCK,
        history={"until": 2029},
        surveys={"s": {"measures": "ssb"}},
        procedures={"follow": FOLLOW, "same": {"rule": {"type": "constant_tac"}}},
    ).changed({"history": {"until": 2029} | history} | changes)


def first(results):
    return results.isel(procedure=0, replicate=0)


def steady(f):
    """SSB, catch and recruits at equilibrium, from the closed forms."""
    z = M + f * SELECTIVITY
    alive = np.exp(-np.cumsum([0, *z[:-1]]))
    alive[-1] /= 1 - np.exp(-z[-1])
    spawners = alive @ (WEIGHT * MATURITY)
    recruits = max(1400 - 1500 / spawners, 0)
    return recruits * spawners, recruits * (alive * f * SELECTIVITY / z * -np.expm1(-z)) @ WEIGHT, recruits


def test_f_catch_effort_and_z_give_the_same_past():
    f = {2000: 0.1, 2010: 0.5, 2020: 0.3}
    by_f = first(msefish.run(study({"f": f}))).sel(PAST)
    assert by_f.f.values == pytest.approx(np.repeat(list(f.values()), 10))
    assert by_f.ssb[0] == pytest.approx(steady(0)[0])
    for history in (
        {"catch": dict(zip(range(2000, 2030), by_f.catch.values.tolist(), strict=True))},
        {"effort": {year: value / 0.2 for year, value in f.items()}},
        {"z": {year: value + M for year, value in f.items()}},
    ):
        other = first(msefish.run(study(history, **{"stock.status_quo_f": 0.2}))).sel(PAST)
        assert other.ssb.values == pytest.approx(by_f.ssb.values, rel=1e-6)


def test_without_fishing_given_the_stocks_own_settings_hold():
    past = first(msefish.run(study({}, **{"stock.start_f": 0.25}))).sel(PAST)
    assert past.ssb.values == pytest.approx(steady(0.25)[0])
    assert set(past.limit.values) == {msefish.Limit.HISTORY}
    assert past.tac.isnull().all()


def test_results_hold_msy_levels_and_patterns_follow_them():
    grid = np.linspace(0, 3, 30001)
    ssb, catch, recruits = np.array([steady(f) for f in grid]).T
    fmsy, fcrash = grid[catch.argmax()], grid[(recruits == 0).argmax()]
    results = first(msefish.run(study({"pattern": "one_way", "changing_years": 10})))
    found = [results[name].item() for name in ("fmsy", "bmsy", "msy", "unfished_ssb")]
    assert found == pytest.approx([fmsy, ssb[catch.argmax()], catch.max(), ssb[0]], rel=3e-4)
    expected = [0.5 * fmsy] * 19 + list(np.geomspace(0.5 * fmsy, 0.8 * fcrash, 11))
    assert results.f.sel(PAST).values == pytest.approx(expected, rel=3e-4)
    ride = first(msefish.run(study({"pattern": "roller_coaster"}))).f
    assert ride.sel(year=[2004, 2014, 2019, 2029]).values == pytest.approx(
        [0.5 * fmsy, 0.75 * fcrash, 0.75 * fcrash, fmsy], rel=3e-4
    )
    random = msefish.run(study({"pattern": "random"}, replicates=2000)).f.isel(procedure=0) / fcrash
    middle, end = random.sel(year=2014), random.sel(year=2029)
    assert random.sel(year=2007).values == pytest.approx(middle / 2)
    assert [middle.mean(), end.std(), xr.corr(middle, end)] == pytest.approx([0.5, 12**-0.5, 0], abs=0.05)


def test_estimated_numbers_replace_the_simulated_ones():
    numbers = {2000: [900, 500, 300, 100, 50, 40], 2030: [10, 20, 30, 40, 50, 60]}
    results = first(msefish.run(study({"f": 0.3, "numbers": numbers}, **NOISE)))
    for year, row in numbers.items():
        assert results.ssb.sel(year=year) == pytest.approx(np.dot(row, WEIGHT * MATURITY))
        assert results.recruitment.sel(year=year) == row[0]


def test_the_first_advice_builds_on_each_replicates_own_past():
    results = msefish.run(study({"f": 0.3}, **NOISE), keep="all")
    last_catch, index = (
        results.catch.sel(procedure="same", year=2029),
        results.survey_s.sel(procedure="follow"),
    )
    assert last_catch.std() > 0
    assert results.tac.sel(procedure="same", year=2039).values == pytest.approx(last_catch.values)
    expected = last_catch * index.sel(year=2028) / index.sel(year=2027)
    assert results.tac.sel(procedure="follow", year=2030).values == pytest.approx(expected.values)


def test_real_observations_replace_simulated_ones():
    real = {
        "surveys.s.past": {1995: 1, 2027: 100, 2028: 150},
        "surveys.s.starts": 2010,
        "past_catch": {2029: 7},
    }
    results = msefish.run(study({"f": 0.3}, **NOISE | real), keep="all").sel(procedure="follow")
    assert results.survey_s.sel(year=2009).isnull().all()
    assert results.survey_s.sel(year=2010).std() > 0
    assert (results.reported_catch.sel(year=2029) == 7).all()
    assert results.tac.sel(year=2030).values == pytest.approx(1.5 * results.catch.sel(year=2029).values)


def test_the_history_runs_once_and_nothing_reaches_back_into_it(monkeypatch):
    plain = msefish.run(study({"f": 0.3}, **NOISE), keep="all")
    years, original = [], World.run_history_year
    monkeypatch.setattr(World, "run_history_year", lambda *given: years.append(given[2]) or original(*given))
    future = {"implementation": {"cv": 0.3, "misreporting": 0.5}, "surveys.s.creep": 0.1}
    results = msefish.run(study({"f": 0.3}, **NOISE | future), keep="all")
    assert years == list(range(2000, 2030))
    assert results.attrs["first_managed_year"] == 2030
    for name in results.procedure.values:
        xr.testing.assert_equal(
            results.sel(PAST).sel(procedure=name, drop=True), plain.sel(PAST).isel(procedure=0, drop=True)
        )


def test_results_do_not_depend_on_blocks_workers_a_resume_or_other_procedures(monkeypatch, tmp_path):
    scenario = study({"pattern": "random", "peak_over_fcrash": 0.5}, **NOISE)
    whole = msefish.run(scenario, workers=1)
    alone = msefish.run(scenario.changed({"procedures": {"follow": FOLLOW}}))
    xr.testing.assert_equal(alone, whole.sel(procedure=["follow"]))
    monkeypatch.setattr(SeasonalStock, "block_size", 7)
    xr.testing.assert_equal(msefish.run(scenario, workers=3), whole)
    with ProcessPoolExecutor(1) as pool:
        xr.testing.assert_equal(msefish.run(scenario, executor=pool), whole)
    msefish.run(scenario, checkpoint=tmp_path).close()
    for file in sorted(tmp_path.glob("*.npz"))[::2]:
        file.unlink()
    with msefish.run(scenario, checkpoint=tmp_path, resume=True) as resumed:
        xr.testing.assert_equal(resumed.load(), whole)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ({"until": 2039}, "history.until: is 2039, but the run covers 2000-2039"),
        ({"f": {2000: 0.1, 2031: 0.2}}, "history.f: has an entry for 2031, which overlaps management"),
        ({"f": {2005: 0.1}}, "history.f: the table by year starts in 2005"),
        ({"f": [0.1, 0.2]}, r"history\.f: takes no list.*2000 = 0\.1"),
        ({"f": 0.1, "catch": 5}, "both f and catch"),
        ({"effort": 1}, "Give stock.status_quo_f"),
        ({"numbers": {2000: [1, 2]}}, "history.numbers: has 2 values, but needs 6"),
        (
            {"catch": 1e5},
            "The history, year 2000.*history.catch: the stock cannot supply this in 3 of these 3",
        ),
        ({"f": 9}, "history.f: the stock cannot supply"),
        ({"z": 0.1}, "history.z: is below natural mortality"),
    ],
)
def test_an_impossible_history_is_refused(history, message):
    with pytest.raises(ValueError, match=message):
        msefish.run(study(history))


def test_a_shortfall_can_be_allowed_and_shows():
    results = msefish.run(study({"catch": 1e5, "allow_shortfall": True}))
    assert (results.limit.sel(PAST) == msefish.Limit.AVAILABLE_BIOMASS).all()


SAMPLES = {
    "s": {"measures": "ssb"},
    "start": {"measures": "numbers_at_age"},
    "ages": {"type": "catch_at_age"},
    "lengths": {
        "type": "catch_at_length",
        "lengths": [0, 450, 2000],
        "converter": {"type": "mean_length", "growth": {"linf": 1000, "k": 0.2, "t0": 0}},
    },
}


def test_catch_samples_follow_baranovs_equation_and_share_the_misreporting():
    scenario = study({"f": 0.3}, surveys=SAMPLES, implementation={"misreporting": 0.25})
    results = first(msefish.run(scenario, keep="all"))
    f = results.f.values[:, None] * SELECTIVITY
    caught = results.survey_start.values * f / (f + M) * -np.expm1(-f - M)
    reported = caught / np.where(results.year < 2030, 1, 1.25)[:, None]
    assert results.survey_ages.values == pytest.approx(reported)
    # Fish of ages 1 and 2 are below 450 mm in the middle of the year.
    assert results.survey_lengths.values[:, 0] == pytest.approx(reported[:, :2].sum(axis=1))


def test_a_sample_of_an_unknown_fleet_is_refused():
    with pytest.raises(ValueError, match=r"surveys\.s\.fleet: the stock has no fleet 'nets'"):
        study({}, surveys={"s": {"type": "catch_at_age", "fleet": "nets"}})
