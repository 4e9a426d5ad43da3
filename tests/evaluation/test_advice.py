"""`msefish advise`, against the loop's own TACs and against hand calculations."""

import contextlib
import functools
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import msefish
from msefish.evaluation import advice
from msefish.scenario.files import to_toml

advise = functools.partial(advice.advise, check_range=False)
pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")

ERROR = {"type": "lognormal", "cv": 0.2}
INDEX = {"type": "index", "survey": "spawners"}
GROWTH = {"growth": {"linf": 1100, "k": 0.25, "t0": 0}, "type": "probabilistic", "cv": 0.1}
SURVEYS = {
    "spawners": {"measures": "ssb", "error": ERROR, "past": {2019 + i: 1400 + 90 * i for i in range(6)}},
    "spring": {"measures": "biomass", "timing": 0.25, "error": ERROR, "missing_years": [2029]},
    "ages": {"measures": "numbers_at_age", "error": ERROR},
    "sizes": {
        "type": "length",
        "lengths": [0, 1200],
        "class_width": 200,
        "converter": GROWTH,
        "error": ERROR,
    },
    "warning": {"type": "alarm", "threshold": 1500},
}
PROCEDURES = {
    "pid": {
        "assessment": INDEX,
        "rule": {"type": "pid", "kp": 0.3, "ki": 0.05, "kd": 0.4, "moving_target": 3},
    },
    "rfb": {
        "assessment": INDEX,
        "signals": {"length": {"type": "mean_length", "survey": "sizes"}},
        "rule": {"type": "rfb", "target_length": 400, "multiplier": 0.95},
    },
    "in_year": {
        "assessment": {"type": "index", "survey": "spring"},
        "rule": {"type": "one_over_two", "trigger": 2500},
        "advice_timing": 0.5,
        "data_lag": 0,
    },
    "alarm": {
        "assessment": INDEX,
        "signals": {"alarm": {"type": "survey_alarm", "survey": "warning"}},
        "data_lags": {"warning": 0},
        "rule": {"type": "alarm_cut", "cut": 1, "rule": {"type": "islope"}},
    },
    "forecast": {
        "assessment": {"type": "stock_estimate", "survey": "ages"},
        "rule": {"type": "ices_hockey_stick", "f_target": 0.3, "btrigger": 1500, "blim": 900},
    },
    "ycc": {
        "assessment": {"type": "ycc", "survey": "ages", "quantity": "z", "window": 5},
        "rule": {"type": "z_ratio", "z_pa": 0.7, "max_change": 0.2},
    },
}


@pytest.fixture(scope="module")
def simulated(noisy):
    procedures = {name: {"initial_tac": 700} | table for name, table in PROCEDURES.items()}
    with warnings.catch_warnings(action="ignore", category=msefish.MsefishWarning):
        scenario = noisy.changed(
            {"surveys": SURVEYS, "procedures": procedures, "implementation.reporting_cv": 0.1}
        )
        return scenario, msefish.run(scenario, replicates=9, keep="all")


@pytest.mark.parametrize("name", PROCEDURES)
def test_a_replicates_observations_give_its_tac_exactly(simulated, name, tmp_path):
    scenario, results = simulated
    one = results.sel(procedure=name).isel(replicate=6)
    totals = {each: one[f"survey_{each}"].to_series() for each in ("spawners", "spring", "warning")}
    pd.DataFrame(totals | {"catch": one.reported_catch.to_series()}).to_csv(tmp_path / "totals.csv")
    for survey in ("ages", "sizes"):
        one[f"survey_{survey}"].transpose("year", ...).to_pandas().to_csv(tmp_path / f"{survey}.csv")
    result = advise(scenario, name, sorted(tmp_path.glob("*.csv")), year=2036)
    assert result.history["advice"].tolist() == one.tac.values.tolist()
    assert len(set(one.tac.values)) > 3


@pytest.fixture
def table(tmp_path):
    def write(text, name="data.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def test_the_command_shows_each_step(cli, fixtures, table):
    data = table("Year;Spawners;TAC\n2025;800;750\n2026;900,5;700\n2027;;640\n")
    status, printed = cli("advise", fixtures / "seasonal.toml", "--procedure", "index_ratio", "--data", data)
    assert status == 0
    assert "advises a TAC of 720.4 t for 2028, up 12.6% from 640 t" in printed
    steps = pd.read_csv("results/steps.csv").set_index("step")["value"]
    assert steps[["index in 2026", "index in 2025", "ratio"]].tolist() == pytest.approx(
        [900.5, 800, 1.125625]
    )
    assert pd.read_csv("results/advice.csv").loc[0, ["year", "advice"]].tolist() == [
        2028,
        pytest.approx(720.4),
    ]
    assert pd.read_csv("results/history.csv")["in_force"].tolist() == pytest.approx([750, 700, 640, 720.4])


def test_names_stay_text_in_the_report(cli, example, table, tmp_path):
    procedures = {"<script>$x$": example.procedures["index_ratio"]}
    scenario = table(to_toml(example.changed({"procedures": procedures})), "s.toml")
    assert cli("advise", scenario, "--data", table("year,<b>x\n2025,1\n2026,2\n"))[0] == 0
    page = (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "<b>x" not in page


def test_it_says_what_it_assumes(example, table):
    with pytest.warns(msefish.MsefishWarning) as notes:
        result = advise(example, "index_ratio", table("year,acoustic\n2001,10\n2002,11\n"))
    said = " ".join(str(note.message) for note in notes)
    assert (result.year, result.amount) == (2004, pytest.approx(825))
    for words in (
        "taken as the survey 'spawners'",
        "the procedure starts in 2003",
        "builds on the initial advice",
    ):
        assert words in said


@pytest.mark.parametrize("column", ["CV", "index_se", "Lower 95", "landings", "Total catch (t)"])
def test_an_error_or_a_catch_is_never_guessed_to_be_the_index(example, table, column):
    data = table(f"year,{column},index\n2023,1,10\n2024,2,11\n")
    assert advise(example, "index_ratio", data).amount == pytest.approx(825)
    with pytest.raises(msefish.InputError, match="--survey spawners=SERIES"):
        advise(example, "index_ratio", table(f"year,{column}\n2023,10\n2024,11\n"))


def test_catch_per_hour_may_be_the_index(example, table):
    data = table("year,Catch per hour\n2023,10\n2024,11\n")
    assert advise(example, "index_ratio", data).amount == pytest.approx(825)


def test_it_says_what_a_closed_fishery_reopens_from(example, table):
    with pytest.warns(msefish.MsefishWarning, match="closed.*750"):
        advise(example, "index_ratio", table("year,spawners\n2023,10\n2024,11\n"), previous=0)


def test_year_previous_and_first_year(example, table):
    data = table("year,spawners\n2001,10\n2002,11\n2003,9.9\n")
    assert advise(example, "index_ratio", data, first_year=2003).amount == pytest.approx(750 * 0.99)
    assert advise(example, "index_ratio", data, year=2004, previous=100).amount == pytest.approx(110)
    late = advise(example, "index_ratio", data, year=2009)
    assert (late.amount, late.limit.name) == (750, "NO_DATA")


def test_the_scenarios_past_is_used_only_on_the_same_scale(example, table):
    scenario = example.changed({"surveys.spawners.past": {2023: 10, 2024: 11}})
    assert advise(scenario, "index_ratio", table("year,spawners\n2024,11\n")).amount == pytest.approx(825)
    assert advise(scenario, "index_ratio", table("year,spawners\n2024,110\n")).limit.name == "NO_DATA"


@pytest.mark.parametrize(
    "text",
    [
        "Year,1,2,3,4,5,6,7+,catch\n2025,9,8,7,6,5,1,1,50\n2026,9,8,7,6,5,2,1,60\n",
        "age,2025,2026\n1,9,9\n2,8,8\n3,7,7\n4,6,6\n5,5,5\n6+,2,3\n",
        "Title\n101\nFleet\n2025 2026\n1 1 0 0.1\n1 6\n1 9 8 7 6 5 2\n2 18 16 14 12 10 6\n",
    ],
)
def test_numbers_at_age_in_each_form(example, table, text):
    younger = 8 * 0.9 * 0.2 + 7 * 2.1 * 0.6 + 6 * 3.9 * 0.9 + 5 * 5.7
    expected = pytest.approx(750 * (younger + 24) / (younger + 16))
    assert advise(example, "index_ratio", table(text)).amount == expected
    by_age = {
        "surveys.spawners": {"measures": "numbers_at_age"},
        "procedures.index_ratio.assessment.quantity": "ssb",
    }
    assert advise(example.changed(by_age), "index_ratio", table(text)).amount == expected


def test_a_real_tuning_file_and_its_table_agree(reference_data):
    folder, cod = reference_data / "data" / "nscod-taf-2016", msefish.load("north_sea_cod")
    biomass = pd.read_csv(folder / "data" / "ibts1.csv", index_col=0) @ cod.stock.weight[:5]
    ratio = biomass.loc[2014:2015].mean() / biomass.loc[2013:2014].mean()
    for file in (folder / "survey.dat", folder / "data" / "ibts1.csv"):
        result = advise(cod, "index_ratio", file, year=2017, previous=1000)
        assert result.amount == pytest.approx(1000 * ratio, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("year,a,b\n2025,1,2\n", [], "--survey spawners=SERIES"),
        ("year,a\n2025,1\n", ["--survey", "spawners=c"], "no series 'c'"),
        ("year,a\n2025,1\n", ["--survey", "spawner=a"], "Did you mean 'spawners'"),
        ("year,a\n2025,1\n", ["--survey", "a"], "NAME=SERIES"),
        ("year,catch\n2025,1\n", [], "They hold no survey"),
        ("year,spawners,tac\n2025,NA,1\n", [], "no value for the survey"),
        ("year,spawners\n2025,1\n2026,1O\n", [], "line 3"),
        ("year,spawners,tac,advice\n2025,1,5,6\n", [], "Keep only one"),
        ("year,spawners\n2025,1\n", ["--previous", "-5"], "zero or more"),
        ("year,spawners\n2025,1\n", ["--first-year", "2027"], "2026 or earlier"),
        ("year,spawners\n2025,1\n", ["--year", "20270"], "Cannot replay"),
        ("year,spawners\n2025,1\n", ["--procedure", "index"], "no procedure 'index'"),
    ],
)
def test_bad_input_is_refused(cli, fixtures, table, text, words, message):
    arguments = ["--procedure", "index_ratio", "--data", table(text), *words]
    status, printed = cli("advise", fixtures / "seasonal.toml", *arguments)
    assert status == 2
    assert message in printed


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("forecast", "year,1,2,3+\n2025,1,2,3\n", r"has ages 1 to 6\+. The file has 1 to 3\+"),
        ("forecast", "year,ages\n2025,1\n", "a column for each class"),
        ("rfb", "year,spawners,0,100\n2025,1,2,3\n", "6 length classes"),
        ("alarm", "year,spawners,warning\n2025,1,2\n", "must be 0 or 1"),
    ],
)
def test_a_series_of_the_wrong_shape_is_refused(simulated, table, name, text, message):
    with pytest.raises(msefish.InputError, match=message):
        advise(simulated[0], name, table(text))


@settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(
        st.sampled_from(["spawners", "tac", "catch", "1", "2", "3+", "x", "", "250"]), min_size=1, max_size=4
    ),
    st.lists(st.sampled_from(["0", "1.5", "-1", "NA", "", "1e300", "7", "1e-300"]), min_size=12, max_size=12),
    st.integers(2015, 2030),
)
def test_any_table_gives_advice_or_a_clear_error(example, table, columns, cells, start):
    rows = [["year", *columns], *([str(start + i), *cells[4 * i :][: len(columns)]] for i in range(3))]
    with contextlib.suppress(msefish.InputError):
        result = advise(example, "index_ratio", table("\n".join(map(",".join, rows))))
        assert 0 <= result.amount < np.inf
