from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import msefish
from msefish.core.errors import InputError, MsefishWarning
from msefish.io.stock_files import read_stock
from msefish.io.stock_tables import read_by_age
from msefish.scenario.conditioning import condition
from msefish.scenario.conditioning.assembly import assemble

pytestmark = pytest.mark.filterwarnings("ignore::msefish.core.errors.MsefishWarning")

HERRING_SUMMARY = "results/0_basecase/basecase_stockSummaryTable.csv"
MEDITERRANEAN = {"DPS": "dps", "HKE": "hke", "MUL": "mut", "NEP": "nep"}


@pytest.mark.parametrize(
    ("folder", "file", "column"),
    [
        ("nscod-taf-2016", "output/summary.csv", "SSB"),
        ("neacod-afwg-2018", "SSB.csv", "SSB"),
        ("nsher-hawg-2018", HERRING_SUMMARY, "Spawing biomass (tonnes) Mean"),
    ],
)
def test_published_ssb_is_matched_in_every_year(reference_data, folder, file, column):
    folder = reference_data / "data" / folder
    published = pd.read_csv(folder / file).dropna(subset=["Year", column]).set_index("Year")[column]
    ssb = condition(folder).history.set_index("year")["ssb"]
    np.testing.assert_allclose(ssb[published.index.astype(int)], published, rtol=1e-3)


def test_plaice_as_an_flr_long_table_matches_flr(reference_data, tmp_path):
    folder = reference_data / "oracles" / "plaice"
    long = pd.read_csv(folder / "ple4_at_age.csv").melt(["year", "age"], var_name="slot", value_name="data")
    long = long.assign(
        slot=long["slot"].str.replace("_", "."), unit="unique", season="all", area="unique", iter=1
    )
    long.to_csv(tmp_path / "ple4.csv")
    result = condition(tmp_path / "ple4.csv", fbar_ages=(2, 6))
    summary, pairs = (pd.read_csv(folder / f"ple4_{name}.csv") for name in ("summary", "sr_pairs"))
    np.testing.assert_allclose(
        result.history[["ssb", "recruitment", "fbar"]], summary[["ssb", "rec", "fbar"]], rtol=1e-9
    )
    np.testing.assert_allclose(result.history["catch"], summary["catch"], rtol=1e-5)
    np.testing.assert_allclose(result.fit.recruits.pairs, pairs[["ssb", "rec"]], rtol=1e-9)
    projected = pd.read_csv(folder / "fwd_at_age.csv").query("year == 2018")["stock_n"][1:10]
    np.testing.assert_allclose(result.scenario.history.numbers[2018].values[1:], projected, rtol=1e-4)


def test_the_cod_plus_group_is_weighed_as_ices_weighed_it(reference_data):
    folder = reference_data / "data" / "nscod-taf-2016"
    files = read_stock(folder)
    raw = {"catch_weight": read_by_age(folder / "cw.dat"), "catch_numbers": read_by_age(folder / "cn.dat")}
    weights = assemble(replace(files, tables=files.tables | raw), "cod").catch_weight.iloc[:-1]
    np.testing.assert_allclose(weights, files.tables["catch_weight"], rtol=1e-9)


@pytest.mark.parametrize(("folder", "ages"), [("nscod-taf-2016", (2, 4)), ("neacod-afwg-2018", (5, 10))])
def test_the_ages_of_mean_f_are_recognised(reference_data, folder, ages):
    assert condition(reference_data / "data" / folder).scenario.stock.fbar_ages == ages


@pytest.mark.parametrize(
    "source",
    ["nscod-taf-2016", "neacod-afwg-2018", "nsher-hawg-2018", "haddock-ns-flr/hadividx.dat", *MEDITERRANEAN],
)
def test_every_set_with_estimates_runs(reference_data, source):
    data = reference_data / "data"
    if source in MEDITERRANEAN:
        result = condition(data / "med-gsa18-xsa", species=source)
        exported = read_by_age(data / "med-gsa18-xsa" / "exported" / f"{MEDITERRANEAN[source]}_natage.csv")
        np.testing.assert_allclose(result.fit.history.numbers.iloc[:-1], exported, rtol=1e-6)
        assert len(result.fit.surveys) == 1
    else:
        result = condition(data / source)
    run = msefish.run(result.scenario.changed({"variants": {}}), replicates=40, workers=1)
    assert np.isfinite(run["ssb"]).all() and np.isfinite(run["catch"]).all()
    first_f = run["f"].sel(procedure="constant_tac", year=result.scenario.first_managed_year).median()
    assert 0.5 < float(first_f) / result.fit.recent_f < 1.2
    past = result.history.set_index("year").iloc[:-1]
    for name in ("ssb", "catch"):
        np.testing.assert_allclose(run[name].sel(year=past.index.to_numpy())[0, 0], past[name], rtol=1e-5)
    unfished = float(run["unfished_ssb"].median())
    assert result.scenario.limits.bpa < 0.5 * unfished


@pytest.mark.parametrize(
    ("source", "printed", "digits"),
    [
        ("flr-objects/ple4.RData", "flr-objects/ple4_ssb.csv", 9),
        ("flr-objects/ple4_iter20_mixed.rds", "flr-objects/ple4_iter20_ssb.csv", 9),
        ("sam-nscod/fit_without_obj.rds", "sam-nscod/summary.csv", 12),
        ("ss3-simple/Report.sso", "ss3-simple/ssb_recruitment.csv", 6),
    ],
)
def test_each_source_gives_its_own_ssb(reference_data, source, printed, digits):
    table = pd.read_csv(reference_data / "oracles" / printed)
    expected = (table.query("era == 'TIME'") if "era" in table else table).groupby("year")["ssb"].median()
    history = condition(reference_data / "oracles" / source).history
    assert history["year"].tolist() == expected.index.tolist()
    np.testing.assert_allclose(history["ssb"], expected, rtol=10.0**-digits)


def test_stock_synthesis_keeps_its_mortality_and_maturity(reference_data):
    history = assemble(read_stock(reference_data / "oracles" / "ss3-simple"), "simple")
    # From the tables F_AT_AGE, Natural_Mortality, AGE_SELEX and CATCH, which the reader does not take them from.
    assert history.fishing_mortality.loc[2012, [0, 5, 19]].tolist() == pytest.approx(
        [0.003065, 0.07254, 0.201], rel=0.01
    )
    np.testing.assert_allclose(history.natural_mortality, 0.1, atol=2e-3)
    assert (history.weight * history.maturity).loc[2011, 8] == pytest.approx(1.29045 / 2, rel=1e-4)
    assert history.catch[2011] == pytest.approx(10015.9, rel=1e-5)


def test_asap_gives_its_own_ssb(reference_data):
    history = condition(reference_data / "data" / "asap-gomcod" / "ASAP_GOMCOD_.RDAT").history
    np.testing.assert_allclose(history["ssb"].tail(3), [1929.860, 2405.443, 3495.439], rtol=5e-7)


def _one_procedure(scenario, replicates):
    changes = {"procedures": {"recent_f": scenario.procedures["recent_f"]}, "variants": {}}
    years = scenario.first_managed_year + 1 - scenario.first_year
    return msefish.run(scenario.changed(changes | {"years": years}), replicates=replicates).isel(procedure=0)


def test_replicates_are_the_iterations_of_flr(reference_data):
    folder = reference_data / "oracles" / "flr-objects"
    printed = pd.read_csv(folder / "ple4_iter20_ssb.csv").pivot(index="iter", columns="year", values="ssb")
    run = _one_procedure(condition(folder / "ple4_iter20.RData").scenario, 20)
    np.testing.assert_allclose(run["ssb"][:, :-1], printed, rtol=1e-6)


def test_the_last_year_has_the_standard_errors_of_sam(reference_data):
    folder = reference_data / "oracles" / "sam-nscod"
    sam = pd.read_csv(folder / "summary.csv").iloc[-1]
    last = _one_procedure(condition(folder / "fit_without_obj.rds").scenario, 5000).sel(year=2015)
    for name, column in (("ssb", "ssb"), ("recruitment", "rec")):
        assert float(np.log(last[name]).std()) == pytest.approx(sam[f"{column}_log_se"], rel=0.05)
        assert float(last[name].median()) == pytest.approx(sam[column], rel=0.02)


def test_intervals_give_the_spread_where_there_is_no_covariance(reference_data):
    last = _one_procedure(condition(reference_data / "data" / "nscod-taf-2016").scenario, 5000).sel(year=2016)
    np.testing.assert_allclose(last["recruitment"].quantile([0.025, 0.975]), [64873, 325729], rtol=0.05)
    np.testing.assert_allclose(last["ssb"].quantile([0.025, 0.975]), [129713, 200170], rtol=0.02)


def test_the_hake_does_not_run_away(reference_data):
    with pytest.warns(MsefishWarning, match="Unfished SSB is about .* times the highest seen"):
        result = condition(reference_data / "data" / "med-gsa18-xsa" / "HKE18.IND")
    last = msefish.run(result.scenario, replicates=100).isel(year=-1).median("replicate")
    ssb = last["ssb"]
    assert 1115 / 1.5 < ssb.sel(procedure="recent_f") < 2908
    assert last["recruitment"].max() < result.history["recruitment"].max()


def test_the_haddock_holds_once_its_last_year_classes_are_replaced(reference_data):
    source = reference_data / "data" / "haddock-ns-flr"
    with pytest.warns(
        MsefishWarning, match="2010 are an outlier.*--replace-recruits 2010 --replace-recruits 2011"
    ):
        given = condition(source)
    replaced = condition(source, replace_recruits=[2010, 2011])
    given, replaced = (
        one.projection.query("variable == 'ssb' and year > 2011")["median"].min() for one in (given, replaced)
    )
    assert given < 59107 / 3 and replaced > 59107 / 2


def test_sets_without_estimates_say_what_they_lack(reference_data):
    with pytest.raises(InputError, match=r"lacks stock numbers.*maturity"):
        condition(reference_data / "data" / "nscod-wg-2016-raw" / "Cod347.idx")
    with pytest.raises(InputError, match=r"several stocks.*hke.*--species"):
        condition(reference_data / "data" / "med-gsa18-xsa")


def test_the_bundled_cod_comes_from_the_assessment(reference_data):
    made = condition(reference_data / "data" / "nscod-taf-2016", recruitment_years=(1998, 2015))
    bundled = msefish.load("north_sea_cod")
    ours, theirs = made.scenario.stock.biology(2020), bundled.stock.biology(2020)
    for name in ("weight", "maturity", "natural_mortality", "selectivity"):
        assert getattr(theirs, name) == pytest.approx(getattr(ours, name), rel=1e-3)
    assert bundled.stock.numbers == pytest.approx(made.fit.history.numbers.iloc[-1], rel=1e-3)
    curve = made.fit.recruits.curves[bundled.stock.recruitment.type_name]
    assert (bundled.stock.recruitment.a, bundled.stock.recruitment.b) == pytest.approx(
        tuple(curve.parameters.values()), rel=1e-3
    )
    fitted = made.scenario.surveys["ibts_q1_gam"]
    assert bundled.surveys["ibts_q1"].catchability == pytest.approx(fitted.catchability, rel=1e-3)
    assert bundled.surveys["ibts_q1"].error.cv == fitted.error.cv


@pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
def test_the_written_rules_have_data_from_a_survey_held_every_third_year(reference_data):
    scenario = msefish.condition(reference_data / "oracles" / "ss3-simple").scenario
    limits = msefish.run(scenario, replicates=2, keep="limit").limit
    assert not (limits == msefish.Limit.NO_DATA).any()
