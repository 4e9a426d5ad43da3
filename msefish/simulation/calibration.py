"""The `[calibration]` table of a scenario."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from msefish.core.component import Component
from msefish.core.fields import NonNegative

# Survey error can make an observed Z negative. That is a target out of reach, not a faulty input.
ObservedZ = dict[int, Annotated[float, Field(ge=-100, le=100)]]


class Calibration(Component):
    """What `msefish calibrate` fits an ALADYM stock to: Z sets its fishing, and landings scale its recruitment.

    Z is per year and over `stock.z_ages`. A Z for the year before the first sets the fishing that the stock starts
    from.
    """

    female: ObservedZ = Field(default_factory=dict)
    """The Z of females, by year."""
    male: ObservedZ = Field(default_factory=dict)
    """The Z of males, by year."""
    z: ObservedZ = Field(default_factory=dict)
    """Or the Z of both sexes together, by year. They then get the same QZ."""
    landings: dict[int, NonNegative] = Field(default_factory=dict)
    """The landings of all fleets in tonnes, by year."""
    fleet_landings: dict[str, dict[int, NonNegative]] = Field(default_factory=dict)
    """Or the landings by fleet and year."""
    table: str | None = None
    """Or a CSV or Excel file beside the scenario, with the column `year` and any of `female`, `male`, `z` and
    `landings`. Landings by fleet also need the column `fleet`."""

    @model_validator(mode="before")
    @classmethod
    def _read_table(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or not isinstance(data.get("table"), str):
            return data
        # Only a scenario that names a table should wait for pandas.
        from msefish.fishery.tables import read_named, read_observed

        fields = {name: value for name, value in data.items() if name != "table"}
        observed = read_named(read_observed, data["table"], "table")
        for kind, names in (("Z", ("female", "male", "z")), ("landings", ("landings", "fleet_landings"))):
            if any(map(fields.get, names)) and any(map(observed.get, names)):
                raise ValueError(f"table: give the observed {kind} either in a table or here, not in both.")
        return fields | observed

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        if not self.years and not self.landings_years:
            raise ValueError(
                "has no observed Z or landings. Give `female` and `male`, `z`, `landings`, or a `table`."
            )
        if self.landings and self.fleet_landings:
            raise ValueError("landings: stands beside fleet_landings. Give one or the other.")
        if both := set(self.z) & {*self.female, *self.male}:
            raise ValueError(f"z: {min(both)} also has a Z by sex. Give one or the other.")
        return self

    @property
    def years(self) -> list[int]:
        """The years with an observed Z."""
        return sorted({*self.female, *self.male, *self.z})

    @property
    def landings_years(self) -> list[int]:
        """The years with observed landings."""
        return sorted({*self.landings, *(year for series in self.fleet_landings.values() for year in series)})

    def targets(self, year: int) -> dict[str, float]:
        """A year's observations, of "female", "male" or "both"."""
        series = {"female": self.female, "male": self.male, "both": self.z}
        return {sex: values[year] for sex, values in series.items() if year in values}
