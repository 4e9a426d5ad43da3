"""What a history costs when ten procedures share it. Run: python -m benchmarks.history"""

import msefish
from benchmarks.measure import relative_times, show
from benchmarks.stocks import seasonal_scenario


def job(procedures, past):
    scenario = seasonal_scenario(10_000, past + 10, procedures=procedures, harvest="baranov")
    if past:
        scenario = scenario.changed({"history": {"until": scenario.first_year + past - 1, "f": 0.2}})
    return lambda: msefish.run(scenario, workers=1, keep=["ssb", "catch"])


def main():
    jobs = [job(procedures, past) for procedures in (1, 10) for past in (0, 100)]
    for each in jobs:
        each()
    one_with, ten_without, ten_with = relative_times(*jobs, rounds=9)
    show(
        "Cost of 100 years of history: ten procedures over one",
        (ten_with - ten_without) / (one_with - 1),
        at_most=2,
    )


if __name__ == "__main__":
    main()
