import pytest

import msefish

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
SETTINGS = {"years": 60, "kept_years": 20, "f_cv": 0.212, "f_phi": 0.423}


@pytest.mark.parametrize("share_of_bmsy", [0.15, 0.95])
def test_fmsy_ices_is_capped_by_the_f_that_risks_five_percent_under_the_advice_rule(noisy, share_of_bmsy):
    scenario = noisy.changed({"reference_points": SETTINGS, "replicates": 60})
    blim = share_of_bmsy * msefish.run(scenario, replicates=1)["bmsy"].max().item()
    points = msefish.reference_points(scenario.changed({"limits": {"blim": blim}}), workers=1)
    assert points["fpa"] == points["fp05_btrigger"] > points["fp05"]
    assert points["fmsy_ices"] == points["fpa" if share_of_bmsy > 0.5 else "fmsy_stochastic"]
    assert (points["fmsy_ices"] > points["f_precautionary"]) == (share_of_bmsy > 0.5)


def test_a_history_is_dropped_and_the_first_managed_year_is_described(example):
    weights = {2025: [0.1, 0.2, 0.4, 0.8, 1.6, 3.2], 2028: [1, 2, 3, 4, 5, 6]}
    scenario = example.changed({"reference_points": {"years": 10, "kept_years": 2}, "replicates": 2})
    with_history = scenario.changed({"stock.weight": weights, "history": {"until": 2027, "f": 0.5}})
    curve = with_history.stock.resolved_recruitment(2025)
    plain = scenario.changed({"stock.weight": weights[2028], "stock.recruitment": curve})
    assert msefish.reference_points(with_history)["msy"] == pytest.approx(
        msefish.reference_points(plain)["msy"]
    )
