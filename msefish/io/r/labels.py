"""The years and ages that label an array."""

import re

import numpy as np
from numpy.typing import ArrayLike

from msefish.core.errors import InputError
from msefish.io.year_tables import MAX_AGE
from msefish.io.years import MAX_YEAR, MAX_YEARS


def consecutive(labels: ArrayLike, kind: str, source: str) -> np.ndarray:
    """Labels of `years` or `ages` as whole numbers, which must rise in steps of one."""
    texts = [str(label).strip().rstrip("+") for label in np.ravel(labels)]
    numbers = np.array([float(text) if re.fullmatch(r"\d{1,4}(\.0+)?", text) else np.nan for text in texts])
    limit = MAX_AGE if kind == "ages" else MAX_YEAR
    if not (0 < len(numbers) <= MAX_YEARS and (np.diff(numbers) == 1).all() and numbers[-1] <= limit):
        shown = ", ".join(text[:12] for text in texts[:8]) or "not given"
        raise InputError(
            f"{source}: the {kind} are {shown}, but must be whole numbers in order, with no gaps."
        )
    return numbers.astype(int)
