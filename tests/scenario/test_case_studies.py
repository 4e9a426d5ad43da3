"""The case studies: that they come from the data and follow the report, and that the manual's verdicts hold."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import msefish
from benchmarks.fisboat_findings import FINDINGS, Study
from msefish.biology.recruitment_fit import fit_recruitment
from msefish.core.parameters import by_age

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
PAGE = Path(__file__).parents[2] / "docs" / "case-studies.md"


@pytest.mark.parametrize("name", FINDINGS)
def test_the_manuals_verdicts_are_those_of_the_runs(name):
    section = PAGE.read_text(encoding="utf-8").split(f"`{name}`\n")[1].split("\n## ")[0]
    printed = dict(re.findall(r"^\| ([^|]+) \|[^|]+\| (Yes|No) \|", section, re.MULTILINE))
    study = Study(msefish.load(name))
    assert printed == {finding: "Yes" if holds(study) else "No" for finding, holds in FINDINGS[name].items()}


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("herring", 1960, 2006),
        ("anchovy", 1987, 2005),
        ("arctic_cod", 1984, 2005),
        ("north_sea_cod", 1963, 2005),
    ],
)
def test_each_study_has_the_reports_years_and_pulse_harvest(name, first, last):
    scenario = msefish.load(f"fisboat_{name}")
    assert (scenario.first_year, scenario.history.until, scenario.stock.harvest) == (first, last, "pulse")


@pytest.mark.parametrize(
    ("name", "file", "column"),
    [
        (
            "fisboat_herring",
            "nsher-hawg-2018/results/0_basecase/basecase_stockSummaryTable.csv",
            "Spawing biomass (tonnes) Mean",
        ),
        ("fisboat_arctic_cod", "neacod-afwg-2018/SSB.csv", "SSB"),
        ("fisboat_north_sea_cod", "nscod-taf-2016/output/summary.csv", "SSB"),
    ],
)
def test_the_simulated_history_follows_the_assessment(reference_data, name, file, column):
    scenario = msefish.load(name).changed(
        {"variants": {}, "procedures": {"p": {"rule": msefish.ConstantF(f=0)}}}
    )
    ours = msefish.run(scenario, replicates=1).ssb.squeeze().to_series().loc[: scenario.history.until]
    theirs = pd.read_csv(reference_data / "data" / file).set_index("Year")[column]
    error = np.log(ours / theirs.loc[ours.index])
    # Only recruits and F are given, and the assessments have process error in survival besides.
    assert error.abs().median() < 0.12
    assert abs(error.iloc[-1]) < 0.1


def test_the_herrings_z_pa_holds_the_stock_at_bpa():
    scenario = msefish.load("fisboat_herring")
    stock, targets = scenario.stock.in_long_term(2007, 2007), scenario.procedures["z_survey"].rule.z_pa
    f = targets["adults"] - stock.biology(2007).natural_mortality[2:7].mean()
    steady = stock.equilibrium(np.array([f]), 2007)
    assert steady.recruitment * steady.ssb_per_recruit == pytest.approx(scenario.limits.bpa, rel=0.005)
    assert scenario.procedures["z_ycc"].rule == scenario.procedures["z_survey"].rule


def test_the_integral_term_pulls_a_poorly_recruiting_cod_back_to_its_depleted_start():
    cod = msefish.load("fisboat_north_sea_cod")
    given = cod.procedures["pid_ssb"]
    procedures = {"given": given, "without": given.changed({"rule.ki": 0})}
    study = Study(cod.changed({"procedures": procedures}), 200)
    assert study.collapse("given", "beverton_holt") > 0.5 > 0.02 > study.collapse("without", "beverton_holt")


def test_a_moving_target_within_one_ycc_fit_lets_the_cod_collapse():
    cod = msefish.load("north_sea_cod")
    procedure = cod.procedures["pid_ycc"].changed({"rule.moving_over": "years"})
    scenario = cod.changed({"variants": {}, "tuning": None, "procedures": {"p": procedure}})
    assert (msefish.run(scenario, replicates=100).ssb < cod.limits.blim).mean() > 0.35


@pytest.mark.parametrize(
    ("name", "source", "lag"),
    [
        ("north_sea_herring", "nsher-hawg-2018/results/0_basecase/NSAS_47d3_-INDEX.txt", 0),
        ("northeast_arctic_cod", "neacod-afwg-2018", 3),
    ],
)
def test_the_stock_comes_from_its_assessment(reference_data, name, source, lag):
    source = reference_data / "data" / source
    scenario = msefish.condition(source, recruitment="hockey_stick", recruitment_lag=lag).scenario
    made, bundled, year = scenario.stock, msefish.load(name).stock, msefish.load(name).first_year
    for field in ("weight", "catch_weight", "maturity", "natural_mortality", "selectivity"):
        ours, theirs = (getattr(stock.biology(year + 1), field) for stock in (bundled, made))
        assert ours == pytest.approx(theirs, rel=1e-3)
    numbers = by_age(scenario.history.numbers, year, len(bundled.numbers))
    assert bundled.numbers[1:] == pytest.approx(numbers[1:], rel=1e-3)
    for field in ("a", "b", "sigma", "rho"):
        assert getattr(bundled.recruitment, field) == pytest.approx(
            getattr(made.recruitment, field), rel=2e-3
        )


def test_the_anchovy_comes_from_its_surveys(reference_data):
    columns = [
        "when",
        "later",
        "caught_1",
        "caught",
        "late_1",
        "late",
        "egg_1",
        "egg",
        "acoustic_1",
        "acoustic",
    ]
    file = reference_data / "data" / "anchovy-biscay-bbm" / "realdata_87-06_BBM.txt"
    data = pd.read_csv(file, sep=r"\s+", names=["year", *columns], index_col=0)
    scenario = msefish.load("biscay_anchovy")
    stock, spring, m = scenario.stock, scenario.surveys["spring"], scenario.stock.natural_mortality

    log_ratio = np.log(data.acoustic / data.egg)
    both = pd.concat([np.log(data.egg), np.log(data.acoustic) - log_ratio.mean()], axis=1)
    ssb = np.exp(both.mean(axis=1))
    assert list(spring.past.values()) == pytest.approx(ssb[list(spring.past)].tolist(), rel=3e-3)
    assert spring.error.cv == pytest.approx(np.sqrt(np.expm1(log_ratio.var() / 4)), abs=0.005)

    share = pd.concat([data.egg_1 / data.egg, data.acoustic_1 / data.acoustic], axis=1).mean(axis=1)
    age_1 = (ssb * share * np.exp(0.375 * m) + data.caught_1 * np.exp(data.when * m)) / stock.weight[1]
    assert stock.numbers[1] == pytest.approx(age_1[2006], rel=1e-3)
    pairs = pd.concat([ssb, age_1.shift(-1) * np.exp(m / 2)], axis=1).dropna().to_numpy()
    fit = fit_recruitment("hockey_stick", *pairs.T)
    curve = stock.recruitment
    assert [curve.a, curve.b, curve.sigma] == pytest.approx([*fit.parameters.values(), fit.sigma], rel=1e-3)
