"""`msefish calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from msefish.cli import console, options


def calibrate(
    scenario: options.ScenarioName,
    out: options.Out = options.DEFAULT_OUT,
    data: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of observed Z or landings, in place of the scenario's."),
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """Fit an ALADYM stock: its QZ to observed Z, and its recruitment to observed landings."""
    from msefish.workflows.calibrate import FILES, calibrate

    console.check_folder(out, FILES)
    console.finish(calibrate(scenario, data, plugins=plugins), out)
