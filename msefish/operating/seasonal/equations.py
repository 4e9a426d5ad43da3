"""One season of the age-seasonal model in plain NumPy: the specification that the compiled kernels are held to.

Numbers are (age, replicate), and intensities (quota, replicate). `traits` are those of one season, each
(quota or fleet, age, replicate). An intensity is H under pulse harvest, and f under Baranov harvest.
"""

from collections.abc import Callable

import numpy as np

from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.operating.seasonal.state import TAKE_INTENSITY, TAKE_LANDINGS, TAKE_RATE, Settings, State, Traits


def season(
    numbers: Array, traits: Traits, settings: Settings, pulse: bool, take: int, amount: Array
) -> State:
    """The survivors of a season and its totals, when it takes its share of a yearly amount."""
    intensity, short = harvest(numbers, traits, settings, pulse, take, traits.share[:, 0] * amount)
    f = fishing_mortality(traits, intensity, pulse)
    exposed = numbers * share_present(traits, intensity, pulse) * intensity[:, None]
    catch, landings = ((exposed * each).sum(axis=1) for each in (traits.catch_yield, traits.landed_yield))
    parts = traits.mean_selectivity[:, 0] * intensity
    exploitable = _by_quota((numbers * traits.catch_yield).sum(axis=1), len(intensity))
    return State(
        numbers=numbers * np.exp(-f - traits.natural_mortality[0]),
        catch=catch,
        landings=landings,
        f=f[settings.first_fbar : settings.stop_fbar].mean(axis=0) * _over(parts, parts.sum(axis=0)),
        short=short,
        intensity=intensity,
        harvest_rate=_over(catch, exploitable).sum(axis=0),
        ssb=spawning_biomass(numbers, traits, f),
    )


def fishing_mortality(traits: Traits, intensity: Array, pulse: bool) -> Array:
    """F at age for the length of the season: Σ κf, or −ln(1 − Σ κH)."""
    pressure = total(traits.selectivity * intensity[:, None])
    return -np.log1p(-pressure) if pulse else pressure


def share_present(traits: Traits, intensity: Array, pulse: bool) -> Array | float:
    """The share of the season's first numbers that the fleets meet: all in a pulse, or else (1 − e^−Z)/Z."""
    if pulse:
        return 1.0
    z = np.maximum(fishing_mortality(traits, intensity, pulse) + traits.natural_mortality[0], 1e-300)
    return -np.expm1(-z) / z


def spawning_biomass(numbers: Array, traits: Traits, f: Array) -> Array:
    """SSB, if this is the spawning season: Σ N·(spawning weight)·exp(−(share of F before spawning)·F)."""
    return total(numbers * traits.spawning_weight[0] * np.exp(-traits.f_before_spawning[0] * f))


def harvest(
    numbers: Array, traits: Traits, settings: Settings, pulse: bool, take: int, target: Array
) -> tuple[Array, Array]:
    """The intensities that meet the season's targets, and where the cap holds them back."""
    if take == TAKE_INTENSITY:
        ages = slice(settings.first_fbar, settings.stop_fbar)
        mean_f = fishing_mortality(traits, target, False)[ages].mean(axis=0)
        rate = _highest(
            lambda h: fishing_mortality(traits, h[None], True)[ages].mean(axis=0) <= mean_f, 1 - 1e-9
        )
        return _capped(rate[None] * (mean_f > 0) if pulse else target, traits)
    yields = traits.landed_yield if take == TAKE_LANDINGS else traits.catch_yield
    if take == TAKE_RATE:
        target = target * (numbers * yields).sum(axis=(0, 1))
    # More fishing leaves fewer fish to meet, which calls for more fishing, until the two agree.
    intensity = np.zeros_like(target)
    for _ in range(10_000):
        met = (numbers * share_present(traits, intensity, pulse) * yields).sum(axis=1)
        last, wanted = intensity, target / np.maximum(_by_quota(met, len(target)), 1e-30 * target + 1e-300)
        intensity, short = _capped(wanted, traits)
        if np.allclose(intensity, last, rtol=1e-13, atol=0):
            break
    return intensity, short


def _capped(wanted: Array, traits: Traits) -> tuple[Array, Array]:
    """Keep every age within the cap, by the highest limit on any quota's intensity that does so."""

    def is_within(intensity: Array) -> Array:
        return total(traits.exposure * intensity[:, None]).max(axis=0) <= traits.cap[0, 0]

    if is_within(wanted).all():
        return wanted, np.zeros(wanted.shape, bool)
    limit = _highest(lambda limit: is_within(np.minimum(wanted, limit)), 1e30)
    return np.minimum(wanted, limit), wanted > limit * (1 + 1e-9)


def _highest(holds: Callable[[Array], Array], most: float) -> Array:
    """The highest positive number, up to `most`, for which something holds, by bisection of its logarithm."""
    low, high = np.full(1, 1e-30), np.full(1, most)
    for _ in range(64):
        middle = np.sqrt(low * high)
        with np.errstate(invalid="ignore"):
            is_low = holds(middle)
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return low


def _by_quota(by_fleet: Array, quotas: int) -> Array:
    return by_fleet if quotas == len(by_fleet) else by_fleet.sum(axis=0, keepdims=True)


def _over(top: Array, bottom: Array) -> Array:
    return top / np.where(bottom > 0, bottom, np.inf)
