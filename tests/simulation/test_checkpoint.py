import errno
import itertools
import os
import signal
import subprocess
import sys
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import msefish
from msefish.io.results_file import ResultsFile, write_results
from msefish.io.store import Store
from msefish.scenario.files import to_toml
from msefish.scenario.plugins import load_plugin
from msefish.simulation import executors
from msefish.simulation.plan import Plan

# Small blocks, and a process that signals itself just before its Nth file moves into place.
PLUGIN = """
import os
from typing import ClassVar

import msefish


class InSmallBlocks(msefish.Index):
    block_size: ClassVar[int] = 100


if "STOP_AT" in os.environ:
    import itertools, pathlib, signal

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    count, replace = itertools.count(1), pathlib.Path.replace

    def replace_or_stop(self, target):
        if next(count) == int(os.environ["STOP_AT"]):
            os.kill(os.getpid(), int(os.environ["STOP_WITH"]))
        return replace(self, target)

    pathlib.Path.replace = replace_or_stop
"""
COMMAND = ("run", "s.toml", "--plugin", "mine.py", "--out", "o")


@pytest.fixture
def scenario(noisy, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN, encoding="utf-8")
    load_plugin(tmp_path / "mine.py")
    scenario = noisy.changed(
        {"procedures.index_ratio.assessment": {"type": "in_small_blocks", "survey": "spawners"}}
    )
    (tmp_path / "s.toml").write_text(to_toml(scenario), encoding="utf-8")
    return scenario


@pytest.fixture
def blocks_run(monkeypatch):
    run, simulate = [], executors.simulate
    monkeypatch.setattr(
        executors, "simulate", lambda block, out: run.append(block.start) or simulate(block, out)
    )
    return run


def assert_unbroken(scenario, folder):
    with msefish.open_results(folder) as results:
        xr.testing.assert_identical(results.load(), msefish.run(scenario))


# Move 1 is the identity, 2 to 5 the blocks, 6 the joined results, and from 8 the output goes into place.
@pytest.mark.skipif(os.name == "nt", reason="A process cannot send itself these signals on Windows")
@pytest.mark.parametrize(
    ("move", "how", "left"),
    [(1, "SIGKILL", 4), (4, "SIGKILL", 2), (3, "SIGINT", 3), (6, "SIGKILL", 0), (10, "SIGKILL", 0)],
)
def test_a_killed_process_resumes_to_identical_results(scenario, cli, blocks_run, move, how, left):
    environment = os.environ | {
        "STOP_AT": str(move),
        "STOP_WITH": str(int(getattr(signal, how))),
        "PYTHONPATH": str(Path(msefish.__file__).parents[1]),
    }
    stopped = subprocess.run(
        [sys.executable, "-m", "msefish", *COMMAND], env=environment, capture_output=True, text=True
    )
    assert stopped.returncode == (130 if how == "SIGINT" else -signal.SIGKILL)
    assert "Traceback" not in stopped.stderr
    assert not Path("o/results.nc").exists()
    assert cli(*COMMAND, "--resume")[0] == 0
    assert len(blocks_run) == left
    assert_unbroken(scenario, "o")
    assert [file for file in Path("o").iterdir() if file.is_dir()] == []


def test_a_full_disk_leaves_a_run_that_resumes(scenario, cli, monkeypatch):
    save, saved = np.savez, []

    def save_two(stream, **arrays):
        saved.append(stream)
        if len(saved) > 2:
            stream.write(b"PK")
            raise OSError(errno.ENOSPC, "No space left on device")
        save(stream, **arrays)

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", save_two)
        status, said = cli(*COMMAND)
    assert status == 1
    assert "No space left" in said
    assert "--resume" in said
    assert "--resume" in cli(*COMMAND)[1]
    assert cli(*COMMAND, "--resume")[0] == 0
    assert_unbroken(scenario, "o")


def test_damaged_blocks_are_run_again(scenario, tmp_path, blocks_run):
    folder = tmp_path / "blocks"
    msefish.run(scenario, checkpoint=folder).close()
    _, cut, swapped, intact = sorted(folder.glob("block*.npz"))
    with msefish.open_results(folder) as results:
        in_first_block = results["ssb"].to_numpy()[0, 5].tobytes()
    data = bytearray((folder / "results.nc").read_bytes())
    data[data.index(in_first_block)] ^= 1
    (folder / "results.nc").write_bytes(data)
    swapped.write_bytes(cut.read_bytes())
    cut.write_bytes(cut.read_bytes()[:100])
    blocks_run.clear()
    with pytest.warns(msefish.MsefishWarning, match="damaged") as told:
        msefish.run(scenario, checkpoint=folder, resume=True).close()
    assert (len(blocks_run), sum("damaged" in str(each.message) for each in told)) == (3, 3)
    assert not any(intact.name in str(warning.message) for warning in told)
    assert_unbroken(scenario, folder)


def test_a_checkpoint_of_another_run_is_refused(scenario, tmp_path, monkeypatch):
    folder = tmp_path / "blocks"
    msefish.run(scenario, checkpoint=folder).close()
    with pytest.raises(msefish.InputError, match="another scenario"):
        msefish.run(scenario, seed=2, checkpoint=folder, resume=True)
    with pytest.raises(msefish.InputError, match="other variables"):
        msefish.run(scenario, keep=["ssb"], checkpoint=folder, resume=True)
    with pytest.raises(msefish.InputError, match="holds other files"):
        msefish.run(scenario, checkpoint=tmp_path)
    (tmp_path / "mine.py").write_text(PLUGIN + "\nFACTOR = 2\n", encoding="utf-8")
    load_plugin(tmp_path / "mine.py")
    with pytest.raises(msefish.InputError, match="other plug-in code"):
        msefish.run(msefish.load(tmp_path / "s.toml"), checkpoint=folder, resume=True)
    monkeypatch.setattr("msefish.simulation.checkpoint.__version__", "99")
    with pytest.raises(msefish.InputError, match="another version"):
        msefish.run(scenario, checkpoint=folder, resume=True)


def test_a_change_outside_a_classs_own_code_is_noticed(noisy, tmp_path):
    settings = {"gain": 1.1}

    class Geared(msefish.Rule):
        def advise(self, decision):
            return decision.previous * settings["gain"]

    scenario = noisy.changed({"procedures.constant.rule": Geared()})
    msefish.run(scenario, checkpoint=tmp_path).close()
    msefish.run(scenario, checkpoint=tmp_path, resume=True).close()
    settings["gain"] = 0.5
    with pytest.raises(msefish.InputError, match="'constant' now gives other results"):
        msefish.run(scenario, checkpoint=tmp_path, resume=True)


def test_a_lost_worker_is_not_blamed_on_the_rule(noisy):
    class Gone(Executor):
        def submit(self, *job):
            future = Future()
            future.set_exception(CancelledError())
            return future

    with pytest.raises(ConnectionError, match="scheduler or a worker was lost"):
        msefish.run(noisy, executor=Gone())


def test_a_write_that_fails_at_any_size_never_becomes_a_result(noisy, tmp_path):
    resource = pytest.importorskip("resource")
    small = noisy.changed({"replicates": 20})
    expected = msefish.run(small)
    msefish.run(small, checkpoint=tmp_path).close()
    size, before = (tmp_path / "results.nc").stat().st_size, resource.getrlimit(resource.RLIMIT_FSIZE)
    for room in [*range(3000, size, size // 8), size - 1]:
        folder = tmp_path / str(room)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
        try:
            with pytest.raises(OSError, match=r"results\.nc could not be written"):
                msefish.run(small, checkpoint=folder)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        assert not (folder / "results.nc").exists()
        with msefish.run(small, checkpoint=folder, resume=True) as results:
            xr.testing.assert_identical(results.load(), expected)


def test_a_disk_that_fills_within_a_block_costs_that_block_alone(scenario, cli, monkeypatch, blocks_run):
    write, calls = ResultsFile.write, itertools.count(1)
    variables = len(Plan(scenario).variables)

    def write_or_fail(self, *what):
        if next(calls) == 2 * variables + 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(self, *what)

    monkeypatch.setattr(ResultsFile, "write", write_or_fail)
    status, said = cli(*COMMAND)
    assert status == 1 and "results.nc could not be written: No space left" in said
    blocks_run.clear()
    assert cli(*COMMAND, "--resume")[0] == 0
    assert len(blocks_run) == 2
    assert_unbroken(scenario, "o")


def test_a_checkpoint_holds_its_results_once(noisy, tmp_path):
    with msefish.run(noisy, replicates=5000, checkpoint=tmp_path) as results:
        assert sum(file.stat().st_size for file in tmp_path.iterdir()) < 1.02 * results.nbytes


def test_resuming_does_not_write_to_results_that_were_saved(noisy, tmp_path):
    msefish.workflows.run(noisy, checkpoint=tmp_path / "blocks").save(tmp_path / "saved")
    saved = tmp_path / "saved" / "results.nc"
    before = saved.stat().st_mtime_ns
    next((tmp_path / "blocks").glob("*.npz")).unlink()
    msefish.run(noisy, checkpoint=tmp_path / "blocks", resume=True).close()
    assert saved.stat().st_mtime_ns == before
    assert_unbroken(noisy, tmp_path / "blocks")


def interrupted(scenario):
    msefish.run(scenario, checkpoint="o/unfinished-run").close()
    return Path("o/unfinished-run")


def test_resuming_leaves_the_users_own_files(scenario, cli):
    folder = interrupted(scenario)
    own = ["block-9-9.npz", "draft.part", "notes.txt"]
    for name in own:
        (folder / name).write_text("mine", encoding="utf-8")
    status, said = cli(*COMMAND, "--resume")
    assert status == 0 and "notes.txt" in said
    assert {file.name: file.read_text(encoding="utf-8") for file in folder.iterdir()} == dict.fromkeys(
        own, "mine"
    )
    assert_unbroken(scenario, "o")


@pytest.mark.skipif(os.name == "nt", reason="Links need special rights on Windows")
@pytest.mark.parametrize(
    "name", ["block-0-0.npz", "results.nc", "results.partial", "identity.json", ".msefish.lock", ""]
)
def test_resuming_never_writes_through_a_link(scenario, cli, name):
    link = interrupted(scenario) / name
    link.touch()
    target = link.rename("elsewhere")
    link.symlink_to(target.resolve())
    files = list(target.iterdir()) if target.is_dir() else [target]
    before = [file.read_bytes() for file in files]
    status, said = cli(*COMMAND, "--resume")
    assert status == 2 and "symbolic link" in said
    assert [file.read_bytes() for file in files] == before


def test_a_run_that_is_still_going_cannot_be_resumed(scenario, cli):
    with ThreadPoolExecutor(1) as other:
        store = other.submit(Store, "o/unfinished-run", {}, False).result()
        status, said = cli(*COMMAND, "--resume")
        assert status == 2 and "still going" in said
        store.save("any key at all", {"x": np.arange(3)})
        assert store.get("any key at all")["x"].tolist() == [0, 1, 2]
        other.submit(store.__exit__).result()


def test_results_from_memory_are_saved_whole_in_any_order_of_dimensions(noisy, tmp_path):
    results = msefish.run(
        noisy.changed({"variants": {"poor": {"set": {"stock.natural_mortality": 0.3}}}}), keep="all"
    )
    results["by_year"] = results["ssb"].transpose("year", ...)
    results["low"] = results["ssb"] < 2000
    write_results(results, tmp_path / "results.nc")
    with msefish.open_results(tmp_path) as stored:
        xr.testing.assert_identical(stored.load(), results)


def test_the_draws_count_among_the_variables_of_a_checkpoint(noisy, tmp_path):
    scenario = noisy.changed({"stock.recruitment.a": {"type": "uniform", "minimum": 1000, "maximum": 1500}})
    with msefish.run(scenario, checkpoint=tmp_path, keep=["ssb"]) as results:
        with pytest.raises(msefish.InputError, match="other variables"):
            msefish.run(scenario, checkpoint=tmp_path, keep=["ssb", "draws"], resume=True)
        xr.testing.assert_equal(results.ssb.load(), msefish.run(scenario).ssb)
