"""From an assessment's files to a scenario."""

from collections.abc import Iterable
from typing import Any

from msefish.io.sources import Source, as_sources
from msefish.report.conditioning import conditioning_report
from msefish.scenario import conditioning
from msefish.workflows.result import Result, output_files, workflow

_TABLES = ("history", "recruitment", "surveys", "projection", "hindcast")
_WITHOUT_A_FIT = ("history", "projection")
FILES = output_files(*_TABLES, scenario=True)


@workflow
def condition(
    source: Source,
    *,
    numbers: Source | None = None,
    fishing_mortality: Source | None = None,
    surveys: Source | Iterable[Source] = (),
    **settings: Any,
) -> Result[conditioning.Conditioned]:
    """Turn an assessment into a scenario that is ready to run and to edit.

    The arguments are those of `msefish.condition`, and any table may be a DataFrame.
    """
    made = conditioning.condition(
        source,
        numbers=numbers,
        fishing_mortality=fishing_mortality,
        surveys=as_sources(surveys),
        **settings,
    )
    return Result(
        details=made,
        tables={name: getattr(made, name) for name in (_TABLES if made.fit else _WITHOUT_A_FIT)},
        summary=made.history.tail(5),
        scenario=made.scenario,
        scenario_text=made.text,
        files=FILES,
        build_report=lambda: conditioning_report(made),
    )
