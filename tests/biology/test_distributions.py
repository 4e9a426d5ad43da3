import numpy as np
import pytest
from scipy import stats

from msefish.biology.distributions import (
    GammaDistribution,
    LognormalDistribution,
    NormalDistribution,
    UniformDistribution,
)
from msefish.core.parameters import resolve, typical
from msefish.core.streams import Streams


def draw(parameter, streams, name, runs=1):
    return resolve(parameter, 0, streams, name, runs=runs)[0]


CASES = [
    (UniformDistribution(minimum=2, maximum=5), stats.uniform(2, 3)),
    (NormalDistribution(mean=884, sd=88.4, minimum=850, maximum=1100), stats.norm(884, 88.4)),
    (
        LognormalDistribution(log_mean=18.06, log_sd=0.88, minimum=3.7e7, maximum=1.3e8),
        stats.lognorm(0.88, 0, np.exp(18.06)),
    ),
    (GammaDistribution(shape=4, scale=0.05, minimum=0.1, maximum=0.9), stats.gamma(4, 0, 0.05)),
]


@pytest.mark.parametrize(("distribution", "uncut"), CASES)
def test_draws_follow_the_cut_distribution(distribution, uncut):
    low, high = distribution.minimum, distribution.maximum
    values = draw(distribution, Streams(1, 5000), "x")
    assert low < values.min() < values.max() < high
    shares = (uncut.cdf(values) - uncut.cdf(low)) / (uncut.cdf(high) - uncut.cdf(low))
    assert stats.kstest(shares, "uniform").pvalue > 0.01
    assert typical(distribution) == pytest.approx(uncut.expect(lb=low, ub=high, conditional=True), rel=1e-7)


def test_the_mean_of_many_runs_has_less_spread():
    values = draw(UniformDistribution(minimum=0, maximum=1), Streams(1, 4000), "x", runs=100)
    assert values.std() == pytest.approx(np.sqrt(1 / 1200), rel=0.05)


def test_bounds_that_miss_the_distribution_are_refused():
    with pytest.raises(ValueError, match="almost none"):
        NormalDistribution(mean=88, sd=9, minimum=800, maximum=970)
