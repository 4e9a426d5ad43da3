"""Rules that follow no signal."""

from typing import Annotated, Any

import numpy as np

from msefish.control.base import Rule
from msefish.control.decision import Decision
from msefish.core.advice import Control
from msefish.core.fields import Array, NonNegative
from msefish.core.parameters import Takes, typical

LevelByYear = Annotated[Any, Takes(NonNegative, drawn=False)]


class _Constant(Rule):
    def _level(self) -> LevelByYear | None:
        return getattr(self, str(self.control))

    @property
    def needs_previous(self) -> bool:
        return self._level() is None

    def advise(self, decision: Decision) -> Array:
        level = self._level()
        amount = decision.initial if level is None else typical(level, decision.advice_year)
        return np.full(decision.previous.shape, amount)


class ConstantTac(_Constant, type="constant_tac"):
    """The same TAC every year."""

    tac: LevelByYear | None = None
    """The TAC, or a table by year in which each entry holds until the next. `initial_tac` by default."""

    @property
    def control(self) -> Control:
        return "tac"


class ConstantF(_Constant, type="constant_f"):
    """The same mean F over the stock's `fbar_ages` every year, as if the stock were known exactly."""

    f: LevelByYear | None = None
    """F per year, or a table by year. `initial_f` by default."""

    @property
    def control(self) -> Control:
        return "f"


class ConstantHarvestRate(_Constant, type="constant_harvest_rate"):
    """The same share of the exploitable biomass every year, as if the stock were known exactly."""

    harvest_rate: LevelByYear | None = None
    """Catch / exploitable biomass, summed over seasons, or a table by year. `initial_harvest_rate` by default."""

    @property
    def control(self) -> Control:
        return "harvest_rate"
