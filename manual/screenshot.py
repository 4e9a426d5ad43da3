"""Take the README's picture of the demo's report, with the system's Chromium: `python -m manual.screenshot`."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import msefish

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        msefish.workflows.run("north_sea_cod_study").save(folder)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_OFFLINE)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.goto((Path(folder) / "report.html").as_uri(), wait_until="networkidle")
        page.screenshot(path=Path(__file__).parents[1] / "docs" / "report.png")
