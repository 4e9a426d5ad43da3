"""The public interface may grow, but nothing in `public_interface.txt` may change or go.

After adding to it on purpose, run `python -m tests.test_public_interface`, which only ever adds lines.
"""

import dataclasses
import enum
import inspect
import json
from pathlib import Path

import pandas as pd
import pytest
import typer.main
import xarray as xr

import msefish
from msefish.cli.app import build_app
from msefish.core.component import Component, is_built_in
from msefish.evaluation.statistics import STATISTICS

PROMISED = Path(__file__).with_name("public_interface.txt")
FORMAT_1 = Path(__file__).parent / "fixtures" / "format_1"


def parameters(name, function):
    yield name
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        default = "" if each.default is each.empty else f" = {each.default!r}"
        place = "keyword" if each.kind is each.KEYWORD_ONLY else position
        yield f"{name}({place}: {each.name}{'' if 'at 0x' in default else default})"


def fields(name, cls):
    if cls.type_name:
        yield f"{name} type = {cls.type_name}"
    for key, field in cls.model_fields.items():
        default = "required" if field.is_required() else field.get_default(call_default_factory=True)
        yield f"{name}.{key} = {default.type_name if isinstance(default, Component) else default!r}"


def of_class(name, cls):
    yield name
    if issubclass(cls, Component):
        yield from fields(name, cls)
    elif issubclass(cls, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value}" for member in cls)
    elif dataclasses.is_dataclass(cls):
        yield from (
            f"{name}.{field.name}" for field in dataclasses.fields(cls) if not field.name.startswith("_")
        )
    # Of a built-in member only the fields are public. Of a base, so is what a subclass may override or call.
    # Ogive is both.
    if not issubclass(cls, Component) or cls.is_family() or inspect.isabstract(cls) or cls is msefish.Ogive:
        own = [base for base in reversed(cls.__mro__) if is_built_in(base) and base is not Component]
        for key, value in {key: value for base in own for key, value in vars(base).items()}.items():
            if not key.startswith("_") and inspect.isfunction(value):
                yield from parameters(f"{name}.{key}", value)
            elif not key.startswith("_") and isinstance(value, property):
                yield f"{name}.{key}"


def of_module(module):
    for key in module.__all__:
        name, value = f"{module.__name__}.{key}", getattr(module, key)
        if inspect.ismodule(value):
            yield from of_module(value)
        elif module is not msefish and key in msefish.__all__ and getattr(msefish, key) is value:
            yield name  # It is described under its top-level name.
        elif inspect.isclass(value):
            yield from of_class(name, value)
        else:
            yield from parameters(name, value) if callable(value) else [name]


def interface():
    lines = [*of_module(msefish), *parameters("msefish.Scenario.changed", msefish.Scenario.changed)]
    lines += [f"statistic {name}" for name in STATISTICS]
    for name, command in typer.main.get_command(build_app()).commands.items():
        lines += [
            f"command {name}",
            *(f"command {name} {flag}" for each in command.params for flag in each.opts),
        ]
    return set(lines)


def promised():
    return set(PROMISED.read_text(encoding="utf-8").splitlines())


def test_nothing_that_was_promised_has_changed():
    now = interface()
    # A field that had to be given may become optional, since every call that worked still does.
    relaxed = {f"{line.partition(' = ')[0]} = 'required'" for line in now}
    assert sorted(promised() - now - relaxed) == []


def test_nothing_is_public_by_accident():
    assert sorted(interface() - promised()) == []


@pytest.mark.parametrize("name", ["seasonal", "aladym"])
def test_format_1_files_open_whole_and_repeat(name):
    scenario = msefish.load(FORMAT_1 / f"{name}.toml")
    with msefish.open_results(FORMAT_1 / f"{name}.nc") as stored:
        xr.testing.assert_allclose(
            msefish.run(scenario, keep=[str(each) for each in stored if "replicate" in stored[each].dims]),
            stored.load(),
            rtol=1e-8,
        )
        # As text, since a missing index is NaN, which equals nothing.
        assert repr(msefish.Scenario(**json.loads(stored.attrs["scenario"]))) == repr(scenario)
        expected = pd.read_csv(FORMAT_1 / f"{name}.csv")
        table = msefish.performance(stored, statistics=expected.statistic.unique())
        pd.testing.assert_frame_equal(table, expected, rtol=1e-6)


def test_results_of_a_later_format_or_another_program_are_refused(tmp_path):
    xr.Dataset(attrs={"format": 2, "msefish_version": "9"}).to_netcdf(
        tmp_path / "later.nc", engine="h5netcdf"
    )
    (tmp_path / "text.nc").write_text("not netCDF", encoding="utf-8")
    for name, message in (
        ("later.nc", "format 2. Upgrade"),
        ("text.nc", "not a netCDF"),
        ("none.nc", "not exist"),
    ):
        with pytest.raises(msefish.InputError, match=message):
            msefish.open_results(tmp_path / name)


if __name__ == "__main__":
    kept = promised() if PROMISED.exists() else set()
    PROMISED.write_text("".join(f"{line}\n" for line in sorted(kept | interface())), encoding="utf-8")
