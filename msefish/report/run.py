"""The report and the tables of `msefish run`."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from msefish.core.advice import Limit
from msefish.core.errors import warn
from msefish.core.fields import Array
from msefish.evaluation import answer, outcomes
from msefish.evaluation.alarms import alarm_performance
from msefish.evaluation.assessment_errors import assessment_errors
from msefish.evaluation.scores import Scores, worst
from msefish.evaluation.series import MOST_SUMMARISED, Series, every_series, limit_shares
from msefish.report.assessment_errors import add_assessment_errors
from msefish.report.explorer import Candidate, Criteria, Estimates, Explorer, as_text, title
from msefish.report.page import Report
from msefish.scenario.files import to_toml
from msefish.simulation.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr

TABLES = (
    "assessment_errors",
    *("performance", "performance_by_period", "robustness", "differences", "limits", "alarms"),
    *("annual", "monthly", "at_age", "by_*", "draws", "probabilities", "correlations", "life_history"),
)
_TABLES_BY_DIMENSIONS = {("month",): "monthly", ("sex", "age_months"): "at_age"}


@dataclass(frozen=True, eq=False)
class RunSummary:
    """All that the tables and the report of a run are made from. `results` is None if only statistics were kept."""

    scenario: Scenario
    scores: Scores
    answer: answer.Answer
    results: "xr.Dataset | None" = None
    series: Mapping[str, Series] = field(default_factory=dict)
    limit_shares: Array | None = None

    @classmethod
    def of(cls, scenario: Scenario, scores: Scores, results: "xr.Dataset | None" = None) -> "RunSummary":
        """Sum up a run, whose results may be on disk and larger than memory."""
        said = answer.answer(scores, scenario, scores.starts_at_risk)
        if results is None:
            return cls(scenario, scores, said)
        series = dict(every_series(results, scores.periods, scenario.stock.indicator_thresholds))
        shares = limit_shares(results, scores.periods) if "limit" in results else None
        return cls(scenario, scores, said, results, series, shares)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tidy tables that have rows, by name."""
        scores, results = self.scores, self.results
        tables = {"performance": scores.performance()}
        given = self.scenario.periods
        if periods := [name for place, name in enumerate(scores.periods) if place or name in given]:
            by_period = {name: scores.performance(name) for name in periods}
            tables["performance_by_period"] = pd.concat(by_period, names=["period"]).reset_index("period")
        if scores.variants:
            tables["robustness"] = scores.robustness()
        tables["differences"] = scores.differences()
        if self.limit_shares is not None:
            names = [limit.name.lower() for limit in Limit]
            tables["limits"] = self._long({"limit": names}, share=self.limit_shares[:, :, 0, list(Limit)])
        if results is not None and _has_alarms(self.scenario):
            tables["alarms"] = alarm_performance(results)
        if results is not None:
            tables |= {"assessment_errors": self._assessment_errors, **self._stock_tables(results)}
        return {name: table for name, table in tables.items() if len(table) or name == "performance"}

    @cached_property
    def _assessment_errors(self) -> pd.DataFrame:
        return pd.DataFrame() if self.results is None else assessment_errors(self.results, self.scenario)

    def _long(self, last: Mapping[str, Any], **columns: Any) -> pd.DataFrame:
        """A tidy table of arrays by variant, procedure and one more axis."""
        labels = {"variant": list(self.scores.variants) or [""], "procedure": self.scores.procedures, **last}
        table = pd.MultiIndex.from_product(list(labels.values()), names=list(labels)).to_frame(index=False)
        table = table.assign(
            **{name: np.ravel(each) if np.ndim(each) else each for name, each in columns.items()}
        )
        return table if self.scores.variants else table.drop(columns="variant")

    def _stock_tables(self, results: "xr.Dataset") -> dict[str, pd.DataFrame]:
        """Every variable of the operating model, in a table for each set of dimensions, and the model's own tables."""
        stock = self.scenario.stock
        groups: dict[Any, list[str]] = {}
        for name, variable in stock.variables().items():
            if name in results:
                groups.setdefault(tuple(variable.dimensions) if variable.yearly else None, []).append(name)
        tables = {}
        if yearly := groups.pop((), None):
            tables["annual"] = pd.concat([self._annual(name, results) for name in yearly], ignore_index=True)
        if drawn := groups.pop(None, None):
            tables["draws"] = _draws(results, drawn)
        for dimensions, names in groups.items():
            table = _TABLES_BY_DIMENSIONS.get(dimensions) or "_".join(["by", *dimensions])
            tables[table] = outcomes.summary(results.isel(replicate=slice(MOST_SUMMARISED)), names)
        if results.sizes["replicate"] > MOST_SUMMARISED:
            warn(
                "Statistics and risks use every replicate. "
                f"Bands, boxes and yearly tables use the first {MOST_SUMMARISED:,}."
            )
        chances = [
            outcomes.probability_below(results, name, value)
            for name, values in stock.indicator_thresholds.items()
            for value in values
            if name in results
        ]
        if chances:
            tables["probabilities"] = pd.concat(chances, ignore_index=True)
        if own := _from_model(self.scenario, "tables"):
            tables |= {name.removesuffix(".csv"): each for name, each in own(results, self.scenario).items()}
        return tables

    def _annual(self, name: str, results: "xr.Dataset") -> pd.DataFrame:
        series = self.series[name]
        low, _, median, _, high = np.moveaxis(series.bands, 2, 0)
        columns = {
            "variable": name,
            "units": series.unit,
            "mean": series.mean,
            "p05": low,
            "median": median,
            "p95": high,
        }
        return self._long({"year": results.variables["year"].to_numpy()}, **columns)

    def headline(self) -> pd.DataFrame:
        """The main statistics as people read them, over the years of the answer and in the first variant."""
        scores, period = self.scores, self.answer.period
        labels = [each.label or name for name, each in self.scenario.procedures.items()]
        columns = {"Procedure": labels}
        for column in self.answer.table.columns[1:]:
            name = column if column in scores.statistics else "prob3"
            statistic, score = scores.statistics[name], scores[period, name]
            place = 0 if name == column else worst(score.value[:-1], "low"), range(len(labels))
            heading = title(statistic) if name == column else "Highest risk in any variant"
            # ICES knows its three risks by these names.
            heading += f" ({column})" * (column in ("prob1", "prob2", "prob3") or heading in columns)
            columns[heading] = as_text(statistic, score.value[place], score.standard_error[place])
        return pd.DataFrame(columns)

    def report(self) -> Report:
        """The answer, the explorer, and any sections on alarms or from the operating model."""
        scenario, results = self.scenario, self.results
        report = Report(scenario.name, self.answer.text)
        if scenario.description:
            report.text(scenario.description)
        if self.scores.statistics or any(each.varies for each in self.series.values()):
            report.explorer(self._explorer())
        if results is not None and _has_alarms(scenario):
            from msefish.report.alarms import add_alarms  # with matplotlib, which most runs do without

            add_alarms(report, results)
        add_assessment_errors(report, self._assessment_errors)
        if results is not None and (add_sections := _from_model(scenario, "add_sections")):
            add_sections(report, results, scenario)
        add_repeat(report, scenario)
        return report

    def _explorer(self) -> Explorer:
        scenario, said = self.scenario, self.answer
        risk = scenario.limits.acceptable_risk if "prob3" in self.scores.statistics else None
        return Explorer(
            candidates=[
                Candidate(name, each.label or name, each.description, name in said.yardsticks)
                for name, each in scenario.procedures.items()
            ],
            estimates=Estimates.of(self.scores),
            criteria=Criteria(period=said.period, risk=risk, blim=scenario.limits.label("blim")),
            years=range(scenario.first_year, scenario.last_year + 1),
            first_managed_year=scenario.first_managed_year,
            series=self.series,
            past_catch=scenario.past_catch,
            limit_shares=self.limit_shares,
        )


def _from_model(scenario: Scenario, name: str) -> Any:
    """A function of the module in which the operating model adds to the report, if it has one."""
    module = scenario.stock.report_module
    return getattr(importlib.import_module(module), name, None) if module else None


def _has_alarms(scenario: Scenario) -> bool:
    return any(
        each.kind == "alarm" for part in scenario.procedures.values() for each in part.assessments.values()
    )


def _draws(results: "xr.Dataset", names: list[str]) -> pd.DataFrame:
    """Each replicate's parameters, beside its mean recruitment."""
    chosen = results[names]
    if "recruitment" in results:
        chosen = chosen.assign(mean_recruitment=results["recruitment"].mean("year"))
    dimensions = dict.fromkeys(str(each) for name in names for each in results[name].dims)
    return chosen.to_dataframe(list(dimensions)).reset_index()


def add_repeat(report: Report, scenario: Scenario) -> None:
    """Close a report with the scenario that it came from."""
    settings = {"Seed": scenario.seed, "Replicates": f"{scenario.replicates:,}"}
    report.to_repeat(
        settings | {"Years": f"{scenario.first_year}-{scenario.last_year}"}, {"Scenario": to_toml(scenario)}
    )
