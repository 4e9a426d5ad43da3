import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

from msefish.core.errors import InputError, MsefishWarning
from msefish.indicators import read_hauls, survey_indicators

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::msefish.core.errors.MsefishWarning")

# Young fish lie west and old fish east. The second haul's 40 cm fish were not sexed.
HAULS = b"""year,haul,duration,longitude,latitude,length,class_width,number,sex,mature,age
2020,1,60,0,55,19.5,1,30,F,0,1
2020,1,60,0,55,19.5,1,10,M,0,1
2020,1,60,0,55,39.5,1,1,F,1,2
2020,1,60,0,55,39.5,1,3,M,1,2
2020,2,60,2,55,39.5,1,16,,,
2020,3,60,1,56,,,0,,,
"""


def found(data, **settings):
    return survey_indicators(read_hauls(data), resamples=0, **settings)


def yearly(numbers, **columns):
    return pd.DataFrame(
        {"year": 2000 + np.arange(len(numbers)), "haul": 1, "duration": 60, "number": numbers} | columns
    )


def test_length_statistics_are_those_of_the_fish():
    result, fish = found(HAULS), np.repeat([20, 40], [40, 20])
    assert result.series("length_variance")["value"][2020] == approx(fish.var())
    assert result.series("length_5")["value"][2020] == approx(19.5 + 3 / 40)


def test_unsexed_fish_are_shared_like_sexed_fish_of_their_length():
    result = found(HAULS)
    value = result.indicators.set_index(["group", "indicator"])["value"]
    assert [value[sex, "spawners_per_hour"] for sex in ("female", "male")] == approx([5 / 3, 15 / 3])
    assert value["female", "mean_length"] == approx((30 * 20 + 5 * 40) / 35)
    table = result.numbers_at_length
    np.testing.assert_allclose(table["female"] + table["male"], table["number"])


def test_each_life_stage_has_its_own_distribution():
    hauls = pd.read_csv(io.BytesIO(HAULS)).assign(area_of_influence=1)
    value = found(hauls).indicators.set_index(["group", "indicator"])["value"]
    assert [value[stage, "longitude"] for stage in ("recruits", "immature", "mature")] == approx([0, 0, 1.6])
    assert (value["mature", "positive_area"], value["mature", "log_abundance"]) == approx((2, np.log(20 / 3)))


def test_r_from_a_moving_average():
    numbers = np.random.default_rng(1).integers(10, 999, 12)
    rate = found(yearly(numbers, length=20), window=4).series("smoothed_growth_rate")["value"]
    expected = pd.Series(np.log(numbers), range(2000, 2012)).rolling(4).mean().diff().dropna()
    assert rate.to_dict() == approx(expected.to_dict())


@pytest.mark.parametrize(
    "factors", [{"gov": 0.25}, {"2002": 0.25}, {"2000": 4, "2002": 1, "GRT": 0.25, "GOV": 0.25}]
)
def test_gear_factors_undo_a_change_of_gear(factors):
    hauls = yearly([10, 10, 40, 40], length=20, gear=["GRT", "GRT", "GOV", "GOV"], swept_area=0.5)
    result = found(hauls, gear_factors=factors)
    assert result.series("numbers_per_hour")["value"].tolist() == [10] * 4
    assert result.series("numbers_per_km2")["value"].tolist() == [20] * 4
    with pytest.raises(InputError, match="'1992' is neither a gear"):
        found(hauls, gear_factors={"1992": 2})


def test_recruitment_against_weight_matches_statsmodels():
    young, old = np.random.default_rng(2).integers(10, 999, (2, 12))
    hauls = pd.concat([yearly(young, length=9.5, age=1), yearly(50 * old, length=49.5, age=2)]).assign(
        class_width=1
    )
    with pytest.warns(MsefishWarning, match="Z is negative in at least half the years at age 1"):
        fits = found(hauls, length_weight=(0.01, 3)).recruitment.set_index("lag")
    weight = 0.01 * (young * 10**3 + 50 * old * 50**3) / 1000
    for lag in (1, 2, 3):
        # Year class Y + lag is caught at age 1, in Y + lag + 1.
        peer = sm.OLS(np.log(young[lag + 1 :]), sm.add_constant(np.log(weight[: -lag - 1]))).fit()
        ours = fits.loc[lag, ["intercept", "slope", "r_squared", "p_value"]]
        assert ours.tolist() == approx([*peer.params, peer.rsquared, peer.pvalues[1]])
