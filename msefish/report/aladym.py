"""What `msefish run` adds for an ALADYM stock: its sections of the report, and its tables."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msefish.core.text import number, percent
from msefish.evaluation import outcomes
from msefish.operating.aladym.model import AladymStock
from msefish.operating.aladym.summaries import life_history
from msefish.report import aladym_figures as figures
from msefish.report import style
from msefish.report.page import Report
from msefish.report.projections import plot_series
from msefish.simulation.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr

TABLES = (
    *("annual.csv", "monthly.csv", "at_age.csv", "life_history.csv"),
    *("draws.csv", "probabilities.csv", "correlations.csv"),
)
_MOST_DRAWN = 5000
_PLOTTED = {
    "The stock": (
        "ssb_ratio",
        "biomass",
        "mean_length",
        "mean_age",
        "spawner_mean_length",
        "spawner_mean_age",
    ),
    "Mortality and losses": (
        *("z", "weighted_f", "female_z", "male_z"),
        *("catch_mean_length", "catch_mean_age", "natural_losses", "biological_production"),
    ),
}


def tables(results: "xr.Dataset", scenario: Scenario) -> dict[str, pd.DataFrame]:
    """The tidy tables by file name. Those that the kept variables do not allow are left out."""
    stock = scenario.stock
    assert isinstance(stock, AladymStock)
    kept = {name: variable for name, variable in stock.variables().items() if name in results}
    groups = {"annual.csv": [], "monthly.csv": ["month"], "at_age.csv": ["sex", "age_months"]}
    found = {"life_history.csv": pd.DataFrame(life_history(stock))}
    for file, dimensions in groups.items():
        if names := [
            name for name, each in kept.items() if each.yearly and list(each.dimensions) == dimensions
        ]:
            found[file] = outcomes.summary(results, names)
    if drawn := [name for name, each in kept.items() if not each.yearly]:
        found["draws.csv"] = _draws(results, drawn)
    chances = [
        outcomes.probability_below(results, name, value)
        for name, values in stock.thresholds.items()
        for value in values
        if name in kept
    ]
    if chances:
        found["probabilities.csv"] = pd.concat(chances, ignore_index=True)
    if len(correlations := _correlations(results)):
        found["correlations.csv"] = correlations
    return found


def _draws(results: "xr.Dataset", names: list[str]) -> pd.DataFrame:
    """Each replicate's parameters, beside its mean recruitment."""
    chosen = results[names]
    if "recruitment" in results:
        chosen = chosen.assign(mean_recruitment=results["recruitment"].mean("year"))
    return chosen.to_dataframe([str(name) for name in results[names[0]].dims]).reset_index()


def _correlations(results: "xr.Dataset") -> pd.DataFrame:
    pressures, states = (
        [name for name in names if name in results] for names in (outcomes.PRESSURES, outcomes.STATES)
    )
    return outcomes.lagged_correlations(results.isel(replicate=slice(_MOST_DRAWN)), pressures, states)


def add_sections(report: Report, results: "xr.Dataset", scenario: Scenario) -> None:
    """Add ALADYM's indicators, distributions and life history, and put SSB/USSB in the answer."""
    if "variant" in results.dims:
        scenario = scenario.truths()[str(results.variant.values[0])][1]
        results = results.isel(variant=0)
    stock, shown = scenario.stock, results.isel(replicate=slice(_MOST_DRAWN))
    assert isinstance(stock, AladymStock)
    years = sorted({scenario.last_year, *(last for _, last in scenario.periods_in_run().values())})[-3:]
    if "ssb_ratio" in results:
        report.answer = f"{_answer(results, stock)} {report.answer}"
    _add_indicators(report, shown)
    if results.sizes["replicate"] > 1:
        _add_distributions(report, results, stock, years)
    _add_correlations(report, _correlations(shown))
    report.heading("Life history")
    figure, panels = style.panels(len(figures.TRAITS), columns=3, height=2.4)
    for trait, ax in zip(figures.TRAITS, panels, strict=True):
        figures.plot_life_history(stock, trait, ax)
    panels[0].legend(frameon=False)
    report.figure(
        figure, "The curves behind the run, with every parameter at its mean and the starting gear."
    )


def _answer(results: "xr.Dataset", stock: AladymStock) -> str:
    last = results["ssb_ratio"].isel(year=-1).load()
    medians = last.median("replicate").to_series()

    def under(name: str) -> str:
        text = f"{percent(medians[name])} under '{name}'"
        if last.sizes["replicate"] > 1 and (values := stock.thresholds.get("ssb_ratio")):
            chance = float((last.sel(procedure=name) < values[0]).mean())
            text += f" (below {percent(values[0])} with probability {number(chance, 2)})"
        return text

    ends = " and ".join(map(under, dict.fromkeys([medians.idxmin(), medians.idxmax()])))
    subject = "the median SSB" if last.sizes["replicate"] > 1 else "SSB"
    return f"In {int(last.year)}, {subject} as a share of its unexploited level is {ends}."


def _legend(figure: Figure, panels: Sequence[Axes]) -> None:
    handles, names = panels[0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper center", ncols=min(len(names), 4), frameon=False)


def _add_indicators(report: Report, shown: "xr.Dataset") -> None:
    for title, wanted in _PLOTTED.items():
        if not (names := [name for name in wanted if name in shown]):
            continue
        report.heading(title)
        figure, panels = style.panels(len(names), height=2.6)
        for name, ax in zip(names, panels, strict=True):
            plot_series(shown, name, ax)
            ax.set_title(ax.get_ylabel(), size=10)
            ax.set_ylabel("")
            if f"unexploited_{name}" in shown:
                unfished = shown[f"unexploited_{name}"].isel(procedure=0).median("replicate")
                ax.plot(shown.year, unfished, color="black", linewidth=0.8)
            ax.autoscale(axis="y")
            ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
        _legend(figure, panels)
        unfished_note = " A thin black line is the median without fishing." * ("biomass" in wanted)
        report.figure(figure, f"Medians with 5-95% bands.{unfished_note}")
    if names := [name for name in ("biomass", "ssb", "catch") if f"monthly_{name}" in shown]:
        report.heading("Month by month")
        figure, panels = style.panels(len(names), columns=1, height=2.3)
        for name, ax in zip(names, panels, strict=True):
            figures.plot_monthly(shown, name, ax)
        _legend(figure, panels)
        report.figure(figure, "Monthly medians with 5-95% bands.")
    else:
        report.text('For every output by month, set outputs = "monthly" under [stock].')


def _add_distributions(report: Report, results: "xr.Dataset", stock: AladymStock, years: list[int]) -> None:
    thresholds = [
        (name, value) for name, values in stock.thresholds.items() for value in values if name in results
    ]
    if not (
        names := [
            name for name in dict.fromkeys(["ssb_ratio", *stock.thresholds, "catch"]) if name in results
        ]
    ):
        return
    report.heading("Probabilities")
    if thresholds:
        figure, panels = style.panels(len(thresholds[:12]), height=2.6)
        for (name, value), ax in zip(thresholds, panels, strict=False):
            figures.plot_probability(results, name, value, ax)
        _legend(figure, panels)
        report.figure(
            figure, "The share of replicates below each of stock.thresholds, with two standard errors."
        )
    for name in names:
        shown_years = years if name == names[0] else years[-1:]
        figure, panels = style.panels(2 * len(shown_years), height=2.8)
        for row, year in enumerate(shown_years):
            figures.plot_density(results, name, year, ax=panels[2 * row])
            figures.plot_cumulative(results, name, year, ax=panels[2 * row + 1])
        _legend(figure, panels)
        report.figure(
            figure,
            f"{results[name].attrs['long_name']} over the replicates: density and cumulative probability.",
        )


def _add_correlations(report: Report, table: pd.DataFrame) -> None:
    if (table := table[table["pressure"] == "f"]).empty:
        return
    report.heading("Pressure and state")
    names = table["procedure"].unique()[:6]
    figure, panels = style.panels(len(names), height=3.4)
    for name, ax in zip(names, panels, strict=True):
        figures.plot_correlations(table[table["procedure"] == name], "f", ax).set_title(
            style.plain(name), size=10
        )
    report.figure(
        figure,
        "The correlation of F with each indicator some years later: the median over replicates, for procedures "
        "whose F changes. correlations.csv has those of Z too. A shared trend also gives a correlation.",
    )
