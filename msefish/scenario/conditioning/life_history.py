"""A stock known only by its life history, written as a scenario in the design of Fischer et al. (2021)."""

import math
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from msefish.biology.life_history import LifeHistory
from msefish.core.errors import InputError, warn
from msefish.io.tables import has_columns
from msefish.scenario.conditioning.life_history_table import REQUIRED, read_row
from msefish.scenario.conditioning.options import Options
from msefish.scenario.files import from_table
from msefish.scenario.toml_text import comment, setting, table
from msefish.simulation.runner import run

_HISTORY_YEARS, _MANAGED_YEARS = 100, 50
# Lognormal, with a standard deviation of 0.2 on the log scale.
_ERROR = {"type": "lognormal", "cv": math.sqrt(math.expm1(0.2**2)), "bias_correction": False}
_TRIGGER = {"of": "lowest", "times": 1.4, "last": 51}
_INDEX: dict[str, Any] = {"assessment": {"type": "index", "survey": "index"}}
_WITH_LENGTHS = _INDEX | {"signals": {"length": {"type": "mean_length", "survey": "lengths"}}}
_OPTIONS_USED = ("name", "species", "last_year", "fbar_ages", "blim", "bpa")
_LARGEST_TABLE = 10_000_000


def recognises(path: Path) -> bool:
    """Whether this is a table of life histories."""
    try:
        return path.is_file() and has_columns(path, REQUIRED, _LARGEST_TABLE)
    except InputError:
        return False


def scenario_text(path: Path, options: Options) -> str:
    """The scenario, as commented TOML."""
    given = [each.name for each in fields(options) if getattr(options, each.name) != each.default]
    if unused := [name for name in given if name not in _OPTIONS_USED and getattr(options, name) != []]:
        warn(f"A stock from life history has no use for these options: {', '.join(unused)}.")
    row = read_row(path, options.species)
    fish = row.life_history.changed({"fbar_ages": options.fbar_ages} if options.fbar_ages else {})
    until = _HISTORY_YEARS if options.last_year is None else options.last_year
    top = {
        "format": 1,
        "name": options.name or f"{row.title}: a stock from life history",
        "description": _description(fish, row.capture_length is not None),
        "replicates": 500,
        "first_year": until - _HISTORY_YEARS + 1,
        "years": _HISTORY_YEARS + _MANAGED_YEARS,
    }
    stock, history = fish.stock_settings(), {"until": until, "pattern": "one_way", "allow_shortfall": True}
    past = _simulated_past(top | {"stock": stock, "history": history}, str(path))
    # Lc is rounded down to a whole mm.
    at_capture = fish.at_age()["length"][past["capture_age"] - 1]
    lc = round(10 * row.capture_length, 6) if row.capture_length else math.floor(10 * at_capture)
    limits: dict[str, Any] = (
        {"blim": options.blim} if options.blim else {"blim": fish.blim, "stand_ins": ["blim"]}
    )
    limits |= {"bpa": options.bpa} if options.bpa else {}
    sections = [
        "\n".join(setting(name, value) for name, value in top.items()),
        table("stock", stock, f"Ages 1 to {fish.ages[-1]}, with weights in grams."),
        table(
            "history",
            history,
            "ASSUMED: half of Fmsy for 75 years, and then a rise to 0.8 of Fcrash, the F that takes the stock to "
            'zero. Try "random" and "roller_coaster" too: the past decides much of the result.',
        ),
        table(
            "limits",
            limits,
            "" if options.blim else "A stand-in for Blim: the SSB at 70% of unfished recruitment.",
        ),
        *_surveys(fish, lc, past),
        *_procedures(fish, lc),
    ]
    return "\n\n".join([comment(f"Made from the life history of {row.title}."), *sections]) + "\n"


def _description(fish: LifeHistory, has_lc: bool) -> str:
    given = fish.model_fields_set
    assumed = {
        "t0": f"t0 = {fish.t0:g}",
        "natural_mortality": "natural mortality by length (Gislason et al. 2010)",
        "selected_age": "full selection from the age at maturity",
        "steepness": f"a steepness of {fish.steepness:g}",
        "sigma": f"a recruitment sigma of {fish.sigma:g}",
        "unfished_ssb": f"an unfished SSB of {fish.unfished_ssb:g} t",
    }
    listed = [words for name, words in assumed.items() if name not in given] + ["the length at capture"] * (
        not has_lc
    )
    return (
        f"A synthetic stock with L∞ = {fish.linf:g} cm and K = {fish.k:g} per year, maturing at age "
        f"{fish.age_at_maturity:.3g}, in the design of Fischer et al. (2021). Assumed: "
        f"{', '.join([*listed, 'the fishing history'])} and the observation errors. It is not an assessment."
    )


def _simulated_past(settings: dict[str, Any], source: str) -> dict[str, Any]:
    """Fmsy, Bmsy and the age at first capture: the youngest with half the largest catch in numbers."""
    trial = {
        "years": _HISTORY_YEARS + 1,
        "replicates": 100,
        "surveys": {"ages": {"type": "catch_at_age"}},
        "procedures": {"none": {"rule": {"type": "constant_f", "f": 0}}},
    }
    scenario = from_table(settings | trial, f"The scenario made from {source}")
    results = run(scenario, keep=["survey_ages", "fmsy", "bmsy"], workers=1, progress=False).squeeze(
        "procedure"
    )
    caught = results["survey_ages"].isel(year=slice(-27, -1)).transpose("year", "replicate", ...).to_numpy()
    youngest = (caught >= caught.max(axis=-1, keepdims=True) / 2).argmax(axis=-1)
    return {"capture_age": 1 + int(np.median(youngest))} | {
        name: float(results[name][0]) for name in ("fmsy", "bmsy")
    }


def _surveys(fish: LifeHistory, lc: float, past: dict[str, Any]) -> list[str]:
    index = {"measures": "biomass", "selectivity_at_age": 1 / (1 + np.exp(fish.ages[-1] / 10 - fish.ages))}
    # Narrow classes, the first of them centred on Lc, so that each age keeps its own length.
    width = math.ceil((10 * fish.linf - lc) / 99) / 10
    lengths = {
        "type": "catch_at_length",
        "measures": "mean_length",
        "lengths": [round(lc - width / 2, 6), round(lc + 995.5 * width, 6)],
        "class_width": width,
        "converter": {"growth": fish.growth.to_table(), "minus_group": False},
        "time_of_growth": fish.spawning_time,
    }
    status = {"type": "alarm", "threshold": past["bmsy"] / 2, "f_threshold": past["fmsy"]}
    return [
        table("surveys.index", index | {"error": _ERROR}, "ASSUMED errors: 0.2 on the log scale."),
        table(
            "surveys.lengths", lengths | {"error": _ERROR}, "The mean length in the catch above Lc, in mm."
        ),
        table(
            "surveys.status",
            status | {"hit_rate": 0.4216946, "false_alarm_rate": 0.0113785},
            "A proxy assessment that sometimes notices SSB below half of Bmsy or F above Fmsy.",
        ),
    ]


def _procedures(fish: LifeHistory, lc: float) -> list[str]:
    lengths = {"capture_length": lc, "linf": 10 * fish.linf, "trigger": _TRIGGER}
    buffer = {"buffer": 0.8, "buffer_alarm": "status", "buffer_pause": 2, "buffer_first": True}
    untuned = {"multiplier": 1, "stability_clause": False, "builds_on": "catch", "without_length": "neutral"}
    procedures: dict[str, tuple[dict[str, Any], str]] = {
        "constant_catch": ({"rule": {"type": "constant_tac"}}, "The last catch of the history, for ever."),
        "two_over_three": (
            _INDEX
            | {"signals": {"status": {"type": "survey_alarm", "survey": "status"}}, "interval": 2}
            | {"rule": {"type": "two_over_three", "builds_on": "catch", **buffer}},
            "The former ICES rule, with its buffer when the proxy assessment raises a flag.",
        ),
        "rfb_default": (
            _WITH_LENGTHS | {"rule": {"type": "rfb", **lengths, **untuned}},
            "The rfb rule before any tuning: no multiplier and no limit on change.",
        ),
        "rb": (
            _INDEX | {"rule": {"type": "rb", "trigger": _TRIGGER}},
            "The ICES rule where there are no lengths.",
        ),
    }
    if fish.k < 0.32:
        rule = {"type": "rfb", "k": fish.k, **lengths}
        procedures["rfb"] = _WITH_LENGTHS | {"rule": rule}, "The ICES rule for a stock with K below 0.32."
    else:
        rule = {"type": "chr", **lengths}
        procedures["chr"] = (
            _WITH_LENGTHS | {"rule": rule},
            "The ICES rule for a stock with K of 0.32 or more.",
        )
    return [table(f"procedures.{name}", settings, remark) for name, (settings, remark) in procedures.items()]
