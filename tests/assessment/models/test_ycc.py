import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from benchmarks import synthetic_surveys as synthetic
from msefish import InputError, Ycc
from msefish.assessment.models.ycc.independence import independence

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
YEARS = 20


def two_surveys(seed=1, sds=(0.2, 0.5)):
    rng = np.random.default_rng(seed)
    numbers = synthetic.numbers_at_age(rng, np.full((YEARS, 6), 0.7))
    spring = synthetic.noisy(rng, numbers * np.exp(-0.7 * 0.2), sds[0])
    autumn = synthetic.noisy(rng, 3 * numbers[5:, :5] * np.exp(-0.7 * 0.7), sds[1])
    spring[4, 2], spring[9] = 0.0, np.nan
    return synthetic.survey_set(
        spring=synthetic.age_survey(spring, 0.2), autumn=synthetic.age_survey(autumn, 0.7, 1995)
    )


def cotter_design(table):
    """Equation 1 of Cotter (2001), with indicator variables."""
    age = table["age"].astype(float) + table["survey"].map({"spring": 0.2, "autumn": 0.7})
    terms = pd.DataFrame(
        {
            "slope": -age,
            "ln(age + 1)": np.log(age + 1),
            "log intercalibration: autumn": table["survey"] == "autumn",
        }
    )
    return terms.join(
        pd.get_dummies(table["year"] - table["age"], prefix="log year class", prefix_sep=" ")
    ).astype(float)


def test_estimates_and_uncorrected_errors_equal_statsmodels():
    fit = Ycc().fit(two_surveys())
    peer = sm.OLS(np.log(fit.residuals["observed"]), cotter_design(fit.residuals)).fit()
    ours, terms = (
        fit.parameters.set_index("name").loc[peer.params.index],
        fit.tables["terms"].set_index("term"),
    )
    np.testing.assert_allclose(ours["value"], peer.params, atol=1e-9)
    np.testing.assert_allclose(ours["standard_error"] * np.sqrt(fit.statistics["q"]), peer.bse, rtol=1e-9)
    np.testing.assert_allclose(terms["uncorrected_standard_error"], peer.bse[terms.index], rtol=1e-9)
    np.testing.assert_allclose(fit.residuals["residual"], peer.resid, atol=1e-9)
    assert fit.statistics["aic"] == pytest.approx(peer.aic + 2)  # ours counts the variance as a parameter
    assert fit.statistics["observations"] == YEARS * 6 - 7 + 15 * 5


def test_the_f_test_of_the_selectivity_term_uses_the_reduced_degrees_of_freedom():
    full, reduced = (Ycc(selectivity=term).fit(two_surveys()) for term in (True, False))
    ratio = (reduced.statistics["sum_of_squares"] - full.statistics["sum_of_squares"]) / full.statistics[
        "residual_variance"
    ]
    row = full.tables["terms"].set_index("term").loc["ln(age + 1)"]
    freedom = round(full.statistics["uncorrected_degrees_of_freedom"] * full.statistics["q"])
    assert (row["f_statistic"], row["p_value"]) == pytest.approx((ratio, stats.f.sf(ratio, 1, freedom)))


def test_weights_settle_at_inverse_variances_and_match_statsmodels():
    fit = Ycc(weighting=True).fit(two_surveys())
    table, precision = fit.residuals, fit.tables["precision"].set_index("survey")
    weights, design = table["survey"].map(precision["weight"]), cotter_design(table)
    peer = sm.WLS(np.log(table["observed"]), design, weights).fit()
    np.testing.assert_allclose(fit.tables["terms"]["value"], peer.params[:3], atol=1e-9)
    np.testing.assert_allclose(fit.tables["terms"]["uncorrected_standard_error"], peer.bse[:3], rtol=1e-9)
    leverage = weights * np.einsum("ij,jk,ik->i", design, peer.normalized_cov_params, design)
    variances = (peer.resid**2).groupby(table["survey"]).sum() / (1 - leverage).groupby(table["survey"]).sum()
    assert np.ptp(variances * precision["weight"]) < 1e-4
    assert np.sqrt(variances[["spring", "autumn"]]).tolist() == pytest.approx([0.2, 0.5], rel=0.2)


def test_the_precision_test_follows_equation_2_and_finds_the_noisy_survey():
    fit = Ycc().fit(two_surveys())
    table, size = fit.tables["precision"].set_index("survey"), fit.statistics["parameters"]
    squares = (fit.residuals["residual"] ** 2).groupby(fit.residuals["survey"]).sum()
    own, others = 75 - (size - 1) * 75 / 188 - 1, 113 - (size - 1) * 113 / 188
    ratio = (squares["autumn"] / own) / (squares["spring"] / others)
    assert table.loc["autumn", ["f_statistic", "p_value"]].tolist() == pytest.approx(
        [ratio, stats.f.sf(ratio, own, others)]
    )
    assert table.loc["autumn", "p_value"] < 0.001 < 0.9 < table.loc["spring", "p_value"]


def test_q_runs_from_one_over_the_ages_to_one():
    patterns = np.array([[(row >> bit) % 2 - 0.5 for bit in range(4)] for row in range(16)])
    assert independence(patterns) == pytest.approx(1)
    assert independence(patterns[:, [0, 0, 0, 0]]) == pytest.approx(1 / 4)
    assert independence(patterns[:, [0, 0, 1, 1]]) == pytest.approx(1 / 2)


def test_correlations_equal_scipys():
    fit = Ycc().fit(two_surveys())
    wide = fit.residuals.pivot(index=["survey", "year"], columns="age", values="residual")[[2, 3]].dropna()
    row = fit.tables["correlations"].query("age == 2 and other_age == 3").iloc[0]
    assert (row["correlation"], row["p_value"]) == pytest.approx(tuple(stats.pearsonr(wide[2], wide[3])))


def test_clean_data_give_back_a_cubic_z_the_stock_and_a_break():
    def deaths(time):
        """The integral of Z = 0.5 + 0.09 t − 0.009 t² + 0.0002 t³."""
        return 0.5 * time + 0.045 * time**2 - 0.003 * time**3 + 0.00005 * time**4

    year = np.arange(YEARS, dtype=float)[:, None]
    z = np.tile(deaths(year + 1) - deaths(year), 6)
    numbers = synthetic.numbers_at_age(np.random.default_rng(1), z)
    index = numbers * (np.exp(deaths(year) - deaths(year + 0.6)) * np.where(year >= 12, 2.5, 1))[..., None]
    fit = Ycc(degree=3, breaks=[2002]).fit(synthetic.survey_set(trawl=synthetic.age_survey(index, 0.6)))
    truth = np.c_[numbers[:, 0], z[:, 0], synthetic.ssb(numbers)]
    np.testing.assert_allclose(fit.summary[["recruitment", "z", "ssb"]], truth, rtol=1e-7)
    assert np.exp(fit.tables["terms"]["value"].iloc[-1]) == pytest.approx(2.5)


def test_z_comes_from_the_curves_and_nested_terms_differ_by_survey():
    numbers = synthetic.numbers_at_age(np.random.default_rng(1), np.full((YEARS, 6), 0.9))
    ages = synthetic.AGES[:, None]
    data = synthetic.survey_set(
        domed=synthetic.age_survey(numbers * (ages + 1) ** 1.5),
        steep=synthetic.age_survey(numbers * np.exp(-0.2 * ages)),
    )
    z = (
        Ycc(nested=["z", "selectivity"])
        .fit(data)
        .tables["z_by_survey"]
        .query("year == 2000")
        .set_index("survey")["z"]
    )
    np.testing.assert_allclose(z["domed"], 0.9 - 1.5 * np.log((ages + 2) / (ages + 1)).ravel(), atol=1e-8)
    np.testing.assert_allclose(z["steep"], 1.1, atol=1e-8)


def test_forward_validation_is_the_prediction_of_an_earlier_fit():
    data = two_surveys()
    fit, earlier = Ycc().fit(data), Ycc(years=(1990, 2005)).fit(data)
    errors = fit.tables["forward_validation"].query("year == 2006")
    both = errors.merge(earlier.tables["prediction"]).merge(fit.residuals.astype({"age": int}))
    assert len(both) == len(errors) == 5 + 4  # all but the new year class
    np.testing.assert_allclose(both["error"], np.log(both["observed"] / both["predicted"]), atol=1e-9)
    design = cotter_design(pd.concat([earlier.residuals, both], ignore_index=True))
    peer = sm.OLS(np.log(earlier.residuals["observed"]), design[: -len(both)]).fit()
    expected = peer.get_prediction(design[-len(both) :]).se_obs ** 2 / earlier.statistics["q"]
    np.testing.assert_allclose(both["log_mean_square_error"], expected, rtol=1e-8)


@pytest.mark.parametrize("by", ["aic", "forward"])
def test_the_best_model_has_the_true_trend(by):
    rng = np.random.default_rng(3)
    numbers = synthetic.numbers_at_age(rng, np.tile(np.linspace(0.3, 1.3, 30)[:, None], 6))
    data = synthetic.survey_set(trawl=synthetic.age_survey(synthetic.noisy(rng, numbers, 0.2)))
    assert Ycc().best(data, by).degree in (1, 2)
    with pytest.warns(UserWarning, match="fits much better"):
        assert len(Ycc().compare(data)) == 8


def test_an_unidentifiable_model_names_its_terms():
    with pytest.raises(InputError, match=r"not identifiable.*cannot tell apart.*'ln\(age \+ 1\)'"):
        Ycc(survey="spring", ages=(2, 3)).fit(two_surveys())


def test_the_printed_year_terms_equal_statsmodels_on_the_printed_formula():
    fit = Ycc(degree=3, year_terms="product").fit(two_surveys())

    def columns(year, age, survey):
        age = age.astype(float)
        return {"Yclass": year - np.floor(age), "Age": age, "year": year - 2000, "Fleet": survey}

    table = fit.residuals
    age = table["age"] + table["survey"].map({"spring": 0.2, "autumn": 0.7})
    peer = sm.OLS.from_formula(
        "LnCPUE ~ Fleet + C(Yclass) + np.log(Age + 1) + Age + Age:year + Age:I(year**2) + Age:I(year**3) - 1",
        pd.DataFrame(columns(table["year"], age, table["survey"])).assign(LnCPUE=np.log(table["observed"])),
    ).fit()
    np.testing.assert_allclose(table["residual"], peer.resid, atol=1e-8)
    ours = fit.tables["at_age"]
    now, later = (
        peer.predict(pd.DataFrame(columns(ours["year"] + step, ours["age"] + step, "spring")))
        for step in (0, 1)
    )
    np.testing.assert_allclose(ours["z"], now - later, atol=1e-7)
