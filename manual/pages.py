"""Run the examples on a page of the manual. `python -m manual.pages` refreshes the figures and printed output.

A fenced block is run if it is Python, R or a shell block of `msefish` commands. A comment on the line before it
changes that: `not run`, `file: NAME` to save it, `append: NAME` to add it to a file, or `output`
for what the block before it prints.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import matplotlib

from msefish import MsefishWarning
from msefish.cli.app import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"(?:<!-- (not run|output|(?:file|append): \S+) -->\n+)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL
)
_FIGURE = re.compile(r"!\[[^\]]*\]\((figures/[^)]+)\)")


def has_examples(page: Path) -> bool:
    """Whether a page has anything to run."""
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return any(not mark and (kind in ("python", "r") or _commands(kind, text)) for mark, kind, text in blocks)


def figures_of(page: Path) -> list[Path]:
    """The pictures that a page's own code makes, where they are stored."""
    return [page.parent / name for name in _FIGURE.findall(page.read_text(encoding="utf-8"))]


def _commands(kind: str, text: str) -> list[list[str]]:
    lines = text.replace("\\\n", " ").splitlines() if kind == "sh" else []
    return [words[1:] for line in lines if (words := shlex.split(line, comments=True))[:1] == ["msefish"]]


def run_page(page: Path) -> str:
    """Run a page's examples in the current folder, and return its text with their output filled in."""
    matplotlib.use("agg")
    names: dict[str, Any] = {"__name__": "__main__"}
    printed = ""

    def run(block: re.Match[str]) -> str:
        nonlocal printed
        mark, kind, text = block.groups()
        if mark == "output":
            return f"<!-- output -->\n```text\n{printed.rstrip()}\n```"
        if mark and mark.startswith("file"):
            Path(mark.removeprefix("file: ")).write_text(text, encoding="utf-8")
        elif mark and mark.startswith("append"):
            with Path(mark.removeprefix("append: ")).open("a", encoding="utf-8") as file:
                file.write(f"\n{text}")
        elif not mark:
            with contextlib.redirect_stdout(io.StringIO()) as stream:
                _run_block(kind, text, names, page.name)
            printed = stream.getvalue()
        return block[0]

    with warnings.catch_warnings(action="ignore", category=MsefishWarning):
        return BLOCK.sub(run, page.read_text(encoding="utf-8"))


def _run_block(kind: str, text: str, names: dict[str, Any], where: str) -> None:
    if kind == "python":
        exec(compile(text, where, "exec"), names)
    elif kind == "r":
        print(
            subprocess.run(["Rscript", "-"], input=text, text=True, stdout=subprocess.PIPE, check=True).stdout
        )
    for words in _commands(kind, text):
        try:
            main(words)
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(
                    f"{where}: msefish {shlex.join(words)} ended with status {stop.code}"
                ) from None


def refresh(page: Path) -> None:
    """Store a page's output in it, and its figures beside it."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page.write_text(run_page(page), encoding="utf-8")
        for figure in figures_of(page):
            figure.parent.mkdir(exist_ok=True)
            shutil.copyfile(figure.name, figure)


if __name__ == "__main__":
    for each in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        if figures_of(each) or "<!-- output -->" in each.read_text(encoding="utf-8"):
            refresh(each)
