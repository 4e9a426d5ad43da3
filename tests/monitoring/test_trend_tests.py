from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from msefish.core.errors import InputError
from msefish.monitoring import kendall, linear, medians, resampling

DIRECTED = [
    linear.linear_trend,
    kendall.mann_kendall,
    kendall.theil_sen,
    kendall.jonckheere,
    medians.median_test,
    resampling.spearman,
    resampling.permutation_test,
    resampling.bootstrap_trend,
]
TIED = np.array([3.0, 1, 3, 2, 1, 1, 0])


def test_linear_trend_matches_scipy_across_gaps(cod):
    years, values = cod[0], np.where(cod[0] % 7 == 0, np.nan, cod[1][:, 3])
    present = ~np.isnan(values)
    ours, theirs = linear.linear_trend(years, values), stats.linregress(years[present], values[present])
    assert (ours.estimate, ours.p_value) == approx((theirs.slope, theirs.pvalue))
    assert ours.upper - ours.estimate == approx(stats.t.ppf(0.975, present.sum() - 2) * theirs.stderr)


def test_mann_kendall_matches_scipy_exact_and_tie_corrected(cod):
    years, table = cod
    exact = stats.kendalltau(years, table[:, 0], method="exact")
    assert kendall.mann_kendall(years, table[:, 0]).p_value == approx(exact.pvalue)
    tied = stats.kendalltau(years[7:], table[7:, 4], method="asymptotic")
    assert 2 * stats.norm.cdf(kendall.mann_kendall(years, table[:, 4]).z) == approx(tied.pvalue)


def test_jonckheere_allows_for_ties_in_years_and_values():
    years, values = np.random.default_rng(1).integers(5, size=(2, 40))
    test = kendall.jonckheere(years, values)
    assert 2 * stats.norm.sf(abs(test.z)) == approx(stats.kendalltau(years, values).pvalue)
    pairs = [(values[years == u], values[years == v]) for u in range(5) for v in range(u + 1, 5)]
    assert test.statistic == sum(stats.mannwhitneyu(*pair).statistic for pair in pairs)


def test_exact_p_values_under_ties_match_counting_every_order():
    years, orders = np.arange(7), np.array(list(permutations(TIED)))
    early, later = np.triu_indices(7, 1)
    falls = {
        kendall.mann_kendall: np.sign(orders[:, early] - orders[:, later]).sum(axis=1),
        resampling.spearman: -stats.rankdata(orders, axis=1) @ years,
        resampling.permutation_test: -orders @ years,
        medians.median_test: (orders[:, :4] > 1).sum(axis=1),
    }
    for test, fall in falls.items():
        result = test(years, TIED)
        assert (result.p_decreasing, result.p_increasing) == approx(
            ((fall >= fall[0]).mean(), (fall <= fall[0]).mean())
        )


def test_runs_p_value_matches_counting_every_order():
    values = np.array([0.0, 0, 0, 2, 1, 2, 1, 1])
    runs = np.array([1 + np.count_nonzero(np.diff(order)) for order in permutations([0, 0, 0, 2, 2])])
    assert medians.runs_test(np.arange(8), values).p_value == approx((runs <= 2).mean())


def test_score_covariance_is_that_of_shuffled_years():
    table = np.column_stack([TIED, [1, 2, 2, 5, 4, 0, 2]])
    shuffled = table[np.array(list(permutations(range(7))))]
    early, later = np.triu_indices(7, 1)
    scores = np.sign(shuffled[:, later] - shuffled[:, early]).sum(axis=1)
    assert kendall.score_covariance(table)[1] == approx(np.cov(scores.T, ddof=0))


def test_a_repeated_indicator_adds_nothing_to_dietz_killeen(cod):
    years, table = cod
    once, twice = kendall.dietz_killeen(years, table), kendall.dietz_killeen(years, table[:, [*range(6), 5]])
    assert (twice.statistic, twice.p_value) == approx((once.statistic, once.p_value))


def test_cochran_q_matches_statsmodels():
    from statsmodels.stats.contingency_tables import cochrans_q

    table = np.random.default_rng(2).normal(size=(20, 4))
    theirs = cochrans_q((table > np.median(table, axis=0)) == (np.arange(20) < 10)[:, None])
    ours = medians.cochran_q(np.arange(20), table)
    assert ours.statistic == approx(theirs.statistic)
    opposed = medians.cochran_q(np.arange(20), table + np.outer(np.arange(20), [1, 1, -1, -1]))
    assert opposed.p_value < 0.01


def test_cochran_p_in_a_short_series_is_that_of_every_split_of_the_years():
    from statsmodels.stats.contingency_tables import cochrans_q

    table = np.random.default_rng(1).normal(size=(10, 3))
    above = table > np.median(table, axis=0)
    splits = [
        cochrans_q(above == np.isin(np.arange(10), early)[:, None]) for early in combinations(range(10), 5)
    ]
    exact = np.mean([split.statistic >= splits[0].statistic - 1e-9 for split in splits])
    assert exact > splits[0].pvalue + 0.1
    assert medians.cochran_q(np.arange(10), table).p_value == approx(exact, abs=0.02)


@pytest.mark.parametrize("test", DIRECTED)
def test_direction_of_clear_perfect_and_absent_trends(test):
    years = np.arange(2000, 2020)
    noise = np.random.default_rng(3).normal(size=20)
    assert [test(years, x).direction() for x in (years + noise, -0.1 * years, np.full(20, 0.1))] == [1, -1, 0]


@pytest.mark.parametrize("test", [*DIRECTED, medians.runs_test])
@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 6), min_size=5, max_size=14), st.randoms(use_true_random=False))
def test_p_values_ignore_row_order_and_gaps(test, values, random):
    years = 1990 + 2 * np.arange(len(values))
    plain = test(years, values)
    rows = [*zip(years, values, strict=True), (1991, np.nan)]
    random.shuffle(rows)
    assert 0 <= plain.p_value <= 1
    assert test(*zip(*rows, strict=True)).p_value == plain.p_value


@pytest.mark.parametrize("test", [t for t in DIRECTED if t is not kendall.jonckheere])
@pytest.mark.parametrize(
    ("years", "values", "message"),
    [
        ([1, 2], [1, 2], "at least"),
        ([1, 2, 3], [1, 2], "one value for each year"),
        ([1, 2, 2, 3], [1, 2, 3, 4], "twice"),
        ([1, 2, 3], [1, np.inf, 3], "finite"),
    ],
)
def test_bad_series_are_refused(test, years, values, message):
    with pytest.raises(InputError, match=message):
        test(years, values)


def test_power_matches_simulated_surveys(cod):
    power = linear.trend_power(cod[0], cod[1][:, 3], horizon=20)
    fit = stats.linregress(cod[0][7:], cod[1][7:, 3])
    assert (power.null_slope, power.fitted_years) == (approx(fit.slope), (1983, 2004))
    assert power.residual_sd == approx(np.std(cod[1][7:, 3] - fit.slope * cod[0][7:], ddof=2))
    flat = power.residual_sd * np.random.default_rng(4).normal(size=(20, 20_000))
    slope, error, _ = linear.fit_lines(np.arange(20.0), flat)
    t = (slope - power.null_slope) / error
    assert power.one_sided[-1] == approx((t > stats.t.isf(0.05, 18)).mean(), abs=0.012)
    assert power.two_sided[-1] == approx((np.abs(t) > stats.t.isf(0.025, 18)).mean(), abs=0.012)


def test_power_is_alpha_with_nothing_to_detect_and_one_with_much(cod):
    same = linear.trend_power(cod[0], cod[1][:, 0], slope=0.1, null_slope=0.1)
    assert np.append(same.one_sided, same.two_sided) == approx(0.05)
    assert same.years_needed() is None
    assert linear.trend_power(cod[0], cod[1][:, 0], slope=1e4).two_sided == approx(1)


def test_power_uses_the_longest_stretch_without_gaps(cod):
    values = np.where(cod[0] == 1998, np.nan, cod[1][:, 0])
    assert linear.trend_power(cod[0], values).fitted_years == (1976, 1997)
