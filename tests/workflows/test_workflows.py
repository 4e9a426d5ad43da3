import json
import os
import re
import shutil
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest
import typer
import xarray as xr

import msefish
from msefish import workflows
from msefish.cli.app import build_app
from msefish.scenario.files import save

SURVEY = next(file for name, file in workflows.examples().items() if "biomass_survey" in name)


def test_every_command_is_a_function_even_after_its_module_is_imported():
    for command in typer.main.get_command(build_app()).commands:
        name = command.replace("-", "_")
        __import__(f"msefish.workflows.{name}")
        assert getattr(workflows, name).__name__ == name and callable(getattr(workflows, name))


def test_python_saves_what_the_command_line_does(cli, noisy):
    save(noisy, "s.toml")
    assert cli("run", "s.toml", "--replicates", 70, "--out", "shell")[0] == 0
    result = workflows.run(noisy, replicates=70)
    written = result.save("python")
    assert [file.name for file in written] == sorted(file.name for file in Path("shell").glob("[a-z]*"))
    for name in result.tables:
        pd.testing.assert_frame_equal(
            *(pd.read_csv(f"{out}/{name}.csv") for out in ("python", "shell")), rtol=1e-12
        )
    with msefish.open_results("python") as ours, msefish.open_results("shell") as theirs:
        xr.testing.assert_identical(ours.load(), theirs.load())
    assert result.answer in repr(result) and len(repr(result).splitlines()) < 20


def test_warnings_reach_the_report_even_if_they_are_filtered(example):
    cut = example.changed({"name": "<b>", "periods": {"late": (example.first_year, 2999)}})
    with warnings.catch_warnings(action="ignore"):
        result = workflows.run(cut)
        page = result.report().render()
    assert "this period is cut to" in page
    assert "<b>" not in result._repr_html_()


@pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
def test_a_dataframe_gives_what_its_file_does():
    sources = (SURVEY, pd.read_csv(SURVEY, comment="#"))
    fits = [workflows.assess("brem", source, retrospective=0) for source in sources]
    pd.testing.assert_frame_equal(*(fit.tables["summary"] for fit in fits))


def test_wildcards_are_expanded_in_inputs_only(cli, fixtures):
    shutil.copy(fixtures / "seasonal.toml", "study [1].toml")
    Path("first.py").write_text("print('first')", encoding="utf-8")
    Path("second.py").write_text("print('second')", encoding="utf-8")
    status, said = cli("run", "study [1].t*", "--plugin", "*.py")
    assert status == 0 and said.startswith("first\nsecond\n")
    shutil.copy(fixtures / "seasonal.toml", "other.toml")
    assert "matches 2 files" in cli("run", "*.toml")[1]
    assert "no such file" in cli("run", "*.tom")[1]


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems refuse such a name")
def test_a_name_that_cannot_be_decoded(cli, fixtures):
    name = os.fsdecode(b"b\xe6lt")
    shutil.copy(fixtures / "seasonal.toml", f"{name}.toml")
    assert cli("run", f"{name}.toml", "--out", name)[0] == 0
    assert "b?lt.toml" in Path(name, "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
def test_a_run_that_keeps_only_statistics_gives_the_same_ones(cli, noisy):
    save(noisy, "s.toml")
    assert cli("run", "s.toml")[0] == 0
    whole = pd.read_csv("results/performance.csv")
    assert cli("run", "s.toml", "--keep", "statistics")[0] == 0
    pd.testing.assert_frame_equal(pd.read_csv("results/performance.csv"), whole)
    assert not Path("results/results.nc").exists() and not Path("results/annual.csv").exists()


@pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
def test_a_large_study_leaves_out_of_its_page_what_would_not_fit(noisy, monkeypatch):
    def data():
        page = report.render()
        return json.loads(re.search(r'id="data">(.*?)</script>', page)[1]), len(page)

    report = workflows.run(noisy, replicates=20).report()
    whole, size = data()
    assert size < 8e6 and not whole["leftOut"]
    monkeypatch.setattr("msefish.report.explorer.MOST_DATA_BYTES", 9000)
    cut, _ = data()
    assert cut["leftOut"] and len(json.dumps(cut, separators=",:")) < 10_000
    assert cut["series"][0] == whole["series"][0]
    assert {each["name"] for each in cut["statistics"]} >= set(whole["shown"])
