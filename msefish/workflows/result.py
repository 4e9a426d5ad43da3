"""What every command returns."""

import functools
import html
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, ParamSpec, TypeVar

import pandas as pd

from msefish.core.errors import noting
from msefish.core.text import plain_table
from msefish.io.output import OutputFolder
from msefish.io.text import PathLike
from msefish.report.page import Report
from msefish.simulation.scenario import Scenario

Details = TypeVar("Details")
Arguments = ParamSpec("Arguments")
_ROWS_IN_REPR = 12


def output_files(*tables: str, scenario: bool = False) -> tuple[str, ...]:
    """Every file that a command with these tables may write."""
    return (*(f"{name}.csv" for name in tables), *["scenario.toml"] * scenario, "report.html")


@dataclass(eq=False, repr=False, kw_only=True)
class Result(Generic[Details]):
    """A command's tables and report, and a way to save both."""

    details: Details
    """What the calculation returned, which the `plots` functions take."""
    tables: Mapping[str, pd.DataFrame]
    """The tidy tables, each under the name of its CSV file without the ending."""
    summary: pd.DataFrame | None = None
    """The short table that the command line prints."""
    scenario: Scenario | None = None
    """The scenario that the command made, if it makes one."""
    scenario_text: str | None = None
    """The same as TOML, with comments."""
    succeeded: bool = True
    """False where the command line would exit with status 1, as for a fit that did not converge."""
    notes: list[str] = field(default_factory=list)
    """The warnings that arose, which the report repeats."""
    files: Collection[str] = ()
    """All that the command may write. Earlier results under these names are replaced or removed."""
    source: Path | None = None
    """The scenario file that was read, which `save` never removes."""
    writers: Mapping[str, Callable[[Path], None]] = field(default_factory=dict)
    """What writes each file that is not a table, by its name."""
    build_report: Callable[[], Report]
    """Makes the report, when it is first asked for."""

    @functools.cached_property
    def _report(self) -> Report:
        with noting(self.notes):
            report = self.build_report()
        report.notes = self.notes
        return report

    def report(self) -> Report:
        """The report. A notebook shows it, and its `render()` gives the HTML."""
        return self._report

    @property
    def answer(self) -> str:
        """The finding in plain words, as the report begins."""
        return self._report.answer

    def save(self, folder: PathLike, command: str = "") -> list[Path]:
        """Write the tables and the report, whole or not at all, and give their paths.

        A file that msefish did not write is never replaced. `command` is shown as the way to repeat the work.
        """
        source = self.source and self.source.resolve()
        names = [name for name in self.files if (Path(folder) / name).resolve() != source]
        with OutputFolder(folder, names) as out:
            self._write(out)
            out.write_text("report.html", self._report.render(command))
        return [out.path / name for name in out.written]

    def _write(self, out: OutputFolder) -> None:
        for name, write in self.writers.items():
            write(out.file(name))
        for name, table in self.tables.items():
            out.write_csv(f"{name}.csv", table)
        if self.scenario_text is not None:
            out.write_text("scenario.toml", self.scenario_text)

    def _brief(self) -> tuple[str, str]:
        table = "" if self.summary is None else plain_table(self.summary, _ROWS_IN_REPR)
        return table, f"Tables: {', '.join(self.tables) or 'none'}. See also report() and save(folder)."

    def __repr__(self) -> str:
        return "\n".join(filter(None, [self._report.title, self.answer, *self._brief()]))

    def _repr_html_(self) -> str:
        parts = map(html.escape, [self._report.title, self.answer, *self._brief()])
        return "<h4>{}</h4><p>{}</p><pre>{}</pre><p><small>{}</small></p>".format(*parts)


def workflow(function: Callable[Arguments, Result[Details]]) -> Callable[Arguments, Result[Details]]:
    """Make a function a command: its warnings reach its report."""

    @functools.wraps(function)
    def command(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result[Details]:
        notes: list[str] = []
        with noting(notes):
            result = function(*arguments, **options)
        result.notes[:0] = notes
        return result

    return command
