"""`msefish run`."""

from typing import Annotated

import typer

from msefish.cli import console, options


def run(
    scenario: options.ScenarioName,
    out: options.Out = options.DEFAULT_OUT,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    plugins: options.Plugins = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES", help='Variables to keep, split by commas. Also "default", "all" or "statistics".'
        ),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish the interrupted run in --out.")] = False,
) -> None:
    """Run a scenario's procedures in closed loop, and compare them."""
    from msefish.io.store import unfinished_in
    from msefish.workflows.run import FILES, run

    console.check_folder(out, FILES)
    with unfinished_in(out) as checkpoint:
        result = run(
            scenario,
            replicates=replicates,
            seed=seed,
            workers=workers,
            executor=scheduler,
            plugins=plugins,
            keep=None if keep is None else [name.strip() for item in keep for name in item.split(",")],
            checkpoint=checkpoint,
            resume=resume,
            progress=True,
        )
        console.finish(result, out)
