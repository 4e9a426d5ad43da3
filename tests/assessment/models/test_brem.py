import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp
from statsmodels.tools.numdiff import approx_hess

from benchmarks import synthetic_surveys as synthetic
from msefish import Brem, InputError
from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.problem import ONLY

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")


def stages(total, young):
    return synthetic.survey_set(
        total=synthetic.total_survey(total, "biomass"), young=synthetic.total_survey(young, "recruits")
    )


def normal(x, mean, sd):
    return -(((x - mean) / sd) ** 2) / 2 - np.log(sd * np.sqrt(2 * np.pi))


def joint(effects, total, young, growth_sd, recruits_sd, error):
    """The log density of equations 1-5. `effects` holds ln R for every year, then ln g from the second."""
    years = len(total)
    biomass, growth, value = 210.0, np.log(0.5), 0.0
    for year in range(years):
        if year:
            value = value + normal(effects[years + year - 1], growth, growth_sd)
            growth = effects[years + year - 1]
            biomass = np.exp(effects[year]) + np.exp(growth) * biomass
        value = value + normal(effects[year], 4.6, recruits_sd)
        for index, mean in ((total[year], np.log(biomass)), (young[year], effects[year] + np.log(0.8))):
            value = value + (0.0 if np.isnan(index) else normal(np.log(index), mean, error))
    return value


def laplace_error(young, growth_sd, recruits_sd, error):
    """Our log likelihood less the integral. It must first equal a dense Laplace approximation."""
    given = (np.array([200.0, 310.0, 190.0]), np.array(young, float), growth_sd, recruits_sd, error)
    data = stages(given[0][:, None], given[1][:, None])
    problem = Brem().problem(data, Brem()._cells(data))
    dynamics = [np.log(210), np.log(0.5), 100 * growth_sd**2, 4.6, np.log(recruits_sd)]
    ours = -problem.value(np.array([[*dynamics, np.log(error), 0, np.log(0.8)]]), ONLY)[0]

    mode = minimize(lambda x: -joint(x, *given), [4.6, 4.6, 4.6, -0.7, -0.7], tol=1e-9).x
    root = np.linalg.cholesky(np.linalg.inv(-approx_hess(mode, joint, args=given)))
    log_volume = np.log(np.diag(root)).sum()
    assert ours == pytest.approx(joint(mode, *given) + log_volume + 2.5 * np.log(2 * np.pi), abs=1e-5)

    # Gauss-Hermite quadrature in all five dimensions, centred on the mode.
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    grid = np.indices((9,) * 5).reshape(5, -1)
    points = nodes[grid]
    terms = joint(mode[:, None] + root @ points, *given) + (np.log(weights)[grid] + points**2 / 2).sum(axis=0)
    return ours - logsumexp(terms) - log_volume


@pytest.mark.parametrize(("growth_sd", "error", "within"), [(0.1, 0.1, 0.002), (0.2, 0.3, 0.005)])
def test_the_laplace_likelihood_agrees_with_numerical_integration(growth_sd, error, within):
    assert abs(laplace_error([70, 150, 40], growth_sd, 0.7, error)) < within


def test_with_a_gap_all_that_is_left_is_the_error_of_laplaces_method():
    # With no index, that year's ln R is skewed. Laplace's method then errs in proportion to the variances,
    # whereas a wrong term or determinant would leave an error that stays as they shrink.
    wide, narrow = (laplace_error([70, np.nan, 40], *np.array([0.2, 0.7, 0.3]) / shrink) for shrink in (4, 8))
    assert wide / narrow == pytest.approx(4, rel=0.05)
    assert abs(narrow) < 0.001


def test_clean_data_give_back_the_truth():
    biomass, recruits = synthetic.two_stage(np.random.default_rng(1), 25, growth_sd=0.0)
    fit = Brem().fit(stages(biomass, 0.3 * recruits))
    truth = np.c_[biomass, recruits, np.full(25, 0.5)]
    np.testing.assert_allclose(fit.summary[["biomass", "recruitment", "growth"]], truth, rtol=1e-3)
    assert fit.summary["z"].isna().all()


def test_two_surveys_with_gaps_have_their_own_catchabilities_and_errors():
    rng = np.random.default_rng(2)
    biomass, recruits = synthetic.two_stage(rng, 60)
    values = {
        "eggs": synthetic.noisy(rng, biomass, 0.1),
        "sonar": synthetic.noisy(rng, 5 * biomass, 0.4),
        "young eggs": synthetic.noisy(rng, recruits, 0.1),
        "young sonar": synthetic.noisy(rng, 2 * recruits, 0.4),
    }
    for name, index in values.items():
        index[[20, 21] if "eggs" in name else [0, 1, 2, 21, 40]] = np.nan
    data = SurveySet({name: synthetic.total_survey(index, "biomass") for name, index in values.items()})
    fit = Brem(survey=["eggs", "sonar"], recruits=["young eggs", "young sonar"]).fit(data)
    np.testing.assert_allclose(np.exp(fit.parameters["value"][5:]), [0.1, 0.4, 1, 5, 1, 2], rtol=0.2)
    cv = fit.estimates.query("quantity == 'biomass'").eval("standard_error / value").to_numpy()
    assert cv[21] > 1.5 * np.median(cv)


def test_a_survey_by_age_gives_both_stages():
    rng = np.random.default_rng(3)
    index = synthetic.noisy(rng, synthetic.numbers_at_age(rng, synthetic.separable_z(20)), 0.2)
    by_age = Brem(breaks={"trawl": [2000]}).fit(synthetic.survey_set(trawl=synthetic.age_survey(index)))
    summed = Brem(breaks=[2000]).fit(
        stages(np.einsum("yar,a->yr", index, synthetic.WEIGHT), 0.3 * index[:, 0])
    )
    np.testing.assert_allclose(by_age.summary["biomass"], summed.summary["biomass"], rtol=1e-5)


def test_missing_stages_are_named():
    biomass, recruits = synthetic.two_stage(np.random.default_rng(1), 12)
    with pytest.raises(InputError, match="needs an index of recruits"):
        Brem().fit(SurveySet({"total": synthetic.total_survey(biomass, "biomass")}))
    with pytest.raises(InputError, match="needs 'young', which is zero or missing"):
        Brem().fit(stages(biomass, 0 * recruits))
