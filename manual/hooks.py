"""MkDocs hooks. Equations become MathML when the site is built, so it needs no script and no network."""

import html
import re
from typing import Any

from latex2mathml.converter import convert

_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def _typeset(found: re.Match[str]) -> str:
    # The converter knows `aligned` only as `align*`, sets no space after a logarithm, and takes \sim for a letter.
    latex = html.unescape(found[2]).replace("{aligned}", "{align*}")
    latex = re.sub(r"(\\(?:ln|log)) (?=[\w\\])", r"\1\\,", latex)
    mathml: str = convert(latex, display="block" if found[1] == "div" else "inline")
    return mathml.replace("<mi>&#x0007E;</mi>", "<mo>&#x0223C;</mo>")


def on_page_content(content: str, **_: Any) -> str:
    """Typeset a page's equations."""
    return _EQUATION.sub(_typeset, content)
