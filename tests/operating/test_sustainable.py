"""The search for each replicate's Fmsy, on curves whose tops are known."""

import numpy as np
import pytest

import msefish
from msefish.core.streams import Streams
from msefish.operating.sustainable import _peak_of_each

CURVES = {
    "smooth": lambda f, top: f * np.exp(-f / top),
    "crash_beyond": lambda f, top: np.maximum(f * (2 * top - f), 0),
    "crash_at_the_top": lambda f, top: np.where(f < top, f / (1 + f), 0),
    "kink": lambda f, top: np.minimum(f / top, (top / f) ** 3),
}


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_each_top_is_found_from_afar_whatever_its_neighbours(curve):
    tops = np.exp(np.random.default_rng(1).uniform(np.log(0.01), np.log(4), 300))
    found, falls = _peak_of_each(lambda f: curve(f, tops), np.full(300, 0.3))
    np.testing.assert_allclose(found, tops, rtol=1e-4)
    assert falls.all()
    for one in range(5):
        assert _peak_of_each(lambda f, top=tops[one]: curve(f, top), np.full(1, 0.3))[0] == found[one]


@pytest.mark.parametrize("curve", [lambda f: f / (1 + f), np.zeros_like])
@pytest.mark.parametrize("start", [1e-3, 0.3, 5.0])
def test_a_curve_that_never_falls_has_no_top(curve, start):
    assert not _peak_of_each(curve, np.full(1, start))[1]


def test_a_drawn_stock_needs_few_equilibria(monkeypatch):
    scenario, streams, asked = msefish.load("biscay_hake"), Streams(1, 20).named("stock"), []
    at = type(scenario.stock).equilibrium_by_replicate
    monkeypatch.setattr(type(scenario.stock), at.__name__, lambda *given: asked.append(1) or at(*given))
    fmsy = scenario.sustainable_levels(streams).fmsy
    assert len(asked) <= 10
    below, top, above = (
        at(scenario.stock, fmsy * factor, scenario.first_year, streams).catch_per_recruit
        for factor in (1 - 3e-4, 1, 1 + 3e-4)
    )
    assert (top > np.maximum(below, above)).all()
