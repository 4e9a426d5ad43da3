"""The choices behind a set of survey indicators."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from msefish.core.component import Component
from msefish.core.fields import NonNegative, Positive, Span
from msefish.indicators.mortality import ZMethod

Resamples = Annotated[int, Field(ge=0, le=10_000)]
Age = Annotated[int, Field(ge=0, le=300)]
Miles = Annotated[float, Field(ge=0.001, le=10_000)]
Centimetres = Annotated[float, Field(ge=0.01, le=2_000)]


class IndicatorSettings(Component):
    """How `survey_indicators` works. Every default that depends on the data is reported in a warning."""

    minimum_length: NonNegative = 0.0
    """Leave out shorter fish, in cm."""
    stratify: Literal["stratum", "rectangle", "none"] | None = None
    """By default, the survey's strata if their areas are known, and otherwise none."""
    effort: Literal["hour", "km2"] = "hour"
    """Catch per hour towed, or per km² swept by the wings."""
    wing_spread: Positive | None = None
    """In m, for hauls that record none."""
    gear_factors: dict[str, Annotated[float, Field(ge=1e-6, le=1e6)]] = Field(default_factory=dict)
    """Intercalibration factors that multiply catches: those of a gear, by its name, or those from a year
    until the next one named, by the year."""
    class_width: Centimetres | None = None
    """Of numbers at length and of the keys, in cm. By default, that of the data."""
    size_groups: tuple[Centimetres, ...] = ()
    """The lengths at which size groups are split, in cm."""
    length_weight: tuple[Positive, Annotated[float, Field(gt=0, le=5)]] | None = None
    """a and b of W = a·L^b, in g and cm. By default, fitted to the weighed fish."""
    growth: tuple[Centimetres, Annotated[float, Field(ge=0.01, le=20)], float] | None = None
    """L∞ (cm), K and t0, to slice lengths into ages in place of an age-length key."""
    plus_group: Age | None = None
    """The age from which fish are pooled."""
    recruit_age: Age | None = None
    """By default, the youngest age that is caught in every year."""
    z_ages: Span | None = None
    """The ages whose fish Z follows to the next age. By default, from the most numerous up."""
    z_method: ZMethod = "ratio_of_sums"
    """Z over ages: the log of a ratio of sums, or `mean_log_ratio` as in Cotter et al. (2009)."""
    window: Annotated[int, Field(ge=2)] = 5
    """The years, up to each year, over which r is fitted and log abundance is averaged."""
    maturity_factors: tuple[Literal["country", "gear", "quarter", "stratum"], ...] = ()
    """Factors of the maturity ogives, besides year and sex."""
    spatial: bool = True
    """Whether to work out the spatial indicators."""
    polygon: Annotated[tuple[tuple[float, float], ...], Field(min_length=3)] | None = None
    """The longitude and latitude of each corner of the domain."""
    reach: Miles | None = None
    """How far a haul's influence extends, in nautical miles. With no polygon, the spacing of the hauls."""
    patch_distance: Miles | None = None
    """In nautical miles. By default, a quarter of the survey's extent."""
    patch_share: Annotated[float, Field(ge=0, lt=1)] = 0.1
    """A patch counts if it holds more than this share of the abundance."""
    lag: Miles | None = None
    """Of the microstructure index, in nautical miles. By default, the spacing of the hauls."""
    resamples: Resamples = 500
    """Resamples of hauls, for standard errors. 0 gives none."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed of the resampling."""

    @field_validator("size_groups", "maturity_factors")
    @classmethod
    def _in_order_and_once(cls, values: tuple) -> tuple:
        return tuple(sorted(set(values)))
