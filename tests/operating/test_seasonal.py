import copy
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import msefish
from msefish.core.streams import Streams

HARVESTS = pytest.mark.parametrize("harvest", ["pulse", "baranov"])


def project(stock, rule, years=12, replicates=1, first_year=2025, **more):
    scenario = msefish.Scenario(
        first_year=first_year,
        years=years,
        replicates=replicates,
        stock=stock,
        procedures={"p": {"rule": rule}},
        **more,
    )
    results = msefish.run(scenario, keep="all").isel(procedure=0)
    return results.isel(replicate=0) if replicates == 1 else results


def test_the_worked_example(example, fixtures):
    expected = pd.read_csv(fixtures / "seasonal.expected.csv")
    results = msefish.run(example)
    for name in ("recruitment", "ssb", "catch", "tac"):
        assert results[name].dims == ("procedure", "replicate", "year")
        assert results[name].values.ravel() == pytest.approx(expected[name].to_numpy(), rel=1e-9)


@pytest.mark.parametrize(
    ("case", "rule"),
    [("F_0.3", msefish.ConstantF(f=0.3)), ("catch", msefish.ConstantTac(tac=150000))],
)
def test_flasher_projections_of_plaice(reference_data, case, rule):
    folder = reference_data / "oracles" / "plaice"
    inputs, curve = pd.read_csv(folder / "fwd_inputs.csv"), pd.read_csv(folder / "sr_params_used.csv").iloc[0]
    summary, at_age = (
        table[table.scenario.str.lower().str.startswith(case.lower()) & (table.year >= 2018)]
        for table in (pd.read_csv(folder / name) for name in ("fwd_summary.csv", "fwd_at_age.csv"))
    )
    stock = msefish.SeasonalStock(
        numbers=at_age[at_age.year == 2018].stock_n.to_numpy(),
        weight=inputs.stock_wt.to_numpy(),
        catch_weight=inputs.catch_wt.to_numpy(),
        landings_weight=inputs.landings_wt.to_numpy(),
        landed_fraction=inputs.landed_fraction.to_numpy(),
        maturity=inputs.mat.to_numpy(),
        natural_mortality=0.1,
        selectivity=inputs.sel.to_numpy(),
        harvest="baranov",
        fbar_ages=(2, 6),
        recruitment=msefish.BevertonHolt(a=curve.a, b=curve.b),
    )
    results = project(stock, rule, 10, first_year=2018, surveys={"all": {"measures": "numbers_at_age"}})
    for ours, theirs in {
        "recruitment": "rec",
        "ssb": "ssb",
        "f": "fbar",
        "catch": "catch",
        "landings": "landings",
    }.items():
        assert results[ours].values == pytest.approx(summary[theirs].to_numpy(), rel=1e-6)
    assert results.survey_all.values.ravel() == pytest.approx(at_age.stock_n.to_numpy(), rel=1e-6)


def slow_projection(stock, tac, years, timing):
    """The equations written out for one replicate, with a general root finder."""
    n, w, wc, mat, k = (
        np.array(getattr(stock, name))
        for name in ("numbers", "weight", "catch_weight", "maturity", "selectivity")
    )
    m, k, ssb, rows = np.array(stock.natural_mortality) / stock.seasons, k / k.max(), list(stock.past_ssb), []
    for year in range(years):
        recruits, n[0], catch, fishing = n[0], 0, 0, 0
        for season, share in enumerate(stock.catch_share, 1):
            if season == stock.recruitment_season:
                if year:
                    spawners = ssb[len(stock.past_ssb) + year - stock.first_age]
                    recruits = stock.recruitment.a * spawners / (stock.recruitment.b + spawners)
                n[0] = recruits
            if stock.harvest == "pulse":
                h = min(share * tac / (n * k * wc).sum(), stock.max_harvest_rate)
                f, catch = -np.log(1 - k * h), catch + h * (n * k * wc).sum()
            else:

                def taken(f, n=n):
                    return (wc * n * k * f / (k * f + m) * (1 - np.exp(-k * f - m))).sum()

                cap, wanted = stock.max_f / stock.seasons, share * tac
                apical = (
                    cap
                    if taken(cap) < wanted
                    else brentq(lambda f, wanted=wanted: taken(f) - wanted, 0, cap, xtol=1e-15)
                )
                f, catch = k * apical, catch + taken(apical)
            if season == stock.spawning_season:
                ssb.append(
                    (n * w * mat * np.exp(-stock.f_before_spawning * f - stock.m_before_spawning * m)).sum()
                )
            if 0 < (passed := timing * stock.seasons - (season - 1)) < 1:
                seen = (n * w * np.exp(-f * (1 if stock.harvest == "pulse" else passed) - m * passed)).sum()
            n, fishing = n * np.exp(-f - m), fishing + f.mean()
        rows.append((recruits, ssb[-1], catch, fishing, seen))
        n = np.concatenate([[0], n[:-2], [n[-2] + n[-1] * stock.plus_group]])
    return np.array(rows).T


@pytest.mark.parametrize("seed", range(30))
def test_random_stocks_follow_the_equations(seed):
    rng = np.random.default_rng(seed)
    ages, seasons, first_age = rng.integers(2, 12), int(rng.integers(2, 7)), seed % 4
    spawning, recruiting = (
        sorted(rng.choice(seasons, 2, replace=False) + 1)
        if first_age == 0
        else rng.integers(seasons, size=2) + 1
    )
    stock = msefish.SeasonalStock(
        first_age=first_age,
        numbers=rng.uniform(100, 1000, ages),
        weight=rng.uniform(0.5, 3, ages),
        catch_weight=rng.uniform(0.5, 3, ages),
        maturity=rng.uniform(0, 1, ages),
        natural_mortality=rng.uniform(0.05, 1, ages),
        selectivity=rng.uniform(0, 2, ages),
        past_ssb=rng.uniform(100, 2000, max(first_age - 1, 0)),
        plus_group=bool(rng.integers(2)),
        seasons=seasons,
        catch_share=rng.dirichlet(np.ones(seasons)),
        spawning_season=spawning,
        recruitment_season=recruiting,
        f_before_spawning=rng.choice([0, 0.4]),
        m_before_spawning=rng.uniform(),
        harvest=rng.choice(["pulse", "baranov"]),
        recruitment=msefish.BevertonHolt(a=1000, b=300),
    )
    tac, timing = rng.uniform(50, 1200), rng.uniform()
    results = project(
        stock, msefish.ConstantTac(tac=tac), surveys={"b": {"measures": "biomass", "timing": timing}}
    )
    ours = [results[name].values for name in ("recruitment", "ssb", "catch", "f", "survey_b")]
    assert np.array(ours) == pytest.approx(slow_projection(stock, tac, 12, timing), rel=1e-9)
    short = results.catch < tac * (1 - 1e-9)
    assert np.array_equal(results.limit == msefish.Limit.AVAILABLE_BIOMASS, short)


@HARVESTS
@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_a_given_f_is_realised_and_settles_at_the_equilibrium(example, harvest, first_age):
    stock = example.stock.changed(
        {
            "harvest": harvest,
            "first_age": first_age,
            "recruitment_season": 2,
            "fbar_ages": (3, 5),
            "past_ssb": [900, 900],
        }
    )
    results, steady = project(stock, msefish.ConstantF(f=0.4), 300), stock.equilibrium(np.array([0.4]), 2025)
    assert results.f.values == pytest.approx(0.4, rel=1e-12)
    for name in ("ssb", "catch", "biomass"):
        assert results[name][-1:].values == pytest.approx(
            getattr(steady, f"{name}_per_recruit") * steady.recruitment, rel=1e-9
        )
    from_equilibrium = project(
        stock.changed({"numbers": None, "past_ssb": [], "start_f": 0.4}), msefish.ConstantF(f=0.4)
    )
    assert from_equilibrium.ssb.values == pytest.approx(float(results.ssb[-1]), rel=1e-9)


def test_the_unfished_start_is_the_geometric_series():
    stock = msefish.SeasonalStock(
        weight=[1, 1, 1],
        maturity=1,
        natural_mortality=0.3,
        selectivity=1,
        recruitment=msefish.ConstantRecruitment(mean=100),
    )
    assert project(stock, msefish.ConstantF(f=0)).ssb.values == pytest.approx(100 / (1 - np.exp(-0.3)))


@HARVESTS
def test_results_do_not_depend_on_where_the_plus_group_starts(example, harvest):
    stock = example.stock.changed({"harvest": harvest})
    longer = {
        name: [*getattr(stock, name), *getattr(stock, name)[-1:] * 3]
        for name in ("weight", "maturity", "natural_mortality", "selectivity")
    }
    split = stock.changed(longer | {"numbers": [*stock.numbers[:-1], 20, 12, 8, 5]})
    one, other = (project(each, msefish.ConstantTac(tac=800)) for each in (stock, split))
    assert other.ssb.values == pytest.approx(one.ssb.values, rel=1e-10)


@HARVESTS
@pytest.mark.parametrize("maturity", [0, 0.3])
def test_age_0_recruits_come_from_the_spawners_of_their_own_season(example, harvest, maturity):
    stock = example.stock.changed(
        {"harvest": harvest, "first_age": 0, "recruitment_season": 2, "maturity.0": maturity}
    )
    results = project(stock, msefish.ConstantTac(tac=700))
    assert results.recruitment[1:].values == pytest.approx(
        stock.recruitment.expected(results.ssb[1:].values), rel=1e-9
    )
    assert results.catch.values == pytest.approx(700)


def test_without_past_ssb_the_first_years_stands_in_and_the_user_is_told(example):
    with pytest.warns(msefish.MsefishWarning, match="past_ssb"):
        results = project(example.stock.changed({"first_age": 3}), msefish.ConstantTac(tac=700))
    spawners = results.ssb.values[[0, 0, 0, 1, 2]]
    assert results.recruitment[1:6].values == pytest.approx(example.stock.recruitment.expected(spawners))


@pytest.mark.parametrize(
    ("seasons", "season", "share"), [(1, 1, 0.625), (2, 2, 0.25), (4, 3, 0.5), (8, 6, 0)]
)
def test_mortality_before_spawning_allows_for_the_length_of_the_season(example, seasons, season, share):
    stock = example.stock.changed(
        {"seasons": seasons, "catch_share": None, "spawning_season": season, "harvest": "baranov"}
        | {"f_before_spawning": share, "m_before_spawning": share}
    )
    n, w, mat, m, k = (
        np.array(getattr(stock, name))
        for name in ("numbers", "weight", "maturity", "natural_mortality", "selectivity")
    )
    expected = (n * w * mat * np.exp(-0.625 * (m + 0.3 * k / k.mean()))).sum()
    assert project(stock, msefish.ConstantF(f=0.3)).ssb[0] == pytest.approx(expected)


@HARVESTS
def test_a_harvest_rate_is_catch_over_exploitable_biomass(example, harvest):
    stock = example.stock.changed(
        {"harvest": harvest, "seasons": 1, "spawning_season": 1, "catch_share": None}
    )
    results = project(stock, msefish.ConstantHarvestRate(harvest_rate=0.25))
    exploitable = np.prod([stock.numbers, stock.weight, stock.selectivity], axis=0).sum()
    assert results.catch[0] == pytest.approx(0.25 * exploitable)
    assert results.harvest_rate.values == pytest.approx(0.25)


@HARVESTS
def test_a_tac_on_landings_leaves_discards_on_top(example, harvest):
    stock = example.stock.changed({"harvest": harvest, "landed_fraction": 0.8, "tac_applies_to": "landings"})
    results = project(stock, msefish.ConstantTac(tac=400))
    assert (
        pytest.approx(np.tile([400, 100, 500], (12, 1)))
        == results[["landings", "discards", "catch"]].to_array().values.T
    )


@HARVESTS
def test_an_empty_stock_and_a_closed_fishery_give_zeros(example, harvest):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        empty = project(
            example.stock.changed({"harvest": harvest, "numbers": [0] * 6}), msefish.ConstantTac(tac=10)
        )
        closed = project(example.stock.changed({"harvest": harvest}), msefish.ConstantTac(tac=0))
    assert not empty[["ssb", "catch", "recruitment"]].to_array().any()
    assert not closed[["catch", "f", "limit"]].to_array().any()


def test_biology_by_year_changes_in_its_year(example):
    weight = np.array(example.stock.weight)
    stock = example.stock.changed(
        {
            "weight": {2025: list(weight), 2028: list(2 * weight)},
            "recruitment": {"type": "constant", "mean": 1000},
        }
    )
    changed, same = (
        project(each, msefish.ConstantF(f=0.3)) for each in (stock, stock.changed({"weight": weight}))
    )
    assert (changed.ssb / same.ssb).values == pytest.approx([1] * 3 + [2] * 9)


@HARVESTS
def test_resampling_takes_each_past_year_equally_and_fields_together(example, harvest):
    past = {
        "weight": {2001: 1.0, 2002: 2.0, 2003: 4.0},
        "natural_mortality": {2001: 0.1, 2002: 0.2, 2003: 0.3},
        "selectivity": {2001: list(example.stock.selectivity), 2002: 1.0},
    }
    stock = example.stock.changed(
        past | {"harvest": harvest, "resample_biology": (2001, 2003), "resample_selectivity": (2001, 2002)}
    )
    results = project(stock, msefish.ConstantF(f=0.3), 2, 6000)

    def first_ssb(year, other):
        biology = {name: past[name][year] for name in ("weight", "natural_mortality")}
        fixed = example.stock.changed(
            biology | {"harvest": harvest, "selectivity": past["selectivity"][other]}
        )
        return float(project(fixed, msefish.ConstantF(f=0.3), 1).ssb[0])

    expected = [first_ssb(year, other) for year in (2001, 2002, 2003) for other in (2001, 2002)]
    values, counts = np.unique(results.ssb[:, 0], return_counts=True)
    assert values == pytest.approx(sorted(expected))
    assert counts / 6000 == pytest.approx(1 / 6, abs=0.02)
    assert abs(np.corrcoef(results.biomass.T)[0, 1]) < 0.15


def test_starting_numbers_have_the_asked_mean_and_cv(example):
    stock = example.stock.changed({"numbers_cv": [0.5, 0.2, 0, 0, 0, 0]})
    numbers = project(
        stock, msefish.ConstantF(f=0), 1, 40_000, surveys={"n": {"measures": "numbers_at_age"}}
    ).survey_n[:, 0]
    assert numbers.mean("replicate").values == pytest.approx(stock.numbers, rel=0.01)
    assert (numbers.std("replicate") / stock.numbers).values == pytest.approx(stock.numbers_cv, abs=0.01)


@pytest.mark.parametrize("replicates", [1, 7, 300])
def test_copies_of_a_block_side_by_side_equal_the_block_alone(example, replicates):
    stock = example.stock.changed(
        {"harvest": "baranov", "weight": {2001: 1.0, 2002: 2.0, 2003: 4.0}, "resample_biology": (2001, 2003)}
    )

    def first_year(streams):
        population = stock.start(streams, 2025, [0.7], ["biomass"])
        population.start_year(2025)
        population.fish(msefish.Advice("tac", np.full(streams.replicates, 500.0)))
        seen = population.at(0.7)
        return np.array([*population.record().values(), *seen.numbers * seen.weight])

    copied = first_year(Streams(1, replicates).repeated(3))
    assert np.array_equal(copied, np.tile(first_year(Streams(1, replicates)), 3))


@HARVESTS
def test_a_copy_goes_on_alone_from_estimated_numbers_and_gives_its_catch_in_numbers(example, harvest):
    stock = example.stock.changed({"harvest": harvest, "landed_fraction": 0.8, "recruitment_season": 2})
    first = stock.start(Streams(1, 2), 2025, [0.0], ["catch_at_age"])
    first.start_year(2025)
    second = copy.deepcopy(first)
    second.set_numbers(np.array([[77, np.nan, 5, 4, 3, 2]]).T)
    for population in (first, second):
        population.fish(msefish.Advice("tac", np.full(2, 50.0)))
        for part, expected in {"catch": 50, "landings": 40, "discards": 10}.items():
            caught = population.caught(part=part)
            assert (caught.numbers * caught.weight).sum(axis=0) == pytest.approx(expected)
    assert first.at(0.0).numbers[:, 0].tolist() == [0, *stock.numbers[1:]]
    assert second.at(0.0).numbers[:, 0].tolist() == [0, stock.numbers[1], 5, 4, 3, 2]
    assert (first.recruitment()[0], second.recruitment()[0]) == (stock.numbers[0], 77)
