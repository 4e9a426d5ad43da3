"""The seasonal loop on one core, against the same loop in whole-array NumPy. Run: python -m benchmarks.loop"""

import numpy as np

import msefish
from benchmarks.measure import peak_megabytes, relative_times, seconds, show
from benchmarks.stocks import seasonal_scenario
from msefish.core.streams import Streams


def numpy_loop(scenario, normal):
    """The scenario of `seasonal_scenario` as a careful NumPy user would write it.

    The replicate axis is contiguous, sums are matrix products, and updates are in place. It records what
    msefish does: SSB, recruits, catch, mean F, the TAC, the signal and the binding limit.
    """
    stock, count = scenario.stock, scenario.replicates
    weight, curve = np.array(stock.weight), stock.recruitment
    selectivity = np.array(stock.selectivity) / max(stock.selectivity)
    survival = np.exp(-np.array(stock.natural_mortality) / stock.seasons)[:, None]
    survey_sigma = np.sqrt(np.log1p(0.2**2))
    numbers = np.repeat(np.array(stock.numbers)[:, None], count, axis=1)
    ssb, recruits, catch, f, tac, index = np.zeros((6, scenario.years, count))
    limit = np.zeros((scenario.years, count), np.int8)
    tac[:3] = 500
    for y in range(scenario.years):
        z = normal("recruitment", y)
        if y == 0:
            noise = z
        else:
            noise = curve.rho * noise + np.sqrt(1 - curve.rho**2) * z
            numbers[-1] += numbers[-2]
            numbers[1:-1] = numbers[:-2]
            numbers[0] = curve.a * ssb[y - 1] / (curve.b + ssb[y - 1]) * np.exp(curve.sigma * noise)
        if y >= 3:
            ratio = index[y - 2] / index[y - 3]
            tac[y], limit[y] = tac[y - 1] * np.clip(ratio, 0.8, 1.2), np.abs(ratio - 1) > 0.2
        recruits[y], ssb[y] = numbers[0], (weight * stock.maturity) @ numbers
        for _ in range(stock.seasons):
            exploitable = (selectivity * weight) @ numbers
            rate = np.minimum(tac[y] / stock.seasons / exploitable, stock.max_harvest_rate)
            catch[y] += rate * exploitable
            left = 1 - selectivity[:, None] * rate
            f[y] -= np.log(left.prod(axis=0)) / len(left)
            numbers *= left
            numbers *= survival
        limit[y, catch[y] < tac[y] * (1 - 1e-9)] = 4
        index[y] = ssb[y] * np.exp(survey_sigma * normal("survey", y) - survey_sigma**2 / 2)
    return ssb, f


def our_draws(scenario):
    """The very numbers that msefish draws."""
    streams = Streams(scenario.seed, scenario.replicates)
    sources = {"recruitment": ("stock", "recruitment"), "survey": ("survey spawners", "error")}
    return lambda name, y: streams.named(sources[name][0]).normal(sources[name][1], scenario.first_year + y)


def main():
    small, scenario = seasonal_scenario(500), seasonal_scenario()
    results = msefish.run(small)
    np.testing.assert_allclose(
        [results.ssb[0].T, results.f[0].T], numpy_loop(small, our_draws(small)), rtol=1e-8
    )
    rng = np.random.default_rng(1)

    def numpy_draws(name, y):
        return rng.standard_normal(scenario.replicates)

    def drawing(normal):
        return lambda: [normal(name, y)[0] for y in range(30) for name in ("recruitment", "survey")]

    def ours():
        msefish.run(scenario, workers=1)

    others = (lambda: numpy_loop(scenario, numpy_draws), drawing(our_draws(scenario)), drawing(numpy_draws))
    theirs, our_generator, numpys_generator = relative_times(ours, *others, rounds=15)
    print("100,000 replicates × 30 years, 10 ages, 4 seasons, one core")
    show("Million replicate-years per CPU second", 3 / seconds(ours, 7))
    show("Speed / whole-array NumPy", theirs, at_least=3)
    show("Time / drawing its random numbers, with our generator", 1 / our_generator)
    show("Time / drawing its random numbers, with NumPy's", 1 / numpys_generator)
    stored = msefish.run(scenario).nbytes / 1e6
    peak = peak_megabytes("import msefish, benchmarks.stocks as b; msefish.run(b.seasonal_scenario())")
    show(f"Peak memory / (1.5 × {stored:.0f} MB stored + 400 MB)", peak / (1.5 * stored + 400), at_most=1)


if __name__ == "__main__":
    main()
