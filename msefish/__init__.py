"""Manage fish stocks from research surveys.

import msefish

results = msefish.run(msefish.load("north_sea_cod"))
print(msefish.performance(results))
"""

import importlib
from typing import Any

from msefish._version import __version__ as __version__

# Each public name loads when it is first used, so that `msefish --help` answers at once.
_MODULES = {
    "core.advice": "Advice Limit",
    "core.errors": "InputError MsefishWarning SimulationError",
    "core.observations": "Biology Layout Observations Signal",
    "core.truth": "Snapshot",
    "core.variables": "Variable",
    "biology.age_length": "AgeLengthConverter AgeLengthKey MeanLengthConverter ProbabilisticConverter",
    "biology.distributions": "Distribution GammaDistribution LognormalDistribution NormalDistribution "
    "UniformDistribution",
    "fishery.by_sex": "BySex",
    "biology.growth": "LengthWeight VonBertalanffy",
    "biology.mortality": "ChenWatanabe MortalityAtLength NaturalMortality",
    "biology.ogives": "Maturity Ogive",
    "biology.recruitment": "BevertonHolt BootstrapRecruitment ConstantRecruitment HockeyStick "
    "QuadraticHockeyStick Recruitment Ricker Shepherd",
    "biology.recruitment_fit": "fit_recruitment",
    "biology.recruitment_levels": "DrawnRecruitment SeriesRecruitment",
    "biology.recruitment_mixture": "RecruitmentMixture",
    "fishery.changes": "FishingChanges",
    "io.results": "open_results",
    "operating.aladym.model": "AladymStock",
    "operating.aladym.sex": "Sex",
    "operating.base": "OperatingModel Population",
    "operating.seasonal.model": "SeasonalStock",
    "observation.alarm": "AlarmSurvey",
    "observation.base": "Survey",
    "observation.composition": "AgeingError LogitNormalError MultinomialError",
    "observation.errors": "CombinedError GammaError LognormalError NormalError SurveyError",
    "observation.length_survey": "LengthSurvey",
    "observation.survey": "IndexSurvey",
    "assessment.alarms": "CusumAlarm PcaAlarm TrendAlarm",
    "assessment.base": "Assessment",
    "assessment.estimate": "StockEstimate",
    "assessment.indicator_signals": "CatchCurveZ IntrinsicGrowthRate LengthQuantile MeanLength NumbersPerEffort "
    "SpawnerNumbers SweptAreaHarvestRate WeightPerEffort",
    "assessment.model_free": "CohortZ Index",
    "assessment.models": "Brem Fit Lensur Retrospective Surba Tsa Ycc read_surveys",
    "assessment.models.tsa.model": "Outlier",
    "assessment.survey_alarm": "SurveyAlarm",
    "control.base": "Rule",
    "control.decision": "Decision",
    "fishery.implementation": "Implementation",
    "control.procedure": "Procedure",
    "control.rules.combined": "AlarmCut Closure Lowest Recovery WeightedMean",
    "control.rules.constant": "ConstantF ConstantHarvestRate ConstantTac",
    "control.rules.empirical": "Islope Itarget RecruitIndex",
    "control.rules.hockey_stick": "IcesHockeyStick",
    "control.rules.ices": "Chr OneOverTwo Rb Rfb TwoOverThree",
    "control.rules.levels": "Level",
    "control.rules.pid": "Pid",
    "control.rules.ratio": "IndexRatio ZRatio",
    "control.rules.schedule": "Schedule",
    "control.rules.technical": "TechnicalMeasures",
    "simulation.calibration": "Calibration",
    "simulation.reference_points": "ReferencePointSettings",
    "simulation.runner": "run",
    "simulation.scenario": "Limits Scenario",
    "simulation.tuning": "Tuning",
    "simulation.variants": "Variant",
    "evaluation.advice": "advise",
    "evaluation.alarms": "alarm_performance",
    "evaluation.calibration": "calibrate",
    "evaluation.outcomes": "lagged_correlations probability_below",
    "evaluation.performance": "performance",
    "evaluation.reference_points": "ReferencePoints reference_points",
    "evaluation.robustness": "differences robustness",
    "evaluation.tuning": "TuningResult tune",
    "scenario.conditioning": "Conditioned condition",
    "scenario.files": "load",
    "scenario.steepness": "with_steepness",
    "report.advice": "plot_advice plot_signal",
    "report.aladym_figures": "plot_calibration plot_correlations plot_cumulative plot_density plot_life_history "
    "plot_monthly plot_probability",
    "report.alarms": "plot_alarm",
    "report.assessment_figures": "plot_estimates plot_fitted plot_residuals plot_retrospective plot_settings_scan"
    " plot_year_classes",
    "report.conditioning": "plot_history plot_recruitment_residuals plot_stock_recruit plot_survey_fit",
    "report.diagnosis_figures": "plot_cusum plot_distance plot_factors plot_indicator plot_power",
    "report.harvest": "plot_swept_area_biomass plot_swept_area_harvest_rate",
    "report.indicator_figures": "plot_centres_of_gravity plot_density_map plot_haul_indicator plot_numbers_at_age"
    " plot_numbers_at_length",
    "report.projections": "plot_catch_cv plot_harvest_rate plot_limits plot_replicates plot_risk plot_series "
    "plot_summary plot_tradeoff",
    "report.reference_point_figures": "plot_equilibrium plot_f_scan",
    "report.reproduction": "plot_alpha plot_catch_curve plot_corrections plot_sensitivity",
    "report.tuning_figures": "plot_pareto plot_trials",
    "report.variants": "plot_differences plot_variants",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
_NAMESPACES = ("indicators", "monitoring")
__all__ = sorted([*_HOMES, *_NAMESPACES])


def __getattr__(name: str) -> Any:
    if name in _NAMESPACES:
        return importlib.import_module(f"msefish.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'msefish' has no attribute '{name}'")
    return getattr(importlib.import_module(f"msefish.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
