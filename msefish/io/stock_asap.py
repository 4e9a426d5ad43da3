"""The `.rdat` files of the NOAA Fisheries Toolbox: ASAP (Legault and Restrepo 1998) and VPA/ADAPT."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.r.objects import RObject
from msefish.io.stock_estimates import StockEstimates, Tables, age_span, by_year_and_age
from msefish.io.stock_pooling import ratio
from msefish.io.stock_sam import pooled_fleets
from msefish.io.survey_index import SurveyIndex
from msefish.io.text import read_text

_ASAP = {
    "numbers": "N.age",
    "fishing_mortality": "F.age",
    "natural_mortality": "M.age",
    "maturity": "maturity",
}
_VPA = {
    "numbers": "stocknumbers",
    "fishing_mortality": "fcalc",
    "natural_mortality": "natmort",
    "maturity": "maturity",
    "weight": "spstockwt",
    "catch_weight": "catchwt",
    "catch_numbers": "catchnumbers",
}
_BIOMASS, _NUMBERS = 1, 2


def is_toolbox(item: RObject) -> bool:
    """Whether this is the output of ASAP or of VPA/ADAPT."""
    return any(set(names.values()) <= set(item.names) for names in (_ASAP, _VPA))


def toolbox_stock(run: RObject, source: str, title: str) -> StockEstimates:
    """The estimates of either program."""
    return _asap(run, source, title) if run["N.age"] else _vpa(run, source, title)


def _table(holder: RObject, name: str, source: str) -> pd.DataFrame:
    matrix = holder[name]
    return by_year_and_age(matrix.array, matrix.labels(0), matrix.labels(1), f"{source} ({name})")


def _filled(like: pd.DataFrame, values: np.ndarray, name: str, source: str) -> pd.DataFrame:
    """A table of one value, or of a matrix of the same shape."""
    values = np.full(like.shape, values[0]) if values.shape == (1,) else values
    return by_year_and_age(values, like.index, like.columns, f"{source} ({name})")


def _vpa(run: RObject, source: str, title: str) -> StockEstimates:
    tables = {quantity: _table(run, name, source) for quantity, name in _VPA.items()}
    for rate in "fm":
        tables[f"{rate}_before_spawning"] = _filled(
            tables["maturity"], run[f"{rate}spawn"].numbers, f"{rate}spawn", source
        )
    spans = [
        age_span(match.groups()) for name in run.names if (match := re.fullmatch(r"avgf(\d+)_(\d+)", name))
    ]
    published = {"ssb": _table(run, "ssb", source).sum(axis=1)}
    return StockEstimates(title, tables, [], published, spans[0] if spans else None)


def _asap(run: RObject, source: str, title: str) -> StockEstimates:
    tables = {quantity: _table(run, name, source) for quantity, name in _ASAP.items()}
    like, options = tables["numbers"], run["options"]
    tables["weight"] = _filled(like, run["WAA.mats"]["WAA.ssb"].array, "WAA.ssb", source)
    if options["isfecund"].numbers.any():
        warn(
            f"{source} counts spawners by fecundity and not by weight, so stock weights are its fecundities."
        )
        tables |= {"weight": tables["maturity"], "maturity": _filled(like, np.ones(1), "maturity", source)}
    for rate in "fm":
        tables[f"{rate}_before_spawning"] = _filled(
            like, options["frac.yr.spawn"].numbers, "frac.yr.spawn", source
        )
    count = sum(name.startswith("FAA.directed") for name in run["fleet.FAA"].names)
    fleets = {f"fleet {number}": _fleet(run, number, like, source) for number in range(1, count + 1)}
    if not fleets:
        raise InputError(f"{source} has no fleet.FAA, so it is not the whole output of ASAP 3.")
    ssb = run["SSB"].numbers
    stock = StockEstimates(
        title,
        tables | pooled_fleets(list(fleets.values())),
        [
            index
            for number in range(len(run["index.obs"].names))
            if (index := _index(run, number, like, source))
        ],
        {"ssb": pd.Series(ssb, like.index)} if len(ssb) == len(like) else {},
        age_span([*options["Freport.agemin"].numbers, *options["Freport.agemax"].numbers]),
        fleets if count > 1 else {},
    )
    stock.uncertainty.summary_log_sd = _standard_errors(Path(source), ssb, like.index)
    return stock


def _fleet(run: RObject, number: int, like: pd.DataFrame, source: str) -> Tables:
    parts = ("FAA.directed", "FAA.discarded", "WAA.catch", "WAA.discard")
    landed_f, discard_f, landed_weight, discard_weight = (
        _filled(
            like,
            run["fleet.FAA" if part[0] == "F" else "WAA.mats"][f"{part}.fleet{number}"].array,
            part,
            source,
        ).to_numpy()
        for part in parts
    )
    share = ratio(landed_f, landed_f + discard_f, 1.0)
    values = {
        "fishing_mortality": landed_f + discard_f,
        "landed_share": share,
        "landings_weight": landed_weight,
        "catch_weight": share * landed_weight + (1 - share) * discard_weight,
    }
    return {quantity: _filled(like, table, f"fleet {number}", source) for quantity, table in values.items()}


def _index(run: RObject, number: int, like: pd.DataFrame, source: str) -> SurveyIndex | None:
    """A survey at age if it has age compositions in numbers, and else its total."""
    name = run["index.obs"].names[number]
    years, total = run["index.year"][name].numbers, run["index.obs"][name].numbers
    month, total_unit, share_unit, first, last = (
        dict(enumerate(run["control.parms"][f"index.{setting}"].numbers)).get(number, np.nan)
        for setting in ("month", "units.aggregate", "units.proportions", "sel.start.age", "sel.end.age")
    )
    if len(years) != len(total) or len(set(years)) < len(years) or not 1 <= first <= last <= like.shape[1]:
        warn(f"{source}: the survey '{name}' is incomplete, and is left out.")
        return None
    values = pd.Series(total, years).reindex(like.index).to_numpy()[:, None]
    values = np.where((values > 0) & (values < np.inf), values, np.nan)
    # A month of -1 stands for the mean over the year.
    timing = ((month - 1) / 12,) * 2 if 1 <= month <= 13 else (0.0, 1.0)
    seen, shares = slice(int(first) - 1, int(last)), run["index.comp.mats"][f"{name}.ob"].array
    if first == last and total_unit == _NUMBERS:
        return SurveyIndex(name, like.index.to_numpy(), like.columns.to_numpy()[seen], values, timing)
    if shares.shape == like.shape and total_unit == share_unit == _NUMBERS and (shares > 0).any():
        values = np.where((shares > 0).any(axis=1, keepdims=True), values * shares.clip(0, 1), np.nan)
        return SurveyIndex(
            name, like.index.to_numpy(), like.columns.to_numpy()[seen], values[:, seen], timing
        )
    measures = "biomass" if total_unit == _BIOMASS else "numbers"
    return SurveyIndex(name, like.index.to_numpy(), None, values, timing, measures=measures)


def _standard_errors(rdat: Path, ssb: np.ndarray, years: pd.Index) -> dict[str, pd.Series]:
    """From the `.std` file of the same name, if there is one and it is of this run."""
    files = [file for suffix in (".std", ".STD") if (file := rdat.with_suffix(suffix)).is_file()]
    text, errors = read_text(files[0]) if files else "", {}
    number = r"(\d\.\d+e[+-]\d{2,3})"
    for label, name in (("SSB", "ssb"), ("recruits", "recruitment"), ("Freport", "fbar")):
        rows = np.array(re.findall(rf"\s{label}\s+{number}\s+{number}", text), dtype=float)
        if len(rows) != len(years) or (
            name == "ssb" and (len(ssb) != len(rows) or not np.allclose(rows[:, 0], ssb, rtol=1e-3))
        ):
            break
        errors[name] = pd.Series(np.sqrt(np.log1p(ratio(rows[:, 1], rows[:, 0]) ** 2)), years)
    return errors
