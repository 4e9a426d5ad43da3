"""Assessments: everything that turns observations into a signal for a rule."""

from msefish.assessment.alarms import CusumAlarm, PcaAlarm, TrendAlarm
from msefish.assessment.base import Assessment
from msefish.assessment.estimate import StockEstimate
from msefish.assessment.indicator_signals import (
    CatchCurveZ,
    IntrinsicGrowthRate,
    LengthQuantile,
    MeanLength,
    NumbersPerEffort,
    SpawnerNumbers,
    SweptAreaHarvestRate,
    WeightPerEffort,
)
from msefish.assessment.model_free import CohortZ, Index
from msefish.assessment.models.base import SurveyModel
from msefish.assessment.models.brem.model import Brem
from msefish.assessment.models.cells import Cells
from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.files import read_surveys
from msefish.assessment.models.lensur.model import Lensur
from msefish.assessment.models.problem import Searched
from msefish.assessment.models.result import Fit, Retrospective
from msefish.assessment.models.sam.files import read_sam
from msefish.assessment.models.sam.model import Sam
from msefish.assessment.models.spict.files import read_spict
from msefish.assessment.models.spict.model import Spict
from msefish.assessment.models.surba.model import Surba
from msefish.assessment.models.tsa.model import Tsa
from msefish.assessment.models.tsa.settings import Outlier
from msefish.assessment.models.ycc.model import Ycc
from msefish.assessment.survey_alarm import SurveyAlarm

__all__ = [
    "Assessment",
    "Brem",
    "CatchCurveZ",
    "Cells",
    "CohortZ",
    "CusumAlarm",
    "Fit",
    "Index",
    "IntrinsicGrowthRate",
    "LengthQuantile",
    "Lensur",
    "MeanLength",
    "NumbersPerEffort",
    "Outlier",
    "PcaAlarm",
    "Retrospective",
    "Sam",
    "Searched",
    "SpawnerNumbers",
    "Spict",
    "StockEstimate",
    "Surba",
    "SurveyAlarm",
    "SurveyModel",
    "SurveySet",
    "SweptAreaHarvestRate",
    "TrendAlarm",
    "Tsa",
    "WeightPerEffort",
    "Ycc",
    "read_sam",
    "read_spict",
    "read_surveys",
]
