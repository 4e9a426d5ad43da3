"""A BEMTOOL or ALADYM folder, written as a scenario."""

from pathlib import Path

from msefish.scenario.conditioning.options import Options


def recognises(path: Path) -> bool:
    """Whether this is a BEMTOOL or ALADYM folder."""
    return False


def scenario_text(path: Path, options: Options) -> str:
    """The scenario, as commented TOML."""
    raise NotImplementedError
