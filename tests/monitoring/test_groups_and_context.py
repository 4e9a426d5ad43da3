import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from statsmodels.multivariate.pca import PCA

from msefish.core.errors import InputError
from msefish.monitoring import diagnose
from msefish.report.diagnosis import diagnosis_report
from msefish.report.diagnosis_words import answer
from tests.monitoring.test_diagnosis import REFERENCE, YEARS, spatial_survey, stock

pytestmark = pytest.mark.filterwarnings("ignore::msefish.core.errors.MsefishWarning", "error::RuntimeWarning")
FISHED = {"z": 1, "abundance": -1, "mean_length": -1, "l25": 0, "l75": -1}


@pytest.mark.parametrize(
    ("effort", "words"), [(1, "has risen, which bears out"), (-1, "has fallen, which does not")]
)
def test_fishing_pressure_bears_on_the_cause_and_is_no_indicator(effort, words):
    table = stock(**FISHED, effort=effort)
    named = diagnose(table, REFERENCE, pressure="effort", limit=3)
    apart = diagnose(table[list(FISHED)], REFERENCE, pressure=table[["effort"]], limit=3)
    assert words in answer(named) and answer(named) == answer(apart) and list(named.findings) == list(FISHED)
    assert named.tables()["pressure"]["correlation_with_z"][0] == approx(table["z"].corr(table["effort"]))
    with pytest.raises(InputError, match="Did you mean 'effort'"):
        diagnose(table, REFERENCE, pressure="efort")


def test_the_effect_of_survey_conditions_matches_statsmodels():
    random = np.random.default_rng(3)
    table = pd.DataFrame(
        {"year": YEARS, "wind": 0.2 * YEARS + random.normal(size=25), "day": random.normal(size=25)}
    )
    table["catch"] = -2 * table["wind"] + random.normal(size=25)
    (row,) = diagnose(table, REFERENCE, conditions=["wind", "day"], limit=3).conditions.itertuples()
    alone, both = (smf.ols(f"catch ~ wind + day{more}", table).fit() for more in ("", " + year"))
    assert (row.r_squared, row.p_value) == approx((alone.rsquared, alone.f_pvalue))
    assert (row.adjusted_slope, row.adjusted_p_value) == approx((both.params["year"], both.pvalues["year"]))


def test_a_shift_in_distribution_that_leads_abundance_by_two_years():
    random, wave = np.random.default_rng(1), np.sin(np.arange(27) / 2.5)
    series = {
        "latitude": wave[2:] + random.normal(0, 0.02, 25),
        "inertia": random.normal(size=25),
        "longitude": random.normal(size=25),
        "numbers_per_hour": np.exp(wave[:-2]),
    }
    table = (
        pd.DataFrame(series).assign(year=YEARS, group="mature").melt(["year", "group"], var_name="indicator")
    )
    result = diagnose(table, REFERENCE, limit=3)
    found = result.joint.groups["mature"]
    assert found.indicators[found.factors.selected[0]] == "latitude"
    assert found.delayed_correlations(0).idxmax() == 2 and found.delayed_correlations(0)[2] > 0.98
    peer = smf.ols(
        "log_abundance ~ factor", {"log_abundance": wave[:-2], "factor": found.factors.scores[:, 0]}
    ).fit()
    assert list(found.regression(0).values()) == approx([*peer.params, peer.rsquared, peer.f_pvalue])
    # A sine wave of variance 1 has the variogram 1 − cos(lag × frequency).
    assert found.factors.variogram_at(3)[0] == approx(1 - np.cos(3 / 2.5), rel=0.12)
    assert set(result.tables()["group_factors"]["quantity"]) == {
        "factor",
        "loading",
        "variogram",
        "correlation",
        "regression",
    }
    assert "group by group" in diagnosis_report(result, "table").render()


def test_two_ages_are_mapped_by_a_pca_that_matches_statsmodels():
    table = spatial_survey().query("group in ('age 4', 'age 5')")
    result = diagnose(table, REFERENCE, limit=3)
    peer = PCA(table.pivot(index=["year", "group"], columns="indicator", values="value"), 2, normalize=False)
    scores = result.tables()["scores"].pivot(index=["year", "group"], columns="axis", values="score")
    np.testing.assert_allclose(scores.abs(), peer.factors.abs(), atol=1e-8)
    departure = result.joint.departures["spatial_pca_distance"]
    assert departure.chart.alarm_since == 2008 and departure.trend.long_term == 1


def test_the_mfa_counts_the_years_in_which_an_indicator_follows_an_axis():
    counts = diagnose(spatial_survey(), REFERENCE, limit=3).tables()["mfa_correlations"].query("axis == 1")
    longitude = counts.set_index("indicator").loc["longitude", ["years_above", "years_below"]]
    assert sorted(longitude) == [0, 25]  # it rises with age in every year


def test_an_offset_lets_a_series_with_zeros_be_logged():
    table = pd.DataFrame({"year": YEARS, "recruits": np.resize([0, 3, 9, 4], 25)})
    values = diagnose(table, REFERENCE, log="all", log_offset=1, limit=3).findings["recruits"].series.values
    np.testing.assert_allclose(values, np.log1p(table["recruits"]))
