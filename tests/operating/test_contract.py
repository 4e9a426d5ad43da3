"""What every operating model and every survey must do, a user's own included."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import msefish
from manual.pages import BLOCK, ROOT
from msefish.core.component import is_built_in
from msefish.simulation.plan import Plan

PAGE = (ROOT / "docs" / "your-own-component.md").read_text(encoding="utf-8")
FILES = {mark.removeprefix("file: "): text for mark, _, text in BLOCK.findall(PAGE) if mark}
GROWTH = {"growth": {"linf": 1000, "k": 0.2, "t0": 0}}
NOISE = {"error": {"type": "lognormal", "cv": 0.2}}
SURVEYS = {
    "index": {"measures": "numbers_at_age", "timing": 0.5} | NOISE,
    "length": {"lengths": [0, 1000], "class_width": 250, "converter": GROWTH} | NOISE,
    "catch_at_age": NOISE,
    "catch_at_length": {"lengths": [0, 1000], "class_width": 250, "converter": GROWTH} | NOISE,
    "alarm": {"threshold": 1e9, "hit_rate": 0.5},
}


def built_in(family):
    return {name for name, member in family.members().items() if is_built_in(member)}


@pytest.fixture(scope="module", params=["seasonal", "aladym", "schaefer"])
def scenario(request, fixtures):
    if request.param == "schaefer":
        names = {"__name__": "schaefer"}
        exec(FILES["schaefer.py"], names)
        stock, surveys = names["Schaefer"](r=0.4, k=1000), {"index": {"measures": "ssb"} | NOISE}
    else:
        stock = msefish.load(fixtures / f"{request.param}.toml").stock.changed({"recruitment.sigma": 0.3})
        surveys = {name: {"type": name} | fields for name, fields in SURVEYS.items()}
    return msefish.Scenario(
        first_year=2025,
        years=8,
        replicates=9,
        stock=stock,
        history={"until": 2027, "f": 0.2},
        surveys=surveys,
        procedures={
            "f": {"rule": {"type": "constant_f", "f": 0.1}},
            "tac": {"rule": {"type": "constant_tac"}},
        },
    )


@pytest.fixture(scope="module")
def results(scenario):
    return msefish.run(scenario, keep="all")


def test_every_built_in_model_and_survey_is_covered():
    assert built_in(msefish.OperatingModel) == {"seasonal", "aladym"}
    assert built_in(msefish.Survey) == set(SURVEYS)


def test_it_records_all_that_it_offers_and_follows_its_advice(scenario, results):
    assert set(scenario.stock.variables()) <= set(results)
    assert all((results[name] > 0).all() for name in ("ssb", "catch"))
    assert all((results[f"survey_{name}"] >= 0).all() for name in scenario.surveys)
    assert results.f.sel(procedure="f").values == pytest.approx(np.tile([0.2] * 3 + [0.1] * 5, (9, 1)))
    quota = results.sel(procedure="tac", year=slice(2028, None))
    assert quota[scenario.stock.quota_variable].values == pytest.approx(quota.tac.values)


def test_a_replicate_depends_on_no_block_procedure_or_choice_of_outputs(scenario, results, monkeypatch):
    monkeypatch.setattr(type(scenario.stock), "block_size", 4)
    alone = scenario.changed({"procedures": {"tac": scenario.procedures["tac"]}})
    xr.testing.assert_equal(msefish.run(alone, keep="all", workers=2), results.sel(procedure=["tac"]))
    xr.testing.assert_allclose(msefish.run(scenario, keep="catch").catch, results.catch, rtol=1e-9)


def test_a_survey_depends_on_no_other_and_leaves_the_stock_alone(scenario, results):
    for name, survey in scenario.surveys.items():
        alone = msefish.run(scenario.changed({"surveys": {name: survey}}), keep="all")
        xr.testing.assert_equal(alone, results[list(alone)])
        assert alone[f"survey_{name}"].std("replicate").max() > 0


def test_it_is_saved_and_loaded_whole(scenario, tmp_path):
    msefish.save(scenario, tmp_path / "saved.toml")
    assert msefish.load(tmp_path / "saved.toml") == scenario == msefish.Scenario(**scenario.model_dump())


def test_the_manuals_model_runs_tunes_and_gets_reference_points(cli, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    given = ("pool.toml", "--plugin", "schaefer.py")
    assert cli("run", *given, "--out", "run")[0] == 0
    assert any("depletion" in file.read_text(encoding="utf-8") for file in (tmp_path / "run").glob("*.csv"))
    assert "B/k" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert cli("refpoints", *given, "--out", "points")[0] == 0
    points = pd.read_csv("points/reference_points.csv", index_col=0).value
    assert points[["fmsy", "msy", "bmsy"]].tolist() == pytest.approx(
        [0.4 / 2, 0.4 * 1000 / 4, 1000 / 2], rel=1e-4
    )
    assert (
        cli("tune", *given, "--vary", "initial_tac=20:150", "--at-most", "prob3=0.05", "--out", "tuned")[0]
        == 0
    )
    tuned = msefish.load("tuned/scenario.toml").procedures["constant"].initial_tac
    # Noise can only lower the highest catch that leaves a stock without noise above Blim for 30 years.
    catches, biomass = np.arange(20, 150, 0.1), 1000.0
    for _ in range(29):
        biomass = np.maximum(biomass + 0.4 * biomass * (1 - biomass / 1000) - catches, 0)
    assert 0.85 < tuned / catches[biomass > 200].max() < 1


def test_procedures_side_by_side_get_what_they_get_alone(scenario):
    procedures = {f"at {f}": {"rule": {"type": "constant_f", "f": f}} for f in (0.1, 0.3)}
    both = scenario.changed({"history": None, "procedures": procedures})
    alone = both.changed({"procedures": {"at 0.3": procedures["at 0.3"]}})
    xr.testing.assert_equal(
        msefish.run(alone, keep="all"), msefish.run(both, keep="all").sel(procedure=["at 0.3"])
    )


def test_a_model_whose_equilibrium_is_not_implemented_runs_and_tunes():
    names = {"__name__": "schaefer"}
    exec(FILES["schaefer.py"], names)

    class Unsettled(names["Schaefer"]):
        def equilibrium(self, f, year):
            raise NotImplementedError

    procedures = {"f": {"rule": {"type": "constant_f", "f": 0.1}}}
    scenario = msefish.Scenario(
        first_year=2025, years=30, replicates=3, stock=Unsettled(r=0.4, k=1000), procedures=procedures
    )
    assert msefish.run(scenario).fmsy.isnull().all()
    tuned = msefish.workflows.tune(scenario, vary={"rule.f": (0.05, 0.55, 0.25)}, maximise="mean_catch")
    assert tuned.details.values == {"rule.f": 0.3}
    assert '"name":"ssb"' in tuned.report().render()


def test_a_variable_with_the_name_of_a_dimension_is_refused(noisy):
    plan = Plan(noisy, ["ssb"])
    plan.variables["year"] = plan.variables["ssb"]
    with pytest.raises(msefish.InputError, match="'year' has the name of a dimension"):
        plan.outline()
