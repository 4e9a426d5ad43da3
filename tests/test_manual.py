"""Run the commands and the code in the README and the manual, and follow their links."""

import re
import shutil
from pathlib import Path

import pytest

import msefish
from manual.pages import BLOCK, PAGES, ROOT, figures_of, has_examples, run_page
from manual.reference import DOCS, generated_pages


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if has_examples(page)], ids=name_of)
def test_the_page_runs_and_makes_its_figures(page, tmp_path, monkeypatch):
    if "```r\n" in page.read_text(encoding="utf-8") and not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    monkeypatch.chdir(tmp_path)
    text = run_page(page)
    assert [figure.name for figure in figures_of(page) if not Path(figure.name).exists()] == []
    if page.name == "coming-from-r.md":
        printed = next(block for mark, _, block in BLOCK.findall(text) if mark == "output")
        with msefish.open_results("results/results.nc") as results:
            medians = results.ssb.isel(year=-1).median("replicate").values.ravel()
        assert [int(value) for value in re.findall(r"\b\d+\b", printed)] == medians.round().tolist()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_pages_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)[^)]*\)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_generated_references_are_current_and_hold_every_public_name():
    pages = generated_pages()
    stale = [name for name, text in pages.items() if (DOCS / name).read_text(encoding="utf-8") != text]
    assert stale == [], "Run make reference"
    assert [
        name for name in msefish.__all__ if not re.search(rf"\b{name}\b", pages["python-reference.md"])
    ] == []
