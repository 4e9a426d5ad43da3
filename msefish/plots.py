"""Figures, as matplotlib draws them."""

from msefish.report.advice import plot_advice, plot_signal
from msefish.report.aladym_figures import (
    plot_calibration,
    plot_correlations,
    plot_cumulative,
    plot_density,
    plot_landings,
    plot_life_history,
    plot_monthly,
    plot_probability,
)
from msefish.report.alarms import plot_alarm
from msefish.report.assessment_figures import (
    plot_estimates,
    plot_fitted,
    plot_residuals,
    plot_retrospective,
    plot_settings_scan,
    plot_year_classes,
)
from msefish.report.conditioning_figures import (
    plot_hindcast,
    plot_history,
    plot_recruitment_residuals,
    plot_stock_recruit,
    plot_survey_fit,
)
from msefish.report.diagnosis_figures import (
    plot_cusum,
    plot_distance,
    plot_factor_map,
    plot_factors,
    plot_indicator,
    plot_loadings,
    plot_power,
    plot_variogram,
)
from msefish.report.grid_figures import plot_grid
from msefish.report.harvest import plot_swept_area_biomass, plot_swept_area_harvest_rate
from msefish.report.indicator_figures import (
    plot_centres_of_gravity,
    plot_density_map,
    plot_haul_indicator,
    plot_numbers_at_age,
    plot_numbers_at_length,
    plot_recruits_against_weight,
)
from msefish.report.projections import (
    plot_boxes,
    plot_catch_cv,
    plot_harvest_rate,
    plot_kobe,
    plot_projections,
    plot_replicates,
    plot_risk,
    plot_series,
    plot_summary,
)
from msefish.report.reference_point_figures import plot_equilibrium, plot_f_scan
from msefish.report.reproduction import plot_alpha, plot_catch_curve, plot_corrections, plot_sensitivity
from msefish.report.run_figures import plot_catch_by_fleet, plot_limits, plot_tradeoff
from msefish.report.tuning_figures import plot_pareto, plot_trials
from msefish.report.variants import plot_differences, plot_variants

__all__ = [
    "plot_advice",
    "plot_alarm",
    "plot_alpha",
    "plot_boxes",
    "plot_calibration",
    "plot_catch_by_fleet",
    "plot_catch_curve",
    "plot_catch_cv",
    "plot_centres_of_gravity",
    "plot_corrections",
    "plot_correlations",
    "plot_cumulative",
    "plot_cusum",
    "plot_density",
    "plot_density_map",
    "plot_differences",
    "plot_distance",
    "plot_equilibrium",
    "plot_estimates",
    "plot_f_scan",
    "plot_factor_map",
    "plot_factors",
    "plot_fitted",
    "plot_grid",
    "plot_harvest_rate",
    "plot_haul_indicator",
    "plot_hindcast",
    "plot_history",
    "plot_indicator",
    "plot_kobe",
    "plot_landings",
    "plot_life_history",
    "plot_limits",
    "plot_loadings",
    "plot_monthly",
    "plot_numbers_at_age",
    "plot_numbers_at_length",
    "plot_pareto",
    "plot_power",
    "plot_probability",
    "plot_projections",
    "plot_recruitment_residuals",
    "plot_recruits_against_weight",
    "plot_replicates",
    "plot_residuals",
    "plot_retrospective",
    "plot_risk",
    "plot_sensitivity",
    "plot_series",
    "plot_settings_scan",
    "plot_signal",
    "plot_stock_recruit",
    "plot_summary",
    "plot_survey_fit",
    "plot_swept_area_biomass",
    "plot_swept_area_harvest_rate",
    "plot_tradeoff",
    "plot_trials",
    "plot_variants",
    "plot_variogram",
    "plot_year_classes",
]
