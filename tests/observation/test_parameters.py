"""Surveys whose parameters differ by season or replicate, and errors with a covariance over years."""

import numpy as np
import pytest

import msefish


def observed(example, survey, **changes):
    changes = {"procedures": {"none": {"rule": {"type": "constant_f", "f": 0.3}}}} | changes
    surveys = {
        "s": survey,
        "first": {"measures": "numbers_at_age", "timing": 0},
        "second": {"measures": "numbers_at_age", "timing": 0.5},
    }
    return msefish.run(example.changed({"surveys": surveys} | changes), keep="all").isel(procedure=0)


def test_values_by_season_follow_the_timing_or_give_the_mean_over_seasons(example):
    survey = {"measures": "numbers_at_age", "catchability": {"by_season": [0.1, [1, 2, 3, 4, 5, 6]]}}
    late = observed(example, survey | {"timing": 0.5})
    assert late.survey_s.values == pytest.approx(late.survey_second.values * np.arange(1, 7))
    both = observed(example, survey)
    assert both.survey_s.values == pytest.approx((0.1 * both.survey_first.values + late.survey_s.values) / 2)


def test_each_season_has_its_own_error(example):
    error = {"type": "lognormal", "cv": {"by_season": [0.1, 0.4]}}
    results = observed(example, {"measures": "recruits", "timing": 0.5, "error": error}, replicates=4000)
    assert np.std(results.survey_s.values / results.survey_second.values[..., 0]) == pytest.approx(
        0.4, rel=0.02
    )
    results = observed(example, {"measures": "numbers_at_age", "error": error}, replicates=4000).isel(year=0)
    expected = np.hypot(0.1 * results.survey_first.values[0], 0.4 * results.survey_second.values[0]) / 2
    assert results.survey_s.std("replicate").values == pytest.approx(expected, rel=0.06)


def test_a_replicate_keeps_the_catchability_that_it_drew(example):
    drawn = {"type": "uniform", "minimum": 1, "maximum": 3}
    results = observed(example, {"measures": "ssb", "catchability": drawn}, replicates=2000)
    catchability = results.survey_s / results.ssb
    assert catchability.std("year").max() < 1e-12
    assert [catchability.mean(), catchability.std()] == pytest.approx([2, 3**-0.5], rel=0.04)


def test_errors_have_the_covariance_over_years_that_was_given(example):
    covariance = np.array([[0.04, 0.03, -0.01], [0.03, 0.09, 0], [-0.01, 0, 0.16]])
    error = {"type": "lognormal", "year_covariance": covariance}
    results = observed(example, {"measures": "ssb", "error": error}, replicates=20_000, years=6)
    ratio = (results.survey_s / results.ssb).values
    assert np.cov(np.log(ratio).T) == pytest.approx(np.kron(np.eye(2), covariance), abs=0.004)
    assert ratio.mean(axis=0) == pytest.approx(1, abs=0.01)
    survey = {"measures": "numbers_at_age", "ages": [1, 2], "error": error | {"type": "logit_normal"}}
    survey["error"]["year_covariance"] = covariance / 100
    index = observed(example, survey, replicates=20_000, years=3).survey_s.values
    # With small errors, ln(p₁/p₂) moves by (1 − p₁)ε₁ − (1 − p₂)ε₂, so the correlation over years carries through.
    assert np.corrcoef(np.log(index[..., 0] / index[..., 1]).T)[0] == pytest.approx(
        [1, 0.5, -0.125], abs=0.03
    )
    with pytest.raises(ValueError, match="year_covariance: is not a covariance"):
        observed(example, {"measures": "ssb", "error": error | {"year_covariance": [[1, 2], [2, 1]]}})


def test_a_mean_length_is_that_of_the_fish_above_the_first_edge(example):
    growth = {"linf": 1000, "k": 0.2, "t0": 0}
    survey = {"type": "length", "measures": "mean_length", "lengths": [300, 1000], "class_width": 1}
    results = observed(example, survey | {"converter": {"growth": growth, "minus_group": False}})
    lengths, numbers = 1000 * -np.expm1(-0.2 * np.arange(2, 7)), results.survey_first.values[..., 1:]
    assert results.survey_s.values == pytest.approx(numbers @ lengths / numbers.sum(axis=-1), abs=0.5)


def test_a_perfect_alarm_can_also_watch_f(example):
    alarm = {"type": "alarm", "threshold": 1, "f_threshold": 0.4, "hit_rate": 1, "false_alarm_rate": 0}
    rising = {"p": {"rule": {"type": "constant_f", "f": {2025: 0.3, 2030: 0.5}}}}
    assert observed(example, alarm, procedures=rising).survey_s.values.ravel().tolist() == [0] * 5 + [1] * 7


def test_a_biomass_index_can_weight_its_ages(example):
    results = observed(example, {"measures": "biomass", "ages": [2, 3], "selectivity_at_age": [0.5, 2]})
    assert results.survey_s.values == pytest.approx(results.survey_first.values[..., 1:3] @ [0.45, 4.2])


def test_a_surveys_plus_group_counts_all_older_fish(example):
    results = observed(example, {"measures": "numbers_at_age", "ages": [2, 3], "plus_group": True})
    numbers = results.survey_first.values
    assert results.survey_s.values == pytest.approx(
        np.stack([numbers[..., 1], numbers[..., 2:].sum(axis=-1)], -1)
    )
