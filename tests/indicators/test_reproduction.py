import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from msefish.biology.growth import VonBertalanffy
from msefish.core.errors import InputError, MsefishWarning
from msefish.indicators import LengthFrequencies, life_history, reproductive_rate
from msefish.indicators.catch_curve import catch_curve
from msefish.indicators.criteria import normality_tests
from msefish.indicators.lengths import midpoints, overlap
from msefish.indicators.periods import life_histories
from msefish.indicators.replacement import back_extrapolate, f_limit, steepness, stochastic_alpha

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::msefish.core.errors.MsefishWarning")

GROWTH = VonBertalanffy(linf=100, k=0.2)
KNOWN = {"linf": 100, "k": 0.2, "t0": 0, "length_at_maturity": 50, "natural_mortality": 0.25}
EDGES = np.arange(20, 99.5, 1.0)


def steady(z, edges=EDGES):
    """Numbers at length when 1,000 fish a year reach the first edge."""
    ages = -np.log(1 - edges / 100) / 0.2
    return -np.diff(1000 * np.exp(-z * (ages - ages[0])) / z)


def series(columns):
    return LengthFrequencies(
        [str(2000 + year) for year in range(len(columns))], EDGES, np.column_stack(columns)
    )


def test_winkers_cod():
    life = life_history.complete_life_history(
        maximum_length=126, length_at_maturity=60, age_at_maturity=3.8, temperature=10
    )
    assert life.linf == pytest.approx(129.1, abs=0.05)
    # Table 3.1 prints 0.14 and −0.82, which do not solve the thesis's own two equations.
    assert (round(life.k, 3), round(life.t0, 2)) == (0.134, -0.86)
    assert life.growth.length(3.8) == pytest.approx(60)
    assert life_history.LifeHistory(129.1, 0.14, -0.82, 60, 3.8, 0.18).growth_index == pytest.approx(
        3.37, abs=0.005
    )
    assert VonBertalanffy(linf=129.1, k=0.14, t0=-0.82).age(35) == pytest.approx(1.4, abs=0.05)
    assert f_limit(2.76, 0.18, 3.8, 1.4) == pytest.approx(0.505, abs=0.0005)


def test_winkers_other_printed_values():
    for longest, linf in [(71.1, 73.5), (53.3, 55.4), (16.6, 17.6), (62, 64.3), (41.7, 43.5)]:
        assert life_history.linf_from_maximum_length(longest) == pytest.approx(linf, abs=0.06)
    assert life_history.maturity_from_linf(43.5) == pytest.approx(24.7, abs=0.05)
    for mean, sd, printed in [(1.28, 1.03, 2.11), (1.01, 0.68, 2.19), (0.78, 0.36, 2.04), (0.08, 0.84, 0.76)]:
        assert stochastic_alpha(mean, sd) == pytest.approx(printed, abs=0.012)
    expected = 10 ** (-0.0066 - 0.279 * 2 + 0.6543 * -1 + 0.4634 * 1)
    assert life_history.natural_mortality_from_growth(100, 0.1, 10) == pytest.approx(expected)


def test_the_catch_curve_finds_z_beyond_partial_selection():
    selection = np.where(EDGES[:-1] < 30, (midpoints(EDGES) - 20) / 15, 1)
    curve = catch_curve(
        np.column_stack([steady(z) * selection for z in (0.3, 0.9)] + [0 * selection]), EDGES, GROWTH
    )
    np.testing.assert_allclose(curve.z, [0.3, 0.9, np.nan], rtol=1e-3)
    assert list(EDGES[curve.first[:2]]) == [30, 30]


def test_the_catch_curve_is_the_least_squares_line_and_drops_stragglers():
    from scipy.stats import linregress

    numbers = np.random.default_rng(1).poisson(steady(1.0)).astype(float)
    curve = catch_curve(numbers[:, None], EDGES, GROWTH)
    used = curve.fitted[:, 0]
    line = linregress(curve.ages[used], np.log((numbers * 0.2 * (100 - midpoints(EDGES)))[used]))
    assert (curve.z[0], curve.standard_error[0]) == pytest.approx((-line.slope, line.stderr))
    assert numbers[np.flatnonzero(used)[-1] + 1] == 0 < numbers[np.flatnonzero(used)[-1] + 1 :].sum()


def test_back_extrapolation_by_hand():
    # Z is 0.4, 0.6 and 0.8 in the three classes.
    np.testing.assert_allclose(
        back_extrapolate(10, np.array([1, 1.5, 2.5]), 0.2, 0.8), 10 * np.exp([0.95, 0.7])
    )


@pytest.mark.parametrize("z", [0.25, 0.6, 1.1])
def test_alpha_has_its_closed_form_in_a_steady_stock(z):
    result = reproductive_rate(series([steady(z)] * 2), **KNOWN)
    first, mature, oldest = -np.log(1 - np.array([20.5, 50, 99]) / 100) / 0.2
    # Only the oldest fish are beyond the classes.
    spawners = (np.exp(-z * (mature - first)) - np.exp(-z * (oldest - first))) / z
    replacements = (np.exp(-0.25 * (mature - 0.5 - first)) - np.exp(-0.25 * (mature + 0.5 - first))) / 0.25
    assert result.value("alpha") == pytest.approx(replacements / spawners, rel=1e-3)
    # Winker adds up the corrected classes within half a year of maturity.
    corrected = result.corrections.fishing_corrected[:, 0] / (0.2 * (100 - midpoints(EDGES)))
    window = GROWTH.length(mature + np.array([-0.5, 0.5]))
    by_class = corrected @ overlap(EDGES[:-1], EDGES[1:], window)[:, 0]
    assert result.samples["replacement_spawners"][0] == pytest.approx(by_class, rel=1e-3)


def test_two_samples_lie_the_age_at_maturity_apart():
    result = reproductive_rate(series([steady(0.6) * 1.2**year for year in range(10)]), **KNOWN)
    ratio = result.samples["alpha_two_samples"] / result.samples["alpha"]
    np.testing.assert_allclose(ratio, [np.nan] * 3 + [1.2**3] * 7)
    assert list(result.criteria["met"]) == ["yes", "no", "unknown", "yes", "yes", "no"]


def test_samples_that_miss_their_spawners_are_left_out():
    late = steady(0.6) * np.clip((midpoints(EDGES) - 20) / 45, 0, 1) ** 8
    with pytest.warns(MsefishWarning, match="not fully selected: 2001"):
        result = reproductive_rate(series([steady(0.6), late, steady(0.8)]), **KNOWN)
    logs = np.log(result.samples["alpha"][[0, 2]])
    assert result.value("alpha") == pytest.approx(np.exp(logs.mean()))
    assert result.value("stochastic_alpha") == pytest.approx(np.exp(logs.mean() - logs.var() / 2))
    assert reproductive_rate(series([late]), **KNOWN).summary.empty


def test_the_fitted_anchor_ignores_one_high_class():
    peaked = series([steady(0.6) * np.where(EDGES[:-1] == 20, 2, 1)])
    clean = reproductive_rate(series([steady(0.6)]), **KNOWN).value("alpha")
    with pytest.warns(MsefishWarning, match="--anchor fitted"):
        assert reproductive_rate(peaked, **KNOWN).value("alpha") == pytest.approx(2 * clean)
    assert reproductive_rate(peaked, anchor="fitted", **KNOWN).value("alpha") == pytest.approx(
        clean, rel=0.04
    )


def test_sensitivity_is_the_change_on_refitting():
    data = series([steady(0.6)])
    result = reproductive_rate(data, **KNOWN)
    table = result.sensitivity.set_index(["parameter", "change"])["alpha_change"]
    for name in ("linf", "k", "length_at_maturity", "natural_mortality"):
        changed = reproductive_rate(data, **KNOWN | {name: KNOWN[name] * 1.1}).value("alpha")
        assert table[name, 10] == pytest.approx(100 * (changed / result.value("alpha") - 1))


def test_steepness_and_flim_agree_on_a_stock_that_just_replaces_itself():
    alpha = 1 - np.exp(-0.3)
    assert steepness(alpha * 1.000001, 0.3) == pytest.approx(0.2, abs=1e-6)
    assert f_limit(alpha * 0.99, 0.3, 3, 1) == 0
    assert steepness(4 * alpha, 0.3) == pytest.approx(0.5)
    assert np.isnan(f_limit(2, 0.3, 3, 4.5))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"natural_mortality": 0.2}, "Growth is unknown"),
        ({"k": 0.2}, "--temperature"),
        (KNOWN | {"length_at_maturity": 120}, "must be below L∞"),
        (KNOWN | {"minimum_length": 150}, "no measured fish"),
    ],
)
def test_missing_or_impossible_life_history_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        reproductive_rate(series([steady(0.6)]), **settings)


def test_each_period_is_worked_out_with_its_own_life_history():
    data, later = series([steady(z) for z in (0.5, 0.6, 0.7, 0.8)]), {"length_at_maturity": 40, "k": 0.25}
    both = reproductive_rate(data, **KNOWN, periods={2002: later})
    first, second = (reproductive_rate(data, **KNOWN | changes).samples["alpha"] for changes in ({}, later))
    np.testing.assert_allclose(both.samples["alpha"], [*first[:2], *second[2:]])
    assert [period.label for period in both.periods] == ["2000-2001", "2002-2003"]


def test_winkers_silver_hake_takes_its_maturity_and_growth_from_other_periods():
    periods = {
        "1970": {"maximum_length": 62, "length_at_maturity": 27, "age_at_maturity": 2},
        "1979": {"maximum_length": 59.1, "length_at_maturity": 25.5},
        "1986": {"maximum_length": 56.3},
    }
    lives = life_histories({year: own | {"natural_mortality": 0.4} for year, own in periods.items()})
    # The thesis prints 24.3, but its own quotients give 24.4.
    assert lives["1986"].length_at_maturity == pytest.approx(24.4, abs=0.01)
    assert lives["1986"].k * lives["1986"].linf ** 2 == pytest.approx(
        lives["1970"].k * lives["1970"].linf ** 2
    )


def test_normality_tests_tell_a_normal_from_an_exponential_distribution():
    quantiles = (np.arange(40) + 0.5) / 40
    logs = {"alpha": norm.ppf(quantiles), "alpha_two_samples": -np.log(quantiles)}
    p_values = normality_tests(np.exp(pd.DataFrame(logs))).set_index(["estimate", "test"])["p_value"]
    assert (p_values["alpha"] > 0.5).all() and (p_values["alpha_two_samples"] < 0.05).all()
