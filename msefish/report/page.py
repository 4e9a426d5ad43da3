"""A self-contained HTML report: the answer, then figures and tables, then how to repeat the run."""

import base64
import io
import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import jinja2

from msefish._version import __version__
from msefish.core.text import number, readable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Report:
    """Collects the parts of a page in order. All text is escaped."""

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
        cells = [[number(value) for value in row] for row in table.itertuples(index=False)]
        shades = [[""] * table.shape[1]] * len(cells) if tones is None else tones.to_numpy().tolist()
        numeric = [
            all(cell[:1] in "0123456789-–+<" for cell in column) for column in zip(*cells, strict=True)
        ]
        rows = [list(zip(row, shade, numeric, strict=True)) for row, shade in zip(cells, shades, strict=True)]
        columns = list(zip(table.columns, numeric or [False] * table.shape[1], strict=True))
        self._parts.append({"kind": "table", "text": caption, "columns": columns, "rows": rows})

    def figure(self, figure: "Figure", caption: str) -> None:
        """Add a figure. The caption is also its text for screen readers."""
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
        self._parts.append(
            {"kind": "figure", "text": caption, "png": base64.b64encode(image.getvalue()).decode()}
        )

    def to_repeat(self, settings: Mapping[str, object], listings: Mapping[str, str] | None = None) -> None:
        """Add to the closing section: settings such as the seed, and whole texts such as the scenario."""
        self._settings |= {name: str(value) for name, value in settings.items()}
        self._listings |= listings or {}

    def render(self, command: str = "", notes: Iterable[str] = ()) -> str:
        """The page, with the command that made it and the notes that arose on the way."""
        libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scipy"))
        software = f"msefish {__version__}, Python {platform.python_version()}, {libraries}"
        environment = jinja2.Environment(loader=jinja2.PackageLoader("msefish.report"), autoescape=True)
        page = environment.get_template("page.html").render(
            title=self.title,
            answer=self.answer,
            notes=list(dict.fromkeys([*self.notes, *notes])),
            parts=self._parts,
            settings=({"Command": command} if command else {}) | self._settings | {"Software": software},
            listings=self._listings,
        )
        return readable(page)
