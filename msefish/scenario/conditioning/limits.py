"""Stand-ins for the reference points that an assessment's files do not hold."""

from dataclasses import dataclass

import numpy as np

from msefish.core.errors import InputError, warn
from msefish.core.text import number
from msefish.operating.seasonal.model import SeasonalStock
from msefish.scenario.conditioning.history import History
from msefish.scenario.conditioning.options import Options
from msefish.scenario.conditioning.recruitment import StockRecruit

# ICES's usual buffer, exp(1.645 × 0.2), for an SSB that is known to within about 20%.
BPA_OVER_BLIM = 1.4
MAX_BLIM_OVER_UNFISHED = 0.3
FAR_ABOVE = 20
_F_GRID = np.geomspace(0.005, 3, 400)


@dataclass(frozen=True)
class StandIns:
    """Blim, Bpa and a target F, and where they came from."""

    blim: float
    bpa: float
    names: tuple[str, ...]
    """Those of `blim` and `bpa` that the user did not give."""
    origin: str
    f_target: float
    f_origin: str


def stand_ins(history: History, recruits: StockRecruit, stock: SeasonalStock, options: Options) -> StandIns:
    """The limits that were given, or else stand-ins. `stock` has the recent biology and the typical curve."""
    for name in ("blim", "bpa"):
        if (value := getattr(options, name)) is not None and not 0 < value < np.inf:
            raise InputError(f"{name}: must be an SSB above zero, not {value}.")
    steady = stock.equilibrium(np.append(0.0, _F_GRID), history.start_year)
    ssb = steady.recruitment * steady.ssb_per_recruit
    if options.blim is not None:
        blim, origin = options.blim, "as given"
    elif options.bpa is not None:
        blim, origin = options.bpa / BPA_OVER_BLIM, f"Bpa divided by {BPA_OVER_BLIM}"
    else:
        blim, origin = _blim(history, recruits, options.breakpoint, float(ssb[0]))
    blim = blim if options.blim else float(f"{blim:.3g}")
    bpa = options.bpa or float(f"{BPA_OVER_BLIM * blim:.3g}")
    if bpa >= ssb[0] > 0:
        if options.bpa is None and blim < ssb[0]:
            bpa = float(f"{(blim + ssb[0]) / 2:.4g}")
        warn(f"Blim or Bpa is near or above the unfished SSB, {number(ssb[0])}. Check their units.")
    if ssb[0] > FAR_ABOVE * (highest := history.ssb.max()):
        warn(
            f"Unfished SSB is about {number(ssb[0])}, which is {ssb[0] / highest:,.0f} times the highest seen, as "
            "growth and survival do not depend on density. Do not take at face value the SSB under procedures "
            "that cut F deeply."
        )
    names = tuple(name for name in ("blim", "bpa") if getattr(options, name) is None)
    landings, is_safe = steady.recruitment * steady.landings_per_recruit, ssb >= BPA_OVER_BLIM * bpa
    best = max(int(np.argmax(np.where(is_safe, landings, 0))), 1)
    f_origin = f"the F of highest equilibrium landings that leaves SSB at {BPA_OVER_BLIM} times Bpa or more"
    if steady.f[best] >= 0.99 * steady.f[-1]:
        slopes = np.diff(steady.landings_per_recruit) / np.maximum(np.diff(steady.f), 1e-12)
        best, f_origin = max(int(np.argmax(slopes <= 0.1 * slopes[0])), 1), "F0.1, since yield has no maximum"
    return StandIns(blim, bpa, names, origin, float(f"{steady.f[best]:.3g}"), f_origin)


def _blim(
    history: History, recruits: StockRecruit, breakpoint: float | None, unfished: float
) -> tuple[float, str]:
    stick, ssb = recruits.curves["hockey_stick"], history.ssb.iloc[:-1]
    blim, origin = float(ssb[ssb > 0].min()), "the lowest SSB estimated"
    if breakpoint is not None or (not stick.at_limit and stick.aicc < recruits.curves["constant"].aicc):
        blim, origin = stick.parameters["b"], "the breakpoint of the hockey stick"
    if 0 < MAX_BLIM_OVER_UNFISHED * unfished < blim:
        return (
            MAX_BLIM_OVER_UNFISHED * unfished,
            f"{MAX_BLIM_OVER_UNFISHED:.0%} of unfished SSB, as {origin} is higher",
        )
    return blim, origin
