"""How a conditioned scenario shows its numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from msefish.scenario import toml_text

# Enough for a run's history to give the assessment's SSB to the digits that it prints.
DIGITS = 7


def setting(name: str, value: Any, remark: str = "") -> str:
    """One line of the scenario."""
    return toml_text.setting(name, value, remark, DIGITS)


def table(heading: str, rows: Mapping[Any, Any], remark: str = "") -> str:
    """One section of the scenario."""
    return toml_text.table(heading, rows, remark, DIGITS)


def rounded(value: Any, digits: int) -> Any:
    """A number or array cut to fewer figures, for a value that is only roughly known."""
    return np.vectorize(lambda number: float(f"{number:.{digits}g}"))(value)[()]


def changes(values: pd.DataFrame) -> dict[int, Any]:
    """The rows that differ from the year before, since each entry of a table by year holds until the next."""
    rows = rounded(values.to_numpy(), DIGITS)
    differs = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
    return dict(zip(values.index[differs].tolist(), rows[differs], strict=True))
