"""`msefish refpoints`."""

from typing import Annotated

import typer

from msefish.cli import console, options


def refpoints(
    scenario: options.ScenarioName,
    out: options.Out = options.DEFAULT_OUT,
    variant: Annotated[
        str | None, typer.Option(metavar="NAME", help="The variant to describe, in place of the base.")
    ] = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    plugins: options.Plugins = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish the interrupted work in --out.")] = False,
) -> None:
    """Find reference points, at equilibrium and by simulation, and the survey values that go with them.

    Settings, such as advice error, go in the scenario's [reference_points] table. None is needed.
    """
    from msefish.io.store import unfinished_in
    from msefish.workflows.refpoints import FILES, refpoints

    console.check_folder(out, FILES)
    with unfinished_in(out) as checkpoint:
        result = refpoints(
            scenario,
            variant=variant,
            replicates=replicates,
            seed=seed,
            workers=workers,
            executor=scheduler,
            plugins=plugins,
            checkpoint=checkpoint,
            resume=resume,
        )
        console.finish(result, out)
