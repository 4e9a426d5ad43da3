import numpy as np
import pandas as pd
import pytest

import msefish
from msefish.biology.recruitment_fit import fit_recruitment
from msefish.core.streams import Streams


@pytest.fixture(scope="module")
def mixture():
    random = np.random.default_rng(3)
    ssb = random.uniform(100, 3000, 25)
    return msefish.RecruitmentMixture(
        ssb=ssb, recruits=1400 * ssb / (400 + ssb) * random.lognormal(0, 0.4, 25)
    )


def test_a_replicate_has_the_best_fit_to_its_own_sample(mixture):
    streams, ssb, recruits = Streams(1, 6), np.array(mixture.ssb), np.array(mixture.recruits)
    picks = (streams.uniform("stock-recruit pairs", 0, 25) * 25).astype(int)
    draws, expected = mixture.draws(streams), mixture.curve(streams)(np.full(6, 500.0))
    for replicate, sample in enumerate(picks.T):
        fit = min(
            (fit_recruitment(form, ssb[sample], recruits[sample]) for form in mixture.forms),
            key=lambda f: f.sigma,
        )
        residuals = np.log(recruits / fit.predict(ssb))
        assert expected[replicate] == pytest.approx(fit.predict(500.0), rel=1e-5)
        assert draws.sigma[replicate] == pytest.approx(fit.sigma)
        assert draws.rho[replicate] == pytest.approx(
            np.corrcoef(residuals[1:], residuals[:-1])[0, 1], abs=1e-5
        )


def test_a_replicate_depends_on_neither_its_block_nor_the_order_of_forms(mixture):
    whole = mixture.curve(Streams(1, 30))(np.full(30, 500.0))
    reordered = mixture.changed({"forms": mixture.forms[::-1]})
    np.testing.assert_array_equal(reordered.curve(Streams(1, 7, first=20))(np.full(7, 500.0)), whole[20:27])


def test_deviations_have_each_replicates_sigma_and_rho(mixture):
    streams, memory = Streams(1, 5), {}
    logs = np.log([mixture.deviations(streams, year, memory) for year in range(3000)])
    np.testing.assert_allclose(logs.std(axis=0), mixture.draws(streams).sigma, rtol=0.05)
    correlations = [np.corrcoef(each[1:], each[:-1])[0, 1] for each in logs.T]
    np.testing.assert_allclose(correlations, mixture.draws(streams).rho, atol=0.06)


def test_forms_are_chosen_about_as_often_as_in_eqsim(reference_data):
    folder = reference_data / "oracles" / "plaice"
    pairs, eqsim = pd.read_csv(folder / "ple4_sr_pairs.csv"), pd.read_csv(folder / "eqsim_sr_draws_seed1.csv")
    draws = msefish.RecruitmentMixture(ssb=list(pairs.ssb), recruits=list(pairs.rec)).draws(Streams(1, 1000))
    theirs = eqsim.model.value_counts(normalize=True)[["Ricker", "Segreg", "Bevholt"]]
    np.testing.assert_allclose(np.bincount(draws.form) / 1000, theirs, atol=0.07)
    assert draws.sigma.mean() == pytest.approx(eqsim.cv.mean(), abs=0.01)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"sigma": 0.3}, "Remove it"), ({"rho": 0.3}, "estimate_rho"), ({"ssb": [1] * 6}, "25 values")],
)
def test_bad_settings(mixture, changes, words):
    with pytest.raises(msefish.InputError, match=words):
        mixture.changed(changes)
