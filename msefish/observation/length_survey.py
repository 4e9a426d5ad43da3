"""A survey of numbers at length."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.biology.age_length import AgeLengthConverter, MeanLengthConverter, spread
from msefish.biology.ogives import Selectivity
from msefish.core.errors import naming
from msefish.core.fields import Array, NonNegative, Positive
from msefish.core.observations import Biology, Layout, total
from msefish.core.streams import Streams
from msefish.core.truth import Snapshot, Truth
from msefish.observation.errors import Occasion
from msefish.observation.survey import IndexSurvey

MOST_CLASSES = 1000


class LengthSurvey(IndexSurvey, type="length"):
    """An index of numbers in each length class. The fields by age of an index survey are here by class."""

    measures: Literal["numbers_at_length", "mean_length"] = "numbers_at_length"  # type: ignore[assignment]
    """What is reported: the numbers in each class, or only their mean length in mm, with the error on that."""
    lengths: Annotated[tuple[NonNegative, ...], Field(min_length=2, max_length=MOST_CLASSES + 1)]
    """The edges of the classes, in mm. With `class_width`, only the first and the last."""
    class_width: Positive | None = None
    """The width of equal classes, in mm."""
    converter: AgeLengthConverter = MeanLengthConverter()
    """How ages become lengths. A seasonal stock has no lengths, so its converter needs `growth` or a key."""
    selectivity: Selectivity | None = None
    """The selection of the survey's gear, at the midpoint of each class. It keeps all lengths by default."""

    @model_validator(mode="after")
    def _check_classes(self) -> Self:
        if self.ages is not None or self.selectivity_at_age != 1 or self.plus_group:
            raise ValueError("ages: do not apply to a survey by length. Use `selectivity` or `catchability`.")
        if not (np.diff(self.lengths) > 0).all():
            raise ValueError("lengths: must rise from each edge to the next.")
        if self.class_width is not None:
            count = (self.lengths[-1] - self.lengths[0]) / self.class_width
            if len(self.lengths) != 2 or not 0.5 < count <= MOST_CLASSES or abs(count - round(count)) > 1e-6:
                raise ValueError(
                    f"class_width: needs lengths = [first, last], 1 to {MOST_CLASSES:,} whole classes apart."
                )
        return self

    def _edges(self) -> Array:
        edges = np.array(self.lengths)
        if self.class_width is None:
            return edges
        return np.linspace(edges[0], edges[-1], round((edges[-1] - edges[0]) / self.class_width) + 1)

    def layout(self, biology: Biology) -> Layout:
        with naming("converter"):
            self.converter.check(self._edges(), biology.length)
        lengths = None if self.measures == "mean_length" else self._edges()
        return self._in_every_season(
            Layout(measures=self.measures, timing=self.timing or 0.0, lengths=lengths)
        )

    def _time_of_growth(self, layout: Layout) -> float:
        return layout.timing

    def true_values(self, truth: Truth, layout: Layout, memory: dict[str, Any] | None = None) -> Array:
        memory = {} if memory is None else memory
        stock = self._fish(truth, layout)
        lengths = None if stock.cohorts is None else stock.cohorts.length
        if "length shares" not in memory or not (
            lengths is None or np.array_equal(lengths, memory["lengths"])
        ):
            streams = memory.get("occasion", Occasion()).streams
            memory["length shares"], memory["lengths"] = (
                self._shares(stock, layout, streams),
                np.array(lengths),
            )
        numbers = stock.numbers if stock.cohorts is None else stock.cohorts.numbers
        seen = spread(np.ascontiguousarray(numbers), memory["length shares"])
        if self.measures == "numbers_at_length":
            return seen
        return np.divide(seen[1], seen[0], out=np.full(seen.shape[1], np.nan), where=seen[0] > 0)[None]

    def _shares(self, stock: Snapshot, layout: Layout, streams: Streams | None) -> Array:
        """What one fish of each age adds to each class, or for a mean length, to the count and the total length."""
        edges = self._edges()
        midpoints = (edges[:-1] + edges[1:]) / 2
        if stock.cohorts is None:
            ages = stock.first_age + self._time_of_growth(layout) + np.arange(len(stock.numbers))
            shares = self.converter.length_shares(ages, edges)
        else:
            shares = self.converter.length_shares(stock.cohorts.age, edges, stock.cohorts.length)
        if self.selectivity is not None:
            shares = shares * self.selectivity.for_block(streams, "selectivity").selection(midpoints[:, None])
        if self.measures == "mean_length":
            by_class = shares.swapaxes(0, 1)
            shares = np.stack([total(by_class), total(by_class * midpoints[:, None, None])], axis=1)
        return np.ascontiguousarray(shares, dtype=float)
