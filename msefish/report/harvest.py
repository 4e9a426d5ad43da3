"""The figures and report of `msefish harvest-rate`."""

import pandas as pd
from matplotlib.axes import Axes

from msefish.core.text import number, with_error
from msefish.indicators.harvest import HarvestRates
from msefish.report import style
from msefish.report.indicator_figures import draw_series
from msefish.report.page import Report

_LEVELS = {"hr_msy": "HR_MSY", "hr_lim": "HR_lim", "hr_40": "HR_40"}
_PANELS_TO_A_FIGURE = 12


def plot_swept_area_biomass(result: HarvestRates, species: str, ax: Axes | None = None) -> Axes:
    """A species' swept-area biomass, ± 1 standard error."""
    ax = style.axes(ax)
    years = result.years[result.years["species"] == species].set_index("year")
    draw_series(ax, years["biomass"], years["standard_error"])
    if len(assessed := _assessed(result, species)["assessed_biomass"].dropna()):
        ax.plot(assessed, "kx", label="assessment")
        ax.legend(frameon=False, fontsize=7, loc="lower center")
    _finish(ax, result, species, "Biomass (t)")
    return ax


def plot_swept_area_harvest_rate(result: HarvestRates, species: str, ax: Axes | None = None) -> Axes:
    """A species' harvest rate and its two ranges, against its reference levels."""
    ax = style.axes(ax)
    years = result.years[result.years["species"] == species].set_index("year")
    draw_series(ax, years["harvest_rate"], None)
    for suffix, width in (("_with_discard_error", 1), ("", 3.5)):
        ax.vlines(
            years.index, years[f"lower{suffix}"], years[f"upper{suffix}"], style.colour(0), linewidth=width
        )
    if len(assessed := _assessed(result, species)["assessed_harvest_rate"].dropna()):
        ax.plot(assessed, "kx", label="assessment")
    levels = result.species.set_index("species").loc[species, list(_LEVELS)]
    for index, (name, label) in enumerate(_LEVELS.items(), 1):
        if pd.notna(levels[name]):
            ax.axhline(levels[name], linewidth=1.2, label=label, **style.line(index))
    if levels.notna().any() or len(assessed):
        ax.legend(
            frameon=False, fontsize=7, ncols=2 if len(assessed) else 3, loc="lower center", columnspacing=0.8
        )
    _finish(ax, result, species, "Harvest rate")
    return ax


def species_table_of(result: HarvestRates) -> pd.DataFrame:
    """Each species' latest biomass and harvest rate, with its reference levels and allowable catch."""
    latest = result.years.groupby("species").tail(1).set_index("species")
    table = result.species.join(latest, on="species")
    columns = {
        "name": "Species",
        "year": "Year",
        "biomass": "Biomass (t)",
        "standard_error": "Standard error",
    }
    columns |= {"harvest_rate": "Harvest rate", **_LEVELS, "years_above": "Years at or above"}
    columns |= {"tac": "TAC (t)", "allowable_discards": "Of which discards (t)"}
    return table[list(columns)].rename(columns=columns).dropna(axis=1, how="all")


def harvest_report(result: HarvestRates) -> Report:
    """Which species are fished too hard, and each one's biomass and harvest rate."""
    report = Report("Swept-area biomass and harvest rates", _answer(result) + _postulate_sentence(result))
    report.table(
        species_table_of(result),
        "The latest year. Years are counted when the top of their range reaches the lowest reference "
        "level. The TAC is that level times the mean over all years of biomass less its spread. Allowable "
        "discards are what the mean landings leave of it.",
    )
    if result.settings.uncertainty == "subsample":
        share = (result.years["subsample_sd"] / result.years["standard_error"]).median()
        report.text(
            f"Ranges and TACs use the spread of biomass when {result.settings.deleted_share:.0%} of the "
            f"hauls are deleted, as Shephard et al. (2015) do. Here that is {number(share, 2)} times the "
            "standard error, which --uncertainty bootstrap uses instead. Neither covers catchability."
        )
    _add_comparisons(report, result)
    fished = result.years.dropna(subset="harvest_rate")["species"].unique()
    ranges = "Thick bars allow for the spread of biomass, and thin bars for the error of discards too."
    for title, plot, species, caption in (
        ("Harvest rates", plot_swept_area_harvest_rate, fished, f"Catch / (catch + biomass). {ranges}"),
        (
            "Biomass",
            plot_swept_area_biomass,
            result.species["species"],
            "Bands are ± 1 standard error, from resampling hauls.",
        ),
    ):
        if len(species):
            report.heading(title)
        for start in range(0, len(species), _PANELS_TO_A_FIGURE):
            shown = list(species)[start : start + _PANELS_TO_A_FIGURE]
            figure, panels = style.panels(len(shown), columns=3, height=2.9)
            for name, ax in zip(shown, panels, strict=True):
                plot(result, name, ax)
            report.figure(figure, caption)
    report.to_repeat(
        {"Settings": "; ".join(f"{name} {value}" for name, value in result.settings.to_table().items())}
    )
    return report


def _assessed(result: HarvestRates, species: str) -> pd.DataFrame:
    if result.validation is None:
        return pd.DataFrame(columns=["assessed_harvest_rate", "assessed_biomass"])
    return result.validation[result.validation["species"] == species].set_index("year")


def _add_comparisons(report: Report, result: HarvestRates) -> None:
    names = result.species.set_index("species")["name"]
    if (rows := result.validation) is not None:
        paired = rows.dropna(subset="difference").assign(size=rows["difference"].abs()).groupby("species")
        table = {
            "Years": rows.groupby("species", sort=False).size(),
            "Harvest rate from the survey": paired["harvest_rate"].mean(),
            "From the assessment": paired["assessed_harvest_rate"].mean(),
            "Mean absolute difference": paired["size"].mean(),
            "As % of the assessment's": 100 * paired["size"].mean() / paired["assessed_harvest_rate"].mean(),
            "Biomass over the assessment's": (rows["biomass"] / rows["assessed_biomass"])
            .groupby(rows["species"])
            .mean(),
        }
        report.heading("Against the assessments")
        report.table(
            pd.DataFrame(table).rename(names).rename_axis("Species").reset_index().dropna(axis=1, how="all"),
            "An assessment's harvest rate is 1 − exp(−F). A survey that covers part of a stock has a lower biomass.",
        )
    if (tests := result.postulate) is not None:
        report.heading("Are other species fished harder than the targets?")
        holds = tests["holds"].map({True: "not rejected", False: "rejected"})
        headers = [
            "Species",
            "Years",
            "Mean harvest rate",
            "Highest target's",
            "Years above",
            "With the whole range",
        ]
        report.table(
            tests.assign(species=tests["species"].map(names), holds=holds).set_axis(
                [*headers, "p", "Postulate"], axis=1
            ),
            "Pope's postulate is that fleets fish other species no harder than their targets. "
            "p is from a one-sided paired t test over the years.",
        )


def _postulate_sentence(result: HarvestRates) -> str:
    if result.postulate is None:
        return ""
    harder = result.species["name"][
        result.species["species"].isin(result.postulate.query("~holds")["species"])
    ]
    if harder.empty:
        return " No other species is clearly fished harder than the target species."
    return f" Fished harder than the target species, against Pope's postulate: {', '.join(harder)}."


def _finish(ax: Axes, result: HarvestRates, species: str, label: str) -> None:
    ax.set_title(
        style.plain(result.species.set_index("species").loc[species, "name"]), fontsize=10, loc="left"
    )
    ax.set_ylabel(label)
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    style.year_axis(ax)


def _answer(result: HarvestRates) -> str:
    judged = result.species.dropna(subset="years_above")
    if len(judged):
        above = judged["name"][judged["years_above"] > 0]
        if above.empty:
            return f"The harvest rate stayed below its reference levels for all {len(judged)} species."
        return (
            f"The range of the harvest rate reached a reference level in at least one year for "
            f"{len(above)} of {len(judged)} species: {', '.join(above)}."
        )
    latest = result.species.join(result.years.groupby("species").tail(1).set_index("species"), on="species")
    parts = [
        f"{row.name} {with_error(row.biomass, row.standard_error)} t in {row.year}"
        + (f", with a harvest rate of {number(row.harvest_rate, 2)}" if pd.notna(row.harvest_rate) else "")
        for row in latest.head(3).itertuples()
    ]
    return f"The swept-area biomass is: {'; '.join(parts)}{'; …' if len(latest) > 3 else '.'}"
