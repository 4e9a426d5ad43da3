"""A folder of SAM's input files."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from msefish.assessment.models.data import BY_AGE, AtAge, SurveySet
from msefish.assessment.models.sam.configuration import Configuration
from msefish.assessment.models.sam.model import Sam
from msefish.core.errors import InputError, warn
from msefish.core.messages import describe_errors
from msefish.core.observations import Layout, SurveyData

CATCH = "catch"
_NEEDED = ("cn", "survey", "sw", "mo", "nm")
_BIOLOGY = {
    "sw": "weight",
    "mo": "maturity",
    "nm": "natural_mortality",
    "cw": "catch_weight",
    "pf": "f_before_spawning",
    "pm": "m_before_spawning",
}
_SHARES = ("mo", "pf", "pm")


def input_files(folder: Path) -> dict[str, Path]:
    """The `.dat` files that go with the catch numbers, by their names less any prefix. Empty if there are none."""
    for place in (folder, folder / "input", folder / "data"):
        files = {file.name.lower(): file for file in place.iterdir()} if place.is_dir() else {}
        prefixes = [name.removesuffix("cn.dat") for name in files if re.fullmatch(r"(.*[_.-])?cn\.dat", name)]
        if len(prefixes) > 1 and "" not in prefixes:
            raise InputError(
                f"{place} has several files of catch numbers. Keep each stock in its own folder."
            )
        if prefixes:
            prefix = min(prefixes)
            found = {
                name: file
                for name, file in files.items()
                if name.startswith(prefix) and name.endswith(".dat")
            }
            return {name[len(prefix) : -4]: file for name, file in found.items()}
    return {}


def read_sam(folder: str | Path, configuration: str | Path | None = None) -> tuple[Sam, SurveySet]:
    """Read SAM's input files and settings, so that `model.fit(data)` repeats the assessment.

    Args:
        folder: Holds `cn.dat`, `survey.dat`, `sw.dat`, `mo.dat` and `nm.dat`, and may hold `cw.dat`, `pf.dat` and
            `pm.dat`. They may also be in its `input` or `data` folder.
        configuration: A file that SAM's `saveConf` wrote. By default `model.cfg`, beside the files, in the folder
            above them or in `conf` there. Without one, the settings are the defaults of `Sam`.
    """
    if not Path(folder).is_dir():
        raise InputError(
            f"{folder} is not a folder. Name the folder that holds cn.dat and SAM's other input files."
        )
    files = input_files(Path(folder))
    if absent := [f"{name}.dat" for name in _NEEDED if name not in files]:
        raise InputError(f"{folder} lacks {', '.join(absent)}, which SAM needs.")
    if unused := [file.name for name, file in files.items() if re.match("cn.|tag", name)]:
        warn(f"Left out {', '.join(sorted(unused))}: msefish's SAM fits one catch at age, and no tags.")
    if absent := [f"{name}.dat" for name in ("pf", "pm") if name not in files]:
        warn(
            f"{folder} lacks {' and '.join(absent)}, so none of that mortality is taken to come before spawning."
        )
    sources, fields = _sources(files), {}
    path = Path(configuration) if configuration else _configuration_file(files["cn"].parent)
    if path is not None:
        settings = Configuration(path, sources)
        sources, fields = settings.sources(), settings.fields()
    tables = {field: _table(files[name], name) for name, field in _BIOLOGY.items() if name in files}
    try:
        return Sam.model_validate(fields), replace(SurveySet(sources), **tables)  # type: ignore[arg-type]
    except ValidationError as error:
        raise InputError(f"{path}: {describe_errors(error, fields)}") from None


def _configuration_file(place: Path) -> Path | None:
    above = place.resolve().parent
    for path in (place / "model.cfg", above / "model.cfg", above / "conf" / "model.cfg"):
        if path.is_file():
            if path.parent != place:
                warn(f"Took the settings from {path.relative_to(above)} in the folder above the input files.")
            return path
    others = "".join(
        f" To use {file.name}, name it with --configuration." for file in sorted(place.glob("*.cfg"))[:1]
    )
    warn(f"{place} has no model.cfg, so SAM's default settings are used.{others}")
    return None


def _table(file: Path, name: str) -> AtAge:
    from msefish.io.lowestoft import read_lowestoft

    table = read_lowestoft(file).table
    values = table.to_numpy(float)
    if name in _SHARES and (values > 1).any():
        raise InputError(f"{file}: should hold shares, from 0 to 1, but reaches {np.nanmax(values):g}.")
    return AtAge(
        str(file), table.columns.to_numpy(), np.where(values >= 0, values, np.nan), table.index.to_numpy()
    )


def _sources(files: dict[str, Path]) -> dict[str, SurveyData]:
    from msefish.io.tuning_files import read_tuning

    catch = _table(files["cn"], "cn")
    assert catch.years is not None
    layout = Layout(BY_AGE, 1.0, catch.ages, plus_group=True, of_catch=True)
    sources = {CATCH: SurveyData(int(catch.years[0]), catch.values[..., None], layout)}
    for index in read_tuning(files["survey"]):
        if index.timing is None and index.ages is not None:
            raise InputError(
                f"{files['survey']}: '{index.name}' has no time of year. Add a line such as 1 1 0.5 0.75."
            )
        layout = Layout(
            "ssb" if index.ages is None else BY_AGE, float(np.mean(index.timing or 0.0)), index.ages
        )
        name = f"{index.name} (survey)" if index.name == CATCH else index.name
        sources[name] = SurveyData(int(index.years[0]), index.values[..., None], layout)
    return sources
