"""Bias and error against the truth, for a model of the user's own whose errors are known."""

from typing import ClassVar

import numpy as np
import pytest

import msefish
from benchmarks.assessment_refits import study
from msefish.assessments import Searched, SurveyModel, SurveySet
from msefish.core.observations import Layout, SurveyData
from msefish.evaluation.assessment_errors import assessment_errors

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")


class Scaled(Searched):
    """The stock is the index itself. The one parameter is the mean log index, with unit variance."""

    def __init__(self, cells):
        self.cells, self.quantities = cells, ["ssb"]
        self.declare({"mean": (0.0, -np.inf, np.inf)})

    def value(self, parameters, rows):
        return np.nansum((self.cells.log_index[rows] - parameters) ** 2, axis=1) / 2

    def derivatives(self, parameters, rows):
        gradient = np.nansum(parameters - self.cells.log_index[rows], axis=1, keepdims=True)
        return (
            self.value(parameters, rows),
            gradient,
            self.cells.observed[rows].sum(axis=1)[:, None, None] * 1.0,
        )

    def series(self, parameters, rows, quantities):
        return {"ssb": np.exp(self.cells.log_index[rows])}

    def predicted(self, parameters, rows):
        return parameters + np.zeros(len(self.cells.year))


class RelativeIndex(SurveyModel):
    quantity: str = "ssb"

    def problem(self, data, cells):
        return Scaled(cells)


class AbsoluteIndex(RelativeIndex):
    absolute: ClassVar[bool] = True


def test_a_model_of_ones_own_gets_standard_errors_and_a_retrospective():
    values = np.exp(np.arange(9.0))[:, None, None]
    fit = RelativeIndex().fit(SurveySet({"eggs": SurveyData(2000, values, Layout("ssb"))}))
    assert fit.parameters.iloc[0].tolist() == ["mean", pytest.approx(4), pytest.approx(1 / 3)]
    assert fit.retrospective(2).mohns_rho.iloc[0].tolist() == ["ssb", 0, 2]


def errors_of(assessments, survey):
    procedures = {
        name: {
            "initial_tac": 5e4,
            "interval": 2,
            "data_lag": 2,
            "assessment": own,
            "rule": {"type": "constant_tac"},
        }
        for name, own in assessments.items()
    }
    scenario = study("SAM", 3).changed({"surveys": {"index": survey}, "procedures": procedures})
    return assessment_errors(msefish.run(scenario), scenario).set_index(["procedure", "statistic"])["value"]


def test_a_known_bias_is_found_in_the_right_year_and_only_where_there_is_a_scale():
    errors = errors_of(
        {"absolute": AbsoluteIndex(), "relative": RelativeIndex()}, {"measures": "ssb", "bias": 0.8}
    )
    assert errors["absolute"].tolist() == pytest.approx([-0.2, 0.2, 0])
    assert errors["relative"].tolist() == pytest.approx([0, 0, 0], abs=1e-6)


def test_creep_shows_as_bias_in_a_relative_model():
    errors = errors_of({"own": RelativeIndex()}, {"measures": "ssb", "creep": 0.05, "creep_from": 1991})
    assert errors["own", "bias"] == pytest.approx(1 / np.mean(1.05 ** -np.arange(5.0)) - 1, abs=0.01)
