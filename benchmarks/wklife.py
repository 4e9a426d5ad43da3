"""The study of Fischer et al. (2021), 25 stocks under two histories and eight procedures, against its results.

MSEFISH_REFERENCE_DATA must name the folder that holds `oracles/wklife-rfb`.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import xarray as xr

import msefish
from benchmarks.measure import show

HISTORIES = {"one-way": "one_way", "random": "random"}
CAPS = {
    "none": {"stability_clause": False},
    "always": {"stability_clause": True, "stability_below_trigger": True},
    "conditional": {"stability_clause": True},
}
COLLAPSE = 1.0


def study(folder: Path, stock: str, history: str, published: pd.DataFrame) -> msefish.Scenario:
    """One stock and history, with the published length at capture and procedures."""
    points = pd.read_csv(folder / "reference_points.csv", index_col="stock")
    table = pd.read_csv(folder / "life_history.csv").assign(lc=points.loc[stock, f"Lc_{HISTORIES[history]}"])
    with tempfile.TemporaryDirectory() as scratch:
        table.to_csv(Path(scratch) / "stocks.csv", index=False)
        scenario = msefish.condition(Path(scratch) / "stocks.csv", species=stock).scenario
    procedures = {"two_over_three": scenario.procedures["two_over_three"]}
    for row in published.drop_duplicates("scenario").itertuples():
        changes = {"multiplier": row.multiplier, **CAPS[row.cap]}
        rfb = scenario.procedures["rfb_default"].changed(
            {f"rule.{name}": value for name, value in changes.items()}
        )
        procedures.setdefault(row.scenario, rfb)
    return scenario.changed({"history.pattern": HISTORIES[history], "procedures": procedures})


def statistics(results: xr.Dataset, blim: float, first: int, last: int) -> dict[str, float]:
    """The paper's statistics for one procedure. A replicate that has collapsed counts as zero for good."""
    ssb, f, catch = (
        results[name].transpose("year", "replicate").to_numpy().copy() for name in ("ssb", "f", "catch")
    )
    years = results.year.to_numpy()
    collapsed = np.logical_or.accumulate((ssb < COLLAPSE) & (years > 100)[:, None])
    ssb[collapsed] = f[collapsed] = catch[collapsed] = 0
    period = (years >= first) & (years <= last)
    even = np.flatnonzero(period & (years % 2 == 0))
    now, before = catch[even], catch[even - 2]
    changes = abs(now[before > 0] / before[before > 0] - 1)
    bmsy, fmsy, msy = (float(results[name][0]) for name in ("bmsy", "fmsy", "msy"))
    levels = {"Blim": blim, "Bmsy": bmsy, "halfBmsy": bmsy / 2, "collapse": COLLAPSE}
    return {f"risk_{name}": float(np.mean(ssb[period] < level)) for name, level in levels.items()} | {
        "SSB_rel": float(np.median(ssb[period])) / bmsy,
        "Fbar_rel": float(np.median(f[period])) / fmsy,
        "Catch_rel": float(np.median(catch[period])) / msy,
        "ICV": float(np.median(changes)) if changes.size else np.nan,
    }


def compare(
    folder: Path, stock: str, history: str, published: pd.DataFrame, replicates: int = 500
) -> pd.DataFrame:
    """The published rows of years 101-150 with ours, and the tolerance, which is NaN where none is fair."""
    rows = published.query(
        "stock == @stock and history == @history and first_year == 101 and last_year == 150"
    )
    scenario = study(folder, stock, history, rows)
    results = msefish.run(
        scenario, replicates=replicates, keep=["ssb", "f", "catch", "bmsy", "fmsy", "msy"], progress=False
    )
    ours = {
        name: statistics(results.sel(procedure=name), scenario.limits.blim, 101, 150)
        for name in scenario.procedures
    }
    value, is_risk = rows.value, rows.statistic.str.startswith("risk")
    tolerance = (0.05 + 0.1 * value).where(rows.statistic != "ICV", 0.02)
    tolerance = tolerance.where(~is_risk, 0.01 + 0.16 * np.sqrt((value * (1 - value)).clip(0)))
    collapse = rows.scenario.map(rows[rows.statistic == "risk_collapse"].set_index("scenario").value)
    # Medians are unstable where many replicates collapse, and one case was spoilt by the original's solver.
    spoilt = (rows.scenario == "rfb_cap") & ((stock, history) == ("meg", "one-way"))
    unfair = ~is_risk & ((collapse >= 0.2) | spoilt | ((rows.statistic == "ICV") & (rows.multiplier == 0)))
    found = [ours[row.scenario][row.statistic] for row in rows.itertuples()]
    return rows.assign(ours=found, tolerance=tolerance.mask(unfair))


def misses(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that lie outside their tolerance."""
    return table[table.tolerance.notna() & ~(abs(table.ours - table.value) <= table.tolerance)]


def main() -> None:
    """Run the whole study, and print its agreement and its cost."""
    folder = Path(os.environ["MSEFISH_REFERENCE_DATA"]) / "oracles" / "wklife-rfb"
    published = pd.read_csv(folder / "published_statistics.csv")
    tables, peak, wall, cpu = [], 0, time.perf_counter(), time.process_time()
    for stock in published.stock.unique():
        tables += [compare(folder, stock, history, published) for history in HISTORIES]
        peak = max(peak, psutil.Process().memory_info().rss)
    show("Seconds for the whole study", time.perf_counter() - wall, at_most=120)
    show("CPU seconds", time.process_time() - cpu)
    show("Memory, MB", peak / 1e6, at_most=1000)
    table = pd.concat(tables)
    fair = table.dropna(subset="tolerance")
    gaps = abs(fair.ours - fair.value).groupby(fair.statistic)
    print(gaps.agg(["count", "median", "max"]).round(3).to_string())
    print(
        table[table.statistic == "risk_Blim"]
        .groupby(["scenario", "history"])[["value", "ours"]]
        .mean()
        .round(3)
    )
    print(f"{len(misses(table))} of {len(fair)} statistics lie outside their tolerance:")
    print(misses(table).to_string())
    for (stock, history), _ in misses(table).groupby(["stock", "history"]):
        left = len(misses(compare(folder, stock, history, published, 5000)))
        print(f"With ten times the replicates, {left} do for {stock}, {history}.")


if __name__ == "__main__":
    main()
