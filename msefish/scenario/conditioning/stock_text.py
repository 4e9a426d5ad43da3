"""The operating model and its history, as sections of a scenario."""

from typing import Any

import numpy as np
import pandas as pd

from msefish.scenario.conditioning.fitting import StockFit
from msefish.scenario.conditioning.surveys import key_for
from msefish.scenario.conditioning.tables import changes, rounded, setting, table
from msefish.scenario.conditioning.uncertainty import Doubt
from msefish.scenario.toml_text import key

DEFAULT_MAX_F = 4.0

Entries = dict[int, Any]
_OF_THE_STOCK = ("weight", "maturity", "natural_mortality", "f_before_spawning", "m_before_spawning")


def stock_sections(fit: StockFit, doubt: Doubt) -> tuple[str, list[str]]:
    """The `[stock]` table, and the long tables by year that belong to it."""
    history, (first, last) = fit.history, fit.recent_years
    units = "as in the source" if fit.estimates.units else "ASSUMED, with weights in kg"
    lines = [
        "[stock]",
        setting("type", "seasonal"),
        setting(
            "first_age", history.ages[0], f"lists run over ages {history.ages[0]} to {history.ages[-1]}+"
        ),
        setting("fbar_ages", fit.fbar_ages, fit.fbar_origin),
        setting("harvest", "baranov"),
        setting("status_quo_f", rounded(fit.recent_f, 3), f"mean F in {first}-{last}"),
        setting("numbers_unit", fit.units[0], f"{units}; the units only label results"),
        setting("biomass_unit", fit.units[1]),
        setting("numbers", history.numbers.iloc[0].to_numpy(), f"on 1 January {history.years[0]}"),
    ]
    if (highest := 3 * fit.iterations("fishing_mortality").max()) > DEFAULT_MAX_F:
        lines.append(setting("max_f", np.ceil(highest), "well above any F of the history"))
    if (lag := fit.recruits.lag) != history.ages[0]:
        lines.append(setting("recruitment_lag", lag, "years from spawning to recruitment"))
    if lag > 1:
        lines.append(
            setting(
                "past_ssb",
                [history.ssb.iloc[0]] * (lag - 1),
                "of no effect, as the history gives the recruits",
            )
        )
    if (process := fit.estimates.uncertainty.process_sd) is not None:
        sd = rounded(
            process.reindex(history.ages).fillna(0).clip(upper=2).to_numpy()
            * (history.ages > history.ages[0]),
            3,
        )
        lines.append(
            setting(
                "survival_sigma",
                _times(sd, doubt.factors.get("process_sd")),
                "the assessment's process error",
            )
        )
    future = f"{'is drawn each year from' if fit.options.resample else 'is the mean of'} {first}-{last}"
    tables = []
    for name, entries in _traits(fit, doubt).items():
        if len(entries) == 1 and isinstance(only := entries[history.years[0]], np.ndarray):
            if only.any() or not name.endswith("spawning"):
                lines.append(setting(name, only[0] if len(set(only)) == 1 else only))
        else:
            tables.append(
                table(f"stock.{name}", entries, f"Each entry holds until the next. The future {future}.")
            )
    return "\n".join(lines), tables + _fleets(fit, future)


def history_sections(fit: StockFit, doubt: Doubt) -> tuple[str, list[str]]:
    """The `[history]` table, and its long tables by year."""
    history = fit.history
    f = _overlaid(history.fbar(fit.fbar_ages).iloc[:-1].to_dict(), doubt.entries.get("f"))
    numbers = _overlaid(
        {year: row.to_numpy() for year, row in history.numbers.iterrows()}, doubt.entries["numbers"]
    )
    unknown = (
        ""
        if history.start_is_estimated[0]
        else f" The recruits of {history.start_year} are ASSUMED to be like recent ones."
    )
    tables = [
        table("history.f", f, "Mean F, as estimated."),
        table(
            "history.numbers",
            numbers,
            f"Numbers on 1 January, as estimated. nan stands for a replicate's own survivors.{unknown}",
        ),
    ]
    remark = f"The years that the assessment estimated. Replicates differ by {doubt.origin}."
    return table("history", {"until": history.years[-1]}, remark.replace("an assumed", "an ASSUMED")), tables


def _traits(fit: StockFit, doubt: Doubt) -> dict[str, Entries]:
    history = fit.history
    tables = {name: getattr(history, name) for name in _OF_THE_STOCK} | {"catch_weight": history.catch_weight}
    for share in ("maturity", "f_before_spawning", "m_before_spawning"):
        tables[share] = tables[share].clip(upper=1)
    if not history.fleets and (history.landed_share < 0.999).any().any():
        heaviest = history.catch_weight / history.landed_share.clip(lower=1e-9)
        tables |= {
            "landed_fraction": history.landed_share,
            "landings_weight": history.landings_weight.clip(upper=heaviest),
        }
    traits = {
        name: _overlaid(_by_year(fit, name, values, name in _OF_THE_STOCK), doubt.entries.get(name))
        for name, values in tables.items()
    }
    # A year with no fishing at the ages of mean F shows no selectivity.
    if history.fleets:
        return {name: entries for name, entries in traits.items() if name != "catch_weight"}
    fbar = history.fbar(fit.fbar_ages)
    f, scaled = history.fishing_mortality, history.fishing_mortality.div(fbar.where(fbar > 0), axis=0)
    selectivity = _by_year(
        fit, "selectivity", scaled.fillna(pd.Series(fit.selectivity, f.columns)), False, fit.selectivity
    )
    if factor := doubt.factors.get("selectivity"):
        last = selectivity[max(selectivity)]
        selectivity[history.start_year] = (
            _times(last if isinstance(last, np.ndarray) else fit.selectivity, factor)
            if not fit.options.resample
            else last
        )
    return traits | {"selectivity": _overlaid(selectivity, doubt.entries.get("selectivity"))}


def _by_year(
    fit: StockFit, name: str, values: pd.DataFrame, of_the_stock: bool, mean: np.ndarray | None = None
) -> Entries:
    """The history's values and then the future's. The stock keeps its own for as long as SSB is estimated."""
    is_weight = name.endswith("weight")
    mean = (fit.recent_weight(values) if is_weight else fit.recent(values)) if mean is None else mean
    future = fit.summary.index[-1] + 1 if of_the_stock else fit.history.start_year
    values = values.loc[: future - 1].copy()
    if not fit.options.resample or name.endswith("spawning"):
        values.loc[future] = mean
        return changes(values)
    if is_weight:
        recent = slice(*fit.recent_years)
        values.loc[recent] += (values.loc[recent] == 0) * mean
    group = "biology" if of_the_stock or is_weight else "selectivity"
    return changes(values) | {future: {"resample": fit.recent_years, "group": group}}


def _fleets(fit: StockFit, future: str) -> list[str]:
    """Each fleet's F at age, and what it lands and discards."""
    history, sections, names = fit.history, [], list[str]()
    for name, own in history.fleets.items():
        names.append(key_for(name, names))
        weight, share = (
            own.get("catch_weight", history.catch_weight),
            own.get("landed_share", history.landed_share).clip(0, 1),
        )
        weight, share = weight.fillna(history.catch_weight), share.fillna(1)
        tables = {"f_at_age": own["fishing_mortality"], "landings_weight": weight}
        if (share < 0.999).any().any():
            landed = (
                own.get("landings_weight", weight).fillna(weight).clip(upper=weight / share.clip(lower=1e-9))
            )
            discarded = (
                ((weight - share * landed) / (1 - share).where(share < 0.999)).clip(lower=0).fillna(weight)
            )
            tables |= {"landed_fraction": share, "landings_weight": landed, "discards_weight": discarded}
        remark = f"The fleet '{name}' of the assessment. The future {future}."
        for field, values in tables.items():
            entries = _by_year(fit, field, values, False)
            sections.append(
                table(
                    f"stock.fleets.{key(names[-1])}.{field}", entries, remark if field == "f_at_age" else ""
                )
            )
    return sections


def _times(values: Any, factor: dict[str, str] | None) -> Any:
    return values if factor is None else {"values": values, "times": factor}


def _overlaid(entries: Entries, drawn: Entries | None) -> Entries:
    return {year: entry for year, entry in sorted((entries | (drawn or {})).items()) if entry is not None}
