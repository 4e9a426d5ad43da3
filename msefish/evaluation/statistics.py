"""The named performance statistics (FISBOAT 2007; ICES's three risks), and how a user's choice is resolved."""

import json
from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from msefish.core.errors import InputError, naming, suggest, warn
from msefish.core.statistic import Statistic, as_statistic, by_name
from msefish.evaluation.measures import Average, Closed, Kobe, Risk, Shortfall, TimeToRebuild, Variation

if TYPE_CHECKING:
    import xarray as xr


def _named(kind: type[Statistic], heading: str, description: str = "", **fields: Any) -> Statistic:
    # These are known to be valid, and building the validators would slow every start.
    return kind.model_construct(heading=heading, description=description or heading, **fields)


def _recovery(level: str) -> dict[str, Statistic]:
    return {
        f"{summary}_years_to_{level.lower()}": _named(
            TimeToRebuild,
            f"{summary.capitalize()} time to reach {level}",
            f"{summary.capitalize()} years until SSB first reaches {level}",
            below=level.lower(),
            summary=summary,
        )
        for summary in ("mean", "median")
    }


def _variation(variable: str, what: str) -> dict[str, Statistic]:
    return {
        f"{prefix}{variable}_variation": _named(
            Variation,
            f"{word} yearly change in {what}",
            f"{word} absolute change in {what} from the year before, as a share",
            variable=variable,
            summary=summary,
        )
        for prefix, word, summary in (
            ("", "Mean", "mean"),
            ("median_", "Median", "median"),
            ("sd_", "SD of the", "sd"),
        )
    }


def _ratio(variable: str, reference: str, words: str, better: str = "high") -> Statistic:
    description = f"Median of {words} over replicates and years"
    return _named(
        Average, words, description, variable=variable, relative_to=reference, summary="median", better=better
    )


def _quadrant(colour: str, words: str) -> Statistic:
    description = f"Share of replicates and years with {words}"
    better = "high" if colour == "green" else "low"
    return _named(Kobe, f"In Kobe's {colour} quadrant", description, quadrant=colour, better=better)


STATISTICS: dict[str, Statistic] = {
    "prob1": _named(Risk, "Mean risk below Blim", "Mean yearly risk of SSB below Blim"),
    "prob2": _named(
        Risk, "Risk of ever falling below Blim", "Risk of SSB below Blim at least once", over_years="any"
    ),
    "prob3": _named(
        Risk,
        "Highest yearly risk below Blim",
        "Highest yearly risk of SSB below Blim",
        summary="highest_year",
    ),
    "prob_final": _named(
        Risk, "Final risk below Blim", "Risk of SSB below Blim in the last year", over_years="last"
    ),
    **_recovery("Blim"),
    "prob_below_bpa": _named(Risk, "Mean risk below Bpa", "Mean yearly risk of SSB below Bpa", below="bpa"),
    **_recovery("Bpa"),
    "mean_ssb": _named(Average, "Mean SSB"),
    "median_final_ssb": _named(
        Average, "Median final SSB", "Median SSB in the last year", summary="median", over_years="last"
    ),
    "mean_ssb_ratio": _named(Average, "Mean SSB / unexploited SSB", relative_to="unexploited_ssb"),
    "mean_f": _named(Average, "Mean F", variable="f", better="low"),
    "mean_catch": _named(Average, "Mean catch", variable="catch"),
    "median_catch": _named(Average, "Median catch", variable="catch", summary="median"),
    "sd_mean_catch": _named(
        Average,
        "SD of catch between replicates",
        "SD between replicates of the mean catch",
        variable="catch",
        over_years="mean",
        summary="sd",
        better="low",
    ),
    "mean_sd_catch": _named(
        Average,
        "SD of catch between years",
        "Mean over replicates of the SD of catch between years",
        variable="catch",
        over_years="sd",
        better="low",
    ),
    "mean_landings": _named(Average, "Mean landings", variable="landings"),
    **_variation("catch", "catch"),
    **_variation("tac", "TAC"),
    "prob_shortfall": _named(
        Shortfall,
        "Years short of the catch sought",
        "Share of years in which the stock could not give the catch that was sought",
        probability=True,
        better="low",
    ),
    "prob_closed": _named(
        Closed, "Years closed", "Share of years with advice of zero", probability=True, better="low"
    ),
    "failed_fits": _named(
        Average,
        "Failed fits per year",
        "Failed assessment fits per replicate and year",
        variable="failed_fits",
        better="low",
    ),
    "median_ssb": _named(Average, "Median SSB", summary="median"),
    "median_f": _named(Average, "Median F", variable="f", summary="median", better="low"),
    "mean_discards": _named(Average, "Mean discards", variable="discards", better="low"),
    "ssb_over_bmsy": _ratio("ssb", "bmsy", "SSB / Bmsy"),
    "f_over_fmsy": _ratio("f", "fmsy", "F / Fmsy", "low"),
    "catch_over_msy": _ratio("catch", "msy", "Catch / MSY"),
    "ssb_over_unfished": _ratio("ssb", "unfished_ssb", "SSB / unfished SSB"),
    "prob_green": _quadrant("green", "SSB at Bmsy or above, and F at Fmsy or below"),
    "prob_yellow": _quadrant("yellow", "SSB below Bmsy, and F at Fmsy or below"),
    "prob_orange": _quadrant("orange", "SSB at Bmsy or above, and F above Fmsy"),
    "prob_red": _quadrant("red", "SSB below Bmsy, and F above Fmsy"),
    **_recovery("Bmsy"),
    "years_to_rebuild": _named(
        TimeToRebuild,
        "Time to rebuild to Blim",
        "Years until 95% of the replicates have reached Blim",
        summary="p95",
    ),
}
_BY_FLEET = ("mean_catch", "mean_landings", "mean_discards", "mean_f", "catch_variation")


def _of_fleet(name: str, fleet: str) -> Statistic:
    whole = STATISTICS[name]
    words = {
        "heading": f"{whole.heading}: {fleet}",
        "description": f"{whole.description}, for the fleet '{fleet}'",
    }
    return whole.model_copy(update={"fleet": fleet, **words})


def statistic(name: str, own: Mapping[str, Statistic] | None = None) -> Statistic:
    """A statistic by name: one of `own`, a built-in one, that of one fleet as NAME:FLEET, or a plug-in's."""
    known = STATISTICS | dict(own or {})
    if name in known:
        return known[name]
    whole, _, fleet = name.partition(":")
    if fleet and whole in STATISTICS and "fleet" in type(STATISTICS[whole]).model_fields:
        return _of_fleet(whole, fleet)
    types = Statistic.members()
    if name not in types:
        raise InputError(
            f"there is no statistic '{name}'. {suggest(name, known)} One of your own needs --plugin FILE.py."
        )
    return Statistic.model_validate({"type": name})


def resolved(given: Any, own: Mapping[str, Statistic] | None = None) -> dict[str, Statistic]:
    """Statistics by name, from names, functions and `Statistic`s: one, a list, or a dict by name."""
    found = {}
    for name, each in by_name(given).items():
        found[name] = statistic(each, own) if isinstance(each, str) else as_statistic(each, name)
        if not isinstance(found[name], Statistic):
            raise InputError(f"statistics: {each!r:.60} is not a name, a function or a Statistic.")
    return found


def usual(
    offered: Collection[str], fleets: Collection[str] = (), own: Mapping[str, Statistic] | None = None
) -> dict[str, Statistic]:
    """Every built-in statistic that some variables allow, then those of each fleet, then a user's own."""
    by_fleet = {f"{name}:{fleet}": _of_fleet(name, fleet) for name in _BY_FLEET for fleet in fleets}
    candidates = STATISTICS | (by_fleet if len(fleets) > 1 else {})
    if taken := [name for name in own or {} if name in candidates]:
        raise InputError(f"statistics.{taken[0]}: that name is built in. Choose another.")
    allowed = {name: each for name, each in candidates.items() if not lacking(each, offered)}
    for name, each in (own or {}).items():
        if missing := lacking(each, offered):
            warn(f"The statistic '{name}' is left out, since the results have no '{missing[0]}'.")
        else:
            allowed[name] = each
    return allowed


def lacking(chosen: Statistic, offered: Collection[str]) -> list[str]:
    """The variables that a statistic is known to read, and that are not on offer."""
    return [name for name in (*chosen.needs, *(chosen.sources(offered) or ())) if name not in offered]


def check_sources(statistics: Mapping[str, Statistic], offered: Collection[str]) -> None:
    """Raise `InputError` for a statistic that reads a variable which is not on offer."""
    for name, each in statistics.items():
        if missing := lacking(each, offered):
            fix = "Give it under [limits]." if missing[0] in ("blim", "bpa") else "Keep it in the run."
            raise InputError(f"The statistic '{name}' needs '{missing[0]}'. {fix}")


def variables_for(statistics: Mapping[str, Statistic], offered: Collection[str]) -> list[str]:
    """What a run must keep for some statistics. One that does not name its sources also gets the usual variables."""
    names = [name for each in statistics.values() for name in each.variables(offered) if name in offered]
    unknown = any(each.sources(offered) is None for each in statistics.values())
    return list(dict.fromkeys(names + ["default"] * unknown))


def for_results(results: "xr.Dataset", given: Any = None) -> dict[str, Statistic]:
    """The statistics asked for, with their headings and units. By default, all that the results allow."""
    offered = [str(name) for name in results.variables]
    if given is None:
        fleets = results["fleet"].to_numpy().tolist() if "fleet" in results.dims else []
        chosen = usual(offered, fleets, _stored(results, None))
    else:
        given = by_name(given)
        names = [each for each in given.values() if isinstance(each, str) and each not in STATISTICS]
        chosen = resolved(given, _stored(results, names) if names else None)
        check_sources(chosen, offered)
    units = {str(name): each.attrs.get("units", "") for name, each in results.variables.items()}
    labels = {name: results[name].attrs.get("long_name", "") for name in ("blim", "bpa") if name in results}
    return {name: described(each, name, units, labels.values()) for name, each in chosen.items()}


def described(chosen: Statistic, name: str, units: Mapping[str, str], limits: Iterable[str]) -> Statistic:
    """A statistic with its heading and unit, in the words that a study has for its limits, as "stand-in Blim"."""
    chosen = chosen.labelled(name, units)
    for label in limits:
        if (plain := label.rpartition(" ")[2]) != label and label not in chosen.heading:
            words = {
                field: getattr(chosen, field).replace(plain, label) for field in ("heading", "description")
            }
            chosen = chosen.model_copy(update=words)
    return chosen


def _stored(results: "xr.Dataset", names: Iterable[str] | None) -> dict[str, Statistic]:
    """The statistics of the scenario that the results carry: those named, or else all that can be rebuilt."""
    tables, own = json.loads(results.attrs.get("scenario", "{}")).get("statistics", {}), {}
    for name in tables if names is None else tables.keys() & names:
        if names is None and tables[name]["type"] not in Statistic.members():
            warn(f"The statistic '{name}' is left out, since its code is not loaded. Import it first.")
            continue
        with naming(f"statistics.{name}"):
            own[name] = Statistic.model_validate(tables[name])
    return own
