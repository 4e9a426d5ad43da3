"""A self-contained HTML report: the answer, then figures and tables, then how to repeat the run."""

import base64
import hashlib
import html
import importlib.util
import io
import platform
import re
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import jinja2

from msefish._version import __version__
from msefish.core.text import number, readable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_TEMPLATES = Path(__file__).parent / "templates"
_SCRIPTS = ("numbers", "choices", "elements", "table", "charts", "comparisons", "projections", "grid", "page")
_MOST_LISTED = 200_000


class Explorable(Protocol):
    """The data behind the interactive part of a page."""

    def json(self) -> str: ...

    def main_table(self) -> dict[str, Any]: ...


class Report:
    """The parts of a page, in order. They stay data until `render` is called, and all text is escaped.

    A notebook shows the page itself.
    """

    def __init__(self, title: str, answer: str) -> None:
        self.title = title
        self.answer = answer
        self.notes: list[str] = []
        self._parts: list[dict[str, Any]] = []
        self._settings: dict[str, str] = {}
        self._listings: dict[str, str] = {}

    def heading(self, text: str) -> None:
        """Start a section."""
        self._parts.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        """Add a paragraph."""
        self._parts.append({"kind": "text", "text": text})

    def items(self, lines: Iterable[str]) -> None:
        """Add a bulleted list."""
        self._parts.append({"kind": "items", "lines": list(lines)})

    def table(self, table: "pd.DataFrame", caption: str = "", tones: "pd.DataFrame | None" = None) -> None:
        """Add a table, without its index. `tones`, of the same shape, tints cells "good", "watch" or "bad"."""
        self._parts.append({"kind": "table", "text": caption, "table": table.copy(), "tones": tones})

    def figure(self, figure: "Figure", caption: str) -> None:
        """Add a figure. The caption is also its text for screen readers."""
        self._parts.append({"kind": "figure", "text": caption, "figure": figure})

    def explorer(self, explorer: Explorable) -> None:
        """Add the explorer of a run or a tuning grid. A page can hold one."""
        self._parts.append({"kind": "explorer", "explorer": explorer})

    def to_repeat(self, settings: Mapping[str, object], listings: Mapping[str, str] | None = None) -> None:
        """Add to the closing section: settings such as the seed, and whole texts such as the scenario."""
        self._settings |= {name: str(value) for name, value in settings.items()}
        self._listings |= listings or {}

    def render(self, command: str = "", notes: Iterable[str] = ()) -> str:
        """The page as HTML, with the command that made it and any further notes."""
        libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scipy"))
        software = f"msefish {__version__}, Python {platform.python_version()}, {libraries}"
        scripts = _scripts() if any(part["kind"] == "explorer" for part in self._parts) else []
        environment = jinja2.Environment(loader=jinja2.FileSystemLoader(_TEMPLATES), autoescape=True)
        environment.filters.update(png=_png, cells=_cells, shortened=_shortened)
        page = environment.get_template("page.html").render(
            title=self.title,
            answer=self.answer,
            notes=list(dict.fromkeys([*self.notes, *notes])),
            parts=self._parts,
            settings=({"Command": command} if command else {}) | self._settings | {"Software": software},
            listings=self._listings,
            scripts=scripts,
            # The browser runs these scripts and no other, whatever a name in the page may hold.
            hashes=[base64.b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in scripts],
        )
        return readable(page)

    def __repr__(self) -> str:
        return f"{self.title}\n{self.answer}"

    def _repr_html_(self) -> str:
        return (
            '<iframe sandbox="allow-scripts allow-downloads allow-modals" '
            f'style="width: 100%; height: 45rem; border: 0" srcdoc="{html.escape(self.render())}"></iframe>'
        )


def _scripts() -> list[str]:
    """The charting library, from the plotly package but without importing that, and then our own code."""
    plotly = importlib.util.find_spec("plotly")
    if plotly is None or plotly.origin is None:
        raise ModuleNotFoundError("The report's charts need plotly. Install it with: pip install plotly")
    library = (Path(plotly.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    own = "\n".join((_TEMPLATES / "explorer" / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)
    return [library, f'"use strict";\n{own}']


def _png(figure: "Figure") -> str:
    from matplotlib.backends.backend_agg import FigureCanvasAgg  # a run's report does without matplotlib

    image = io.BytesIO()
    # `savefig` would draw everything twice, once only to lay it out.
    figure.set_dpi(130)
    FigureCanvasAgg(figure).print_png(image, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()


def _cells(table: "pd.DataFrame", tones: "pd.DataFrame | None") -> dict[str, Any]:
    cells = [[number(value) for value in row] for row in table.itertuples(index=False)]
    shades = [[""] * table.shape[1]] * len(cells) if tones is None else tones.to_numpy().tolist()
    numeric = [all(cell[:1] in "0123456789-–+<" for cell in column) for column in zip(*cells, strict=True)]
    return {
        "columns": list(zip(table.columns, numeric or [False] * table.shape[1], strict=True)),
        "rows": [
            list(zip(row, shade, numeric, strict=True)) for row, shade in zip(cells, shades, strict=True)
        ],
    }


def _shortened(listing: str) -> str:
    """A scenario without any long table of draws, which would make the page too large to send."""
    if len(listing) > _MOST_LISTED:
        listing = re.sub(
            r"(?s)'''\n.*?'''", "''  # too long for a report: see the scenario's own file", listing
        )
    return listing[:_MOST_LISTED] + "\n# The rest is too long for a report." * (len(listing) > _MOST_LISTED)
