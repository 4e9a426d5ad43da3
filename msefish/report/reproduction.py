"""The figures and report of `msefish reproductive-rate`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from msefish.core.text import number
from msefish.indicators.lengths import logarithm, midpoints, ratio
from msefish.indicators.reproduction import ReproductiveRate
from msefish.report import style
from msefish.report.page import Report

_NAMES = {
    "alpha": "α",
    "stochastic_alpha": "Stochastic α",
    "alpha_two_samples": "α from two samples",
    "log_alpha_sd": "SD of ln α",
    "steepness": "Steepness",
    "stochastic_steepness": "Steepness from stochastic α",
    "flim": "Flim (per year)",
    "stochastic_flim": "Flim from stochastic α",
    "linf": "L∞ (cm)",
    "k": "K (per year)",
    "t0": "t0 (years)",
    "length_at_maturity": "Length at maturity (cm)",
    "age_at_maturity": "Age at maturity (years)",
    "natural_mortality": "Natural mortality (per year)",
    "growth_index": "Growth index φ′",
}


def plot_alpha(result: ReproductiveRate, ax: Axes | None = None) -> Axes:
    """α of each sample, with the geometric mean of those accepted and its 95% limits."""
    ax = style.axes(ax)
    samples, years = result.samples, result.frequencies.years
    x, accepted = np.arange(len(samples)) if years is None else years, samples["accepted"]
    ax.plot(x, samples["alpha"].where(accepted), marker="o", label="one sample", **style.line(0))
    if samples["alpha_two_samples"][accepted].notna().any():
        ax.plot(
            x, samples["alpha_two_samples"].where(accepted), marker="s", label="two samples", **style.line(1)
        )
    if not accepted.all():
        ax.plot(x, samples["alpha"].mask(accepted), "x", color="#777777", label="left out")
    if accepted.any():
        mean, lower, upper = result.summary.set_index("name").loc["alpha"]
        ax.axhline(mean, color="black", linewidth=1, label="geometric mean")
        if np.isfinite(lower):
            ax.axhspan(lower, upper, color="black", alpha=0.08, linewidth=0)
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    if years is None:
        names = dict(enumerate(map(style.plain, samples["sample"])))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda position, _: names.get(position, "")))
    ax.set(xlabel="Sample", ylabel="α (per spawner and year)", ylim=(0, None))
    ax.legend(frameon=False, fontsize=8, ncols=4)
    return ax


def plot_catch_curve(result: ReproductiveRate, sample: int = -1, ax: Axes | None = None) -> Axes:
    """The length-converted catch curve of the sample at this position."""
    ax = style.axes(ax)
    curve = result.period_of(sample).corrections.curve
    logs, fitted = logarithm(curve.rates[:, sample]), curve.fitted[:, sample]
    ax.plot(
        curve.ages[~fitted],
        logs[~fitted],
        "o",
        color="#777777",
        fillstyle="none",
        markersize=4,
        label="not used",
    )
    ax.plot(curve.ages[fitted], logs[fitted], "o", color=style.colour(0), markersize=4, label="fitted")
    line = curve.intercept[sample] - curve.z[sample] * curve.ages[fitted]
    ax.plot(
        curve.ages[fitted], line, color=style.colour(1), label=f"Z = {number(curve.z[sample], 2)} per year"
    )
    ax.set(xlabel="Age from length (years)", ylabel="ln(numbers per year in the class)")
    ax.legend(frameon=False, fontsize=8)
    return ax


def plot_corrections(result: ReproductiveRate, sample: int = -1, ax: Axes | None = None) -> Axes:
    """A sample as observed, corrected for selection, and corrected for fishing too."""
    ax = style.axes(ax)
    period = result.period_of(sample)
    life, edges, corrections = period.life, result.frequencies.edges, period.corrections
    middles = midpoints(edges)
    years_in_class = ratio(np.diff(edges), life.k * (life.linf - middles))
    ax.plot(middles, result.frequencies.numbers[:, sample], label="observed", **style.line(0))
    ax.plot(
        middles,
        corrections.selection_corrected[:, sample] * years_in_class,
        label="all selected",
        **style.line(1),
    )
    ax.plot(
        middles,
        corrections.fishing_corrected[:, sample] * years_in_class,
        label="and unfished",
        **style.line(2),
    )
    start, end = life.growth.length(life.age_at_maturity + np.array([-0.5, 0.5]))
    ax.axvspan(start, end, color=style.colour(2), alpha=0.12, linewidth=0, label="first-time spawners")
    ax.axvline(life.length_at_maturity, color="black", linewidth=0.8, label="maturity")
    ax.set(xlabel="Length (cm)", ylabel="Numbers", ylim=(0, None))
    ax.legend(frameon=False, fontsize=8)
    return ax


def plot_sensitivity(result: ReproductiveRate, ax: Axes | None = None) -> Axes:
    """How α changes when one parameter does."""
    ax = style.axes(ax)
    for index, (name, rows) in enumerate(result.sensitivity.groupby("parameter", sort=False)):
        label = _NAMES[name].partition(" (")[0]
        ax.plot(
            rows["change"],
            rows["alpha_change"],
            marker=style.MARKERS[index],
            label=label,
            **style.line(index),
        )
    ax.set(xlabel="Change in the parameter (%)", ylabel="Change in α (%)")
    ax.legend(frameon=False, fontsize=8, ncols=2)
    return ax


def life_history_table(result: ReproductiveRate) -> pd.DataFrame:
    """name, value and source of each life-history parameter, and its period if there are several."""
    rows = [
        (
            name,
            getattr(period.life, name),
            ({"growth_index": "from L∞ and K"} | period.life.derived).get(name, "given"),
            period.label,
        )
        for period in result.periods
        for name in _NAMES
        if hasattr(period.life, name)
    ]
    table = pd.DataFrame(rows, columns=["name", "value", "source", "period"])
    return table if len(result.periods) > 1 else table.drop(columns="period")


def reproduction_report(result: ReproductiveRate) -> Report:
    """α, whether the samples suit the method, how it was worked out, and what it is sensitive to."""
    report = Report("Maximum reproductive rate", _answer(result))
    if len(result.summary):
        report.table(
            _worded(result.summary), "From the accepted samples, with 95% limits for their scatter alone."
        )
    report.text(
        "Take α as an order of magnitude. It is the rate at the stock's present size, which is the maximum only if "
        "the stock is so depleted that its young do not compete. On simulated stocks the method overstated that "
        "present rate 1.2 to 3.3 times, or 1.0 to 1.8 times with --anchor fitted."
    )
    figure, (ax,) = style.panels()
    plot_alpha(result, ax)
    report.figure(figure, "The grey band is the mean's 95% limits.")
    report.heading("Do the samples suit the method?")
    tones = result.criteria.map(lambda cell: {"yes": "good", "no": "bad", "unknown": "watch"}.get(cell, ""))
    report.table(_worded(result.criteria), tones=tones)
    if result.normality is not None:
        _add_normality(report, result, result.normality)
    shown = int(np.flatnonzero(result.samples["accepted"] | ~result.samples["accepted"].any())[-1])
    report.heading("How it was worked out")
    report.table(_worded(life_history_table(result)))
    figure, panels = style.panels(2, height=3.3)
    plot_catch_curve(result, shown, panels[0])
    plot_corrections(result, shown, panels[1])
    report.figure(
        figure, f"The catch curve and the two corrections for sample {result.samples['sample'][shown]}."
    )
    samples = result.samples.drop(columns="accepted").rename(columns={"reason": "left_out_because"})
    report.table(_worded(samples.dropna(axis=1, how="all")))
    if len(result.sensitivity):
        report.heading("Sensitivity")
        figure, (ax,) = style.panels()
        plot_sensitivity(result, ax)
        report.figure(figure, "One parameter is changed at a time.")
    return report


def _add_normality(report: Report, result: ReproductiveRate, tests: pd.DataFrame) -> None:
    logs = np.log(result.samples["alpha"][result.samples["accepted"]])
    figure, (ax,) = style.panels(height=2.4)
    ax.hist(logs, bins="sturges", density=True, color=style.colour(5), edgecolor="white")
    scores = np.linspace(-3, 3, 61)
    ax.plot(
        logs.mean() + logs.std() * scores, np.exp(-(scores**2) / 2) / (logs.std() * np.sqrt(2 * np.pi)), "k"
    )
    ax.set(xlabel="ln α", ylabel="Density")
    report.figure(figure, "ln α of the accepted samples, and the normal distribution that its limits assume.")
    caption = (
        "A p below 0.05 rejects a normal distribution. Under 20 samples the kurtosis test is only rough."
    )
    report.table(_worded(tests.assign(estimate=tests["estimate"].map(_NAMES))), caption)


def _worded(table: pd.DataFrame) -> pd.DataFrame:
    if "name" in table:
        table = table.assign(name=table["name"].map(_NAMES))
    return table.rename(columns=lambda name: _NAMES.get(name) or name.replace("_", " ").capitalize())


def _answer(result: ReproductiveRate) -> str:
    if result.summary.empty:
        return (
            f"No sample suits the method ({'; '.join(result.samples['reason'].unique())}), so there is no α."
        )
    alpha, lower, upper = result.summary.set_index("name").loc["alpha"]
    text = f"Unfished, each spawner would give {number(alpha)} replacement spawners a year"
    if np.isfinite(lower):
        text += f" (95% limits {number(lower)} to {number(upper)})"
    if np.isfinite(flim := result.value("flim")):
        text += f", and the stock could not replace itself above F = {number(flim, 2)}"
    if failed := int((result.criteria["met"] == "no").sum()):
        text += f"; but the samples fail {failed} of the method's {len(result.criteria)} checks"
    return f"{text}."
