"""The fleet classes by themselves, against closed forms."""

import numpy as np
import pytest
from pydantic import TypeAdapter

import msefish
from msefish.biology.ogives import Selectivity
from msefish.core.advice import Advice, FleetMeasures
from msefish.core.streams import Streams
from msefish.fishery import FishingChanges, Fleet
from msefish.fishery.checks import check_fleets, check_rule_for_fleets
from msefish.fishery.fishing import Fleets
from msefish.fishery.fleet import FleetTable
from msefish.fishery.gears import Fish

LENGTH = np.array([80.0, 100, 120, 160])
FISH = Fish(1, np.arange(4), LENGTH[:, None])
CURVES = [
    ({"l50": 100, "range": 40}, 1 / (1 + 9 ** ((100 - LENGTH) / 40))),
    ({"type": "normal", "mode": 120, "sd": 20}, np.exp([-2, -0.5, 0, -2])),
    ({"type": "two_sided", "mode": 120, "sd": 20, "sd_above": 40}, np.exp([-2, -0.5, 0, -0.5])),
    (
        {"type": "binormal", "mode": 120, "sd": 20, "second_mode": 160, "second_sd": 4, "second_height": 0.3},
        np.exp([-2, -0.5, 0, -2]) + np.array([0, 0, 0, 0.3]),
    ),
    (
        {"type": "lognormal", "log_mean": 4.8, "log_sd": 0.2},
        np.exp(4.8 - 0.02 - (np.log(LENGTH) - 4.8) ** 2 / 0.08) / LENGTH,
    ),
    ({"type": "table", "lengths": [90, 130], "shares": [0, 1]}, [0, 0.25, 0.75, 1]),
]


def fleets(tables, steps=12, **options):
    given = TypeAdapter(FleetTable).validate_python(tables)
    check_fleets(given, 4, steps, 2020, True)
    return Fleets(given, Fleet(selectivity=1.0), FISH, steps, 2020, **options)


def intensity(steps):
    return np.array([step.intensity[:, 0] for step in steps])


@pytest.mark.parametrize(("table", "expected"), CURVES)
def test_each_curve_follows_its_formula_and_a_mesh_moves_its_l50(table, expected):
    curve = Selectivity.model_validate(table)
    np.testing.assert_allclose(curve.selection(LENGTH), expected, atol=1e-12)
    assert curve.selection(140.0, 140.0) == pytest.approx(0.5)


def test_fleets_share_the_fishing_by_their_first_effort_whatever_their_order():
    found = fleets({"b": {"effort": {2020: 30, 2022: 60}}, "a": {"effort": 10}}, steps=1)
    assert found.names == ("a", "b")
    np.testing.assert_allclose(intensity(found.in_year(2021)), [[0.25, 0.75]])
    np.testing.assert_allclose(intensity(found.in_year(2022)), [[0.25, 1.5]])


def test_seasons_closures_and_the_response_to_effort():
    trawl = {"catchability": 0.5, "season": [3] * 6 + [1] * 6, "closed_months": {2021: [1, 12]}}
    found = fleets({"trawl": trawl | {"effort_response": {"form": "power", "a": 2, "b": 0.5}}}, steps=2)
    np.testing.assert_allclose(intensity(found.in_year(2020)).ravel(), [1.5, 0.5])
    advice = Advice("effort", np.array([8.0]), fleets={"trawl": FleetMeasures(effort=np.array([0.5]))})
    np.testing.assert_allclose(intensity(found.in_year(2021, advice)).ravel(), [2.5, 5 / 6])


def test_a_schedule_changes_one_fleet():
    trawl = {
        "selectivity": {"l50": 100, "range": 40},
        "landed_fraction": [0, 0.5, 1, 1],
        "discard_survival": 0.4,
    }
    plan = {
        "effort_path": {"target": 0.4, "by": 2022},
        "mesh": {"2021-07": 120},
        "landing_obligation": {2023: True},
    }
    found = fleets({"trawl": trawl, "net": {}}, schedule=FishingChanges(fleets={"trawl": plan}))
    efforts = [intensity(found.in_year(year))[0] for year in range(2020, 2024)]
    np.testing.assert_allclose(efforts, [[0.5, 0.4], [0.5, 0.3], [0.5, 0.2], [0.5, 0.2]])
    june, july = (step.gears[1] for step in found.in_year(2021)[5:7])
    assert (june.selection[1, 0], july.selection[2, 0]) == (0.5, 0.5)
    np.testing.assert_allclose(july.killed[:, 0], [0.6, 0.8, 1, 1])
    obliged = found.in_year(2023)[0].gears[1]
    assert (obliged.killed == 1).all() and (obliged.landed == 1).all() and obliged.marketable[0, 0] == 0


def test_twelve_months_of_effort_repeat():
    months = {f"2020-{month}": float(month) for month in range(1, 13)}
    schedule = FishingChanges(activity=months)
    for each in (schedule, schedule.at_end_of(2020, 2020)):
        np.testing.assert_allclose(intensity(fleets({}, schedule=each).in_year(2025)).ravel(), range(1, 13))


def test_gears_change_by_date_and_are_drawn():
    l50 = {"type": "uniform", "minimum": 90, "maximum": 110}
    gears = {2020: {"l50": l50, "range": 10}, "2021-03": [0, 0, 2, 2]}
    found = fleets({"trawl": {"selectivity": gears}}, streams=Streams(1, 50))
    february, march = (step.gears[0].selection for step in found.in_year(2021)[1:3])
    assert 0.1 < february[1].min() < 0.3 < 0.7 < february[1].max() < 0.9
    assert march.ravel().tolist() == [0, 0, 2, 2]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"a": {"quota_share": 0.5}, "b": {"quota_share": 0.4}}, r"must sum to 1, not 0.9 \(a 0.5, b 0.4\)"),
        ({"a": {"quota_share": {2020: 0.5, 2024: 0.7}}, "b": {"quota_share": 0.5}}, "not 1.2 in 2024"),
        ({"a": {"quota_share": 1}, "b": {}}, "b.quota_share: is missing"),
        ({"a": {"quota_share": 1, "effort": 0}}, "cannot take its quota, since its effort is always zero"),
        ({"a": {"selectivity": [1, 1]}}, "fleets.a.selectivity: has 2 values, but needs 4"),
        ({"a": {"effort": {2030: 1}}}, "starts in 2030, after 2020"),
        ({"a": {"season": [1, 2, 3]}}, "season: has 3 values"),
        ({"a": {"selectivity": {"female": 1, "male": 1}}}, "only an ALADYM stock has sexes"),
    ],
)
def test_bad_fleets_are_named(tables, message):
    with pytest.raises(ValueError, match=message):
        fleets(tables)


def test_an_unknown_fleet_is_named():
    with pytest.raises(
        ValueError, match=r"fleets.trawls: the stock has no fleet 'trawls'. Did you mean 'trawl'"
    ):
        check_rule_for_fleets(FishingChanges(fleets={"trawls": {"effort": 0.5}}), ["trawl"])


def test_rules_address_one_fleet_of_a_seasonal_stock(fixtures):
    plans = {
        "path": {"type": "schedule", "f_path": {"target": 0.1, "by": 2030}},
        "same": {"type": "schedule"},
        "ban": {"type": "schedule", "fleets": {"b": {"closed_months": [1, 2, 3]}}},
    }
    scenario = msefish.load(fixtures / "seasonal.toml").changed(
        {
            "stock.harvest": "baranov",
            "stock.catch_share": None,
            "stock.status_quo_f": 0.3,
            "stock.fleets": {"a": {}, "b": {}},
            "history": {"until": 2026, "f": 0.3},
            "procedures": {name: {"rule": rule} for name, rule in plans.items()},
        }
    )
    f = msefish.run(scenario).fleet_f.isel(replicate=0)
    np.testing.assert_allclose(
        f.sel(procedure="path", year=slice(2026, 2030)).sum("fleet"), np.linspace(0.3, 0.1, 5)
    )
    np.testing.assert_allclose(
        f.sel(procedure="ban", year=2027) / f.sel(procedure="same", year=2027), [1, 0.75]
    )
