"""Exceptional circumstances, and advice without an operating model."""

import numpy as np
import pandas as pd
import pytest

import msefish
from msefish.evaluation.advice import circumstances
from msefish.workflows.advise import advise

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")

INDEX = {"type": "index", "survey": "spawners"}
PLAICE = pd.DataFrame(
    {"year": range(2017, 2022), "beam": [1.3323659, 1.1327596, 0.8407277, 0.5996326, 1.0284297]}
)
RB = """
[procedures.rb]
assessment = { type = "index", survey = "spawners" }
rule = { type = "rb", stability_clause = false }
"""


@pytest.fixture(scope="module")
def others(noisy):
    """Surveys of the same scenario on other random numbers, as (replicate, year)."""
    results = msefish.run(noisy, replicates=300, seed=77, keep=["survey_spawners"])
    return results["survey_spawners"].sel(procedure="index_ratio", year=slice(None, 2029)).to_pandas()


def test_a_survey_divided_by_fifty_is_said_first_and_an_ordinary_one_is_not(noisy, others):
    data = others.iloc[0].rename("spawners").reset_index()
    ordinary = advise(noisy, data, procedure="index_ratio")
    assert ordinary.answer.startswith("The procedure") and not ordinary.details.exceptional
    data.loc[4, "spawners"] /= 50
    odd = advise(noisy, data, procedure="index_ratio")
    assert odd.answer.startswith("Exceptional circumstances: 'spawners' in 2029") and odd.details.exceptional
    assert odd.tables["expected"].query("outside")[["year", "measure"]].to_numpy().tolist() == [
        [2029, "level"],
        [2029, "change"],
    ]


def test_the_range_holds_nearly_all_futures_of_the_same_stock(noisy, others):
    table = circumstances.expected(noisy, "index_ratio", {"spawners": others.iloc[0].to_dict()}, {})
    levels = table[table["measure"] == "level"].set_index("year")
    inside = (others >= levels["lower"]) & (others <= levels["upper"])
    assert 0.97 < inside.to_numpy().mean() < 0.999


def test_a_procedure_and_data_alone_give_the_printed_advice(tmp_path):
    (tmp_path / "rb.toml").write_text(RB)
    result = advise(tmp_path / "rb.toml", PLAICE, previous=1742)
    # The worked example of ICES's package cat3advice.
    assert (result.details.year, round(result.details.amount)) == (2023, 643)
    assert "not checked" in " ".join(result.notes) and "643" in result.report().render()


def test_ages_need_no_stock_unless_the_procedure_uses_its_biology():
    data = pd.DataFrame({"year": [2020, 2021], "1": [100, 90], "2": [60, 50], "3": [20, 30]})
    by_z = msefish.Procedure(
        rule={"type": "z_ratio", "z_pa": 0.5}, assessment={"type": "cohort_z", "survey": "s"}
    )
    assert msefish.advise(by_z, None, data, previous=100).amount == pytest.approx(100 * 0.5 / np.log(2))
    with pytest.raises(msefish.InputError, match="needs the advice of 2022"):
        msefish.advise(by_z, None, data)
    by_ssb = msefish.Procedure(rule={"type": "index_ratio"}, assessment=INDEX | {"quantity": "ssb"})
    with pytest.raises(msefish.InputError, match=r"Give those in a \[stock\] table"):
        msefish.advise(by_ssb, None, data, previous=100)


def test_the_data_give_the_history_that_a_scenario_lacks(fixtures, tmp_path):
    file = tmp_path / "with-rb.toml"
    file.write_text((fixtures / "seasonal.toml").read_text() + RB + "initial_tac = 500\n")
    with pytest.raises(msefish.InputError, match="Give the survey's `past`"):
        msefish.load(file)
    data = pd.DataFrame({"year": range(2020, 2025), "spawners": [1000, 1000, 1000, 1200, 1200]})
    result = advise(file, data, procedure="rb").details
    assert result.amount == pytest.approx(500 * 1.2 * (1200 / 1400) * 0.5)
    assert len(result.expected) == 1


def test_a_collapse_of_the_spawners_is_seen_behind_a_normal_total(noisy):
    survey = {"measures": "numbers_at_age", "error": {"type": "lognormal", "cv": 0.3}}
    signal = {"type": "index", "survey": "ages", "quantity": "ssb"}
    scenario = noisy.changed({"surveys.ages": survey, "procedures.index_ratio.assessment": signal})
    other = msefish.run(scenario, replicates=1, seed=77, keep=["survey_ages"])["survey_ages"]
    data = other.sel(procedure="index_ratio", replicate=0, year=slice(None, 2026)).to_pandas()
    data = data.rename(columns=str)
    assert not msefish.advise(scenario, "index_ratio", data.reset_index()).exceptional
    # The fish are all there, but nearly all in the youngest age.
    total = data.iloc[-1].sum()
    data.iloc[-1] /= 50
    data.iloc[-1, 0] += total - data.iloc[-1].sum()
    odd = msefish.advise(scenario, "index_ratio", data.reset_index())
    assert odd.expected.query("outside")["measure"].tolist() == ["signal"]
    assert repr(odd).startswith("Exceptional circumstances: the signal 'assessment' in 2026")


def test_without_a_stock_a_survey_is_set_against_its_own_past(tmp_path):
    (tmp_path / "rb.toml").write_text(RB)
    assert not advise(tmp_path / "rb.toml", PLAICE, previous=1742).details.exceptional
    odd = PLAICE.assign(beam=PLAICE["beam"] / [1, 1, 1, 1, 50])
    assert advise(tmp_path / "rb.toml", odd, previous=1742).answer.startswith("Exceptional circumstances")


def test_a_random_walk_seldom_looks_unlike_its_own_past():
    walks = np.exp(np.random.default_rng(1).normal(0, 0.5, (3000, 8)).cumsum(axis=1))
    alarms = [bool(circumstances.against_own_past({"s": dict(enumerate(walk))})) for walk in walks]
    assert np.mean(alarms) == pytest.approx(0.01, abs=0.005)


def test_a_forecast_from_fewer_recruitments_than_were_tested_is_noted(example):
    procedure = {
        "initial_tac": 100,
        "assessment": {"type": "stock_estimate", "survey": "n"},
        "rule": {"type": "management_plan", "f_target": 0.2, "btrigger": 1000},
    }
    scenario = example.changed({"surveys.n": {"measures": "numbers_at_age"}, "procedures.plan": procedure})
    ages = scenario.layouts()["n"].ages
    data = pd.DataFrame({"year": [2024, 2025]} | {str(age): 500 for age in ages})
    notes = advise(scenario, data, procedure="plan", check_range=False).notes
    assert any("mean of only 2 years, where the rule asks for 10" in note for note in notes)
