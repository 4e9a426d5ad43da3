"""The figures of a conditioned stock."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from msefish.core.errors import InputError, suggest
from msefish.report import style
from msefish.scenario.conditioning import Conditioned
from msefish.scenario.conditioning.fitting import StockFit

LABELS = {"ssb": "SSB", "recruitment": "Recruits", "fbar": "Mean F", "catch": "Catch, with discards"}
FORM_NAMES = {
    "beverton_holt": "Beverton-Holt",
    "ricker": "Ricker",
    "hockey_stick": "hockey stick",
    "quadratic_hockey_stick": "quadratic hockey stick",
    "shepherd": "Shepherd",
    "constant": "constant",
}
_Z90 = 1.645


def _fit(result: Conditioned) -> StockFit:
    if result.fit is None:
        raise InputError("This source describes a whole model, so nothing was fitted that could be shown.")
    return result.fit


def _label(result: Conditioned, variable: str) -> str:
    if variable not in LABELS:
        raise InputError(f"There is no '{variable}' in a history. {suggest(variable, LABELS)}")
    known = result.scenario.stock.variables().get(variable.replace("fbar", "f"))
    return f"{LABELS[variable]} ({known.units})" if known and known.units else LABELS[variable]


def _fans(ax: Axes, rows: pd.DataFrame, label: str) -> None:
    """The median and band of each variant. `label` is that of the base."""
    for position, (variant, own) in enumerate(rows.groupby("variant", sort=False)):
        ax.fill_between(
            own["year"], own["low"], own["high"], color=style.colour(position), alpha=0.15, linewidth=0
        )
        name = label if variant == "base" else style.plain(f"The same, {variant}")
        ax.plot(own["year"], own["median"], label=name, **style.line(position))


def plot_history(result: Conditioned, variable: str = "ssb", ax: Axes | None = None) -> Axes:
    """The history of `ssb`, `recruitment`, `fbar` or `catch`, and its projection with a 5-95% band."""
    label, ax, fit, scenario = _label(result, variable), style.axes(ax), result.fit, result.scenario
    past = result.history.set_index("year")[variable].dropna()
    rows = result.projection[result.projection["variable"] == variable]
    _fans(ax, rows[rows["year"] >= scenario.first_managed_year - 1], "At recent F" if fit else "Projected")
    ax.plot(past, color="black", linewidth=1.3, label="History")
    if fit and (log_sd := fit.estimates.uncertainty.summary_log_sd.get(variable)) is not None:
        spread = np.exp(_Z90 * log_sd.reindex(past.index).clip(upper=2))
        ax.fill_between(past.index, past / spread, past * spread, color="black", alpha=0.1, linewidth=0)
    if variable == "ssb":
        if fit and "ssb" in fit.estimates.published:
            ax.plot(
                fit.estimates.published["ssb"].reindex(past.index),
                "o",
                color="black",
                markersize=2,
                label="Published",
            )
        if scenario.limits.blim:
            name = scenario.limits.label("blim")
            ax.axhline(scenario.limits.blim, label=name[0].upper() + name[1:], color="grey", linestyle=":")
        ax.legend(frameon=False, fontsize="small")
    ax.set(ylabel=label, ylim=(0, None))
    style.year_axis(ax)
    return ax


def plot_hindcast(result: Conditioned, variable: str = "ssb", ax: Axes | None = None) -> Axes:
    """The last years as projected from before them under their real F, beside what was estimated."""
    label, ax = _label(result, variable), style.axes(ax)
    _fans(ax, result.hindcast[result.hindcast["variable"] == variable], "Hindcast")
    past = result.history.set_index("year")[variable].loc[: result.scenario.first_managed_year - 1].tail(12)
    ax.plot(past, "o-", color="black", markersize=3, linewidth=1, label="Estimated")
    ax.set(ylabel=label, ylim=(0, None))
    ax.legend(frameon=False, fontsize="small")
    style.year_axis(ax)
    return ax


def plot_stock_recruit(result: Conditioned, ax: Axes | None = None) -> Axes:
    """The stock-recruit pairs, the chosen curve with its 5-95% band, and the other usual curves."""
    ax, fit = style.axes(ax), _fit(result).recruits
    ssb = np.linspace(0, 1.05 * fit.pairs["ssb"].max(), 300)
    median, spread = fit.chosen.predict(ssb), np.exp(_Z90 * fit.chosen.sigma)
    ax.fill_between(ssb, median / spread, median * spread, color=style.colour(0), alpha=0.13, linewidth=0)
    forms = dict.fromkeys([fit.chosen.form, "hockey_stick", "beverton_holt", "ricker", "constant"])
    for index, form in enumerate(forms):
        label = FORM_NAMES[form] + ("" if index else " (typical)")
        ax.plot(
            ssb, fit.curves[form].predict(ssb), label=label, linewidth=1 if index else 2, **style.line(index)
        )
    ax.plot(fit.pairs["ssb"], fit.pairs["recruitment"], "o", color="black", markersize=3)
    ax.set(xlabel=_label(result, "ssb"), ylabel=_label(result, "recruitment"), xlim=(0, None), ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(4))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: style.tick(value)))
    ax.legend(frameon=False, fontsize="small")
    return ax


def plot_recruitment_residuals(result: Conditioned, ax: Axes | None = None) -> Axes:
    """ln(recruits / curve) by year. A long run on one side suggests a change in productivity."""
    ax, fit = style.axes(ax), _fit(result).recruits
    ax.bar(fit.pairs.index, fit.chosen.residuals, color=style.colour(0))
    ax.set_ylabel("ln(recruits / curve)")
    style.year_axis(ax)
    return ax


def plot_survey_fit(result: Conditioned, survey: str, ax: Axes | None = None) -> Axes:
    """A survey's real index and the index that the fit expects, with its 5-95% band, as biomass."""
    surveys = {fit.name: fit for fit in _fit(result).surveys}
    if survey not in surveys:
        raise InputError(f"There is no survey '{survey}'. {suggest(survey, surveys)}")
    ax, fit = style.axes(ax), surveys[survey]
    at_age = fit.measures == "numbers_at_age"
    weight = _fit(result).history.weight.loc[fit.true.index, fit.true.columns] if at_age else 1.0
    # Each year is summed over the ages that it has, on both sides.
    expected = (fit.true * fit.catchability * weight).where(fit.observed.notna()).sum(axis=1, min_count=1)
    observed = (fit.observed * weight).sum(axis=1, min_count=1)
    spread = np.exp(_Z90 * np.log((observed / expected).where(observed > 0)).std())
    ax.fill_between(
        expected.index, expected / spread, expected * spread, color=style.colour(0), alpha=0.13, linewidth=0
    )
    ax.plot(expected, label="Expected", **style.line(0))
    ax.plot(observed, "o", color="black", markersize=3, label="Observed")
    ax.set(ylabel="Index × weight, all ages" if at_age else "Index", ylim=(0, None))
    ax.set_title(style.plain(survey), fontsize="medium")
    ax.legend(frameon=False, fontsize="small")
    style.year_axis(ax)
    return ax
