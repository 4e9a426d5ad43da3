"""SAM against the R package's fit, against its equations written out, and in the loop."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal, norm

import msefish
from benchmarks.assessment_refits import study, warm_and_fresh
from msefish import InputError, workflows
from msefish.assessment.models.data import AtAge
from msefish.assessment.models.problem import ONLY
from msefish.assessments import Sam, SurveySet, read_sam
from msefish.core.observations import Layout, SurveyData
from msefish.evaluation.assessment_errors import assessment_errors
from msefish.scenario.conditioning import sam_inputs
from msefish.scenario.conditioning.options import Options

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning", "error::RuntimeWarning")
AGES, WEIGHT, MATURITY, M = np.arange(1, 5), np.array([0.2, 1, 2, 4]), np.array([0, 0.5, 1, 1]), 0.2


@pytest.fixture
def oracle(reference_data):
    return reference_data / "oracles" / "sam-nscod"


def test_the_cod_fit_is_sams(oracle):
    result = workflows.assess("sam", oracle, retrospective=2)
    fit, expected = result.details, pd.read_csv(oracle / "summary.csv")
    assert fit.statistics["log_likelihood"] == pytest.approx(-145.516678, abs=1e-6)
    parameters = pd.read_csv(oracle / "parameters.csv")
    np.testing.assert_allclose(fit.parameters["value"], parameters["estimate"], atol=1e-4)
    np.testing.assert_allclose(fit.parameters["standard_error"], parameters["se"], rtol=1e-3)
    for ours, theirs in {
        "ssb": "ssb",
        "fbar": "fbar",
        "recruitment": "rec",
        "biomass": "tsb",
        "catch": "catch",
    }.items():
        known = expected.dropna(subset=theirs)  # SAM gives no catch for the last year
        own = fit.estimates[fit.estimates["quantity"] == ours][: len(known)]
        np.testing.assert_allclose(result.tables["summary"][ours][: len(known)], known[theirs], rtol=1e-5)
        np.testing.assert_allclose(own["standard_error"] / own["value"], known[f"{theirs}_log_se"], rtol=1e-3)
    at_age = pd.read_csv(oracle / "at_age.csv")[["n", "f", "log_n_se", "log_f_se"]]
    np.testing.assert_allclose(
        fit.tables["at_age"][["numbers", "f", "numbers_cv", "f_cv"]], at_age, rtol=1e-3
    )
    predicted = pd.read_csv(oracle / "observations.csv").sort_values(["fleet", "year", "age"])[
        "log_predicted"
    ]
    np.testing.assert_allclose(np.log(fit.residuals["fitted"]), predicted, atol=1e-5)
    assert "SSB in 2015 at 147,243" in result.answer
    # As in the real assessment, each peel has catches to the year before its last survey.
    peeled = fit.data.as_known_in(2013, 2015).surveys
    assert [own.last_year for own in peeled.values()] == [2012, 2013, 2012]


def test_conditioning_gets_the_joint_uncertainty_of_the_last_year(oracle):
    uncertainty = sam_inputs.estimates(oracle / "input", Options()).uncertainty
    cells = [(name, 2015, age) for name in ("numbers", "fishing_mortality") for age in range(1, 7)]
    places = [uncertainty.cells.index(cell) for cell in cells]
    expected = pd.read_csv(oracle / "last_year_state_covariance.csv").iloc[:, 2:]
    np.testing.assert_allclose(uncertainty.covariance[np.ix_(places, places)], expected, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize(
    ("setting", "value", "message"),
    [
        ("corFlag", "3", "corFlag is 3, which msefish's SAM does not offer"),
        ("stockRecruitmentModelCode", "61", "stockRecruitmentModelCode is 61"),
        ("obsCorStruct", '"ID" "US" "ID"', "obsCorStruct is US"),
        ("obsCorStruct", '"ID" "AR" "ID"', "keyCorObs needs a key"),
        ("obsLikelihoodFlag", '"LN" "ALN" "LN"', "obsLikelihoodFlag is switched on"),
        ("fracMixN", "0 0 0.1 0 0 0", "fracMixN is switched on"),
        ("keyXtraSd", "1 1993 1 0", "keyXtraSd is switched on"),
        ("matureModel", "1", "matureModel is switched on"),
        ("maxAge", "7", "maxAge is 7, but in the data it is 6"),
        ("keyVarLogN", "0 1", "keyVarLogN has 2 values, but these data need 6"),
        ("fbarRange", "2 x", "holds 'x'"),
    ],
)
def test_other_settings_are_refused_by_name(oracle, tmp_path, setting, value, message):
    blocks = (oracle / "model.cfg").read_text().split("$")
    text = "$".join(f"{setting}\n{value}\n" if block.split()[0] == setting else block for block in blocks)
    (tmp_path / "other.cfg").write_text(text)
    with pytest.raises(InputError, match=rf"other.cfg, line \d+: .*{message}"):
        read_sam(oracle, tmp_path / "other.cfg")


def test_the_defaults_are_sams(oracle, tmp_path):
    model, data = read_sam(shutil.copytree(oracle / "input", tmp_path / "cod"))
    # The values that the R package's own tests, nscodXtraSd and nscodcovar, expect.
    assert model.fit(data).statistics["log_likelihood"] == pytest.approx(-279.7653, abs=1e-4)
    keys = {
        "observation_correlations": {"IBTS_Q3_gam": [0, 0, 0]},
        "observation_variances": {"IBTS_Q3_gam": [0, 1, 2, 3]},
    }
    assert model.changed(keys).fit(data).statistics["log_likelihood"] == pytest.approx(-276.9702, abs=1e-4)


def small_stock(years=9, seed=2):
    """Synthetic catches, a survey with a plus group at age 3, and an index of SSB, with some values missing."""
    rng = np.random.default_rng(seed)
    f = 0.4 * np.exp(rng.normal(0, 0.2, (years, 1))) * [0.3, 0.8, 1, 1]
    numbers = np.tile([1000.0, 700, 400, 400], (years, 1))
    for year in range(1, years):
        left = numbers[year - 1] * np.exp(-f[year - 1] - M)
        numbers[year] = [1000 * rng.lognormal(0, 0.5), *left[:2], left[2:].sum()]
    alive = numbers * np.exp(-(f + M) / 2)
    sources = {
        "catch": (
            numbers * f / (f + M) * -np.expm1(-f - M),
            Layout("numbers_at_age", 1, AGES, True, of_catch=True),
        ),
        "trawl": (
            np.c_[alive[:, :2], alive[:, 2:].sum(1)] / 50,
            Layout("numbers_at_age", 0.5, AGES[:3], True),
        ),
        "eggs": (numbers @ (WEIGHT * MATURITY)[:, None], Layout("ssb")),
    }
    surveys = {
        name: SurveyData(2000, (values * rng.lognormal(0, 0.2, values.shape))[..., None], layout)
        for name, (values, layout) in sources.items()
    }
    surveys["trawl"].values[[2, 5], [1, 0]], surveys["catch"].values[3, 2] = np.nan, 0.0
    tables = (AtAge("", AGES, own * np.ones((1, 4))) for own in (WEIGHT, MATURITY, M, WEIGHT, 0.3, 0.2))
    return SurveySet(surveys, *tables)


def written_out(model, data, p, states):
    """The negative log density and the predictions. `p` gives the parameters by the start of their names."""
    n, log_f = states[:, :4], states[:, 4:]
    f, lags = np.exp(log_f[:, [0, 1, 2, 2]]), np.abs(np.subtract.outer(*[np.arange(3)] * 2))
    ssb = (np.exp(n - 0.3 * f - 0.2 * M) * WEIGHT * MATURITY).sum(1)
    rho, sd = np.tanh(p("artanh")), np.exp(p("log sd of F"))[[0, 1, 1]]
    correlation = rho ** (lags if model.f_correlation == "ar1" else lags > 0)
    total = multivariate_normal(cov=correlation * np.outer(sd, sd)).logpdf(np.diff(log_f, axis=0)).sum()
    left, crowding = np.exp(n - f - M)[:-1], np.exp(p("log b")) * ssb[:-1]
    recruits = (
        p("log a") + np.log(ssb[:-1]) - (crowding if model.recruitment == "ricker" else np.log1p(crowding))
    )
    expected = np.c_[recruits, np.log(left[:, :2]), np.log(left[:, 2:].sum(1))]
    total += norm.logpdf(n[1:], expected, np.exp(p("log sd of numbers"))[[0, 1, 1, 1]]).sum()
    catch = n + np.log(f / (f + M) * -np.expm1(-f - M))
    catch[4, :2] -= p("log catch scale")
    alive = np.exp(n - (f + M) / 2)
    trawl = np.log(np.c_[alive[:, :2], alive[:, 2:].sum(1)]) * np.r_[np.exp(p("log power")), 1, 1]
    trawl += p("log catchability: trawl")[[0, 1, 1]]
    places = np.r_[0, np.cumsum(np.exp(p("log distance")))]
    for name, mean, shape in (
        ("catch", catch, np.eye(4)),
        ("trawl", trawl, 0.5 ** np.abs(np.subtract.outer(places, places))),
        ("eggs", np.log(ssb)[:, None] + p("log catchability: eggs"), np.eye(1)),
    ):
        covariance = shape * np.exp(2 * p(f"log sd of observations: {name}"))
        for row, own in zip(data.surveys[name].values[..., 0], mean, strict=True):
            seen = row > 0
            errors, kept = np.log(row[seen]) - own[seen], covariance[np.ix_(seen, seen)]
            total -= (errors @ np.linalg.solve(kept, errors) + np.linalg.slogdet(2 * np.pi * kept)[1]) / 2
    return -total, np.r_[catch.ravel(), trawl.ravel(), np.log(ssb) + p("log catchability: eggs")]


@pytest.mark.parametrize(
    ("curve", "correlation"), [("ricker", "compound_symmetry"), ("beverton_holt", "ar1")]
)
def test_every_option_gives_the_laplace_approximation_of_its_equations(curve, correlation):
    data = small_stock(6)
    model = Sam(
        recruitment=curve,
        f_correlation=correlation,
        f_variances=[0, 1, 1, 1],
        powers={"trawl": [0, -1, -1]},
        observation_correlations={"trawl": [0, 1]},
        catch_scaling={2004: [0, 0, -1, -1]},
    )
    problem = model.problem(data, model._cells(data))
    theta = problem.start + np.random.default_rng(0).uniform(-0.5, 0, problem.start.shape)
    value, _, (mode,) = problem.laplace.at(theta, ONLY)

    def named(start):
        return theta[0, np.char.startswith(problem.names, start)]

    def joint(move):
        return written_out(model, data, named, mode + move.reshape(6, 7))[0]

    steps, centre = 2e-4 * np.eye(42), joint(np.zeros(42))
    above, below = np.array([[joint(step), joint(-step)] for step in steps]).T
    assert np.abs(above - below).max() < 1e-8
    hessian = np.diag(above + below - 2 * centre)
    for i, j in zip(*np.tril_indices(42, -1), strict=True):
        if i // 7 - j // 7 < 2:
            hessian[i, j] = hessian[j, i] = joint(steps[i] + steps[j]) - above[i] - above[j] + centre
    assert value[0] == pytest.approx(
        centre + np.linalg.slogdet(hessian / 4e-8 / (2 * np.pi))[1] / 2, abs=2e-3
    )
    np.testing.assert_allclose(problem.predicted(theta, ONLY)[0], written_out(model, data, named, mode)[1])


def test_an_age_that_is_never_caught_is_as_good_as_unfished():
    data = small_stock(20)
    data.surveys["catch"].values[:, 0] = 0.0
    found, told = (Sam(fbar_ages=(2, 4), f_states=keys).fit(data).summary for keys in (None, [-1, 0, 1, 1]))
    np.testing.assert_allclose(found["ssb"], told["ssb"], rtol=1e-4)


def test_bad_data_and_keys_are_named():
    data = small_stock(20)
    for fields, message in (
        ({"catchabilities": {"trawl": [0, 1]}}, "catchabilities.trawl: has 2 keys for 3 ages"),
        ({"powers": {"eggs": [0]}}, "takes no power"),
        ({"powers": {"trwl": [0]}}, "Did you mean 'trawl'"),
        ({"n_variances": [0, 1, 1, -1]}, "no key can be -1"),
        ({"fbar_ages": (2, 9)}, "must lie within the fitted ages"),
        ({"catch_scaling": dict.fromkeys(range(2000, 2020), 0)}, "not identifiable"),
    ):
        with pytest.raises(InputError, match=message):
            Sam(**fields).fit(data)
    with pytest.raises(InputError, match="SAM needs the catch at age"):
        Sam().fit(replace(data, surveys={"trawl": data.surveys["trawl"]}))


def test_in_the_loop_it_follows_the_stock_until_catches_are_misreported():
    hidden = {"hidden": {"set": {"implementation.misreporting": 1.0}}}
    fishing = {"f": {"type": "sam", "quantity": "fbar"}}
    rule = {"type": "ices_hockey_stick", "f_target": 0.4, "btrigger": 0}
    scenario = study("SAM", 12).changed(
        {"variants": hidden, "procedures.model.signals": fishing, "procedures.model.rule": rule}
    )
    results = msefish.run(scenario)
    errors = assessment_errors(results, scenario).set_index(["variant", "quantity", "statistic"])["value"]
    for quantity in ("ssb", "fbar"):
        bias, error, failed = errors["base"][quantity]
        # The last year has a survey but no catch yet, so its F is little more than that of the year before.
        assert abs(bias) < 0.06 and error < {"ssb": 0.12, "fbar": 0.3}[quantity] and failed == 0
    assert errors["hidden", "fbar", "bias"] < -0.2
    assert results["f"].sel(variant="base", year=slice(2026, None)).median() == pytest.approx(0.4, rel=0.15)


def test_a_warm_refit_gives_the_advice_of_a_fresh_fit():
    warm, fresh = warm_and_fresh(study("SAM", 3).changed({"years": 33}))
    np.testing.assert_allclose(warm, fresh, rtol=1e-3)


def test_the_bundled_studys_survey_rules_are_tuned_and_suffer_from_misreporting():
    scenario = msefish.load("sam_against_surveys")
    rules = {name: own for name, own in scenario.procedures.items() if name != "sam"}
    results = msefish.run(
        scenario.changed({"procedures": rules, "tuning": None}), replicates=600, keep=["ssb"]
    )
    risk = msefish.performance(results, statistics=["prob3"]).set_index(["variant", "procedure"])["value"]
    assert risk["base"].between(0.025, 0.085).all() and (risk["misreporting"] > 0.15).all()
