"""An assessment's F at age drives the monthly model."""

import numpy as np
import pytest

import msefish


@pytest.fixture(scope="module")
def by_age(mullet):
    unset = dict.fromkeys(["stock.total_mortality", "stock.selectivity"])
    return lambda changes: mullet.changed(unset | {"stock.activity": 1} | changes)


def test_a_table_gives_the_f_of_the_stock_or_of_a_fleet(by_age, tmp_path):
    (file := tmp_path / "f.csv").write_text("year,1,2,3+\n2025,0.2,0.4,0.5\n2026,0.3,0.7,0.5\n2027,0.9,,\n")
    for changes in ({"stock.f_at_age": str(file)}, {"stock.fleets": {"all": {"f_at_age": str(file)}}}):
        with pytest.warns(msefish.MsefishWarning, match="the F of 2027 is left out"):
            scenario = by_age(changes)
        np.testing.assert_allclose(msefish.run(scenario, keep="f").f[0, 0], [0.3] + [0.5] * 7)


def test_the_results_of_xsa_give_their_mean_f(by_age, reference_data):
    file = reference_data / "data" / "med-gsa18-xsa" / "Results" / "mut" / "XSA_Results.dat"
    recruitment = {"type": "constant", "mean": 2e8}
    scenario = by_age(
        {
            "stock.f_at_age": str(file),
            "stock.fbar_ages": [0, 2],
            "stock.recruitment": recruitment,
            "first_year": 2007,
        }
    )
    f = msefish.run(scenario, keep="f").f[0, 0]
    np.testing.assert_allclose(f.sel(year=[2007, 2011, 2014]), [0.7379857, 0.2309158, 0.3318712], rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,0,1\n2025,0.1,0.2\n2026,,0.2\n2027,0.1,0.2", "lacks F for some ages in 2026"),
        ("year,0,1\n2025,9000,2000", "holds 9000, which is too high for an F"),
    ],
)
def test_a_faulty_table_is_named(by_age, tmp_path, text, message):
    (file := tmp_path / "f.csv").write_text(text)
    with pytest.raises(msefish.InputError, match=f"stock.fleets.all.f_at_age: .*f.csv {message}"):
        by_age({"stock.fleets": {"all": {"f_at_age": str(file)}}})
