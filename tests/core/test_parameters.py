import pickle
from typing import Annotated, Any

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from msefish.core.component import Component
from msefish.core.fields import NonNegative
from msefish.core.parameters import (
    ByYear,
    PositiveByReplicate,
    ShareByAge,
    Takes,
    bounds,
    check_by_age,
    frozen,
    has_noise,
    is_drawn,
    resolve,
    years_of,
)
from msefish.core.parameters.stored import lasting_draws
from msefish.core.streams import Streams
from msefish.simulation.draws import Draws

UNIFORM = {"type": "uniform", "minimum": 1, "maximum": 3}
PAST = {2000: [1, 10], 2001: [2, 20], 2002: [6, 60]}
DRAWS = Draws(
    table={
        f"n_{year}_{age}": year + age / 10 + np.arange(50) / 1000 for year in (2000, 2002) for age in (1, 2)
    },
    names=["q", "h"],
    mean=[0, 0.7],
    covariance=[[0.04, 0.01], [0.01, 0.01]],
    log=["q"],
    maximum={"h": 0.75},
)
FORMS = [
    UNIFORM,
    [UNIFORM, UNIFORM],
    {2000: 1, 2002: UNIFORM},
    PAST | {2003: {"resample": [2000, 2002]}},
    {2000: DRAWS["n_{year}_{age}"], 2003: {"resample": [2000, 2002]}},
    {"by_season": [UNIFORM, [1, 2]]},
    {"values": PAST, "times": DRAWS["q"], "cv": [0.1, 0.3], "each_age": True},
    {"values": DRAWS["h"], "cv": 0.2, "each_year": True},
]


class Holder(Component):
    rate: Annotated[Any, Takes(NonNegative, by_age=True, by_season=True)] = 0.0
    monthly: Annotated[Any, Takes(by_month=True)] = 0.0
    share: ShareByAge = 1.0
    lasting: PositiveByReplicate = 1.0
    fixed: Annotated[Any, Takes(drawn=False)] = 0.0
    prices: dict[int, float] = {1: 1.0, 2: 2.0}  # noqa: RUF012


def rate(value):
    return Holder(rate=value).rate


def test_an_entry_holds_until_the_next():
    table = rate({"2005": [1, 2], 2000: 3})
    assert isinstance(table, ByYear)
    assert table == {2000: 3, 2005: (1, 2)}
    assert [resolve(table, year, size=2)[:, 0].tolist() for year in (1990, 2004, 2005, 2100)] == [
        [3, 3],
        [3, 3],
        [1, 2],
        [1, 2],
    ]
    assert resolve(table, 1990, before=7).item() == 7
    monthly = Holder(monthly={2000: 1, "2000-06": 2}).monthly
    assert [resolve(monthly, 2000, month=month).item() for month in (5, 6)] == [1, 2]


def test_a_list_of_booleans_is_a_knife_edge():
    assert Holder(share=np.arange(3) >= 1).share == (0.0, 1.0, 1.0)


def test_seasons_give_their_own_value_or_their_mean():
    value = rate({2000: {"by_season": [1, [2, 5]]}})
    assert resolve(value, 2000, season=1)[:, 0].tolist() == [2, 5]
    assert resolve(value, 2000)[:, 0].tolist() == [1.5, 3]


def test_resampled_years_are_equally_likely_and_shared_within_a_group():
    streams, table = Streams(1, 3000), PAST | {2003: {"resample": [2000, 2002]}}
    now, later = (resolve(rate(table), year, streams, "a") for year in (2003, 2004))
    assert stats.chisquare(np.unique(now[0], return_counts=True)[1]).pvalue > 0.01
    assert np.array_equal(now[1], 10 * now[0])
    assert np.array_equal(now, resolve(rate(table), 2003, streams, "b"))
    apart = resolve(rate({"resample": [2000, 2002], "values": PAST, "group": "other"}), 2003, streams)
    assert abs(np.corrcoef([now[0], later[0], apart[0]]) - np.eye(3)).max() < 0.06
    assert resolve(rate(table), 2001, streams).tolist() == [[2], [20]]
    assert resolve(rate(table), 2003, streams, noise=False).tolist() == [[3], [30]]


def test_a_lognormal_factor_has_its_mean_cv_and_correlation():
    streams = Streams(2, 20000)
    together = resolve(rate({"values": [2, 4], "cv": 0.3}), 2000, streams, "m")
    assert together.mean(axis=1) == pytest.approx([2, 4], rel=0.01)
    assert stats.variation(together[0]) == pytest.approx(0.3, rel=0.02)
    assert together[1] == pytest.approx(2 * together[0])
    form = rate({"values": 2, "cv": 0.3, "each_age": True, "each_year": True})
    apart = np.vstack([resolve(form, year, streams, "m", size=2) for year in (2000, 2001)])
    assert abs(np.corrcoef(apart) - np.eye(4)).max() < 0.03


@pytest.mark.parametrize("form", FORMS)
def test_a_replicate_does_not_depend_on_its_block(form):
    value, streams = rate(form), Streams(3, 12).named("stock")
    whole = resolve(value, 2004, streams, "x", size=2)
    alone = [resolve(value, 2004, Streams(3, 1, first).named("stock"), "x", size=2) for first in range(12)]
    assert np.array_equal(whole, np.hstack(alone))
    assert np.array_equal(np.tile(whole, 3), resolve(value, 2004, streams.repeated(3), "x", size=2))
    assert np.array_equal(whole, resolve(pickle.loads(pickle.dumps(value)), 2004, streams, "x", size=2))


@pytest.mark.parametrize("form", FORMS)
def test_draws_lie_within_the_bounds_and_average_to_the_typical_value(form):
    value = rate(form)
    drawn, (low, high) = resolve(value, 2004, Streams(4, 20000), "x", size=2), bounds(value)
    assert low <= drawn.min() < drawn.max() <= high
    assert drawn.mean(axis=1) == pytest.approx(resolve(value, 2004, size=2)[:, 0], rel=0.02)
    assert is_drawn(value) or has_noise(value)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("year", [2001, 2004])
def test_a_frozen_parameter_is_that_of_its_year_for_ever(form, year):
    holder, streams = Holder(rate=form, prices={1: 1, 2: 2, 3: 4}), Streams(5, 8)
    held = frozen(holder, year)
    for other in (1900, 2050):
        assert np.array_equal(
            resolve(held.rate, other, streams, "x", noise=False),
            resolve(holder.rate, year, streams, "x", noise=False),
        )
    assert held.prices == {1: 1, 2: 2, 3: 4}
    assert set(years_of(held.rate)) <= {0}


def test_stored_draws_are_those_that_were_used():
    holder, streams = Holder(rate={2000: [1, UNIFORM], 2001: 2}, lasting=UNIFORM), Streams(1, 4)
    stored = lasting_draws(holder, streams, 2)
    assert list(stored) == ["rate.2000[0]", "rate.2000[1]", "rate.2001", "lasting"]
    assert np.array_equal(stored["rate.2000[1]"], resolve(holder.rate, 2000, streams, "rate")[1])
    assert not np.array_equal(stored["lasting"], stored["rate.2000[1]"])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rate": {}}, "is empty"),
        ({"rate": {"mean": 1}}, "unknown form"),
        ({"rate": {2000: 1, "2000": 2}}, "twice"),
        ({"rate": {2000: {2001: 1}}}, "inside another"),
        ({"rate": {"values": [1, float("nan")]}}, "holds nan"),
        ({"rate": {"values": [1, 2], "cv": [0.1, 0.1, 0.1]}}, "equally long"),
        ({"rate": {"resample": [2000, 2001]}}, "needs `values`"),
        ({"rate": {2001: 1, 2003: {"resample": [2000, 2002]}}}, "all of 2000-2002"),
        ({"rate": {2000: 1, 2003: {"resample": [2000, 2003]}}}, "all of 2000-2003"),
        ({"rate": {2000: 1, 2003: {"values": {"resample": [2000, 2002]}}}}, "needs `values`"),
        ({"rate": {"draw": "m"}}, r"needs the scenario's \[draws\]"),
        ({"share": UNIFORM}, "maximum: should be less than or equal to 1, but can reach 3"),
        ({"share": {"values": 0.9, "cv": 0.1}}, "less than or equal to 1"),
        ({"share": {"by_season": [1, 1]}}, "cannot differ by season"),
        ({"lasting": {2000: 1}}, "cannot change from year to year"),
        ({"lasting": DRAWS["n_2000_{age}"]}, "cannot differ by age"),
        ({"fixed": {2000: UNIFORM}}, "cannot differ between replicates"),
    ],
)
def test_bad_forms_are_refused(fields, message):
    with pytest.raises(ValidationError, match=message):
        Holder.model_validate(fields)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({2000: {"by_season": [1, [1, 2, 3]]}}, "has 3 values, but needs 2"),
        ({"by_season": [1, 2, 3]}, "3 values by season, but there are 2"),
        ({"values": {2001: 1}, "cv": 0.1}, "starts in 2001, after 2000"),
        ({1990: DRAWS["n_{year}_1"], 1995: 1, 2010: [1]}, "has 1 values"),
    ],
)
def test_shapes_are_checked_at_any_depth(form, message):
    with pytest.raises(ValueError, match=message):
        check_by_age("rate", rate(form), 2, 2000, seasons=2)
