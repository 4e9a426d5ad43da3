"""Two threads against one, by the wall clock, on an idle machine. Run: python -m benchmarks.cores

Two separate runs, in two processes with half the replicates each, share nothing but the hardware. What they gain
is about all that the machine has to give to that job.
"""

import time
from concurrent.futures import ProcessPoolExecutor

import msefish
from benchmarks import aladym, assessment_loop
from benchmarks.measure import relative_times, show
from benchmarks.stocks import seasonal_scenario


def half(scenario):
    msefish.run(scenario, replicates=scenario.replicates // 2, workers=1)


def gains(scenario, rounds, processes):
    """The time on one thread, over that on two threads, on a pool of two processes, and in two separate runs."""
    times = relative_times(
        lambda: msefish.run(scenario, workers=1),
        lambda: msefish.run(scenario, workers=2),
        lambda: msefish.run(scenario, executor=processes),
        lambda: list(processes.map(half, [scenario] * 2)),
        rounds=rounds,
        clock=time.perf_counter,
    )
    return [1 / each for each in times]


def main():
    jobs = {
        "Seasonal model, pulse harvest, 400,000 × 30": (seasonal_scenario(400_000), 11),
        "Seasonal model, Baranov harvest, 100,000 × 30": (seasonal_scenario(harvest="baranov"), 11),
        "ALADYM, 10,000 × 60": (aladym.hake(), 7),
        "SURBA in the loop, 128 × 30": (assessment_loop.scenario().changed({"replicates": 128}), 7),
    }
    with ProcessPoolExecutor(2) as processes:
        for name, job in jobs.items():
            ours, pool, ceiling = gains(*job, processes)
            show(f"{name}: two threads / one", ours, at_least=1.7)
            show("  executor=ProcessPoolExecutor(2) / one thread", pool)
            show("  two separate runs / one thread", ceiling)


if __name__ == "__main__":
    main()
