import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference_data():
    """The folder that holds `data/` and `oracles/`, which belong to others and are not in the project."""
    folder = os.environ.get("MSEFISH_REFERENCE_DATA")
    if not folder:
        pytest.skip("MSEFISH_REFERENCE_DATA is not set, so the real stock files are out of reach")
    return Path(folder).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Where the reference data are at hand, a test that needs them may not skip."""
    report = yield
    needs_data = "reference_data" in getattr(item, "fixturenames", ())
    if report.skipped and needs_data and os.environ.get("MSEFISH_REFERENCE_DATA"):
        report.outcome, report.longrepr = (
            "failed",
            f"Skipped, though the reference data are there: {report.longrepr}",
        )
    return report


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run `msefish` in an empty folder, in this process. Gives the exit status and all that was printed."""
    from msefish.cli.app import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return run


@pytest.fixture(scope="session")
def fixtures():
    return Path(__file__).parent / "fixtures"


@pytest.fixture(scope="session")
def example(fixtures):
    """The worked two-season scenario, which has no randomness."""
    import msefish

    return msefish.load(fixtures / "seasonal.toml")


@pytest.fixture(scope="session")
def noisy(example):
    """The same with every source of chance switched on."""
    return example.changed(
        {
            "replicates": 300,
            "stock.numbers_cv": 0.2,
            "stock.recruitment.sigma": 0.5,
            "stock.recruitment.rho": 0.4,
            "surveys.spawners.error.cv": 0.2,
            "implementation.cv": 0.1,
        }
    )
