"""The `[calibration]` table of a scenario."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from msefish.core.component import Component

# Survey error can make an observed Z negative. That is a target out of reach, not a faulty input.
ObservedZ = dict[int, Annotated[float, Field(ge=-100, le=100)]]


class Calibration(Component):
    """The observed Z that `msefish calibrate` fits an ALADYM stock to, per year and over `stock.z_ages`.

    A year's Z runs from its January to the next. A Z for the year before the first sets the fishing that the
    stock starts from.
    """

    female: ObservedZ = Field(default_factory=dict)
    """The Z of females, by year."""
    male: ObservedZ = Field(default_factory=dict)
    """The Z of males, by year."""
    z: ObservedZ = Field(default_factory=dict)
    """Or the Z of both sexes together, by year. They then get the same QZ."""
    table: str | None = None
    """Or a CSV or Excel file beside the scenario, with the column `year`, and `female` and `male`, or `z`."""

    @model_validator(mode="before")
    @classmethod
    def _read_table(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or not isinstance(data.get("table"), str):
            return data
        from msefish.fishery.tables import read_named, read_observed_z

        fields = {name: value for name, value in data.items() if name != "table"}
        if any(fields.get(name) for name in ("female", "male", "z")):
            raise ValueError("table: give the observed Z either in a table or here, not in both.")
        return fields | read_named(read_observed_z, data["table"], "table")

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        if not self.years:
            raise ValueError("has no observed Z. Give `female` and `male`, or `z`, or a `table`.")
        if both := set(self.z) & {*self.female, *self.male}:
            raise ValueError(f"z: {min(both)} also has a Z by sex. Give one or the other.")
        return self

    @property
    def years(self) -> list[int]:
        """The years with an observation."""
        return sorted({*self.female, *self.male, *self.z})

    def targets(self, year: int) -> dict[str, float]:
        """A year's observations, of "female", "male" or "both"."""
        series = {"female": self.female, "male": self.male, "both": self.z}
        return {sex: values[year] for sex, values in series.items() if year in values}
