import shutil

import numpy as np
import pandas as pd
import pytest

import msefish
from msefish.biology.recruitment_fit import FORMS
from msefish.core.errors import InputError, MsefishWarning
from msefish.io.stock_files import read_stock
from msefish.scenario.conditioning import condition

pytestmark = pytest.mark.filterwarnings("ignore::msefish.core.errors.MsefishWarning")

CODES = {"catage": 2, "wcatch": 3, "wstock": 4, "natmort": 5, "maturity": 6, "propf": 7, "propm": 8}
SLOTS = {
    "natage": "stock.n",
    "fatage": "harvest",
    "natmort": "m",
    "maturity": "mat",
    "wstock": "stock.wt",
    "wcatch": "catch.wt",
    "propf": "harvest.spwn",
    "propm": "m.spwn",
}


def as_lowestoft(folder, tables, codes, title="Cod"):
    folder.mkdir()
    for name, code in codes.items():
        rows = tables[name].to_csv(sep="\t", header=False, index=False)
        (folder / f"{name}.dat").write_text(f"{name}\n1 {code}\n1981 2020\n1 5\n1\n{rows}", encoding="utf-16")
    index = folder / "cod.idx"
    index.write_text(
        "\n".join([title, "1", *(f"D:\\old\\{name.upper()}.DAT" for name in codes)]), encoding="utf-8"
    )
    return index


def as_flr(tables):
    rows = [
        (slot, age, year, "unique", "all", "unique", 1, value)
        for name, slot in SLOTS.items()
        for (year, age), value in tables[name].stack().items()
    ]
    rows.append(("catch", "all", 1981, "unique", "all", "unique", 1, 5.0))
    return pd.DataFrame(rows, columns=["slot", "age", "year", "unit", "season", "area", "iter", "data"])


def future(result):
    """The biology and selectivity that the projection keeps."""
    return result.scenario.stock.biology(result.scenario.last_year)


def start(result):
    return result.scenario.history.numbers[result.scenario.first_managed_year].values


def test_the_known_truth_is_recovered(stock, as_taf):
    result = condition(as_taf(stock.tables), fbar_ages=(2, 4))
    scenario = result.scenario
    np.testing.assert_allclose(result.history["ssb"], stock.ssb)
    np.testing.assert_allclose(
        result.history["catch"], (stock.tables["catage"] * stock.tables["wcatch"]).sum(axis=1)
    )
    np.testing.assert_allclose(start(result)[1:], stock.start[1:], rtol=1e-4)
    assert (scenario.first_year, scenario.first_managed_year) == (1981, 2021)
    assert future(result).selectivity == pytest.approx([0.1, 0.6, 1, 1, 0.8])
    curve = scenario.stock.recruitment.best_fit()
    assert curve.form == "beverton_holt"
    assert (curve.parameters["a"], curve.parameters["b"], curve.sigma) == pytest.approx(
        (2000, 900, 0.1), rel=0.2
    )
    survey = scenario.surveys["autumn"]
    assert (survey.timing, survey.ages) == (0.625, (1, 4))
    # Three standard errors of a mean, and of a standard deviation, of 40 values.
    np.testing.assert_allclose(survey.catchability, stock.catchability, rtol=3 * 0.2 / 40**0.5)
    np.testing.assert_allclose(survey.error.cv, 0.2, rtol=3 / 78**0.5)


def test_simulated_indices_go_on_from_the_real_ones(stock, as_taf):
    result = condition(as_taf(stock.tables), recent_years=1)
    changes = {"years": 44, "procedures": {"index_ratio": result.scenario.procedures["index_ratio"]}}
    signal = msefish.run(result.scenario.changed(changes), replicates=200, workers=1)["signal"]
    # The advice for 2022 rests on the real indices up to 2020, and that for 2024 on simulated ones alone.
    real, simulated = signal.median("replicate").sel(year=[2022, 2024]).to_numpy().ravel()
    assert real == pytest.approx(
        (stock.tables["autumn"] * stock.tables["wstock"]).sum(axis=1).tail(2).mean(), 1e-3
    )
    assert simulated == pytest.approx(real, rel=0.3)


@pytest.mark.parametrize("estimates", [(11, 12), (12, 13)])
def test_every_format_gives_the_same_stock(stock, as_taf, tmp_path, estimates):
    expected = condition(as_taf(stock.tables)).scenario.stock
    index = as_lowestoft(
        tmp_path / "vpa", stock.tables, dict(zip(["fatage", "natage"], estimates, strict=True)) | CODES
    )
    as_flr(stock.tables).to_csv(tmp_path / "stock.csv")
    with pd.ExcelWriter(tmp_path / "stock.xlsx") as book:
        for name, table in stock.tables.items():
            table.to_excel(book, sheet_name=name.title())
    for source in (index, index.parent, tmp_path / "stock.csv", tmp_path / "stock.xlsx"):
        assert condition(source).scenario.stock == expected


def test_a_workbook_gives_its_surveys_and_published_series_as_a_folder_does(stock, as_taf, tmp_path):
    tables = stock.tables | {"fbar": stock.tables["fatage"].loc[:, 1:2].mean(axis=1).to_frame("Fbar")}
    (tmp_path / "books").mkdir()
    with pd.ExcelWriter(tmp_path / "books" / "Cod.XLSX", engine="openpyxl") as book:
        for name, table in tables.items():
            table.to_excel(book, sheet_name=name.title())
        pd.DataFrame({"Autumn": [0.5, 0.75]}).to_excel(book, sheet_name="surveytime", index=False)
    scenario = condition(tmp_path / "books" / "Cod.XLSX").scenario
    assert scenario.stock.fbar_ages == (1, 2)
    assert scenario.surveys == condition(as_taf(tables)).scenario.surveys
    with pytest.raises(InputError, match=r"Name that: .*Cod.XLSX"):
        condition(tmp_path / "books")


def test_estimates_and_surveys_may_be_named_apart(stock, as_taf, tmp_path):
    index, taf = as_lowestoft(tmp_path / "vpa", stock.tables, CODES), as_taf(stock.tables)
    with pytest.raises(InputError, match=r"lacks stock numbers.*--numbers.*--fishing-mortality"):
        condition(index)
    with pytest.warns(MsefishWarning, match="1 January is assumed"):
        result = condition(
            index,
            numbers=taf / "natage.csv",
            fishing_mortality=taf / "fatage.csv",
            surveys=[taf / "autumn.csv"],
        )
    np.testing.assert_allclose(result.history["ssb"], stock.ssb)
    with pytest.raises(InputError, match="no yearly rate"):
        condition(index, numbers=taf / "fatage.csv", fishing_mortality=taf / "natage.csv")


def test_a_series_with_no_ages_is_an_index_of_ssb(stock, as_taf, tmp_path):
    pd.DataFrame({"Year": range(1981, 2021), "Egg survey": 0.25 * stock.ssb}).to_csv(tmp_path / "eggs.csv")
    survey = condition(as_taf(stock.tables), surveys=[tmp_path / "eggs.csv"]).scenario.surveys["egg_survey"]
    assert (survey.measures, survey.catchability) == ("ssb", 0.25)
    assert survey.error.cv < 1e-9


def test_year_effects_and_their_persistence_are_estimated(stock, as_taf):
    plain = condition(as_taf(stock.tables)).scenario.surveys["autumn"].error
    # A slow wave with twice the variance of the noise makes up two thirds of the error at every age.
    wave = 0.4 * np.sin(2 * np.pi * np.arange(40) / 20)
    stock.tables["autumn"] = stock.tables["autumn"].mul(np.exp(wave), axis=0)
    shared = condition(as_taf(stock.tables)).scenario.surveys["autumn"].error
    assert (plain.age_correlation, plain.rho) == pytest.approx((0, 0), abs=0.15)
    assert (shared.age_correlation, shared.rho) == pytest.approx((2 / 3, 2 / 3 * np.cos(np.pi / 10)), abs=0.1)


def test_older_ages_count_in_the_plus_group_by_their_catch(stock, as_taf):
    tables = stock.tables
    tables["catage"][6], tables["catage"][7] = 3 * tables["catage"][5], 0
    tables["wstock"][6], tables["wstock"][7] = 10, 50
    assert future(condition(as_taf(tables))).weight[-1] == (6 + 3 * 10) / 4


def test_discards_and_resampling(stock, as_taf):
    tables = stock.tables | {"latage": stock.tables["catage"] * [0.1, 0.5, 1, 1, 1]}
    tables["wstock"].loc[2020] *= 1.3
    model = condition(as_taf(tables), resample=True, recent_years=2).scenario.stock
    assert model.weight[2021].resample == (2019, 2020)
    assert (model.weight.at(2019)[0], model.weight[2020][0]) == (0.2, 0.26)
    assert model.landed_fraction.at(2020) == (0.1, 0.5, 1, 1, 1)


def test_recruits_are_paired_with_their_parents(stock, as_taf):
    tables = {name: table.rename(columns=lambda age: age + 2) for name, table in stock.tables.items()}
    result = condition(as_taf(tables), recruitment_years=(1990, 2010))
    assert result.fit.recruits.pairs.loc[1990].tolist() == pytest.approx(
        [stock.ssb[6], tables["natage"].loc[1990, 3]]
    )
    assert len(result.scenario.stock.recruitment.ssb) == 21
    later = condition(as_taf(tables), recruitment_lag=4)
    assert later.fit.recruits.pairs.loc[1990, "ssb"] == pytest.approx(stock.ssb[5])
    assert later.scenario.stock.recruitment_lag == 4


def test_zeros_that_hold_a_place_are_filled(stock, as_taf):
    tables = stock.tables
    tables["fatage"][4] = 0.0
    tables["natage"].loc[2021] = [*stock.start[:4], 0]
    with pytest.warns(MsefishWarning, match="fish were caught"):
        result = condition(as_taf(tables))
    assert future(result).selectivity == pytest.approx([0.1, 0.6, 1, 0.9, 0.8])
    survival = np.exp(-0.2 - tables["fatage"].loc[2020, 3] * np.array([0.9, 0.8]))
    assert start(result)[-1] == pytest.approx(tables["natage"].loc[2020, 4:] @ survival, rel=1e-4)


def test_a_shrunken_stock_does_not_start_with_the_latest_catch(stock, as_taf):
    tables = stock.tables
    tables["natage"].loc[2021] = stock.start / 3
    result = condition(as_taf(tables))
    changes = {"years": 41, "history.numbers": {2021: list(stock.start / 3)}, "variants": {}}
    first = msefish.run(result.scenario.changed(changes), replicates=1).isel(year=-1, replicate=0)
    np.testing.assert_allclose(first["f"], result.scenario.stock.status_quo_f, rtol=0.01)


@pytest.mark.parametrize("form", FORMS)
def test_the_scenario_has_the_curve_that_was_fitted(stock, as_taf, form):
    result = condition(as_taf(stock.tables), recruitment=form)
    expected = result.fit.recruits.chosen.predict(stock.ssb)
    np.testing.assert_allclose(result.scenario.stock.recruitment.expected(stock.ssb), expected, rtol=1e-3)


def test_recruitment_goes_on_from_its_last_residual(stock, as_taf):
    tables = stock.tables
    tables["natage"][1] *= np.exp(np.sin(np.arange(40) / 5))
    curve = condition(as_taf(tables), recruitment="ricker").scenario.stock.recruitment
    last = np.log(tables["natage"].loc[2020, 1] / curve.expected(stock.ssb[-2]))
    assert curve.first_deviation == pytest.approx(curve.rho * last, abs=2e-3)
    assert (
        condition(as_taf(tables), recruitment_years=(1982, 2010)).scenario.stock.recruitment.first_deviation
        is None
    )
    tables["natage"].loc[2021] = [curve.expected(stock.ssb[-1]) / 2, *stock.start[1:]]
    scenario = condition(as_taf(tables), recruitment="ricker").scenario
    changes = {"years": 42, "variants": {}, "procedures": {"recent_f": scenario.procedures["recent_f"]}}
    run = msefish.run(scenario.changed(changes), replicates=2000).isel(procedure=0)
    residuals = np.log(run["recruitment"][:, -1] / curve.expected(run["ssb"][:, -2]))
    assert float(residuals.mean()) == pytest.approx(curve.rho * np.log(0.5), abs=0.03)


def test_a_forecast_is_left_out_and_grams_follow_the_published_ssb(stock, as_taf):
    tables = stock.tables | {"ssb": pd.DataFrame({"SSB": stock.ssb}, stock.tables["natage"].index)}
    tables |= {"catage": tables["catage"].loc[:2016], "wstock": 1000 * tables["wstock"]}
    with pytest.warns(MsefishWarning, match=r"catch ends in 2016.*--last-year 2020"):
        result = condition(as_taf(tables))
    assert result.scenario.history.until == 2016
    np.testing.assert_allclose(result.history["ssb"], stock.ssb[:37])


def test_an_flstock_supplies_the_biology_that_taf_tables_lack(fixtures, tmp_path):
    shutil.copy(fixtures / "r" / "gzip.RData", tmp_path)
    tables = read_stock(tmp_path).tables
    (2 * tables["numbers"]).to_csv(tmp_path / "natage.csv")
    tables["fishing_mortality"].to_csv(tmp_path / "fatage.csv")
    np.testing.assert_allclose(
        condition(tmp_path).history["ssb"], 2 * pd.read_csv(fixtures / "r" / "ssb.csv")["ssb"]
    )


def _set(name, year, age, value):
    def change(tables):
        tables[name].loc[year, age] = value

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (_set("maturity", 1990, 3, 70), r"maturity.csv: maturity is 70 at age 3 in 1990.*percentage"),
        (_set("natage", 1990, 3, np.nan), "1990 is incomplete"),
        (
            lambda tables: tables.update(wstock=tables["wstock"].rename(columns=lambda age: age + 7)),
            "has ages 8 to 12",
        ),
        (lambda tables: tables.pop("natmort"), "lacks natural mortality"),
        (lambda tables: tables.update(fatage=tables["fatage"].tail(2)), "needs 3 years"),
    ],
)
def test_bad_tables_are_refused(stock, as_taf, change, message):
    change(stock.tables)
    with pytest.raises(InputError, match=message):
        condition(as_taf(stock.tables))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (_set("wstock", 1990, 3, np.nan), "lacks 1 values of weight"),
        (_set("fatage", 2020, slice(None), 0), "F is zero at every age in 2020"),
        (_set("natage", slice(2011, None), 1, 100), "If productivity has changed"),
        (_set("autumn", 1990, 4, 0), "1 zeros"),
        (_set("autumn", slice(2010, None), slice(None), np.nan), "it ended in 2009"),
        (_set("natmort", slice(None), slice(None), 1.0), "come from one assessment"),
        (lambda tables: tables.update(catage=tables["catage"] * 1000), "Check their units"),
        (lambda tables: tables.pop("propm"), "share of M before spawning"),
        (lambda tables: tables.pop("autumn"), "no real survey"),
        (_set("fatage", slice(2018, None), slice(None), 4.0), "At recent F, 4, the stock collapses"),
        (_set("wstock", 2020, slice(None), 9), "the projection takes the mean biology"),
        (lambda tables: tables["wstock"].pop(5), r"ends at age 4, whose weight is used up to age 5\+"),
        (lambda tables: tables["fatage"].pop(5), "no F for the plus group"),
    ],
)
def test_what_is_assumed_is_announced(stock, as_taf, change, message):
    change(stock.tables)
    with pytest.warns(MsefishWarning, match=message):
        condition(as_taf(stock.tables))


def test_each_replicate_takes_an_iteration_of_an_flr_table(stock, tmp_path):
    table = as_flr(stock.tables)
    scales = table["slot"].map({"stock.n": 2, "harvest": 0.5, "stock.wt": 1.5}).fillna(1)
    pd.concat([table, table.assign(iter=2, data=table["data"] * scales)]).to_csv(tmp_path / "stock.csv")
    scenario = condition(tmp_path / "stock.csv", fbar_ages=(3, 3)).scenario
    run = msefish.run(scenario.changed({"years": 41, "variants": {}}), replicates=4).isel(procedure=0)
    f = stock.tables["fatage"][3].to_numpy()
    np.testing.assert_allclose(run["f"][:, :40], [f, f / 2, f, f / 2], rtol=1e-5)
    np.testing.assert_allclose(run["ssb"][0, :40], stock.ssb, rtol=1e-5)
    assert (run["ssb"][1] > 3 * run["ssb"][0]).all() and (run["ssb"][1] < 3.6 * run["ssb"][0])[:40].all()


def test_a_misspelt_flr_slot_is_named(stock, tmp_path):
    as_flr(stock.tables).replace("catch.wt", "catchwt").to_csv(tmp_path / "stock.csv")
    with pytest.warns(MsefishWarning, match="left out: 'catchwt'.$"):
        condition(tmp_path / "stock.csv")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_values_give_a_scenario_or_a_clear_error(stock, as_taf):
    random, outcomes = np.random.default_rng(1), set()
    for _ in range(12):
        tables = {name: table.tail(8).copy() for name, table in stock.tables.items()}
        for name in random.choice(list(tables), 2):
            rows, ages = (slice(*sorted(random.integers(0, size + 2, 2))) for size in tables[name].shape)
            tables[name].iloc[rows, ages] = random.choice([0, 0, np.nan, -1, 1e-9, 1, 19, 1e9])
        try:
            outcomes.add(condition(as_taf(tables)).scenario.format)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {1, "refused"}


def test_the_command_writes_a_scenario_that_runs_and_keeps_titles_as_text(stock, cli, tmp_path):
    title = "<script>x</script> $a^$ \\ [limits] =1+1"
    index = as_lowestoft(tmp_path / "vpa", stock.tables, CODES | {"fatage": 11, "natage": 12}, title)
    assert cli("condition", index, "--out", "cod")[0] == 0
    assert msefish.load("cod/scenario.toml").name == title
    assert "<script>x" not in (tmp_path / "cod" / "report.html").read_text(encoding="utf-8")
    np.testing.assert_allclose(pd.read_csv("cod/history.csv")["ssb"], stock.ssb)
    status, printed = cli("condition", index, "--fbar-ages", "2-x")
    assert (status, "FIRST:LAST" in printed) == (2, True)
