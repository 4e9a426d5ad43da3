import numpy as np
import pytest
import xarray as xr

import msefish
from msefish.evaluation import estimates
from msefish.evaluation.answer import answer, periods_to_judge, starts_at_risk
from msefish.evaluation.reduced_run import run_statistics
from msefish.evaluation.scoring import score


def results_of(**series):
    arrays = {
        name: (("procedure", "replicate", "year"), np.array([rows], float)) for name, rows in series.items()
    }
    years = 2001 + np.arange(np.shape(next(iter(series.values())))[1])
    return xr.Dataset(arrays | {"blim": 10.0}, {"procedure": ["p"], "year": years})


def values_of(results, **options):
    return msefish.performance(results, **options).set_index("statistic").value


def test_the_three_risks_differ_as_defined():
    results = results_of(ssb=[[5, 20, 20, 20], [5, 5, 20, 20], [20, 20, 20, 5], [20, 10, 20, 20]])
    values = values_of(results)
    assert values[["prob1", "prob2", "prob3", "prob_final"]].tolist() == [4 / 16, 3 / 4, 2 / 4, 1 / 4]
    assert values[["mean_years_to_blim", "median_years_to_blim"]].tolist() == [0.75, 0.5]
    assert values_of(results, years=(2002, 2003))[["prob1", "prob2", "prob3"]].tolist() == [
        1 / 8,
        1 / 4,
        1 / 4,
    ]


def test_a_stock_that_never_recovers_counts_every_year():
    assert values_of(results_of(ssb=[[1, 1, 1]]))["mean_years_to_blim"] == 3


def test_yield_statistics_worked_by_hand():
    catch = [[100, 110, 55, 55], [40, 0, 0, 20]]
    values = values_of(results_of(catch=catch, tac=catch, limit=[[5, 0, 4, 4], [5, 0, 0, 0]]))
    changes = [0.1, 0.5, 0, 1, 0]  # the reopening from zero has no share
    expected = {
        "mean_catch": 47.5,
        "median_catch": 47.5,
        "sd_mean_catch": np.std([80, 15], ddof=1),
        "mean_sd_catch": np.std(catch, axis=1, ddof=1).mean(),
        "catch_variation": np.mean(changes),
        "median_tac_variation": 0.1,
        "sd_tac_variation": np.std(changes, ddof=1),
        "prob_shortfall": 0.25,
        "prob_closed": 0.25,
    }
    assert values[list(expected)].to_dict() == pytest.approx(expected)


def test_a_period_counts_the_change_into_its_first_year():
    assert values_of(results_of(catch=[[100, 150, 150]]), years=(2002, 2003))["catch_variation"] == 0.25


def test_standard_errors_match_the_spread_between_independent_runs(noisy):
    runs, size = 120, 400
    results = msefish.run(
        noisy.changed({"procedures": {"p": noisy.procedures["index_ratio"]}}), replicates=runs * size
    )
    tables = [
        msefish.performance(results.isel(replicate=slice(i * size, (i + 1) * size))) for i in range(runs)
    ]
    spread = np.std([table.value for table in tables], axis=0, ddof=1)
    claimed = np.sqrt(np.mean([table.standard_error**2 for table in tables], axis=0))
    varies = spread > 1e-12
    assert varies.sum() >= 15
    assert claimed[varies] == pytest.approx(spread[varies], rel=0.25)


def test_a_paired_difference_is_more_precise_than_either_estimate():
    shared, own = np.random.default_rng(1).normal(size=(2, 1000))
    difference = estimates.mean(shared + 0.1 * own) - estimates.mean(shared)
    assert difference.standard_error == pytest.approx(0.1 * own.std(ddof=1) / np.sqrt(1000))


def test_bad_requests_are_named():
    results = results_of(ssb=[[1, 2]])
    with pytest.raises(msefish.InputError, match="within the results, 2001 to 2002"):
        msefish.performance(results, years=(2000, 2002))
    with pytest.raises(msefish.InputError, match="Did you mean 'prob3'"):
        msefish.performance(results, statistics=["prob 3"])
    with pytest.raises(msefish.InputError, match="needs 'catch'"):
        msefish.performance(results, statistics=["mean_catch"])


def _answer(scenario):
    results = msefish.run(scenario)
    at_risk = starts_at_risk(results, scenario)
    return answer(score(results, periods_to_judge(scenario, at_risk)), scenario, at_risk)


def _verdict(scenario):
    return _answer(scenario).text


def test_the_verdict_prefers_safety_to_catch_and_passes_over_perfect_knowledge(example):
    scenario = example.changed({"years": 5})
    assert _verdict(scenario).startswith("Only 'index_ratio' keeps")
    assert "No procedure keeps" in _verdict(scenario.changed({"limits.blim": 1e6}))
    greedy = scenario.changed(
        {"limits.blim": 1, "procedures.oracle": {"rule": {"type": "constant_f", "f": 0.9}}}
    )
    assert "'constant' gives the highest catch" in _verdict(greedy)
    assert _verdict(greedy).endswith("perfect knowledge of the stock: 'oracle'.")


def test_a_stock_that_starts_below_blim_is_judged_on_later_years_and_ruin_never_wins(example):
    rules = {
        name: {"rule": {"type": "constant_tac", "tac": tac}} for name, tac in (("ruin", 2000), ("rest", 10))
    }
    scenario = example.changed({"limits.blim": 2000, "procedures": rules})
    assert _verdict(scenario).startswith("Only 'rest'")
    assert _verdict(scenario).endswith("The stock starts at risk, so procedures are judged on 2031-2036.")
    for blim in (4000, 1e6):  # reached late, or never
        hopeless = scenario.changed({"limits.blim": blim, "periods": {"soon": (2026, 2036)}})
        assert "; 'rest' has the lowest mean risk" in _verdict(hopeless)


def test_the_verdict_says_what_holds_in_the_base_and_in_every_variant(example):
    harsher = {"harsh": {"set": {"stock.natural_mortality": 0.5}}}
    said = _verdict(example.changed({"variants": harsher}))
    assert "In the variant 'base' alone: Only 'index_ratio' keeps" in said
    assert said.startswith("No procedure keeps the yearly risk of SSB below Blim within 5% in every variant")


def _by_tac(scenario, **tacs):
    rules = {name: {"rule": {"type": "constant_tac", "tac": tac}} for name, tac in tacs.items()}
    return scenario.changed({"procedures": rules})


def _judged(scenario, ssb, catch):
    """The answer for made-up results of two procedures, each (replicate, year)."""
    dimensions = ("procedure", "replicate", "year")
    results = xr.Dataset(
        {"ssb": (dimensions, ssb), "catch": (dimensions, catch, {"units": "t"}), "blim": 10.0},
        {"procedure": ["a", "b"], "year": [scenario.first_year]},
    )
    return answer(score(results, {"all": (scenario.first_year,) * 2}), _by_tac(scenario, a=1, b=2))


def test_a_lead_within_its_paired_error_is_a_tie_and_one_beyond_it_is_not(example):
    shared, own = np.random.default_rng(3).normal(size=(2, 400, 1))
    own, safe = (own - own.mean()) / own.std(ddof=1), np.full((2, 400, 1), 20.0)
    # The paired error is 20 / √400 = 1, and that of either catch is 25.
    tied, clear = (
        _judged(example, safe, 5000 + 500 * shared + [0 * own, lead + 20 * own]) for lead in (1.9, 2.1)
    )
    assert tied.rankings[0].best == ["b", "a"]
    assert "'b', 'a' are tied" in tied.text and "1.9 ± 1 t" in tied.text
    assert clear.rankings[0].best == ["b"]


@pytest.mark.parametrize(
    ("replicates", "below", "expected"),
    [
        (1000, 30, "passes"),
        (1000, 45, "undecided"),
        (1000, 60, "undecided"),
        (1000, 70, "fails"),
        (20, 0, "undecided"),
    ],
)
def test_a_risk_within_its_error_of_the_limit_is_undecided(example, replicates, below, expected):
    ssb = np.linspace(20, 30, 2 * replicates).reshape(2, replicates, 1)
    ssb[1, :below] = 5
    said = _judged(example, ssb, np.ones_like(ssb) * [[[1]], [[2]]])
    assert said.rankings[0].risk["b"] == expected
    assert ("b" in said.rankings[0].best) == (expected == "passes")
    assert ("undecided" in said.text) == (expected == "undecided")


def test_the_headline_table_covers_the_years_of_the_answer(example):
    scenario = _by_tac(example, rest=10).changed({"limits.blim": 2000})
    said = _answer(scenario)
    assert said.years == (2031, 2036)
    assert said.table["prob3"].tolist() == [0]
    assert values_of(msefish.run(scenario))["prob3"] == 1


def test_a_rule_that_sets_the_true_f_from_a_survey_is_a_yardstick_too(example):
    by_f = example.procedures["index_ratio"].changed({"initial_tac": None, "initial_f": 0.1})
    assert _answer(example.changed({"procedures.by_f": by_f})).yardsticks == ["by_f"]


def test_a_users_rule_that_returns_an_f_without_declaring_it_is_a_yardstick(example):
    class Undeclared(msefish.Rule, listed=False):
        kind: str

        def advise(self, decision):
            return msefish.Advice(self.kind, np.full(decision.previous.shape, 0.1))

    own = {
        f"procedures.by_{kind}": msefish.Procedure(rule=Undeclared(kind=kind), initial_tac=100)
        for kind in ("f", "tac")
    }
    assert _answer(example.changed(own)).yardsticks == ["by_f"]


def _tune(scenario):
    vary = {"rule.max_change": (0.1, 0.2, 0.1)}
    msefish.tune(scenario, msefish.Tuning(procedure="index_ratio", vary=vary, maximise="mean_catch"))


@pytest.mark.parametrize("work", [msefish.run, run_statistics, _tune])
def test_a_first_decision_without_data_is_noted(example, recwarn, work):
    note = "'index_ratio' the rule lacked data at its first decision, for 2026"
    work(example.changed({"surveys.spawners.past": {2023: 1500, 2024: 1600}}))
    assert not any("first decision" in str(each.message) for each in recwarn)
    work(example)
    assert any(note in str(each.message) for each in recwarn)


def test_a_stand_in_limit_is_called_one(example):
    scenario = example.changed({"limits.stand_ins": ["blim"]})
    assert "below stand-in Blim" in _verdict(scenario)
    assert (
        "below stand-in Blim"
        in score(msefish.run(scenario), {"all": (2025, 2030)}).statistics["prob3"].heading
    )
