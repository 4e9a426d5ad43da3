"""Against the original program, ALADYM 12.3, in seven cases."""

import numpy as np
import pandas as pd
import pytest

import msefish

CASES = [
    *("mut_one_fleet", "hke_one_fleet", "mut_four_fleets", "mut_four_fleets_plan", "mut_f_mode"),
    *("made_up_beverton_holt", "made_up_beverton_holt_delay"),
]


def dated(rows, values):
    """The seed row is dated the year before."""
    dates = [
        f"{year}-{month}" if month else year - 1 for year, month in zip(rows.year, rows.month, strict=True)
    ]
    return dict(zip(dates, values, strict=True))


def by_season(rows, values):
    months = rows.assign(value=values)[1:].groupby("year").value
    return {rows.year.iloc[0] - 1: values.iloc[0]} | {
        year: {"by_season": list(each)} for year, each in months
    }


def gear(row):
    if row.sel_type == 6:
        return {"type": "two_sided", "mode": row.p1, "sd": row.p2, "sd_above": row.p3}
    return {"l50": row.p1, "range": row.p2, "d50": row.p3 if row.sel_type == 2 else None}


def fleet(rows, landed, f_at_age):
    effort = rows.vessels * rows.days * rows["gt"]
    effort = (effort / rows.year.map(effort[1:].groupby(rows.year).mean())).where(rows.month > 0, 1)
    kept = [
        1.0 if np.isnan(c) else {"l50": c, "range": r}
        for c, r in zip(rows.discard_l50, rows.discard_range, strict=True)
    ]
    table = {
        "effort": by_season(rows, effort.clip(0) * rows.multiplier),
        "landed_fraction": dated(rows, kept) if rows.discard_l50.notna().any() else None,
        # The original returns only a twelfth of the survivors.
        "discard_survival": {
            rows.year.iloc[0] - 1: 0,
            rows.year.iloc[0]: np.nan_to_num(rows.discard_survival.iloc[0]) / 12,
        },
        "landing_obligation": dated(rows, rows.landing_obligation == "Y"),
    }
    if f_at_age is not None:
        return table | {
            "f_at_age": {
                sex: own.groupby("year").f.agg(list).to_dict() for sex, own in f_at_age.groupby("sex")
            }
        }
    share = (rows.production_kg / landed).fillna(0)[rows.index]
    return table | {
        "selectivity": dated(rows, map(gear, rows.itertuples())),
        "catchability": by_season(rows, share),
    }


def scenario_of(folder):
    given = pd.read_csv(folder / "in_settings.csv", index_col=0).value
    number = pd.to_numeric(given, errors="coerce")
    months, fleets = pd.read_csv(folder / "in_stock.csv"), pd.read_csv(folder / "in_fleets.csv")
    by_age = pd.read_csv(folder / "in_f_at_age.csv") if given["mode"] == "F" else None
    landed = fleets.groupby(["year", "month"]).production_kg.transform("sum")
    stock = {
        "type": "aladym",
        "version": 12,
        "ssb_of": given.spawners,
        "delay": number.delay_months,
        "recruitment_age": number.tr_months,
        "offspring_share": [number[f"offspring_share_{month}"] for month in range(1, 13)],
        "fbar_ages": [number.f_age_min, number.f_age_max],
        "fleets": {
            name: fleet(rows, landed, None if by_age is None else by_age[by_age.fleet == name])
            for name, rows in fleets.groupby("fleet")
        },
    }
    for sex in ("female", "male"):
        own = number.filter(regex=f"^{sex}_").rename(lambda name: name.split("_", 1)[1])
        stock[sex] = {
            "lifespan": own.lifespan,
            "growth": {"linf": own.linf, "k": own.k, "t0": own.t0},
            "length_weight": {"a": own.lw_a, "b": own.lw_b},
            "maturity": {"l50": own.mat_l50, "range": own.mat_range},
            "natural_mortality": str(folder / "in_m.csv")
            if given.natural_mortality == "vector"
            else "chen_watanabe",
        }
    if by_age is None:
        z = [
            {"female": female, "male": male}
            for female, male in zip(months.z_female, months.z_male, strict=True)
        ]
        stock |= {"total_mortality": z[0], "schedule": {"total_mortality": dated(months[1:], z[1:])}}
    if given.recruitment == "series":
        values = dated(months[1:], 1000 * months.recruits_thousands[1:])
        stock["recruitment"] = {
            "type": "series",
            "mean": 1000 * months.recruits_thousands[0],
            "values": values,
        }
    else:
        stock["recruitment"] = {
            "type": "beverton_holt",
            "a": 1000 / number.sr_b,
            "b": 1000 * number.sr_a / number.sr_b,
        }
    procedures = {"as_it_was": {"rule": {"type": "schedule"}}}
    return msefish.Scenario(
        first_year=2006, years=len(months) // 12, replicates=1, stock=stock, procedures=procedures
    )


def compare_with_the_original(results, folder):
    """Every output that the oracle's pages do not list as faulty."""
    case = folder.name
    months = pd.read_csv(folder / "out_monthly.csv")[1:]
    fleets = pd.read_csv(folder / "out_fleets_monthly.csv").query("month > 0")
    fleets = fleets.set_index(["year", "month", "fleet"]).fillna(0).unstack()
    # Two months have -1 days at sea, from which the original makes fish. In the plan, it also ages discards wrongly.
    sound = (fleets.fishing_coefficient >= 0).all(axis=1).to_numpy()
    sound_years, tolerance = sound.reshape(-1, 12).all(axis=1), 1e-6 if sound.all() else 1e-3

    def check(name, expected, rows=slice(None)):
        found = (results[name] if isinstance(name, str) else name).values.ravel()[: np.size(expected)]
        found = found.reshape(np.shape(expected))
        np.testing.assert_allclose(
            found[rows], np.asarray(expected)[rows], tolerance, 1e-9, err_msg=str(name)[:40]
        )

    in_grams = 1e6 if case.startswith("made_up") else 1
    check("monthly_ssb", months.ssb / in_grams)
    check("monthly_unexploited_ssb", months.unexploited_ssb / in_grams)
    check("monthly_recruitment", months.recruits)
    for name in ("biomass", "numbers", "mean_length", "mean_age", "natural_losses"):
        check(f"monthly_{name}", months[name])
    check("monthly_catch", months.catch, sound)
    check("monthly_fleet_catch", fleets.catch.clip(0))
    # The original drops a fleet's landings in the month after it had no effort.
    whole = np.isclose(fleets.landings + fleets.discards, fleets.catch)
    assert whole.mean() > 0.97
    check(
        results.monthly_fleet_landings - results.monthly_fleet_unwanted_landings,
        fleets.landings.clip(0),
        whole,
    )

    stock, mortality, production = (
        pd.read_csv(folder / f"out_annual_{name}.csv") for name in ("population", "mortality", "production")
    )
    check("ssb_ratio", stock.ESSBratioUSSB)
    check("mean_length", stock.Mean_length_of_exploited_pop)
    check("catch_mean_length", production.Mean_length_in_catch, sound_years)
    if case != "mut_four_fleets_plan":  # where the original's rates follow the wrong fish
        check("monthly_weighted_f", months.f[:-1], sound[:-1])
        check(results.monthly_z.stack(time=("year", "month"))[1:], months.z[:-1], sound[1:])
    if case not in (
        "mut_four_fleets_plan",
        "hke_one_fleet",
    ):  # it miscounts recruits that enter before month Tr
        check("z", mortality.Annual_Z_estimated, sound_years)
        check("estimated_f", mortality.Annual_F_estimated, sound_years)
    if case in ("mut_one_fleet", "mut_four_fleets", "mut_f_mode"):
        check("f", mortality.Annual_F_estimated, sound_years)


@pytest.mark.parametrize("case", CASES)
def test_the_original_is_reproduced(case, reference_data):
    folder = reference_data / "oracles" / "aladym-12" / case
    compare_with_the_original(msefish.run(scenario_of(folder)).isel(procedure=0, replicate=0), folder)
