"""The report of `msefish tune`."""

import itertools

import numpy as np
import pandas as pd

from msefish.core.text import with_error
from msefish.evaluation.tuning import TuningResult
from msefish.evaluation.tuning.tables import front_terms
from msefish.report import style
from msefish.report.grid_figures import MARKS, plot_grid
from msefish.report.page import Report
from msefish.report.run import add_repeat
from msefish.report.tuning_figures import plot_pareto, plot_trials
from msefish.simulation.scenario import Scenario

_MOST_ROWS, _MOST_PANELS, _MOST_CASES = 15, 18, 60


def tuning_report(result: TuningResult, scenario: Scenario) -> Report:
    """The report of a tuning of a scenario."""
    settings = result.settings
    report = Report(f"Tuning '{settings.procedure}': {scenario.name}", result.message)
    report.text(_basis(result, scenario))
    if result.grid is not None and len(settings.vary) == 2:
        _add_grid(report, result, result.grid)
    if len(result.confirmation):
        _add_confirmation(report, result)
    if len(result.trials) > 1:
        _add_trade_off(report, result, scenario)
        _add_effects(report, result)
    add_repeat(report, scenario)
    return report


def _basis(result: TuningResult, scenario: Scenario) -> str:
    settings = result.settings
    first, last = next(iter(result._goal.periods.values()))
    text = f"Statistics cover {first}-{last}. Weights are in {scenario.stock.variables()['catch'].units}."
    if scenario.variants or scenario.variant_grid:
        text += " They are weighted means over the variants"
        text += ", but limits and targets are held in the worst variant." if settings.worst_case else "."
    if settings.margin:
        text += f" Limits were held with {settings.margin:g} standard errors to spare."
    if settings.method == "ziegler_nichols":
        text += (
            " Ziegler and Nichols' settings come from the loop's response to a small nudge, without noise or limits. "
            "They take no account of risk: use them as the start of a search."
        )
    return text


def _add_grid(report: Report, result: TuningResult, grid: pd.DataFrame) -> None:
    report.heading("The grid")
    for term in front_terms(result._goal)[:2]:
        figure, (ax,) = style.panels(1, height=4.2)
        plot_grid(result, term.statistic, ax=ax)
        report.figure(figure, f"{term.measure.description}. {MARKS}")
    best = grid[grid["best"]].set_index(["period", "variant"])[
        [*result.settings.vary, *(term.statistic for term in front_terms(result._goal)), "limits"]
    ]
    cases = pd.MultiIndex.from_frame(grid[["period", "variant"]].drop_duplicates())
    table = best.reindex(cases).fillna({"limits": "no cell keeps them"}).reset_index()
    for term in front_terms(result._goal):
        table[term.statistic] = table[term.statistic].map(term.text)
    table = table.rename(columns={term.statistic: term.measure.heading for term in front_terms(result._goal)})
    table["variant"] = table["variant"].replace("", "all")
    report.table(
        table.head(_MOST_CASES) if grid["variant"].any() else table.drop(columns="variant"),
        "The best cell in each period and variant. Every cell is in grid.csv.",
    )


def _add_confirmation(report: Report, result: TuningResult) -> None:
    report.heading("On fresh random numbers")
    rows = [
        {
            "statistic": f"{term.measure.description} ({row.statistic})",
            "goal": "" if term.role == "shown" else str(term),
            "fresh": with_error(row.value, row.standard_error),
            "in the search": with_error(row.search_value, row.search_standard_error),
        }
        | ({"worst variant": row.variant} if result.settings.worst_case else {})
        for term, row in zip(result._goal.terms, result.confirmation.itertuples(), strict=True)
    ]
    report.table(
        pd.DataFrame(rows),
        f"Values ± one Monte Carlo standard error. Quote the fresh ones, from seed {result.confirmation_seed}: "
        "a search picks the values that its own random numbers happen to favour.",
    )


def _add_trade_off(report: Report, result: TuningResult, scenario: Scenario) -> None:
    trials, fields = result.trials, list(result.settings.vary)
    names = [term.statistic for term in front_terms(result._goal)]
    report.heading("The trade-off")
    figure, panels = style.panels(len(names) - 1, height=3.6)
    for name, ax in zip(names[1:], panels, strict=True):
        plot_pareto(result, name, names[0], ax)
    report.figure(
        figure,
        f"All {len(trials)} trials, each on the same {scenario.replicates:,} replicates, with two standard errors. "
        f"No trial beats a ringed one in all of {', '.join(names)}. Dotted lines are the limits and targets.",
    )
    front = trials[trials["pareto"]].drop_duplicates(names).sort_values(names[0])
    if len(front):
        shown = front.iloc[np.unique(np.linspace(0, len(front) - 1, _MOST_ROWS).round().astype(int))]
        table = shown[fields + names].assign(
            **{"keeps the limits": shown["feasible"].map({True: "yes", False: "no"})}
        )
        report.table(
            table, f"{len(shown)} of the {len(front)} trials on the Pareto front. All are in trials.csv."
        )


def _add_effects(report: Report, result: TuningResult) -> None:
    report.heading("Each field's effect")
    fields, names = list(result.settings.vary), [term.statistic for term in front_terms(result._goal)][:3]
    pairs = list(itertools.product(fields, names))[:_MOST_PANELS]
    figure, panels = style.panels(len(pairs), columns=len(names), height=2.6)
    for (path, name), ax in zip(pairs, panels, strict=True):
        plot_trials(result, path, name, ax)
    others = " The other fields vary too, which makes the scatter." if len(fields) > 1 else ""
    report.figure(
        figure, f"Each statistic against each tuned field, with the marks of the figure above.{others}"
    )
