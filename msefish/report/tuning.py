"""The report of `msefish tune`."""

import itertools

import numpy as np
import pandas as pd

from msefish.core.fields import Array
from msefish.core.statistic import SHARE
from msefish.core.text import number, to_its_error
from msefish.evaluation.tuning import TuningResult
from msefish.evaluation.tuning.tables import front_terms
from msefish.evaluation.tuning.trajectories import MOST_CASES
from msefish.report import style
from msefish.report.explorer import Candidate, Criteria, Estimates, Explorer, title
from msefish.report.page import Report
from msefish.report.run import add_repeat
from msefish.report.tuning_figures import plot_pareto, plot_trials
from msefish.simulation.scenario import Scenario

_ROLES = {
    "maximise": "highest",
    "minimise": "lowest",
    "target": "equal to {}",
    "at_most": "at most {}",
    "at_least": "at least {}",
    "shown": "",
}
_MOST_ROWS, _MOST_PANELS, _MOST_CASES = 15, 18, 60


def tuning_report(result: TuningResult, scenario: Scenario) -> Report:
    """The report of a tuning of a scenario."""
    settings = result.settings
    report = Report(f"Tuning '{settings.procedure}': {scenario.name}", result.message)
    report.text(_basis(result, scenario))
    if len(result.confirmation):
        _add_confirmation(report, result)
    if result.grid is not None:
        report.explorer(_explorer(result, result.grid, scenario))
        _add_best_cells(report, result, result.grid)
    elif len(result.trials) > 1:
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
    if result.grid is not None and not result._series:
        text += f" Trajectories are drawn only for up to {MOST_CASES:,} cells, counting each variant apart."
    elif result._series and result._traced_replicates < scenario.replicates:
        text += f" Trajectories and distributions use the first {result._traced_replicates:,} replicates."
    if settings.method == "ziegler_nichols":
        text += (
            " Ziegler and Nichols' settings come from the loop's response to a small nudge, without noise or limits. "
            "They take no account of risk: use them as the start of a search."
        )
    return text


def _explorer(result: TuningResult, grid: pd.DataFrame, scenario: Scenario) -> Explorer:
    """The explorer of a grid, which takes each cell as a procedure."""
    goal, fields = result._goal, list(result.settings.vary)
    variants = {name: weight for name, (weight, _) in scenario.truths().items()}
    weights, periods = (
        np.array(list(variants.values())),
        {name: goal.periods[name] for name in grid["period"].unique()},
    )

    def by_scope(column: str) -> Array:
        # The table has all variants together first, and the explorer wants their weighted mean last.
        values = np.roll(
            grid[column].to_numpy(float).reshape(len(periods), len(variants) + 1, -1), -1, axis=1
        )
        if result.settings.worst_case and column.removesuffix("_standard_error") in held:
            values[:, -1] = weights @ values[:, :-1]
        return values

    held = {term.statistic for term in goal.having("at_most", "at_least", "target")}
    statistics = {
        term.statistic: term.measure.model_copy(update={"better": term.better}) for term in goal.terms[::-1]
    }
    risk = next((term for term in goal.having("at_most") if term.statistic == "prob3"), None)
    ends = [path.rpartition(".")[2] for path in fields]
    names = ends if len(set(ends)) == len(ends) else fields
    return Explorer(
        candidates=[
            Candidate(_cell(fields, values, 6), _cell(names, values, 4), settings=values)
            for values in grid[fields].drop_duplicates().to_numpy().tolist()
        ],
        estimates=Estimates(
            variants=variants,
            periods=periods,
            statistics=dict(reversed(statistics.items())),
            replicates=scenario.replicates,
            value={name: by_scope(name) for name in statistics},
            error={name: by_scope(f"{name}_standard_error") for name in statistics},
        ),
        criteria=Criteria(
            period=next(iter(periods)),
            risk=None if risk is None else risk.limit,
            blim=scenario.limits.label("blim"),
            bounds=[
                (term.statistic, term.role[3:], term.limit) for term in goal.constraints if term is not risk
            ],
            in_every_variant=result.settings.worst_case,
            margin=goal.margin,
            statistic=goal.terms[0].statistic,
            better=goal.terms[0].better,
            targets={term.statistic: term.limit for term in goal.having("target")},
        ),
        fields=fields,
        years=range(scenario.first_year, scenario.last_year + 1),
        first_managed_year=scenario.first_managed_year,
        series=result._series,
        past_catch=scenario.past_catch,
    )


def _cell(names: list[str], values: list[float], digits: int) -> str:
    return ", ".join(f"{name} = {number(value, digits)}" for name, value in zip(names, values, strict=True))


def _in_words(table: pd.DataFrame, rows: pd.DataFrame, result: TuningResult) -> pd.DataFrame:
    """A table with a column in words for each statistic that is traded off, from `rows` of trials or cells."""
    for term in front_terms(result._goal):
        pairs = zip(rows[term.statistic], rows[f"{term.statistic}_standard_error"], strict=True)
        table[title(term.measure)] = [to_its_error(*pair, term.measure.unit == SHARE) for pair in pairs]
    return table


def _add_best_cells(report: Report, result: TuningResult, grid: pd.DataFrame) -> None:
    report.heading("The best cell in each case")
    cases = pd.MultiIndex.from_frame(grid[["period", "variant"]].drop_duplicates())
    best = grid[grid["best"]].set_index(["period", "variant"]).reindex(cases).reset_index().head(_MOST_CASES)
    table = pd.DataFrame(
        {"Period": best["period"].map(lambda name: "{}–{}".format(*result._goal.periods[name]))}
    )
    if grid["variant"].any():
        table["Variant"] = best["variant"].replace("", "All together")
    table = _in_words(table.join(best[list(result.settings.vary)]), best, result)
    table["Limits"] = best["limits"].fillna("no cell keeps them")
    report.table(table, "Under the goal that was tuned to. Every cell is in grid.csv.")


def _add_confirmation(report: Report, result: TuningResult) -> None:
    report.heading("On fresh random numbers")

    rows = [
        {
            "Statistic": title(term.measure),
            "Goal": _ROLES[term.role].format(term.text(term.limit)),
            "Fresh": term.with_error(row.value, row.standard_error),
            "In the search": term.with_error(row.search_value, row.search_standard_error),
        }
        | ({"Worst variant": row.variant} if result.settings.worst_case else {})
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
        f"No trial beats a ringed one in all of these statistics. Dotted lines are the limits and targets.",
    )
    front = trials[trials["pareto"]].drop_duplicates(names).sort_values(names[0])
    if len(front):
        shown = front.iloc[np.unique(np.linspace(0, len(front) - 1, _MOST_ROWS).round().astype(int))]
        table = _in_words(shown[fields].copy(), shown, result)
        table["Keeps the limits"] = shown["feasible"].map({True: "yes", False: "no"})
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
