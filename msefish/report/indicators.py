"""The report of `msefish indicators`."""

import pandas as pd

from msefish.core.text import number, with_error
from msefish.indicators.biological import PERCENTILES
from msefish.indicators.groups import SEXES, STAGES
from msefish.indicators.survey import SurveyIndicators
from msefish.report import indicator_figures as figures
from msefish.report import style
from msefish.report.page import Report

_SECTIONS = {
    "Abundance and mortality": (
        "numbers_per_{}",
        "log_abundance",
        "intrinsic_growth_rate",
        "smoothed_growth_rate",
        "weight_per_{}",
        "weighed_catch_per_{}",
        "log_recruits",
        "z",
    ),
    "Size": ("mean_length", "length_variance", *(f"length_{percent}" for percent in PERCENTILES)),
    "Condition and reproduction": (
        "condition",
        "spawners_per_{}",
        "gonadosomatic_index",
        "length_at_maturity",
        "age_at_maturity",
    ),
}
_SPATIAL = (
    "longitude",
    "latitude",
    "inertia",
    "isotropy",
    "patches",
    "positive_area",
    "spreading_area",
    "equivalent_area",
    "microstructure",
)
_MOST_MAPS = 6
_BANDS = "Bands are ± 1 standard error, from resampling hauls."


def indicators_report(result: SurveyIndicators, landings: pd.DataFrame | None = None) -> Report:
    """The latest values, each series, the compositions and the maps. `landings` is from `against_landings`."""
    report = Report(f"Survey indicators: {result.species}", _answer(result))
    report.table(latest_table(result), "Each indicator's latest value, over fish unless stated.")
    if len(result.hauls) > 1:
        for title, names in _SECTIONS.items():
            _add_series(report, result, title, [name.format(result.settings.effort) for name in names])
    _add_compositions(report, result)
    _add_sexes(report, result)
    _add_recruitment(report, result)
    _add_distribution(report, result)
    _add_coverage(report, result, landings)
    report.heading("Sampling")
    report.table(result.hauls.rename(columns=lambda name: name.replace("_", " ").capitalize()))
    a, b = result.length_weight
    settings = result.settings.to_table() | {"length_weight": f"a = {a:.4g}, b = {b:.4g}"}
    settings.pop("polygon", None)
    report.to_repeat(
        {
            "Settings": "; ".join(
                f"{name} {value}" for name, value in settings.items() if value not in ([], {})
            )
        }
    )
    return report


def latest_table(result: SurveyIndicators) -> pd.DataFrame:
    """The latest value of the main indicators, beside their means over the years."""
    rows = []
    for name in (name.format(result.settings.effort) for names in _SECTIONS.values() for name in names):
        if len(series := result.series(name)):
            rows.append((figures.label_of(name), series.index[-1], *series.iloc[-1], series["value"].mean()))
    table = pd.DataFrame(rows, columns=["Indicator", "Year", "Value", "Standard error", "Mean of all years"])
    return table if len(result.hauls) > 1 else table.iloc[:, :-1]


def _answer(result: SurveyIndicators) -> str:
    rates = result.series(f"numbers_per_{result.settings.effort}")
    if rates.empty:
        return "No catch rate could be worked out."
    year, unit = rates.index[-1], "hour" if result.settings.effort == "hour" else "km²"
    text = f"In {year} the survey caught {with_error(*rates.iloc[-1])} fish per {unit}"
    if year in (lengths := result.series("mean_length")).index:
        text += f", with a mean length of {with_error(*lengths.loc[year])} cm"
    if len(rates) > 1:
        text += f"; the mean catch rate since {rates.index[0]} is {number(rates['value'].mean())}"
    if year in (growth := result.series("intrinsic_growth_rate")).index:
        span = min(result.settings.window, year - result.hauls["year"].min() + 1)
        text += f", and over the last {span} years r is {with_error(*growth.loc[year])} per year"
    return f"{text}."


def _add_series(report: Report, result: SurveyIndicators, title: str, names: list[str]) -> None:
    if not (names := [name for name in names if len(result.series(name))]):
        return
    figure, panels = style.panels(len(names), columns=3, height=2.4)
    for name, ax in zip(names, panels, strict=True):
        groups = [group for group in ("all", *SEXES) if len(result.series(name, group))]
        groups = groups if name.endswith("at_maturity") else ["all"]
        figures.plot_haul_indicator(result, name, groups, ax)
    report.heading(title)
    report.figure(figure, _BANDS)


def _add_compositions(report: Report, result: SurveyIndicators) -> None:
    if result.numbers_at_length is None:
        return
    figure, panels = style.panels(1 if result.indices_at_age is None else 2, height=3.4)
    figures.plot_numbers_at_length(result, panels[0])
    caption = "Mean catch rates, ± 1 standard error."
    if result.indices_at_age is not None:
        figures.plot_numbers_at_age(result, panels[1])
        if len(result.indices_at_age) > 1:
            caption += (
                " A bubble's area is the index over its age's mean, so a strong cohort runs up a diagonal."
            )
    report.heading("Numbers at length" + " and at age" * (len(panels) > 1))
    report.figure(figure, caption)


def _add_sexes(report: Report, result: SurveyIndicators) -> None:
    per = result.settings.effort
    names = [f"numbers_per_{per}", "mean_length", f"spawners_per_{per}"]
    if names := [name for name in names if any(len(result.series(name, sex)) for sex in SEXES)]:
        figure, panels = style.panels(len(names), columns=3, height=2.4)
        for name, ax in zip(names, panels, strict=True):
            figures.plot_haul_indicator(result, name, SEXES, ax)
        report.heading("Females and males")
        report.figure(
            figure, f"Fish that were not sexed are shared out like sexed ones of their length. {_BANDS}"
        )


def _add_recruitment(report: Report, result: SurveyIndicators) -> None:
    if result.recruitment is None:
        return
    report.heading("Recruitment against weight per unit of effort")
    figure, (ax,) = style.panels()
    figures.plot_recruits_against_weight(result, ax)
    report.figure(figure, "Each year class against the survey's weight of the stock before it was born.")
    names = ["Years before birth", "Year classes", "Intercept", "Slope", "Standard error", "R²", "p"]
    caption = "Two series that share a trend are correlated whether or not one drives the other."
    report.table(result.recruitment.set_axis(names, axis=1), caption)


def _add_coverage(report: Report, result: SurveyIndicators, landings: pd.DataFrame | None) -> None:
    ages = result.indicators["group"][result.indicators["indicator"] == "z"].unique()
    ages = sorted((age for age in ages if age != "all"), key=lambda age: int(age[4:]))[:_MOST_MAPS]
    if ages or landings is not None:
        report.heading("Does the survey cover the stock?")
    if ages:
        figure, (ax,) = style.panels()
        for index, age in enumerate(ages):
            figures.draw_series(ax, result.series("z", age)["value"], None, index, age)
        ax.axhline(0, color="black", linewidth=0.8)
        ax.set_ylabel(figures.label_of("z"))
        ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
        style.year_axis(ax)
        report.figure(
            figure, "Z from each age to the next. Where it stays below zero, the survey misses young fish."
        )
    if landings is not None:
        figure, (ax,) = style.panels()
        for index, source in enumerate(("survey", "landings")):
            ax.step(landings["length"], landings[source], where="post", label=source, **style.line(index))
        ax.set(xlabel="Length (cm)", ylabel="Share of fish")
        ax.legend(frameon=False)
        fished = landings[landings["landings"].cumsum() > 0.05]
        report.figure(
            figure,
            f"95% of the landed fish are {number(fished['length'].min())} cm or longer, against "
            f"{fished['survey'].sum():.0%} of the survey's. A survey with few of them tracks only young fish.",
        )


def _add_distribution(report: Report, result: SurveyIndicators) -> None:
    centres = result.indicators[result.indicators["indicator"] == "longitude"]
    if centres.empty:
        return
    year = int(centres["year"].max())
    groups = _main_groups(result, list(centres["group"][centres["year"] == year]))
    report.heading("Distribution")
    figure, panels = style.panels(len(groups), columns=3, height=3.3 if len(groups) > 1 else 5.0)
    for group, ax in zip(groups, panels, strict=True):
        figures.plot_density_map(result, year, group, ax)
    report.figure(
        figure,
        "A bubble's area is the haul's catch rate, and a small cross is an empty haul. The ellipse lies one "
        "standard deviation from the centre of gravity. Only the most numerous groups are shown.",
    )
    last = result.indicators[
        (result.indicators["year"] == year) & result.indicators["indicator"].isin(_SPATIAL)
    ]
    wide = last.pivot(index="group", columns="indicator", values="value").loc[last["group"].unique()]
    wide = wide[[name for name in _SPATIAL if name in wide]].rename(columns=figures.label_of)
    report.table(
        wide.rename_axis("Group").reset_index(), f"Spatial indicators in {year}. nmi are nautical miles."
    )
    if centres["year"].nunique() > 1:
        figure, panels = style.panels(len(_SPATIAL), columns=3, height=2.4)
        for name, ax in zip(_SPATIAL, panels, strict=True):
            figures.plot_haul_indicator(result, name, groups[:3], ax)
        report.figure(figure, _BANDS)
        figure, (ax,) = style.panels(height=4.5)
        figures.plot_centres_of_gravity(result, groups[1:] or groups, ax)
        report.figure(figure, "Centres of gravity, joined from year to year. Grey dots are hauls.")
        if stages := [stage for stage in STAGES if len(result.series("longitude", stage))]:
            figure, panels = style.panels(len(_SPATIAL), columns=3, height=2.4)
            for name, ax in zip(_SPATIAL, panels, strict=True):
                figures.plot_haul_indicator(result, name, stages, ax)
            report.figure(
                figure, f"The same indicators by life stage. Recruits are also among the others. {_BANDS}"
            )


def _main_groups(result: SurveyIndicators, groups: list[str]) -> list[str]:
    """The whole stock, and the size groups or else the ages that are most numerous."""
    parts = [group for group in groups if group.endswith("cm")] or [
        group for group in groups if group not in ("all", *STAGES)
    ]
    rate = f"numbers_per_{result.settings.effort}"
    largest = sorted(parts, key=lambda group: -result.series(rate, group)["value"].mean())[: _MOST_MAPS - 1]
    return [group for group in groups if group == "all" or group in largest]
