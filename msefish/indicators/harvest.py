"""Biomass, harvest rates and allowable catches for many species from one survey."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from msefish.core.component import Component
from msefish.core.errors import InputError, warn
from msefish.core.fields import Array, Positive, Share
from msefish.indicators import swept_area as formulas
from msefish.indicators.effort import swept_area
from msefish.indicators.lengths import allometric_weight, ratio
from msefish.indicators.resampling import standard_error, subsample
from msefish.indicators.sample import YearSample, year_samples
from msefish.indicators.strata import stratify, warn_of_unsampled
from msefish.indicators.weights import credible_weights, fit_length_weight
from msefish.io.hauls.data import HaulData
from msefish.io.hauls.files import HaulFiles
from msefish.io.hauls.selection import Selection
from msefish.io.hauls.species import AbsentSpeciesError, species_key
from msefish.io.hauls.species_tables import (
    read_catchability,
    read_catches,
    read_species,
    species_rows,
)
from msefish.io.sources import Source

# Below either, a survey cannot be said to detect a species (Trenkel and Cotter 2009).
LEAST_OCCURRENCE = 0.05
LEAST_DENSITY = 5.0


class HarvestSettings(Component):
    """How `harvest_rates` works."""

    stratify: Literal["stratum", "rectangle"] | None = None
    """By default, the survey's strata if their areas are known, and otherwise rectangles."""
    wing_spread: Positive | None = None
    """In m, for hauls that record none."""
    door_spread: Positive | None = None
    """In m, for hauls that record none."""
    uncertainty: Literal["subsample", "bootstrap"] = "subsample"
    """The spread of biomass behind the ranges and the TAC: from deleting hauls, or its standard error."""
    deleted_share: Annotated[float, Field(gt=0, le=0.9)] = 0.1
    """The share of a year's hauls that each subsample lacks."""
    discard_error: Share = 0.2
    """The relative error of the discards."""
    resamples: Annotated[int, Field(ge=2, le=10_000)] = 1000
    """Subsamples, and bootstrap resamples."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed of both."""


@dataclass(frozen=True)
class HarvestRates:
    """Weights are in tonnes."""

    settings: HarvestSettings
    years: pd.DataFrame
    """species, year, hauls, area (km²), biomass, subsample_sd, standard_error, landings, discards,
    harvest_rate, its lower and upper ends, and those with the error of discards too."""
    species: pd.DataFrame
    """species, name, occurrence, numbers_per_km2, natural_mortality, hr_msy, hr_lim, hr_40, tac,
    allowable_discards, years_above (those whose range reaches the lowest reference level)."""
    notes: pd.DataFrame
    """The `HaulData.notes` of all species."""
    validation: pd.DataFrame | None = None
    """For assessed species: species, year, biomass, assessed_biomass, harvest_rate, assessed_harvest_rate
    and their difference."""
    postulate: pd.DataFrame | None = None
    """Pope's postulate for each other species: years, its mean harvest_rate, the target_harvest_rate,
    years_above, years_range_above, p_value and holds."""


def harvest_rates(
    files: Source | Sequence[Source],
    species: Sequence[str] = (),
    *,
    species_table: Source | None = None,
    catchability: Source | None = None,
    catches: Source | None = None,
    surveys: Sequence[str] = (),
    quarters: Sequence[int] = (),
    gears: Sequence[str] = (),
    years: tuple[int, int] | None = None,
    strata: Source | None = None,
    **settings: Any,
) -> HarvestRates:
    """Swept-area biomass, and with `catches` harvest rates, for `species` or all in the `species_table`.

    The hauls are read as by `read_hauls`. `settings` are the fields of `HarvestSettings`.
    """
    chosen = HarvestSettings().changed(settings)
    traits = _traits([species] if isinstance(species, str) else species, species_table)
    curves = None if catchability is None else read_catchability(catchability)
    landed = None if catches is None else read_catches(catches)
    haul_files = HaulFiles(files, Selection(surveys, quarters, gears, years), strata)
    by_year, by_species, notes, absent = [], [], [], []
    for _, trait in traits.iterrows():
        try:
            data = haul_files.species(trait["species"])
        except AbsentSpeciesError as error:
            absent.append(str(error))
            continue
        biomass = _biomass(
            data, trait, None if curves is None else curves[curves["key"] == trait["key"]], chosen
        )
        _warn_of_narrow_subsamples(biomass, data.species, chosen)
        by_year.append(_with_catches(biomass, trait, landed, chosen))
        by_species.append(_reference_levels(by_year[-1], trait, chosen))
        notes.append(data.notes)
    if not by_year:
        raise InputError(absent[0])
    for message in absent:
        warn(message)
    table = pd.concat(by_year, ignore_index=True).drop(columns=["present", "density"])
    return HarvestRates(chosen, table, pd.DataFrame(by_species), pd.concat(notes).drop_duplicates())


def _traits(species: Sequence[str], source: Source | None) -> pd.DataFrame:
    asked = species_rows([str(code) for code in species]).drop_duplicates("key")
    if source is None:
        if asked.empty:
            raise InputError("Name the species with --species, or list them in a --species-table.")
        return asked
    table = read_species(source)
    if unknown := [code for code in species if species_key(str(code)) not in set(table["key"])]:
        raise InputError(f"The species table has no row for {', '.join(map(str, unknown))}.")
    return table[table["key"].isin(asked["key"])] if len(asked) else table


def _biomass(
    data: HaulData, trait: pd.Series, curve: pd.DataFrame | None, settings: HarvestSettings
) -> pd.DataFrame:
    spread = trait["spread"] or "wing"
    effort = swept_area(data.hauls, spread, getattr(settings, f"{spread}_spread"))
    names, areas = stratify(data, settings.stratify or ("rectangle" if data.strata.empty else "stratum"))
    if areas.empty:
        raise InputError("Biomass needs the area of each stratum. Give --strata, or --stratify rectangle.")
    if areas is not data.strata:
        warn("Rectangles count with their whole area, land included. Give their sea areas with --strata.")
    warn_of_unsampled(data.hauls["year"].to_numpy(), names, areas)
    length_weight = _length_weight(data, trait)
    if np.isnan(_at_length(np.ones(1), "catchability", trait, curve)).any():
        warn(
            f"{data.species} has no catchability, so it is taken as 1. "
            "Its biomass is then likely to be too low, and its harvest rate too high."
        )
    rows = []
    for sample in year_samples(data, effort, (names, areas), 0, settings.resamples, settings.seed):
        middles = (sample.lower + sample.upper) / 2
        catchability, herding = (
            np.nan_to_num(_at_length(middles, name, trait, curve), nan=1)
            for name in ("catchability", "herding")
        )
        density = np.full(len(sample.hauls), 0.0 if sample.sized else np.nan)
        if len(middles):
            tonnes = allometric_weight(middles, *length_weight) / 1e6
            density = formulas.expanded_biomass(
                sample.catch.T, tonnes, formulas.efficiency(catchability, herding, spread)
            )
        rows.append(_raised(sample, density, names[sample.hauls.index], areas, settings))
    table = pd.DataFrame(rows)
    if len(gaps := table["year"][table["biomass"].isna()]):
        warn(
            f"{data.species} has no biomass in {', '.join(map(str, gaps))}: it was counted but not measured."
        )
    return table


def _raised(
    sample: YearSample, density: Array, strata: Array, areas: pd.Series, settings: HarvestSettings
) -> dict[str, Any]:
    """B = Σ area × mean density over the strata."""
    biomass = areas.sum() * density @ sample.weights
    rng = np.random.default_rng([settings.seed, sample.year, 1])
    kept = subsample(strata, settings.deleted_share, settings.resamples, rng)
    kept_in_stratum = pd.DataFrame(kept).groupby(strata).transform("mean").to_numpy()
    subsamples = areas.sum() * (density * sample.weights[:, 0]) @ ratio(kept, kept_in_stratum)
    return {
        "year": sample.year,
        "hauls": len(density),
        "area": areas.sum(),
        "biomass": biomass[0],
        "subsample_sd": np.nan if kept.all() else subsamples.std(ddof=1),
        "standard_error": float(standard_error(biomass)),
        "present": int((sample.total > 0).sum()),
        "density": sample.total @ sample.weights[:, 0],
    }


def _length_weight(data: HaulData, trait: pd.Series) -> tuple[float, float]:
    if np.isfinite(trait["a"]):
        return trait["a"], trait["b"]
    if (fitted := fit_length_weight(credible_weights(data.fish))) is None:
        raise InputError(f"Too few {data.species} were weighed. Give a and b (g, cm) in the --species-table.")
    warn(f"{data.species}: W = {fitted[0]:.3g}·L^{fitted[1]:.3f}, fitted to the survey's weighed fish.")
    return fitted


def _at_length(middles: Array, name: str, trait: pd.Series, curve: pd.DataFrame | None) -> Array:
    """A factor at each length: the curve's last step at or below it, or else the species' one value."""
    if curve is None or (steps := curve.dropna(subset=name)).empty:
        return np.full(len(middles), trait[name])
    return steps[name].to_numpy()[np.maximum(np.searchsorted(steps["length"], middles, side="right") - 1, 0)]


def _spread(table: pd.DataFrame, settings: HarvestSettings) -> Array:
    """With one haul to a stratum none can be deleted, and only the standard error is left."""
    if settings.uncertainty == "bootstrap":
        return table["standard_error"].to_numpy()
    if (table["subsample_sd"].isna() & table["standard_error"].notna()).any():
        warn(
            "In some years no stratum has a haul to spare, so their ranges use the bootstrap standard error."
        )
    return table["subsample_sd"].fillna(table["standard_error"]).to_numpy()


def _warn_of_narrow_subsamples(table: pd.DataFrame, species: str, settings: HarvestSettings) -> None:
    """Deleting a share d of the hauls should give √(d/(1 − d)) times the standard error."""
    expected = np.sqrt(settings.deleted_share / (1 - settings.deleted_share)) * table["standard_error"]
    narrow = table["year"][table["subsample_sd"] < expected / 2]
    if settings.uncertainty == "subsample" and len(narrow):
        warn(
            f"{species}: in {', '.join(map(str, narrow))}, much of the variation lies in strata of one haul, "
            "which is never deleted. The ranges are then too narrow and the TAC too high: use "
            "--uncertainty bootstrap, or larger strata."
        )


def _with_catches(
    table: pd.DataFrame, trait: pd.Series, catches: pd.DataFrame | None, settings: HarvestSettings
) -> pd.DataFrame:
    table.insert(0, "species", trait["species"])
    landings = discards = np.full(len(table), np.nan)
    if catches is not None:
        own = catches[catches["key"] == trait["key"]].set_index("year").reindex(table["year"])
        landings = (own["landings"] / own["fleet_share"]).to_numpy(dtype=float)
        discards = (own["discards"] / own["observed_share"] / own["fleet_share"]).to_numpy(dtype=float)
        if len(gaps := table["year"][np.isnan(landings + discards)]):
            warn(
                f"{trait['species']} has no harvest rate in {', '.join(map(str, gaps))}: "
                "landings or discards are unknown."
            )
    biomass, sd = table["biomass"].to_numpy(), _spread(table, settings)
    lower, upper = formulas.harvest_range(landings, discards, biomass, sd)
    lowest, highest = formulas.harvest_range(landings, discards, biomass, sd, settings.discard_error)
    return table.assign(
        landings=landings,
        discards=discards,
        harvest_rate=formulas.harvest_rate(landings + discards, biomass),
        lower=lower,
        upper=upper,
        lower_with_discard_error=lowest,
        upper_with_discard_error=highest,
    )


def _reference_levels(table: pd.DataFrame, trait: pd.Series, settings: HarvestSettings) -> dict[str, Any]:
    occurrence, density = table["present"].sum() / table["hauls"].sum(), table["density"].mean()
    if occurrence <= LEAST_OCCURRENCE or density <= LEAST_DENSITY:
        warn(
            f"{trait['species']} is in {occurrence:.1%} of hauls, at {density:.3g} per km². The method "
            f"needs over {LEAST_OCCURRENCE:.0%} and {LEAST_DENSITY:g} per km², so its results are doubtful."
        )
    mortality = trait["natural_mortality"]
    if np.isnan(mortality):
        mortality = formulas.natural_mortality_from_max_age(trait["max_age"])
    if np.isfinite(mortality) and not trait["group"]:
        raise InputError(f"The species table needs the group of {trait['species']}: teleost or elasmobranch.")
    msy, limit = formulas.reference_rates(mortality, trait["group"] or "teleost")
    if np.isfinite(trait["fmsy"]):
        msy = formulas.rate_from_f(trait["fmsy"])
    rates = np.array([msy, limit, formulas.rate_from_f(trait["f40"])])
    tac = formulas.allowable_catch(table["biomass"].to_numpy(), _spread(table, settings), rates)
    highest = table["upper_with_discard_error"].fillna(table["harvest_rate"])
    comparable = np.isfinite(rates).any() and highest.notna().any()
    return {
        "species": trait["species"],
        "name": trait["name"] or trait["species"],
        "occurrence": occurrence,
        "numbers_per_km2": density,
        "natural_mortality": mortality,
        **dict(zip(("hr_msy", "hr_lim", "hr_40"), rates, strict=True)),
        "tac": tac,
        "allowable_discards": np.maximum(tac - table["landings"].mean(), 0),
        "years_above": (highest >= np.nanmin(rates)).sum() if comparable else np.nan,
    }
