from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from benchmarks import synthetic_surveys as synthetic
from msefish import InputError, Lensur
from msefish.assessment.models.lensur.trajectories import Trajectories
from msefish.assessment.models.problem import ONLY

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
F = 0.5 + 0.2 * np.sin(np.arange(16) / 3)
UNSMOOTHED = {"f_smoothing": 0.01, "recruitment_smoothing": 1e-4, "super_individuals": 40}


def model(**changes):
    return Lensur(**(synthetic.LENSUR_SETTINGS | changes))


def data(sd=0.0, factors=1.0):
    rng = np.random.default_rng(6)
    survey, recruits, biomass = synthetic.length_survey(rng, F)
    survey = replace(survey, values=synthetic.noisy(rng, survey.values * factors, sd))
    return synthetic.survey_set(trawl=survey), recruits[:, 0], biomass[:, 0]


def test_clean_data_from_a_separate_simulator_give_back_the_truth():
    surveys, recruits, biomass = data()
    summary = model(**UNSMOOTHED).fit(surveys).summary
    np.testing.assert_allclose(summary["recruitment"], recruits, rtol=0.002)
    np.testing.assert_allclose(summary["biomass"], biomass, rtol=0.003)
    np.testing.assert_allclose(summary["f"], F, rtol=0.01)
    np.testing.assert_allclose(summary["z"], summary["f"] + 0.2)


@pytest.mark.parametrize("count", [3, 20, 200])
def test_super_individuals_have_the_spread_of_growth_that_was_asked_for(count):
    fish = Trajectories(model(super_individuals=count, k_cv=0.15, entry_timing=(0.2, 0.6)), {})
    traits = np.array([fish.linf.ravel() / 900, np.log(fish.k.ravel() / 0.2), fish.entry])
    assert traits @ fish.shares == pytest.approx([1, 0, 0.4], abs=1e-4)
    between = np.cov(traits[:2], aweights=fish.shares, bias=True)
    within = np.diag([(0.1 * fish.within) ** 2, 0])
    np.testing.assert_allclose(between + within, np.diag([0.1**2, 0.15**2]), atol=1e-6)


def test_settings_are_estimated_from_wrong_starts():
    caught = 1 / (1 + np.exp(-np.log(9) * (np.arange(175, 900, 50) - 220) / 60))
    starts = {"growth": {"linf": 900, "k": 0.22}, "survey_selectivity": {"l50": 180, "range": 60}}
    fit = model(**UNSMOOTHED, **starts, estimate=["growth.k", "survey_selectivity.l50"]).fit(
        data(factors=caught[:, None])[0]
    )
    assert np.exp(fit.parameters["value"][-2:]).tolist() == pytest.approx([0.2, 220], rel=0.005)


def test_fixed_values_hold_and_a_change_in_catchability_is_given_or_estimated():
    surveys, recruits, _ = data(factors=np.where(np.arange(16) >= 8, 3.0, 1.0)[:, None, None])
    given = model(
        **UNSMOOTHED, year_factors={1998: 3}, fixed_f={1995: F[5]}, fixed_recruitment={1992: recruits[2]}
    )
    summary = given.fit(surveys).summary
    assert (summary["f"][5], summary["recruitment"][2]) == pytest.approx((F[5], recruits[2]), rel=1e-12)
    np.testing.assert_allclose(summary["recruitment"], recruits, rtol=0.003)
    estimated = model(**UNSMOOTHED, breaks=[1998]).fit(surveys)
    assert np.exp(estimated.parameters["value"].iloc[-1]) == pytest.approx(3, rel=0.003)


def test_the_penalty_and_index_smoothing_each_steady_f():
    surveys = data(0.4)[0]
    rough, smoothed, penalised = (
        np.diff(model(f_smoothing=strength, index_smoothing=share).fit(surveys).summary["f"]).std()
        for strength, share in ((0.05, 0), (0.05, 0.25), (5, 0))
    )
    assert smoothed < 0.8 * rough
    assert penalised < 0.4 * rough


def test_the_gradient_is_that_of_the_objective():
    settings = {
        "estimate": ["growth.linf", "selectivity.range"],
        "entry_timing": (0.2, 0.9),
        "k_cv": 0.1,
        "breaks": [1999],
    }
    problem = model(**settings).solved(data(0.3)[0])[0]
    steps, rows = 1e-6 * np.eye(len(problem.names)), np.zeros(len(problem.names), int)
    differences = (
        problem.value(problem.start + steps, rows) - problem.value(problem.start - steps, rows)
    ) / 2e-6
    np.testing.assert_allclose(
        problem.derivatives(problem.start, ONLY)[1][0], differences, rtol=1e-3, atol=1e-4
    )


def test_numbers_at_length_add_up_and_ssb_needs_maturity():
    surveys = data()[0]
    trawl = surveys.surveys["trawl"]
    surveys.surveys["trawl"] = replace(
        trawl, layout=replace(trawl.layout, lengths=np.r_[0.0, trawl.layout.lengths[1:]])
    )
    fit = model(maturity={"l50": 1, "range": 1}).fit(surveys)
    np.testing.assert_allclose(
        fit.tables["at_length"].groupby("year")["numbers"].sum(), fit.summary["abundance"], rtol=0.01
    )
    np.testing.assert_allclose(fit.summary["ssb"], fit.summary["biomass"])
    assert "ssb" not in model().fit(surveys).summary


def test_what_cannot_be_fitted_is_named():
    surveys = data(0.2)[0]
    with pytest.raises(InputError, match=r"sees no fish from 150 to 900 mm.*in mm"):
        model(growth={"linf": 90, "k": 0.2}).fit(surveys)
    with pytest.raises(InputError, match="Too few length classes"):
        model(lengths=(200, 300)).fit(surveys)
    with pytest.raises(ValidationError, match="M is not identifiable"):
        model(selectivity=None, estimate=["natural_mortality"])
    surveys.surveys["trawl"].values[-2:, :] *= np.array([np.nan, 1])[:, None, None]
    with pytest.raises(InputError, match=r"not identifiable.*'log F 2005'"):
        model(selectivity=None, f_smoothing=0, recruitment_smoothing=0).fit(surveys)
    with pytest.raises(ValidationError, match=r"'survey_selectivity\.l50' needs a starting value"):
        model(estimate=["survey_selectivity.l50"])
