"""`msefish describe`."""

from pathlib import Path
from typing import Annotated

import typer

from msefish.cli import options


def describe(
    name: Annotated[str | None, typer.Argument(metavar="[TYPE]", help="A type, such as index_ratio.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the whole reference and a JSON Schema here.")
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """List the types that a scenario can use, or show one's equation and fields."""
    from msefish.workflows.describe import describe

    text = describe(name, out, plugins=plugins)
    if name is not None or out is None:
        print(text)
