import inspect
import json
import tomllib
from pathlib import Path

import jsonschema
import pytest

import msefish
from msefish.scenario import reference
from msefish.scenario.bundled import bundled_scenarios

DOCS = Path(__file__).parents[2] / "docs"
CLASSES = list(dict.fromkeys(each for cls, members in reference.tables().items() for each in (cls, *members)))


@pytest.fixture(scope="module")
def schema():
    return json.loads((DOCS / "scenario.schema.json").read_text(encoding="utf-8"))


def test_the_manuals_reference_is_current(schema):
    def fields(schema):
        return {
            name: list(each.get("properties", [])) for name, each in (schema["$defs"] | {"": schema}).items()
        }

    assert (DOCS / "scenario-reference.md").read_text(encoding="utf-8") == reference.reference(), (
        "Run make reference"
    )
    assert fields(schema) == fields(reference.json_schema()), "Run make reference"


def test_every_table_is_a_public_class_whose_fields_are_described():
    homes = [msefish, *filter(inspect.ismodule, (getattr(msefish, name) for name in msefish.__all__))]
    hidden = [cls for cls in CLASSES if not any(getattr(home, cls.__name__, None) is cls for home in homes)]
    assert hidden == []
    assert [cls.__name__ for cls in CLASSES if not cls.__doc__] == []
    assert [
        (cls.__name__, name)
        for cls in CLASSES
        for name, field in cls.model_fields.items()
        if not field.description
    ] == []


def test_the_schema_takes_every_bundled_scenario(schema, fixtures):
    files = [*bundled_scenarios().values(), *fixtures.rglob("*.toml")]
    validator = jsonschema.Draft202012Validator(schema)
    errors = {
        file.name: [
            error.json_path for error in validator.iter_errors(tomllib.loads(file.read_text("utf-8")))
        ]
        for file in files
    }
    assert {name: paths for name, paths in errors.items() if paths} == {}


@pytest.mark.parametrize(
    ("old", "new"), [("maturity", "maturty"), ('"index_ratio"', '"ratio"'), ("blim = 700", "blim = -1")]
)
def test_the_schema_refuses_mistakes(schema, fixtures, old, new):
    text = (fixtures / "seasonal.toml").read_text(encoding="utf-8").replace(old, new)
    assert not jsonschema.Draft202012Validator(schema).is_valid(tomllib.loads(text))


def test_describe_shows_a_rules_equation_and_fields(cli):
    assert "index_ratio" in cli("describe")[1]
    said = cli("describe", "index_ratio")[1]
    assert "I[y]/I[y−1]" in said
    assert "max_change" in said
    assert cli("describe", "indexratios")[0] == 2
