"""What fleets cost in both operating models. Name a checkout of an earlier release to compare one fleet with it."""

import os
import statistics
import subprocess
import sys
from functools import partial

import msefish
from benchmarks.measure import relative_times, show

REPLICATES = {"north_sea_cod": 20_000, "tyrrhenian_red_mullet": 2000}
RULES = {"F": {"type": "constant_f", "f": 0.4}, "a TAC": {"type": "constant_tac"}}
run = partial(msefish.run, keep=["ssb", "catch"], workers=1)
_TIMED = """
import msefish, time
scenario, times = msefish.load({name!r}), []
for replicates in (2, {replicates}, {replicates}):
    start = time.process_time()
    msefish.run(scenario, replicates=replicates, keep=["ssb", "catch"], workers=1)
    times.append(time.process_time() - start)
print(min(times[1:]))
"""


def four_fleets(scenario: msefish.Scenario) -> dict[str, dict[str, object]]:
    """Four gears that differ, of which two discard."""
    fleets = {}
    for number in range(4):
        if scenario.stock.type_name == "aladym":
            gear, kept = {"l50": 100 + 10 * number, "range": 10}, {"l50": 120, "range": 10}
        else:
            own = scenario.stock.biology(scenario.first_year).selectivity
            gear, kept = own ** (1 + number / 4), 0.8
        discards = {"landed_fraction": kept, "discard_survival": 0.3} if number < 2 else {}
        fleets[f"fleet_{number}"] = {"selectivity": gear, "quota_share": 0.25, **discards}
    return fleets


def against_release(name: str, release: str) -> float:
    def timed(source: str) -> float:
        code = _TIMED.format(name=name, replicates=REPLICATES[name])
        done = subprocess.run(
            [sys.executable, "-c", code],
            cwd=source,
            env=os.environ | {"PYTHONPATH": source},
            capture_output=True,
            check=True,
        )
        return float(done.stdout)

    return statistics.median(timed(".") / timed(release) for _ in range(5))


def main() -> None:
    for name, replicates in REPLICATES.items():
        scenario = msefish.load(name).changed({"replicates": replicates, "variants": {}, "tuning": None})
        if scenario.stock.type_name == "seasonal":
            scenario = scenario.changed({"stock.harvest": "baranov"})
        for label, rule in RULES.items():
            if label == "a TAC":  # about half of what the last run caught, which every fleet can take
                rule = rule | {"tac": 0.5 * float(run(scenario, replicates=10).catch.min())}
            scenario = scenario.changed({"procedures": {"only": {"rule": rule}}})
            jobs = [
                partial(run, each)
                for each in (scenario, scenario.changed({"stock.fleets": four_fleets(scenario)}))
            ]
            for job in jobs:
                job(replicates=2)
            show(f"{name} under {label}: four fleets over one", relative_times(*jobs, rounds=5)[0], at_most=3)
        if len(sys.argv) > 1:
            show(f"{name}: one fleet, over the release", against_release(name, sys.argv[1]), at_most=1.05)


if __name__ == "__main__":
    main()
