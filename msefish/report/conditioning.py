"""The report of a conditioned stock."""

import numpy as np
import pandas as pd

from msefish.core.text import counted, number
from msefish.report import style
from msefish.report.conditioning_figures import (
    FORM_NAMES,
    LABELS,
    plot_hindcast,
    plot_history,
    plot_recruitment_residuals,
    plot_stock_recruit,
    plot_survey_fit,
)
from msefish.report.page import Report
from msefish.scenario.conditioning import Conditioned
from msefish.scenario.conditioning.fitting import StockFit
from msefish.scenario.conditioning.projection import COLLAPSED, final_ssb


def conditioning_report(result: Conditioned) -> Report:
    """What was read, what was fitted, and what was assumed."""
    fit = result.fit
    report = Report(f"Conditioning: {result.scenario.name}", _answer(result))
    _add_history(report, result)
    if fit is None:
        report.to_repeat({}, {"scenario.toml": result.text})
        return report
    _add_hindcast(report, result)
    _add_recruitment(report, result)
    _add_surveys(report, result, fit)
    report.heading("What to review")
    limits, unit, label = fit.limits, fit.units[1], result.scenario.limits.label
    report.items(
        [
            f"The {label('blim')} is {number(limits.blim)} {unit}: {limits.origin}. The {label('bpa')} is "
            f"{number(limits.bpa)} {unit}."
            + " Give the agreed values with --blim and --bpa."
            * bool(limits.names),
            f"The ICES rule's target F, {number(limits.f_target)}, is a stand-in for Fmsy: {limits.f_origin}.",
            f"The first TAC, {number(fit.first_tac)} {unit}, is assumed, and the procedures are not tuned.",
            f"Biology and selectivity stay as in {fit.recent_years[0]}-{fit.recent_years[1]}.",
            *["Labels assume numbers in thousands and weights in kg."] * (fit.estimates.units is None),
        ]
    )
    files = {
        quantity.replace("_", " ").capitalize(): table.attrs.get("source", fit.source)
        for quantity, table in sorted(fit.estimates.tables.items())
    }
    report.to_repeat(files, {"scenario.toml": result.text})
    return report


def _answer(result: Conditioned) -> str:
    fit, scenario = result.fit, result.scenario
    unit = scenario.stock.variables()["ssb"].units
    past = [f"SSB was {number(row.ssb)} {unit} in {row.year}." for row in result.history.tail(1).itertuples()]
    how = f"at recent F, {number(fit.recent_f)}," if fit else f"under {next(iter(scenario.procedures))}"
    end = final_ssb(result.projection).iloc[0]
    has_collapsed = end < COLLAPSED * result.history["ssb"].min()
    outcome = "the stock collapses" if has_collapsed else f"median SSB ends near {number(end)} {unit}"
    future = f"Management starts in {scenario.first_managed_year}, and {how} {outcome}."
    return " ".join([*past, future])


def _add_history(report: Report, result: Conditioned) -> None:
    fit, variables = result.fit, [name for name in LABELS if name in set(result.projection["variable"])]
    report.heading("History and projection")
    caption = "The history, and then the first procedure: medians, with 5-95% bands."
    if fit:
        if fit.ssb_difference is not None:
            report.text(f"SSB differs from the assessment's own by {fit.ssb_difference:.2%} at most.")
        report.text(f"Replicates differ by {result.uncertainty}.")
        caption = (
            "The estimated history, with any 5-95% intervals of the assessment, and a projection at recent F with "
            f"its 5-95% band. Recruits are of age {fit.history.ages[0]}, and F is the mean over ages "
            f"{fit.fbar_ages[0]}-{fit.fbar_ages[1]}."
        )
    figure, panels = style.panels(len(variables))
    for variable, ax in zip(variables, panels, strict=True):
        plot_history(result, variable, ax)
    report.figure(figure, caption)


def _add_hindcast(report: Report, result: Conditioned) -> None:
    report.heading("Hindcast")
    if result.hindcast.empty:
        report.text("The history is too short to leave out any years for a hindcast.")
        return
    cut = result.hindcast["year"].min()
    ssb = result.hindcast.query(f"variable == 'ssb' and variant == 'base' and year > {cut}")
    inside = int(ssb["estimated"].between(ssb["low"], ssb["high"]).sum())
    report.text(
        f"The estimated SSB lies within the hindcast's 5-95% band in {inside} of {counted(len(ssb), 'year')}."
    )
    figure, panels = style.panels(2)
    for variable, ax in zip(("ssb", "catch"), panels, strict=True):
        plot_hindcast(result, variable, ax)
    report.figure(
        figure,
        f"The stock conditioned on the years to {cut} alone, and then fished at the mean F that was estimated. "
        "This tests recruitment, biology and selectivity, but not the assessment, whose estimates it starts from.",
    )


def _add_recruitment(report: Report, result: Conditioned) -> None:
    report.heading("Recruitment")
    figure, (left, right) = style.panels(2, height=3.4)
    plot_stock_recruit(result, left)
    plot_recruitment_residuals(result, right)
    report.figure(
        figure,
        "Median curves, with the 5-95% band of the typical one, and its residuals. Unless a form was asked for, "
        "each replicate fits its own curve to a bootstrap sample of these pairs.",
    )
    fits = result.recruitment
    table = pd.DataFrame(
        {
            "Form": fits["form"].map(FORM_NAMES) + np.where(fits["used"], " (typical)", ""),
            **{name: fits[name] for name in ("a", "b", "c", "mean", "sigma", "rho")},
            "AICc above best": (fits["aicc"] - fits["aicc"].min()).round(1).where(np.isfinite(fits["aicc"])),
            "Bend": np.where(fits["at_limit"], "at a limit", np.where(fits["mean"] > 0, "none", "estimated")),
        }
    )
    report.table(
        table,
        "Forms within about 2 of the best AICc (Akaike's criterion, corrected for small samples) fit equally well. "
        "A curve that does not bend within the data is not used by default.",
    )


def _add_surveys(report: Report, result: Conditioned, fit: StockFit) -> None:
    surveys = fit.surveys
    if not surveys:
        return
    report.heading("Surveys")
    figure, panels = style.panels(len(surveys))
    for survey, ax in zip(surveys, panels, strict=True):
        plot_survey_fit(result, survey.name, ax)
    report.figure(
        figure,
        "Each real index against the estimated stock, with a 5-95% band. If the assessment was fitted to the "
        "same surveys, their errors look somewhat smaller here than they are.",
    )
    names = {"cv": "CV", "rho": "Correlation between years", "age_correlation": "Correlation between ages"}
    table = result.surveys.round({"rho": 2, "age_correlation": 2})
    report.table(table.rename(columns=lambda name: names.get(name, name.capitalize())), "The fitted surveys.")
