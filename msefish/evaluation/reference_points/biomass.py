"""Blim and Bpa, by ICES's conventions."""

import math

from msefish.biology.recruitment import HockeyStick
from msefish.biology.recruitment_fit import fit_recruitment
from msefish.biology.recruitment_mixture import RecruitmentMixture
from msefish.core.errors import InputError, warn
from msefish.core.parameters import typical
from msefish.evaluation.reference_points.point import NoAnswer, Point, point
from msefish.simulation.reference_points import ReferencePointSettings
from msefish.simulation.scenario import Limits, Scenario

_DEFAULT_SIGMA = 0.2


def biomass_points(scenario: Scenario, settings: ReferencePointSettings, unit: str) -> dict[str, Point]:
    """Blim, as given or from the hockey stick's break point, and Bpa = Blim·exp(1.645σ)."""
    limits = scenario.limits
    given = limits.blim if settings.blim is None else settings.blim
    if isinstance(given, float):
        blim = point(given, unit, f"Limit on SSB, {_source(limits, 'blim', given)}")
    else:
        blim = point(
            lambda: _break_point(scenario, settings), unit, "Limit on SSB: the hockey stick's break point"
        )
        if given == "break_point" and not blim.found:
            raise InputError(
                "reference_points.blim: there is no break point. Give Blim as a number, or give a stock "
                "whose spawners are its SSB a recruitment of type hockey_stick or mixture."
            )
    if settings.assessment_sigma is None and limits.bpa is not None and limits.blim in (None, blim.value):
        return {
            "blim": blim,
            "bpa": point(limits.bpa, unit, f"Precautionary SSB, {_source(limits, 'bpa', limits.bpa)}"),
        }
    sigma = _DEFAULT_SIGMA if settings.assessment_sigma is None else settings.assessment_sigma
    bpa = point(lambda: blim.needed() * math.exp(1.645 * sigma), unit, f"Blim × exp(1.645 × {sigma:g})")
    return {"blim": blim, "bpa": bpa}


def _source(limits: Limits, name: str, value: float) -> str:
    return "a stand-in" if name in limits.stand_ins and value == getattr(limits, name) else "as given"


def _break_point(scenario: Scenario, settings: ReferencePointSettings) -> float:
    # Without a relationship of its own, a model need not measure its spawners as SSB.
    own = scenario.stock.stock_recruit()
    curves = [] if own is None else [settings.recruitment, own]
    for curve in curves:
        if isinstance(curve, HockeyStick):
            return typical(curve.b)
        if isinstance(curve, RecruitmentMixture):
            fit = fit_recruitment("hockey_stick", curve.ssb, curve.recruits)
            if fit.at_limit:
                end = "lowest" if fit.parameters["b"] < 1.001 * min(curve.ssb) else "highest"
                warn(f"The stock-recruit pairs show no break point, so Blim is the {end} SSB among them.")
            return fit.parameters["b"]
    raise NoAnswer("There is no Blim, so the points that rest on it are left out. Give blim under [limits].")
