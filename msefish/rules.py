"""Harvest control rules, and the management procedures that hold them."""

from msefish.control.base import Rule
from msefish.control.decision import Decision
from msefish.control.procedure import Procedure
from msefish.control.rules.combined import AlarmCut, Closure, Lowest, Recovery, WeightedMean
from msefish.control.rules.constant import ConstantF, ConstantHarvestRate, ConstantTac
from msefish.control.rules.empirical import Islope, Itarget, RecruitIndex
from msefish.control.rules.hockey_stick import IcesHockeyStick, ManagementPlan
from msefish.control.rules.ices import Chr, OneOverTwo, Rb, Rfb, TwoOverThree
from msefish.control.rules.levels import Level
from msefish.control.rules.pid import Pid
from msefish.control.rules.ratio import IndexRatio, ZRatio
from msefish.control.rules.schedule import Schedule
from msefish.control.rules.surplus_production import SpictRule
from msefish.control.rules.technical import TechnicalMeasures

__all__ = [
    "AlarmCut",
    "Chr",
    "Closure",
    "ConstantF",
    "ConstantHarvestRate",
    "ConstantTac",
    "Decision",
    "IcesHockeyStick",
    "IndexRatio",
    "Islope",
    "Itarget",
    "Level",
    "Lowest",
    "ManagementPlan",
    "OneOverTwo",
    "Pid",
    "Procedure",
    "Rb",
    "Recovery",
    "RecruitIndex",
    "Rfb",
    "Rule",
    "Schedule",
    "SpictRule",
    "TechnicalMeasures",
    "TwoOverThree",
    "WeightedMean",
    "ZRatio",
]
