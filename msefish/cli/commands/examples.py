"""`msefish examples`."""

from pathlib import Path
from typing import Annotated

import typer

from msefish.cli import options


def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to copy out.")] = None,
    out: options.Out = Path(),
) -> None:
    """List the bundled scenarios and example tables, or copy one out to edit."""
    from msefish.workflows.examples import examples

    if name is not None:
        print("Wrote", *examples(name, out).values())
        return
    files = examples()
    print("Scenarios, for `msefish run NAME`:")
    for each, file in files.items():
        if file.suffix == ".toml":
            print(f"  {each:<28}{file.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
    print("Example tables:", *(f"\n  {each}" for each, file in files.items() if file.suffix != ".toml"))
    print("Copy one out with `msefish examples NAME`.")
