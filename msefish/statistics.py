"""Performance statistics: the base of your own, and the kinds that can measure any variable."""

from msefish.core.statistic import Statistic
from msefish.evaluation.measures import Average, Kobe, Risk, TimeToRebuild, Variation

__all__ = ["Average", "Kobe", "Risk", "Statistic", "TimeToRebuild", "Variation"]
