"""The gains of the FISBOAT cod rules, which the report does not give. Run: python -m benchmarks.fisboat_gains

The method looks at one run without randomness, and at none of the report's findings. A point of the grid is
eligible if, in each of the last ten years, SSB is at Bpa or above and the TAC changes by less than 5%. Under a fixed
target the best has the least mean squared relative error, and under a moving one the highest catch. The points that
are not eligible follow, by their lowest SSB in those ten years.
"""

import itertools

import numpy as np

import msefish

GRID = {"kp": (0.05, 0.1, 0.2, 0.4, 0.8, 1.0), "ki": (0.0, 0.02, 0.05, 0.1), "kd": (0.0, 0.25, 0.5, 1.0, 2.0)}
GRIDS = {"fisboat_arctic_cod": GRID | {"multiplier": (0.95, 1.0, 1.05)}, "fisboat_north_sea_cod": GRID}


def ranked_gains(name, procedure):
    """The points of the grid, best first, and how many of them are eligible."""
    scenario, grid = msefish.load(name), GRIDS[name]
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    given = scenario.procedures[procedure]
    tried = {
        str(place): given.changed({"rule": given.rule.changed(point)}) for place, point in enumerate(points)
    }
    quiet = {f"surveys.{survey}.error.cv": 0 for survey in scenario.surveys} | {"stock.recruitment.sigma": 0}
    run = msefish.run(scenario.changed(quiet | {"variants": {}, "procedures": tried}), replicates=1)
    run = run.isel(replicate=0).sel(year=slice(scenario.first_managed_year, None))
    tac, lowest = run.tac.values, run.ssb.values[:, -10:].min(axis=1)
    is_smooth = (np.abs(np.diff(tac[:, -11:])) < 0.05 * tac[:, -11:-1]).all(axis=1)
    eligible = is_smooth & (lowest >= scenario.limits.bpa)
    if given.rule.target is None:
        loss = -run.catch.values.mean(axis=1)
    else:
        loss = np.nanmean((run.signal.values / given.rule.target - 1) ** 2, axis=1)
    order = np.lexsort((np.where(eligible, loss, -lowest), ~eligible))
    return [points[place] for place in order], int(eligible.sum())


def main():
    for name in GRIDS:
        for procedure in msefish.load(name).procedures:
            points, eligible = ranked_gains(name, procedure)
            print(f"{name}, {procedure}: {points[0]}; {eligible} of {len(points)} are eligible")


if __name__ == "__main__":
    main()
