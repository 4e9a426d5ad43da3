"""Hauls in one form, whatever the format that they came in."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

HAUL_TEXT = ("survey", "country", "gear", "stratum", "rectangle")
HAUL_NUMBERS = (
    "year",
    "quarter",
    "month",
    "duration",
    "longitude",
    "latitude",
    "distance",
    "wing_spread",
    "door_spread",
    "swept_area",
    "area_of_influence",
)
FISH_NUMBERS = ("length", "width", "number", "age", "plus_group", "mature", "weight", "gonad_weight")


@dataclass(frozen=True)
class HaulData:
    """One species in the valid hauls of a survey. Unknown numbers are NaN, and unknown text is empty."""

    species: str
    hauls: pd.DataFrame
    """A row for each haul, empty ones included, numbered from 0: year, quarter, month, survey, country,
    gear, stratum, rectangle, duration (minutes), longitude, latitude, distance, wing_spread and
    door_spread (m), swept_area (km²), area_of_influence (square nautical miles), unmeasured (fish counted
    but given no length) and catch_weight (kg, as weighed)."""
    lengths: pd.DataFrame
    """haul, length (the class's lower bound, cm), width (cm) and number (raised to the whole haul)."""
    fish: pd.DataFrame
    """Fish examined one by one: haul (−1 if none), sample (shared by fish taken together), year, quarter,
    country, gear, stratum, length, width, number, sex, age, plus_group and mature (0 or 1), weight and
    gonad_weight (g)."""
    strata: pd.Series
    """The area of each stratum, in km². Empty if none was given."""
    notes: pd.DataFrame
    """What was left out or assumed: problem, action, count, file, line and example (that row)."""
    sexed_lengths: pd.DataFrame | None = None
    """Those rows of `lengths` whose sex is known, with the column sex as well: "female" or "male"."""


@dataclass(frozen=True)
class Catches:
    """One species' records, not yet tied to hauls. Each frame also has key, table and line."""

    lengths: pd.DataFrame
    """length (NaN if only counted), width, number, sex_code, and detail, which tells like records apart."""
    weights: pd.DataFrame | None = None
    """weight, in kg; the rows of a haul add up."""
    fish: pd.DataFrame | None = None
    unusable: pd.DataFrame | None = None
    """Records which show that their haul's catch of the species is unknown."""
    recorded: Callable[[str], bool | None] = lambda species_list: True
    """Whether hauls with this `species_list` recorded the species. None if only its catches can tell."""
