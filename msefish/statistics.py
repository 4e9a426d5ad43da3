"""Performance statistics: the base of your own, and the kinds that can measure any variable.

`run_statistics` runs a scenario and keeps nothing else.
"""

from msefish.core.statistic import Statistic
from msefish.evaluation.measures import Average, Kobe, Risk, TimeToRebuild, Variation
from msefish.evaluation.reduced_run import run_statistics

__all__ = ["Average", "Kobe", "Risk", "Statistic", "TimeToRebuild", "Variation", "run_statistics"]
