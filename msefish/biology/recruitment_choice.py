"""A stock-recruit form for each replicate, from among given curves."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.biology.recruitment_base import BlockCurve, Curve, Recruitment
from msefish.core.fields import Array, NonNegative
from msefish.core.parameters import Takes, bounds, by_replicate
from msefish.core.streams import Streams

_SAMPLE = Streams(seed=0, replicates=256)


class RecruitmentChoice(Recruitment, type="choice"):
    """Each replicate takes one of several curves, at random by `weights` or as `pick` says.

    The noise is set here, and not on the curves. The typical curve is the mean of the replicates' curves.
    """

    curves: Annotated[tuple[Recruitment, ...], Field(min_length=2, max_length=30)]
    """The curves, whose parameters may be drawn."""
    weights: tuple[NonNegative, ...] | None = None
    """The relative probability of each curve. Equal by default."""
    pick: Annotated[Any, Takes(NonNegative, by_year=False)] | None = None
    """Each replicate's curve as a position in `curves`, from 0: a column of the draws, { draw = "form" }."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.curves)
        if self.weights is not None and (
            len(self.weights) != count or not any(self.weights) or self.pick is not None
        ):
            raise ValueError(f"weights: needs {count} values, not all zero, and cannot stand beside `pick`.")
        if self.pick is not None and bounds(self.pick)[1] > count - 1:
            raise ValueError(
                f"pick: reaches {bounds(self.pick)[1]:g}, but the curves count from 0 to {count - 1}."
            )
        for place, each in enumerate(self.curves):
            is_plain = (
                type(each).deviations is Recruitment.deviations and type(each).curve is Recruitment.curve
            )
            if not is_plain or any(
                getattr(each, name) for name in ("has_noise", "multiplier", "bias_correction")
            ):
                raise ValueError(
                    f"curves.{place}: must be a plain curve. Give sigma and other noise beside `curves`."
                )
        return self

    def resolved(self, unfished_spawners_per_recruit: float) -> Recruitment:
        return self.model_copy(
            update={"curves": tuple(each.resolved(unfished_spawners_per_recruit) for each in self.curves)}
        )

    def expected(self, spawners: Array) -> Array:
        return self.curve(_SAMPLE)(np.asarray(spawners)[..., None]).mean(axis=-1)

    def curve(self, streams: Streams) -> Curve:
        return chosen(self._picks(streams), [each.expected for each in self._own_curves(streams)])

    def for_block(self, streams: Streams | None, unfished_spawners_per_recruit: Any) -> BlockCurve:
        if streams is None:
            return super().for_block(None, unfished_spawners_per_recruit)
        picks = self._picks(streams)
        curves = [each.resolved(unfished_spawners_per_recruit) for each in self._own_curves(streams)]
        steady = chosen(picks, [each.equilibrium for each in curves])
        return BlockCurve(chosen(picks, [each.expected for each in curves]), steady, steady)

    def drawn_values(self, streams: Streams) -> dict[str, Array]:
        """Each replicate's curve, as a position in `curves`, for the results."""
        return {"form": self._picks(streams)}

    def _own_curves(self, streams: Streams) -> list[Recruitment]:
        return [each._own(streams, f"recruitment.curves.{place}") for place, each in enumerate(self.curves)]

    def _picks(self, streams: Streams) -> Array:
        if self.pick is not None:
            picks = np.rint(by_replicate(self.pick, 0, streams, "recruitment.pick"))
            return np.broadcast_to(picks, streams.replicates).astype(np.intp)
        edges = np.cumsum(self.weights or [1.0] * len(self.curves))
        return np.searchsorted(edges / edges[-1], streams.uniform("recruitment.form", 0))


def chosen(picks: Array, curves: list[Curve]) -> Curve:
    """The function that gives each replicate the value of the one that it picked."""

    def values(spawners: Array) -> Array:
        with np.errstate(over="ignore"):  # another form's parameters may mean nothing in this one
            return np.choose(picks, [curve(spawners) for curve in curves])

    return values
