import numpy as np
import pytest
from pytest import approx

from msefish.core.errors import InputError
from msefish.monitoring import run_lengths
from msefish.monitoring.charts import cusum


def simulate_alarms(k, h, years, shift=0.0, reference=None, charts=20_000, own_lower=None):
    """By year and chart, whether a two-sided chart that restarts after each alarm signalled."""
    random = np.random.default_rng(1)
    mean, sd, (lower_k, lower_h) = 0.0, 1.0, own_lower or (k, h)
    if reference:
        sample = random.normal(size=(reference, charts))
        mean, sd = sample.mean(axis=0), sample.std(axis=0, ddof=1)
    upper, lower, alarms = np.zeros(charts), np.zeros(charts), np.empty((years, charts), bool)
    for year in range(years):
        z = (shift + random.normal(size=charts) - mean) / sd
        upper, lower = np.maximum(0, upper + z - k), np.minimum(0, lower + z + lower_k)
        alarms[year] = (upper > h) | (lower < -lower_h)
        upper[alarms[year]] = lower[alarms[year]] = 0
    return alarms


@pytest.mark.parametrize(("k", "h", "shift"), [(1, 1, 0), (0.25, 3, 0), (0.5, 4, 0.7), (0, 2, -0.3)])
def test_exact_run_lengths_agree_with_simulation(k, h, shift):
    alarms = simulate_alarms(k, h, 300, shift)
    assert alarms.any(axis=0).all()
    lengths = alarms.argmax(axis=0) + 1
    error = lengths.std() / np.sqrt(lengths.size)
    assert run_lengths.average_run_length(k, h, shift) == approx(lengths.mean(), abs=3.5 * error)
    chances = run_lengths.run_length_distribution(k, h, 600, shift)
    assert chances[:60] == approx([(lengths <= year).mean() for year in range(1, 61)], abs=0.012)
    assert 1 + (1 - chances).sum() == approx(run_lengths.average_run_length(k, h, shift), rel=1e-6)


@pytest.mark.parametrize(("k", "h", "reference"), [(1, 1, 10), (0.5, 5, 10), (0.5, 13.2, 4), (1.5, 3.5, 5)])
def test_rates_for_a_short_reference_agree_with_simulation(k, h, reference):
    alarms = simulate_alarms(k, h, 300, reference=reference)
    rates = alarms[50:].mean(axis=0)
    rate = run_lengths.false_alarm_rate(k, h, reference)
    assert rate == approx(rates.mean(), abs=3.5 * rates.std() / np.sqrt(rates.size))
    assert rate > 1.5 * run_lengths.false_alarm_rate(k, h)
    assert run_lengths.alarm_chance(k, h, 15, reference) == approx(alarms[:15].any(axis=0).mean(), abs=0.012)


def test_a_long_reference_is_as_good_as_known():
    assert run_lengths.false_alarm_rate(0.5, 3, 100_000) == approx(
        run_lengths.false_alarm_rate(0.5, 3), rel=1e-3
    )


@pytest.mark.parametrize("reference", [None, 4, 10])
def test_the_chosen_limit_is_the_smallest_that_meets_the_rate(reference):
    limit = run_lengths.choose_limit(0.8, 0.02, reference)
    rates = [run_lengths.false_alarm_rate(0.8, h, reference) for h in (limit, limit - 0.01)]
    assert rates[0] <= 0.02 < rates[1]


def test_a_chart_worked_by_hand_with_split_reference_years_and_a_gap():
    # The reference has mean 10 and SD 2.
    values = [15, 8, 8, 14, 10, 12, 12, 6, np.nan, 5, 11]
    chart = cusum(range(2000, 2011), values, [2001, 2002, 2004, 2005, 2006], allowance=0.5, limit=1.8)
    assert (chart.mean, chart.sd) == (10, 2)
    assert 2008 not in chart.years
    assert chart.upper.tolist() == [2, 0, 0, 1.5, 0, 0, 0, 0, 0, 0]
    assert chart.lower.tolist() == [0, 0, 0, 0, 0, 0, 0, -1.5, -3.5, -2.5]
    assert chart.alarm.tolist() == [1, 0, 0, 0, 0, 0, 0, 0, -1, -1]


def test_the_newer_alarm_shows_when_both_sums_are_beyond_their_limits():
    chart = cusum(range(7), [-1, -1, 0, 1, 1, 30, -6], range(5), allowance=0.5, limit=2)
    assert chart.upper[-1] > 2
    assert chart.alarm[-2:].tolist() == [1, -1]


def test_the_allowance_is_half_the_shift_seen_and_units_do_not_matter():
    values = np.array([-1, -1, 0, 1, 1, -2, -2.4, -2.8])
    chart, rescaled = cusum(range(8), values, range(5)), cusum(range(8), 1e-9 * values + 1e-7, range(5))
    assert chart.allowance == 1.2
    assert rescaled.lower == approx(chart.lower)


@pytest.mark.parametrize(
    ("values", "reference", "options", "message"),
    [
        ([0.1] * 6 + [3, 4], range(6), {}, "constant over the reference"),
        (range(8), range(3), {}, "too short"),
        (range(8), range(20, 30), {}, r"\(20–29\) lie outside its data \(0–7\)"),
        (range(8), range(5), {"false_alarm_rate": 5}, "Write 5% as 0.05"),
        (range(8), range(5), {"limit": -1}, "limit above 0"),
        (range(8), range(4), {"false_alarm_rate": 1e-4}, "more reference years"),
    ],
)
def test_charts_that_cannot_be_drawn_say_why(values, reference, options, message):
    with pytest.raises(InputError, match=message):
        cusum(range(8), values, reference, **options)


@pytest.mark.parametrize(("lower", "shift"), [((0.4, 2.0), 0), ((0.2, 5.0), -0.4)])
def test_run_lengths_of_unlike_sides_agree_with_simulation(lower, shift):
    lengths = simulate_alarms(1, 1.5, 400, shift, own_lower=lower).argmax(axis=0) + 1
    assert run_lengths.average_run_length(1, 1.5, shift, lower=lower) == approx(lengths.mean(), rel=0.025)
    chances = run_lengths.run_length_distribution(1, 1.5, 30, shift, lower=lower)
    assert chances == approx([(lengths <= year).mean() for year in range(1, 31)], abs=0.012)


def test_each_side_follows_its_own_allowance_and_limit():
    values = [-1, 1, -1, 1, 0, -1.5, -1.5, 1.5, 1.5]  # the reference has mean 0 and SD 1
    chart = cusum(range(9), values, (0, 4), allowance=1, limit=3, lower_allowance=0.5, lower_limit=1.5)
    assert (chart.lower[5:].tolist(), chart.upper[5:].tolist()) == ([-1, -2, 0, 0], [0, 0, 0.5, 1])
    assert chart.states[5:].tolist() == ["drifting_down", "below", "within", "within"]
    chosen = cusum(range(9), values, (0, 4), allowance=1.5, lower_allowance=0.5)
    rate = run_lengths.false_alarm_rate(1.5, chosen.limit, 5, lower=chosen.lower_side)
    assert chosen.lower_limit > chosen.limit and rate == approx(0.02, rel=0.02)
