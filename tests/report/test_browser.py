"""Drive the explorer in a real browser, and hold what it shows to the CSV files."""

import io
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import msefish
from msefish import workflows
from msefish.core.text import to_its_error

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
)
HOSTILE = "</script><img src=x onerror=document.title=1><b>%{x}"
FORMULA = "=1+1"

pytestmark = pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")


class Reader:
    """A page, with the tables that were saved beside it."""

    def __init__(self, browser, result, folder, **options):
        self.result, self.folder, self.faults = result, folder, []
        self.page = browser.new_context(**options).new_page()
        address = (folder / "report.html").as_uri()
        own = (address, "data:", "blob:")
        self.page.on("request", lambda asked: asked.url.startswith(own) or self.faults.append(asked.url))
        self.page.on("pageerror", lambda error: self.faults.append(error))
        self.page.on("console", lambda said: said.type == "error" and self.faults.append(said.text))
        self.page.set_default_timeout(120_000)
        self.page.goto(address)

    def csv(self, name, **where):
        table = pd.read_csv(self.folder / f"{name}.csv").replace(f"'{FORMULA}", FORMULA)
        return table[(table[list(where)].fillna("") == pd.Series(where, dtype=object)).all(axis=1)]

    def choose(self, name, value):
        self.page.select_option(f'select[name="{name}"]', str(value))

    def column(self, selector):
        pairs = (
            f"rows => rows.map(row => [row.dataset.procedure, row.querySelector('{selector}').textContent])"
        )
        return dict(self.page.eval_on_selector_all("#performance tbody tr", pairs))

    def saved(self, view, kind="csv"):
        with self.page.expect_download() as download:
            self.page.click(f'#{view} button[name="{kind}"]')
        content = download.value.path().read_bytes()
        return pd.read_csv(io.BytesIO(content)).replace(f"'{FORMULA}", FORMULA) if kind == "csv" else content

    def traces(self, view):
        """What the chart itself was given to draw."""
        return self.page.evaluate(
            "id => { const v = views.find(e => e.id === id); show(v); return v.body.data }", view
        )

    def assert_shows(self, expected, statistics=("prob3", "mean_catch", "catch_variation")):
        for name in statistics:
            rows = expected[expected.statistic == name]
            share = name in ("prob3", "catch_variation")
            figures = {
                row.procedure: to_its_error(row.value, row.standard_error, share) for row in rows.itertuples()
            }
            assert self.column(f"[data-statistic={name}]") == figures


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=[*FLAGS.split(), "--disable-sync"])


@pytest.fixture(scope="module")
def study(noisy):
    rule, constant = noisy.procedures["index_ratio"], noisy.procedures["constant"]
    return noisy.changed(
        {
            "name": HOSTILE,
            "replicates": 200,
            "limits.blim": 900,
            "limits.acceptable_risk": 0.2,
            "periods": {"late": (2031, 2036)},
            "procedures": {
                "follow": rule.changed({"label": HOSTILE, "description": HOSTILE}),
                FORMULA: constant.changed({"initial_tac": 400}),
                "middling": constant.changed({"initial_tac": 650}),
                "greedy": constant.changed({"initial_tac": 900}),
            },
            "variants": {HOSTILE: {"weight": 3, "set": {"stock.natural_mortality": 0.4}}},
        }
    )


def saved_by(command, folder, *arguments, **settings):
    with warnings.catch_warnings(action="ignore"):
        result = command(*arguments, **settings)
        result.save(folder)
    return result, folder


@pytest.fixture(scope="module")
def opened(browser, study, tmp_path_factory):
    return Reader(browser, *saved_by(workflows.run, tmp_path_factory.mktemp("run"), study))


@pytest.fixture
def reader(opened):
    before = opened.page.evaluate_handle("structuredClone(choices)")
    yield opened
    opened.page.evaluate("before => { Object.assign(choices, before); update() }", before)
    assert opened.faults == []


def test_the_table_equals_the_files_after_each_kind_of_choice(reader):
    reader.assert_shows(reader.csv("robustness", scope="weighted"))
    reader.choose("scope", "worst")
    reader.assert_shows(reader.csv("robustness", scope="worst"))
    reader.choose("scope", 1)
    reader.assert_shows(reader.csv("performance", variant=HOSTILE))
    reader.choose("period", 1)
    late = reader.csv("performance_by_period", variant=HOSTILE, period="late")
    reader.assert_shows(late)
    reader.page.uncheck("input[name=procedure][value=greedy]")
    reader.page.click("summary:text-is('Statistics')")
    reader.page.check("input[name=statistic][value=mean_ssb]")
    reader.assert_shows(late[late.procedure != "greedy"], ["mean_ssb", "mean_catch"])
    both = reader.saved("performance").merge(late, on=["procedure", "variant", "period", "statistic"])
    assert len(both) >= 12
    assert both.value_x.to_numpy() == pytest.approx(both.value_y.to_numpy(), rel=1e-6)


def test_the_risk_and_the_weights_move_the_ranking(reader):
    table = reader.csv("performance").set_index(["statistic", "procedure", "variant"])
    risk, error = table.value["prob3"], table.standard_error["prob3"]
    passing = []
    for limit in (0.05, 0.2, 0.6, 0.99):
        reader.page.fill("input[name=risk]", f"{100 * limit:g}")
        safe = (risk + 2 * error <= limit).groupby("procedure").all()
        passing.append({name for name, text in reader.column(".standing").items() if "Passes" in text})
        assert passing[-1] == set(safe.index[safe])
    assert len({len(each) for each in passing}) > 1
    for slider, weight in zip(reader.page.locator("input[name=weight]").all(), ("90", "10"), strict=True):
        slider.fill(weight)
    catch = table.value["mean_catch"].unstack()[["base", HOSTILE]] @ np.array([0.9, 0.1])
    shown = reader.saved("performance").query("statistic == 'mean_catch'").set_index("procedure")
    assert shown.value.to_dict() == pytest.approx(catch.to_dict(), rel=1e-6)
    assert shown.index[0] == catch[list(passing[-1])].idxmax()
    reader.page.locator("input[name=variant]").last.uncheck()
    reader.assert_shows(reader.csv("performance", variant="base"))


def test_every_chart_draws_the_figures_of_the_files(reader):
    reader.choose("scope", 1)
    order = list(reader.column(".rank"))
    table = reader.csv("performance", variant=HOSTILE).pivot(
        index="procedure", columns="statistic", values="value"
    )
    annual = reader.csv("annual", variant=HOSTILE, variable="ssb").pivot(index="procedure", columns="year")
    medians = [trace["y"] for trace in reader.traces("stock") if trace["name"] == "Median"]
    np.testing.assert_allclose(medians, annual["median"].loc[order], rtol=1e-4)
    reader.choose("stock-style", "boxes")
    tops = [trace["upperfence"] for trace in reader.traces("stock") if trace.get("type") == "box"]
    np.testing.assert_allclose(tops, annual["p95"].loc[order], rtol=1e-4)
    reader.choose("stock-variable", "risk")
    risks = [max(trace["y"]) for trace in reader.traces("stock") if trace["name"] == "Risk"]
    np.testing.assert_allclose(risks, table.prob3[order], rtol=1e-4)

    reader.choose("up", "catch_variation")
    points = reader.saved("trade-off").set_index("procedure")
    np.testing.assert_allclose(
        points[["mean_catch", "catch_variation"]], table.loc[order, points.columns[:2]], 1e-6
    )
    beaten = [
        ((table.mean_catch > row.mean_catch) & (table.catch_variation <= row.catch_variation)).any()
        for row in table.loc[order].itertuples()
    ]
    assert list(points.pareto_front == "no") == beaten
    np.testing.assert_allclose(reader.traces("robustness")[1]["x"], table.prob3[order], rtol=1e-6)
    np.testing.assert_allclose(reader.traces("quadrants")[0]["x"], table.prob_green[order], rtol=1e-6)
    limits = reader.saved("limits").merge(reader.csv("limits", variant=HOSTILE), on=["procedure", "limit"])
    assert limits.value.sum() == pytest.approx(len(order), rel=1e-4)
    np.testing.assert_allclose(limits.value, limits.share, rtol=1e-5)
    reader.choose("baseline", 0)
    pairs = reader.csv(
        "differences", variant=HOSTILE, scope="variant", baseline="follow", statistic="mean_catch"
    )
    gaps = reader.saved("differences").set_index("procedure").loc[pairs.procedure]
    np.testing.assert_allclose(
        gaps[["value", "standard_error"]], pairs[["value", "standard_error"]], rtol=5e-3
    )
    case = reader.result.details.sel(variant=HOSTILE, procedure=order)
    np.testing.assert_allclose(
        reader.traces("distributions")[0]["q3"], case.ssb.mean("year").quantile(0.75, "replicate"), 1e-4
    )
    path = reader.traces("kobe")[0]["x"]
    np.testing.assert_allclose(path, (case.ssb / case.bmsy).median("replicate")[0], rtol=1e-4)


def test_it_sorts_by_keyboard_and_saves_pictures(reader):
    reader.page.focus("#performance th button[name=mean_catch]")
    catch = reader.csv("robustness", scope="weighted", statistic="mean_catch").sort_values("value")
    for expected in (catch.procedure[::-1], catch.procedure):
        reader.page.keyboard.press("Enter")
        assert list(reader.column(".rank")) == list(expected)
    for view in ("performance", "trade-off"):
        picture = reader.saved(view, "picture")
        assert picture.startswith(b"\x89PNG") and len(picture) > 20_000


def test_names_stay_text_and_it_fits_a_tablet_and_prints(reader):
    page = reader.page
    page.set_viewport_size({"width": 768, "height": 1024})
    assert page.pdf().count(b"/Type /Page\n") >= 4
    page.wait_for_selector("#views[aria-busy=false]")
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
    assert page.title() == page.inner_text("h1") == HOSTILE
    assert page.locator("img, #views b, #views a:not(nav a)").count() == 0
    assert HOSTILE[:20] in page.text_content("#limits .chart")
    page.set_viewport_size({"width": 1280, "height": 720})


def test_without_scripts_it_shows_the_answer_and_the_same_table(browser, reader):
    still = Reader(browser, reader.result, reader.folder, java_script_enabled=False).page
    assert still.locator(".answer").all_inner_texts() == reader.result.answer.splitlines()
    rows = [
        sorted(
            row.locator("td.number").all_text_contents() for row in page.locator(f"{table} tbody tr").all()
        )
        for page, table in ((still, "#without-scripts"), (reader.page, "#performance"))
    ]
    assert rows[0] == rows[1] and len(rows[0]) == 4


def test_a_grid_opens_on_the_tuned_cell_and_follows_its_file(browser, study, tmp_path):
    vary = {"initial_tac": (300, 900), "rule.max_change": (0.02, 0.3)}
    goal = {"maximise": "mean_catch", "at_most": {"prob3": 0.3}, "worst_case": True}
    settings = {"procedure": "follow", "vary": vary, "method": "grid", "grid_points": 3, **goal}
    reader = Reader(browser, *saved_by(workflows.tune, tmp_path, study, replicates=60, **settings))
    for period, scope, variant in (("all", "weighted", ""), ("late", 1, HOSTILE)):
        reader.choose("period", int(period == "late"))
        reader.choose("scope", scope)
        cells = reader.csv("grid", period=period, variant=variant)
        (heat,) = reader.traces("grid")
        expected = cells.pivot(index="rule.max_change", columns="initial_tac", values="mean_catch")
        np.testing.assert_allclose(heat["z"], expected, rtol=1e-6)
        best = np.array([["★" in text for text in row] for row in heat["text"]])
        assert (
            best.tolist()
            == cells.pivot(index="rule.max_change", columns="initial_tac", values="best").values.tolist()
        )
        shown = reader.saved("grid").sort_values(list(vary))
        assert list(shown.standing) == list(cells.sort_values(list(vary)).limits)
    first = reader.page.evaluate("data.procedures[rows[0].procedure].settings")
    cell = study.changed(
        {f"procedures.follow.{path}": value for path, value in zip(vary, first, strict=True)}
    )
    with warnings.catch_warnings(action="ignore"):
        alone = msefish.run(cell, replicates=60).sel(procedure="follow", variant=HOSTILE)
    for view, variable in (("stock", "ssb"), ("catch", "catch"), ("fishing", "f")):
        medians = [trace["y"] for trace in reader.traces(view) if trace["name"] == "Median"]
        assert len(medians) == 9
        np.testing.assert_allclose(medians[0], alone[variable].median("replicate"), rtol=1e-4)
    np.testing.assert_allclose(
        reader.traces("kobe")[1]["y"][-1], (alone.f / alone.fmsy).median("replicate")[-1], 1e-4
    )
    assert reader.faults == []


def test_the_fleets_parts_are_those_of_the_file(browser, study, tmp_path):
    gear = study.stock.selectivity
    fleets = {
        HOSTILE: {"selectivity": gear, "quota_share": 0.7, "landed_fraction": 0.8},
        "nets": {"selectivity": gear[::-1], "quota_share": 0.3},
    }
    shared = study.changed({"stock.selectivity": None, "stock.fleets": fleets, "replicates": 30})
    reader = Reader(browser, *saved_by(workflows.run, tmp_path, shared))
    reader.choose("scope", 1)
    order = list(reader.column(".rank"))
    table = reader.csv("performance", variant=HOSTILE).pivot(
        index="procedure", columns="statistic", values="value"
    )
    for statistic in ("mean_catch", "mean_landings"):
        reader.choose("fleet-statistic", statistic)
        drawn = np.array([trace["x"] for trace in reader.traces("fleets")])
        expected = table.loc[order, [f"{statistic}:{fleet}" for fleet in sorted(fleets)]]
        np.testing.assert_allclose(drawn.T, expected, rtol=1e-6)
        np.testing.assert_allclose(drawn.sum(axis=0), table[statistic][order], rtol=1e-6)
    assert reader.page.locator("img, #views b").count() == 0
    assert reader.faults == []
