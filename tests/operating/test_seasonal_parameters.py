"""The seasonal model's parameters by replicate and by season."""

import gc
import weakref

import numpy as np
import pytest

import msefish
from msefish.core.advice import Advice
from msefish.core.streams import Streams
from msefish.simulation.draws import Draws
from tests.operating.test_seasonal import HARVESTS, project

NUMBERS = {"n": {"measures": "numbers_at_age"}}


@HARVESTS
def test_each_replicate_runs_and_settles_as_a_stock_with_its_own_values_would(harvest):
    table = {"m": [0.2, 0.3, 0.4], "linf": [700, 800, 900], "h": [0.6, 0.7, 0.9], "f": [0.1, 0.3, 0.2]}
    table |= {"young": [0.1, 0.5, 0.9]}

    def stock(values):
        return msefish.SeasonalStock(
            growth={"linf": values["linf"], "k": 0.25, "t0": -0.3},
            length_weight={"a": 1e-5, "b": 3},
            natural_mortality=values["m"],
            selectivity=[values["young"], 1, 1, 1, 1],
            maturity=[0, 0.5, 1, 1, 1],
            start_f=values["f"],
            seasons=2,
            harvest=harvest,
            recruitment={"type": "beverton_holt", "steepness": values["h"], "unfished_recruitment": 1000},
        )

    draws, rule = Draws(table=table), msefish.ConstantTac(tac=200)
    together = project(stock({name: draws[name] for name in table}), rule, replicates=3)
    for row in range(3):
        alone = project(stock({name: values[row] for name, values in table.items()}), rule)
        for name in ("ssb", "recruitment", "f", "biomass", "unfished_ssb"):
            assert together[name][row].values == pytest.approx(alone[name].values, rel=1e-10), name
        for name in ("fmsy", "bmsy", "msy"):
            assert together[name][row].values == pytest.approx(alone[name].values, rel=1e-3), name


def test_drawn_biology_is_the_same_in_any_block_and_in_copies_of_one(example):
    drawn = {
        name: {"values": getattr(example.stock, name), "cv": 0.05}
        for name in ("numbers", "natural_mortality")
    }
    stock = example.stock.changed(drawn | {"harvest": "baranov", "survival_sigma": 0.1})

    def second_year(streams):
        population = stock.start(streams, 2025, [0.7], [])
        for year in (2025, 2026):
            population.start_year(year)
            population.fish(Advice("tac", np.full(streams.replicates, 500.0)))
        return population.at(0.7).numbers

    whole = second_year(Streams(1, 300))
    assert len(np.unique(whole[2])) == 300
    assert np.array_equal(second_year(Streams(1, 1, first=299)), whole[:, 299:])
    assert np.array_equal(second_year(Streams(1, 300).repeated(2)), np.tile(whole, 2))


def test_the_reports_equations_with_everything_by_season():
    """Equations 1 to 9 of the FISBOAT report, for two seasons and three ages."""
    rate, natural = (
        np.array([[0.05, 0.1, 0.2], [0.3, 0.2, 0.1]]),
        np.array([[0.8, 0.4, 0.2], [0.4, 0.3, 0.6]]),
    )
    weight, selectivity = np.array([[1.0, 2, 3], [1.5, 2.5, 3.2]]), rate / rate.max(axis=1, keepdims=True)
    by_season = {
        "start_harvest_rate": rate,
        "natural_mortality": natural,
        "weight": weight,
        "selectivity": selectivity,
    }
    stock = msefish.SeasonalStock(
        **{name: {"by_season": values.tolist()} for name, values in by_season.items()},
        seasons=2,
        spawning_season=2,
        catch_share=[0.4, 0.6],
        maturity=1,
        recruitment=msefish.ConstantRecruitment(mean=100),
    )
    first, second = (1 - rate) * np.exp(-natural / 2)
    year = first * second
    numbers = 100 * np.array([1, year[0], year[0] * year[1] / (1 - year[2])])
    results = project(stock, msefish.ConstantHarvestRate(harvest_rate=0.5), surveys=NUMBERS)
    assert results.survey_n.values == pytest.approx(np.tile(numbers, (12, 1)))
    assert results.ssb.values == pytest.approx((numbers * first) @ weight[1])
    assert results.catch.values == pytest.approx(
        (numbers * rate[0]) @ weight[0] + (numbers * first * rate[1]) @ weight[1]
    )
    by_rate = stock.changed({"start_harvest_rate": {"by_season": [0.2, 0.3]}, "harvest_rate_ages": [2, 3]})
    results = project(by_rate, msefish.ConstantHarvestRate(harvest_rate=0.5), surveys=NUMBERS)
    assert results.survey_n[0].values == pytest.approx(numbers)
    assert results.mean_harvest_rate.values == pytest.approx(1 - (0.9 * 0.8 + 0.8 * 0.9) / 2)


def test_process_error_is_added_to_log_numbers_by_age(example):
    sigma = np.array([9, 0.1, 0.2, 0, 0.3, 0.05])
    plain, noisy = (
        project(stock, msefish.ConstantF(f=0.3), 2, 20_000, surveys=NUMBERS).survey_n.values
        for stock in (example.stock, example.stock.changed({"survival_sigma": sigma}))
    )
    error = np.log(noisy / plain)
    assert not error[:, 0].any()
    assert error[:, 1].mean(axis=0) == pytest.approx(0, abs=0.006)
    assert np.cov(error[:, 1].T) == pytest.approx(np.diag([0, *sigma[1:] ** 2]), abs=0.002)


def test_a_table_that_turns_to_resampling_takes_the_same_years_as_resample_biology(example):
    past = {2022: 1.0, 2023: 2.0, 2024: 4.0}
    short = example.stock.changed({"weight": past, "resample_biology": (2022, 2024)})
    written = example.stock.changed({"weight": past | {2025: {"resample": [2022, 2024], "group": "biology"}}})
    # A draw that changes nothing makes each replicate a column of its own.
    by_replicate = written.changed({"maturity.5": {"type": "uniform", "minimum": 1, "maximum": 1}})
    one, *others = (
        project(stock, msefish.ConstantF(f=0.3), 6, 50, first_year=2022, history={"until": 2024, "f": 0.2})
        for stock in (short, written, by_replicate)
    )
    assert not np.ptp(one.ssb.values[:, :3], axis=0).any()
    assert len(np.unique(one.ssb[:, 3])) == 3
    for other in others:
        assert other.ssb.values == pytest.approx(one.ssb.values, rel=1e-12)


@pytest.mark.parametrize(("first_age", "lag"), [(0, 1), (1, 2), (2, 1)])
def test_recruits_follow_the_spawners_of_their_lag(example, first_age, lag):
    stock = example.stock.changed({"first_age": first_age, "recruitment_lag": lag, "past_ssb": [900]})
    results = project(stock, msefish.ConstantF(f=0.3))
    assert results.recruitment[lag:].values == pytest.approx(
        stock.recruitment.expected(results.ssb[:-lag].values)
    )


def test_mortality_before_spawning_may_differ_by_age_and_year(example):
    before = np.linspace(0.1, 0.6, 6)
    stock = example.stock.changed(
        {"seasons": 1, "spawning_season": 1, "catch_share": None, "harvest": "baranov"}
        | {"f_before_spawning": {2025: 0, 2026: before.tolist()}, "m_before_spawning": before[::-1]}
    )
    results = project(stock, msefish.ConstantF(f=0.3), 2, surveys=NUMBERS)
    f = np.outer([0, 0.3], before * stock.selectivity / np.mean(stock.selectivity))
    spawners = results.survey_n.values * np.exp(-f - before[::-1] * stock.natural_mortality)
    assert results.ssb.values == pytest.approx(spawners @ np.multiply(stock.weight, stock.maturity))


def test_surveys_meet_the_lengths_of_their_time_and_the_catch_those_of_mid_season(example):
    growth = msefish.VonBertalanffy(linf=800, k=0.2)
    stock = example.stock.changed({"growth": growth, "seasons": 2, "catch_share": [0.25, 0.75]})
    population = stock.start(Streams(1, 1), 2025, [0.6], ["catch_at_age"])
    population.start_year(2025)
    population.fish(Advice("tac", np.array([400.0])))
    ages, caught = np.arange(1, 7), population.caught().cohorts
    assert population.at(0.6).cohorts.length[:, 0] == pytest.approx(growth.length(ages + 0.6))
    assert caught.length[:, 0] == pytest.approx(growth.length([*ages + 0.25, *ages + 0.75]))
    assert caught.numbers.reshape(2, 6) @ stock.weight == pytest.approx([100, 300])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"natural_mortality": {"by_season": [0.1] * 7}}, "natural_mortality: has 7 values by season"),
        ({"start_harvest_rate": 0.2}, "Give only one of numbers and start_harvest_rate"),
        (
            {"numbers": None, "start_harvest_rate": 0.99, "selectivity": 1},
            "start_harvest_rate: the stock cannot",
        ),
        ({"weight": None}, "weight: is missing"),
        ({"weight": None, "length_weight": {"a": 1e-5, "b": 3}}, "needs growth or length"),
        ({"harvest_rate_ages": [3, 9]}, "harvest_rate_ages: must lie within ages 1 to 6"),
    ],
)
def test_fields_that_do_not_fit_are_refused(example, changes, message):
    with pytest.raises(ValueError, match=message):
        project(example.stock.changed(changes), msefish.ConstantF(f=0))


def test_the_kernels_leave_no_reference_to_their_arrays_behind(example):
    population = example.stock.start(Streams(1, 3), 2025, [], [])
    population.start_year(2025)
    advice = Advice("tac", np.full(3, 500.0))
    population.fish(advice)
    cells = weakref.ref(population._conditions.seasons(advice)[0]._packed.cells)
    del population
    gc.collect()
    assert cells() is None
