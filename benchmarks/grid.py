"""A grid of Ftarget and Btrigger for a management plan: python -m benchmarks.grid"""

import pickle
import time
import warnings
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import msefish
from benchmarks.measure import peak_megabytes, seconds, show

PLAN = {
    "initial_tac": 45000,
    "assessment": {"type": "stock_estimate", "survey": "ages"},
    "rule": {
        "type": "management_plan",
        "option": "C",
        "f_target": 0.3,
        "btrigger": 150_000,
        "blim": 70_000,
        "max_decrease": 0.2,
        "max_increase": 0.25,
    },
}
SURVEY = {"measures": "numbers_at_age", "error": {"type": "lognormal", "cv": 0.2}}


def scenario(replicates: int = 1000) -> msefish.Scenario:
    """North Sea cod under the plan alone, for 20 years."""
    warnings.simplefilter("ignore", msefish.MsefishWarning)
    cod = msefish.load("north_sea_cod")
    changes = {"surveys": {"ages": SURVEY}, "procedures": {"plan": PLAN}, "variants": {}, "tuning": None}
    years = cod.first_managed_year + 20 - cod.first_year
    return cod.changed(changes | {"periods": {}, "years": years, "replicates": replicates})


def grid(side: int, replicates: int = 1000, **options: Any) -> msefish.TuningResult:
    """Every period of a grid of side × side cells."""
    vary = {"rule.f_target": (0.1, 0.55), "rule.btrigger": (100_000, 280_000)}
    goal = msefish.Tuning(vary=vary, method="grid", grid_points=side, period="long")
    return msefish.tune(scenario(replicates), goal, **options)


class _Weighing(ThreadPoolExecutor):
    """Keeps the finished work, so that the size of what workers return can be measured."""

    def __init__(self) -> None:
        super().__init__(1)
        self.work: list[Future[Any]] = []

    def submit(self, *arguments: Any, **options: Any) -> Future[Any]:  # type: ignore[override]
        self.work.append(super().submit(*arguments, **options))
        return self.work[-1]


def main() -> None:
    """Print the grid's time, its memory against the number of cells, and the bytes that workers return."""
    grid(3, 100)
    what = "100 cells × 1,000 replicates × 20 years"
    show(
        f"{what}: seconds on two cores",
        seconds(lambda: grid(10, workers=2), 2, time.perf_counter),
        at_most=15,
    )
    show(f"{what}: CPU seconds on one", seconds(lambda: grid(10, workers=1), 2))
    few, many = (peak_megabytes(f"from benchmarks.grid import grid; grid({side})") for side in (5, 20))
    show("Peak memory with 400 cells / with 25", many / few, at_most=1.1)
    for replicates in (1000, 100_000):
        with _Weighing() as pool:
            grid(3, replicates, executor=pool)
        returned = (
            sum(len(pickle.dumps(each.result())) for each in pool.work) / 10
        )  # nine cells, and the answer
        whole = msefish.run(scenario(replicates), keep=["ssb", "catch"]).nbytes
        show(f"{replicates:,} replicates: kB returned for a cell's four periods", returned / 1e3)
        show(f"{replicates:,} replicates: its SSB and catch / what is returned", whole / returned)


if __name__ == "__main__":
    main()
