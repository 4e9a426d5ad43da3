import math
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import msefish

TUNING = """
[tuning]
procedure = "constant"
vary.initial_tac = [100, 2000]
maximise = "mean_catch"
at_least = { median_final_ssb = 1500 }

[variants."<script>"]
set = { "stock.natural_mortality" = 0.25 }
"""


@pytest.fixture
def file(fixtures, tmp_path):
    path = tmp_path / "stock.toml"
    path.write_text((fixtures / "seasonal.toml").read_text(encoding="utf-8") + TUNING, encoding="utf-8")
    return path


@pytest.mark.parametrize("name", ["seasonal", "aladym"])
def test_refpoints_needs_no_settings(cli, fixtures, name):
    status, printed = cli("refpoints", fixtures / f"{name}.toml")
    assert status == 0
    table = pd.read_csv("results/reference_points.csv")
    assert list(table)[:3] == ["name", "value", "standard_error"]
    values = table.set_index("name")["value"]
    assert values[["f01", "fmax", "f30", "f40", "fmsy", "msy", "bmsy", "fmsy_stochastic"]].notna().all()
    assert math.isnan(values["fp05"]) == ("There is no Blim" in printed) == (name == "aladym")
    assert f"{values['fmsy_stochastic']:.3g}" in Path("results/report.html").read_text(encoding="utf-8")
    if name == "aladym":
        at_threshold = pd.read_csv("results/reference_values.csv").query("point == 'f_threshold_ssb_ratio'")
        found = at_threshold.set_index("indicator")["value"]
        qz = {"female": found["female_total_mortality"], "male": found["male_total_mortality"]}
        steady = msefish.load(fixtures / "aladym.toml").changed({"stock.total_mortality": qz, "years": 1})
        assert msefish.run(steady, keep="ssb_ratio").ssb_ratio[0].item() == pytest.approx(0.2, rel=2e-3)
    indicators = set(pd.read_csv("results/reference_values.csv").indicator)
    assert indicators >= {
        "z",
        "ssb_ratio",
        "ssb_per_biomass",
        "mean_length" if name == "aladym" else "spawners_index",
    }


def test_refpoints_of_a_variant(cli, file):
    scenario = msefish.load(file).changed({"reference_points": {"years": 20, "kept_years": 2}})
    with pytest.warns(msefish.MsefishWarning):
        base, variant = (msefish.reference_points(scenario, variant=name) for name in (None, "<script>"))
    assert variant["unfished_ssb"] != base["unfished_ssb"]
    status, printed = cli("refpoints", file, "--variant", "scrip")
    assert status == 2
    assert "Did you mean '<script>'" in printed


def test_tune_from_the_table_writes_a_scenario_that_meets_the_goal(cli, file):
    assert cli("tune", file, "--worst-case")[0] == 0
    tuned = msefish.load("results/scenario.toml")
    assert tuned.procedures["constant"].initial_tac == pd.read_csv("results/tuned.csv").value.item()
    assert tuned.tuning.worst_case
    assert "# per year" in Path("results/scenario.toml").read_text(encoding="utf-8")
    table = msefish.robustness(msefish.run(tuned), statistics="median_final_ssb")
    assert table.query("procedure == 'constant' and scope == 'worst'").value.item() == pytest.approx(
        1500, rel=0.01
    )
    assert "<script>" not in Path("results/report.html").read_text(encoding="utf-8")

    # Tuning that file in its own folder, without an answer, clears the old answer but keeps the file.
    assert cli("tune", "results/scenario.toml", "--vary", "initial_tac=1900:2000", "--grid", "3")[0] == 1
    assert msefish.load("results/scenario.toml") == tuned
    assert not Path("results/tuned.csv").exists()


def test_tune_from_flags_without_an_answer(cli, file):
    flags = ["--procedure", "index_ratio", "--vary", "rule.max_change=1%:0.3", "--target", "mean_catch=1e6"]
    status, printed = cli("tune", file, *flags, "--grid", "3")
    assert status == 1
    assert "The goal cannot be met" in printed
    assert sorted(path.name for path in Path("results").glob("[a-z]*")) == [
        "grid.csv",
        "report.html",
        "trials.csv",
    ]
    assert list(pd.read_csv("results/trials.csv")["rule.max_change"]) == [0.01, 0.155, 0.3]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--vary", "initial_tac"], "Write it like rule.kp=0:2"),
        (["--vary", "initial_tac=9:1"], "from low to high"),
        (["--at-most", "prob3=nan"], "cannot read"),
        (["--at-most", "prob3=0.1", "--at-most", "prob3=0.2"], "given twice"),
        (["--maximise", "mean_catch", "--minimise", "prob3"], "only one of"),
        (["--grid", "5", "--ziegler-nichols"], "only one of"),
    ],
)
def test_bad_flags(cli, file, flags, words):
    status, printed = cli("tune", file, *flags)
    assert status == 2
    assert words in printed
    assert not Path("results").exists()


def test_the_figures_of_variants(file):
    results = msefish.run(msefish.load(file))
    ax = msefish.plot_differences(results, ax=Figure().add_subplot())
    difference = msefish.differences(results, statistics="mean_catch").query("scope == 'weighted'")
    assert list(ax.lines[0].get_xdata()) == list(difference.value)
    ax = msefish.plot_variants(results, ax=Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["base", "<script>", "Weighted mean"]
