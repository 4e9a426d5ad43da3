from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from benchmarks import synthetic_surveys as synthetic
from benchmarks.assessment_coverage import wandering
from msefish import Tsa
from msefish.assessment.models.data import AtAge
from msefish.assessment.models.problem import ONLY

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
M = np.array([0.35, 0.25, 0.2, 0.2, 0.2, 0.2])


def with_mortality(data):
    return replace(data, natural_mortality=AtAge("M", synthetic.AGES, M[None]))


def noisy_data(seed=5):
    data, truth = wandering(np.random.default_rng(seed), 1)
    return data, {name: values[:, 0] for name, values in truth.items()}


def jacobian(function, x):
    return np.array([function(x + 1e-20j * step).imag for step in np.eye(len(x))]).T / 1e-20


def textbook(log_index, timing, mean, recruits, walk_u, noise_v, walk_y, first_u, error):
    """The extended Kalman filter and smoother in plain matrix form, a year at a time."""

    def z(x):
        return M + np.exp(x[[6, 7, 8, 9, 10, 10]] + x[12])

    def step(x):
        return np.r_[mean, (x[:6] - z(x))[:-1], x[6:12], x[11]]

    process = np.diag([recruits, *[0] * 5, *[walk_u] * 5, 0, noise_v])
    process[11:, 11:] += walk_y
    x = np.r_[mean - np.cumsum([0, *(M[:5] + np.exp(first_u))]), first_u, 0, 0]
    p, value, filtered = np.diag([recruits, *[100.0] * 5, *[0] * 7]), 0.0, []
    for row in log_index:
        if (seen := ~np.isnan(row)).any():
            h = jacobian(lambda x: x[:6] - timing * z(x), x)[seen]
            gap, spread = (row - x[:6] + timing * z(x))[seen], h @ p @ h.T + error**2 * np.eye(len(h))
            value -= multivariate_normal.logpdf(gap, cov=spread)
            gain = p @ h.T @ np.linalg.inv(spread)
            x, p = x + gain @ gap, p - gain @ h @ p
        t = jacobian(step, x)
        filtered.append((x, p @ t.T, step(x), t @ p @ t.T + process))
        x, p = filtered[-1][2:]
    states = [filtered[-1][0]]
    for x, cross, ahead, spread in filtered[-2::-1]:
        states.insert(0, x + cross @ np.linalg.solve(spread, states[0] - ahead))
    return value, np.array(states)


def test_likelihood_and_smoother_equal_the_textbook_filter():
    index = noisy_data()[0].surveys["trawl"].values
    index[7], index[12, 3] = np.nan, np.nan
    data = with_mortality(synthetic.survey_set(trawl=synthetic.age_survey(index, 0.4)))
    problem = Tsa(catchability_curve="none").solved(data)[0]
    first_u = np.log([0.2, 0.4, 0.6, 0.7, 0.8])
    parameters = np.array([[6.8, 0.4, 0.002, 0.01, 0.02, *first_u, np.log(0.3), 0.0]])
    value, states = textbook(np.log(index[..., 0]), 0.4, 6.8, 0.4, 0.002, 0.01, 0.02, first_u, 0.3)
    assert problem.value(parameters, ONLY)[0] == pytest.approx(value, abs=1e-8)
    np.testing.assert_allclose(problem.states(parameters, ONLY)[0], states, atol=1e-6)


def test_scipy_finds_no_higher_likelihood():
    problem, solution = Tsa().solved(noisy_data()[0])
    bounds = np.c_[problem.lower[0], problem.upper[0]]
    peer = minimize(lambda x: problem.value(x[None], ONLY)[0], solution.parameters[0], bounds=bounds)
    assert problem.value(solution.parameters, ONLY)[0] < peer.fun + 1e-4


@pytest.mark.parametrize("curve", ["none", "linear"])
def test_clean_data_give_back_the_truth_through_a_break(curve):
    f = synthetic.separable_z(25) - 0.3 * synthetic.AGE_EFFECT
    numbers = synthetic.numbers_at_age(np.random.default_rng(1), f + M)
    q = np.exp([0, 0.8, 0.7, 0.6, 0.5, 0.4]) if curve == "linear" else np.ones(6)
    index = numbers * q[:, None] * np.where(np.arange(25) >= 15, 2.0, 1.0)[:, None, None]
    data = with_mortality(synthetic.survey_set(trawl=synthetic.age_survey(index)))
    fit = Tsa(catchability_curve=curve, breaks=[2005]).fit(data)
    np.testing.assert_allclose(fit.summary["recruitment"], numbers[:, 0, 0], rtol=0.002)
    np.testing.assert_allclose(fit.summary["f"][:-1], f[:-1, 1:5].mean(1), rtol=0.03)
    assert np.exp(fit.parameters["value"].iloc[-1]) == pytest.approx(2, rel=0.02)


def test_a_step_absorbs_low_catchability_at_the_first_age():
    data = noisy_data()[0]
    before = Tsa().fit(data).summary
    data.surveys["trawl"].values[:, 0] *= 0.1
    after = Tsa().fit(data).summary
    np.testing.assert_allclose(after[["z", "ssb"]], before[["z", "ssb"]], rtol=2e-3)


def test_gaps_and_forecasts_widen_the_errors():
    data = noisy_data()[0]
    data.surveys["trawl"].values[10:12] = np.nan
    fit = Tsa(forecast_years=4).fit(data)
    cv = fit.tables["at_age"].query("age == 3").set_index("year")["numbers_cv"]
    assert cv[2001] > 1.2 * cv[2008]
    ahead = fit.tables["forecast"].set_index(["quantity", "year"])
    values = fit.parameters.set_index("name")["value"]
    np.testing.assert_allclose(ahead.loc["recruitment", "value"], np.exp(values["mean log recruitment"]))
    assert ahead.loc["z", "standard_error"].is_monotonic_increasing
    last = fit.tables["at_age"].query("year == 2014 and age == 3").iloc[0]
    survivors = fit.tables["forecast_at_age"].query("year == 2015 and age == 4")["numbers"].item()
    assert survivors == pytest.approx(last["numbers"] * np.exp(-last["z"]))


@pytest.mark.parametrize(
    "settings", [{"outlier_threshold": 3}, {"outliers": [{"year": 2002, "age": 1, "factor": 20}]}]
)
def test_an_outlier_is_down_weighted(settings):
    data = noisy_data()[0]
    clean = Tsa().fit(data).summary["recruitment"][12]
    data.surveys["trawl"].values[12, 0] *= 60
    plain, robust = Tsa().fit(data), Tsa(**settings).fit(data)
    assert plain.summary["recruitment"][12] > 1.5 * clean
    assert robust.summary["recruitment"][12] == pytest.approx(clean, rel=0.15)
    assert robust.tables["prediction_errors"].query("outlier_factor > 5")[
        ["year", "age"]
    ].values.tolist() == [[2002, 1]]


def test_an_unusual_year_class_does_not_inflate_the_variance_of_recruitment():
    data = noisy_data()[0]
    data.surveys["trawl"].values[10 + np.arange(6), np.arange(6)] *= 100
    plain, marked = (
        Tsa(unusual_year_classes=years).fit(data).parameters["value"][1] for years in ([], [1999])
    )
    assert marked < 0.6 * plain


def test_the_default_curve_keeps_the_level_of_z_which_a_slope_in_catchability_loses():
    data, truth = wandering(np.random.default_rng(3), 8)
    step, linear = (
        np.log(model.assess(synthetic.observations(data, 25), {}).values / truth["z"]).mean(axis=0)
        for model in (Tsa(quantity="z"), Tsa(quantity="z", catchability_curve="linear"))
    )
    assert np.abs(step).max() < 0.1 and np.abs(linear).max() > 0.5
