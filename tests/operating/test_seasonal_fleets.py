"""Fleets in the seasonal model, and its kernels against their plain twin."""

import numpy as np
import pandas as pd
import pytest

import msefish
from msefish.core.advice import Advice, FleetMeasures
from msefish.core.streams import Streams
from msefish.operating.seasonal import equations
from msefish.operating.seasonal.conditions import Conditions
from msefish.operating.seasonal.state import named_state, new_state
from tests.operating.test_seasonal import HARVESTS, project

YOUNG, OLD = [0.6, 1, 0.8, 0.3, 0.1, 0], [0, 0.05, 0.2, 0.6, 1, 1]


def with_fleets(example, harvest="baranov", trawl=(), line=(), **changes):
    fleets = {"trawl": {"selectivity": YOUNG, **dict(trawl)}, "line": {"selectivity": OLD, **dict(line)}}
    return example.stock.changed({"harvest": harvest, "fleets": fleets} | changes)


def one_year(stock, advice, timings=()):
    population = stock.start(
        Streams(1, len(advice.amount)), 2025, timings, [*stock.variables(), "catch_at_age"]
    )
    population.start_year(2025)
    population.fish(advice)
    return population


@pytest.mark.parametrize("seed", range(32))
def test_the_kernels_do_what_the_plain_equations_do(seed):
    rng = np.random.default_rng(seed)
    ages, seasons, count, replicates = (
        int(rng.integers(2, 9)),
        int(rng.integers(1, 4)),
        int(rng.integers(1, 5)),
        9,
    )
    control = ["tac", "tac", "f", "harvest_rate"][seed // 2 % 4]

    def by_age(low, high):
        return {"by_season": rng.uniform(low, high, (seasons, ages)).tolist()}

    fleets = {
        f"fleet {place}": {
            "selectivity": by_age(0, 2),
            "season": rng.uniform(0.2, 1, 12),
            "landed_fraction": rng.uniform(0.3, 1, ages),
            "discard_survival": rng.uniform(0, 0.8),
            "quota_share": share if seed % 8 < 2 or seed > 20 else None,
        }
        for place, share in enumerate(rng.dirichlet(np.ones(count)))
    }
    stock = msefish.SeasonalStock(
        weight=by_age(0.5, 3),
        maturity=rng.uniform(0, 1, ages),
        natural_mortality={"values": by_age(0.05, 1), "cv": 0.2 * (seed % 3 == 0)},
        fleets=fleets,
        seasons=seasons,
        spawning_season=seasons,
        f_before_spawning=rng.uniform(0, 1, ages) * rng.integers(2),
        m_before_spawning=rng.uniform(),
        harvest=["pulse", "baranov"][seed % 2],
        tac_applies_to=rng.choice(["catch", "landings"]),
        fbar_ages=(2, ages),
        recruitment=msefish.ConstantRecruitment(mean=1),
    )
    numbers = rng.uniform(100, 1000, (ages, replicates))
    # From no fishing to far more than there is, so that the cap holds some fleets and then all.
    amount = np.append(0, np.geomspace(0.01, 8, replicates - 1)) * (300 * ages if control == "tac" else 1)
    conditions = Conditions(stock, Streams(seed, replicates), 2025, keeps_harvest_rate=True)
    conditions.start_year(2025)
    year, amount = conditions.seasons(Advice(control, amount))
    for season in range(seasons):
        rows = new_state(ages, count, replicates)
        ours = named_state(rows, ages, count)
        ours.numbers[:] = numbers
        year.run(rows, amount, season, season + 1)
        traits = year.in_season(season, conditions.by_replicate)
        plain = equations.season(numbers, traits, year.settings, year.pulse, year.take, amount)
        for name in {*plain._fields} - {"short", *["ssb"] * (season < seasons - 1)}:
            expected = getattr(plain, name)
            assert getattr(ours, name)[: len(expected)] == pytest.approx(expected, rel=1e-9), name
        assert np.array_equal(ours.short[: len(amount)] > 0, plain.short)
        numbers = plain.numbers


@pytest.mark.parametrize("by", ["effort", "catch"])
def test_flasher_with_two_fleets(reference_data, by):
    names = "stock", "fleets", "targets", f"by_{by}_summary", f"by_{by}_at_age"
    fish, gears, targets, summary, at_age = (
        pd.read_csv(reference_data / "oracles" / "two-fleets" / f"{name}.csv") for name in names
    )
    targets = targets.set_index("year")
    tac = targets.catch_trawl + targets.catch_gillnet
    fleets = {
        name: {
            "selectivity": gear.selectivity.to_numpy(),
            "catchability": gear.q.iloc[0],
            "landed_fraction": 1 - gear.discard_ratio.to_numpy(),
            "landings_weight": gear.landings_weight.to_numpy(),
            "discards_weight": gear.discards_weight.to_numpy(),
            "effort": {2020: 1} | targets[f"effort_{name}"].to_dict(),
            "quota_share": {2020: 0.5} | (targets[f"catch_{name}"] / tac).to_dict(),
        }
        for name, gear in gears.groupby("fleet")
    }
    stock = msefish.SeasonalStock(
        numbers=fish.n_2020.to_numpy(),
        weight=fish.stock_weight.to_numpy(),
        maturity=fish.maturity.to_numpy(),
        natural_mortality=fish.m.to_numpy(),
        harvest="baranov",
        fleets=fleets,
        recruitment=msefish.BevertonHolt(a=130000, b=18000),
    )
    rule = msefish.ConstantTac(tac=tac.to_dict()) if by == "catch" else {"type": "schedule"}
    surveys = {"n": {"measures": "numbers_at_age"}} | {
        f"{part}_n_{name}": {"type": "catch_at_age", "fleet": name, "part": part}
        for part in ("landings", "discards")
        for name in fleets
    }
    results = project(stock, rule, 11, first_year=2020, history={"until": 2020}, surveys=surveys)
    results = results.sel(year=summary.year.to_numpy())
    assert results.ssb.values == pytest.approx(summary.ssb.to_numpy(), rel=1e-6)
    for name in surveys:
        assert results[f"survey_{name}"].values.ravel() == pytest.approx(at_age[name].to_numpy(), rel=1e-6)
    for name in fleets:
        own = results.sel(fleet=name)
        assert own.fleet_f.values == pytest.approx(
            at_age.groupby("year")[f"f_{name}"].mean().to_numpy(), rel=1e-6
        )
        for part in ("catch", "landings", "discards"):
            assert own[f"fleet_{part}"].values == pytest.approx(
                summary[f"{part}_{name}"].to_numpy(), rel=1e-6
            )


@HARVESTS
@pytest.mark.parametrize(
    "rule",
    [
        msefish.ConstantTac(tac=700),
        msefish.ConstantTac(tac=2500),
        msefish.ConstantF(f=0.4),
        msefish.ConstantF(f=9),
        msefish.ConstantHarvestRate(harvest_rate=0.3),
        {"type": "schedule", "activity": 1.5},
    ],
)
def test_a_fleet_split_in_two_like_parts_changes_nothing(example, harvest, rule, recwarn):
    whole = example.stock.changed({"harvest": harvest, "landed_fraction": 0.8, "status_quo_f": 0.3})
    if isinstance(rule, dict):
        whole = whole.changed({"fleets": {"all": {}}})
    parts = {"a": {"quota_share": 0.3, "effort": 3}, "b": {"quota_share": 0.7, "effort": 7}}
    one, two = project(whole, rule), project(whole.changed({"fleets": parts}), rule)
    for name in ("ssb", "catch", "landings", "f", "harvest_rate", "limit", "fmsy", "bmsy"):
        assert two[name].values == pytest.approx(one[name].values, rel=1e-9, nan_ok=True), name
    # At the cap the larger quota gives way first, which moves catch between the parts but not the total.
    free = one.limit.values != msefish.Limit.AVAILABLE_BIOMASS
    for name in ("catch", "discards", "f"):
        expected = np.outer(one[name], [0.3, 0.7])
        assert two[f"fleet_{name}"].values[free] == pytest.approx(expected[free], rel=1e-9)


@HARVESTS
def test_deaths_balance_with_discard_survival(example, harvest):
    discarding = {"landed_fraction": 0.4, "discard_survival": 0.25}
    stock = with_fleets(example, harvest, trawl=discarding, seasons=1, spawning_season=1, catch_share=None)
    year = one_year(stock, Advice("f", np.array([0.5])), [0.0, 1.0])
    start, end, natural = (
        year.at(0.0).numbers[:, 0],
        year.at(1.0).numbers[:, 0],
        np.array(stock.natural_mortality),
    )
    landed, discarded = (year.caught(part=part).numbers[:, 0] for part in ("landings", "discards"))
    killed = landed + 0.75 * discarded
    if harvest == "pulse":
        died = (start - killed) * (1 - np.exp(-natural))
    else:
        died = (start - end) * natural / np.log(start / end)
    assert start - end == pytest.approx(killed + died, rel=1e-12)
    assert (np.log(start / end) - natural).mean() == pytest.approx(0.5)
    assert year.record()["surviving_discards"] == pytest.approx(0.25 * discarded @ stock.weight)


def test_the_landing_obligation_lands_all_and_spares_none(example):
    discarding = {"landed_fraction": 0.4, "discard_survival": 0.5, "landing_obligation": {2027: True}}
    stock = with_fleets(example, trawl=discarding | {"catchability": 0.3}, line={"catchability": 0.2})
    results = project(stock, {"type": "schedule"}, 4).sel(fleet="trawl")
    assert (results.fleet_discards / results.fleet_catch).values == pytest.approx([0.6, 0.6, 0, 0])
    assert results.fleet_f.values == pytest.approx(0.3 * np.mean(YOUNG) * np.array([0.7, 0.7, 1, 1]))


@HARVESTS
def test_a_fleet_that_cannot_take_its_quota_is_named_and_the_other_takes_its_own(example, harvest):
    stock = with_fleets(
        example, harvest, {"quota_share": 0.2}, {"quota_share": 0.8, "selectivity": [0, 0, 0, 0, 0, 1]}
    )
    with pytest.warns(msefish.MsefishWarning, match="'line' cannot take its share"):
        results = project(stock, msefish.ConstantTac(tac=1000), 3)
    assert results.fleet_catch.sel(fleet="trawl").values == pytest.approx(200, rel=1e-9)
    assert (results.fleet_catch.sel(fleet="line") < 700).all()
    assert (results.limit == msefish.Limit.AVAILABLE_BIOMASS).all()


@HARVESTS
def test_a_small_quota_on_few_fish_is_taken_beside_one_far_out_of_reach(example, harvest):
    modest = {"quota_share": 0.002, "selectivity": [0, 0, 0, 0, 1, 1]}
    stock = with_fleets(example, harvest, {"quota_share": 0.998, "selectivity": 1}, modest)
    with pytest.warns(msefish.MsefishWarning, match="'trawl' cannot") as said:
        results = project(stock, msefish.ConstantTac(tac=5000), 1)
    assert results.fleet_catch.sel(fleet="line").values == pytest.approx(10, rel=1e-9)
    assert not any("'line'" in str(each.message) for each in said)


def test_a_mesh_for_a_fleet_that_selects_by_age_is_refused(example):
    rule = {"type": "schedule", "fleets": {"line": {"mesh": 200}}}
    with pytest.raises(ValueError, match="mesh"):
        project(with_fleets(example, status_quo_f=0.3), rule)


def test_a_closed_fleet_leaves_its_quota(example):
    closed = {"quota_share": 0.5, "closed_months": {2026: list(range(1, 13))}}
    with pytest.warns(msefish.MsefishWarning, match="'line' cannot take its share"):
        results = project(
            with_fleets(example, "baranov", {"quota_share": 0.5}, closed), msefish.ConstantTac(tac=400), 2
        )
    assert results.fleet_catch.values == pytest.approx(np.array([[200, 200], [0, 200]]))
    assert (results.limit == msefish.Limit.AVAILABLE_BIOMASS).values.tolist() == [False, True]


def test_in_year_advice_gives_each_fleet_what_is_left_of_its_quota(example):
    stock = with_fleets(example, "baranov", {"quota_share": 0.25, "season": [1, 3]}, {"quota_share": 0.75})
    population = stock.changed({"seasons": 2, "catch_share": None}).start(Streams(1, 1), 2025, [], [])
    population.start_year(2025)
    population.fish(Advice("tac", np.array([200.0])), until=0.5)
    population.fish(Advice("tac", np.array([400.0])))
    assert population.record()["fleet_catch"][:, 0] == pytest.approx([300, 100])


def test_advice_for_one_fleet_reaches_that_fleet_in_that_replicate(example):
    stock = with_fleets(example, "baranov", {"catchability": 0.4}, {"catchability": 0.2}, catch_share=None)
    closure = np.ones((12, 3))
    closure[:3, 2] = 0
    measures = {"trawl": FleetMeasures(effort=np.array([1, 0.5, 1]), activity=closure)}
    f = one_year(stock, Advice("effort", np.full(3, 2.0), fleets=measures)).record()["fleet_f"]
    assert f[0] == pytest.approx(2 * 0.2 * np.mean(OLD))
    assert f[1] == pytest.approx(2 * 0.4 * np.mean(YOUNG) * np.array([1, 0.5, 0.75]))
    shifted = one_year(stock, Advice("f", np.full(3, 0.3), fleets=measures)).record()
    assert shifted["fleet_f"] == pytest.approx(0.3 * f / f.sum(axis=0))


def test_a_mesh_moves_a_gear_that_selects_by_length(example):
    gear = {"selectivity": {"l50": 250, "range": 60}, "catchability": 0.5}
    lengths = np.array([150.0, 250, 330, 390, 430, 460])
    stock = example.stock.changed({"harvest": "baranov", "length": lengths, "fleets": {"trawl": gear}})
    advice = Advice("effort", np.ones(2), fleets={"trawl": FleetMeasures(mesh=np.array([np.nan, 330]))})
    expected = 0.5 / (1 + 9 ** ((np.array([250, 330]) - lengths[:, None]) / 60))
    assert one_year(stock, advice).record()["f_at_age"] == pytest.approx(expected)


@HARVESTS
def test_the_mix_of_fleets_settles_at_its_equilibrium_whatever_their_order(example, harvest):
    stock = with_fleets(
        example, harvest, {"effort": 3, "landed_fraction": 0.7}, {"season": [1] * 6 + [3] * 6}
    )
    results, steady = project(stock, msefish.ConstantF(f=0.3), 200), stock.equilibrium(np.array([0.3]), 2025)
    for name in ("ssb", "catch", "landings"):
        expected = getattr(steady, f"{name}_per_recruit") * steady.recruitment
        assert results[name][-1:].values == pytest.approx(expected, rel=1e-9)
    reversed_order = stock.changed({"fleets": dict(reversed(stock.fleets.items()))})
    assert np.array_equal(
        project(reversed_order, msefish.ConstantF(f=0.3), 200).fleet_catch, results.fleet_catch
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trawl": {"quota_share": 0.5}, "line": {"quota_share": 0.4}}, "must sum to 1, not 0.9"),
        ({"trawl": {"selectivity": [1, 1]}}, "fleets.trawl.selectivity: has 2 values"),
        ({"trawl": {"selectivity": None}, "selectivity": None}, "fleets.trawl.selectivity: is missing"),
        ({"trawl": {"selectivity": {"l50": 200, "range": 20}}}, "has no lengths"),
        (
            {"trawl": {"quota_share": 0.5, "landed_fraction": 0}, "line": {"quota_share": 0.5}}
            | {"tac_applies_to": "landings"},
            "fleets.trawl.quota_share: the fleet cannot take its quota",
        ),
    ],
)
def test_fleets_that_cannot_work_are_refused(example, changes, message):
    with pytest.raises(ValueError, match=message):
        project(with_fleets(example, **changes), msefish.ConstantTac(tac=100))


def test_a_rule_for_an_unknown_fleet_is_refused(example):
    with pytest.raises(ValueError, match=r"no fleet 'trowl'.*trawl"):
        project(
            with_fleets(example, status_quo_f=0.3), {"type": "schedule", "fleets": {"trowl": {"effort": 0.5}}}
        )
