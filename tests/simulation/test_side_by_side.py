"""Procedures that share a block get exactly the results that they have alone."""

import threading
import time

import pytest
import xarray as xr

import msefish
from msefish.scenario.bundled import bundled_scenarios
from msefish.simulation import executors, runner
from msefish.simulation.plan import Plan
from msefish.simulation.side_by_side import Team, in_teams
from tests.control.test_contract import INDEX, RULES, SURVEYS

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")


def teams(scenario, keep=None):
    blocks = in_teams(Plan(scenario, keep).blocks())
    return [[each.procedure for each in block.members] for block in blocks if isinstance(block, Team)]


def assert_same_as_alone(scenario, monkeypatch):
    assert teams(scenario, "all")
    together = msefish.run(scenario, keep="all")
    monkeypatch.setattr(runner, "in_teams", list)
    xr.testing.assert_identical(together, msefish.run(scenario, keep="all"))


@pytest.mark.parametrize("name", [name for name in bundled_scenarios() if msefish.load(name).history is None])
def test_bundled_scenarios(name, monkeypatch):
    scenario = msefish.load(name)
    # Each gets two procedures that ask for no measures, so that its stock always runs side by side.
    added = {f"at {f}": {"rule": {"type": "constant_f", "f": f}} for f in (0.1, 0.6)}
    added |= {f"{tac} t": {"initial_tac": tac, "rule": {"type": "constant_tac"}} for tac in (10, 10_000)}
    changes = {"procedures": scenario.procedures | added, "replicates": 3, "years": min(scenario.years, 12)}
    assert_same_as_alone(scenario.changed(changes), monkeypatch)


@pytest.mark.parametrize("calendar", [{}, {"advice_timing": 0.5, "data_lag": 0}, {"interval": 2}])
def test_every_rule_survey_and_error(noisy, monkeypatch, calendar):
    procedures = {
        name: {"initial_tac": 500, "assessment": INDEX, "rule": {"type": name, **fields}} | more | calendar
        for name, (fields, more) in RULES.items()
        if name not in ("spict", "constant_f", "constant_harvest_rate", "schedule", "technical_measures")
    }
    procedures["banks"] = procedures["pid"] | {"implementation": {"banking": {}, "reporting_cv": 0.1}}
    errors = (
        {"type": "multinomial", "sample_size": 50},
        {"type": "gamma", "cv": 0.3},
        {"type": "normal", "cv": 0.2},
    )
    surveys = SURVEYS | {error["type"]: SURVEYS["ages"] | {"error": error} for error in errors}
    layouts, past = noisy.changed({"surveys": surveys, "procedures": {}}).layouts(), range(2015, 2025)
    for name in ("ssb", "recruits", "ages", "lengths"):
        surveys[name] = surveys[name] | {"past": dict.fromkeys(past, (3000.0,) * layouts[name].classes)}
    drawn = {
        "past_catch": dict.fromkeys(past, 500),
        "stock.natural_mortality": {"type": "uniform", "minimum": 0.15, "maximum": 0.3},
    }
    changes = {
        "surveys": surveys,
        "procedures": procedures,
        "replicates": 5,
        "implementation.misreporting": 0.2,
    }
    assert_same_as_alone(noisy.changed(changes | drawn), monkeypatch)


def test_only_like_procedures_share_a_block_and_only_while_it_is_light(noisy):
    ratio = noisy.procedures["index_ratio"]
    procedures = {
        "a": ratio,
        "by F": {"rule": {"type": "constant_f", "f": 0.2}},
        "b": ratio.changed({"initial_tac": 100}),
        "in year": ratio.changed({"advice_timing": 0.5}),
        "c": ratio.changed({"interval": 3}),
    }
    scenario = noisy.changed({"procedures": procedures})
    assert teams(scenario) == [["a", "b", "c"]]
    assert teams(scenario.changed({"replicates": 20_000})) == []


def test_a_failure_names_the_procedure_at_fault(noisy, monkeypatch):
    advise = msefish.IndexRatio.advise
    monkeypatch.setattr(
        msefish.IndexRatio, "advise", lambda rule, decision: advise(rule, decision) * (1 / rule.max_change)
    )
    ratio = noisy.procedures["index_ratio"]
    procedures = {name: ratio.changed({"rule.max_change": most}) for name, most in (("a", 0.2), ("b", 0))}
    scenario = noisy.changed({"procedures": procedures})
    assert teams(scenario)
    with pytest.raises(msefish.SimulationError, match=r"Procedure 'b', year 2026, replicates 0-299: Zero"):
        msefish.run(scenario)


def test_light_blocks_take_turns_unless_one_overruns(noisy, monkeypatch):
    blocks, simulate, under_way, most = list(Plan(noisy).blocks())[:1] * 4, executors.simulate, [], []

    def counting(block, out):
        under_way.append(block)
        most.append(len(under_way))
        time.sleep(0.01)
        return simulate(under_way.pop(), out)

    monkeypatch.setattr(executors, "simulate", counting)
    monkeypatch.setattr(executors, "_LIGHT_YEAR_SECONDS", 100)
    assert len(list(executors.run_blocks(blocks, workers=2))) == 4
    assert most == [1] * 4
    # Each of these blocks ends only once another is running too.
    meeting = threading.Barrier(2, timeout=60)
    monkeypatch.setattr(executors, "simulate", lambda block, out: {"place": meeting.wait()})
    monkeypatch.setattr(executors, "_LIGHT_YEAR_SECONDS", 1e-4)
    assert sorted(arrays["place"] for _, arrays in executors.run_blocks(blocks, workers=2)) == [0, 0, 1, 1]
