"""Surveys, catch sampling and their observation errors."""

from msefish.observation.alarm import AlarmSurvey
from msefish.observation.base import Survey
from msefish.observation.catch import CatchAtAge, CatchAtLength
from msefish.observation.composition import AgeingError, LogitNormalError, MultinomialError
from msefish.observation.errors import CombinedError, GammaError, LognormalError, NormalError, SurveyError
from msefish.observation.length_survey import LengthSurvey
from msefish.observation.survey import IndexSurvey

__all__ = [
    "AgeingError",
    "AlarmSurvey",
    "CatchAtAge",
    "CatchAtLength",
    "CombinedError",
    "GammaError",
    "IndexSurvey",
    "LengthSurvey",
    "LogitNormalError",
    "LognormalError",
    "MultinomialError",
    "NormalError",
    "Survey",
    "SurveyError",
]
