import math

import numpy as np
import pandas as pd
import pytest

import msefish
from msefish import Tuning
from msefish.evaluation.reference_points.equilibrium import SteadyStates
from msefish.evaluation.statistics import STATISTICS
from msefish.evaluation.tuning.goal import Figure, Goal, Term
from msefish.evaluation.tuning.tables import pareto_front
from msefish.evaluation.tuning.verdict import NotTuned, check_confirmed

pytestmark = pytest.mark.filterwarnings("ignore::msefish.core.errors.MsefishWarning")
FIXED = {"fixed": {"rule": {"type": "constant_f", "f": 0.3}}}
F = {"rule.f": (0.05, 1.0)}


@pytest.fixture(scope="module")
def fixed(noisy):
    return noisy.changed(
        {"procedures": FIXED, "stock.numbers": None, "stock.start_f": 0.2, "limits.blim": 1500}
    )


def tune(scenario, **settings):
    return msefish.tune(scenario, Tuning(**settings), workers=1)


def figures(scenario, names, **run):
    return msefish.performance(msefish.run(scenario, workers=1, **run), statistics=names).set_index(
        "statistic"
    )["value"]


def test_the_best_constant_f_without_noise_is_fmsy(example):
    result = tune(
        example.changed({"procedures": FIXED, "years": 80}), vary=F, maximise="mean_catch", years=(2100, 2104)
    )
    assert result.values["rule.f"] == pytest.approx(
        SteadyStates(example.stock, 2025, "catch").peak("yield", ""), abs=2e-3
    )


def test_a_target_is_hit_and_confirmed_on_other_random_numbers(fixed):
    result = tune(fixed, vary=F, target={"prob3": 0.1})
    assert result.scenario.procedures["fixed"].rule.f == result.values["rule.f"]
    assert figures(result.scenario, "prob3").item() == pytest.approx(0.1, abs=1 / 300)
    fresh = figures(result.scenario, list(result.confirmation.statistic), seed=result.confirmation_seed)
    assert result.confirmation_seed != fixed.seed
    np.testing.assert_allclose(result.confirmation.value, fresh)
    assert f"give {100 * fresh['prob3']:.0f}% ±" in result.message
    assert "To keep the highest yearly risk below Blim (prob3) at 10%, set rule.f" in result.message


def test_the_default_goal_is_the_most_catch_at_the_acceptable_risk(fixed):
    with pytest.warns(msefish.MsefishWarning, match=r"highest mean catch with .*\(prob3\) at or below 5%"):
        f = tune(fixed, vary=F).values["rule.f"]
    inside, outside = (
        figures(fixed.changed({"procedures.fixed.rule.f": each}), "prob3") for each in (f, f + 1e-3)
    )
    assert inside.item() <= 0.05 < outside.item()
    assert tune(fixed, vary=F, margin=2).values["rule.f"] < f


def test_two_fields_reach_what_a_grid_finds(fixed):
    pid = {"type": "pid", "kp": 0.1, "kd": 0.5, "target": 1500, "max_change": 0.3}
    procedure = {"initial_tac": 1000, "assessment": {"type": "index", "survey": "spawners"}, "rule": pid}
    scenario = fixed.changed({"procedures": {"pid": procedure}, "replicates": 100, "years": 20})
    goal = {
        "vary": {"initial_tac": (500, 2000), "rule.kd": (0, 2)},
        "at_most": {"prob2": 0.2, "catch_variation": 0.25},
    }
    searched, grid = tune(scenario, **goal), tune(scenario, **goal, method="grid", grid_points=9)
    best = [each.trials.query("feasible").mean_catch.max() for each in (searched, grid)]
    assert best[0] >= best[1]
    assert len(grid.trials) == 81
    merits = grid.trials[["mean_catch", "prob2", "catch_variation"]].to_numpy() * [1, -1, -1]
    beaten = [any((other >= row).all() and (other > row).any() for other in merits) for row in merits]
    assert list(~grid.trials.pareto) == beaten


def test_two_targets_recover_the_values_that_made_them(example):
    scenario = example.changed({"procedures": {"p": example.procedures["index_ratio"]}})
    made = figures(
        scenario.changed({"procedures.p.initial_tac": 600, "procedures.p.rule.max_change": 0.1}), None
    )
    target = {name: made[name] for name in ("mean_catch", "tac_variation")}
    result = tune(scenario, vary={"initial_tac": (300, 900), "rule.max_change": (0.02, 0.15)}, target=target)
    assert result.values == pytest.approx({"initial_tac": 600, "rule.max_change": 0.1}, rel=0.01)


def test_whole_numbers_stay_whole(noisy):
    scenario = noisy.changed({"procedures": {"p": noisy.procedures["index_ratio"]}, "replicates": 60})
    target = figures(scenario.changed({"procedures.p.interval": 3}), "tac_variation").to_dict()
    assert tune(scenario, vary={"interval": (1, 5)}, target=target).values == {"interval": 3}


def test_a_constraint_can_be_held_in_the_worst_variant(fixed):
    variants = {"poor": {"weight": 0.1, "set": {"stock.recruitment.multiplier": {2025: 0.7}}}}
    varied = fixed.changed({"variants": variants})
    on_average, at_worst = (tune(varied, vary=F, worst_case=worst) for worst in (False, True))
    assert at_worst.values == tune(varied.truths()["poor"][1], vary=F).values
    assert at_worst.values["rule.f"] < on_average.values["rule.f"] < tune(fixed, vary=F).values["rule.f"]
    assert at_worst.confirmation.set_index("statistic").variant["prob3"] == "poor"
    table = msefish.robustness(msefish.run(on_average.scenario), statistics="prob3").query(
        "scope == 'weighted'"
    )
    assert table.value.item() == pytest.approx(on_average.confirmation.search_value[1])


def test_threads_change_nothing(fixed):
    settings = Tuning(vary=F, target={"mean_ssb": 3000})
    one, two = (msefish.tune(fixed, settings, workers=workers).trials for workers in (1, 3))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.parametrize(
    ("settings", "status", "words"),
    [
        ({"vary": {"rule.f": (0.6, 1)}}, "not_met", "cannot be met.*prob3. at or below 5%"),
        ({"vary": F, "target": {"mean_catch": 1e5}}, "not_met", "cannot be met"),
        ({"vary": F, "minimise": "tac_variation"}, "not_met", "has no value"),
        ({"vary": {"rule.f": (0.01, 0.05)}}, "on_bound", "upper end of rule.f, 0.05"),
        ({"vary": F, "maximise": "mean_ssb", "method": "grid"}, "on_bound", "lower end of rule.f"),
        ({"vary": {"rule.ceiling": (5, 6)}, "maximise": "mean_catch"}, "flat", "nothing to tune"),
        ({"vary": F | {"data_lag": (1, 2)}}, "flat", "flat in data_lag"),
    ],
)
def test_what_is_not_an_answer_is_said(fixed, settings, status, words):
    with pytest.warns(msefish.MsefishWarning, match=words):
        result = tune(fixed.changed({"replicates": 60}), **settings)
    assert (result.status, result.values, result.scenario) == (status, {}, None)


@pytest.mark.parametrize("goal", [{}, {"target": {"prob3": 0.05}}])
def test_a_stock_that_starts_below_blim_is_told_which_years_to_judge(example, goal):
    low = example.changed({"procedures": FIXED, "limits.blim": 2500})
    unfished = msefish.run(low.changed({"procedures.fixed.rule.f": 0})).ssb.squeeze()
    safe = unfished.year[unfished >= 2500].min().item()
    assert safe > 2025
    result = tune(low, vary={"rule.f": (0, 1)}, **goal)
    assert result.scenario is None
    assert result.message.endswith(f"--years {safe}:2036.")
    assert "without fishing, the risk of SSB below Blim is 100% in 2025" in result.message
    assert "iden the ranges" not in result.message
    assert tune(low, vary={"rule.f": (0, 1)}, years=(safe, 2036)).status == "tuned"


def test_the_risk_without_fishing_follows_the_variants_that_count(example):
    variants = {"strict": {"weight": 0, "set": {"limits.blim": 1e6}}}
    scenario = example.changed({"procedures": FIXED, "variants": variants})
    settings = {"vary": {"rule.f": (1.5, 2)}, "method": "grid", "grid_points": 3}
    assert "Widen the ranges" in tune(scenario, **settings).message
    assert "2036, the last year judged" in tune(scenario, **settings, worst_case=True).message


def test_an_answer_that_fails_on_fresh_numbers_is_withdrawn():
    term = Term("prob3", "at_most", 0.05, measure=STATISTICS["prob3"])
    goal, searched = Goal((term,)), {term: Figure(0.05, 0.007)}
    assert check_confirmed(goal, searched, {term: Figure(0.045, 0.007)}, "") == []
    assert check_confirmed(goal, searched, {term: Figure(0.06, 0.007)}, "") == [term]
    with pytest.raises(NotTuned, match="does not hold on fresh random numbers"):
        check_confirmed(goal, searched, {term: Figure(0.08, 0.008)}, "")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "name the fields to tune"),
        ({"vary": F, "procedure": "fixd"}, "Did you mean 'fixed'"),
        ({"vary": {"f": (0, 1)}}, "Write 'rule.f'"),
        ({"vary": {"rule.ff": (0, 1)}}, "no field 'ff'"),
        ({"vary": {"rule": (0, 1)}}, "not a single number"),
        ({"vary": {"rule.f": (-1, 1)}}, "rule.f"),
        ({"vary": {"interval": (1.5, 3)}}, "interval"),
        ({"vary": F, "maximise": "catch"}, "no statistic 'catch'"),
        ({"vary": F, "at_most": {"prob3": 5}}, "Write 5% as 0.05"),
        ({"vary": F, "at_most": {"prob3": 0.001}}, r"too few \(300\) for a risk of 0.1%.*2,995"),
        ({"vary": F, "at_most": {"prob_below_bpa": 0.5}}, "needs 'bpa'"),
        ({"vary": F, "years": (2000, 2030)}, "must lie within"),
        ({"vary": F, "worst_case": True}, "no variants"),
        ({"method": "ziegler_nichols"}, "type 'pid'"),
    ],
)
def test_bad_settings(fixed, settings, words):
    with pytest.raises(msefish.InputError, match=words):
        tune(fixed, **settings)


def test_a_missing_statistic_is_never_on_the_front():
    assert pareto_front(np.array([[1, 1], [2, 0], [1, 0], [3, math.nan]])) == [True, True, False, False]
