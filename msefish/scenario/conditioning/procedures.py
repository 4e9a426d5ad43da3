"""A first set of procedures for a conditioned stock, one of each basic kind."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from msefish.indicators.mortality import cohort_z
from msefish.scenario.conditioning.fitting import StockFit
from msefish.scenario.conditioning.surveys import SurveyFit, key_for
from msefish.scenario.conditioning.tables import rounded, table

ASSUMED_SURVEY = "spawners"
ASSESSMENT = "assessment"
INDEX_YEARS = 5
LATELY = 6
_COST_OF_GAPS = 0.25
# Where this much of the stock dies of natural causes each year, last year's index says little.
SHORT_LIVED_M = 0.8
MAX_CHANGE = 0.2
# With kd = 1 the TAC keeps in step with the index. The pull towards the target compounds from year to
# year and acts on old data, so a stronger one sets up swings that grow.
PID_GAINS = {"kp": 0.05, "ki": 0.0, "kd": 1.0}


def procedures(fit: StockFit) -> list[str]:
    """Each procedure's table."""
    start = {"initial_tac": rounded(fit.first_tac, 3)}
    survey = guiding_survey(fit)
    index = _index(survey)
    tables = [
        table(
            "procedures.recent_f",
            {"rule": {"type": "constant_f", "f": rounded(fit.recent_f, 3)}},
            "A yardstick that no real manager can follow: recent F, with the stock known exactly.",
        ),
        table(
            "procedures.constant_tac",
            start | {"rule": {"type": "constant_tac"}},
            "One TAC, whatever the stock does: the latest catch or, if less, the first year's catch at recent F. "
            "It is also the ASSUMED first TAC of the rules below.",
        ),
        table(
            "procedures.index_ratio",
            start | {"assessment": index, "rule": {"type": "index_ratio", "max_change": MAX_CHANGE}},
            "The TAC moves in step with the index. That keeps the harvest rate, whether or not it is safe.",
        ),
        table(
            "procedures.pid",
            start | {"assessment": index, "rule": _pid(fit, survey)},
            "As above, with a gentle pull towards the index of recent years, scaled up if SSB was "
            "then under twice the limit blim.",
        ),
    ]
    if survey and (z_ratio := _z_ratio(survey, fit)):
        remark = "The TAC steers survey Z towards its recent level. Lower z_pa to rebuild the stock."
        tables.append(table("procedures.z_ratio", start | z_ratio, remark))
    return tables + [
        table(f"procedures.{name}", start | rows, remark) for name, rows, remark in _ices_rules(fit, survey)
    ]


def guiding_survey(fit: StockFit) -> SurveyFit | None:
    """The survey that the rules follow: of those that the file declares, the best guide to the fished stock."""
    usable = [survey for survey in fit.surveys if len(_years_with_signal(survey, fit))]
    return min(
        usable,
        key=lambda one: (not one.index.declared, _noise(one, fit) + _COST_OF_GAPS * _has_gaps(one)),
        default=None,
    )


def _years_with_signal(survey: SurveyFit, fit: StockFit) -> pd.Index:
    weight = fit.history.weight if survey.measures == "numbers_at_age" else 1.0
    biomass = (survey.observed * weight).reindex_like(survey.observed).sum(axis=1, skipna=False)
    return biomass.index[(biomass > 0) & (biomass.index >= fit.history.start_year - LATELY)]


def assessment_key(fit: StockFit) -> str:
    """The name of the survey that plays the yearly assessment."""
    return key_for(ASSESSMENT, [survey.name for survey in fit.surveys])


def _ices_rules(fit: StockFit, survey: SurveyFit | None) -> Iterator[tuple[str, dict[str, Any], str]]:
    """The MSY rule, and the data-limited rules that need no lengths, if the index is long enough."""
    limits = fit.limits
    rule = {
        "type": "ices_hockey_stick",
        "f_target": limits.f_target,
        "btrigger": limits.bpa,
        "blim": limits.blim,
    }
    yield (
        "ices_msy",
        {"assessment": {"type": "stock_estimate", "survey": assessment_key(fit)}, "rule": rule},
        f"The ICES MSY rule. ASSUMED: f_target is a stand-in for Fmsy, {limits.f_origin}. btrigger and blim "
        f"repeat the {'stand-in ' * bool(limits.names)}limits. msefish refpoints gives better values.",
    )
    if _has_gaps(survey) if survey else len(fit.history.years) < INDEX_YEARS:
        return
    rules: dict[str, tuple[dict[str, Any], str]] = {
        "two_over_three": ({}, "ICES's rule of 2012 for data-limited stocks: the trend of the index."),
        "rb": ({}, "Its precautionary successor for stocks with no length data."),
        "chr": (
            {"reference_years": fit.recent_years},
            "ICES's constant harvest rate. ASSUMED: it aims at half the recent ratio of catch to index.",
        ),
    }
    if fit.recent(fit.history.natural_mortality).min() >= SHORT_LIVED_M:
        rules["one_over_two"] = {}, "ICES's rule for short-lived stocks."
    for name, (settings, remark) in rules.items():
        index = {key: value for key, value in _index(survey).items() if key != "mean_of"}
        yield name, {"assessment": index, "rule": {"type": name, **settings}}, remark


def _has_gaps(survey: SurveyFit) -> bool:
    """Whether it lacks any of the last five years."""
    return len(survey.observed.tail(INDEX_YEARS).dropna()) < INDEX_YEARS


def _noise(survey: SurveyFit, fit: StockFit) -> float:
    """A rough variance of the survey as a guide to the fished stock, with an unseen age as bad as CV 1."""
    if survey.measures != "numbers_at_age":
        return float(survey.sigma[0] ** 2)
    catch = fit.recent(fit.history.catch_numbers * fit.history.catch_weight)
    variance = np.ones(len(catch))
    variance[survey.observed.columns - fit.history.ages[0]] = survey.sigma**2
    return float(variance @ catch / max(catch.sum(), 1e-300))


def _index(survey: SurveyFit | None) -> dict[str, Any]:
    index = {"type": "index", "survey": survey.name if survey else ASSUMED_SURVEY}
    at_age = survey is not None and survey.measures == "numbers_at_age"
    # The mean must reach from one survey to the next, or a rule would lack data in between.
    gaps = np.diff(survey.observed.dropna().index[-4:]).tolist() if survey else []
    return index | ({"quantity": "biomass"} if at_age else {}) | {"mean_of": max([2, *gaps])}


def _pid(fit: StockFit, survey: SurveyFit | None) -> dict[str, Any]:
    recent_ssb = fit.history.ssb.loc[slice(*fit.recent_years)].mean()
    # Aiming at twice Blim leaves room for the swings that the lag causes.
    multiplier = max(1.0, 2 * fit.limits.blim / recent_ssb) if recent_ssb > 0 else 1.0
    first, last = fit.recent_years
    first = min(first, _years_with_signal(survey, fit)[-1]) if survey else first
    target = {"target_years": (first, last), "target_multiplier": rounded(multiplier, 2)}
    return {"type": "pid", **PID_GAINS, **target, "max_change": MAX_CHANGE}


def _z_ratio(survey: SurveyFit, fit: StockFit) -> dict[str, Any] | None:
    """Z over the survey's well fished ages, aimed at what a survey with no error would have given lately."""
    if survey.measures != "numbers_at_age":
        return None
    seen = [
        age
        for age in survey.observed.columns
        if age < (survey.observed.columns[-1] if survey.plus_group else fit.history.ages[-1])
    ]
    ages = [age for age in seen[:-1] if fit.fbar_ages[0] <= age <= fit.fbar_ages[1]]
    if not ages:
        return None
    true = fit.history.numbers_at(survey.timing).loc[fit.recent_years[0] :, ages[0] : ages[-1] + 1]
    z = np.mean(cohort_z(true.to_numpy()[:, :, None]))
    if not z > 0:
        return None
    relative = rounded(survey.catchability / survey.catchability.max(), 3)
    signal = {
        "type": "cohort_z",
        "survey": survey.name,
        "ages": (ages[0], ages[-1]),
        "catchability": relative,
    }
    # Survey Z is noisy, but averaging it adds lag and deepens the swings. A tight limit does less harm.
    return {
        "assessment": signal,
        "rule": {"type": "z_ratio", "z_pa": rounded(z, 2), "max_change": MAX_CHANGE / 2},
    }
