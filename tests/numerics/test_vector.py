import numba
import numpy as np

from msefish.numerics import vector


@numba.njit
def _exp(values):
    return np.array([vector.exp(value) for value in values])


@numba.njit
def _log(values):
    return np.array([vector.log(value) for value in values])


def test_exp_and_log_agree_with_numpy_to_the_last_bits():
    rng = np.random.default_rng(1)
    powers = np.concatenate([rng.uniform(-700, 700, 20_000), rng.normal(0, 1, 20_000), [0, 1e-300]])
    assert np.all(np.abs(_exp(powers) - np.exp(powers)) <= 2 * np.spacing(np.exp(powers)))
    values = np.concatenate([np.exp(powers), 1 + rng.normal(0, 1e-9, 1000)])
    assert np.all(np.abs(_log(values) - np.log(values)) <= 3 * np.spacing(np.abs(np.log(values))))


def test_exp_keeps_nan_and_stays_finite():
    low, high, missing = _exp(np.array([-1e9, 1e9, np.nan]))
    assert 0 < low < 1e-300
    assert 1e300 < high < np.inf
    assert np.isnan(missing)
