"""The whole `run` command, in turns with an earlier release.

Run: python -m benchmarks.command_line FOLDER [--replicates N] [--rounds N]
FOLDER holds that release, as made by: mkdir FOLDER && git archive 3332753 | tar -x -C FOLDER
Both sides run its own north_sea_cod.toml, and keep their bytecode and compiled kernels in a temporary folder.
"""

import argparse
import functools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.measure import relative_times, seconds, show

LARGE_SCENARIO = (
    "from benchmarks.stocks import seasonal_scenario; from msefish.scenario.files import to_toml; "
    "print(to_toml(seasonal_scenario({}, procedures=2)))"
)


@dataclass
class Release:
    """One copy of msefish, and what its last command took."""

    source: Path
    scratch: Path
    seconds: float = 0.0
    peak_megabytes: float = 0.0
    report_megabytes: float = 0.0

    def python(self, *words, kernels="kernels"):
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        environment |= {
            "PYTHONPATH": str(self.source),
            "PYTHONPYCACHEPREFIX": str(self.scratch / "bytecode"),
            "NUMBA_CACHE_DIR": str(self.scratch / kernels),
        }
        self.scratch.mkdir(exist_ok=True)
        start, self.peak_megabytes = time.perf_counter(), 0.0
        with tempfile.TemporaryFile("w+", encoding="utf-8") as said:
            command = [sys.executable, *map(str, words)]
            with psutil.Popen(
                command, cwd=self.scratch, env=environment, stdout=said, stderr=said
            ) as process:
                while process.poll() is None:
                    with suppress(psutil.Error):
                        self.peak_megabytes = max(self.peak_megabytes, process.memory_info().rss / 1e6)
                    time.sleep(0.01)
            self.seconds = time.perf_counter() - start
            said.seek(0)
            if process.returncode:
                raise subprocess.SubprocessError(said.read())
            return said.read()

    def run(self, scenario, compiling=False):
        shutil.rmtree(self.scratch / "no kernels", ignore_errors=True)
        self.python("-m", "msefish", "run", scenario, kernels="no kernels" if compiling else "kernels")
        self.report_megabytes = (self.scratch / "results" / "report.html").stat().st_size / 1e6
        shutil.rmtree(self.scratch / "results")


def compare(what, now, before, scenario, rounds, at_least, compiling=False):
    jobs = [functools.partial(each.run, scenario, compiling) for each in (now, before)]
    (ratio,) = relative_times(*jobs, rounds=rounds, clock=time.perf_counter)
    show(f"{what}: times as fast", ratio, at_least=at_least)
    show("  seconds now", now.seconds)
    show("  seconds before", before.seconds)
    show("  peak memory, MB", now.peak_megabytes, at_most=2000)
    show("  report, MB", now.report_megabytes, at_most=8)


def compare_large(now, before, scenario, replicates, rounds):
    scenario.write_text(
        before.python("-c", LARGE_SCENARIO.format(min(replicates, 200_000))), encoding="utf-8"
    )
    for each in (now, before):
        each.run(scenario)
    scenario.write_text(before.python("-c", LARGE_SCENARIO.format(replicates)), encoding="utf-8")
    compare(f"{replicates:,} replicates × 30 years × 2 procedures", now, before, scenario, rounds, 3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--replicates", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        now = Release(Path(__file__).resolve().parents[1], Path(name, "now"))
        before = Release(options.folder.resolve(), Path(name, "before"))
        demo = before.source / "scenarios" / "north_sea_cod.toml"
        for each in (now, before):
            each.run(demo)
        show(
            "msefish --help: seconds",
            seconds(lambda: now.python("-m", "msefish", "--help"), 3, time.perf_counter),
        )
        compare("The demo, warm", now, before, demo, options.rounds, 2.5)
        compare("The demo, compiling", now, before, demo, (options.rounds + 1) // 2, 1.5, compiling=True)
        compare_large(now, before, Path(name, "large.toml"), options.replicates, (options.rounds + 1) // 2)


if __name__ == "__main__":
    main()
