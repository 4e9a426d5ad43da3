from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import msefish
from msefish.report.grid_figures import plot_grid

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
VARY = {"rule.f_target": (0.1, 0.5, 0.1), "rule.btrigger": (2000, 3000, 1000)}


@pytest.fixture(scope="module")
def scenario(noisy):
    plan = {
        "initial_tac": 500,
        "assessment": {"type": "stock_estimate", "survey": "n"},
        "rule": {"type": "management_plan", "f_target": 0.3, "btrigger": 2000},
    }
    survey = {"measures": "numbers_at_age", "error": {"type": "lognormal", "cv": 0.2}}
    variants = {"harsh": {"set": {"stock.natural_mortality": 0.35}}}
    changes = {"surveys": {"n": survey}, "procedures": {"plan": plan}, "variants": variants, "replicates": 60}
    return noisy.changed(changes | {"limits": {"blim": 1500}})


@pytest.fixture(scope="module")
def result(scenario):
    return msefish.tune(scenario, msefish.Tuning(vary=VARY, period="medium", max_replicates=240), workers=1)


def test_every_cell_period_and_variant_is_what_a_plain_run_gives(scenario, result):
    grid = result.grid.set_index(["period", "variant", "rule.f_target", "rule.btrigger"]).sort_index()
    assert len(grid) == 4 * 3 * 10
    cell = scenario.changed({"procedures.plan.rule.f_target": 0.4, "procedures.plan.rule.btrigger": 3000})
    table = msefish.performance(msefish.run(cell), (2025, 2029), "mean_catch").set_index("variant")
    found = grid.loc["short", "harsh", 0.4, 3000][["mean_catch", "mean_catch_standard_error"]]
    assert found.tolist() == pytest.approx(table.loc["harsh", ["value", "standard_error"]].tolist())


def test_replicates_are_added_only_where_the_risk_is_close_to_its_limit(scenario, result):
    first = msefish.tune(scenario, msefish.Tuning(vary=VARY, period="medium"), workers=1).grid[:10]
    after = result.grid[:10]
    close = (first["prob3"] - 0.05).abs() < 2 * first["prob3_standard_error"]
    assert 0 < close.sum() < 10
    assert (after["replicates"] > 60).tolist() == close.tolist()
    assert after["mean_catch"].tolist() == first["mean_catch"].tolist()
    row = after[close].iloc[0]
    cell = scenario.changed({f"procedures.plan.{path}": row[path] for path in VARY})
    risks = msefish.robustness(msefish.run(cell, replicates=int(row["replicates"])), (2030, 2034), "prob3")
    assert row["prob3"] == pytest.approx(risks.set_index("scope")["value"]["weighted"])


def test_the_best_cell_has_the_most_catch_of_those_within_the_risk_and_is_framed(result):
    cells = result.grid[:10]
    best = cells.loc[cells[cells["prob3"] <= 0.05]["mean_catch"].idxmax()]
    assert cells["best"].sum() == 1 and best["best"]
    assert result.values == best[list(VARY)].to_dict()
    (frame,) = [patch for patch in plot_grid(result).patches if patch.get_linewidth()]
    assert frame.get_xy() == pytest.approx(
        (best["rule.btrigger"] / 1000 - 2.5, best["rule.f_target"] * 10 - 1.5)
    )


@pytest.mark.parametrize("step", [0.15, 0, -0.1])
def test_steps_that_miss_the_end_are_refused(step):
    with pytest.raises(ValueError, match=r"do not lead from 0\.1 to 0\.5"):
        msefish.Tuning(vary={"rule.f": (0.1, 0.5, step)})


class Counting(ThreadPoolExecutor):
    def __init__(self, fails_after=None):
        super().__init__(1)
        self.blocks, self.fails_after = 0, fails_after

    def submit(self, *arguments):
        if self.blocks == self.fails_after:
            raise KeyboardInterrupt
        self.blocks += 1
        return super().submit(*arguments)


@pytest.mark.parametrize("command", ["tune", "refpoints"])
def test_interrupted_work_resumes_to_the_same_answer(scenario, tmp_path, command):
    settings = {"tuning": {"vary": VARY}, "reference_points": {"years": 20, "kept_years": 5, "f_cv": 0.2}}

    def work(executor, **options):
        with executor:
            options |= {"executor": executor, "workers": 1}
            if command == "tune":
                return msefish.tune(scenario.changed(settings), **options).grid
            return msefish.reference_points(scenario.changed(settings), **options).table

    whole = work(counted := Counting())
    with pytest.raises(KeyboardInterrupt):
        work(Counting(counted.blocks - 1), checkpoint=tmp_path)
    pd.testing.assert_frame_equal(work(rest := Counting(), checkpoint=tmp_path, resume=True), whole)
    assert rest.blocks < counted.blocks
    with pytest.raises(msefish.InputError, match="another scenario, seed"):
        work(Counting(), checkpoint=tmp_path, resume=True, seed=99)


def test_a_resumed_grid_has_the_same_report(scenario, tmp_path):
    options = {"vary": VARY, "period": "medium", "checkpoint": tmp_path, "workers": 1}
    whole = msefish.workflows.tune(scenario, **options).report().render()
    with Counting() as rest:
        assert (
            msefish.workflows.tune(scenario, **options, resume=True, executor=rest).report().render() == whole
        )
    assert rest.blocks == 0
    assert '"name":"ssb"' in whole


def test_a_statistic_that_is_shown_anyway_may_be_asked_for(scenario):
    result = msefish.workflows.tune(scenario, vary=VARY, period="medium", show=["catch_variation"] * 2)
    assert list(result.tables["confirmation"].statistic) == ["mean_catch", "prob3", "catch_variation"]
    assert "Mean yearly change in catch" in result.report().render()
