"""Uncertainty about the stock-recruit curve itself, as a bootstrap over several forms."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.biology.recruitment_base import BlockCurve, Curve, Recruitment
from msefish.biology.recruitment_choice import chosen
from msefish.biology.recruitment_fit import (
    Parameters,
    RecruitmentFit,
    curve,
    fit_recruitment,
    fit_resamples,
    fixed_parameters,
)
from msefish.core.fields import Array, Positive
from msefish.core.observations import total
from msefish.core.streams import Streams

Form = Literal["beverton_holt", "ricker", "hockey_stick", "quadratic_hockey_stick", "shepherd", "constant"]
_UNSUPPORTED = 1e6
Series = Annotated[tuple[Positive, ...], Field(min_length=5, max_length=1000)]


@dataclass(frozen=True)
class Fits:
    """A fit for each replicate: its form, as a position in `forms`, its sigma and its residuals' correlation.

    `parameters` holds, for each form, its fit to every replicate's sample, whether chosen or not.
    """

    form: Array
    parameters: list[Parameters]
    sigma: Array
    rho: Array

    def take(self, replicates: Array) -> "Fits":
        """The fits of some replicates."""
        parameters = [{name: values[replicates] for name, values in each.items()} for each in self.parameters]
        return Fits(self.form[replicates], parameters, self.sigma[replicates], self.rho[replicates])


@dataclass(frozen=True)
class _Contest:
    """The forms that compete for some pairs. Each enters as a curve to fit, with its fixed breakpoint."""

    names: tuple[str, ...]
    entrants: tuple[tuple[str, float | None], ...]
    ssb: tuple[float, ...]
    recruits: tuple[float, ...]
    within_data: bool

    def winners(self, fits: list[Any]) -> Array:
        """The position of the form with the lowest AIC, for each sample."""
        # Ties go by name, so that the order of `forms` changes nothing.
        by_name = np.argsort(self.names)
        return by_name[np.argmin([self._aic(self.entrants[i], fits[i]) for i in by_name], axis=0)]

    def _aic(self, entrant: tuple[str, float | None], fit: Any) -> Any:
        form, breakpoint = entrant
        count = len(fit.parameters.keys() - fixed_parameters(form, breakpoint).keys())
        aic = 2 * count - 2 * fit.log_likelihood
        if not self.within_data:
            return aic
        aic = aic + 2 * (count + 1) * (count + 2) / max(len(self.ssb) - count - 2, 0.5)
        if form == "beverton_holt":
            return aic + _UNSUPPORTED * (fit.parameters["b"] > max(self.ssb))
        if form == "ricker":
            peak = 1 / fit.parameters["b"]
            return aic + _UNSUPPORTED * ((peak < min(self.ssb)) | (peak > max(self.ssb)))
        return aic


class RecruitmentMixture(Recruitment, type="mixture"):
    """Each replicate has its own curve, fitted to a bootstrap sample of past pairs (as EqSim; Buckland et al. 1997).

    Every form is fitted to the sample, and the one with the lowest AIC is kept, with its own sigma.
    The typical curve, which also sets a start at equilibrium, is the form that best fits the pairs as they are.
    """

    ssb: Series
    """Past spawning stock, in order of year."""
    recruits: Series
    """The recruits that each of those produced."""
    forms: Annotated[tuple[Form, ...], Field(min_length=1)] = ("ricker", "hockey_stick", "beverton_holt")
    """The forms that compete."""
    estimate_rho: bool = True
    """Whether ρ is the lag-1 correlation of the past residuals about each replicate's curve, and not `rho`."""
    breakpoint: Positive | None = None
    """A fixed break point for the hockey sticks. Estimated by default."""
    within_data: bool = False
    """Keep to what the pairs show. A Beverton-Holt or Ricker curve cannot win unless it bends within their range,
    `constant` falls in proportion to SSB below half the lowest of them, and AIC is corrected for small
    samples."""
    resample_residuals: bool = False
    """Draw the noise from the past residuals about each replicate's curve, and not from a normal distribution."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.ssb) != len(self.recruits):
            raise ValueError(f"recruits: has {len(self.recruits)} values, but ssb has {len(self.ssb)}.")
        if self.sigma:
            raise ValueError("sigma: a mixture estimates it for each replicate. Remove it.")
        if self.rho and self.estimate_rho:
            raise ValueError("rho: is estimated for each replicate. Remove it, or set estimate_rho = false.")
        if self.residuals is not None:
            raise ValueError(
                "residuals: a mixture has its own. Remove them, and set resample_residuals = true."
            )
        if self.resample_residuals and (self.rho or self.trim or self.first_deviation is not None):
            raise ValueError(
                "resample_residuals: replaces normal noise. Remove rho, trim and first_deviation."
            )
        return self

    @property
    def _contest(self) -> _Contest:
        # A bend at the lowest SSB itself would collapse a stock that has lately been steady there.
        level = ("hockey_stick", min(self.ssb) / 2) if self.within_data else ("constant", None)
        entrants = tuple(level if form == "constant" else (form, self.breakpoint) for form in self.forms)
        return _Contest(self.forms, entrants, self.ssb, self.recruits, self.within_data)

    def best_form(self) -> str:
        """The one of `forms` with the lowest AIC for the pairs as they are."""
        return self.forms[_best_fit(self._contest)[0]]

    def best_fit(self) -> RecruitmentFit:
        """The form with the lowest AIC, fitted to the pairs as they are."""
        return _best_fit(self._contest)[1]

    def draws(self, streams: Streams) -> Fits:
        """The fit of each replicate in a block."""
        once = streams.distinct()
        picks = (once.uniform("stock-recruit pairs", 0, len(self.ssb)) * len(self.ssb)).astype(np.int16)
        fits = _bootstrap(self._contest, picks.tobytes())
        return fits.take(np.arange(streams.replicates) % once.replicates)

    def expected(self, spawners: Array) -> Array:
        return self.best_fit().predict(spawners)

    def curve(self, streams: Streams) -> Curve:
        draws, parts = self.draws(streams), []
        for position, (form, _) in enumerate(self._contest.entrants):
            members = np.flatnonzero(draws.form == position)
            parts.append((form, members, draws.take(members).parameters[position]))
        places = np.argsort(np.concatenate([members for _, members, _ in parts]))

        def recruits(spawners: Array) -> Array:
            by_form = [curve(form, spawners.take(members, axis=-1), fits) for form, members, fits in parts]
            return np.concatenate(by_form, axis=-1).take(places, axis=-1)

        return recruits

    @property
    def has_noise(self) -> bool:
        return True

    def for_block(self, streams: Streams | None, unfished_spawners_per_recruit: Any) -> BlockCurve:
        if streams is None:
            return super().for_block(None, unfished_spawners_per_recruit)
        draws, classes = self.draws(streams), Recruitment.members()
        fits = [
            classes[form].model_construct(**fit)
            for (form, _), fit in zip(self._contest.entrants, draws.parameters, strict=True)
        ]
        steady = chosen(draws.form, [fit.equilibrium for fit in fits])
        return BlockCurve(self.curve(streams), steady, self.equilibrium)

    def drawn_values(self, streams: Streams) -> dict[str, Array]:
        """Each replicate's form, as a position in `forms`, and its parameters, for the results."""
        draws = self.draws(streams)
        names = sorted({name for fit in draws.parameters for name in fit})
        fitted = {
            name: np.choose(draws.form, [fit.get(name, np.nan) for fit in draws.parameters]) for name in names
        }
        return {"form": draws.form, **fitted, "sigma": draws.sigma} | (
            {"rho": draws.rho} if self.estimate_rho else {}
        )

    def _spread(self, streams: Streams) -> tuple[Any, Any]:
        draws = self.draws(streams)
        return draws.sigma, draws.rho if self.estimate_rho else self._own(streams).rho

    @property
    def _resamples_residuals(self) -> bool:
        return self.resample_residuals

    def _past_residuals(self, streams: Streams | None) -> Array:
        assert streams is not None
        fitted = self.curve(streams)(np.outer(self.ssb, np.ones(streams.replicates)))
        residuals = np.log(np.array(self.recruits)[:, None] / fitted)
        # They have a mean of zero in a replicate's own sample, but not among all the pairs.
        return residuals - total(residuals) / len(residuals)


@lru_cache(maxsize=8)
def _best_fit(contest: _Contest) -> tuple[int, RecruitmentFit]:
    fits = [fit_recruitment(form, contest.ssb, contest.recruits, fixed) for form, fixed in contest.entrants]
    best = int(contest.winners(fits))
    return best, fits[best]


@lru_cache(maxsize=16)
def _bootstrap(contest: _Contest, picks: bytes) -> Fits:
    """The fits to samples given as (pick, replicate). Cached, since every procedure meets the same samples."""
    ssb, recruits = contest.ssb, contest.recruits
    chosen = np.frombuffer(picks, np.int16).reshape(len(ssb), -1)
    replicates = np.arange(chosen.shape[1])
    counts = np.zeros(chosen.shape)
    np.add.at(counts, (chosen, replicates), 1)
    fits = [fit_resamples(form, ssb, recruits, counts, fixed) for form, fixed in contest.entrants]
    form = contest.winners(fits)
    rho = [
        _correlation(name, fit.parameters, ssb, recruits)
        for (name, _), fit in zip(contest.entrants, fits, strict=True)
    ]
    sigma = np.choose(form, [fit.sigma for fit in fits])
    return Fits(form, [fit.parameters for fit in fits], sigma, np.choose(form, rho))


def _correlation(
    form: str, parameters: Parameters, ssb: tuple[float, ...], recruits: tuple[float, ...]
) -> Array:
    """For each fit, the correlation of the whole series' log residuals with those of a year later."""
    fitted = curve(form, np.array(ssb), {name: values[:, None] for name, values in parameters.items()})
    residuals = np.log(recruits) - np.log(fitted)
    earlier, later = (part - part.mean(axis=1)[:, None] for part in (residuals[:, :-1], residuals[:, 1:]))
    spread = np.sqrt((earlier**2).sum(axis=1) * (later**2).sum(axis=1))
    return np.clip((earlier * later).sum(axis=1) / np.maximum(spread, 1e-20), -0.99, 0.99)
