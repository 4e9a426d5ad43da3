"""`msefish condition` on BEMTOOL and ALADYM folders."""

import shutil

import numpy as np
import pandas as pd
import pytest

import msefish
from msefish.evaluation.reference_points.equilibrium import SteadyStates, equilibrium_points
from tests.operating.aladym.test_aladym_12 import compare_with_the_original

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")


@pytest.fixture(scope="module")
def folder(reference_data):
    return reference_data / "data" / "aladym-gsa10-inputs"


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "case", copy_function=shutil.copyfile)


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")


def status_quo(scenario):
    alone = scenario.changed({"procedures": {"status_quo": scenario.procedures["status_quo"]}})
    return msefish.run(alone, replicates=1).isel(procedure=0, replicate=0)


def test_red_mullet_repeats_the_original_and_then_its_last_twelve_months(folder, reference_data):
    with pytest.warns(msefish.MsefishWarning) as notes:
        scenario = msefish.condition(folder, species="Red mullet").scenario
    said = " ".join(str(note.message) for note in notes)
    assert (
        "female growth.k 0.243 and not 0.4" in said and "DTS_VL1219" in said and "Effort is negative" in said
    )
    assert (scenario.first_managed_year, scenario.last_year) == (2019, 2030)
    assert list(scenario.procedures) == [
        "status_quo",
        "f01",
        "less_effort",
        "larger_mesh",
        "closure",
        "landing_obligation",
    ]
    results = status_quo(scenario)
    compare_with_the_original(
        results.sel(year=slice(2018)), reference_data / "oracles" / "aladym-12" / "mut_four_fleets"
    )
    f = results.monthly_fleet_f
    np.testing.assert_allclose(f.sel(year=2030), f.sel(year=2018))


@pytest.mark.parametrize(
    ("species", "name", "fleets"),
    [("HKE", "European hake", 4), ("Parapenaeus longirostris", "Pink shrimp", 2)],
)
def test_the_other_species_land_about_what_was_observed(folder, species, name, fleets):
    scenario = msefish.condition(folder, species=species, last_year=2016).scenario
    assert (scenario.name, len(scenario.stock.fleets), scenario.history.until) == (name, fleets, 2016)
    observed = pd.DataFrame(scenario.calibration.fleet_landings).sum(axis=None)
    assert 0.5 < status_quo(scenario).landings.sel(year=slice(2016)).sum() / observed < 2


def test_an_aladym_folder_alone_in_f_mode(folder, reference_data, tmp_path):
    oracle = reference_data / "oracles" / "aladym-12" / "mut_f_mode"
    monthly = pd.read_csv(oracle / "in_fleets.csv").rename(columns={"fleet": "fleet_segment"})
    monthly["month"] = monthly["month"].map(
        dict(
            enumerate(
                ["seed", "Gen", "Feb", "Mar", "Apr", "Mag", "Giu", "Lug", "Ago", "Set", "Ott", "Nov", "Dic"]
            )
        )
    )
    monthly = monthly.assign(L50=monthly.discard_l50, L75_L25=monthly.discard_range, discard="Y")
    monthly.assign(PRODUCTION=monthly.production_kg).to_csv(tmp_path / "monthly.CSV", sep=";", decimal=",")
    f = pd.read_csv(oracle / "in_f_at_age.csv").pivot(
        index=["age", "year", "sex"], columns="fleet", values="f"
    )
    f.set_axis(["fs1", "fs2"], axis=1).to_csv(tmp_path / "F.csv", sep=";")
    for name in ("M.csv", "Recruitment.csv"):
        shutil.copyfile(folder / "aladym" / "M. bar" / name, tmp_path / name)
    rows = {
        "start - end simulation - end forecast": "2006;2018;2020",
        "gears": "DTS_VL1218;PGP_VL0612",
        **{f"L-W parameters - {sex}": ";;;9,73e-6;3,0246" for sex in ("Male", "Female")},
        **{f"Lifespan - {sex}": "6" for sex in ("Male", "Female")},
        **{"Mortality type": "F", "F type": "F", "F file": r"D:\case\f.csv", "Landing obligation file": ""},
        **dict.fromkeys(
            ["Effort data file", "Production file", "Reverse-ogive Discard file"], r"D:\case\monthly.csv"
        ),
        "Discard component": "Y;N",
    }
    lines = (folder / "aladym" / "aladym_MUT_GSA10_Zmode.CSV").read_text(encoding="utf-8").splitlines()
    lines = [f"{label};{rows[label]}" if (label := line.split(";")[0]) in rows else line for line in lines]
    (tmp_path / "settings.csv").write_text("\r\n".join(lines), encoding="cp1252")
    compare_with_the_original(status_quo(msefish.condition(tmp_path).scenario).sel(year=slice(2018)), oracle)


def test_one_f_at_age_is_split_by_the_landings_of_the_year(copy):
    table = pd.DataFrame(
        {"Age": [0, 1, 2] * 2, "Sex": [*"FFFMMM"]}
        | {str(year): [0.1, 0.5, 0.8] * 2 for year in range(2006, 2019)}
    )
    table.to_csv(copy / "aladym" / "F.csv", sep=";", index=False)
    settings = copy / "aladym" / "aladym_MUT_GSA10_Zmode.CSV"
    edit(settings, "Mortality type;Z", "Mortality type;F")
    edit(settings, "F overall file;", r"F overall file;C:\F.csv")
    scenario = msefish.condition(settings, last_year=2007).scenario
    f = status_quo(scenario).monthly_fleet_f.sel(year=2007).mean("month")
    landings = pd.DataFrame(scenario.calibration.fleet_landings).loc[2007]
    np.testing.assert_allclose(f, 0.7 * landings / landings.sum(), rtol=1e-6)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "aladym/aladym_MUT_GSA10_Zmode.CSV",
            "Zmax.csv",
            "Z.csv",
            r"line 35, 'Z file': .*Z.csv is not in the folder",
        ),
        ("aladym/aladym_MUT_GSA10_Zmode.CSV", "Tr;0", "Tr;two", "line 28, 'Tr': 'two' is not a number"),
        ("aladym/M. bar/Selectivity.csv", "2007;Set", "2007;Zet", "column 'month': 'Zet' is not a month"),
        (
            "aladym/M. bar/Selectivity.csv",
            "2007;Feb",
            "1907;Feb",
            "no row for 'DTS_VL1218' in month 2 of 2007",
        ),
        ("landings/landing_MUT.csv", ";5899;", ";58 99 kg;", "line 5, column 2: '58 99 kg' is not a number"),
    ],
)
def test_a_fault_is_named(copy, file, old, new, message):
    edit(copy / file, old, new)
    with pytest.raises(msefish.InputError, match=message):
        msefish.condition(copy, species="M. bar")


@pytest.mark.parametrize(
    ("species", "message"), [(None, "holds several species"), ("cod", "has no species 'cod'")]
)
def test_the_species_are_listed(folder, species, message):
    with pytest.raises(msefish.InputError, match=f"{message}.*'Red mullet' or 'M. bar' or 'MUT'"):
        msefish.condition(folder, species=species)


@pytest.mark.parametrize("stock", ["hke", "mut", "dps", "nep"])
def test_f01_agrees_with_the_points_stored_beside_bemtools_xsa(reference_data, stock):
    folder = reference_data / "data" / "med-gsa18-xsa" / "Results" / stock
    scenario = msefish.condition(folder / "XSA_Results.dat").scenario
    found = equilibrium_points(SteadyStates(scenario.stock, scenario.reference_year, "landings"), (), "t")
    stored = pd.read_csv(folder / "Reference_points (geomean).csv", sep=";", index_col=0)
    assert found["f01"].value == pytest.approx(stored["F"]["f0.1"], rel=0.03)
