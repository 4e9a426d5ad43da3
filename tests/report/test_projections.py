import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import msefish
from msefish.core.text import to_its_error
from msefish.evaluation.series import percentiles


@pytest.fixture(scope="module")
def results(noisy):
    return msefish.run(noisy.changed({"variants": {"strict": {"set": {"limits.blim": 1500}}}}))


@pytest.mark.parametrize("name", ["series", "harvest_rate", "catch_cv", "risk", "tradeoff", "limits"])
def test_a_figure_draws_on_the_given_axes_and_names_the_variant_that_it_picks(results, name):
    ax = Figure().subplots()
    with pytest.warns(msefish.MsefishWarning, match="variant 'base'"):
        assert getattr(msefish, f"plot_{name}")(results, ax=ax) is ax
    assert ax.has_data()


@pytest.mark.parametrize("name", ["series", "harvest_rate", "catch_cv", "risk"])
def test_a_figure_of_its_own_names_the_procedures(results, name):
    plot, base = getattr(msefish, f"plot_{name}"), results.sel(variant="base")
    ax = plot(base)
    plt.close(ax.figure)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(base.procedure.values)
    assert plot(base, ax=Figure().subplots()).get_legend() is None


def test_the_lines_are_the_medians_and_the_risks(results):
    strict = results.sel(variant="strict")
    panels = msefish.plot_summary(strict, Figure(layout="constrained").subplots(3, 2))
    ssb = strict.ssb.sel(procedure="index_ratio").values
    assert panels[0].lines[0].get_ydata() == pytest.approx(np.median(ssb, axis=0))
    assert panels[5].lines[0].get_ydata() == pytest.approx((ssb < 1500).mean(axis=0))


def test_percentiles_are_numpys_without_the_gaps():
    values = np.random.default_rng(1).lognormal(size=(41, 6))
    values[::3, 1], values[1:, 2], values[:, 3] = np.nan, np.nan, np.nan
    with pytest.warns(RuntimeWarning, match="All-NaN"):
        np.testing.assert_allclose(percentiles(values), np.nanpercentile(values, [5, 25, 50, 75, 95], axis=0))


def test_boxes_tell_the_past_from_the_future(noisy):
    run = msefish.run(noisy.changed({"history": {"until": noisy.first_year + 3, "f": 0.3}}), replicates=40)
    ax = msefish.plots.plot_boxes(run, "constant", ax=Figure().subplots())
    boxes = ax.patches[: run.sizes["year"]]
    assert [box.get_facecolor() == boxes[0].get_facecolor() for box in boxes] == [True] * 4 + [False] * 8
    quartiles = run.ssb.sel(procedure="constant").quantile([0.25, 0.75], "replicate")
    np.testing.assert_allclose([box.get_path().get_extents().intervaly for box in boxes], quartiles.T)


def test_panels_share_a_scale_and_kobe_follows_the_median_ratios(results):
    base = results.sel(variant="base")
    panels = msefish.plots.plot_projections(base, "catch", Figure().subplots(1, 2))
    assert [ax.get_title() for ax in panels] == list(base.procedure.values)
    assert panels[0].get_ylim() == panels[1].get_ylim()
    path = msefish.plots.plot_kobe(base, "constant", Figure().subplots()).lines[0]
    one = base.sel(procedure="constant")
    np.testing.assert_allclose(
        path.get_xydata().T,
        [(one.ssb / one.bmsy).median("replicate"), (one.f / one.fmsy).median("replicate")],
    )


@pytest.mark.parametrize(
    ("value", "error", "share", "text"),
    [
        (0.0024, 0.00071, True, "0.24%"),
        (0.643, 0.015, True, "64%"),
        (55_554, 130, False, "55,600"),
        (30, 400, False, "30"),
        (0.391, 0, False, "0.391"),
        (0.05, np.nan, True, "5%"),
        (np.nan, 1, False, "–"),
    ],
)
def test_digits_stop_where_the_error_starts(value, error, share, text):
    assert to_its_error(value, error, share) == text
