from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from benchmarks import synthetic_surveys as synthetic
from msefish import InputError, Surba, Ycc, read_surveys
from msefish.assessment.models.data import SurveySet

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
YEARS = 14
Q = np.array([0.3, 0.7, 1, 1, 1, 1])


def surveys(sd):
    """Two surveys by age and one of spawners, with the true numbers and Z."""
    rng, z = np.random.default_rng(4), synthetic.separable_z(YEARS)
    numbers = synthetic.numbers_at_age(rng, z)

    def at(timing):
        return numbers * np.exp(-timing * z[..., None])

    data = synthetic.survey_set(
        spring=synthetic.age_survey(synthetic.noisy(rng, at(0.2) * Q[:, None], sd), 0.2),
        autumn=synthetic.age_survey(synthetic.noisy(rng, 40 * at(0.7)[3:, :4], sd), 0.7, 1993),
        eggs=synthetic.total_survey(synthetic.noisy(rng, 1e-3 * synthetic.ssb(at(0.4)), sd), "ssb", 0.4),
    )
    return data, numbers, z


def test_clean_data_give_back_the_truth():
    data, numbers, z = surveys(0.0)
    data.surveys["spring"].values[6] = np.nan
    fit = Surba(smoothing=0, catchability={"spring": Q.tolist()}, intercalibrate=True).fit(data)
    np.testing.assert_allclose(fit.tables["at_age"]["numbers"], numbers.ravel(), rtol=1e-7)
    np.testing.assert_allclose(fit.tables["at_age"]["z"], z.ravel(), rtol=1e-7)
    np.testing.assert_allclose(
        fit.summary[["z", "ssb"]], np.c_[z[:, 1:5].mean(1), synthetic.ssb(numbers)], rtol=1e-7
    )


def population(x):
    """Numbers and Z from plain parameters: year classes, year effects, and the age effects but that of age 2."""
    sizes, f, s = np.exp(x[: YEARS + 5]), x[YEARS + 5 : 2 * YEARS + 4], x[2 * YEARS + 4 : -1]
    z = np.outer([*f, f[-3:].mean()], [s[0], 1, *s[1:], s[-1]])
    numbers = np.empty(z.shape)
    numbers[0], numbers[1:, 0] = sizes[5::-1], sizes[6:]
    for year in range(1, YEARS):
        numbers[year, 1:] = numbers[year - 1, :-1] * np.exp(-z[year - 1, :-1])
    return numbers, z


def test_estimates_and_errors_equal_those_of_scipy_on_the_written_objective():
    data = surveys(0.3)[0]
    spring, autumn, eggs = (survey.values[..., 0] for survey in data.surveys.values())
    weights, smoothing = np.array([0.25, 1, 1, 1, 1, 0.5]), 2.0

    def residuals(x):
        numbers, z = population(x)
        spawners = (numbers * np.exp(-0.4 * z)) @ (synthetic.WEIGHT * synthetic.MATURITY)
        parts = [
            np.sqrt(weights) * (np.log(spring / spring.mean()) + 0.2 * z - np.log(Q * numbers)),
            np.log(autumn / autumn.mean()) + (0.7 * z - np.log(numbers))[3:, :4],
            np.sqrt(3) * (np.log(eggs[:, 0] / spawners) - x[-1]),
            np.sqrt(smoothing) * np.diff(z[:-1, 1]),
        ]
        return np.concatenate([part.ravel() for part in parts])

    peer = least_squares(residuals, np.r_[np.zeros(YEARS + 5), np.ones(YEARS + 4)], xtol=1e-13, ftol=1e-13)
    settings = {
        "catchability": {"spring": Q.tolist()},
        "index_weights": {"spring": weights.tolist(), "eggs": 3},
    }
    fit = Surba(reference_age=2, smoothing=smoothing, scaling="equal_means", **settings).fit(data)
    numbers, z = population(peer.x)
    assert fit.statistics["objective"] == pytest.approx(2 * peer.cost, rel=1e-8)
    np.testing.assert_allclose(fit.tables["at_age"]["z"], z.ravel(), atol=1e-4)
    np.testing.assert_allclose(fit.tables["at_age"]["numbers"], spring.mean() * numbers.ravel(), rtol=1e-4)

    inverse, count = np.linalg.inv(peer.jac.T @ peer.jac), spring.size + autumn.size + eggs.size
    effective = np.trace(inverse @ peer.jac[:count].T @ peer.jac[:count])
    covariance = inverse * np.sum(peer.fun[:count] ** 2) / (count - effective)

    def derived(x):
        numbers, z = population(x)
        return np.r_[
            spring.mean() * numbers[:, 0],
            z[:, 1:5].mean(1),
            spring.mean() * synthetic.ssb(numbers[..., None])[:, 0],
        ]

    slopes = (
        np.array([derived(peer.x + step) - derived(peer.x - step) for step in 1e-6 * np.eye(len(peer.x))])
        / 2e-6
    )
    ours = fit.estimates.query("quantity in ('recruitment', 'z', 'ssb')")["standard_error"]
    np.testing.assert_allclose(ours, np.sqrt(np.diag(slopes.T @ covariance @ slopes)), rtol=1e-3)


def test_scaling_surveys_of_different_ages_to_one_mean_is_warned_of():
    with pytest.warns(UserWarning, match="by_age"):
        Surba(survey=["spring", "autumn"], intercalibrate=False).fit(surveys(0.0)[0])


def test_the_scan_holds_each_mix_of_settings():
    data = surveys(0.3)[0]
    scan = Surba(survey="spring").scan(data, smoothing=[0.5, 50], first_age_factors=[0.3, 1])
    z = scan.query("quantity == 'z'").groupby(["smoothing", "reference_age", "first_age_factor"])["value"]
    single = Surba(survey="spring", smoothing=50, reference_age=4, catchability=[0.3, 1, 1, 1, 1, 1]).fit(
        data
    )
    assert z.ngroups == 2 * 3 * 2
    np.testing.assert_allclose(z.get_group((50, 4, 0.3)), single.summary["z"], rtol=1e-9)
    assert (z.std()[50] < z.std()[0.5]).all()


def test_a_survey_that_a_method_cannot_use_is_named():
    with pytest.warns(UserWarning, match="Left out what YCC cannot use: 'eggs'"):
        Ycc().fit(surveys(0.3)[0])


def test_a_biomass_index_does_not_extend_the_years():
    data = surveys(0.3)[0]
    model = Surba(survey=["autumn", "eggs"])
    assert model.fit(data).summary["year"].tolist() == list(range(1993, 2004))
    assert model.assess(synthetic.observations(data, YEARS), {}).first_year == 1993


def test_a_year_class_that_was_never_seen_has_no_estimate():
    data = surveys(0.3)[0]
    data.surveys["spring"].values[-1, 0] = 0.0
    last = Surba(survey="spring").fit(data).summary.iloc[-1]
    assert last[["recruitment", "biomass"]].isna().all()
    assert last["ssb"] > 0  # that year class is not mature yet


def test_what_cannot_be_fitted_is_named():
    data = surveys(0.3)[0]
    with pytest.raises(InputError, match="'eggs' measures ssb, so SURBA needs weight and maturity"):
        Surba().fit(SurveySet(data.surveys))
    with pytest.raises(InputError, match="reference_age: 9 is not among the fitted ages, 1 to 6"):
        Surba(reference_age=9).fit(data)
    with pytest.raises(InputError, match="catchability: has 2 values, but the fitted ages are 1 to 6"):
        Surba(catchability=[1, 2]).fit(data)
    data.surveys["spring"].values[4:10] = np.nan
    with pytest.raises(InputError, match=r"not identifiable.*'year effect 199\d'.*Raise `smoothing`"):
        Surba(survey="spring", smoothing=0).fit(data)


def test_age_smoothing_steadies_a_survey_late_in_the_year():
    rng, z = np.random.default_rng(1), synthetic.separable_z(20)
    numbers = synthetic.numbers_at_age(rng, z, 16)
    index = synthetic.noisy(rng, numbers * np.exp(-0.7 * z)[..., None], 0.3)
    data = synthetic.survey_set(trawl=synthetic.age_survey(index, 0.7))
    with pytest.warns(UserWarning, match="age_smoothing = 1"):
        Surba().check(synthetic.observations(data, 20))
    with pytest.warns(UserWarning, match="age_smoothing = 1"):
        Surba().fit(synthetic.one_replicate(data, 0))
    plain, steadied = (
        Surba(quantity="recruitment", age_smoothing=weight).assess(synthetic.observations(data, 20), {})
        for weight in (0, 1)
    )
    errors = [np.sqrt(np.nanmean(np.log(own.values / numbers[:, 0]) ** 2)) for own in (plain, steadied)]
    # The indices themselves are out by 0.3.
    assert not steadied.failed.any() and errors[1] < 0.3 < errors[0]


def unlike_surveys(order, replicates=1, sd=0.0):
    """Surveys that differ in units, years, ages and catchability at age."""
    rng, z = np.random.default_rng(2), synthetic.separable_z(YEARS)
    numbers = synthetic.numbers_at_age(rng, z, replicates)
    index = numbers * np.exp(-0.2 * z[..., None])
    parts = {
        "wide": (index[5:, 1:], 1995, 2),
        "nursery": (900 * index[:9, :3] * np.array([1, 1, 0.1])[:, None], 1990, 1),
        "deep": (0.01 * index[:, 3:] * np.array([0.2, 0.5, 1])[:, None], 1990, 4),
    }
    made = {}
    for name, (values, year, age) in parts.items():
        survey = synthetic.age_survey(synthetic.noisy(rng, values, sd), 0.2, year)
        made[name] = replace(survey, layout=replace(survey.layout, ages=survey.layout.ages + age - 1))
    return synthetic.survey_set(**{name: made[name] for name in order}), numbers, z


def test_unlike_surveys_give_back_the_truth_by_default():
    data, numbers, z = unlike_surveys(["wide", "nursery", "deep"])
    at_age = Surba(smoothing=0).fit(data).tables["at_age"]
    np.testing.assert_allclose(at_age["z"], z.ravel(), rtol=1e-6)
    known = at_age["numbers"].notna()  # no survey saw the last year class
    assert (~known).sum() == 1
    np.testing.assert_allclose(at_age["numbers"][known], numbers.ravel()[known], rtol=1e-6)


def test_a_survey_whose_catchability_drifts_is_named():
    data = unlike_surveys(["wide", "nursery", "deep"], sd=0.05)[0]
    data.surveys["wide"].values[:] *= np.geomspace(1, 0.1, YEARS - 5)[:, None, None]
    with pytest.warns(UserWarning, match="'wide' falls by a factor"):
        Surba().fit(data)


def test_of_plaice_surveys_the_one_that_lost_the_young_fish_is_named(reference_data):
    data = read_surveys(reference_data / "oracles/flr-objects/ple4_indices.csv")
    with pytest.warns(UserWarning, match=r"disagree: from 1996 to 2017, 'SNS' falls by a factor of [5-7]"):
        Surba().fit(data)


def test_unlike_noisy_surveys_are_steadied_by_default():
    data, numbers, _ = unlike_surveys(["wide", "nursery", "deep"], replicates=32, sd=0.3)
    errors = []
    for settings in ({}, {"age_smoothing": 1e-9}):
        fitted = Surba(quantity="recruitment", **settings).assess(synthetic.observations(data, YEARS), {})
        errors.append(np.nanmean(np.nanstd(np.log(fitted.values / numbers[:, 0]), axis=0)))
    assert errors[0] < errors[1]


def test_the_order_of_surveys_sets_only_the_units():
    one, other = (
        Surba().fit(unlike_surveys(order, sd=0.2)[0]).summary
        for order in (["wide", "nursery", "deep"], ["nursery", "deep", "wide"])
    )
    np.testing.assert_allclose(one["z"], other["z"], rtol=1e-5)
    ratio = other["ssb"] / one["ssb"]
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-5)
    assert ratio[0] == pytest.approx(900, rel=0.25)


def test_surveys_with_no_age_in_common_are_linked_with_a_note():
    data, numbers, _ = unlike_surveys(["deep", "nursery"], sd=0.05)
    with pytest.warns(UserWarning, match="shares no age"):
        fit = Surba().fit(data)
    assert np.corrcoef(np.log(fit.summary["recruitment"][:9]), np.log(numbers[:9, 0, 0]))[0, 1] > 0.95


@pytest.mark.parametrize(
    ("run", "settings"),
    [
        ("both", {"reference_age": 3}),
        ("q1", {"reference_age": 3, "survey": "IBTS_Q1"}),
        ("both_lambda5_ref2", {"reference_age": 2, "smoothing": 5}),
        ("backshift_to_1_january", {"reference_age": 3, "smoothing": 3, "age_smoothing": 3}),
    ],
)
def test_equal_means_match_surbar_on_whiting(reference_data, run, settings):
    files, oracle = reference_data / "data/whiting-ns-surbar", reference_data / "oracles/surbar-whiting"
    data = read_surveys(
        files / "whi47d_ef_surba.dat", weight=files / "whi47d_sw.dat", maturity=files / "whi47d_mat.dat"
    )
    ours = Surba(scaling="equal_means", z_ages=(2, 4), **settings).fit(data).summary
    theirs = pd.concat(pd.read_csv(oracle / name) for name in ("summary.csv", "summary_2019.csv"))
    theirs, sizes = theirs[theirs["run"] == run], ["recruitment", "ssb", "biomass"]
    divisor = pd.read_csv(oracle / "statistics.csv")["divisor_q1"][0]
    np.testing.assert_allclose(ours["z"], theirs["mean_z"], rtol=1e-4)
    np.testing.assert_allclose(ours[sizes], divisor * theirs[sizes], rtol=1e-4)
