"""Real survey indices, from a Lowestoft tuning file, an R file or a table."""

import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.columns import age_labels, error_columns, numbered_runs, total_columns
from msefish.io.long_tables import is_long, long_indices
from msefish.io.lowestoft import lowestoft_kind, read_lowestoft
from msefish.io.r.surveys import r_indices
from msefish.io.sources import Source, short_name, source_name
from msefish.io.survey_index import SurveyIndex
from msefish.io.tuning_files import read_tuning
from msefish.io.year_tables import by_age, by_year, read_with_years


def read_indices(source: Source) -> list[SurveyIndex]:
    """The surveys of a tuning file, an R file or a table. Without ages, each column of a table is one."""
    if indices := r_indices(source):
        return indices
    kind, name = lowestoft_kind(source), short_name(source)
    if kind == "tuning":
        return read_tuning(str(source))
    if kind == "data":
        return [SurveyIndex.from_table(name, read_lowestoft(str(source)).table)]
    if kind == "index":
        raise InputError(
            f"{source_name(source)} is an index file, a list of other files. Name the tuning file that it lists."
        )
    table = read_with_years(source)
    if is_long(table):
        return long_indices(table, name)
    table = by_year(table)
    return [SurveyIndex.from_table(name, by_age(table))] if age_labels(list(table)) else _totals(table)


def _totals(table: pd.DataFrame) -> list[SurveyIndex]:
    # The biomass indices of the Lowestoft suite have a column of ones headed VPA, which is only a flag.
    columns = [column for column in table if column != "vpa"]
    errors, headers = error_columns(table, columns), table.attrs["headers"]
    columns = [column for column in columns if column not in errors]
    sums = total_columns(table, columns, columns, by_header=False)
    columns = [column for column in columns if column not in sums]
    for run in numbered_runs(columns).values():
        if len(run) > 2:
            first, *_, last = (headers[column] for column in run)
            warn(
                f"{table.attrs['source']}: '{first}' to '{last}' are read as separate indices of biomass. "
                "If they are the ages of one survey, head them 1, 2, 3."
            )
    return [SurveyIndex.from_table(headers[column], table[[column]], by_age=False) for column in columns]
