"""`msefish tune`."""

from contextlib import suppress
from typing import Annotated, Any

import typer

from msefish.cli import console, options
from msefish.core.errors import InputError


def _levels(meaning: str) -> Any:
    return typer.Option(metavar="STATISTIC=VALUE", help=f"{meaning} May be repeated.")


def tune(
    scenario: options.ScenarioName,
    out: options.Out = options.DEFAULT_OUT,
    procedure: Annotated[str | None, typer.Option(metavar="NAME", help="The procedure to tune.")] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELD=LOW:HIGH[:STEP]",
            help="A field and its range, rule.kp=0:2, with a step for a grid. May be repeated.",
        ),
    ] = None,
    maximise: Annotated[str | None, typer.Option(metavar="STATISTIC", help="What to make high.")] = None,
    minimise: Annotated[str | None, typer.Option(metavar="STATISTIC", help="What to make low.")] = None,
    target: Annotated[list[str] | None, _levels("A value to hit: prob3=0.05.")] = None,
    at_most: Annotated[list[str] | None, _levels("An upper limit: catch_variation=15%.")] = None,
    at_least: Annotated[list[str] | None, _levels("A lower limit.")] = None,
    margin: Annotated[
        float | None, typer.Option(min=0, metavar="N", help="Standard errors to spare on each limit.")
    ] = None,
    years: Annotated[str | None, typer.Option(metavar="FIRST:LAST", help="The period to judge.")] = None,
    period: Annotated[
        str | None, typer.Option(metavar="NAME", help="Or the period to judge by name, such as long.")
    ] = None,
    worst_case: Annotated[
        bool, typer.Option("--worst-case", help="Hold limits and targets in the worst variant.")
    ] = False,
    grid: Annotated[
        int | None, typer.Option(min=3, metavar="N", help="Try a grid of N values of each field.")
    ] = None,
    max_replicates: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="In a grid, add replicates up to N where a cell is close to a limit."
        ),
    ] = None,
    show: Annotated[
        list[str] | None, typer.Option(metavar="STATISTIC", help="Report this too. May be repeated.")
    ] = None,
    ziegler_nichols: Annotated[
        bool, typer.Option("--ziegler-nichols", help="Set a PID rule's gains by Ziegler and Nichols' method.")
    ] = False,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    plugins: options.Plugins = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish the interrupted work in --out.")] = False,
) -> None:
    """Tune a procedure to a goal, and confirm the answer on fresh random numbers.

    Options replace the same settings in the scenario's [tuning] table. Without a goal, it is the highest mean
    catch with prob3 at most 5%. Where there is no answer, the report says why, and the exit status is 1.
    """
    from msefish.io.store import unfinished_in
    from msefish.workflows.tune import FILES, tune

    if grid and ziegler_nichols:
        raise InputError("Give only one of --grid and --ziegler-nichols.")
    settings = options.given(
        procedure=procedure,
        vary=options.pairs(vary, "--vary", "rule.kp=0:2", _range) or None,
        maximise=maximise,
        minimise=minimise,
        target=options.pairs(target, "--target", "prob3=0.05", options.amount) or None,
        at_most=options.pairs(at_most, "--at-most", "prob3=0.05", options.amount) or None,
        at_least=options.pairs(at_least, "--at-least", "mean_catch=50000", options.amount) or None,
        margin=margin,
        years=None if years is None else options.span(years, "--years"),
        worst_case=worst_case or None,
        method="grid" if grid else "ziegler_nichols" if ziegler_nichols else None,
        grid_points=grid,
        period=period,
        max_replicates=max_replicates,
        show=show or None,
    )
    console.check_folder(out, FILES)
    with unfinished_in(out) as checkpoint:
        result = tune(
            scenario,
            replicates=replicates,
            seed=seed,
            workers=workers,
            executor=scheduler,
            plugins=plugins,
            checkpoint=checkpoint,
            resume=resume,
            **settings,
        )
        # Work that found no answer is finished too, so its checkpoint must go.
        with suppress(typer.Exit):
            console.finish(result, out)
    if not result.succeeded:
        raise typer.Exit(1)


def _range(text: str) -> list[float]:
    values = [options.amount(part) for part in text.split(":")]
    if len(values) not in (2, 3):
        raise ValueError(text)
    return values
