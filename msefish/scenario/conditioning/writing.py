"""A fitted stock, written as a commented scenario."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from msefish.biology.recruitment_fit import RecruitmentFit
from msefish.core.errors import warn
from msefish.scenario.conditioning.fitting import StockFit
from msefish.scenario.conditioning.limits import BPA_OVER_BLIM
from msefish.scenario.conditioning.procedures import (
    ASSUMED_SURVEY,
    assessment_key,
    guiding_survey,
    procedures,
)
from msefish.scenario.conditioning.recruitment import mixture_of
from msefish.scenario.conditioning.stock_text import history_sections, stock_sections
from msefish.scenario.conditioning.surveys import SurveyFit
from msefish.scenario.conditioning.tables import DIGITS, rounded, setting, table
from msefish.scenario.conditioning.uncertainty import ASSUMED_NUMBERS_CV, Doubt
from msefish.scenario.toml_text import comment, key, literal, printable

YEARS = 30
ASSUMED_SURVEY_CV = 0.3
ASSUMED_CORRELATION = 0.5
VARIANT = "recent_productivity"
_LEVEL_FORMS = ("hockey_stick", "constant")


def scenario_text(fit: StockFit, doubt: Doubt) -> str:
    """The whole file. What a user will edit comes first, and the long series last."""
    stock, stock_tables = stock_sections(fit, doubt)
    history, history_tables = history_sections(fit, doubt)
    sections = [
        _heading(fit),
        stock,
        _recruitment(fit),
        history,
        _limits(fit),
        *(_survey(survey, doubt) for survey in fit.surveys),
        *([] if guiding_survey(fit) else [_assumed_survey()]),
        _assessment(fit, doubt),
        *procedures(fit),
        *_variants(fit),
        _reference_points(fit),
        *history_tables,
        *stock_tables,
        *map(_past, fit.surveys),
    ]
    if doubt.draws:
        sections.append(table("draws", doubt.draws, f"Each replicate draws from {doubt.origin}."))
    return "\n\n".join(sections) + "\n"


def _heading(fit: StockFit) -> str:
    years, source = fit.history.years, Path(fit.source).resolve().name
    assumed = " and ".join(name.capitalize() for name in fit.limits.names)
    limits = {0: "The", 1: f"{assumed} is a stand-in and the", 2: f"{assumed} are stand-ins and the"}
    description = (
        f"Conditioned on the estimates for {years[0]}-{years[-1]} in {printable(source)}. "
        f"{limits[len(fit.limits.names)]} procedures are not tuned, so this is a starting point and not advice."
    )
    return "\n".join(
        [
            comment(f"{fit.title}: written by msefish condition. Review each line marked ASSUMED."),
            setting("format", 1),
            setting("name", printable(fit.title)),
            setting("description", description),
            setting("seed", 1),
            setting("replicates", 1000),
            setting("first_year", years[0], "the first year of the history"),
            setting("years", len(years) + YEARS, f"{len(years)} of history and {YEARS} of management"),
        ]
    )


def _recruitment(fit: StockFit) -> str:
    recruits, years = fit.recruits, fit.recruits.pairs.index
    fitted = f"the {len(years)} recruitments of {years[0]}-{years[-1]}"
    if recruits.mixture is not None:
        rows = _mixture(recruits.pairs, fit.options.breakpoint)
        remark = f"Each replicate fits its own curve to a bootstrap sample of {fitted}."
    else:
        rows, remark = _curve(recruits.chosen), f"Fitted by maximum likelihood to {fitted}."
        remark += " Its bend is ASSUMED: the data do not show one." * recruits.chosen.at_limit
    lines = [
        table("stock.recruitment", rows, f"{remark} The curve is the median, so it takes no bias correction.")
    ]
    if recruits.first_deviation is not None:
        lines.append(
            setting("first_deviation", round(recruits.first_deviation, 3), "later years follow on from this")
        )
    others = [f"# {literal(_curve(other), 5)}" for other in recruits.curves.values() if not other.at_limit]
    return "\n".join([*lines, comment("Single curves, to try as variants:"), *others])


def _mixture(pairs: pd.DataFrame, breakpoint: float | None) -> dict[str, Any]:
    mixture = mixture_of(pairs, breakpoint)
    rows = {"type": "mixture", "forms": mixture.forms, "within_data": True, "trim": 3}
    return (
        rows
        | ({"breakpoint": breakpoint} if breakpoint else {})
        | {"ssb": mixture.ssb, "recruits": mixture.recruits}
    )


def _curve(curve: RecruitmentFit) -> dict[str, Any]:
    return {
        "type": curve.form,
        **curve.parameters,
        "sigma": rounded(curve.sigma, 3),
        "rho": round(curve.rho, 3),
    }


def _variants(fit: StockFit) -> list[str]:
    """If recent recruitment is unlike the past, the base keeps all years and a variant only the recent ones."""
    if fit.recruits.shift is None:
        return []
    count, factor = fit.recruits.shift
    finding = f"The last {count} recruitments were typically {factor:.2f} times what the curve gives."
    warn(
        f"{finding} If productivity has changed, the variant {VARIANT} holds: it is fitted to those years "
        "alone, and runs beside the base. To keep only one, use --recruitment-years."
    )
    recent = _mixture(fit.recruits.pairs.tail(count), fit.options.breakpoint)
    # So few years cannot tell the shape of a smooth curve.
    rows = {
        "stock.recruitment": recent | {"forms": [form for form in recent["forms"] if form in _LEVEL_FORMS]}
    }
    return [table(f"variants.{VARIANT}.set", rows, f"{finding} Here they alone give the curve.")]


def _limits(fit: StockFit) -> str:
    limits = fit.limits
    origins = {"blim": limits.origin, "bpa": f"{BPA_OVER_BLIM} times Blim, if that is below unfished SSB"}
    remarks = [f"The stand-in {name.capitalize()} is {origins[name]}." for name in limits.names]
    rows: dict[str, Any] = {"blim": limits.blim, "bpa": limits.bpa}
    if not remarks:
        return table("limits", rows, "As given.")
    remark = f"ASSUMED. {' '.join(remarks)} Put in the agreed values and remove stand_ins, or use --blim and --bpa."
    return table("limits", rows | {"stand_ins": limits.names}, remark)


def _survey(survey: SurveyFit, doubt: Doubt) -> str:
    years, pick = survey.observed.index, slice(None) if survey.measures == "numbers_at_age" else 0
    rows: dict[str, Any] = {"measures": survey.measures}
    if survey.ages:
        rows |= {"timing": survey.timing, "ages": survey.ages} | (
            {"plus_group": True} if survey.plus_group else {}
        )
    error: dict[str, Any] = {
        "type": "lognormal",
        "cv": rounded(survey.cv[pick], 3),
        "rho": round(survey.rho, 2),
    }
    if shared := round(survey.age_correlation, 2):
        error["age_correlation"] = shared
    catchability = rounded(survey.catchability[pick], 5)
    if factor := doubt.factors.get(f"catchability {survey.index.name}"):
        catchability = {"values": catchability, "times": factor}
    held = survey.observed.dropna(how="all").index
    if (step := held[-1] - held[-2]) > 1 and held[-2] - held[-3] == step:
        # A survey that takes place every few years goes on doing so.
        rows["missing_years"] = [
            year for year in range(years[-1] + 1, years[-1] + 1 + YEARS) if (year - held[-1]) % step
        ]
    rows |= {"starts": years[0], "catchability": catchability, "error": error | {"bias_correction": False}}
    remark = f"Fitted to the real index of {years[0]}-{years[-1]}. Catchability is the median index per unit of stock."
    return table(f"surveys.{key(survey.name)}", rows, remark)


def _assumed_survey() -> str:
    warn(
        f"There is no real survey with a recent index of the stock, so one of SSB is assumed, "
        f"with a CV of {ASSUMED_SURVEY_CV}. "
        "Name a file of indices with --survey."
    )
    rows = {"measures": "ssb", "error": {"type": "lognormal", "cv": ASSUMED_SURVEY_CV}}
    return table(
        f"surveys.{ASSUMED_SURVEY}", rows, "ASSUMED: no real survey was found. Its past is simulated."
    )


def _assessment(fit: StockFit, doubt: Doubt) -> str:
    """The shortcut to a yearly assessment: the true numbers, with errors like those of the last estimates."""
    cv: Any = ASSUMED_NUMBERS_CV
    shared, origin = ASSUMED_CORRELATION, "ASSUMED: its error"
    if doubt.log_covariance is not None and (variance := np.diag(doubt.log_covariance)).min() > 1e-4:
        correlation = doubt.log_covariance / np.sqrt(np.outer(variance, variance))
        cv = rounded(np.sqrt(np.expm1(variance)), 2)
        shared = round(float(correlation[np.triu_indices(len(variance), 1)].mean().clip(0, 0.95)), 2)
        origin = "Its error is that of the last estimates. ASSUMED: rho"
    error = {
        "type": "lognormal",
        "cv": cv,
        "rho": ASSUMED_CORRELATION,
        "age_correlation": shared,
        "bias_correction": False,
    }
    rows = {"measures": "numbers_at_age", "timing": 0, "error": error}
    return table(
        f"surveys.{assessment_key(fit)}",
        rows,
        f"No real survey: it plays the yearly assessment of the ICES MSY rule. {origin}.",
    )


def _reference_points(fit: StockFit) -> str:
    remark = "For msefish refpoints. ASSUMED: the error in advised F that is customary with EqSim."
    return table(
        "reference_points", {"year": fit.summary.index[-1] + 1, "f_cv": 0.212, "f_phi": 0.423}, remark
    )


def _past(survey: SurveyFit) -> str:
    rows = {year: rounded(row.to_numpy(), DIGITS) for year, row in survey.observed.iterrows()}
    return table(f"surveys.{key(survey.name)}.past", rows, "The real index. nan is missing.")
