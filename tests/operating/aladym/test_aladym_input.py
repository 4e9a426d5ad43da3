"""Schedules, tables, and the messages for what cannot be right."""

import numpy as np
import openpyxl
import pytest

import msefish
from msefish.biology.mortality import ChenWatanabe
from msefish.operating.aladym.summaries import life_history
from msefish.scenario.files import to_toml

RULE = "procedures.status_quo.rule"
IN_CM = {"stock.female.growth.linf": 88.4, "stock.female.maturity": {"l50": 34, "range": 4}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stock.total_mortality": 0.3}, "QZ is 0.3, below the lowest natural mortality of males, 0.35"),
        ({f"{RULE}.total_mortality": {"2030-06": 0.1}}, r"status_quo.rule.total_mortality.2030-06: QZ is 0.1, below"),
        ({"stock.schedule": {"total_mortality": 0.2}}, "stock.schedule.total_mortality: QZ is 0.2"),
        ({"stock.offspring_share.5": 0.3}, "offspring_share: must sum to 1, not 0.9"),
        ({"stock.female.growth.t0": 0}, "female.growth.t0: must be below zero for Chen and Watanabe"),
        ({"stock.female.growth.t0": {"type": "uniform", "minimum": -1, "maximum": 0.1}}, "can be 0.1"),
        ({"stock.female.growth.k": 0.6}, "female.lifespan: reaches past the pole .* age 15.93"),
        ({"stock.female.growth.linf": 88.4}, "female.growth.linf: 88.4 looks like cm"),
        (IN_CM, "female.growth.linf: 88.4 looks like cm"),
        ({"stock.male.maturity.l50": 30}, "male.maturity.l50: 30 looks like cm"),
        ({"stock.male.length_weight.a": 0.0042}, "a value for cm.* For mm it is 2.97e-06"),
        ({"stock.selectivity.l50": 8}, "selectivity: an L50 of 8 looks like cm"),
        ({"stock.selectivity.d50": 55}, "d50: must be above l50"),
        ({f"{RULE}.mesh": 10.8}, "rule.mesh: an L50 of 10.8 looks like cm"),
        ({f"{RULE}.mesh": {2020: 108}}, "before first_year"),
        ({f"{RULE}.mesh": {"2030-13": 108}}, "'2030-13' is not a date"),
        ({f"{RULE}.mesh": {"2030-01": 108, "2030": 99}}, "the same month twice"),
        ({f"{RULE}.closed_months": [0]}, r"closed_months\[0\]: should be greater than or equal to 1"),
        ({f"{RULE}.total_mortality": {"females": 1, "male": 1}}, "Did you mean 'female'"),
        ({"stock.fishing_mortality": 0.4}, "and not both"),
        ({"stock.male.natural_mortality": [0.5, 0.4]}, "needs 14 by year of age, or 169 by month"),
        ({"stock.male.growth.k": {"type": "uniform", "minimum": 0, "maximum": 1}}, "k.minimum: must be above zero"),
        ({"stock.recruitment": {"type": "ricker", "a": 1, "b": 1e-6}}, "cannot replace itself"),
        ({"stock.thresholds": {"sbb": [1]}}, "Did you mean 'ssb'"),
        ({"stock.sex_ratio": {2030: 0.4}}, "sex_ratio: has no value before 2030"),
        ({"stock.sex_ratio": {2024: 0.4, 2030: 40}}, "sex_ratio.2030: should be less than 1"),
        ({"stock.offspring_variability": {2020: 0.4, 2021: 0}}, "variability.2021: is a change before first_year"),
        ({"stock.male.growth.k": 1e300}, "male.growth.k: must lie between"),
        ({"stock.z_ages": [13, 15]}, "must start at 12 or earlier"),
    ],
)  # fmt: skip
def test_bad_input_is_named(hake, changes, message):
    with pytest.raises(msefish.InputError, match=message):
        hake.changed(changes)


def test_a_small_species_passes_and_the_check_of_units_can_be_switched_off(hake):
    shrimp = {
        "lifespan": 4,
        "growth": {"linf": 45, "k": 0.7, "t0": -0.15},
        "length_weight": {"a": 0.00307, "b": 2.46},
        "maturity": {"l50": 18.3, "range": 4},
        "natural_mortality": 0.5,
    }
    gear = {"stock.selectivity": {"l50": 16, "range": 2}, "procedures": {}}
    assert hake.changed({"stock.female": shrimp, "stock.male": shrimp, **gear}).stock.lifespan == 4
    assert hake.changed(IN_CM | {"stock.check_units": False}).stock.female.growth.linf == 88.4


def test_the_pole_is_where_the_printed_divisor_vanishes():
    k, t0 = 0.6, -0.1
    turn = t0 - np.log(1 - np.exp(k * t0)) / k
    e = np.exp(-k * (turn - t0))
    assert ChenWatanabe.pole(k, t0) == pytest.approx(turn + np.roots([-k * k * e / 2, k * e, 1 - e]).max())


def test_no_fish_outlives_a_drawn_pole(hake):
    k = {"type": "uniform", "minimum": 0.1, "maximum": 0.8}
    with pytest.warns(msefish.MsefishWarning) as caught:
        results = msefish.run(
            hake.changed({"stock.female.growth.k": k, "years": 1}),
            replicates=20,
            keep=["female_k", "numbers_at_age"],
        ).isel(procedure=0, year=0, sex=0)
    assert any("no fish outlives the pole" in str(each.message) for each in caught)
    pole = ChenWatanabe.pole(results.female_k, -0.1)
    past = results.age_months / 12 > pole + 0.25
    assert past.any() and results.numbers_at_age.where(past).max() < 1e-6


def test_mortality_at_length(hake):
    curve = {"type": "at_length", "lengths": [100, 300], "values": [1.0, 0.35]}
    table = life_history(hake.changed({"stock.male.natural_mortality": curve}).stock)
    length, m = (table[name][table["sex"] == "male"] for name in ("length", "natural_mortality"))
    np.testing.assert_allclose(m, np.clip(1 - 0.65 * (length - 100) / 200, 0.35, 1))


ROWS = [
    ["Year", "Month", "QZ female", "QZ male", "Fmax", "L50", "Range", "D50", "Mesh", "Activity"],
    [2026, "Jun", 0.7, 0.6, None, None, None, None, None, 0],
    [2026, 10, None, None, None, 108, 25, 500, None, 1.5],
    [2030, None, None, None, 0.2, None, None, None, 140, 1],
]
TYPED = {
    "total_mortality": {"2026-06": {"female": 0.7, "male": 0.6}},
    "fishing_mortality": {2030: 0.2},
    "selectivity": {"2026-10": {"l50": 108, "range": 25, "d50": 500}},
    "mesh": {2030: 140},
    "activity": {"2026-06": 0, "2026-10": 1.5, 2030: 1},
}


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_table_gives_the_same_as_typed_changes(hake, fixtures, tmp_path, name):
    if name.endswith("csv"):
        text = "\r\n".join(
            ";".join("" if cell is None else str(cell).replace(".", ",") for cell in row) for row in ROWS
        )
        (tmp_path / name).write_text(text, encoding="utf-16")
    else:
        book = openpyxl.Workbook()
        for row in ROWS:
            book.active.append(row)
        book.save(tmp_path / name)
    text = (fixtures / "aladym.toml").read_text(encoding="utf-8")
    file = tmp_path / "scenario.toml"
    file.write_text(text.replace('"schedule" }', f'"schedule", table = "{name}" }}'), encoding="utf-8")
    read = msefish.load(file)
    assert read.procedures == hake.changed({RULE: {"type": "schedule", **TYPED}}).procedures
    (tmp_path / name).unlink()
    file.write_text(to_toml(read), encoding="utf-8")
    assert msefish.load(file) == read


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,month,qz\n2026,13,1", "line 2, column 'month': '13' is not a month"),
        ("year,qz\n2026,1\n2026,2", "line 3.*repeats"),
        ("year,female_qz\n2026,1", "Give both sexes"),
        ("year,l50\n2026,100", "column 'mesh'"),
        ("year,effort\n2026,1", "no values under any of"),
        ("year,activity\n2026,-1", "below 0"),
    ],
)
def test_a_faulty_table_is_named(hake, tmp_path, text, message):
    (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
    with pytest.raises(msefish.InputError, match=message):
        hake.changed({f"{RULE}.table": str(tmp_path / "plan.csv")})


def test_a_rule_overrides_the_shared_schedule_from_its_own_date(hake):
    shared = {"total_mortality": {2026: 0.9, 2029: 1.0}, "activity": {2030: 0}}
    scenario = hake.changed({"stock.schedule": shared, f"{RULE}.fishing_mortality": {2028: 0.15}})
    results = msefish.run(scenario).isel(procedure=0, replicate=0, year=slice(6))
    np.testing.assert_allclose(results.male_total_mortality, [0.8, 0.9, 0.9, 0.5, 0.5, 0.5])
    assert (results.catch == 0).values.tolist() == [False] * 5 + [True]


def test_a_real_vector_of_natural_mortality(mullet, reference_data):
    file = reference_data / "data" / "aladym-gsa10-inputs" / "aladym" / "M. bar" / "M.csv"
    sex = mullet.changed(
        {"stock.female.lifespan": 6, "stock.female.natural_mortality": str(file)}
    ).stock.female
    assert len(sex.natural_mortality) == 73 and sex.natural_mortality[:3] == (3, 2.5, 1.44)
