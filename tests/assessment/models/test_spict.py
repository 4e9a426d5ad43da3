"""SPiCT against the R package's fits and its handbook, and its rules."""

import numpy as np
import pandas as pd
import pytest

import msefish
from benchmarks.assessment_refits import study, warm_and_fresh
from msefish import InputError, workflows
from msefish.assessment.models.spict.production import CONVENTIONS, Production, Terms
from msefish.assessments import Spict, read_spict

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning", "error::RuntimeWarning")


@pytest.mark.parametrize(("stock", "objective"), [("albacore", 2.0654938), ("hake", 4.4440895)])
def test_the_fit_and_the_advice_are_spicts(reference_data, stock, objective):
    folder = reference_data / "oracles" / "spict" / stock
    result = workflows.assess("spict", folder / "input.csv", retrospective=1)
    fit = result.details
    assert fit.statistics["objective"] == pytest.approx(objective, abs=1e-5)
    parameters = pd.read_csv(folder / "parameters.csv").iloc[[0, 1, 3, 4, 5, 7, 6, 2]]
    np.testing.assert_allclose(fit.parameters["value"], parameters["estimate"], atol=2e-4)
    np.testing.assert_allclose(fit.parameters["standard_error"], parameters["se"], rtol=2e-3)
    states = pd.read_csv(folder / "states.csv").set_index("time").loc[fit.summary["year"]]
    for ours, theirs in {"b_over_bmsy": "b_bmsy", "f_over_fmsy": "f_fmsy", "biomass": "b", "f": "f"}.items():
        own = fit.estimates[fit.estimates["quantity"] == ours][["value", "lower", "upper"]]
        np.testing.assert_allclose(own, states[[theirs, f"{theirs}_low", f"{theirs}_high"]], rtol=2e-3)
    points = pd.read_csv(folder / "estimates.csv", index_col=0).loc[
        ["r", "Bmsyd", "Fmsyd", "MSYd", "Bmsys", "Fmsys", "MSYs"]
    ]
    np.testing.assert_allclose(
        fit.tables["reference_points"][["value", "lower", "upper"]], points.iloc[:, :3], rtol=2e-3
    )
    columns = ["f_multiplier", "median_catch", "log_catch_se", "tac"]
    np.testing.assert_allclose(
        fit.tables["advice"][columns], pd.read_csv(folder / "advice.csv")[columns], rtol=2e-4
    )
    predicted = pd.read_csv(folder / "predictions.csv").query(f"time < {fit.summary['year'].max()}")[
        "predicted"
    ]
    np.testing.assert_allclose(fit.residuals["fitted"], predicted, rtol=1e-4)
    assert "B/Bmsy" in result.answer and result.tables["mohns_rho"]["peels"].tolist() == [1] * 4


@pytest.mark.parametrize(
    ("priors", "objective"),
    [
        (dict.fromkeys(["n", "alpha", "beta"], "off"), 5.059827),
        ({"k": (300, 2)}, 3.697209),
        ({"n": (2, 1e-3), "alpha": (1, 1e-3), "beta": (1, 1e-3)}, -13.3777233),
    ],
)
def test_other_priors_give_the_objectives_in_the_handbook(reference_data, priors, objective):
    data = read_spict(reference_data / "oracles/spict/albacore/input.csv")
    assert Spict(priors=priors).fit(data).statistics["objective"] == pytest.approx(objective, abs=1e-5)


def schaefer(years=60, seed=4):
    """A synthetic stock with K = 1000 and MSY = 100, seen on 1 January and at mid-year."""
    rng, biomass, rows = np.random.default_rng(seed), 900.0, []
    for year in range(years):
        f, path = 0.2 + 0.17 * np.sin(year / 5), []
        for _ in range(16):
            path.append(biomass)
            biomass *= np.exp((0.4 * (1 - biomass / 1000) - f) / 16 + rng.normal(0, 0.03 / 4))
        noise = rng.lognormal(0, [0.03, 0.05, 0.15])
        rows.append([1960 + year, *(noise * [f * np.mean(path), 0.01 * path[0], 3 * path[8]])])
    return pd.DataFrame(rows, columns=["year", "catch", "winter", "summer"])


def test_two_indices_recover_a_known_stock_from_either_form_of_table():
    table = schaefer()
    table.loc[[5, 20], "summer"], table.loc[30, "catch"] = np.nan, 0
    fit = Spict(shape=2).fit(read_spict(table, timing={"summer": 0.5}))
    found = np.exp(fit.parameters.set_index("name")["value"])
    np.testing.assert_allclose(
        found[["log m", "log K", "log q: winter", "log q: summer"]], [100, 1000, 0.01, 3], rtol=0.15
    )
    np.testing.assert_allclose(found[["log sdi: winter", "log sdi: summer"]], [0.05, 0.15], rtol=0.25)
    long = table.melt("year", var_name="series").dropna()
    long["time"] = long.pop("year") + 0.5 * (long["series"] == "summer")
    assert Spict(shape=2).fit(read_spict(long)).statistics == pytest.approx(fit.statistics)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,index\n2000,1\n2001,2\n", "needs one series of catches"),
        ("year,catch,effort\n2000,1,1\n2001,2,1\n", "has no index of biomass"),
        ("series,time,value\ncatch,2000,1\ncacth,2001,1\n", "'cacth' has under 3 values"),
        ("series,time,value\ncatch,2000.25,1\nindex,2000,1\n", "a catch is dated 2000.25"),
        (
            "series,time,value\ncatch,2000,1\nindex,2000,1\nindex,2000.5,1\n",
            "line 4.*second value in that year",
        ),
    ],
)
def test_bad_tables_are_named(tmp_path, text, message):
    (tmp_path / "stock.csv").write_text(text)
    with pytest.raises(InputError, match=f"stock.csv.*{message}"):
        read_spict(tmp_path / "stock.csv")


def known_stock(b_over_bmsy):
    """Schaefer stocks with Bmsy = 500 and Fmsy = 0.2, without noise or doubt."""
    estimates = np.log([[500 * b, 0.3, 100, 1000, 2, 1e-9, 1e-9] for b in b_over_bmsy]).T
    return Production(2020, estimates, np.zeros((7, 7, len(b_over_bmsy))), 16, True)


def test_the_rule_has_its_slope_and_its_limit():
    advice = known_stock([0.29, 0.4, 1.0]).advice(CONVENTIONS["ices_2025"])
    np.testing.assert_allclose(advice.f_multiplier * 0.3, [0, 0.2 * 0.8, 0.2])
    assert advice.tac[[0, 2]] == pytest.approx([0, 100])


def test_an_intermediate_year_takes_its_catch_or_keeps_its_f():
    stock = known_stock([1.0])
    assert stock.advice(Terms(), [np.array([100.0])]).b_over_bmsy == pytest.approx(1, abs=1e-4)
    # The logistic equation under F = 0.3 tends to 250 at the rate 0.1.
    assert stock.advice(Terms(), [None]).b_over_bmsy == pytest.approx(
        0.5 / (1 - 0.5 * np.exp(-0.1)), rel=1e-3
    )


def test_in_the_loop_a_warm_refit_gives_fresh_advice_and_a_lower_fractile_less():
    scenario = study("SPiCT with priors", 2).changed({"years": 30})
    warm, fresh = warm_and_fresh(scenario)
    assert np.isfinite(warm).all()
    np.testing.assert_allclose(warm, fresh, rtol=1e-3)
    careful = msefish.run(
        scenario.changed({"years": 27, "procedures.model.rule.catch_fractile": 0.1}), keep=["tac"]
    )
    assert (careful["tac"].sel(year=2017).values.ravel() < 0.95 * warm[:2]).all()
