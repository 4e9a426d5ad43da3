"""One fleet against release 3332753, and four against one: python -m benchmarks.seasonal_fleets

The release is taken from this clone's history, unless its folder is given as an argument.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

import msefish
from benchmarks.measure import relative_times, show
from benchmarks.stocks import seasonal_scenario

RELEASE, REPLICATES, ROUNDS = "3332753", 100_000, 15
# It times one run for each line that it reads, so that two versions can take turns. Both keep the same results.
_WORKER = """
import sys, time, msefish
from benchmarks.stocks import seasonal_scenario
for line in sys.stdin:
    harvest, replicates = line.split()
    scenario, start = seasonal_scenario(int(replicates), harvest=harvest), time.process_time()
    msefish.run(scenario, workers=1, keep=["ssb", "recruitment", "catch", "f", "tac", "signal", "limit"])
    print(time.process_time() - start, flush=True)
"""


def with_four_fleets(scenario, by_quota):
    """The same stock, fished by four gears that select ever older fish."""
    age = np.arange(1, len(scenario.stock.weight) + 1)
    fleets = {
        f"gear_{place}": {"selectivity": 1 / (1 + np.exp(2.0 * (1.5 + place / 2 - age)))}
        | ({"quota_share": share} if by_quota else {"effort": share})
        for place, share in enumerate((0.4, 0.3, 0.2, 0.1))
    }
    return scenario.changed({"stock.fleets": fleets})


def _worker(folder):
    command, environment = [sys.executable, "-c", _WORKER], os.environ | {"PYTHONPATH": str(folder)}
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=folder, env=environment, stdin=pipe, stdout=pipe, text=True)


def _seconds(worker, harvest, replicates):
    print(harvest, replicates, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def against_release(folder):
    """Print our time over the release's."""
    with _worker(Path(__file__).parents[1]) as ours, _worker(folder) as theirs:
        for harvest in ("pulse", "baranov"):
            for replicates in (REPLICATES, 200):
                job = harvest, replicates
                ratios = [_seconds(ours, *job) / _seconds(theirs, *job) for _ in range(ROUNDS + 1)]
                label = f"One fleet, {harvest}, {replicates:,} replicates: time / the release's"
                show(label, statistics.median(ratios[1:]), at_most=1.05)


def against_one_fleet():
    """Print the time of four fleets over that of one, with the results by fleet kept."""
    for harvest in ("pulse", "baranov"):
        one = seasonal_scenario(REPLICATES, harvest=harvest)
        scenarios = one, with_four_fleets(one, True), with_four_fleets(one, False)
        jobs = [lambda each=each: msefish.run(each, workers=1) for each in scenarios]
        for job in jobs:
            job()
        for split, ratio in zip(("quota", "effort"), relative_times(*jobs, rounds=ROUNDS // 2), strict=True):
            show(f"Four fleets split by {split}, {harvest}: time / one fleet's", ratio, at_most=3)


def main():
    with tempfile.TemporaryDirectory() as folder:
        if not sys.argv[1:]:
            archive = subprocess.run(["git", "archive", RELEASE], capture_output=True, check=True).stdout
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(folder, filter="data")
        against_release(sys.argv[1] if sys.argv[1:] else folder)
    against_one_fleet()


if __name__ == "__main__":
    main()
