import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import msefish
from msefish.core.component import is_built_in
from msefish.evaluation.scoring import Reducer, periods_of, score
from msefish.evaluation.statistics import STATISTICS, for_results, usual
from msefish.evaluation.tallies import estimate, merged, tally
from msefish.scenario.plugins import load_plugin
from msefish.statistics import Average, Risk, Statistic, run_statistics

YEARLY = ("ssb", "unexploited_ssb", "f", "catch", "landings", "discards", "tac", "failed_fits")


def made_up(replicates=60, seed=1):
    random, shape = np.random.default_rng(seed), (1, replicates, 8)
    dimensions = ("procedure", "replicate", "year")
    variables = {name: (dimensions, random.lognormal(size=shape), {"units": "t"}) for name in YEARLY}
    variables["limit"] = dimensions, random.integers(0, 6, shape).astype("int8")
    for name in ("bmsy", "fmsy", "msy", "unfished_ssb"):
        variables[name] = dimensions[:2], random.lognormal(size=shape[:2])
    for name in ("fleet_catch", "fleet_f"):
        variables[name] = (*dimensions, "fleet"), random.lognormal(size=(*shape, 2)), {"units": "t"}
    variables["tac"][1][0, ::7, 3] = 0
    labels = {"procedure": ["p"], "year": range(2001, 2009), "fleet": ["trawl", "nets"]}
    return xr.Dataset(variables | {"blim": 0.5, "bpa": 0.8}, labels)


def values_of(results, **options):
    return msefish.performance(results, **options).set_index("statistic").value


EVERY = usual(list(made_up().variables), ["trawl", "nets"]) | {
    name: kind() for name, kind in Statistic.members().items() if is_built_in(kind)
}


def test_the_contract_covers_every_named_statistic():
    assert set(STATISTICS) < set(EVERY)


@pytest.mark.parametrize("name", EVERY)
def test_every_statistic_keeps_the_contract(name):
    results = made_up().isel(procedure=0)
    before, chosen = results.copy(deep=True), for_results(results, {name: EVERY[name]})
    (statistic,), periods = chosen.values(), {"some": (2003, 2006)}
    assert statistic.heading and "_" not in statistic.heading and statistic.unit is not None
    assert type(statistic).model_validate(dict(statistic)) == statistic

    def found(case, group=1):
        return Reducer(chosen, periods, group).estimates_of(case)["some", name]

    whole = found(results)
    assert np.isfinite([whole.value, whole.standard_error]).all()
    assert not statistic.probability or 0 <= whole.value <= 1
    assert results.identical(before)
    # Each replicate stands alone, and neither their order, the order of dimensions nor other years matter.
    assert np.array_equal(
        statistic.values(results)[:9], statistic.values(results.isel(replicate=slice(9))), True
    )
    cut = results.isel(replicate=slice(None, None, -1), year=slice(2 - statistic.years_before, 6)).transpose()
    assert found(cut).value == pytest.approx(whole.value)
    only_sources = results[list(statistic.sources(list(results.variables)))]
    assert found(only_sources).value == whole.value
    if statistic.summary in ("mean", "sd", "highest_year"):
        assert found(results, group=7).value == pytest.approx(whole.value)


@pytest.mark.parametrize("summary", ["mean", "sd", "highest_year", "median", "p05", "p95"])
def test_small_tallies_of_blocks_merge_into_the_statistic_of_all_replicates(summary):
    random = np.random.default_rng(2)
    values = np.exp(0.4 * random.normal(size=(50_000, 1)) + 0.3 * random.normal(size=(50_000, 10)))
    values[random.random(values.shape) < 0.05] = np.nan
    yearly = np.nanmean(values, axis=0).max()
    right = {"mean": np.nanmean(values), "sd": np.nanstd(values, ddof=1), "highest_year": yearly}
    right |= dict(zip(("p05", "median", "p95"), np.nanquantile(values, [0.05, 0.5, 0.95]), strict=True))
    exact = estimate(tally(values, summary), summary)
    assert exact.value == pytest.approx(right[summary], rel=1e-12)
    rows = merged(
        [tally(values[a:b], summary, a, 100) for a, b in ((0, 12_345), (12_345, 12_350), (12_350, None))]
    )
    grouped = estimate(rows, summary)
    assert sum(each.nbytes for each in rows.values()) < values.nbytes / 20
    allowed = 0.3 * exact.standard_error if "knots" in rows else 1e-12
    assert grouped.value == pytest.approx(exact.value, abs=allowed)
    assert grouped.standard_error == pytest.approx(exact.standard_error, rel=0.12)


def test_a_constant_has_no_spread_and_is_its_own_median_in_groups():
    values = np.full((1000, 5), 1234.5)
    assert estimate(tally(values, "sd", 0, 64), "sd").value == 0
    assert estimate(tally(values, "median", 0, 64), "median").value == 1234.5


def test_each_replicate_is_set_against_its_own_msy_points():
    by_year = {
        "ssb": [[50, 100, 150], [100, 300, 500]],
        "f": [[0.1, 0.3, 0.2], [0.5, 0.5, 0.1]],
        "catch": [[1, 2, 3]] * 2,
    }
    own = {"bmsy": [100, 400], "fmsy": [0.2, 0.4], "msy": [2, 10], "unfished_ssb": [200, 1000]}
    results = xr.Dataset(
        {name: (("replicate", "year"), np.array(rows, float)) for name, rows in by_year.items()}
        | {name: ("replicate", row) for name, row in own.items()},
        {"year": [1, 2, 3]},
    )
    expected = {
        "ssb_over_bmsy": (0.75 + 1) / 2,
        "f_over_fmsy": (1 + 1.25) / 2,
        "catch_over_msy": (0.3 + 0.5) / 2,
        "ssb_over_unfished": (0.3 + 0.5) / 2,
        "prob_green": 2 / 6,
        "prob_yellow": 1 / 6,
        "prob_orange": 1 / 6,
        "prob_red": 2 / 6,
        "mean_years_to_bmsy": 1.5,
    }
    assert values_of(results)[list(expected)].to_dict() == pytest.approx(expected)


def test_each_fleet_has_its_own_statistics():
    results = made_up()
    assert values_of(results)["mean_catch:nets"] == pytest.approx(
        results["fleet_catch"].sel(fleet="nets").mean()
    )
    with pytest.raises(msefish.InputError, match=r"no fleet 'net'. Did you mean 'nets'"):
        values_of(results, statistics=["mean_f:net"])


def test_statistics_cover_the_managed_years_only():
    results = made_up().assign_attrs(first_managed_year=2004)
    assert values_of(results)["mean_catch"] == pytest.approx(
        results["catch"].sel(year=slice(2004, None)).mean()
    )


def test_short_medium_and_long_are_the_periods_unless_the_scenario_has_its_own(example):
    assert periods_of(example.changed({"years": 20})) == {
        "all": (2025, 2044),
        "short": (2025, 2029),
        "medium": (2030, 2034),
        "long": (2035, 2044),
    }
    assert list(periods_of(example.changed({"years": 4}))) == ["all"]
    assert list(periods_of(example.changed({"periods": {"late": (2030, 2033)}}))) == ["all", "late"]


def lowest_catch(results):
    """The lowest yearly catch."""
    return results["catch"].min("year")


def test_a_plain_function_is_a_statistic_under_its_own_name():
    results = made_up()
    lowest = results["catch"].values[0, :, 2:5].min(axis=1)
    table = msefish.performance(results, (2003, 2005), ["prob3", lowest_catch])
    assert table.iloc[1].tolist() == [
        "p",
        "lowest_catch",
        pytest.approx(lowest.mean()),
        pytest.approx(lowest.std(ddof=1) / 60**0.5),
    ]
    assert (
        score(results, {"all": (2001, 2008)}, lowest_catch).statistics["lowest_catch"].description
        == "The lowest yearly catch"
    )


def test_the_built_in_kinds_measure_any_variable():
    results = made_up()
    given = {
        "lean": Risk(variable="catch", below="msy", times=0.5),
        "low": Average(variable="f", summary="p05"),
    }
    assert values_of(results, statistics=given).tolist() == pytest.approx(
        [(results["catch"] < 0.5 * results["msy"]).mean().item(), np.quantile(results["f"], 0.05)]
    )


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda results: None, "gave nothing"),
        (lambda results: results["catch"].mean(), "one number for each of the 8 replicates"),
        (lambda results: results["catch"].mean("replicate"), "one number for each of the 8 replicates"),
        (lambda results: results["price"], "failed: KeyError"),
    ],
)
def test_a_faulty_function_is_named(function, message):
    with pytest.raises(msefish.InputError, match=message) as error:
        msefish.performance(made_up(replicates=8), statistics={"mine": function})
    assert "The statistic 'mine'" in str(error.value)


def test_a_function_is_tuned_to_from_python_and_from_a_plug_in(example, tmp_path):
    def closeness(results):
        return -((results["catch"].isel(year=1) - 70) ** 2) + 0 * results["biomass"].mean("year")

    (tmp_path / "mine.py").write_text("def second_catch(results):\n    return results['catch'][:, 1]\n")
    load_plugin(tmp_path / "mine.py")
    settings = {"procedure": "constant", "vary": {"rule.tac": (0, 160)}}
    for goal in ({"maximise": closeness}, {"target": {"second_catch": 70}}):
        result = msefish.tune(example, msefish.Tuning(**settings, **goal), replicates=2)
        assert result.values["rule.tac"] == pytest.approx(70, abs=0.5)


@pytest.mark.parametrize("replicates", [50, 3000])
def test_a_run_that_keeps_statistics_only_gives_those_of_the_whole_run(
    noisy, replicates, tmp_path, monkeypatch
):
    monkeypatch.setattr(type(noisy.stock), "block_size", 1111)
    variants = {"harsh": {"set": {"stock.natural_mortality": 0.4, "limits.blim": None}}}
    scenario = noisy.changed({"replicates": replicates, "variants": variants, "statistics": [lowest_catch]})
    results, scores = msefish.run(scenario), run_statistics(scenario, checkpoint=tmp_path)
    whole, reduced = msefish.performance(results, (2030, 2034)), scores.performance("medium")
    assert (
        reduced["statistic"].tolist() == whole["statistic"].tolist() and "lowest_catch" in scores.statistics
    )
    interpolated = whole["statistic"].map(lambda name: scores.statistics[name].summary in ("median", "p95"))
    allowed = (
        interpolated * (replicates > 2000) * whole["standard_error"] + 1e-9 * whole["value"].abs() + 1e-9
    )
    assert ((reduced["value"] - whole["value"]).abs() <= allowed).equals(whole["value"].notna())
    gaps = msefish.differences(results, statistics="mean_catch")["standard_error"].tolist()
    assert scores.differences().query("statistic == 'mean_catch'")[
        "standard_error"
    ].tolist() == pytest.approx(gaps, rel=0.1)
    assert run_statistics(scenario, checkpoint=tmp_path, resume=True).performance("medium").equals(reduced)


def test_a_plug_ins_function_goes_from_the_scenario_file_to_tables_report_and_other_processes(cli, fixtures):
    Path("mine.py").write_text('def leanest_year(results):\n    return results["catch"].min("year")\n')
    Path("s.toml").write_text('statistics = ["leanest_year"]\n' + (fixtures / "seasonal.toml").read_text())
    status, said = cli("run", "s.toml", "--plugin", "mine.py")
    assert status == 0, said
    assert "leanest_year" in Path("results/performance.csv").read_text()
    assert "eanest" in Path("results/report.html").read_text(encoding="utf-8")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        scores = run_statistics(msefish.load("s.toml"), ["leanest_year"], executor=pool)
    with msefish.open_results("results") as results:
        assert scores["all", "leanest_year"].value[0] == pytest.approx(
            results["catch"].min("year").values[:, 0]
        )


def test_fishing_at_fmsy_ends_at_msy_in_the_green_quadrant(example):
    fmsy = msefish.run(example)["fmsy"].max().item()
    steady = example.changed({"years": 150, "procedures": {"p": {"rule": {"type": "constant_f", "f": fmsy}}}})
    values = values_of(msefish.run(steady), years=(2170, 2174))
    assert values[["ssb_over_bmsy", "f_over_fmsy", "catch_over_msy", "prob_green"]].tolist() == pytest.approx(
        [1] * 4
    )


def test_several_periods_at_once_give_what_each_gives_alone():
    results = made_up()
    periods = {"first": (2001, 2001), "early": (2001, 2004), "middle": (2003, 2006), "last": (2008, 2008)}
    wanted = EVERY | {"typical_fmsy": Average(variable="fmsy")}
    together = score(results, periods, wanted)
    for period, years in periods.items():
        alone = score(results, {period: years}, wanted).performance()
        pd.testing.assert_frame_equal(together.performance(period), alone, rtol=1e-12)


@pytest.mark.parametrize("summary", ["median", "p05", "p95"])
@pytest.mark.parametrize(("block", "years", "missing"), [(32, 5, 0), (10_000, 10, 0), (10_000, 10, 0.98)])
def test_grouped_percentiles_are_close_whatever_the_blocks_and_gaps(summary, block, years, missing):
    random = np.random.default_rng(3)
    values = np.exp(0.6 * random.normal(size=(20_000, 1)) + 0.3 * random.normal(size=(20_000, years)))
    values[random.random(values.shape) < missing] = np.nan
    rows = merged([tally(values[at : at + block], summary, at, 40) for at in range(0, len(values), block)])
    right = np.nanquantile(values, {"median": 0.5, "p05": 0.05, "p95": 0.95}[summary])
    grouped = estimate(rows, summary)
    assert grouped.value == pytest.approx(right, abs=0.3 * grouped.standard_error)


def test_a_grouped_percentile_that_many_values_share_is_exact():
    values = np.random.default_rng(4).normal(size=(30_000, 5)).clip(-1, 0.2)
    for summary, shared in (("p05", -1), ("p95", 0.2)):
        assert estimate(tally(values, summary, 0, 60), summary).value == shared


def test_a_large_run_is_tallied_by_its_workers_and_again_on_resuming(noisy, monkeypatch, tmp_path):
    variants = {"with a limit": {"set": {"limits.blim": 4000}}}
    scenario = noisy.changed({"replicates": 3000, "variants": variants, "limits": {}})
    # Without a past, exactly half of the first changes in TAC are zero, and any value up to the next is a median.
    scenario = scenario.changed({"surveys.spawners.past": {2022: 1400, 2023: 1500, 2024: 1600}})
    exact = msefish.workflows.run(scenario).tables["performance_by_period"]
    monkeypatch.setattr("msefish.evaluation.scoring._MOST_INFLUENCES", 0)
    monkeypatch.setattr(type(scenario.stock), "block_size", 1024)
    monkeypatch.setattr(Reducer, "estimates_of", None)
    first = msefish.workflows.run(scenario, checkpoint=tmp_path)
    grouped = first.tables["performance_by_period"]
    assert "second half" in set(grouped.period)
    labels = ["period", "variant", "procedure", "statistic"]
    pd.testing.assert_frame_equal(grouped[labels], exact[labels])
    is_percentile = np.array([STATISTICS[name].summary in ("median", "p95") for name in exact.statistic])
    allowed = np.where(is_percentile, 0.5 * exact.standard_error, 0) + 1e-9 * exact.value.abs()
    assert ((grouped.value - exact.value).abs() <= allowed).equals(exact.value.notna())
    xr.testing.assert_identical(first.details.load(), msefish.run(scenario))
    next(tmp_path.glob("*.npz")).unlink()
    for again in ({"checkpoint": tmp_path, "resume": True}, {"workers": 1}):
        table = msefish.workflows.run(scenario, **again).tables["performance_by_period"]
        pd.testing.assert_frame_equal(table, grouped, check_exact=True)


def test_every_replicate_decides_whether_a_stock_near_the_limit_starts_at_risk(noisy, monkeypatch):
    monkeypatch.setattr("msefish.evaluation.reduced_run._ENOUGH_FOR_THE_START", 200)
    scenario = noisy.changed({"replicates": 2000, "years": 3})
    first = np.sort(msefish.run(scenario).ssb[0, :, 0])
    for below, at_risk in ((100, False), (101, True)):
        near = scenario.changed({"limits.blim": first[below - 1 : below + 1].mean()})
        assert run_statistics(near).starts_at_risk == at_risk
