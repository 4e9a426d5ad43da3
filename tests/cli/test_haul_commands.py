import numpy as np
import pandas as pd
import pytest

import msefish
from msefish.io.indices import read_indices
from tests.indicators.simulated_hauls import Stock, as_csv, survey

LIFE = ["--linf", 80, "--k", 0.25, "--length-at-maturity", 38, "--natural-mortality", 0.25]


@pytest.fixture
def examples(cli):
    for name in ("hauls", "species", "catches"):
        assert cli("examples", f"synthetic_{name}")[0] == 0


def test_indicators_feed_the_other_commands(cli, examples, tmp_path):
    words = ["synthetic_hauls.csv", "--species", "roundfish", "--plus-group", 6, "--resamples", 50]
    status, printed = cli("indicators", *words, "--years", "2011:2015")
    assert status == 0 and "In 2015 the survey caught" in printed
    table = pd.read_csv("results/indicators.csv")
    assert list(table) == ["year", "group", "indicator", "value", "standard_error"]
    assert not table.duplicated(["year", "group", "indicator"]).any()
    assert table.query("group == 'all' and indicator == 'z'")["value"].mean() == pytest.approx(0.6, abs=0.25)
    (index,) = read_indices("results/indices_at_age.csv")
    assert (list(index.ages), index.plus_group) == ([1, 2, 3, 4, 5, 6], True)
    page = (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    assert page.count("<figure>") == 10 and "Females and males" in page and "by life stage" in page
    status, printed = cli("reproductive-rate", "results/numbers_at_length.csv", *LIFE, "--out", "alpha")
    assert status == 0 and len(pd.read_csv("alpha/samples.csv")) == 5


def test_harvest_rates_of_the_example_are_those_it_was_made_with(cli, examples):
    tables = ["--species-table", "synthetic_species.csv", "--catches", "synthetic_catches.csv"]
    status, printed = cli("harvest-rate", "synthetic_hauls.csv", *tables, "--resamples", 50)
    assert status == 0 and "1 of 2 species: Roundfish" in printed
    rates = pd.read_csv("results/harvest_rates.csv").groupby("species")["harvest_rate"].mean()
    np.testing.assert_allclose(rates[["roundfish", "flatfish"]], 1 - np.exp([-0.35, -0.1]), rtol=0.15)


def test_alpha_sets_a_scenarios_steepness(cli, examples):
    words = [
        "synthetic_hauls.csv",
        "--species",
        "roundfish",
        *LIFE,
        "--anchor",
        "fitted",
        "--length-at-entry",
        20,
    ]
    assert cli("reproductive-rate", *words, "--scenario", "north_sea_cod")[0] == 0
    summary = pd.read_csv("results/reproductive_rate.csv").set_index("name")["value"]
    old, new = msefish.load("north_sea_cod").stock, msefish.load("results/scenario.toml").stock
    assert new.recruitment.steepness == pytest.approx(summary["steepness"])
    assert new.recruitment.sigma == old.recruitment.sigma
    before, after = (stock.equilibrium(np.zeros(1), 2016) for stock in (old, new))
    assert after.recruitment == pytest.approx(before.recruitment)
    fifth = new.resolved_recruitment(2016).expected(0.2 * after.recruitment * after.ssb_per_recruit)
    assert fifth / after.recruitment == pytest.approx(summary["steepness"])


def test_names_stay_text(cli, tmp_path):
    name = "=1+1<script>$x^$"
    (tmp_path / "hauls.csv").write_bytes(as_csv(survey([Stock(species=name, width=2)], 1, hauls=6, seed=1)))
    for command in ("indicators", "harvest-rate"):
        assert cli(command, "hauls.csv", "--species", name, "--resamples", 5, "--out", command)[0] == 0
        assert "<script>" not in (tmp_path / command / "report.html").read_text(encoding="utf-8")
    assert pd.read_csv("harvest-rate/harvest_rates.csv")["species"][0] == f"'{name}"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["indicators", "missing.csv"], "missing.csv"),
        (["indicators", "synthetic_hauls.csv"], "Choose one with --species"),
        (["indicators", "synthetic_hauls.csv", "--species", "cod"], "'cod' is absent"),
        (["indicators", "synthetic_hauls.csv", "--stratify", "rectangles"], "Did you mean 'rectangle'"),
        (["indicators", "synthetic_hauls.csv", "--years", "2020"], "FIRST:LAST"),
        (["indicators", "synthetic_species.csv"], "no header row with 'year', 'haul'"),
        (["harvest-rate", "synthetic_hauls.csv"], "--species-table"),
        (["reproductive-rate", "synthetic_hauls.csv", *LIFE], "--species"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, examples, tmp_path, words, message):
    status, printed = cli(*words)
    assert status == 2 and message in printed
    assert not (tmp_path / "results").exists()


def test_comparisons_and_periods_reach_the_reports(cli, examples, tmp_path):
    files = {
        "assessed.csv": "species,year,Fbar\n"
        + "".join(f"roundfish,{year},0.35\n" for year in range(2011, 2021)),
        "periods.csv": "year,Lm\n2011,38\n2016,34\n",
        "landed.csv": "mid_length,number\n41,5\n43,9\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    hauls = ["synthetic_hauls.csv", "--species", "roundfish"]
    commands = {
        "Against the assessments": [
            "harvest-rate",
            *hauls,
            "--assessments",
            "assessed.csv",
            "--resamples",
            5,
        ],
        "2016-2020": ["reproductive-rate", *hauls, *LIFE, "--life-history", "periods.csv"],
        "are 40 cm or longer": [
            *["indicators", *hauls, "--no-spatial", "--resamples", 0, "--years", "2011:2011"],
            *["--landings", "landed.csv", "--gear-factor", "2011=2", "--z-method", "mean_log_ratio"],
        ],
    }
    for words, command in commands.items():
        assert cli(*command, "--out", command[0])[0] == 0
        assert words in (tmp_path / command[0] / "report.html").read_text(encoding="utf-8")
