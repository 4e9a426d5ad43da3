import numpy as np
import pytest

from msefish import biology
from msefish.biology.recruitment_base import replacement
from msefish.core.streams import Streams
from msefish.simulation.draws import Draws


def uniform(low, high):
    return {"type": "uniform", "minimum": low, "maximum": high}


SSB = np.array([200, 450, 300, 800, 650, 900, 150, 500.0])
RECRUITS = np.array([60, 140, 70, 110, 160, 120, 50, 90.0])
RICKER, HOCKEY = {"type": "ricker", "a": uniform(1, 3), "b": 0.01}, {"type": "hockey_stick", "a": 2, "b": 50}
CURVES = [
    {"type": "beverton_holt", "a": uniform(90, 110), "b": uniform(20, 60)},
    {"type": "beverton_holt", "steepness": uniform(0.3, 0.9), "unfished_recruitment": uniform(10, 20)},
    RICKER,
    HOCKEY | {"a": uniform(1, 3)},
    HOCKEY | {"type": "quadratic_hockey_stick", "delta": uniform(0.1, 1)},
    {"type": "shepherd", "a": 2, "b": uniform(0.5, 3), "c": 40},
    {"type": "constant", "mean": uniform(5, 9)},
    {"type": "drawn", "mean": uniform(5, 9)},
    {"type": "mixture", "ssb": SSB, "recruits": RECRUITS, "breakpoint": 400},
    {"type": "choice", "curves": [RICKER, HOCKEY]},
]


@pytest.mark.parametrize("table", CURVES)
@pytest.mark.parametrize("spr", [0.2, 0.6, 5.0])
def test_each_replicates_equilibrium_solves_its_own_curve(table, spr):
    relationship = biology.Recruitment.model_validate(table)
    own, spr = relationship.for_block(Streams(1, 30), 8.0), np.full(30, spr)
    assert relationship.is_drawn
    assert np.ptp(own.expected(np.full(30, 50.0))) > 0
    assert own.equilibrium(spr) == pytest.approx(replacement(own.expected, spr), rel=1e-9)
    last = relationship.for_block(Streams(1, 1, 29), 8.0)
    assert last.equilibrium(spr[:1])[0] == pytest.approx(own.equilibrium(spr)[-1], rel=1e-12)


def test_steepness_holds_for_each_replicates_spawners_per_recruit():
    draws, spr = Draws(table={"h": [0.3, 0.6, 0.9]}), np.array([2.0, 5.0, 9.0])
    own = biology.BevertonHolt(steepness=draws["h"], unfished_ssb=100).for_block(Streams(1, 3), spr)
    assert own.equilibrium(spr) * spr == pytest.approx(100)
    assert own.expected(np.full(3, 20.0)) / own.expected(np.full(3, 100.0)) == pytest.approx([0.3, 0.6, 0.9])


def test_a_subclass_does_not_inherit_a_closed_form():
    class _Halved(biology.HockeyStick):
        def expected(self, spawners):
            return super().expected(spawners) / 2

    assert _Halved(a=2, b=50).equilibrium(np.array([0.7, 3.0])) == pytest.approx([0, 50])


def test_forms_follow_their_weights_or_the_draws():
    curves = [{"type": "constant", "mean": mean} for mean in (1, 5)]
    weighted = biology.RecruitmentChoice(curves=curves, weights=[3, 1])
    assert weighted.curve(Streams(1, 8000))(np.ones(8000)).mean() == pytest.approx(2, abs=0.05)
    picked = biology.RecruitmentChoice(curves=curves, pick=Draws(table={"form": [1, 0, 1]})["form"])
    assert picked.curve(Streams(1, 3))(np.ones(3)).tolist() == [5, 1, 5]


def series(relationship, years, replicates, history=0):
    streams, memory = Streams(1, replicates), {}
    steps = [relationship.deviations_in_history] * history + [relationship.deviations] * (years - history)
    return np.array(
        [step(streams, 2000 + year, memory) * np.ones(replicates) for year, step in enumerate(steps)]
    )


def test_each_replicate_has_its_own_sigma():
    sigma = Draws(table={"sigma": [0.0, 0.3, 0.9]})["sigma"]
    logs = np.log(series(biology.ConstantRecruitment(mean=1, sigma=sigma), 2000, 3))
    assert logs.std(axis=0) == pytest.approx([0, 0.3, 0.9], rel=0.05)


def test_residuals_are_resampled_in_runs():
    past = {"mean": 1, "residuals": {2001: 0.0, 2002: 0.1, 2003: 0.2, 2004: 0.3}}
    places = np.rint(
        10 * np.log(series(biology.ConstantRecruitment(**past, consecutive_residuals=3), 4, 4000))
    )
    assert (np.diff(places[:3], axis=0) % 4 == 1).all()
    assert np.mean((places[3] - places[2]) % 4 == 1) == pytest.approx(0.25, abs=0.03)
    corrected = series(biology.ConstantRecruitment(**past, bias_correction=True), 1, 100)
    assert np.unique(corrected).mean() == pytest.approx(1)


def test_a_mixture_resamples_the_residuals_of_its_own_curve():
    mixture = biology.RecruitmentMixture(
        ssb=SSB, recruits=RECRUITS, forms=["constant"], resample_residuals=True
    )
    assert np.unique(series(mixture, 200, 1)) == pytest.approx(
        np.sort(RECRUITS) / np.exp(np.log(RECRUITS).mean())
    )


def test_given_recruitment_has_no_noise_in_the_history():
    given = biology.SeriesRecruitment(mean=10, values={2001: 30}, sigma=0.5)
    factors = series(given, 3, 5, history=2)
    assert factors[:2].tolist() == [[1] * 5, [3] * 5]
    assert factors[2].std() > 0.1
    assert given.in_long_term(2005) == biology.ConstantRecruitment(mean=30, sigma=0.5)


def test_the_first_deviation_is_that_of_the_first_managed_year():
    logs = np.log(
        series(biology.ConstantRecruitment(mean=1, sigma=0.5, first_deviation=0.7), 4, 5, history=2)
    )
    assert logs[2] == pytest.approx(0.7)
    assert (logs[[0, 1, 3]].std(axis=1) > 0.1).all()


def test_a_fixed_breakpoint_leaves_only_the_slope_to_fit():
    fit = biology.fit_recruitment("hockey_stick", SSB, RECRUITS, breakpoint=400)
    slope = np.exp(np.log(RECRUITS / np.minimum(SSB, 400)).mean())
    assert fit.parameters == pytest.approx({"a": slope, "b": 400})
    assert fit.aicc == pytest.approx(-2 * fit.log_likelihood + 4 + 12 / 5)
