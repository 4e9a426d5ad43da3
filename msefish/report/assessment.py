"""The report on a fitted assessment model."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import tomlkit

from msefish.assessment.models.result import Fit, Retrospective
from msefish.core.text import number
from msefish.report import assessment_figures as figures
from msefish.report.page import Report
from msefish.report.style import panels

_CAPTIONS = {
    "models": "Rival models. Lower AIC is better. The errors are those of log indices predicted a year ahead.",
    "terms": "The fitted terms. The slope is Z only if there is no ln(age + 1) term. "
    "Standard errors and F tests are corrected by Q for correlation among ages.",
    "precision": "Each survey's residual variance against that of the others. A small p marks an imprecise survey.",
    "correlations": "Correlations between the residuals of different ages in the same year and survey.",
    "prediction": "Next year's indices, for the year classes already seen.",
    "reference_points": "The growth rate and the reference points, with 95% limits.",
    "advice": "The catch that each ICES rule advises for the first year after the data.",
    "forecast": "Forecasts, if mortality goes on as its random walks imply.",
}
_HEADERS = {"aic": "AIC", "q": "Q", "mohns_rho": "Mohn's ρ", "p_value": "p", "f_statistic": "F"}
_HEADERS |= {"tac": "TAC", "log_catch_se": "Standard error of the log catch", **figures.NAMES}
MOST_SURVEYS_DRAWN = 24


def answer(fit: Fit) -> str:
    """The state of the stock in the last year, in a sentence or two."""
    if not fit.converged:
        return f"{fit.model.title} did not converge, so its estimates should not be used."
    known = fit.estimates.dropna(subset="value")
    if fit.absolute:
        return _status(fit, known)
    stock = next(
        (name for name in ("ssb", "biomass", "abundance", "recruitment") if name in set(known["quantity"])),
        None,
    )
    sentences = []
    if stock:
        series = known[known["quantity"] == stock]
        mean, name = series["value"].mean(), "SSB" if stock == "ssb" else stock
        last = series.iloc[-1]
        sentences.append(
            f"{fit.model.title} puts {name} in {last['year']} at {_plain(last['value'] / mean)} times its "
            f"{series['year'].iloc[0]}–{last['year']} mean{_limits(last, mean)}."
        )
    z = known[known["quantity"] == "z"]
    if len(z):
        name = f"Mean Z at ages {fit.z_ages[0]}–{fit.z_ages[1]}" if fit.z_ages else "Z of fully selected fish"
        # No year class has yet been seen after the last year's mortality.
        last = z.iloc[max(len(z) - 2, 0)]
        level = f"{_plain(last['value'])} a year{_limits(last, 1.0)}"
        if np.ptp(z["value"]) < 1e-9:
            sentences.append(f"{name}, fitted as the same in all years, is {level}.")
        else:
            sentences.append(
                f"{name} was {level} in {last['year']}, against {_plain(z['value'].mean())} on average."
            )
    return " ".join(sentences)


def _status(fit: Fit, known: pd.DataFrame) -> str:
    """The answer of a model with catches, whose F is least sure after the last of them."""
    clauses = []
    with_catch = [name for name, data in fit.data.surveys.items() if data.layout.of_catch]
    last_catch = fit.residuals["year"][fit.residuals["survey"].isin(with_catch)].max()
    ages = f" at ages {fit.z_ages[0]}–{fit.z_ages[1]}" if fit.z_ages else ""
    for quantity in ("ssb", "fbar", *figures.RATIOS):
        series = known[
            (known["quantity"] == quantity) & ((quantity != "fbar") | (known["year"] <= last_catch))
        ]
        if len(series):
            last = series.iloc[-1]
            name = f"mean F{ages}" if quantity == "fbar" else figures.NAMES[quantity]
            when = "at the start of" if quantity in figures.RATIOS else "in"
            clauses.append(f"{name} {when} {last['year']} at {_plain(last['value'])}{_limits(last, 1.0)}")
    return f"{fit.model.title} puts {', and '.join(clauses)}." if clauses else f"{fit.model.title} converged."


def _plain(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= abs(value) < 10 else number(value, 2 if abs(value) < 1000 else 3)


def _limits(row: pd.Series, scale: float) -> str:
    if not np.isfinite(row["upper"]):
        return ""
    return f" (95% limits {_plain(row['lower'] / scale)} to {_plain(row['upper'] / scale)})"


def assessment_report(
    fit: Fit, retrospective: Retrospective | None, tables: dict[str, pd.DataFrame], source: str
) -> Report:
    """The page for one fit. `tables` are the fit's own, with any comparison of models or scan of settings."""
    report = Report(f"{fit.model.title} assessment of {source}", answer(fit))
    held = set(fit.estimates["quantity"])
    stock = [name for name in ("ssb", "biomass", "abundance") if name in held][:2]
    rate = next((name for name in ("fbar", "f") if name in held), "z")
    quantities = [
        *(name for name in figures.RATIOS if name in held),
        *stock,
        *(name for name in ("recruitment", rate, "growth") if name in held),
    ] or sorted(held)
    scale = (
        "The catches set the scale, so unreported catches bias it. "
        if fit.absolute
        else "Surveys alone give no absolute stock size: read only the trends. "
    )
    _figure(
        report,
        figures.plot_estimates,
        fit,
        quantities,
        f"Estimates with 95% limits. {scale}"
        "The limits hold if the model does, and allow for no error in catchability.",
    )
    _fit_to_surveys(report, fit)
    if retrospective is not None and len(retrospective.mohns_rho):
        report.heading("Retrospective")
        caption = (
            "The full fit in black, and shorter ones. Mohn's ρ is the mean relative difference at their ends."
        )
        _figure(report, figures.plot_retrospective, retrospective, quantities, caption)
        report.table(
            _headed(retrospective.mohns_rho), "A ρ beyond about ±0.2 shows a bias that later data correct."
        )
    if "scan" in tables:
        report.heading("Sensitivity to the settings")
        caption = "One line for each mix of smoothing λ, reference age and catchability at the first age."
        _figure(
            report,
            figures.plot_settings_scan,
            tables["scan"],
            [name for name in quantities if name != "f"],
            caption,
        )
    report.heading("Details")
    report.text("The fit converged." if fit.converged else "The fit did not converge.")
    state = {"iterations": fit.iterations} | fit.statistics
    report.table(
        pd.DataFrame(
            {"Statistic": map(_header, state), "Value": pd.Series(list(state.values()), dtype=object)}
        )
    )
    for name, caption in _CAPTIONS.items():
        if len(tables.get(name, ())):
            report.table(_headed(tables[name]), caption)
    if "terms" not in tables:
        lasting = fit.parameters[
            ~fit.parameters["name"].str.fullmatch(r"(log (year class|recruitment|F)|year effect) -?\d+")
        ]
        if len(
            lasting := lasting[(lasting["value"] != 0) | ~lasting["name"].str.startswith("log catchability")]
        ):
            report.table(
                _headed(lasting),
                "Parameters other than yearly ones. One with no standard error is fixed or on a limit.",
            )
    report.to_repeat({}, {"Settings": tomlkit.dumps(fit.model.to_table())})
    return report


def _fit_to_surveys(report: Report, fit: Fit) -> None:
    report.heading("Fit to the catches and surveys" if fit.absolute else "Fit to the surveys")
    surveys = list(fit.residuals["survey"].unique())
    if len(surveys) > MOST_SURVEYS_DRAWN:
        report.text(
            f"The first {MOST_SURVEYS_DRAWN} surveys are drawn. residuals.csv has all {len(surveys)}."
        )
        surveys = surveys[:MOST_SURVEYS_DRAWN]
    _figure(report, figures.plot_fitted, fit, surveys, "Indices as points, and fitted values as lines.")
    caption = "Log residuals, positive where the index is above the fit. Runs of one sign show what the model misses."
    _figure(report, figures.plot_residuals, fit, surveys, caption)
    if "age" in fit.residuals:
        ages = fit.residuals.groupby("survey")["age"].nunique()
        caption = "Each line follows one year class as it ages. Its slope is −Z where catchability is even."
        _figure(
            report,
            figures.plot_year_classes,
            fit,
            [name for name in surveys if ages[name] > 1],
            caption,
            columns=1,
        )


def _figure(
    report: Report, plot: Callable[..., Any], data: Any, names: Sequence[str], caption: str, columns: int = 2
) -> None:
    if names:
        figure, axes = panels(
            len(names), 3 if (len(names), columns) == (3, 2) and "growth" in names else columns, 2.8
        )
        for name, ax in zip(names, axes, strict=True):
            plot(data, name, ax=ax)
        report.figure(figure, caption)


def _header(name: str) -> str:
    return _HEADERS.get(name, name.replace("_", " ").capitalize())


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    return table.replace({"quantity": figures.NAMES}).rename(columns=_header)
