"""Assessments as people save them. All the files are made up."""

import gzip
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

import msefish
from benchmarks.synthetic_assessments import M, synthesis_report
from msefish.core.errors import InputError, MsefishWarning, noting
from msefish.core.parameters import by_age
from msefish.io.stock_files import read_stock
from msefish.scenario.conditioning import condition
from msefish.scenario.conditioning.assembly import assemble
from msefish.scenario.conditioning.projection import final_ssb

pytestmark = pytest.mark.filterwarnings("ignore::msefish.core.errors.MsefishWarning")


@pytest.fixture
def saved(fixtures):
    return fixtures / "assessments"


def last_ssb(result):
    return result.history.set_index("year").loc[2012, "ssb"]


def with_notes(*arguments, **options):
    with noting(notes := []):
        return condition(*arguments, **options), " ".join(notes)


@pytest.mark.parametrize(
    "folder",
    [
        "f-starts-older",
        "f-ends-younger",
        "weights-start-older",
        "m-has-plus-group",
        "one-row-biology",
        "half-year-tables",
        "taf-boot-copies",
        "r-binary",
    ],
)
def test_ordinary_folders_give_their_ssb(saved, folder):
    result = condition(saved / folder, fbar_ages=(3, 4))
    assert last_ssb(result) == pytest.approx(2555.3, abs=0.05)
    assert result.history["fbar"].iloc[0] == pytest.approx(0.3, rel=1e-4)


def test_options_supply_what_the_files_lack(saved, cli):
    folder = saved / "constant-m-not-in-files" / "stock"
    with pytest.raises(InputError, match=r"lacks natural mortality.*--natural-mortality"):
        condition(folder)
    assert cli("condition", folder, "--natural-mortality", "0.2", "--maturity", "0,0.15,0.4,0.5")[0] == 0
    assert pd.read_csv("results/history.csv")["ssb"].iloc[-1] == pytest.approx(2555.3 / 2, abs=0.05)
    with pytest.raises(InputError, match="--maturity: give a file, one number, or up to 5"):
        condition(folder, natural_mortality=0.2, maturity=[1] * 6)


@pytest.mark.parametrize("listed", [False, True])
def test_an_unrelated_file_is_passed_over(saved, tmp_path, listed):
    folder = shutil.copytree(saved / "settings-file-as-index", tmp_path / "copy")
    with (folder / "stock" / "index.txt").open("a", encoding="utf-8") as index:
        index.write("settings.txt\n" * listed)
    result = condition(folder / "stock", numbers=folder / "n.csv", fishing_mortality=folder / "f.csv")
    assert last_ssb(result) == pytest.approx(2555.3, abs=0.05)


@pytest.mark.parametrize("name", ["stock_with_units.csv", "stock.csv"])
def test_a_harvest_rate_is_not_read_as_f(saved, name):
    with pytest.warns(MsefishWarning, match="is a harvest rate"):
        assert condition(saved / "flr-harvest-rate" / name).scenario.stock.status_quo_f == 0.744


def test_empty_slots_are_named(saved):
    with pytest.raises(InputError, match=r"slot stock\.n is empty.*slot harvest is empty"):
        condition(saved / "flr-empty-slots" / "stock.csv")


def test_tables_may_be_data_frames(saved):
    table = pd.read_csv(saved / "flr-harvest-rate" / "stock_with_units.csv")
    assert condition(table).scenario.stock.status_quo_f == 0.744


def test_a_named_survey_is_not_said_to_be_missing(saved):
    folder = saved / "note-no-survey-read" / "stock"
    result, notes = with_notes(folder, surveys=[folder / "tuning_new.dat"])
    assert len(result.fit.surveys) == 1
    assert "survey was read" not in notes and "no real survey" not in notes


@pytest.mark.parametrize(
    ("folder", "low", "high"), [("false-collapse-note", 2500, 4500), ("short-series-runaway", 627, 1.5 * 844)]
)
def test_recent_f_keeps_a_steady_stock_near_its_past(saved, folder, low, high):
    result, notes = with_notes(saved / folder)
    assert low < final_ssb(result.projection)["base"] < high
    assert "At recent F" not in notes


def test_ages_with_a_prefix_are_one_survey(saved):
    folder = saved / "age-columns-prefixed"
    table = condition(folder / "stock", surveys=[folder / "trawl.csv"]).surveys
    assert table["age"].tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(table["catchability"], 0.01, rtol=0.03)


def test_a_survey_may_end_in_a_plus_group(saved):
    folder = saved / "tuning-plus-group"
    with pytest.warns(MsefishWarning, match=r"age 3 looks like a plus group.*--survey-plus-group spring"):
        condition(folder / "stock", surveys=[folder / "tuning.dat"])
    survey = condition(
        folder / "stock", surveys=[folder / "tuning.dat"], survey_plus_groups=["Spring"]
    ).scenario.surveys["spring"]
    assert survey.plus_group and survey.catchability == pytest.approx([0.01] * 3, rel=0.03)
    with pytest.raises(InputError, match="Did you mean 'spring'"):
        condition(folder / "stock", surveys=[folder / "tuning.dat"], survey_plus_groups=["sprong"])


def test_rules_follow_a_declared_fleet(saved):
    folder = saved / "undeclared-fleets"
    procedures = condition(folder / "stock", surveys=[folder / "tuning.dat"]).scenario.procedures
    assert {procedures[name].assessment.survey for name in ("index_ratio", "pid", "rb")} == {"agreed"}


@pytest.mark.parametrize("name", ["xz.RData", "list.rds", "dump.txt", "sam.RData", "flsam.RData"])
def test_r_files_give_their_ssb_and_their_survey(fixtures, name):
    result = condition(fixtures / "r" / name)
    np.testing.assert_allclose(
        result.history["ssb"], pd.read_csv(fixtures / "r" / "ssb.csv")["ssb"], rtol=1e-12
    )
    assert result.scenario.stock.fbar_ages == (2, 3)
    np.testing.assert_allclose(result.surveys["catchability"], [0.01] * 3, rtol=0.1)


@pytest.mark.parametrize(("name", "until"), [("sam.RData", 2011), ("flsam.RData", 2012)])
def test_replicates_draw_the_states_of_sam_jointly(fixtures, name, until):
    scenario = condition(fixtures / "r" / name).scenario
    assert scenario.history.until == until
    assert by_age(scenario.stock.survival_sigma, 2013, 4) == pytest.approx([0, *[np.exp(-2)] * 3], abs=2e-3)
    changes = {"years": 13, "variants": {}, "procedures": {"recent_f": scenario.procedures["recent_f"]}}
    last = msefish.run(scenario.changed(changes), replicates=3000).isel(procedure=0).sel(year=2012)
    logs = np.log([last["recruitment"], last["ssb"]])
    # Each log number has an SD of 0.2, and any two a correlation of 0.5. Recruits are immature.
    assert logs[0].std() == pytest.approx(0.2, rel=0.05)
    assert 0.5 < np.corrcoef(logs)[0, 1] < 0.5 / np.sqrt(0.5)


def test_species_picks_among_several_stocks(fixtures):
    file = fixtures / "r" / "two-stocks.RData"
    with pytest.raises(InputError, match=r"several stocks: stock, half. Choose one with --species"):
        read_stock(file)
    with pytest.raises(InputError, match=r"no stock 'cod'. It holds: stock, half"):
        read_stock(file, "cod")
    assert read_stock(file, "Half").tables["numbers"].iloc[0, 0] == 500
    assert read_stock(f"{file}#stock").tables["numbers"].iloc[0, 0] == 1000


def test_a_species_that_picks_nothing_is_noted(saved):
    with pytest.warns(MsefishWarning, match="holds one stock, which was read whether or not it is 'cod'"):
        read_stock(saved / "f-starts-older", "cod")


def test_the_last_year_ends_the_history(fixtures):
    result = condition(fixtures / "r" / "sam.RData", last_year=2009)
    assert (result.history["year"].max(), result.scenario.history.until) == (2009, 2009)
    assert max(result.scenario.surveys["trawl"].past) == 2009
    with pytest.raises(InputError, match=r"last_year is 2020, but .* cover 2001 to 2012"):
        condition(fixtures / "r" / "sam.RData", last_year=2020)


def test_sexes_seasons_and_areas_are_pooled_and_fleets_are_kept(tmp_path):
    text, truth = synthesis_report(12, 9, areas=2)
    (tmp_path / "Report.sso.gz").write_bytes(gzip.compress(text.replace("\n", "\r\n").encode()))
    result, notes = with_notes(tmp_path)
    assert "2 sexes and 2 areas and 2 seasons are pooled" in notes and "is scaled" not in notes
    # Recruits settle at midyear, so they meet half a year of M.
    np.testing.assert_allclose(result.fit.history.natural_mortality, [[M / 2, *[M] * 8]] * 13, rtol=0.08)
    run = msefish.run(result.scenario.changed({"years": 13, "variants": {}}), replicates=1)
    past = run.isel(procedure=0, replicate=0, year=slice(12))
    np.testing.assert_allclose(past["ssb"], truth["ssb"][:12], rtol=1e-5)
    np.testing.assert_allclose(past["recruitment"], truth["recruits"][:12], rtol=1e-5)
    by_fleet = past["fleet_catch"].sel(fleet=["trawl", "seine"]).transpose("year", "fleet")
    np.testing.assert_allclose(by_fleet, truth["catch"][:12], rtol=1e-4)
    pooled = condition(tmp_path, pool_fleets=True)
    assert not pooled.scenario.stock.fleets
    np.testing.assert_allclose(pooled.history["catch"], truth["catch"][:12].sum(axis=1), rtol=1e-4)


def test_units_and_seasons_of_an_flstock_keep_their_catch_and_ssb(tmp_path):
    rows, ssb, catch = [], np.zeros(4), np.zeros(4)
    for unit, weight, f in (("F", 2.0, 0.1), ("M", 1.0, 0.3)):
        for year, age in np.ndindex(4, 3):
            for season, n in enumerate((100.0 + year) * np.exp(-np.arange(2) * (f + 0.1)), 1):
                mature = float(unit == "F" and season == 2 and age > 0)
                ssb[year] += n * weight * season * mature * np.exp(-0.5 * 0.1)
                catch[year] += n * weight * f / (f + 0.1) * -np.expm1(-f - 0.1)
                rows.append(
                    (2001 + year, age + 1, unit, season, n, f, 0.1, mature, weight * season, weight, 0.5)
                )
    columns = [
        "year",
        "age",
        "unit",
        "season",
        "stock.n",
        "harvest",
        "m",
        "mat",
        "stock.wt",
        "catch.wt",
        "m.spwn",
    ]
    history = assemble(read_stock(pd.DataFrame(rows, columns=columns)), "sexes")
    np.testing.assert_allclose(history.ssb.iloc[:-1], ssb)
    np.testing.assert_allclose(history.catch.iloc[:-1], catch)


def test_a_zip_is_read_as_its_folder_and_named_in_messages(saved, tmp_path):
    file = shutil.make_archive(tmp_path / "cod", "zip", saved / "f-starts-older")
    result, notes = with_notes(file)
    assert last_ssb(result) == pytest.approx(2555.3, abs=0.05)
    assert f"{tmp_path / 'cod.zip' / 'stock' / 'fatage.csv'} has no F below age 2" in notes
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr("../outside.csv", "Year,1\n")
    with pytest.raises(InputError, match=r"cod.zip has a file outside its own folder"):
        condition(file)
