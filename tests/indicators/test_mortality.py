from pathlib import Path

import numpy as np
import pandas as pd

from msefish.indicators.mortality import cohort_z


def test_cohort_z_recovers_mortality_whatever_the_recruitment():
    z = np.array([0.3, 0.8, 0.5])
    numbers = np.random.default_rng(1).lognormal(size=(4, 5, 2))
    for year in range(3):
        numbers[year + 1, 1:] = numbers[year, :-1] * np.exp(-z[year])
    np.testing.assert_allclose(cohort_z(numbers), np.c_[z, z])


def test_cohort_z_is_undefined_next_to_an_empty_or_missing_survey():
    numbers = np.array([[4, 2], [0, 0], [4, 2], [4, 2], [np.nan, np.nan]])
    np.testing.assert_allclose(cohort_z(numbers), [np.nan, np.nan, np.log(2), np.nan])


def test_the_mean_of_log_ratios_gives_each_age_the_same_weight():
    numbers = np.array([[1000, 40, 9], [7, 500, 5], [1, 1, 0], [0, 0, 0]])
    expected = [np.log(2 * 8) / 2, np.log(7), np.nan]
    np.testing.assert_allclose(cohort_z(numbers, "mean_log_ratio"), expected)


def test_the_two_forms_on_north_sea_cod_of_ages_two_to_five():
    cod = pd.read_csv(
        Path(__file__).parents[2] / "scenarios/data/north_sea_cod_indices.csv", comment="#", index_col=0
    ).to_numpy()
    means = [np.nanmean(cohort_z(cod[:, 1:5], method)) for method in ("ratio_of_sums", "mean_log_ratio")]
    np.testing.assert_allclose(means, [1.09, 0.96], atol=0.005)
