"""What the manager takes the stock's biology to be."""

import numpy as np
import pytest

import msefish

WEIGHT = np.array([0.3, 0.9, 2.1, 3.9, 5.7, 8.0])
FALLING = {2025: WEIGHT.tolist(), 2030: (0.7 * WEIGHT).tolist()}
SCENARIO = msefish.Scenario(
    first_year=2025,
    years=25,
    replicates=2,
    stock={
        "type": "seasonal",
        "harvest": "baranov",
        "weight": FALLING,
        "maturity": [0, 0.2, 0.6, 0.9, 1, 1],
        "natural_mortality": 0.3,
        "selectivity": [0.1, 0.6, 1, 1, 1, 1],
        "start_f": 0.2,
        "recruitment": {"type": "constant", "mean": 1000},
    },
    surveys={"perfect": {"measures": "numbers_at_age", "timing": 0}},
    procedures={
        "msy": {
            "initial_tac": 800,
            "data_lag": 0,
            "assessment": {"type": "stock_estimate", "survey": "perfect"},
            "rule": {"type": "ices_hockey_stick", "f_target": 0.2, "btrigger": 0},
        }
    },
)


class _Tells(msefish.Rule):
    """Advises the assumed value of a field at the first age."""

    field: str = "weight"

    def advise(self, decision):
        return getattr(decision.biology, self.field)[0]


class _Scribbles(msefish.Rule):
    def advise(self, decision):
        decision.biology.weight[0] *= 1.5
        return decision.previous


def assumed(changes, field="weight", **procedure):
    procedure = {"initial_tac": 1, "rule": _Tells(field=field)} | procedure
    return msefish.run(SCENARIO.changed({"procedures": {"p": procedure}} | changes)).tac[..., 0, 0, :]


def test_f_returns_to_its_target_once_the_manager_has_seen_the_new_weights():
    assert msefish.run(SCENARIO).f[0, 0, -1] == pytest.approx(0.2, abs=1e-4)
    kept = SCENARIO.changed({"procedures.msy.biology": "first_year"})
    assert msefish.run(kept).f[0, 0, -1] == pytest.approx(0.35, abs=0.01)


def test_it_is_a_mean_of_recent_years_with_the_datas_lag():
    years = slice(2031, 2035)
    assert assumed({}).sel(year=years).values == pytest.approx([0.3, 0.27, 0.24, 0.21, 0.21])
    later = assumed({}, biology_years=1, data_lags={"biology": 2})
    assert later.sel(year=years).values == pytest.approx([0.3, 0.3, 0.21, 0.21, 0.21])


def test_under_a_variant_it_sees_changes_in_samples_but_keeps_its_assumptions():
    variants = {
        "falling": {"set": {"stock.weight": FALLING}},
        "heavier": {"set": {"stock.weight": (2 * WEIGHT).tolist()}},
        "predators": {"set": {"stock.natural_mortality": {2025: 0.3, 2030: 0.5}}},
    }
    changes = {"stock.weight": WEIGHT, "variants": variants}
    assert assumed(changes).sel(year=2049).values == pytest.approx([0.3, 0.21, 0.3, 0.3])
    assert assumed(changes, "natural_mortality").sel(year=2049).values == pytest.approx(0.3)


def test_a_rule_cannot_change_it():
    with pytest.raises(msefish.SimulationError, match="read-only"):
        assumed({}, rule=_Scribbles())
