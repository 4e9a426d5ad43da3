"""The cost of parameters by replicate against fixed ones, and of a large table of draws."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import msefish
from benchmarks.measure import relative_times, seconds, show

REPLICATES = 10_000
KEEP = ["ssb", "catch", "recruitment", "f"]


def by_replicate(scenario: msefish.Scenario) -> msefish.Scenario:
    """The scenario with M, weight, selectivity, steepness, sigma and catchability drawn for each replicate."""
    stock = scenario.stock
    return scenario.changed(
        {
            "draws": {
                "names": ["m", "q"],
                "mean": [0, 0],
                "covariance": [[0.01, -0.01], [-0.01, 0.04]],
                "log": ["m", "q"],
            },
            "stock.natural_mortality": {"values": stock.natural_mortality, "times": {"draw": "m"}},
            "stock.weight": {"values": stock.weight, "cv": 0.1},
            "stock.selectivity": {"values": stock.selectivity, "cv": 0.1, "each_age": True},
            "stock.recruitment.steepness": {"type": "uniform", "minimum": 0.65, "maximum": 0.85},
            "stock.recruitment.sigma": {"type": "uniform", "minimum": 0.5, "maximum": 0.7},
            "surveys.index.catchability": {"draw": "q"},
        }
    )


def large_table(scenario: msefish.Scenario, folder: Path) -> None:
    """An estimated history of 60 years: numbers and selectivity at 16 ages, in 1,000 draws."""
    names = [f"{name}_{year}_{age}" for name in "ns" for year in range(1, 61) for age in range(1, 17)]
    values = np.random.default_rng(1).uniform(0.1, 1, (1000, len(names))).round(6)
    pd.DataFrame(values, columns=names).to_csv(folder / "draws.csv", index=False)
    changes = {
        "replicates": 1000,
        "years": 90,
        "draws": {"file": str(folder / "draws.csv")},
        "history": {"until": 60, "f": 0.1, "numbers": {"draw": "n_{year}_{age}"}},
        "stock.selectivity": {1: {"draw": "s_{year}_{age}"}, 61: {"resample": [56, 60]}},
    }
    show("CPU seconds to read and check 1.9 million draws", seconds(lambda: scenario.changed(changes), 1))
    estimated = scenario.changed(changes)
    show("CPU seconds to run them", seconds(lambda: msefish.run(estimated, workers=1, progress=False), 2))


def main() -> None:
    """Print each ratio beside its target."""
    pollack = msefish.load("wklife_pollack").changed({"replicates": REPLICATES})
    histories = {"a given F": {"until": 100, "f": 0.1}, "a pattern in each replicate's Fmsy": pollack.history}
    for label, history in histories.items():
        fixed = pollack.changed({"history": history})
        jobs = [
            lambda scenario=scenario: msefish.run(scenario, workers=1, keep=KEEP, progress=False)
            for scenario in (fixed, by_replicate(fixed))
        ]
        for job in jobs:
            job()
        show(f"Drawn over fixed parameters, after {label}", relative_times(*jobs, rounds=5)[0], at_most=1.5)
    with tempfile.TemporaryDirectory() as folder:
        large_table(pollack, Path(folder))


if __name__ == "__main__":
    main()
