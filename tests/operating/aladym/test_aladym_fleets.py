"""Fleets, discards, histories and rules for one fleet."""

import warnings

import numpy as np
import pytest
import xarray as xr

import msefish
from msefish.core.streams import Streams
from msefish.evaluation.calibration import calibrate
from msefish.operating.aladym import kernels, plain
from msefish.operating.aladym.model import AladymStock
from msefish.operating.aladym.traits import Traits

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FLEETS = {
    "trawl": {
        "effort": 3,
        "landed_fraction": {"l50": 110, "range": 10},
        "discard_survival": 0.4,
        "quota_share": 0.7,
    },
    "nets": {
        "selectivity": {"type": "two_sided", "mode": 160, "sd": 25, "sd_above": 50},
        "season": [0, 0, 1, 1, 2, 2, 2, 2, 1, 1, 0, 0],
        "quota_share": 0.3,
    },
}
RULES = {
    "plan": {"type": "schedule"},
    "tac": {"type": "constant_tac", "tac": {2025: 300, 2030: 1e5, 2031: 0}},
    "f": {"type": "constant_f", "f": 0.5},
    "rate": {"type": "constant_harvest_rate", "harvest_rate": 0.3},
}


def under(scenario, **rules):
    return scenario.changed({"procedures": {name: {"rule": rule} for name, rule in rules.items()}})


@pytest.fixture(scope="module", params=[8, 12])
def two(mullet, request):
    return mullet.changed({"stock.fleets": FLEETS, "stock.version": request.param, "stock.recruitment.a": 90})


def test_the_kernel_follows_its_plain_twin(two):
    series = {"type": "series", "mean": 1e8, "values": {2026: 3e7}}
    scenario = two.changed({"stock.recruitment": series, "stock.recruitment_age": 2, "years": 3})
    stock, results = scenario.stock, msefish.run(scenario, keep="all").isel(procedure=0, replicate=0)
    traits = Traits(stock)
    weight, length, m = traits.table[[kernels.WEIGHT, kernels.LENGTH, kernels.MORTALITY], ..., 0]
    level = np.array([[1.5], [1.8]]) - [
        [(np.min if stock.version == 8 else np.mean)(each[each > 0])] for each in m
    ]
    gears = np.array(
        [stock.fleets["nets"].selectivity.selection(length), stock.selectivity.selection(length)]
    )
    landed = np.array([np.ones_like(length), 1 / (1 + 9 ** ((110 - length) / 10))])
    numbers, rows = np.zeros_like(length), []
    for month in range(-72, 36):
        effort = np.array([FLEETS["nets"]["season"][month % 12] / 4, 3 / 4]) * stock.activity[month % 12]
        recruits = np.array([0.45, 0.55]) * stock.offspring_share[month % 12] * (1e8 if month < 12 else 3e7)
        f = effort[:, None, None] * level * gears
        step = plain.month(numbers, recruits, traits.oldest, m, f, landed, 0.4, stock.version == 12)
        numbers = step.next
        rows.append(
            (step.stock, (step.catch * weight).sum(axis=(1, 2)), (step.discards * weight).sum(axis=(1, 2)))
        )
    for name, expected in zip(
        ("numbers_at_age", "fleet_catch", "fleet_discards"), zip(*rows[72:], strict=True), strict=True
    ):
        np.testing.assert_allclose(
            results[f"monthly_{name}"].values.ravel(), np.ravel(expected), 1e-10, err_msg=name
        )


@pytest.mark.filterwarnings("ignore:The fleet")
def test_a_fleet_split_into_like_halves_changes_nothing(mullet):
    half = {"selectivity": mullet.stock.selectivity, "quota_share": 0.5}
    whole = under(mullet, **RULES)
    one, halves = msefish.run(whole), msefish.run(whole.changed({"stock.fleets": {"a": half, "b": half}}))
    xr.testing.assert_allclose(halves[list(one)], one, rtol=1e-8)
    np.testing.assert_allclose(halves.fleet_catch.sel(fleet="b"), one.catch / 2, rtol=1e-8)


@pytest.fixture(scope="module")
def managed(two, drawn):
    scenario = under(
        drawn.changed({"stock.fleets": FLEETS, "stock.version": two.stock.version, "replicates": 5}), **RULES
    )
    scenario = scenario.changed(
        {"stock.recruitment.a": 90, "surveys.sample": {"type": "catch_at_age", "fleet": "trawl"}}
    )
    with pytest.warns(msefish.MsefishWarning, match="The fleet '.*' cannot take its share of the TAC"):
        return scenario, msefish.run(scenario, keep="all")


def test_deaths_balance_with_discard_survival(managed):
    scenario, results = managed
    n, caught, died, born, released = (
        results[f"monthly_{name}"].values.reshape(20, -1)
        for name in ("numbers", "catch_numbers", "natural_deaths", "recruitment", "surviving_discards")
    )
    lost = (caught - released + died)[:, slice(None, -1) if scenario.stock.version == 8 else slice(1, None)]
    np.testing.assert_allclose(n[:, 1:], n[:, :-1] - lost + born[:, 1:], rtol=1e-11)
    assert released.max() > 0


def test_each_fleet_takes_its_quota_and_the_parts_add_up(managed):
    results = managed[1]
    quota = results.sel(procedure="tac", year=slice(2029)).fleet_catch
    np.testing.assert_allclose(quota, np.broadcast_to([90, 210], quota.shape), rtol=1e-9)
    assert (results.limit.sel(procedure="tac", year=2030) == msefish.Limit.AVAILABLE_BIOMASS).all()
    np.testing.assert_allclose(results.f.sel(procedure="f"), 0.5, rtol=1e-12)
    for name in ("catch", "landings", "discards", "f"):
        np.testing.assert_allclose(results[f"fleet_{name}"].sum("fleet"), results[name], rtol=1e-12)


@pytest.mark.filterwarnings("ignore:The fleet")
def test_results_depend_on_neither_the_block_nor_the_order_of_fleets(managed, monkeypatch):
    scenario, results = managed
    monkeypatch.setattr(AladymStock, "block_size", 1)
    alone = msefish.run(
        scenario.changed({"stock.fleets": dict(reversed(FLEETS.items()))}),
        replicates=2,
        keep=["ssb", "fleet_catch"],
    )
    xr.testing.assert_equal(
        alone[["ssb", "fleet_catch"]], results[["ssb", "fleet_catch"]].isel(replicate=slice(2))
    )


def test_the_catch_is_sampled_by_fleet(two):
    samples = {name: {"type": "catch_at_age", "fleet": name} for name in FLEETS}
    samples |= {part: {"type": "catch_at_age", "part": part} for part in ("landings", "discards")}
    results = msefish.run(two.changed({"surveys": samples}), keep="all")
    found = {name: results[f"survey_{name}"].values.sum(axis=-1) for name in samples}
    np.testing.assert_allclose(found["trawl"] + found["nets"], results.catch_numbers)
    np.testing.assert_allclose(found["landings"] + found["discards"], results.catch_numbers)
    np.testing.assert_allclose(0.4 * found["discards"], results.surviving_discards)


def test_fishing_at_an_f_ends_at_the_equilibrium_of_the_mix(two):
    scenario = under(two, f=RULES["f"]).changed({"years": 100})
    last = msefish.run(scenario, keep=["ssb", "catch", "landings"]).isel(year=-1).squeeze()
    steady = scenario.stock.equilibrium(np.array([0.5]), 2025)
    for name in ("ssb", "catch", "landings"):
        assert last[name] == pytest.approx(
            getattr(steady, f"{name}_per_recruit")[0] * steady.recruitment[0], rel=1e-8
        )


def test_a_schedule_addresses_one_fleet(two):
    def trawl(**changes):
        return {"type": "schedule", "fleets": {"trawl": changes}}

    rules = {
        "same": trawl(),
        "path": trawl(effort_path={"target": 0.6, "by": 2028}),
        "ban": trawl(closed_months=[6, 7]),
        "mesh": trawl(mesh=130),
        "landed": trawl(landing_obligation=True),
    }
    results = msefish.run(under(two, **rules)).isel(replicate=0)
    f = results.fleet_f / results.fleet_f.sel(procedure="same")
    np.testing.assert_allclose(f.sel(fleet="nets"), 1)
    np.testing.assert_allclose(f.sel(fleet="trawl", procedure="path")[:5], [0.9, 0.8, 0.7, 0.6, 0.6])
    catch = results.monthly_fleet_catch.sel(procedure="ban", month=6)
    assert (catch.sel(fleet="trawl") == 0).all() and (catch.sel(fleet="nets") > 0).all()
    discards, ssb = results.discards.isel(year=-1).to_series(), results.ssb.isel(year=-1).to_series()
    assert discards["landed"] == 0 < discards["mesh"] < discards["same"]
    assert ssb["landed"] < ssb["same"] < ssb["mesh"]  # discards that would have lived are landed


def test_feedback_rules_address_one_fleet(two):
    index = {"type": "index", "survey": "all"}
    measures = {
        "type": "technical_measures",
        "trigger": 1e9,
        "fleet": "trawl",
        "effort": [0.5],
        "mesh": [130],
    }
    follow = {
        "type": "schedule",
        "effort_of": ["nets"],
        "rule": {"type": "index_ratio", "floor": 2, "ceiling": 2},
    }
    procedures = {
        "measures": {"rule": measures, "assessment": index},
        "as_plan": {
            "rule": {"type": "schedule", "fleets": {"trawl": {"effort": {2027: 0.5}, "mesh": {2027: 130}}}}
        },
        "follow": {"rule": follow, "assessment": index, "initial_effort": 1},
    }
    results = msefish.run(two.changed({"procedures": procedures, "surveys.all": {"measures": "biomass"}}))
    np.testing.assert_allclose(results.fleet_catch[0], results.fleet_catch[1], rtol=1e-11)
    f = results.fleet_f.sel(procedure="follow").isel(replicate=0)
    np.testing.assert_allclose(f[-1] / f[0], [2, 1])


@pytest.mark.parametrize("shape", ["linear", "exponential"])
def test_f_follows_a_path_from_the_last_year_of_the_history(two, shape):
    rule = {"type": "schedule", "f_path": {"target": 0.2, "by": 2030, "shape": shape}}
    scenario = two.changed({"history": {"until": 2026}, "procedures.only.rule": rule})
    f = msefish.run(scenario, keep="f").f.values.ravel()
    np.testing.assert_allclose(f[1:6], (np.linspace if shape == "linear" else np.geomspace)(f[0], 0.2, 5))
    np.testing.assert_allclose(f[6:], 0.2)


def test_given_recruits_have_no_noise_in_the_history(mullet):
    series = {"type": "series", "mean": 1e8, "values": {2026: 2e8}, "sigma": 0.5}
    noisy = {
        "stock.recruitment": series,
        "stock.offspring_variability": 0.4,
        "history": {"until": 2027},
        "replicates": 4,
    }
    results = msefish.run(mullet.changed(noisy), keep=["recruitment", "ssb"]).isel(procedure=0)
    np.testing.assert_allclose(results.recruitment[:, :3], np.broadcast_to([1e8, 2e8, 2e8], (4, 3)))
    assert np.ptp(results.ssb.values[:, :3], axis=0).max() == 0 < results.recruitment[:, 3].std()


def test_an_assessment_drives_the_months(mullet):
    """With F and M the same at all ages, a year class declines as it does in a yearly model."""
    sex = mullet.stock.female.changed({"natural_mortality": {2025: 0.5, 2026: 0.7}})
    stock = {
        "total_mortality": None,
        "selectivity": None,
        "activity": 1,
        "female": sex,
        "male": sex,
        "outputs": "by_age",
    }
    stock |= {"f_at_age": {2025: [0.3], 2026: [0.6]}, "offspring_share": np.eye(12)[5]}
    history = {"until": 2026, "numbers": {2025: [9e7, 4e7, 2e7, 1e7, 5e6]}}
    results = msefish.run(
        mullet.changed({f"stock.{key}": value for key, value in stock.items()} | {"history": history})
    )
    january = results.monthly_numbers_at_age.squeeze().sel(month=1).sum("sex").values
    np.testing.assert_allclose(results.f.squeeze()[:3], [0.3, 0.6, 0.6])
    assert results.recruitment.squeeze()[0] == pytest.approx(9e7)
    np.testing.assert_allclose([january[0, 7], january[1, 19], january[2, 31]], 4e7 * np.exp([0, -0.8, -2.1]))


def test_a_curve_may_take_tonnes_of_both_sexes(mullet):
    curve = {"type": "beverton_holt", "a": 2e8, "b": 300}
    changes = {"recruitment": curve, "spawners_in": "tonnes", "spawners_of": "both", "ssb_of": "both"}
    scenario = under(mullet.changed({f"stock.{key}": value for key, value in changes.items()}), f=RULES["f"])
    results = msefish.run(scenario).squeeze()
    ssb, shares = results.monthly_ssb.values.ravel()[:-2], np.tile(scenario.stock.shares, 8)[2:]
    np.testing.assert_allclose(
        results.monthly_recruitment.values.ravel()[2:], shares * 2e8 * ssb / (300 + ssb)
    )


def test_any_quantity_is_drawn_and_gives_its_own_equilibrium(mullet):
    def between(low, high):
        return {"type": "uniform", "minimum": low, "maximum": high}

    drawn = {
        "male.natural_mortality": between(0.5, 0.8),
        "selectivity.l50": between(90, 120),
        "total_mortality": between(1.4, 1.6),
        "sex_ratio": between(0.4, 0.6),
        "recruitment.a": between(60, 90),
        "female.length_weight.a": between(9e-6, 1.1e-5),
    }
    scenario = under(mullet, f=RULES["f"]).changed(
        {f"stock.{key}": value for key, value in drawn.items()} | {"years": 90}
    )
    results = msefish.run(scenario, replicates=3).isel(procedure=0)
    own = {f"stock.{key}": results.draws.sel(parameter=f"stock.{key}").values[2].item() for key in drawn}
    np.testing.assert_allclose(
        msefish.run(scenario.changed(own), keep="ssb").ssb[0, 0], results.ssb[2], rtol=1e-9
    )
    steady = scenario.stock.equilibrium_by_replicate(
        np.full(3, 0.5), 2025, Streams(scenario.seed, 3).named("stock")
    )
    np.testing.assert_allclose(steady.ssb_per_recruit * steady.recruitment, results.ssb[:, -1], rtol=1e-6)


def test_process_error_has_its_spread(mullet):
    def in_january(sigma, replicates):
        scenario = mullet.changed({"stock.survival_sigma": sigma, "years": 1, "replicates": replicates})
        numbers = msefish.run(scenario, keep="monthly_numbers_at_age").monthly_numbers_at_age
        return numbers.sel(month=1, sex="male", age_months=19).values

    errors = np.log(in_january(0.2, 1000) / in_january(0, 1))
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.2), abs=0.02)


def test_reference_points_take_recent_recruitment(hake):
    scenario = hake.changed(
        {"stock.recruitment": {"type": "series", "mean": 4e7, "values": {2027: 8e7}}, "years": 30}
    )
    results = msefish.run(scenario).isel(procedure=0, replicate=0)
    assert results.unfished_ssb == pytest.approx(results.unexploited_ssb[-1].item())
    for year, recruits in ((2025, 4e7), (2030, 8e7)):
        assert scenario.stock.in_long_term(year, 2025).recruitment.mean == pytest.approx(recruits)


def test_calibration_recovers_the_scale_of_recruitment(two):
    truth = two.changed({"stock.recruitment.b": 4e-8, "stock.schedule": {"activity": {2028: 0.5}}})
    landings = msefish.run(truth).fleet_landings.squeeze().to_pandas()
    result = calibrate(
        truth.changed({"stock.recruitment.b": 1e-7, "calibration": {"fleet_landings": landings.to_dict()}})
    )
    assert result.recruitment_scale == pytest.approx(2.5)
    np.testing.assert_allclose(result.landings["simulated"], result.landings["observed"])
    np.testing.assert_allclose(msefish.run(result.scenario).fleet_landings.squeeze(), landings)


def test_calibration_recovers_z_under_either_version(two):
    truth = two.changed({"stock.schedule": {"total_mortality": {2026: 1.9, 2027: 1.6}}})
    z = msefish.run(truth).z.squeeze().to_series().loc[2026:2027].to_dict()
    np.testing.assert_allclose(
        calibrate(two.changed({"calibration": {"z": z}})).table["total_mortality"], [1.9, 1.6], 1e-6
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stock.fleets.nets.quota_share": 0.2}, "must sum to 1, not 0.9"),
        ({"procedures.only.rule.fleets": {"net": {"effort": 0}}}, "no fleet 'net'. Did you mean 'nets'"),
        ({"stock.fleets.trawl.landed_fraction.l50": 11}, "trawl.landed_fraction: an L50 of 11 looks like cm"),
        ({"stock.selectivity": None}, "fleets.trawl.selectivity: is missing"),
        ({"stock.f_at_age": [0.1, 0.5]}, "total_mortality: cannot stand beside f_at_age"),
        (
            {"stock.fleets.nets.selectivity": [0, 1], "procedures.only.rule.mesh": 120},
            "'nets' is selected by age",
        ),
        (
            {"history": {"until": 2027}, "procedures.only.rule.activity": {2026: 0}},
            "activity.2026: is before",
        ),
    ],
)
def test_bad_input_is_named(mullet, changes, message):
    with pytest.raises(msefish.InputError, match=message):
        mullet.changed({"stock.fleets": FLEETS}).changed(changes)


def test_recruits_in_thousands_get_a_warning(mullet):
    with pytest.warns(msefish.MsefishWarning, match="147,652 recruits a year look like thousands"):
        mullet.changed({"stock.recruitment": {"type": "constant", "mean": 147_652}})


@pytest.mark.parametrize(
    ("changes", "warns"),
    [
        ({}, True),
        ({"conventions": {"month_order": "deaths_first"}}, True),
        ({"total_mortality": None, "fishing_mortality": 1, "schedule": {"total_mortality": 1.5}}, True),
        ({"male.natural_mortality": [0.62, 0.6, 0.6, 0.6]}, False),
        ({"total_mortality": None, "fishing_mortality": 1}, False),
        ({"conventions": {"base_mortality": "lowest"}}, False),
        ({"version": 8}, False),
    ],
)
def test_a_missing_version_gets_a_warning_where_it_moves_f(mullet, tmp_path, recwarn, changes, warns):
    warnings.simplefilter("always")
    changes = {"version": None, "female.natural_mortality": 0.5} | changes
    msefish.save(
        mullet.changed({f"stock.{path}": value for path, value in changes.items()}), tmp_path / "a.toml"
    )
    recwarn.clear()
    msefish.load(tmp_path / "a.toml")
    assert (
        any("lowest M (0.50 for females, 0.60 for males)" in str(each.message) for each in recwarn) == warns
    )


def test_recruits_may_enter_after_their_first_year(two):
    scenario = two.changed(
        {"stock.recruitment_age": 14, "stock.recruitment": {"type": "constant", "mean": 1e7}}
    )
    results = msefish.run(scenario.changed({"surveys.ages": {"type": "catch_at_age"}}), keep="all").squeeze()
    assert scenario.stock.biology(2025).ages.tolist() == [1, 2, 3, 4] and results.age_months[0] == 14
    np.testing.assert_allclose(results.survey_ages.values.sum(axis=-1), results.catch_numbers)
    assert (results.monthly_mean_age > 14 / 12).all() and (results.f > 0).all()


@pytest.mark.filterwarnings("ignore:The fleet")
@pytest.mark.parametrize("seed", range(4))
def test_any_quotas_are_taken_or_stop_at_the_cap(hake, seed):
    random = np.random.default_rng(seed)
    shares = random.dirichlet(np.ones(4) / 2)
    fleets = {
        f"fleet_{number}": {
            "selectivity": {"l50": random.uniform(80, 500), "range": 40},
            "quota_share": share,
        }
        for number, share in enumerate(shares)
    }
    stock = hake.changed({"stock.fleets": fleets}).stock
    tac = np.geomspace(1, 1e5, 200)
    population = stock.start(Streams(seed, 200), 2025, (), ["fleet_catch", "fleet_f"])
    population.start_year(2025)
    population.fish(msefish.Advice("tac", tac))
    year = population.record()
    taken = year["fleet_catch"] / (shares[:, None] * tac)
    assert 0 < year["short"].sum() < 200 and (np.diff(year["short"].astype(int)) >= 0).all()
    np.testing.assert_allclose(taken[:, ~year["short"]], 1, rtol=1e-9)
    assert taken.max() < 1 + 1e-9 and (year["f"][year["short"]] > 1).all()


def test_an_equilibrium_forgets_the_qz_of_the_year_before(two):
    changed, always = (
        two.changed({f"stock.{field}": value}).stock
        for field, value in (
            ("schedule", {"total_mortality": {2027: {"female": 2, "male": 1.4}}}),
            ("total_mortality", {"female": 2, "male": 1.4}),
        )
    )
    found, expected = (stock.equilibrium(np.array([0.5]), 2027) for stock in (changed, always))
    np.testing.assert_allclose(found.catch_per_recruit, expected.catch_per_recruit)
