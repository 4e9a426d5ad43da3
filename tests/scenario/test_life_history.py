import numpy as np
import pandas as pd
import pytest

import msefish
from benchmarks import wklife
from msefish.biology import LifeHistory
from msefish.core.streams import Streams
from msefish.operating.sustainable import SustainableLevels

POLLACK = {"linf": 85.6, "k": 0.19, "a": 0.0076, "b": 3.069, "l50": 47.1}
HEADER = "stock,common_name,linf,k,a,b,l50"
ROWS = f"{HEADER}\npol,Pollack,85.6,0.19,0.0076,3.069,47.1\nher,Herring,33,0.606,0.0048,3.198,23\n"


@pytest.fixture(scope="module")
def oracle(reference_data):
    return reference_data / "oracles" / "wklife-rfb"


def test_vectors_and_reference_points_match_the_published_stocks(oracle):
    table, points, curves = (
        pd.read_csv(oracle / f"{name}.csv", index_col="stock")
        for name in ("life_history", "reference_points", "stock_recruit")
    )
    for name, published in pd.read_csv(oracle / "at_age.csv").groupby("stock"):
        row = table.loc[name]
        fish = LifeHistory(**row[[*POLLACK, "t0", "a50"]].dropna(), fbar_ages=(row.fbar_min, row.fbar_max))
        for column in ("age", "weight", "natural_mortality", "maturity", "selectivity"):
            np.testing.assert_allclose(fish.at_age()[column], published[column], rtol=1e-9, err_msg=name)
        stock = msefish.SeasonalStock(**fish.stock_settings())
        assert stock.equilibrium(np.zeros(1), 1).recruitment[0] == pytest.approx(curves.r0[name], rel=1e-9)
        levels = SustainableLevels(stock, 1, Streams(1, 1), "catch")
        ours = [levels.variables()[each][0] for each in ("fmsy", "bmsy", "msy")] + [
            levels.fcrash[0],
            fish.blim,
        ]
        expected = points.loc[name, ["Fmsy", "Bmsy", "MSY", "Fcrash", "Blim"]].to_numpy(float)
        np.testing.assert_allclose(ours, expected, rtol=1e-5, err_msg=name)


@pytest.mark.parametrize(("stock", "history"), [("pol", "one-way"), ("her", "random"), ("lin", "random")])
def test_the_published_statistics_are_reproduced(oracle, stock, history):
    table = wklife.compare(oracle, stock, history, pd.read_csv(oracle / "published_statistics.csv"))
    assert table.tolerance.count() >= 32
    assert wklife.misses(table).empty, wklife.misses(table).to_string()


def test_the_bundled_pollack_is_the_published_stock(oracle):
    made = msefish.condition(oracle / "life_history.csv", species="Pollack").scenario
    bundled = msefish.load("wklife_pollack")
    assert made.procedures["rfb_default"].rule.capture_length == 175
    assert bundled.history == made.history
    assert bundled.procedures == {name: made.procedures[name] for name in ("two_over_three", "rfb_default")}
    ours, theirs = (
        msefish.run(each.changed({"procedures": bundled.procedures}), replicates=5)
        for each in (bundled, made)
    )
    np.testing.assert_allclose(ours.ssb, theirs.ssb, rtol=1e-4, atol=1e-6)


def test_each_usual_rule_can_be_replaced():
    fish = LifeHistory(
        **POLLACK, oldest_age=4, natural_mortality=0.3, selected_age=2.5, selectivity_widths=(1, 2)
    )
    assert fish.at_age()["natural_mortality"].tolist() == [0.3] * 4
    selectivity = fish.at_age()["selectivity"]
    assert selectivity / selectivity.max() == pytest.approx([0.5, 1, 2**-0.25, 0.5])
    steep = fish.changed({"steepness": 0.5, "unfished_ssb": 40})
    curve = msefish.SeasonalStock(**steep.stock_settings()).recruitment.resolved(2.0)
    assert curve.expected(np.array([8, steep.blim, 40])) == pytest.approx([10, 14, 20])


def test_a_table_becomes_a_scenario_with_the_rule_for_its_growth(tmp_path):
    (tmp_path / "stocks.csv").write_text(ROWS)
    scenario = msefish.condition(tmp_path / "stocks.csv", species="herring", last_year=2024).scenario
    assert (scenario.first_year, scenario.first_managed_year) == (1925, 2025)
    assert list(scenario.procedures) == ["constant_catch", "two_over_three", "rfb_default", "rb", "chr"]
    results = msefish.run(scenario, replicates=10)
    assert results.f.sel(year=1950).values == pytest.approx(results.fmsy.values.mean() / 2)


@pytest.mark.parametrize(
    ("text", "species", "message"),
    [
        (ROWS, None, "Choose one with --species: pol, her"),
        (ROWS, "pok", "Did you mean 'pol'"),
        (ROWS.replace("Herring", "Pollack"), "pollack", r"pol \(line 2\), her \(line 3\)"),
        (ROWS.replace("47.1", "471"), "pol", "line 2: .*l50: must be below linf"),
        (ROWS.replace("47.1", ""), "pol", "line 2: .*needs l50 or a50"),
        (ROWS.replace("0.606", "fast"), "her", "line 3, column 'k'"),
        (ROWS.replace("0.19", "0.01"), "pol", "gives 300 ages"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, species, message):
    (tmp_path / "stocks.csv").write_text(text)
    with pytest.raises(msefish.InputError, match=message):
        msefish.condition(tmp_path / "stocks.csv", species=species)
