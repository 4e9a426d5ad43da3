"""Stock-recruit curves fitted by maximum likelihood, with lognormal error and no bias correction.

With ln R = ln a + g(S) + e and e ~ N(0, sigma²), both ln a and sigma have closed forms. So only the
curve's shape is searched for, over its whole range, and no starting values are needed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from msefish.core.errors import InputError, suggest

FORMS = ("beverton_holt", "ricker", "hockey_stick", "quadratic_hockey_stick", "shepherd", "constant")
MIN_PAIRS = 3
# The likelihood cannot tell how round the corner of a quadratic hockey stick is, so this is fixed.
QUADRATIC_DELTA = 0.5
# A Beverton-Holt b this far outside the data gives a level or a straight line, to six digits.
_REACH = np.log(1e6)
_SHEPHERD_POWERS = (0.2, 10.0)
_GOLDEN = (np.sqrt(5) - 1) / 2

Parameters = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class RecruitmentFit:
    """A fitted curve. It gives median recruitment, in the units of the data."""

    form: str
    parameters: dict[str, float]
    """Named as in a scenario's `recruitment` table."""
    residuals: np.ndarray
    """ln(observed / fitted) for each pair."""
    at_limit: bool
    """Whether the data show no bend in the curve, so that its shape is set by a bound of the search."""
    fixed: tuple[str, ...] = ("delta",)
    """The names of parameters that were given and not estimated."""

    @property
    def sigma(self) -> float:
        """The standard deviation of the residuals, √(RSS / n)."""
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def rho(self) -> float:
        """The lag-1 autocorrelation of the residuals, if the pairs were of consecutive years."""
        total = self.residuals @ self.residuals
        return float(self.residuals[1:] @ self.residuals[:-1] / total) if total > 1e-20 else 0.0

    @property
    def log_likelihood(self) -> float:
        """The sum of the normal log densities of ln R."""
        return float(_log_likelihood(np.array(self.sigma), len(self.residuals)))

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for small samples; infinite with too few pairs."""
        count = len(self.parameters.keys() - set(self.fixed)) + 1
        spare = len(self.residuals) - count - 1
        return -2 * self.log_likelihood + 2 * count * (1 + (count + 1) / spare) if spare > 0 else np.inf

    def predict(self, ssb: ArrayLike) -> np.ndarray:
        """Median recruitment from `ssb`."""
        parameters = {name: np.array(value) for name, value in self.parameters.items()}
        return curve(self.form, np.asarray(ssb, dtype=float), parameters)


@dataclass(frozen=True, eq=False)
class ResampledFits:
    """One form fitted to many resamples. Each array has a value for each resample."""

    parameters: Parameters
    sigma: np.ndarray
    log_likelihood: np.ndarray


def fit_recruitment(
    form: str, ssb: ArrayLike, recruits: ArrayLike, breakpoint: float | None = None
) -> RecruitmentFit:
    """Fit one of `FORMS` to pairs of spawning biomass and the recruits that it produced.

    `breakpoint` fixes b in the two hockey sticks, and does nothing to other forms.
    """
    ssb, recruits = _pairs(ssb, recruits)
    fits = fit_resamples(form, ssb, recruits, np.ones((len(ssb), 1)), breakpoint)
    parameters = {name: float(value[0]) for name, value in fits.parameters.items()}
    residuals = np.log(recruits / curve(form, ssb, fits.parameters))
    fixed = fixed_parameters(form, breakpoint)
    at_limit = "b" not in fixed and _at_limit(form, parameters, ssb)
    return RecruitmentFit(form, parameters, residuals, at_limit, tuple(fixed))


def fixed_parameters(form: str, breakpoint: float | None) -> dict[str, float]:
    """The parameters of a form that are not estimated."""
    if breakpoint is not None and not 0 < breakpoint < np.inf:
        raise InputError(f"The breakpoint must be a spawning biomass above zero, not {breakpoint:g}.")
    fixed = {"b": breakpoint} if breakpoint is not None and form.endswith("hockey_stick") else {}
    return fixed | ({"delta": QUADRATIC_DELTA} if form == "quadratic_hockey_stick" else {})


def fit_resamples(
    form: str, ssb: ArrayLike, recruits: ArrayLike, counts: ArrayLike, breakpoint: float | None = None
) -> ResampledFits:
    """Fit a form to many resamples at once. `counts[pair, resample]` is how often each pair was drawn."""
    if form not in FORMS:
        raise InputError(f"'{form}' is not a stock-recruit form that can be fitted. {suggest(form, FORMS)}")
    ssb, recruits = _pairs(ssb, recruits)
    counts = np.asarray(counts, dtype=float)
    if counts.ndim != 2 or len(counts) != len(ssb) or not ((counts >= 0).all() and counts.any(axis=0).all()):
        raise InputError("counts needs a row for each pair, and at least one pair drawn in each column.")
    # Resamples come first here, so that each one's sums are the same however many others there are.
    counts = np.ascontiguousarray(counts.T)
    sample = _Sample(ssb, np.log(recruits), counts / counts.sum(axis=1, keepdims=True))
    fixed = {name: np.full(len(counts), value) for name, value in fixed_parameters(form, breakpoint).items()}
    shape = fixed if "b" in fixed else _SHAPES[form](sample)
    log_scale, variance = sample.profile(form, shape)
    parameters = {"mean" if form == "constant" else "a": np.exp(log_scale), **shape}
    sigma = np.sqrt(variance)
    return ResampledFits(parameters, sigma, _log_likelihood(sigma, counts.sum(axis=1)))


@dataclass(frozen=True)
class _Sample:
    ssb: np.ndarray
    log_recruits: np.ndarray
    weights: np.ndarray
    """By resample and pair, summing to 1 in each resample."""

    def mean(self, values: np.ndarray) -> np.ndarray:
        return (self.weights * values).sum(axis=1)

    def profile(self, form: str, shape: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """The best ln a for this shape, and the variance of the residuals that is left."""
        columns = {name: np.reshape(value, (-1, 1)) for name, value in shape.items()}
        gaps = self.log_recruits - np.log(_shape(form, self.ssb, columns))
        log_scale = self.mean(gaps)
        return log_scale, self.mean((gaps - log_scale[:, None]) ** 2)

    def log_range(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest ln S in each resample."""
        drawn = np.where(self.weights > 0, np.log(self.ssb), np.nan)
        return np.nanmin(drawn, axis=1), np.nanmax(drawn, axis=1)


def _shape(form: str, ssb: np.ndarray, parameters: Parameters) -> np.ndarray:
    """Recruitment when a is 1."""
    if form == "constant":
        return np.ones_like(ssb)
    b = parameters["b"]
    if form == "beverton_holt":
        return ssb / (b + ssb)
    if form == "ricker":
        return ssb * np.exp(-b * ssb)
    if form == "shepherd":
        return ssb / (1 + (ssb / parameters["c"]) ** b)
    if form == "hockey_stick":
        return np.minimum(ssb, b)
    width = parameters["delta"] * b
    return np.where(np.abs(ssb - b) < width, ssb - (ssb - b + width) ** 2 / (4 * width), np.minimum(ssb, b))


def curve(form: str, ssb: np.ndarray, parameters: Parameters) -> np.ndarray:
    """Median recruitment under fitted `parameters`, whose arrays broadcast against `ssb`."""
    return parameters["mean" if form == "constant" else "a"] * _shape(form, ssb, parameters)


def _beverton_holt(sample: _Sample) -> Parameters:
    low, high = sample.log_range()
    log_b = _minimise(
        lambda x: sample.profile("beverton_holt", {"b": np.exp(x)})[1], low - _REACH, high + _REACH, 60
    )
    return {"b": np.exp(log_b)}


def _ricker(sample: _Sample) -> Parameters:
    """ln(R/S) is a straight line in S. Its slope is kept from rising, which would have no equilibrium."""
    centred = sample.ssb - sample.mean(sample.ssb)[:, None]
    rate = sample.log_recruits - np.log(sample.ssb)
    low, high = sample.log_range()
    spread = np.where(high > low, sample.mean(centred**2), np.inf)
    slope = sample.mean(centred * (rate - sample.mean(rate)[:, None])) / spread
    # exp(−bS) must stay within floating point, however narrow the range of S.
    return {"b": np.clip(-slope, np.exp(-high - _REACH), 200 / sample.ssb.max())}


def _hockey_stick(sample: _Sample) -> Parameters:
    """Between two neighbouring values of S the best breakpoint has a closed form."""
    low, high = sample.log_range()
    log_ssb = np.log(sample.ssb)
    edges = np.unique(log_ssb)
    best, least = low, sample.profile("hockey_stick", {"b": np.exp(low)})[1]
    for left, right in pairwise(edges):
        below = log_ssb <= left
        share = np.clip(sample.mean(below), 1e-12, 1 - 1e-12)
        log_slope = sample.mean(below * (sample.log_recruits - log_ssb)) / share
        log_level = sample.mean(~below * sample.log_recruits) / (1 - share)
        log_b = np.clip(np.clip(log_level - log_slope, left, right), low, high)
        variance = sample.profile("hockey_stick", {"b": np.exp(log_b)})[1]
        best, least = np.where(variance < least, log_b, best), np.minimum(variance, least)
    return {"b": np.exp(best)}


def _quadratic_hockey_stick(sample: _Sample) -> Parameters:
    low, high = sample.log_range()
    delta = np.full_like(low, QUADRATIC_DELTA)

    def variance(log_b: np.ndarray) -> np.ndarray:
        return sample.profile("quadratic_hockey_stick", {"b": np.exp(log_b), "delta": delta})[1]

    log_b = _minimise(variance, low - np.log1p(delta), high - np.log1p(-delta), 100)
    return {"b": np.exp(log_b), "delta": delta}


def _shepherd(sample: _Sample) -> Parameters:
    low, high = sample.log_range()

    def variance(log_b: np.ndarray, log_c: np.ndarray) -> np.ndarray:
        return sample.profile("shepherd", {"b": np.exp(log_b), "c": np.exp(log_c)})[1]

    def best_log_c(log_b: np.ndarray) -> np.ndarray:
        reach = _REACH / np.maximum(np.exp(log_b), 1)
        return _minimise(lambda log_c: variance(log_b, log_c), low - reach, high + reach, 30, 28)

    first, last = (np.full_like(low, np.log(power)) for power in _SHEPHERD_POWERS)
    log_b = _minimise(lambda x: variance(x, best_log_c(x)), first, last, 16, 24)
    return {"b": np.exp(log_b), "c": np.exp(best_log_c(log_b))}


_SHAPES: dict[str, Callable[[_Sample], Parameters]] = {
    "beverton_holt": _beverton_holt,
    "ricker": _ricker,
    "hockey_stick": _hockey_stick,
    "quadratic_hockey_stick": _quadratic_hockey_stick,
    "shepherd": _shepherd,
    "constant": lambda sample: {},
}


def _minimise(
    function: Callable[[np.ndarray], np.ndarray],
    low: np.ndarray,
    high: np.ndarray,
    points: int,
    steps: int = 36,
) -> np.ndarray:
    """The minimum in each resample: a grid, then golden sections round its best point.

    scipy's bounded minimiser takes one problem at a time, and would not leave a local minimum.
    """
    step = (high - low) / (points - 1)
    centre = low + step * np.argmin([function(low + step * point) for point in range(points)], axis=0)
    left, right = np.maximum(centre - step, low), np.minimum(centre + step, high)
    best = left + _GOLDEN * (right - left)
    least = function(best)
    for _ in range(steps):
        trial = np.where(
            best - left > right - best, right - _GOLDEN * (right - left), left + _GOLDEN * (right - left)
        )
        value = function(trial)
        best, worse = np.where(value < least, trial, best), np.where(value < least, best, trial)
        least = np.minimum(value, least)
        left, right = np.where(worse < best, worse, left), np.where(worse > best, worse, right)
    return best


def _at_limit(form: str, parameters: dict[str, float], ssb: np.ndarray) -> bool:
    if form == "constant":
        return False
    b, low, high = parameters["b"], ssb.min(), ssb.max()
    if form == "shepherd":
        inside = 1.01 * _SHEPHERD_POWERS[0] < b < 0.99 * _SHEPHERD_POWERS[1]
        return not (inside and low / 1e3 < parameters["c"] < high * 1e3)
    first, last = {
        "beverton_holt": (low / 1e3, high * 1e3),
        "ricker": (1e-3 / high, 199 / high),
        "hockey_stick": (low, high),
        "quadratic_hockey_stick": (low / (1 + QUADRATIC_DELTA), high / (1 - QUADRATIC_DELTA)),
    }[form]
    return not 1.0001 * first < b < 0.9999 * last


def _log_likelihood(sigma: np.ndarray, count: ArrayLike) -> np.ndarray:
    # A perfect fit would have an infinite likelihood, which could not be compared.
    return -0.5 * np.asarray(count) * (np.log(2 * np.pi * np.maximum(sigma, 1e-12) ** 2) + 1)


def _pairs(ssb: ArrayLike, recruits: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    ssb, recruits = np.asarray(ssb, dtype=float), np.asarray(recruits, dtype=float)
    if ssb.ndim != 1 or ssb.shape != recruits.shape or len(ssb) < MIN_PAIRS:
        raise InputError(f"A stock-recruit fit needs {MIN_PAIRS} or more pairs of ssb and recruits.")
    if not (np.isfinite(ssb) & np.isfinite(recruits) & (ssb > 0) & (recruits > 0)).all():
        raise InputError("A stock-recruit fit needs ssb and recruits above zero. Leave out the other pairs.")
    return ssb, recruits
