"""Survey-based harvest rates beside those of assessed and target stocks (Shephard et al. 2015)."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, suggest, warn
from msefish.indicators.swept_area import rate_from_f
from msefish.io.hauls.species import species_key


def against_assessments(years: pd.DataFrame, assessed: pd.DataFrame) -> pd.DataFrame | None:
    """Each assessed species and year, with the assessment's harvest rate, 1 − exp(−F), and total biomass."""
    table = _keyed(years).merge(assessed.drop(columns="species"), on=["key", "year"])
    if table.empty:
        warn("The assessments share no species and year with the survey, so they cannot check it.")
        return None
    table = table.assign(assessed_harvest_rate=rate_from_f(table["f"]), assessed_biomass=table["tsb"])
    table["difference"] = table["harvest_rate"] - table["assessed_harvest_rate"]
    columns = ["biomass", "assessed_biomass", "harvest_rate", "assessed_harvest_rate", "difference"]
    return table[["species", "year", *columns]]


def popes_postulate(
    years: pd.DataFrame, assessed: pd.DataFrame | None, targets: Collection[str]
) -> pd.DataFrame | None:
    """Whether each other species is fished no harder than the hardest-fished target (Pope et al. 2000).

    The `targets` are by default the assessed species. A target's rate is its assessment's where there is one, and
    otherwise the survey's. The postulate fails where the mean excess over the years is above zero at 5% by a
    one-sided paired t test, or in a single year if the whole range lies above.
    """
    from scipy.special import stdtr

    surveyed = _keyed(years)
    rates = surveyed.set_index(["key", "year"])["harvest_rate"]
    if assessed is not None:
        rates = rate_from_f(assessed.set_index(["key", "year"])["f"]).combine_first(rates)
    keys = rates.index.get_level_values("key")
    for name in targets:
        if species_key(name) not in keys:
            raise InputError(
                f"--target: '{name}' is neither surveyed nor assessed. {suggest(name, set(keys))}"
            )
    chosen = {species_key(name) for name in targets} or set(() if assessed is None else assessed["key"])
    surveyed["target"] = surveyed["year"].map(rates[keys.isin(chosen)].groupby("year").max())
    others = surveyed[~surveyed["key"].isin(chosen)].dropna(subset=["harvest_rate", "target"])
    rows = []
    for species, own in others.groupby("species", sort=False):
        excess = own["harvest_rate"] - own["target"]
        with np.errstate(divide="ignore", invalid="ignore"):
            p_value = stdtr(len(own) - 1, -np.float64(excess.mean()) / excess.sem())
        clearly = int((own["lower_with_discard_error"] > own["target"]).sum())
        fails = p_value < 0.05 if len(own) > 1 else clearly == 1
        means = own["harvest_rate"].mean(), own["target"].mean()
        rows.append((species, len(own), *means, int((excess > 0).sum()), clearly, p_value, not fails))
    if not rows and targets:
        warn("Pope's postulate was not tested: no other species has a harvest rate in the targets' years.")
    columns = ["species", "years", "harvest_rate", "target_harvest_rate", "years_above", "years_range_above"]
    return pd.DataFrame(rows, columns=[*columns, "p_value", "holds"]) if rows else None


def _keyed(years: pd.DataFrame) -> pd.DataFrame:
    return years.assign(key=years["species"].map(species_key))
