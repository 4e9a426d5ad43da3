"""What holds for all five models, on real data and in the loop."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import msefish
from benchmarks import synthetic_surveys as synthetic
from benchmarks.assessment_coverage import CASES, coverage
from msefish import InputError
from msefish.assessment.models.data import SurveySet
from msefish.numerics import optimise

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning", "error::RuntimeWarning")
METHODS = ["YCC", "SURBA", "TSA", "BREM", "LENSUR"]


def case(method, replicates=1, seed=7):
    model, simulate = CASES[method]
    return model.changed({"quantity": "biomass"}), simulate(np.random.default_rng(seed), replicates)[0]


shared_case = cache(case)


def signals(model, data, years=(23, 24, 25)):
    memory = {}
    return [model.assess(synthetic.observations(data, count), memory) for count in years]


def scaled(data, factor):
    return replace(
        data, surveys={name: replace(s, values=s.values * factor) for name, s in data.surveys.items()}
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_replicate_does_not_depend_on_the_others(method):
    model, data = case(method, 5)
    first = next(iter(data.surveys.values())).values
    first[3:6, :, 0], first[0, :, 3], first[10, 0, 4] = np.nan, np.nan, 0.0
    for survey in data.surveys.values():
        survey.values[..., 1] = 0.0
    together = signals(model, data)[-1]
    assert together.failed.tolist() == [False, True, False, False, False]
    assert np.isnan(together.values[:, 1]).all()
    for replicate in (0, 2, 3, 4):
        alone = signals(model, synthetic.one_replicate(data, replicate))[-1]
        np.testing.assert_array_equal(alone.values[:, 0], together.values[:, replicate])


@pytest.mark.parametrize("method", METHODS)
def test_the_loop_gives_what_a_real_fit_gives_in_any_units(method):
    model, data = case(method)
    data = SurveySet.observed(synthetic.observations(data, 25))
    real = model.fit(data).summary
    np.testing.assert_allclose(signals(model, data)[-1].values[:, 0], real["biomass"], rtol=3e-3)
    other = model.fit(scaled(data, 1e9)).summary
    np.testing.assert_allclose(other[["biomass", "z"]], real[["biomass", "z"]] * [1e9, 1], rtol=1e-3)


@pytest.mark.parametrize(("method", "count", "years"), [("TSA", 16, (8, 9, 10)), ("BREM", 32, (9, 10))])
def test_the_loop_finds_the_same_of_two_peaks_as_a_real_fit(method, count, years):
    model, data = case(method, count, seed=3)
    model = type(model)(quantity="biomass")
    ours, warm = (signals(own, data, years)[-1] for own in (model, model.changed({"warm_start": True})))
    apart = np.abs(np.log(warm.values / ours.values)).max(axis=0)
    assert apart.max() > 0.03 and np.median(apart) < 0.003
    replicate = int(apart.argmax())
    alone = synthetic.observations(synthetic.one_replicate(data, replicate), years[-1])
    real = model.fit(SurveySet.observed(alone)).summary["biomass"]
    np.testing.assert_allclose(ours.values[:, replicate], real, rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_mohns_rho_is_the_mean_relative_difference_of_separate_fits(method):
    model, data = case(method)
    fit = model.fit(data)
    full = fit.summary.set_index("year")["biomass"]
    ends = {
        year: model.changed({"years": (1990, year)}).fit(data).summary["biomass"].iloc[-1]
        for year in (2012, 2013)
    }
    row = fit.retrospective(2).mohns_rho.set_index("quantity").loc["biomass"]
    assert row.tolist() == pytest.approx([np.mean([end / full[year] - 1 for year, end in ends.items()]), 2])


@pytest.mark.parametrize("method", METHODS)
def test_the_limits_mostly_hold_the_truth(method):
    for quantity, shares in coverage(method, 12).items():
        assert 0.83 < shares.mean() <= 1, quantity


@pytest.mark.parametrize("method", METHODS)
def test_too_few_years_are_refused_or_counted(method):
    model, data = case(method)
    with pytest.raises(
        InputError, match=f"Too few years: {method} needs at least {model.least_years}.*has 2"
    ):
        model.fit(data.between(1990, 1991))
    for years in (0, 1, 2):
        (signal,) = signals(model, data, [years])
        assert signal.failed.all() and np.isnan(signal.latest).all()
    with pytest.warns(UserWarning, match="retrospective fits ending in"):
        model.fit(data.between(1990, 2001)).retrospective(100)


@pytest.mark.parametrize("method", METHODS[:3])
def test_too_few_ages_an_empty_age_and_zeros_are_named(method):
    model, data = case(method)
    with pytest.raises(InputError, match=f"Too few ages: {method} needs at least"):
        model.changed({"ages": (3, 3)}).fit(data)
    data.surveys["trawl"].values[[2, 5], 5] = 0.0
    with pytest.warns(UserWarning, match="Left out 2 zero indices"):
        assert len(model.fit(data).residuals) == 25 * 6 - 2
    data.surveys["trawl"].values[:, 5] = 0.0
    with pytest.raises(InputError, match="Age 6 is zero or missing in every year"):
        model.fit(data)


@pytest.mark.parametrize("method", METHODS[:3])
def test_the_order_of_surveys_changes_only_the_units(method):
    model, data = case(method)
    other = synthetic.age_survey(
        synthetic.noisy(np.random.default_rng(1), 7 * data.surveys["trawl"].values[4:], 0.2), 0.5, 1994
    )
    data = synthetic.survey_set(trawl=data.surveys["trawl"], other=other)
    one, two = (
        model.changed({"survey": names}).fit(data).summary
        for names in (["trawl", "other"], ["other", "trawl"])
    )
    np.testing.assert_allclose(one["z"], two["z"], rtol=1e-3)
    assert np.ptp(np.log(one["ssb"] / two["ssb"])) < 1e-3


def test_oversized_data_are_refused():
    with pytest.raises(InputError, match="TSA fits at most 50 ages, and has 60"):
        msefish.Tsa().fit(synthetic.survey_set(trawl=synthetic.age_survey(np.ones((20, 60, 1)))))


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(optimise, "MAX_ITERATIONS", 1)
    model, data = case("SURBA")
    with pytest.warns(UserWarning, match="did not converge"):
        fit = model.fit(data)
    assert not fit.converged and fit.estimates["standard_error"].isna().all()
    assert signals(model, data)[-1].failed.all()


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 999),
    years=st.integers(1, 14),
    gaps=st.floats(0, 0.7),
    sd=st.sampled_from([0.0, 1.0, 5.0, 50.0]),
)
def test_any_data_give_a_fit_or_a_clear_error(method, seed, years, gaps, sd):
    model, data = shared_case(method)
    rng, data = np.random.default_rng(seed), scaled(data.between(1990, 1989 + years), 1.0)
    for survey in data.surveys.values():
        survey.values[:] = synthetic.noisy(
            rng, np.ones(survey.values.shape) if seed % 2 else survey.values, sd
        )
        survey.values[rng.random(survey.values.shape) < gaps] = rng.choice([0.0, np.nan])
    (signal,) = signals(model, data, [years])
    assert not np.isinf(signal.values).any()
    try:
        fit = model.fit(data)
    except InputError as error:
        assert any(cause in str(error) for cause in ("Too few", "zero or missing", "not identifiable"))
    else:
        assert not fit.converged or (fit.estimates.query("quantity != 'z'")["value"].dropna() >= 0).all()


def scenario(assessment, **survey):
    ages = np.arange(1, 9)
    growth = {"linf": 900, "k": 0.2}
    error = {"type": "lognormal", "cv": 0.2}
    return msefish.Scenario(
        first_year=2000,
        years=20,
        replicates=4,
        stock={
            "type": "seasonal",
            "harvest": "baranov",
            "start_f": 0.3,
            "weight": (7.29 * (1 - np.exp(-0.2 * ages)) ** 3).tolist(),
            "maturity": np.clip((ages - 1) / 3, 0, 1).tolist(),
            "natural_mortality": 0.3,
            "selectivity": 1.0,
            "recruitment": {"type": "beverton_holt", "a": 1000, "b": 100, "sigma": 0.8},
        },
        surveys={
            "ages": {"measures": "numbers_at_age", "error": error, **survey},
            "lengths": {"type": "length", "lengths": [100, 900], "class_width": 50, "error": error}
            | {"converter": {"type": "probabilistic", "cv": 0.1, "growth": growth}},
        },
        procedures={
            "model": {
                "initial_tac": 150,
                "assessment": assessment,
                "rule": {"type": "index_ratio", "max_change": 0.1},
            }
        },
    )


@pytest.mark.parametrize("method", METHODS)
def test_in_a_run_the_signal_follows_the_stock_and_failures_are_counted(method):
    extra = {"growth": {"linf": 900, "k": 0.2}, "natural_mortality": 0.3} if method == "LENSUR" else {}
    with pytest.warns(UserWarning, match="each fit counts as failed"):
        study = scenario({"type": method.lower(), "quantity": "biomass", **extra})
    results = msefish.run(study, keep="all").isel(procedure=0)
    waiting = study.procedures["model"].assessment.least_years
    # The advice for 2001 rests on no data, that for 2002 on one year, and so on.
    assert (results["failed_fits"].sel(year=slice(2001, 2000 + waiting)) == 1).all()
    assert (results["tac"].sel(year=slice(2000, 2000 + waiting)) == 150).all()
    assert results["failed_fits"].sel(year=slice(2010, None)).sum() == 0
    signal, truth = (
        results["signal"].sel(year=slice(2010, 2019)),
        results["biomass"].sel(year=slice(2008, 2017)),
    )
    assert np.corrcoef(np.log(signal).values.ravel(), np.log(truth).values.ravel())[0, 1] > 0.9


@pytest.mark.parametrize(
    ("assessment", "message"),
    [
        ({"type": "surba", "survey": "agse"}, "no survey 'agse'. Did you mean 'ages'"),
        ({"type": "tsa", "survey": "lengths"}, "needs a survey of numbers at age, but 'lengths' measures"),
        ({"type": "surba", "reference_age": 8}, "reference_age: 8 is not among the fitted ages, 1 to 7"),
        ({"type": "ycc", "z_ages": [2, 12]}, "z_ages: 2 to 12 must lie within"),
        ({"type": "ycc", "window": 2}, "window: YCC needs at least 3 years"),
        ({"type": "ycc", "ages": [2, 3]}, "not identifiable"),
        ({"type": "ycc", "breaks": {"trawl": [2005]}}, "breaks: no survey 'trawl' is fitted"),
        ({"type": "lensur", "growth": {"linf": 900, "k": 0.2}, "quantity": "ssb"}, "give no 'ssb'"),
    ],
)
def test_bad_settings_are_refused_before_the_run(assessment, message):
    with pytest.raises(ValueError, match=message):
        scenario(assessment)
