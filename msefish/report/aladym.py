"""What `msefish run` adds for an ALADYM stock: its sections of the report, and its tables."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msefish.core.text import percent
from msefish.evaluation import outcomes
from msefish.operating.aladym.model import AladymStock
from msefish.operating.aladym.summaries import life_history
from msefish.report import aladym_figures as figures
from msefish.report import style
from msefish.report.page import Report
from msefish.simulation.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr

_MOST_DRAWN = 5000


def tables(results: "xr.Dataset", scenario: Scenario) -> dict[str, pd.DataFrame]:
    """The life history, and the lagged correlations if the kept variables allow them."""
    assert isinstance(scenario.stock, AladymStock)
    found = {"life_history": pd.DataFrame(life_history(scenario.stock, scenario.first_managed_year))}
    if len(correlations := _correlations(results)):
        found["correlations"] = correlations
    return found


def _correlations(results: "xr.Dataset") -> pd.DataFrame:
    pressures, states = (
        [name for name in names if name in results] for names in (outcomes.PRESSURES, outcomes.STATES)
    )
    return outcomes.lagged_correlations(results.isel(replicate=slice(_MOST_DRAWN)), pressures, states)


def add_sections(report: Report, results: "xr.Dataset", scenario: Scenario) -> None:
    """Add ALADYM's months, distributions and life history, and put SSB/USSB in the answer."""
    if "variant" in results.dims:
        scenario = scenario.truths()[str(results.variant.values[0])][1]
        results = results.isel(variant=0)
    stock, shown = scenario.stock, results.isel(replicate=slice(_MOST_DRAWN))
    assert isinstance(stock, AladymStock)
    years = sorted({scenario.last_year, *(last for _, last in scenario.periods_in_run().values())})[-3:]
    if "ssb_ratio" in results:
        # Without a Blim, the share of unexploited SSB is the main finding.
        paragraphs = [report.answer, _answer(results, scenario)]
        report.answer = "\n".join(paragraphs if "blim" in results else paragraphs[::-1])
    _add_months(report, shown)
    if results.sizes["replicate"] > 1:
        _add_distributions(report, results, stock, years)
    _add_correlations(report, _correlations(shown))
    report.heading("Life history")
    if stock.total_mortality is not None:
        report.text(_meaning_of_qz(stock))
    figure, panels = style.panels(len(figures.TRAITS), columns=3, height=2.4)
    for trait, ax in zip(figures.TRAITS, panels, strict=True):
        figures.plot_life_history(stock, trait, ax)
    panels[0].legend(frameon=False)
    report.figure(
        figure, "The curves behind the run, with every parameter at its mean and the starting gear."
    )


def _meaning_of_qz(stock: AladymStock) -> str:
    if stock.in_use.base_mortality == "mean":
        return "F on fully selected fish is QZ less the mean natural mortality, as in ALADYM 12."
    return (
        "F on fully selected fish is QZ less the lowest natural mortality, as in ALADYM of 2007. Inputs from ALADYM 12 "
        "or BEMTOOL take the mean instead, and give too low an SSB here unless [stock] has version = 12."
    )


def _answer(results: "xr.Dataset", scenario: Scenario) -> str:
    last = results["ssb_ratio"].isel(year=-1).load()
    medians = last.median("replicate").to_series()

    def under(name: str) -> str:
        text = f"{percent(medians[name])} under '{scenario.procedures[name].label or name}'"
        if last.sizes["replicate"] > 1 and (values := scenario.stock.indicator_thresholds.get("ssb_ratio")):
            chance = float((last.sel(procedure=name) < values[0]).mean())
            text += f" (below {percent(values[0])} in {percent(chance)} of replicates)"
        return text

    ends = " and ".join(map(under, dict.fromkeys([medians.idxmin(), medians.idxmax()])))
    subject = "the median SSB" if last.sizes["replicate"] > 1 else "SSB"
    return f"In {int(last.year)}, {subject} as a share of its unexploited level is {ends}."


def _legend(figure: Figure, panels: Sequence[Axes]) -> None:
    handles, names = panels[0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper center", ncols=min(len(names), 4), frameon=False)


def _add_months(report: Report, shown: "xr.Dataset") -> None:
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
    if not (
        names := [
            name for name in dict.fromkeys(["ssb_ratio", *stock.thresholds, "catch"]) if name in results
        ]
    ):
        return
    report.heading("Distributions")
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
