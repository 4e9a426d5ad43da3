"""A stock known only by its life history, written as a scenario."""

from pathlib import Path

from msefish.scenario.conditioning.options import Options


def recognises(path: Path) -> bool:
    """Whether this is a table of life histories."""
    return False


def scenario_text(path: Path, options: Options) -> str:
    """The scenario, as commented TOML."""
    raise NotImplementedError
