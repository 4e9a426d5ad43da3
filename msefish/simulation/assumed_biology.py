"""The biology that the manager learns of each year."""

from dataclasses import replace

import numpy as np

from msefish.core.fields import Array
from msefish.core.observations import Biology
from msefish.operating.base import OperatingModel

_MEASURED = ("weight", "catch_weight", "maturity", "selectivity", "length")


class AssumedBiology:
    """Gives the typical biology of a year, as far as the manager can know it.

    Under a variant the manager starts from the base scenario's biology, so that a variant can test a wrong
    assumption. Later changes in what samples can show are seen, in proportion. Natural mortality cannot be
    sampled, so it stays the base scenario's. A variant with other ages has only its own biology.
    """

    def __init__(self, base: OperatingModel, true: OperatingModel, first_year: int) -> None:
        self._true, self._true_first = true, true.biology(first_year)
        self._base_first = self._true_first if base is true else base.biology(first_year)
        if not np.array_equal(self._true_first.ages, self._base_first.ages):
            base, self._base_first = true, self._true_first
        self._base, self._first_year = base, first_year
        self._by_year = {first_year: self._base_first}

    @property
    def changes(self) -> bool:
        """Whether it can differ between years."""
        return self._base.biology_changes or self._true.biology_changes

    def __call__(self, year: int) -> Biology:
        year = max(year, self._first_year)
        if year not in self._by_year:
            base = self._base.biology(year)
            self._by_year[year] = (
                base if self._true is self._base else self._with_variants_changes(base, year)
            )
        return self._by_year[year]

    def _with_variants_changes(self, base: Biology, year: int) -> Biology:
        true = self._true.biology(year)
        seen: dict[str, Array] = {}
        for name in _MEASURED:
            now, assumed, first = (getattr(each, name) for each in (true, self._base_first, self._true_first))
            if now is not None and assumed is not None:
                seen[name] = now * np.divide(assumed, first, out=np.ones(len(now)), where=first > 0)
                # Without a change, rounding must not move what was assumed.
                seen[name] = np.where(now == first, assumed, seen[name])
        seen["maturity"] = np.minimum(seen["maturity"], 1)
        seen["selectivity"] = seen["selectivity"] / seen["selectivity"].max()
        return replace(base, **seen)  # type: ignore[arg-type]
