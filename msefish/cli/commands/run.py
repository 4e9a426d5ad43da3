"""`msefish run`."""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from msefish.cli import console, options
from msefish.core.errors import InputError, SimulationError

# A run that fails sooner than this has nothing worth resuming.
_WORTH_KEEPING_SECONDS = 10
# Smaller results are read once; larger ones a variable at a time.
_MOST_LOADED_BYTES = 200_000_000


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
        typer.Option(metavar="NAMES", help='Variables to keep, split by commas. Also "default" and "all".'),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish the interrupted run in --out.")] = False,
) -> None:
    """Run a scenario's procedures in closed loop, and compare them."""
    from msefish.evaluation.comparison import headline
    from msefish.io.output import OutputFolder
    from msefish.report.run import TABLES, run_outputs
    from msefish.simulation import runner
    from msefish.workflows.inputs import open_scenario

    loaded = open_scenario(scenario, plugins, replicates, seed)
    size = f"{loaded.replicates:,} replicate{'s' * (loaded.replicates > 1)}"
    folder = OutputFolder(out, ["results.nc", "report.html", *TABLES])
    names = None if keep is None else [name.strip() for item in keep for name in item.split(",")]
    print(f"{loaded.name}: {size}, {loaded.first_year}-{loaded.last_year}", flush=True)
    with _checkpoint_in(out) as checkpoint:
        with runner.run(
            loaded,
            workers=workers,
            executor=scheduler,
            keep=names,
            checkpoint=checkpoint,
            resume=resume,
            progress=True,
        ) as results:
            report, tables = run_outputs(
                results.load() if results.nbytes < _MOST_LOADED_BYTES else results, loaded
            )
        if len(tables["performance.csv"]):
            console.print_table(headline(tables["performance.csv"]))
        with console.writing(folder, report):
            (checkpoint / "results.nc").replace(folder.file("results.nc"))
            for name, table in tables.items():
                folder.write_csv(name, table)


@contextmanager
def _checkpoint_in(out: Path) -> Iterator[Path]:
    """The run's checkpoint folder, which is removed on success and kept where it can save work."""
    checkpoint, started = out / "unfinished-run", time.monotonic()
    inherited, out_existed = checkpoint.exists(), out.exists()
    try:
        yield checkpoint
    except BaseException as error:
        refused = isinstance(error, InputError | SimulationError)
        if refused and not inherited and time.monotonic() - started < _WORTH_KEEPING_SECONDS:
            shutil.rmtree(checkpoint, ignore_errors=True)
            if not out_existed:
                with suppress(OSError):
                    out.rmdir()
        elif checkpoint.exists() and not isinstance(error, InputError):
            print(
                f"Finished blocks are in {checkpoint}. Repeat the command with --resume to go on.",
                file=sys.stderr,
            )
        raise
    shutil.rmtree(checkpoint)
