"""What a run that keeps only statistics asks of its workers and of the starting machine.

Run: python -m benchmarks.statistics_only
The starting machine sends each block, takes its tallies back, adds them to the checkpoint and at last merges them.
A scheduler's own work is not counted.
"""

import pickle
import tempfile
import warnings
from dataclasses import replace
from functools import partial

import cloudpickle

from benchmarks.measure import seconds, show
from benchmarks.stocks import seasonal_scenario
from msefish.evaluation.scoring import Reducer, group_size, periods_of
from msefish.evaluation.statistics import for_results
from msefish.io.store import Store
from msefish.simulation.loop import simulate
from msefish.simulation.plan import Plan


def main():
    warnings.simplefilter("ignore")
    for replicates in (1_000_000, 100_000_000):
        scenario = seasonal_scenario(replicates)
        plan = Plan(scenario)
        reducer = Reducer(
            for_results(plan.outline(1)), periods_of(scenario), group_size(replicates), ("blim",)
        )
        block = replace(next(plan.blocks()), reduce=reducer)
        returned, size = pickle.dumps(simulate(block)), block.stop - block.start
        with tempfile.TemporaryDirectory() as folder, Store(folder, {}, resume=False) as store:

            def send_and_take_back(block=block, returned=returned, store=store):
                cloudpickle.dumps(block)
                store.save("block", pickle.loads(returned))

            at_home = seconds(send_and_take_back, 20)
        at_home += seconds(partial(reducer.estimates, [simulate(block)] * 200), 2) / 200
        on_worker = seconds(partial(simulate, block), 10)
        print(f"{replicates:,} replicates × 30 years, {len(reducer.keys)} statistics and periods")
        show("  Replicates per second on one worker", size / on_worker)
        show("  Bytes returned for each replicate", len(returned) / size)
        show("  Bytes of its full results", plan.result_bytes / replicates)
        show("  Workers that the starting machine can keep busy", on_worker / at_home)


if __name__ == "__main__":
    main()
