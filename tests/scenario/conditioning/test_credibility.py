import numpy as np
import pytest

import msefish
from msefish.biology.recruitment_mixture import RecruitmentMixture
from msefish.core.errors import InputError, MsefishWarning
from msefish.core.streams import Streams
from msefish.scenario.conditioning import condition
from msefish.scenario.conditioning.recruitment import DEFAULT_FORMS

pytestmark = pytest.mark.filterwarnings("ignore::msefish.core.errors.MsefishWarning")


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_no_replicate_extrapolates_a_curve_that_never_bends(power):
    ssb = np.linspace(500, 1000, 12)
    recruits = ssb**power * np.random.default_rng(1).lognormal(0, 0.1, 12)
    mixture = RecruitmentMixture(
        ssb=tuple(ssb), recruits=tuple(recruits), forms=DEFAULT_FORMS, within_data=True
    )
    curve = mixture.curve(Streams(seed=1, replicates=200))
    far, edge, near_zero = (curve(np.full(200, level)) for level in (1e6, 1000.0, 1.0))
    assert (far <= 2 * edge).all() and (near_zero < 0.2 * edge).all()
    assert (mixture.best_form() == "constant") == (power == 0)


def test_a_change_in_productivity_gives_a_variant(stock, as_taf):
    assert not condition(as_taf(stock.tables)).scenario.variants
    stock.tables["natage"].loc[2011:, 1] /= 3
    stock.tables["fatage"].loc[2018:] /= 50
    rows = condition(as_taf(stock.tables)).projection.query("variable == 'recruitment' and year > 2040")
    recruits = rows.groupby("variant")["median"].mean()
    recent = stock.tables["natage"].loc[2011:, 1]
    assert recent.min() < recruits["recent_productivity"] < 1.1 * recent.max()
    assert recruits["base"] > 1.5 * recruits["recent_productivity"]


def test_an_outlying_year_class_is_flagged_and_can_be_replaced(stock, as_taf):
    numbers = stock.tables["natage"]
    true = numbers.loc[2020, 2]
    numbers.loc[2019, 1], numbers.loc[2020, 2] = numbers.loc[2019, 1] / 50, true / 50
    with pytest.warns(MsefishWarning, match="recruits of 2019 are an outlier.*--replace-recruits 2019"):
        assert 2019 not in condition(as_taf(stock.tables)).fit.recruits.pairs.index
    history = condition(as_taf(stock.tables), replace_recruits=[2019]).fit.history
    typical = np.exp(np.log(numbers[1].drop(2019).tail(10)).mean())
    assert history.numbers.loc[2019, 1] == pytest.approx(typical)
    assert history.numbers.loc[2020, 2] == pytest.approx(true, rel=0.3)
    with pytest.raises(InputError, match="replace_recruits: takes some of the years 2018 to 2020"):
        condition(as_taf(stock.tables), replace_recruits=[1990])


def test_limits_are_stand_ins_unless_given(stock, as_taf):
    folder = as_taf(stock.tables)
    scenario = condition(folder, breakpoint=1500).scenario
    assert (scenario.limits.blim, scenario.limits.stand_ins) == (1500, ("blim", "bpa"))
    assert scenario.stock.recruitment.best_fit().parameters["b"] == 1500
    scenario = condition(folder, blim=1234, bpa=2000).scenario
    assert (scenario.limits.blim, scenario.limits.stand_ins) == (1234, ())
    assert scenario.procedures["ices_msy"].rule.btrigger == 2000
    assert "stand-in" not in scenario.description


def test_a_stock_that_was_hardly_fished_gets_a_bpa_well_below_unfished_ssb(stock, as_taf):
    tables = stock.tables
    tables["fatage"] *= 0.001
    tables["natage"][:] = 1000 * np.exp(-np.array([0, 0.6, 0.9, 1.1, 1.3])) / [1, 1, 1, 1, -np.expm1(-0.2)]
    tables["natage"][1] *= np.random.default_rng(1).lognormal(0, 0.2, 40)
    result = condition(as_taf(tables))
    assert result.scenario.limits.bpa == pytest.approx(1.4 * 0.3 * result.history["ssb"].mean(), rel=0.15)


def test_the_hindcast_follows_a_stock_that_keeps_to_its_curve(stock, as_taf):
    rows = condition(as_taf(stock.tables)).hindcast.query("variable == 'ssb'")
    assert rows["year"].tolist() == list(range(2015, 2021))
    np.testing.assert_allclose(rows["estimated"], stock.ssb[-6:])
    np.testing.assert_allclose(rows["median"], rows["estimated"], rtol=0.15)


def test_the_ices_rule_holds_the_stock_near_its_target(stock, as_taf):
    scenario = condition(as_taf(stock.tables)).scenario
    assert {"two_over_three", "rb", "chr"} < set(scenario.procedures)
    procedure = scenario.procedures["ices_msy"]
    run = msefish.run(scenario.changed({"procedures": {"ices_msy": procedure}}), replicates=100)
    assert float(run["f"][..., -10:].median()) == pytest.approx(procedure.rule.f_target, rel=0.1)
    assert procedure.rule.f_target == pytest.approx(float(run["fmsy"].median()), rel=0.15)
