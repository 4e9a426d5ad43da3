import json
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import msefish
from msefish.scenario.bundled import bundled_scenarios
from msefish.scenario.files import from_table, save, to_toml
from msefish.scenario.rewriting import rewritten
from msefish.scenario.toml_text import document


@pytest.fixture
def edited(fixtures, tmp_path):
    def load(old, new):
        text = (fixtures / "seasonal.toml").read_text(encoding="utf-8")
        assert old in text
        (tmp_path / "mine.toml").write_text(text.replace(old, new, 1), encoding="utf-8")
        return msefish.load(tmp_path / "mine.toml")

    return load


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("maturity =", "maturty =", "stock: unknown field 'maturty'. Did you mean 'maturity'"),
        (
            '"beverton_holt"',
            '"beverton-holt"',
            "stock.recruitment: unknown type.*Did you mean 'beverton_holt'",
        ),
        ('harvest = "pulse"', 'harvest = "baranof"', "stock.harvest: unknown value.*Did you mean 'baranov'"),
        (
            'survey = "spawners"',
            'survey = "spawner"',
            "procedures.index_ratio.assessment: there is no survey.*'spawners'",
        ),
        ("0.0, 0.2, 0.6", "0.0, 2, 0.6", r"stock.maturity\[1\]: should be less than or equal to 1"),
        ("0.3, 0.9, ", "0.3, ", "stock.weight: has 5 values, but needs 6"),
        ("0.3, 0.9, ", '0.3, "a", ', r"stock.weight\[1\]: should be a valid number"),
        ("0.3, 0.9, ", "0.3, nan, ", r"stock.weight\[1\]: should be a finite number"),
        ("[0.4, 0.6]", "[0.4, 0.5]", "stock.catch_share: must sum to 1"),
        ("spawning_season = 2", "spawning_season = 3", "stock.spawning_season: is 3"),
        ("first_age = 1", "first_age = 0", "stock.recruitment_season: at first_age = 0"),
        ("years = 12", "", "years: is missing"),
        ("years = 12", "years = true", "years: should be a"),
        ("years = 12", "years = 1.5", "years: should be a valid integer"),
        ("years = 12", "years = = 12", "not valid TOML.*line 7"),
        ("years = 12", "years =\u00a012", "line 7.*no-break space"),
        ("format = 1", "format = 2\nnew_field = 1", "format: is 2"),
        ("initial_tac = 750", "", "procedures.index_ratio.initial_tac: is missing"),
        ('{ type = "constant_tac" }', '"constant_tac"', "procedures.constant.rule: should be a table"),
        ('type = "index_ratio"', 'type = "z_ratio", z_pa = 1', "needs a signal of mortality"),
        ('type = "index", survey', 'type = "cohort_z", survey', "needs a signal of abundance"),
        ("initial_tac = 750", "initial_effort = 1", "status_quo_f"),
        (
            "data_lag = 1",
            "advice_timing = 0.3",
            "advice_timing: must be the start of one of the stock's seasons: 0, 0.5",
        ),
    ],
)
def test_a_bad_scenario_is_refused_with_its_file_and_field(edited, old, new, message):
    with pytest.raises(msefish.InputError, match=f"mine.toml.*{message}"):
        edited(old, new)


def test_a_misspelt_bundled_name_gets_a_suggestion():
    with pytest.raises(msefish.InputError, match="Did you mean 'north_sea_cod'"):
        msefish.load("northsea_cod")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_by_notepad(fixtures, example, tmp_path, encoding):
    text = (fixtures / "seasonal.toml").read_text(encoding="utf-8").replace("Worked", "Wörked")
    (tmp_path / "s.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert msefish.load(tmp_path / "s.toml") == example.changed({"name": "Wörked example: two seasons"})


@pytest.mark.parametrize("name", bundled_scenarios())
def test_every_bundled_scenario_runs_and_survives_being_written(name):
    scenario = msefish.load(name)
    written = json.dumps(scenario.to_table())
    assert json.dumps(from_table(tomllib.loads(to_toml(scenario)), "copy").to_table()) == written
    results = msefish.run(scenario, replicates=2)
    stored = from_table(json.loads(results.attrs["scenario"]), "results").changed(
        {"replicates": scenario.replicates}
    )
    assert json.dumps(stored.to_table()) == written
    assert (results[["ssb", "catch", "recruitment"]].to_array() >= 0).all()


def test_changes_to_a_file_keep_its_comments(fixtures, example):
    changes = {"procedures.index_ratio.rule.max_change": 0.1, "implementation.cv": 0.2, "stock.weight.1": 1.0}
    text = rewritten(fixtures / "seasonal.toml", example.changed(changes))
    assert "# the last age is a plus group" in text
    assert from_table(tomllib.loads(text), "copy") == example.changed(changes)


def _paths(node, prefix=()):
    items = node.items() if isinstance(node, dict) else enumerate(node[:1]) if isinstance(node, list) else ()
    for key, value in items:
        yield (*prefix, key)
        yield from _paths(value, (*prefix, key))


@pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
@pytest.mark.parametrize("name", ["seasonal", "aladym"])
def test_any_value_in_any_field_gives_results_or_a_clear_error(fixtures, name):
    junk = [
        0,
        -1,
        1,
        3,
        0.5,
        1e300,
        1e-300,
        2**62,
        "",
        "x",
        True,
        [],
        [0],
        [2, 1],
        [[1]],
        {},
        {"1": 0},
        {"type": []},
    ]
    whole = json.dumps(msefish.load(fixtures / f"{name}.toml").changed({"years": 4}).to_table())
    paths, rng, ran = list(_paths(json.loads(whole))), np.random.default_rng(1), 0
    for _ in range(500):
        node = table = json.loads(whole)
        *parents, key = paths[rng.integers(len(paths))]
        for parent in parents:
            node = node[parent]
        node[key] = junk[rng.integers(len(junk))]
        try:
            results = msefish.run(from_table(table, "fuzzed"), replicates=1, workers=1)
        except msefish.InputError:
            continue
        ran += 1
        assert (results[["ssb", "catch", "recruitment"]].to_array() >= 0).all(), (parents, key, node[key])
    assert ran > 20


def test_periods_are_cut_to_a_shortened_run_and_the_user_is_told(example):
    scenario = example.changed({"periods": {"early": (2025, 2030), "late": (2031, 2036)}, "years": 4})
    with pytest.warns(msefish.MsefishWarning) as told:
        assert scenario.periods_in_run() == {"early": (2025, 2028)}
    assert [str(warning.message).split("period ")[-1] for warning in told] == [
        "is cut to 2025-2028.",
        "is left out.",
    ]


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_scenario_is_equal_after_saving_and_after_dumping(name, tmp_path):
    scenario = msefish.load(name)
    assert msefish.load(save(scenario, tmp_path / "s.toml")) == scenario
    assert msefish.Scenario(**scenario.model_dump()) == scenario
    assert msefish.Scenario(**scenario.model_dump(exclude_unset=True)) == scenario
    assert scenario.model_dump(include={"stock"})["stock"]["type"] == scenario.stock.type_name
    assert scenario != scenario.changed({"seed": scenario.seed + 1})


def test_saving_tells_of_a_replaced_scenario_and_spares_other_files(example, tmp_path):
    file = save(example, tmp_path / "s.toml")
    with pytest.warns(msefish.MsefishWarning, match="Replaced the earlier scenario"):
        save(example.changed({"seed": 9}), file)
    assert msefish.load(file).seed == 9
    file.write_text("year,catch\n", encoding="utf-8")
    with pytest.raises(msefish.InputError, match="is not a scenario"):
        save(example, file)
    assert file.read_text(encoding="utf-8") == "year,catch\n"


_LEAVES = st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False) | st.text(max_size=60)
_VALUES = st.recursive(
    _LEAVES, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=15
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.dictionaries(st.text(), _VALUES, max_size=3))
def test_the_standard_parser_reads_back_whatever_is_written(table):
    assert tomllib.loads(document(table)) == table


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('{ type = "constant_tac" }', '{ type = "lowest", rules = [' * 40 + "] }" * 40),
        ('{ type = "constant_tac" }', "[" * 5000 + "]" * 5000),
        ("years = 12", "a." * 100_000 + "a = 1"),
        ("years = 12", 'years = 12\nvariants.v.set."stock' + ".a" * 100_000 + '" = 1'),
    ],
    ids=["rules", "brackets", "key", "path"],
)
def test_nesting_past_the_stated_depth_is_refused(edited, old, new):
    with pytest.raises(msefish.InputError, match="The limit is 64 levels"):
        edited(old, new)
