import math
import warnings

import numpy as np
import pandas as pd
import pytest

import msefish
from msefish.evaluation.reference_points.equilibrium import SteadyStates, equilibrium_points
from msefish.evaluation.reference_points.long_term import in_long_term

FORMS = {"bevholt": "beverton_holt", "ricker": "ricker", "segreg": "hockey_stick"}


def points_of(stock, basis="landings", spr=()):
    states = SteadyStates(stock, 2025, basis)
    return states, equilibrium_points(states, spr, "t")


def flbrp_stock(folder, model):
    given = pd.read_csv(folder / "flbrp_inputs.csv").query("yield_basis == 'landings'")
    curve = pd.read_csv(folder / "sr_params_used.csv").set_index("model").loc[model]
    selectivity = given.landings_sel + given.discards_sel
    landed = given.landings_sel / selectivity
    return msefish.SeasonalStock(
        harvest="baranov",
        fbar_ages=(2, 6),
        weight=list(given.stock_wt),
        catch_weight=list(landed * given.landings_wt + (1 - landed) * given.discards_wt),
        landings_weight=list(given.landings_wt),
        landed_fraction=list(landed),
        maturity=list(given.mat),
        natural_mortality=list(given.m),
        selectivity=list(selectivity),
        recruitment={"type": FORMS[model], "a": curve.a, "b": curve.b},
    )


@pytest.mark.parametrize("model", FORMS)
@pytest.mark.parametrize("basis", ["landings", "catch"])
def test_flbrp(reference_data, model, basis):
    folder, case = reference_data / "oracles" / "plaice", f"model == '{model}' and yield_basis == '{basis}'"
    states, points = points_of(flbrp_stock(folder, model), basis)
    ours = states.table(points, 1).set_index("point")
    theirs = pd.read_csv(folder / "flbrp_refpts.csv").query(case).set_index("refpt")
    for name, flbrp in {
        "unfished": "virgin",
        "fmsy": "msy",
        "f01": "f0.1",
        "fmax": "fmax",
        "f30": "spr.30",
    }.items():
        np.testing.assert_allclose(
            ours.loc[name, ["f", "yield", "recruitment", "ssb", "biomass"]].astype(float),
            theirs.loc[flbrp, ["harvest", "yield", "rec", "ssb", "biomass"]].astype(float),
            rtol=1e-5,
        )
    assert points["msy"].value == pytest.approx(theirs.loc["msy", "yield"], rel=1e-5)
    assert points["bmsy"].value == pytest.approx(theirs.loc["msy", "ssb"], rel=1e-5)
    # FLBRP gives no Fcrash for the hockey stick. This one was recomputed apart from msefish.
    crash = 0.509969 if model == "segreg" else theirs.loc["crash", "harvest"]
    assert points["fcrash"].value == pytest.approx(crash, rel=1e-5)
    curves = pd.read_csv(folder / "flbrp_curves.csv").query(case)
    found = states(curves.fbar.to_numpy())
    np.testing.assert_allclose(found["ssb_per_recruit"], curves.spr, rtol=1e-5)
    np.testing.assert_allclose(found["yield_per_recruit"], curves.ypr, rtol=1e-5)


def uniform_stock(**changes):
    """Every age alike, so that SSB per recruit is 1/(1 − exp(−Z))."""
    fields = {
        "weight": [1, 1],
        "maturity": 1,
        "natural_mortality": 0.2,
        "selectivity": 1,
        "harvest": "baranov",
    }
    return msefish.SeasonalStock(
        **fields | {"recruitment": {"type": "beverton_holt", "a": 50, "b": 100}} | changes
    )


def test_closed_forms():
    _, points = points_of(uniform_stock(), spr=[0.35])
    for name, share in {"f30": 0.3, "f35": 0.35, "f40": 0.4}.items():
        assert points[name].value == pytest.approx(
            -math.log(1 - (1 - math.exp(-0.2)) / share) - 0.2, rel=1e-8
        )
    assert points["fcrash"].value == pytest.approx(math.log(2) - 0.2, rel=1e-8)
    # Yield per recruit is F/Z, whose slope M/Z² falls to a tenth at Z = M·√10.
    assert points["f01"].value == pytest.approx(0.2 * (math.sqrt(10) - 1), rel=1e-6)
    assert points["unfished_ssb"].value == pytest.approx(50 / (1 - math.exp(-0.2)) - 100)


def test_a_curve_without_a_top_gives_no_answer():
    _, points = points_of(uniform_stock(recruitment={"type": "constant", "mean": 10}))
    for name in ("fmax", "fmsy", "msy", "bmsy"):
        assert math.isnan(points[name].value)
        assert "still rises" in points[name].note
    assert "still replaces itself" in points["fcrash"].note


def test_a_flat_top_gives_no_answer():
    stock = uniform_stock(weight=[1, 1.6], recruitment={"type": "constant", "mean": 10})
    states, points = points_of(stock)
    assert 0 < states(states.grid)["yield"].argmax() < len(states.grid) - 1
    assert math.isnan(points["fmsy"].value)
    assert "is flat" in points["fmsy"].note


def test_a_top_at_the_edge_of_collapse_gives_no_answer():
    _, points = points_of(uniform_stock(recruitment={"type": "hockey_stick", "a": 0.5, "b": 100}))
    assert points["fcrash"].value == pytest.approx(math.log(2) - 0.2)
    assert math.isnan(points["fmsy"].value)
    assert "right up to the collapse" in points["fmsy"].note


SEASONAL = [
    {},
    {"stock.harvest": "baranov", "stock.landed_fraction": [0, 0.5, 1, 1, 1, 1], "stock.fbar_ages": (2, 4)},
    {"stock.first_age": 0, "stock.recruitment_season": 2, "stock.spawning_season": 1},
    {
        "stock.first_age": 3,
        "stock.past_ssb": (900, 900),
        "stock.recruitment": {"type": "ricker", "a": 2, "b": 4e-4},
    },
]
ALADYM = [
    {},
    {
        "stock.recruitment": {"type": "beverton_holt", "steepness": 0.8, "unfished_recruitment": 7e7},
        "stock.total_mortality": 0.5,
        "stock.closed_months": (6, 7),
        "stock.schedule": {"mesh": {"2025-06": 150, "2030": 300}},
    },
]


@pytest.mark.parametrize(
    ("file", "changes"), [("seasonal", each) for each in SEASONAL] + [("aladym", each) for each in ALADYM]
)
def test_projecting_at_fmsy_reaches_msy_and_bmsy(fixtures, file, changes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", msefish.MsefishWarning)
        scenario = in_long_term(msefish.load(fixtures / f"{file}.toml").changed(changes), 2025)
    _, points = points_of(scenario.stock)
    fmsy = points["fmsy"].value
    rules = {str(step): {"rule": {"type": "constant_f", "f": fmsy * step}} for step in (1, 0.98, 1.02)}
    basis = "landings" if file == "seasonal" else "catch"
    last = msefish.run(
        scenario.changed({"years": 300, "procedures": rules}), keep=["ssb", "f", basis], workers=1
    )
    last = last.isel(year=-1, replicate=0)
    assert last[basis][0] == pytest.approx(points["msy"].value, rel=1e-8)
    assert last["ssb"][0] == pytest.approx(points["bmsy"].value, rel=1e-8)
    assert last["f"][0] == pytest.approx(fmsy, rel=1e-8)
    assert last[basis].argmax("procedure") == 0


@pytest.mark.parametrize("seed", range(10))
def test_points_keep_their_order_in_any_stock(seed):
    random = np.random.default_rng(seed)
    ages, seasons = np.arange(1, random.integers(8, 25)), int(random.integers(1, 5))
    stock = msefish.SeasonalStock(
        weight=(1 - np.exp(-random.uniform(0.1, 0.3) * ages)) ** 3,
        maturity=ages >= random.integers(3, 6),
        selectivity=np.minimum(ages / random.uniform(1, 3), 1),
        natural_mortality=random.uniform(0.05, 0.3),
        seasons=seasons,
        spawning_season=int(random.integers(1, seasons + 1)),
        f_before_spawning=random.uniform(),
        harvest=str(random.choice(["pulse", "baranov"])),
        recruitment=msefish.BevertonHolt(steepness=random.uniform(0.3, 0.8), unfished_recruitment=1000),
    )
    states, points = points_of(stock)
    f = {name: each.value for name, each in points.items()}
    assert 0 < f["f40"] < f["f30"]
    assert f["f01"] < f["fmax"]
    assert f["fmsy"] < min(f["fmax"], f["fcrash"])
    assert f["msy"] >= states(np.linspace(0, f["fcrash"], 500))["yield"].max()
    # By the definition of steepness h, a stock replaces itself down to a spawning ratio of (1 − h)/4h.
    steepness = stock.recruitment.steepness
    assert f["fcrash"] == pytest.approx(states.f_at_spr((1 - steepness) / (4 * steepness)), rel=1e-7)
