import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import msefish
from msefish.scenario.files import to_toml

PLUGIN = """
import numpy as np
import msefish

class Pond(msefish.OperatingModel):
    size: float

    def biology(self, year):
        one = np.ones(1)
        return msefish.Biology(np.arange(1), True, one, one, one, one, one, (0, 0))

    def variables(self):
        return {name: msefish.Variable("t", name) for name in ("ssb", "recruitment", "catch")}

    def start(self, streams, first_year, timings, wanted):
        return Water(np.full(streams.replicates, self.size))

class Water(msefish.Population):
    def __init__(self, stock):
        self.stock, self.catch = stock, 0 * stock

    def start_year(self, year):
        self.stock = self.stock - self.catch

    def fish(self, advice, until=1.0):
        self.catch = np.minimum(advice.amount, self.stock)

    def ssb(self):
        return self.stock

    def recruitment(self):
        return 0 * self.stock

    def record(self):
        short = self.catch >= self.stock
        return {"ssb": self.stock, "recruitment": self.recruitment(), "catch": self.catch, "short": short}

class Dip(msefish.Survey):
    def layout(self, biology):
        return msefish.Layout("dip")

    def sample(self, truth, layout, year, streams, memory):
        return truth.ssb()[None] / 2

class Doubled(msefish.Assessment):
    def assess(self, observations, memory):
        data = observations.survey("net")
        return msefish.Signal(data.first_year, 2 * data.values[:, 0])

class Tithe(msefish.Rule):
    def advise(self, decision):
        return decision.signal.latest / 10
"""
POND = """
first_year = 1
years = 3
stock = { type = "pond", size = 100 }
surveys.net = { type = "dip" }
procedures.p = { initial_tac = 50, data_lag = 0, assessment = { type = "doubled" }, rule = { type = "tithe" } }
"""


def test_run_writes_what_python_returns(cli, noisy):
    scenario = noisy.changed({"periods": {"late": (2030, 2036)}})
    Path("s.toml").write_text(to_toml(scenario), encoding="utf-8")
    status, said = cli("run", "s.toml", "--replicates", 50, "--seed", 4, "--workers", 2, "--out", "o")
    assert status == 0
    assert "prob3" in said
    expected = msefish.run(scenario, replicates=50, seed=4)
    with msefish.open_results("o") as stored:
        xr.testing.assert_identical(stored.load(), expected)
    pd.testing.assert_frame_equal(pd.read_csv("o/performance.csv"), msefish.performance(expected))
    late = pd.read_csv("o/performance_by_period.csv").drop(columns="period")
    pd.testing.assert_frame_equal(late, msefish.performance(expected, years=(2030, 2036)))
    assert not Path("o/unfinished-run").exists()


def test_every_stage_plugs_in(cli):
    Path("mine.py").write_text(PLUGIN, encoding="utf-8")
    Path("pond.toml").write_text(POND, encoding="utf-8")
    status, said = cli("run", "pond.toml")
    assert status == 2
    assert "--plugin" in said
    assert cli("run", "pond.toml", "--plugin", "mine.py", "--replicates", 2)[0] == 0
    with msefish.open_results("results") as results:
        assert results.catch[0, 1].values.tolist() == [50, 10, 5]


def test_a_plugin_can_import_a_module_beside_it(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("lib").mkdir()
    Path("lib/beside_the_plugin.py").write_text("", encoding="utf-8")
    Path("lib/mine.py").write_text("import beside_the_plugin\n" + PLUGIN, encoding="utf-8")
    assert "tithe" in cli("describe", "--plugin", "lib/mine.py")[1]


def test_a_broken_plugin_is_named_with_its_line(cli, fixtures):
    Path("mine.py").write_text("import msefish\n\nmsefish.Rul\n", encoding="utf-8")
    status, said = cli("run", fixtures / "seasonal.toml", "--plugin", "mine.py")
    assert status == 2
    assert "mine.py, line 3: AttributeError" in said


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "absent.toml"], "absent.toml: no such file"),
        (["run", "north_sea_cod", "--replicates", 0], "--replicates"),
        (["run", "north_sea_cod", "--replicates", 10**12], "GB of"),
        (["run", "north_sea_cod", "--keep", "ssb,cacth"], "Did you mean 'catch'"),
        (["examples", "north_sea_cdo"], "Did you mean 'north_sea_cod'"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, words, message):
    status, said = cli(*words)
    assert status == 2
    assert message in said
    assert not list(Path().iterdir())


def test_an_unrelated_file_is_never_replaced(cli, fixtures):
    Path("report.html").write_text("mine", encoding="utf-8")
    assert cli("run", fixtures / "seasonal.toml", "--out", ".")[0] == 2
    assert {file.name: file.read_text(encoding="utf-8") for file in Path().iterdir()} == {
        "report.html": "mine"
    }


def test_names_stay_text(cli, example):
    names = ["<script>alert(1)</script>", "=1+1", "../up", r"$\bad{$", "_hidden", "statistic", "procedure"]
    scenario = example.changed(
        {"name": names[0], "procedures": dict.fromkeys(names, example.procedures["constant"])}
    )
    Path("s.toml").write_text(to_toml(scenario), encoding="utf-8")
    assert cli("run", "s.toml")[0] == 0
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "'=1+1" in set(pd.read_csv("results/performance.csv").procedure)


@pytest.mark.parametrize("keep", ["tac", "ssb", "recruitment"])
def test_a_report_is_written_whatever_is_kept(cli, fixtures, keep):
    assert cli("run", fixtures / "seasonal.toml", "--keep", keep)[0] == 0
    with msefish.open_results("results/results.nc") as results:
        assert set(results) == {keep, "blim"}


def test_examples_are_listed_and_copied_but_never_over_an_edit(cli):
    assert "north_sea_cod" in cli("examples")[1]
    assert cli("examples", "north_sea_cod")[0] == 0
    assert msefish.load("north_sea_cod.toml").name == msefish.load("north_sea_cod").name
    Path("north_sea_cod.toml").write_text("edited", encoding="utf-8")
    assert cli("examples", "north_sea_cod")[0] == 2
    assert Path("north_sea_cod.toml").read_text(encoding="utf-8") == "edited"


def test_help_loads_no_heavy_library():
    code = "import sys, msefish.cli.app as app; app.build_app(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "typer" in loaded
    assert not {"numba", "scipy", "pandas", "xarray", "matplotlib", "pydantic"} & set(loaded)
