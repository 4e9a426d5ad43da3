"""What a history costs when ten procedures share it. Run: python -m benchmarks.history"""

import msefish
from benchmarks.measure import relative_times, show
from benchmarks.stocks import seasonal_scenario


def job(procedures, past, keep):
    scenario = seasonal_scenario(10_000, past + 10, procedures=procedures, harvest="baranov")
    if past:
        scenario = scenario.changed({"history": {"until": scenario.first_year + past - 1, "f": 0.2}})
    return lambda: msefish.run(scenario, workers=1, keep=keep)


def main():
    # Each procedure's results get their own copy of the history's years, which the second case counts too.
    for what, keep, limit in (("Simulating", ["msy"], 2), ("Simulating and storing", ["ssb", "catch"], None)):
        jobs = [job(procedures, past, keep) for procedures in (1, 10) for past in (0, 100)]
        for each in jobs:
            each()
        one_with, ten_without, ten_with = relative_times(*jobs, rounds=9)
        ratio = (ten_with - ten_without) / (one_with - 1)
        show(f"{what} 100 years of history: ten procedures over one", ratio, at_most=limit)


if __name__ == "__main__":
    main()
