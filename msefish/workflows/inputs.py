"""How commands take a scenario: by name, by file or as a value."""

import os
from collections.abc import Iterable
from pathlib import Path

from msefish.io.text import PathLike
from msefish.scenario.files import load, locate, to_toml
from msefish.scenario.plugins import load_plugins
from msefish.scenario.rewriting import rewritten
from msefish.simulation.runner import with_size
from msefish.simulation.scenario import Scenario

ScenarioLike = Scenario | PathLike


def open_scenario(
    scenario: ScenarioLike,
    plugins: Iterable[PathLike] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
) -> Scenario:
    """The scenario after its plug-ins are loaded, with the options that replace its fields."""
    load_plugins(plugins)
    return with_size(
        load(scenario) if isinstance(scenario, str | os.PathLike) else scenario, replicates, seed
    )


def file_of(scenario: ScenarioLike) -> Path | None:
    """The file that a scenario was named by, if it was."""
    return None if isinstance(scenario, Scenario) else locate(scenario)


def changed_text(original: ScenarioLike, changed: Scenario) -> str:
    """A changed scenario as TOML, with the comments of the original's file."""
    file = file_of(original)
    return to_toml(changed) if file is None else rewritten(file, changed)
