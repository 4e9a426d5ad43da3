"""The life history, recruits and Z of a BEMTOOL or ALADYM folder, as the tables of a scenario."""

from typing import Any

import numpy as np

from msefish.core.errors import warn
from msefish.fishery.tables import read_mortality
from msefish.io.bemtool import Species
from msefish.io.bemtool_tables import read_by_month
from msefish.scenario.conditioning.bemtool_fleets import by_date, by_sex, changes

# Each quantity's label in ALADYM's file, its cell there, and its cells for females and males in BEMTOOL's.
_LIFE_HISTORY = {
    "lifespan": ("Lifespan", 0, 0, 1),
    "length_weight.a": ("L-W parameters", 3, 3, 5),
    "length_weight.b": ("L-W parameters", 4, 4, 6),
    "growth.linf": ("Growth Linf", None, 9, 12),
    "growth.k": ("Growth K", None, 8, 11),
    "growth.t0": ("Growth T0", None, 7, 10),
    "maturity.l50": ("Maturity Ogive L50", None, 13, 15),
    "maturity.range": ("Maturity Ogive L75L25", None, 14, 16),
}
_NORMAL, _UNIFORM = 3, 4
_FISH_PER_THOUSAND = 1000


class StockReader:
    """Where both files give a value, ALADYM's holds. `disagreements` lists those that differ."""

    def __init__(self, species: Species) -> None:
        self._species, self._settings = species, species.aladym
        self.disagreements: list[str] = []

    def either(
        self, label: str, own: Any, row: str, position: int = 0, name: str = "", default: Any = None
    ) -> Any:
        """ALADYM's value, or else that in a cell of BEMTOOL's, or else any default, with a note."""
        case = self._species.case
        other = None if case is None else case.number(f"casestudy.{row}", position)
        if own is None and other is None:
            if default is None:
                raise self._species.lacks(label)
            warn(f"{self._settings.path.name} does not give the {name}, so {default} is assumed.")
            return default
        low, high = (own["minimum"], own["maximum"]) if isinstance(own, dict) else (own, own)
        if own is not None and other is not None and not low <= other <= high:
            self.disagreements.append(f"{name or label.lower()} {(low + high) / 2:g} and not {other:g}")
        return other if own is None else own

    def _drawn(self, label: str, scale: float = 1.0) -> Any:
        """A row of a distribution's code, its bounds and its two parameters."""
        code, low, high, mean, sd = (self._settings.number(label, position) for position in range(5))
        if low is None or high is None or low == high:
            return next((scale * value for value in (low, high) if value is not None), None)
        bounds = {"minimum": scale * low, "maximum": scale * high}
        if code == _NORMAL and mean is not None and sd:
            return {"type": "normal", "mean": scale * mean, "sd": scale * sd, **bounds}
        if code != _UNIFORM:
            warn(
                f"{self._settings.path.name}: '{label}' is taken to be uniform between its bounds. Check that."
            )
        return {"type": "uniform", **bounds}

    def sex(self, name: str) -> dict[str, Any]:
        """The table of "female" or "male"."""
        table: dict[str, Any] = {}
        for path, (label, cell, *of_case) in _LIFE_HISTORY.items():
            label = f"{label} - {name.title()}"
            own = self._drawn(label) if cell is None else self._settings.number(label, cell)
            row, position = f"{self._species.code}.params", of_case[name == "male"]
            part, _, field = path.partition(".")
            value = self.either(label, own, row, position, f"{name} {path}")
            table[part] = table.get(part, {}) | {field: value} if field else self.whole(label, value, 100)
        label = f"M file - {name.title()}"
        if not self._settings.text(label):
            warn(
                f"{self._settings.path.name} names no M file for {name}s, so Chen and Watanabe's curve is assumed."
            )
            return table | {"natural_mortality": {"type": "chen_watanabe"}}
        return table | {"natural_mortality": read_mortality(self._species.file(label))}

    def whole(self, label: str, value: float, highest: int) -> int:
        """A value that must be a whole number."""
        if value != int(value) or not 0 <= value <= highest:
            raise self._settings.error(
                label, f"{value:g} is not a whole number from 0 to {highest}. Correct it."
            )
        return int(value)

    def settings(self, lifespan: int) -> dict[str, Any]:
        """The stock's own numbers."""
        settings = self._settings
        ages = [
            [self.whole(label, settings.required(label, position), 100) for position in (1, 2)]
            for label in ("Age range of F calculated - Female", "Age range of F calculated - Male")
        ]
        fbar_ages = [ages[0][0], min(ages[0][1], lifespan - 1)]
        if not ages[0] == ages[1] == fbar_ages:
            warn(
                f"Mean F is over ages {fbar_ages[0]}-{fbar_ages[1]} for both sexes: those given for females, "
                "within the lifespan."
            )
        if (spawners := settings.required("Spawners")) not in (1, 2):
            raise settings.error(
                "Spawners", f"{spawners:g} is neither 1, females, nor 2, both sexes. Correct it."
            )
        table = {
            "type": "aladym",
            "version": 12,
            "sex_ratio": self.either(
                "Sex ratio", settings.number("Sex ratio"), f"{self._species.code}.params", 2
            ),
            "offspring_share": [settings.required("Offspring proportion", month) for month in range(12)],
            "recruitment_age": self.whole("Tr", settings.required("Tr"), 1200),
            "delay": self.whole("Spawners", settings.number("Spawners", 1) or 0, 12),
            "ssb_of": "females" if spawners == 1 else "both",
            "fbar_ages": fbar_ages,
            "outputs": "monthly",
        }
        # The offspring that the start loop begins with are forgotten within a lifespan.
        if (years := settings.required("Years to be presimulated")) < lifespan:
            table["start_years"] = self.whole("Years to be presimulated", years, 1000)
            table["initial_recruitment"] = self._drawn("Offspring R", _FISH_PER_THOUSAND)
        return table

    def recruitment(self, years: range, averaged: int, shares: list[float]) -> dict[str, Any]:
        """The series of recruits in fish, then their recent mean, with as much noise as they have had."""
        monthly = _FISH_PER_THOUSAND * read_by_month(self._species.file("Recruitment file"), years)["female"]
        if not (monthly[0] and sum(shares) > 0):
            raise self._settings.error(
                "Recruitment file", "gives no recruits at the start. Check it and the shares."
            )
        yearly = np.average(monthly[1:].reshape(-1, 12), axis=1, weights=shares)
        dated = by_date(monthly.tolist(), years)
        del dated[next(iter(dated))]
        values = changes(dated | {str(years.stop): float(f"{yearly[-averaged:].mean():.10g}")})
        sigma = (
            round(float(np.log(yearly[yearly > 0]).std(ddof=1)), 2) if np.count_nonzero(yearly) > 2 else 0.3
        )
        return {
            "type": "series",
            "mean": monthly[0],
            "sigma": sigma,
            "bias_correction": True,
            "values": values if isinstance(values, dict) else {years[0]: values},
        }

    def total_mortality(self, years: range, averaged: int, last: int) -> dict[str, Any]:
        """Z by date, from the seed row to the end of the forecast, which has each calendar month's recent mean."""
        z = read_by_month(self._species.file("Z file"), years)
        recent = {sex: own[-12 * averaged :].reshape(-1, 12).mean(axis=0) for sex, own in z.items()}
        female, male = (
            z[sex].tolist() + [float(f"{value:.10g}") for value in recent[sex]] * (last - years[-1])
            for sex in ("female", "male")
        )
        return by_date(map(by_sex, female, male), range(years[0], last + 1))
