import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import msefish
from msefish.core.parameters import resolve
from msefish.core.streams import Streams
from msefish.simulation.draws import Draws

WEIGHT, MATURITY = np.array([0.5, 1.5, 3.0]), np.array([0, 0.5, 1])
RANDOM = np.random.default_rng(1)
TABLE = pd.DataFrame(
    {"M": RANDOM.uniform(0.1, 0.4, 20), "q": RANDOM.uniform(1, 2, 20), "h": RANDOM.uniform(0.6, 0.9, 20)}
    | {f"N[{year},{age}]": RANDOM.uniform(50, 100, 20) for year in (2000, 2001) for age in (1, 2, 3)}
)
COVARIANCE = {
    "names": ["a", "b", "c"],
    "mean": [1, -1, 0],
    "covariance": [[4, 1, 2], [1, 1, 0.5], [2, 0.5, 1]],
}


def study(**changes):
    stock = {
        "type": "seasonal",
        "harvest": "baranov",
        "weight": WEIGHT,
        "maturity": MATURITY,
        "selectivity": 1,
        "natural_mortality": {"draw": "M"},
        "recruitment": {"type": "beverton_holt", "steepness": {"draw": "h"}, "unfished_ssb": 900},
    }
    settings = {
        "first_year": 2000,
        "years": 5,
        "replicates": 20,
        "draws": {"table": TABLE},
        "stock": stock,
        "history": {"until": 2001, "f": 0.2, "numbers": {"draw": "N[{year},{age}]"}},
        "surveys": {"s": {"measures": "ssb", "catchability": {"draw": "q"}}},
        "procedures": {"f": {"rule": {"type": "constant_f", "f": 0.2}}},
    }
    return msefish.Scenario(**settings | changes)


def test_a_row_reaches_the_stock_the_history_and_the_survey():
    results = msefish.run(study(), keep=["default", "survey_s"]).sel(procedure="f")
    numbers = TABLE[[f"N[2001,{age}]" for age in (1, 2, 3)]].to_numpy()
    ssb, z = numbers @ (WEIGHT * MATURITY), TABLE.M.to_numpy() + 0.2
    year = results.sel(year=2001)
    assert year.ssb.values == pytest.approx(ssb)
    assert year.catch.values == pytest.approx(numbers @ WEIGHT * 0.2 / z * -np.expm1(-z))
    assert year.survey_s.values.ravel() == pytest.approx(TABLE.q.to_numpy() * ssb)
    # Steepness is turned into a curve by each replicate's own M.
    survival, h = np.exp(-TABLE.M.to_numpy()), TABLE.h.to_numpy()
    unfished_recruits = 900 / (0.75 * survival + 3 * survival**2 / (1 - survival))
    expected = 4 * h * unfished_recruits * ssb / (900 * (1 - h) + (5 * h - 1) * ssb)
    assert results.recruitment.sel(year=2002).values == pytest.approx(expected)
    assert results.unfished_ssb.values == pytest.approx(900)
    assert np.array_equal(results.draws.sel(parameter="M"), TABLE.M)


def test_stored_draws_are_those_of_the_run():
    uniform = {"type": "uniform", "minimum": 0.1, "maximum": 0.4}
    changes = {"stock.natural_mortality": uniform, "stock.recruitment.steepness": uniform | {"minimum": 0.3}}
    drawn = study().changed(changes | {"surveys.s.catchability": uniform, "history.f": uniform})
    first = msefish.run(drawn, keep=["default", "survey_s"])
    paths = [*changes, "surveys.s.catchability", "history.f"]
    table = TABLE.assign(**{path: first.draws.sel(parameter=path).values for path in paths})
    again = drawn.changed({"draws": {"table": table}} | {path: {"draw": path} for path in paths})
    xr.testing.assert_equal(first.survey_s, msefish.run(again, keep=["survey_s"]).survey_s)


def test_a_scenario_no_longer_needs_its_file_of_draws(tmp_path):
    TABLE.round(6).to_csv(tmp_path / "draws.csv", sep=";", decimal=",")
    scenario = study(draws={"file": str(tmp_path / "draws.csv")})
    (tmp_path / "draws.csv").unlink()
    msefish.save(scenario, tmp_path / "saved.toml")
    assert msefish.load(tmp_path / "saved.toml") == scenario == study(draws={"table": TABLE.round(6)})
    assert msefish.Scenario(**scenario.model_dump()) == scenario


def test_a_column_of_labels_is_left_out_with_a_note():
    with pytest.warns(msefish.MsefishWarning, match="left out: chain"):
        assert list(Draws(table="chain,M\na,0.1\nb,0.2").positions()) == ["M"]


def test_new_draws_reach_parameters_that_were_already_built():
    scenario = study().changed({"draws": {"table": TABLE.assign(M=0.3)}})
    assert scenario.stock.biology(2000).natural_mortality == pytest.approx(0.3)
    adopted = msefish.Scenario(first_year=2000, years=2, replicates=5, stock=scenario.stock)
    assert adopted.draws == scenario.draws


def test_too_few_draws_are_refused_unless_they_may_be_reused():
    with pytest.raises(msefish.InputError, match="20 draws, too few for 21 replicates"):
        msefish.run(study(), replicates=21)
    results = msefish.run(study().changed({"draws.reuse": True}), replicates=45)
    assert np.array_equal(results.draws.sel(parameter="q"), np.resize(TABLE.q, 45))


def test_draws_from_a_singular_covariance_have_it():
    draws = Draws(**COVARIANCE, log=["b"])
    a, b, c = (resolve(draws[name], 0, Streams(1, 40000).named(name))[0] for name in "abc")
    assert np.cov([a, np.log(b), c]) == pytest.approx(np.array(COVARIANCE["covariance"]), rel=0.04)
    assert c == pytest.approx((a - 1) / 2, abs=1e-6)
    assert resolve(draws["b"], 0).item() == pytest.approx(np.exp(-0.5))


def test_limits_cut_the_distribution():
    values = resolve(Draws(**COVARIANCE, minimum={"a": 0}, maximum={"a": 2})["a"], 0, Streams(1, 5000))[0]
    assert stats.kstest(values, stats.truncnorm(-0.5, 0.5, 1, 2).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ({}, "needs a `file` or `table`"),
        ({"table": {"M": [1, 2], "q": [1]}}, "same number of draws"),
        ({"table": {"M": [1, None]}}, "'M' must be a list of numbers"),
        ({"table": "M,q\n1,2\n3,\n"}, "line 3, column 'q'"),
        ({"table": TABLE.drop(columns="M")}, "natural_mortality.draw: the draws have no 'M'"),
        ({"table": TABLE.assign(M=-1)}, "natural_mortality: should be greater than or equal to 0"),
        ({"file": "nowhere.csv"}, "nowhere.csv"),
        ({"table": TABLE, "names": ["M"], "mean": [1], "covariance": [[1]]}, "'M' is given twice"),
        (COVARIANCE | {"mean": [1]}, "mean: has 1 values"),
        (COVARIANCE | {"log": ["d"]}, "'d' is not among"),
        (COVARIANCE | {"minimum": {"a": 100}}, "almost no draws"),
        (COVARIANCE | {"covariance": [[1, 0], [0, 1]]}, "3 rows of 3"),
        (COVARIANCE | {"covariance": np.diag([1, -1, 1])}, "'b' a negative variance"),
        (COVARIANCE | {"covariance": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "'a' and 'b' a correlation beyond"),
        (COVARIANCE | {"covariance": [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]}, "not symmetric"),
        (COVARIANCE | {"covariance": np.full((3, 3), -0.9) + 1.9 * np.eye(3)}, "not positive semi-definite"),
    ],
)
def test_bad_draws_are_refused(draws, message):
    with pytest.raises(msefish.InputError, match=message):
        study().changed({"draws": draws})


def test_replicates_do_not_depend_on_blocks_workers_or_a_resume(monkeypatch, tmp_path):
    joint = {"table": TABLE, "names": ["s"], "mean": [-1], "covariance": [[0.1]], "log": ["s"]}
    weight = {"values": WEIGHT, "cv": 0.1, "each_age": True}
    scenario = study(draws=joint).changed({"stock.recruitment.sigma": {"draw": "s"}, "stock.weight": weight})
    whole = msefish.run(scenario, workers=1)
    monkeypatch.setattr(msefish.SeasonalStock, "block_size", 7)
    xr.testing.assert_equal(whole, msefish.run(scenario, workers=2, checkpoint=tmp_path / "blocks"))
    xr.testing.assert_equal(whole, msefish.run(scenario, checkpoint=tmp_path / "blocks", resume=True))
    xr.testing.assert_equal(whole.isel(replicate=slice(3)), msefish.run(scenario, replicates=3))
