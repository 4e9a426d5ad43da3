"""Each setting of a saved ALADYM case is read or named. The case is made up: two fleets in 2020 and 2021."""

import warnings

import numpy as np
import pandas as pd
import pytest

import msefish
from msefish.scenario.conditioning.bemtool import scenario_text
from msefish.scenario.conditioning.options import Options

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
OF_EACH_SEX = {
    "L-W parameters": ";;;1e-5;3",
    "Lifespan": "4",
    "Growth T0": "4;-0.3;-0.3",
    "Growth K": "4;0.5;0.5",
    "Growth Linf": "4;300;300",
    "Maturity Ogive L50": "4;120;120",
    "Maturity Ogive L75L25": "4;10;10",
    "Age range of F calculated": ";1;2",
    "M file": r"C:\m.csv",
}
SETTINGS = {
    "Common name": "Made up",
    "start - end simulation - end forecast": "2020;2021;2023",
    "Years to be presimulated": "12",
    "Number of years for average": "2",
    "gears": "a;b",
    "Sex ratio": "0.5",
    **{f"{label} - {sex}": cells for label, cells in OF_EACH_SEX.items() for sex in ("Female", "Male")},
    "Offspring proportion": "0;0;0;0;1;0;0;0;0;0;0;0",
    "Recruitment file": r"C:\recruits.csv",
    "Tr": "0",
    "Spawners": "2;1",
    "Z file": r"C:\z.csv",
    **dict.fromkeys(["Selectivity file", "Production file", "Effort data file"], r"C:\fleets.csv"),
}
F_MODE = {"Mortality type": "F", "F overall file": r"C:\f.csv"}
DISCARDS = {"Discard component": "Y;N", "Discard type": "V", "External Discard vector file": r"C:\ages.csv"}


@pytest.fixture
def case(tmp_path):
    """Writes the tables, and gives a function from changed settings to the scenario and its notes."""

    def write(name, rows):
        pd.DataFrame(rows).to_csv(tmp_path / f"{name}.csv", sep=";", index=False)

    years = (2020, 2021)
    write("m", {"age_month": range(49), "M": 0.5})
    write("recruits", [{"year": year} | dict.fromkeys(MONTHS, 5e4) for year in years])
    write("z", [{"year": year} | dict.fromkeys(MONTHS, 1.5) for year in years])
    write(
        "seasonal_z", [{"year": year} | dict.fromkeys(MONTHS, 1.5) | {"Jun": year - 2018} for year in years]
    )
    write("f", {"Age": [0, 1, 2], "2020": [0.1, 0.4, 0.4], "2021": [0.1, 0.8, 0.8]})
    gear = {"param1": 100, "param2": 10, "param3": 0, "param4": 0, "param5": 0, "sel_type": 1}
    write("fleets", [
        {"year": year, "month": month, "fleet_segment": fleet, "VESSELS": 5, "DAYS": 10, "GT": 20, **gear}
        | {"PRODUCTION": 1000, "P_PRODUCTION": share, "FISHING_COEFFICIENT": 2 if month == "Mar" else 0.5}
        for fleet, share in (("a", 0.8), ("b", 0.2)) for year in years for month in MONTHS
    ])  # fmt: skip
    for name, size, sizes, second in (
        ("ages", "Age", (0, 1, 2), 0.25), ("lengths", "Length", (0, 100, 400), 0.25),
        ("blank", "Age", (0, 1, 2), np.nan), ("skips", "Age", (0, 1, 3), 0.25),
    ):  # fmt: skip
        write(name, [
            {size: each, "Year": year, "fs1": first, "fs2": second, "Sex": sex}
            for sex in "MF" for year in years for each, first in zip(sizes, (1, 0.75, 0.25), strict=True)
        ])  # fmt: skip

    def read(settings):
        text = "\n".join(f"{label};{cells}" for label, cells in (SETTINGS | settings).items())
        (tmp_path / "aladym.csv").write_text(text, encoding="utf-8")
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            (tmp_path / "a.toml").write_text(scenario_text(tmp_path, Options()), encoding="utf-8")
        return msefish.load(tmp_path / "a.toml"), " ".join(str(note.message) for note in notes)

    return read


def run(scenario, **rule):
    one = scenario.changed({"procedures": {"one": {"rule": {"type": "schedule", **rule}}}})
    return msefish.run(one, replicates=1).isel(procedure=0, replicate=0)


def test_a_plain_case_needs_no_note(case):
    scenario, notes = case({})
    assert not notes
    np.testing.assert_allclose(run(scenario).fleet_f, 0.5, rtol=1e-4)


def test_the_types_choose_shares_and_fishing_coefficients(case):
    files = dict.fromkeys(["P production file", "Fishing coefficient file"], r"C:\fleets.csv")
    f = run(case(files | {"Production type": "PP", "Effort type": "FC"})[0]).monthly_fleet_f
    np.testing.assert_allclose(f.sel(year=2023, month=3), [1.6, 0.4], rtol=1e-4)
    np.testing.assert_allclose(f.sel(year=2021, month=4), [0.4, 0.1], rtol=1e-4)
    np.testing.assert_allclose(run(case(files)[0]).monthly_fleet_f, 0.5, rtol=1e-4)


def test_the_forecast_has_each_calendar_months_recent_z(case):
    f = run(case({"Z file": r"C:\seasonal_z.csv"})[0]).monthly_fleet_f.sum("fleet")
    np.testing.assert_allclose(f.sel(year=2023), [1] * 6 + [2] + [1] * 5, rtol=1e-4)


def test_f_is_split_by_the_catch_at_age_and_the_forecast_has_its_recent_mean(case):
    split = {"F splitting type": "CAA", "Catch by age for splitting file": r"C:\ages.csv"}
    f = run(case(F_MODE | split)[0]).monthly_fleet_f.mean("month")
    np.testing.assert_allclose(f.sel(fleet="a"), np.array([0.4, 0.8, 0.6, 0.6]) * (3 / 4 + 1 / 2) / 2)
    np.testing.assert_allclose(f.sum("fleet"), [0.4, 0.8, 0.6, 0.6])


def test_selectivity_may_be_a_table_by_nearest_age_or_by_length(case):
    files = {"Selectivity file by age": r"C:\ages.csv", "Selectivity file by length": r"C:\lengths.csv"}
    f = run(case(files | {"Selectivity type": "A;L"})[0]).monthly_fleet_f.sel(year=2021, month=1)
    # Of the months of age 12 to 35, six are nearest to age 1.
    np.testing.assert_allclose(f, [0.5 * (6 * 0.75 + 18 * 0.25) / 24, 0.5 * 0.25])


def test_discards_by_age_and_their_survival_by_sex(case):
    survival = {"Discard survivability component": "Y;N", "Discard survivability parameters_F1": "0.2;0.6"}
    scenario, notes = case(DISCARDS | survival)
    fleet = scenario.stock.fleets["a"]
    assert (fleet.discard_survival.male, fleet.discard_survival.female) == (0.2, 0.6)
    assert "applies in full" in notes
    f = run(scenario).monthly_fleet_f.sel(year=2021, month=1)
    np.testing.assert_allclose(f, [0.5 * (1 - 0.4 * (0.75 + 0.25) / 2), 0.5], rtol=1e-4)


def test_the_relations_of_effort_and_f_act_in_the_forecast(case):
    label = "Effort - F relationship"
    scenario, notes = case({label: "L;P", f"{label} a": "0.2;2", f"{label} b": "0.8;0.5"})
    assert "relation of 'b' was rescaled" in notes
    f = run(scenario, fleets={name: {"effort": 0.25} for name in "ab"}).fleet_f
    np.testing.assert_allclose(f.sel(year=2023) / f.sel(year=2021), [0.2 + 0.8 * 0.25, 0.25**0.5])


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        ({"Stock-recruitment relationship": "Ricker;2;1e-5"}, "not read: 'Stock-recruitment relationship'"),
        ({"Escape survivability component": "N;Y"}, "escape survival of 'b' is left out"),
        ({"Growth K - Male": "2;0.4;0.6;50;0.01"}, "'Growth K - Male' is taken to be uniform"),
        ({"Recruitment calibration": "TRUE"}, "msefish calibrate"),
        (
            {"start - end simulation - end forecast": "2020;2021"},
            "last year of the forecast, so 2033 is assumed",
        ),
        ({"Number of years for average": "5"}, "last 2 year(s) of the hindcast, and cannot average 5"),
        ({"Age range of F calculated - Male": ";0;2"}, "over ages 1-2 for both sexes"),
        ({"TR": "2"}, "gives 'TR' on line 27, which is used, and again"),
        ({"Selectivity type": "A;A", "Selectivity file by age": r"C:\blank.csv"}, "under fs2, which is 'b'"),
    ],
)
def test_what_is_not_used_or_is_assumed_is_named(case, settings, note):
    assert note in case(settings)[1]


def test_bemtools_own_switches_and_forecasts_are_named(case, tmp_path):
    rows = ["fleetsegmentno;2", "S1;M. up", "S1.associatedFleetsegment;a;b", "endforecast;2030"]
    rows += [f"S1.params{';' * 18}TRUE;TRUE", "S1.StockAssessmentTool;XSA", "S1.AladymSimulation;FALSE;2"]
    (tmp_path / "bemtool.csv").write_text("\n".join(f"casestudy.{row}" for row in rows), encoding="utf-8")
    (tmp_path / "plan.csv").write_text("14\ncasestudy.HR;3;Fmsy", encoding="utf-8")
    fleets = pd.read_csv(tmp_path / "fleets.csv", sep=";")
    fleets.assign(GT=fleets.GT.where(fleets.index != 3)).to_csv(tmp_path / "fleets.csv", sep=";")
    notes = case({"Scientific name": "Made up"})[1]
    for note in (
        *("a stock-recruit curve", "a constant M", "an assessment (XSA)", "does not run ALADYM"),
        *("forecast are not read: plan.csv", "last year of the forecast 2023 and not 2030"),
        "'a' has no GT in 1 month",
    ):
        assert note in notes


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (DISCARDS | {"External Discard vector file": r"C:\skips.csv"}, "skips.csv has gaps"),
        ({"Effort - F relationship b": "0.5;1"}, "'Effort - F relationship a': has no value"),
        ({"Production type": "PP"}, "'P production file': names no file"),
        ({"Spawners": "3;1"}, "3 is neither 1, females, nor 2"),
    ],
)
def test_what_cannot_be_read_is_refused(case, settings, message):
    with pytest.raises(msefish.InputError, match=message):
        case(settings)
