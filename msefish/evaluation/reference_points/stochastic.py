"""Reference points from long stochastic runs at fixed F, by the conventions of ICES's EqSim."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from msefish.core.errors import warn
from msefish.core.fields import Array
from msefish.core.text import percent
from msefish.evaluation.reference_points.curves import standard_error
from msefish.evaluation.reference_points.equilibrium import SteadyStates
from msefish.evaluation.reference_points.point import PER_YEAR, RANGE, NoAnswer, Point, point
from msefish.evaluation.reference_points.scan import Scan
from msefish.evaluation.sample_size import replicates_needed

_LEVELS = 33
# Between two values of F that differ by more than this share, a curve is too steep to interpolate.
_STEEP = 0.3
# Nor can it be where nearby slopes differ by this factor.
_KINK = 3.0


def default_f(states: SteadyStates, blim: float) -> Array:
    """Values of F, closer together at the low end, that reach well past everything the scan is to find."""
    scale = np.nanmin([states.f_at_spr(0.4), states.highest])
    yields = states(states.grid)["yield"]
    falls = states.first_f(lambda each: each["yield"] <= 0.9 * yields.max(), states.grid[yields.argmax()])
    depletes = scale if math.isnan(blim) else states.first_f(lambda each: each["ssb"] <= blim)
    # np.max passes on a NaN, which is a level that the stock never falls to.
    top = np.fmin(2 * np.max([scale, falls, depletes]), states.highest)
    f = scale * np.expm1(np.linspace(0, math.log1p(top / scale), _LEVELS))
    return np.minimum([float(f"{each:.3g}") for each in f], states.highest)


def check_replicates(scan: Scan, name: str, risk: float) -> None:
    """Refuse to read a quantile off too few replicates, unless they all agree."""
    needed = replicates_needed(risk)
    if scan.scenario.replicates < needed and scan.is_random(name):
        what = "a median" if risk == 0.5 else f"a risk of {percent(min(risk, 1 - risk))}"
        raise NoAnswer(
            f"There are too few replicates for {what}. Use at least {needed}, and 1,000 for advice."
        )


def f_where(scan: Scan, name: str, probability: float, level: float, *, falling: bool = True) -> Array:
    """The lowest F at which a quantile of a quantity passes a level."""
    check_replicates(scan, name, probability)

    while not np.any((scan.curve(name, probability).values[0] < level) == falling) and scan.extend():
        pass
    f = _refined(
        scan, name, probability, lambda: scan.curve(name, probability).crossing(level, falling=falling)
    )
    if not math.isnan(f[0]):
        return f
    curve, side = scan.curve(name, probability), "below" if falling else "above"
    chance = f"The chance of {'SSB' if name == 'ssb' else name} {side} {level:,.6g}"
    risk = percent(probability if falling else 1 - probability)
    if len(curve.f) and (curve.values[0, 0] < level) == falling:
        raise NoAnswer(f"{chance} is over {risk} even at F = {curve.f[0]:.3g}, so that goal cannot be met.")
    raise NoAnswer(f"{chance} stays under {risk} up to the highest F scanned, {scan.f[-1]:.3g}.")


def _refined(
    scan: Scan, name: str, probability: float, read: Callable[[], Array], *, top: bool = False
) -> Array:
    """A reading, after running more values of F around it where the curve is steep or kinked, as at a collapse."""
    for _ in range(3 if scan.settings.f is None else 0):
        found, curve = read()[0], scan.curve(name, probability)
        if math.isnan(found):
            break
        place = int(np.searchsorted(curve.f, found))
        near = slice(max(place - 2, 0), place + 2)
        f, values = curve.f[near], curve.values[0, near]
        rises = np.abs(np.diff(values))
        coarse, slopes = rises > _STEEP * np.abs(values).max(), rises / np.diff(f)
        # At a top the slope changes sign, so it says nothing of a kink.
        if not top and slopes.max() > _KINK * slopes.min():
            coarse |= (f[:-1] <= found) & (found <= f[1:])
        if not coarse.any():
            break
        scan.run(np.linspace(f[:-1][coarse], f[1:][coarse], 5)[1:-1].ravel())
    return read()


def yield_points(scan: Scan) -> dict[str, Point]:
    """Fmsy, which maximises the median yield, the range that keeps 95% of that yield, and the medians there."""

    def fmsy() -> Array:
        check_replicates(scan, "yield", 0.5)
        # Chance can tip a flat curve just past the end of the range, so more is asked where F is ours to choose.
        top = RANGE if scan.settings.f else 0.9
        while (medians := scan.curve("yield").values[0])[-1] > top * medians.max() and scan.extend():
            pass
        f = _refined(scan, "yield", 0.5, lambda: scan.curve("yield").peak(), top=True)
        curve = scan.curve("yield")
        most, highest = curve.at(f), f"the highest F scanned, {scan.f[-1]:.3g}"
        if most[0] <= 0:
            raise NoAnswer("Median yield is zero at every F.")
        if f[0] >= curve.f[-1]:
            raise NoAnswer(f"Median yield still rises at {highest}, so it has no maximum.")
        if f[0] <= curve.f[0]:
            raise NoAnswer(
                f"Median yield is highest at the lowest F scanned, {curve.f[0]:.3g}. Scan lower values."
            )
        if math.isnan(curve.crossing(top * most, after=f)[0]):
            raise NoAnswer(
                f"Median yield is flat: it stays within {1 - top:.0%} of its maximum up to {highest}."
            )
        return f

    def end_of_range(upper: bool) -> Array:
        f, curve = best.needed(), scan.curve("yield")
        end = curve.crossing(RANGE * curve.at(f), falling=upper, after=f if upper else 0.0)
        if math.isnan(end[0]):
            raise NoAnswer("The range of Fmsy reaches below the lowest F scanned. Scan lower values.")
        return end

    best, unit = point(fmsy, PER_YEAR, "F of the highest median yield"), scan.quantities["ssb"].units
    return {
        "fmsy_stochastic": best,
        "fmsy_lower": point(partial(end_of_range, False), PER_YEAR, "Lowest F that gives 95% of that yield"),
        "fmsy_upper": point(partial(end_of_range, True), PER_YEAR, "Highest F that gives 95% of that yield"),
        "msy_stochastic": point(
            lambda: scan.curve("yield").at(best.needed()), unit, "Median yield at that Fmsy"
        ),
        "bmsy_stochastic": point(
            lambda: scan.curve("ssb").at(best.needed()), unit, "Median SSB at that Fmsy"
        ),
    }


def risk_name(risk: float) -> str:
    """The name of the F with a risk of SSB below Blim: fp05 for 5%."""
    return f"fp{100 * risk:02g}"


def risk_points(scan: Scan, blim: Point, suffix: str = "", how: str = "") -> dict[str, Point]:
    """Fp05, and its like for the scenario's acceptable risk: where that quantile of SSB is Blim."""

    def f_at(risk: float) -> Array:
        return f_where(scan, "ssb", risk, blim.needed()[0])

    return {
        risk_name(risk) + suffix: point(
            partial(f_at, risk), PER_YEAR, f"F with a {percent(risk)} risk of SSB below Blim{how}"
        )
        for risk in sorted({0.05, scan.scenario.limits.acceptable_risk})
    }


def safe_yield(scan: Scan, points: dict[str, Point]) -> dict[str, Point]:
    """The most that a constant F can take within the acceptable risk, and that F."""
    risk = scan.scenario.limits.acceptable_risk

    def f_safe() -> Array:
        limit, best = points[risk_name(risk)], points["fmsy_stochastic"]
        points["blim"].needed()
        check_replicates(scan, "ssb", risk)
        if (
            best.found
            and not limit.found
            and scan.curve("ssb", risk).at(best.values)[0] >= points["blim"].value
        ):
            return best.values
        if not best.found and scan.curve("yield").peak()[0] < limit.needed()[0]:
            raise NoAnswer(best.note)
        return np.fmin(best.values, limit.needed())

    f = point(
        f_safe, PER_YEAR, f"Constant F of the highest median yield with a risk of at most {percent(risk)}"
    )
    most = point(
        lambda: scan.curve("yield").at(f.needed()), scan.quantities["yield"].units, "Median yield at that F"
    )
    return {"f_precautionary": f, "yield_precautionary": most}


def ices_points(with_rule: Scan, points: dict[str, Point]) -> dict[str, Point]:
    """ICES's Fpa, which is Fp05 with the advice rule, and its Fmsy, which Fpa caps."""
    fpa = replace(points["fp05_btrigger"], description="ICES's Fpa: Fp05 with the advice rule")

    def capped() -> Array:
        best = points["fmsy_stochastic"].needed()
        if not fpa.found and points["blim"].found and points["btrigger"].found:
            check_replicates(with_rule, "ssb", 0.05)
            # No F reaches the risk, so there is nothing to cap.
            if with_rule.curve("ssb", 0.05).at(best)[0] >= points["blim"].value:
                return best
        return np.minimum(best, fpa.needed())

    return {
        "fpa": fpa,
        "fmsy_ices": point(capped, PER_YEAR, "ICES's Fmsy: the lower of fmsy_stochastic and fpa"),
    }


def flim(scan: Scan, blim: Point) -> Point:
    """The F that leaves the median SSB at Blim, without advice error."""

    def find() -> Array:
        level = blim.needed()[0]
        exact = _ssb_scan(scan, settings=scan.settings.changed({"f_cv": 0})) if scan.settings.f_cv else scan
        return f_where(exact, "ssb", 0.5, level)

    return point(find, PER_YEAR, "F with an even chance of SSB below Blim, without advice error")


def btrigger(scan: Scan, points: dict[str, Point]) -> Point:
    """The SSB below which the advice rule cuts F."""
    asked, unit = scan.settings.btrigger, scan.quantities["ssb"].units
    if isinstance(asked, float):
        return point(asked, unit, "SSB below which F is cut, as given")
    if asked == "bpa":
        return point(points["bpa"].needed, unit, "SSB below which F is cut: Bpa")

    def percentile() -> Array:
        bpa, fmsy = points["bpa"].needed(), points["fmsy_stochastic"].needed()
        check_replicates(scan, "ssb", 0.05)
        return np.maximum(bpa, scan.curve("ssb", 0.05).at(fmsy))

    return point(
        percentile, unit, "SSB below which F is cut: Bpa, or the 5th percentile of SSB at Fmsy if higher"
    )


def trigger_scan(scan: Scan, trigger: float) -> Scan:
    """The scan under the advice rule F × min(1, SSB/Btrigger)."""
    return _ssb_scan(scan, btrigger=trigger, also=("yield",))


def _ssb_scan(scan: Scan, also: tuple[str, ...] = (), **changes: object) -> Scan:
    """Another scan, without the indicators. Unless F was given it takes every second value, and refines later."""
    quantities = {name: scan.quantities[name] for name in ("ssb", *also)}
    f = scan.f if scan.settings.f else [*scan.f[::2], scan.f[-1]]
    return replace(scan, quantities=quantities, **changes).run(f)  # type: ignore[arg-type]


def warn_if_unsettled(scan: Scan, points: dict[str, Point]) -> None:
    """Say where SSB still has a trend through the kept years, so that they do not stand for the long term."""
    years = scan.settings.years_for(scan.scenario.stock)
    for name, each in points.items():
        if each.found and each.units == PER_YEAR:
            drift = scan.curve("ssb", "drift").at(each.values)
            if abs(drift[0]) > 0.15 + 2 * standard_error(drift):
                warn(f"At {name}, SSB has not settled after {years} years. Raise reference_points.years.")
