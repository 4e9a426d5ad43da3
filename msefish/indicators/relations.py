"""What a survey's indicators say about each other, and about the survey's fitness for the stock."""

import numpy as np
import pandas as pd

from msefish.core.errors import warn
from msefish.indicators.lengths import overlap
from msefish.io.hauls.frequencies import LengthFrequencies
from msefish.numerics.line import fit_line

_LAGS = (1, 2, 3)
_FEWEST_YEARS = 4


def recruitment_pairs(log_recruits: pd.Series, weight: pd.Series, recruit_age: int, lag: int) -> pd.DataFrame:
    """By year Y: the log of its weight per unit of effort, and the log index of year class Y + `lag`."""
    later = log_recruits.set_axis(log_recruits.index - recruit_age - lag)
    return pd.DataFrame({"log_weight": np.log(weight[weight > 0]), "log_recruits": later}).dropna()


def recruitment_fits(log_recruits: pd.Series, weight: pd.Series, recruit_age: int) -> pd.DataFrame | None:
    """The regressions of those pairs for lags of 1 to 3 years (Cotter et al. 2009), if there are years enough."""
    rows = []
    for lag in _LAGS:
        pairs = recruitment_pairs(log_recruits, weight, recruit_age, lag)
        if len(pairs) >= _FEWEST_YEARS and (pairs.nunique() > 1).all():
            rows.append((lag, len(pairs), *fit_line(*pairs.to_numpy().T)))
    columns = ["lag", "years", "intercept", "slope", "standard_error", "r_squared", "p_value"]
    return pd.DataFrame(rows, columns=columns) if rows else None


def against_landings(numbers_at_length: pd.DataFrame, landings: LengthFrequencies) -> pd.DataFrame:
    """The share of the survey's fish and of the landed fish in each length class, over all years.

    A survey that catches few fish of the fished sizes says little about the fished stock (Trenkel, in FISBOAT
    2007). The classes are the survey's, continued as far as the landings reach.
    """
    survey = numbers_at_length.groupby("length")["number"].sum()
    width, first = numbers_at_length["class_width"].iloc[0], survey.index[0]
    below = max(np.ceil((first - landings.edges[0]) / width - 1e-6), 0)
    count = max(np.ceil((landings.edges[-1] - first) / width - 1e-6), len(survey))
    edges = (first + width * np.arange(-below, count + 1)).round(6)
    landed = landings.numbers.sum(axis=1) @ overlap(landings.edges[:-1], landings.edges[1:], edges)
    caught = survey.reindex(edges[:-1], fill_value=0).to_numpy()
    with np.errstate(invalid="ignore"):
        return pd.DataFrame(
            {"length": edges[:-1], "survey": caught / caught.sum(), "landings": landed / landed.sum()}
        )


def warn_of_growing_cohorts(z: pd.DataFrame) -> None:
    """Name the ages whose Z, given by year and age group, is below zero in half the years or more."""
    negative = [group for group, own in z.items() if own.count() >= 3 and (own < 0).sum() >= own.count() / 2]
    if negative:
        warn(
            f"Z is negative in at least half the years at {', '.join(map(str, negative))}. The survey misses "
            "part of those fish, through its gear or its area, or catches too few of them."
        )
