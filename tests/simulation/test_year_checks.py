import warnings

import pytest

import msefish


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"stock.recruitment.multiplier": {30: 0.2, 33: 1}},
            "multiplier: has years such as 30, but the run covers",
        ),
        ({"stock.recruitment.multiplier": {30: 0.2}}, "multiplier: has years such as 30"),
        ({"stock.recruitment.multiplier": {2130: 0.2}}, "multiplier: has 2130, but the run covers 2025-2036"),
        ({"surveys.spawners.catchability": {2025: 1, 2050: 2}}, "catchability: has 2050"),
        ({"surveys.spawners.missing_years": [5]}, "missing_years: has years such as 5"),
        ({"implementation.misreporting": {3000: 0.2}}, "misreporting: has 3000"),
        ({"procedures.constant.rule.tac": {2030: 500}}, r"starts in 2030.*add \[history\] with until = 2029"),
    ],
)
def test_a_year_that_cannot_do_what_it_seems_to_is_noted(example, changes, message):
    with pytest.warns(msefish.MsefishWarning, match=message):
        example.changed(changes)


def test_an_ordinary_table_is_not(example):
    with warnings.catch_warnings(action="error"):
        example.changed({"surveys.spawners.catchability": {1990: 1, 2000: 2, 2030: 3, 2040: 4}})
