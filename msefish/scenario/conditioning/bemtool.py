"""A BEMTOOL or ALADYM folder, written as a scenario: its hindcast, then a forecast with the usual measures."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msefish.biology.ogives import Selectivity
from msefish.core.errors import InputError, warn
from msefish.evaluation.reference_points.equilibrium import SteadyStates, equilibrium_points
from msefish.fishery.selectivity import entry_at
from msefish.io.bemtool import Species, find_species, is_bemtool
from msefish.operating.aladym.checks import FishingChecks
from msefish.operating.aladym.model import AladymStock
from msefish.scenario.conditioning.bemtool_fleets import FleetReader, changes
from msefish.scenario.conditioning.bemtool_notes import warn_of_what_is_left_out
from msefish.scenario.conditioning.bemtool_stock import StockReader
from msefish.scenario.conditioning.options import RECENT_YEARS, Options
from msefish.scenario.files import from_table
from msefish.scenario.toml_text import WIDTH, comment, key, literal, setting, table

_YEARS = "start - end simulation - end forecast"
_AVERAGED = "Number of years for average"
_DIGITS, _REPLICATES, _FORECAST_YEARS, _PATH_YEARS = 10, 100, 12, 5
_TRAWLS = re.compile(r"DTS|OTB|TBB|OTM|PTM|trawl|strascico", re.IGNORECASE)
_REMARKS = {
    "stock.recruitment": "In fish, where ALADYM has thousands. ASSUMED: the forecast has the recent mean, with "
    "noise of the SD that the logarithm of the series has had. The hindcast has none.",
    "stock.schedule": "ALADYM's input Z, and then its recent mean. A new value acts a month after its date.",
    "stock.fleets": "A fleet's catchability is its share of the landings, and its season is vessels × days × GT. "
    "The entries of the year before the first set the start. The last entries hold through the forecast.",
    "calibration": "Observed landings in tonnes. `msefish calibrate` scales recruitment to them.",
}


def recognises(path: Path) -> bool:
    """Whether this is a BEMTOOL or ALADYM folder, or the configuration file in one."""
    return is_bemtool(path)


def scenario_text(path: Path, options: Options) -> str:
    """The scenario, as commented TOML."""
    species = find_species(path, options.species)
    reader = StockReader(species)
    years, last, averaged = _years(species, reader, options)
    stock, landings = _stock(species, reader, years, averaged, last)
    stock |= {"fbar_ages": list(options.fbar_ages)} if options.fbar_ages else {}
    warn_of_what_is_left_out(species, reader.disagreements)
    scenario: dict[str, Any] = {
        "format": 1,
        "name": options.name or species.names[0],
        "description": f"The ALADYM hindcast of {years[0]}-{years[-1]} from {species.aladym.path.name}, and a "
        "forecast under measures that are examples.",
        "replicates": _REPLICATES,
        "first_year": years[0],
        "years": last - years[0] + 1,
    }
    rest = {"history": {"until": years[-1]}, "stock": stock}
    built = from_table(scenario | rest, f"The scenario made from {species.aladym.path}").stock
    assert isinstance(built, AladymStock)
    if limits := {name: value for name in ("blim", "bpa") if (value := getattr(options, name)) is not None}:
        rest["limits"] = limits
    rest |= {"calibration": {"fleet_landings": landings}} if landings else {}
    parts = ["\n".join(setting(name, value) for name, value in scenario.items())]
    parts += [text for name, rows in rest.items() for text in _sections(name, rows)]
    parts.append(comment("ASSUMED: the size and timing of each measure."))
    for name, (rule, remark) in _procedures(built, years.stop, last).items():
        parts.append(
            table(
                f"procedures.{name}", {"description": remark, "rule": {"type": "schedule", **rule}}, digits=4
            )
        )
    return "\n\n".join(parts) + "\n"


def _years(species: Species, reader: StockReader, options: Options) -> tuple[range, int, int]:
    """The years of the hindcast, the last of the forecast, and how many recent ones the forecast averages."""
    settings = species.aladym
    first, until = (
        reader.whole(_YEARS, reader.either(_YEARS, settings.number(_YEARS, position), row, name=row), 9000)
        for position, row in enumerate(("startsimulation", "endsimulation"))
    )
    if not first <= until < first + 200:
        raise settings.error(_YEARS, f"the hindcast cannot run from {first} to {until}. Correct the years.")
    if options.last_year is not None and not first <= options.last_year <= until:
        raise InputError(
            f"The last year must lie within the hindcast, {first}-{until}, and not be {options.last_year}."
        )
    years = range(first, (options.last_year or until) + 1)
    last = reader.either(
        _YEARS,
        settings.number(_YEARS, 2),
        "endforecast",
        0,
        "last year of the forecast",
        until + _FORECAST_YEARS,
    )
    if (last := reader.whole(_YEARS, last, until + 500)) < years.stop:
        last = years[-1] + _FORECAST_YEARS
        warn(f"{settings.path.name} has no years of forecast, so one to {last} is assumed.")
    if (averaged := options.recent_years) == RECENT_YEARS:
        own, row = settings.number(_AVERAGED), f"{species.code}.AladymSimulation"
        averaged = reader.whole(_AVERAGED, reader.either(_AVERAGED, own, row, 1, "years to average", 1), 1000)
    if not 1 <= averaged <= len(years):
        asked, averaged = averaged, min(max(averaged, 1), len(years))
        warn(
            f"The forecast averages the last {averaged} year(s) of the hindcast, and cannot average {asked}."
        )
    return years, last, averaged


def _stock(
    species: Species, reader: StockReader, years: range, averaged: int, last: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The stock's table, and the observed landings by fleet and year in tonnes."""
    sexes = {name: reader.sex(name) for name in ("female", "male")}
    lifespan = max(sex["lifespan"] for sex in sexes.values())
    stock, fleets = reader.settings(lifespan), FleetReader(species, years, averaged, lifespan)
    if "minimum" in repr([sexes, stock]):
        stock["seed_runs"] = 100
    if not fleets.by_age:
        z = changes(reader.total_mortality(years, averaged, last))
        start, *later = z.items() if isinstance(z, dict) and "female" not in z else [("", z)]
        stock |= {"total_mortality": start[1]} | (
            {"schedule": {"total_mortality": dict(later)}} if later else {}
        )
    stock |= sexes | {"recruitment": reader.recruitment(years, averaged, stock["offspring_share"])}
    stock["fleets"] = fleets.fleets()
    if fleets.landings is None:
        return stock, {}
    tonnes = fleets.landings[:, 1:].reshape(len(species.fleets), -1, 12).sum(axis=2) / 1000
    return stock, {
        name: dict(zip(years, row, strict=True)) for name, row in zip(species.fleets, tonnes, strict=True)
    }


def _procedures(stock: AladymStock, first: int, last: int) -> dict[str, tuple[dict[str, Any], str]]:
    """Each schedule's fields, and what it is."""
    by = min(first + _PATH_YEARS - 1, last)
    trawls = [name for name in stock.fleets if _TRAWLS.search(name)] or list(stock.fleets)
    who = "all fleets" if len(trawls) == len(stock.fleets) else "the trawlers"
    procedures: dict[str, tuple[dict[str, Any], str]] = {
        "status_quo": ({}, "The last twelve months of effort go on.")
    }
    f01 = equilibrium_points(SteadyStates(stock, first, "landings"), (), "t")["f01"]
    if f01.found:
        procedures["f01"] = (
            {"f_path": {"target": f01.value, "by": by}},
            f"F goes to F0.1 by {by}, in even steps.",
        )
    meshes = {name: {"mesh": l50} for name in trawls if (l50 := _larger_mesh(stock, name, first))}
    discarding = [name for name, fleet in stock.fleets.items() if fleet.landed_fraction is not None]
    paths = {name: {"effort_path": {"target": 0.7, "by": by}} for name in trawls}
    closures = {name: {"closed_months": [9, 10]} for name in trawls}
    measures = {
        "less_effort": (paths, f"The effort of {who} falls by 30% by {by}."),
        "larger_mesh": (meshes, f"The length at which {who} keep half the fish rises by 20%."),
        "closure": (closures, f"September and October are closed to {who}."),
        "landing_obligation": (
            {name: {"landing_obligation": True} for name in discarding},
            "Discards are landed. This changes the stock only if some discards survive.",
        ),
    }
    return procedures | {
        name: ({"fleets": each}, remark) for name, (each, remark) in measures.items() if each
    }


def _larger_mesh(stock: AladymStock, fleet: str, year: int) -> float | None:
    """An L50 that is 20% higher, unless the gear has none within the lengths of the fish."""
    if not isinstance(gear := entry_at(stock.fleets[fleet].selectivity, year, 1), Selectivity):
        return None
    try:
        FishingChecks(stock).setting("mesh", l50 := 1.2 * float(gear.for_block(None, "").first_l50))
    except ValueError:
        return None
    return l50


def _sections(heading: str, rows: Mapping[Any, Any], remark: str = "") -> list[str]:
    """A table, and a section of its own for each table within it that does not fit on a line."""
    remark = _REMARKS.get(heading, remark)
    long = {
        name: value
        for name, value in rows.items()
        if isinstance(value, Mapping)
        and not str(name)[0].isdigit()
        and len(literal(value, _DIGITS)) > WIDTH - 25
    }
    short = {name: value for name, value in rows.items() if name not in long and value is not None}
    parts = [table(heading, short, remark, _DIGITS)] if short else [comment(remark)] * bool(remark)
    return parts + [
        text for name, value in long.items() for text in _sections(f"{heading}.{key(name)}", value)
    ]
