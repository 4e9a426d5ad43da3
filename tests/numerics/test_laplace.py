"""Laplace's approximation against closed forms and differences."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from msefish.numerics.density import EXP, LOG, LOG_MEAN_DECAY, Density, Sum
from msefish.numerics.laplace import Laplace
from msefish.numerics.quasi_newton import Tails

ROW = np.zeros(1, int)


def test_a_linear_model_has_its_exact_likelihood_and_covariance():
    observed, (slope, log_sd, log_error) = np.random.default_rng(1).normal(size=12), (0.7, -0.3, -0.8)
    observed[4] = np.nan
    density = Density((12, 1), 3, 1)
    x, theta = density.states[:, 0], density.parameters
    density.normal(x[0], density.coefficients(lambda t: t[:, 1] - np.log(1 - t[:, 0] ** 2) / 2))
    density.normal(x[1:] - x[:-1].times(theta[0]), theta[1])
    density.normal(Sum.of_data(observed[:, None]) - x, theta[2])
    laplace, at = Laplace([(density, ROW)], np.zeros((1, 12, 1))), np.array([slope, log_sd, log_error])

    prior = np.exp(2 * log_sd) / (1 - slope**2) * slope ** np.abs(np.subtract.outer(*[np.arange(12)] * 2))
    seen = np.isfinite(observed)
    marginal = (prior + np.exp(2 * log_error) * np.eye(12))[np.ix_(seen, seen)]
    posterior = prior - prior[:, seen] @ np.linalg.solve(marginal, prior[seen])
    assert laplace.at(at[None], ROW).value[0] == pytest.approx(
        -multivariate_normal(cov=marginal).logpdf(observed[seen])
    )
    np.testing.assert_allclose(laplace.covariance_by_time(at, 0).ravel(), np.diag(posterior))
    np.testing.assert_allclose(laplace.covariance_from(at, 0, 8), posterior[8:, 8:])


@pytest.mark.parametrize("seed", range(5))
def test_the_gradient_is_that_of_the_value_through_every_kind_of_node(seed):
    rng, density = np.random.default_rng(seed), Density((9, 2), 4, 1)
    x, theta = density.states, density.parameters
    rates = density.apply(EXP, x.times(density.coefficients(lambda t: np.exp(t[:, 0]))))
    density.normal(x[0], theta[1])
    density.normal(x[1:] - x[:-1] + rates[:-1, ::-1].times(theta[3]) * 0.1, theta[1])
    expected = density.apply(LOG, rates.total()) + density.apply(LOG_MEAN_DECAY, rates[:, 0] + 0.2) + theta[3]
    density.normal(Sum.of_data(rng.normal(size=(9, 1))) - expected, theta[2])
    laplace, at = Laplace([(density, ROW)], np.zeros((1, 9, 2))), rng.uniform(-0.9, -0.2, 4)
    above, below = (laplace.at(at + step * np.eye(4), np.zeros(4, int)).value for step in (1e-5, -1e-5))
    np.testing.assert_allclose(
        laplace.at(at[None], ROW).gradient[0], (above - below) / 2e-5, rtol=1e-6, atol=1e-7
    )


def test_the_search_scale_can_be_undone():
    tails, theta = Tails(np.array([2.0, -2.0, 0.0]), np.array([-3.0, 2.0, 0.0])), np.array([-6.0, 5.0, 0.3])
    back, stretch = tails.parameters(tails.searched(theta))
    np.testing.assert_allclose(back, theta)
    np.testing.assert_allclose(
        (tails.searched(theta + 1e-5) - tails.searched(theta)) / 1e-5, 1 / stretch, rtol=1e-4
    )
