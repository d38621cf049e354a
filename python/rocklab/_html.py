"""How results show themselves in a notebook. Users' text is escaped, and is never set as mathematics."""

from collections.abc import Iterable, Sequence
from html import escape

from ._figure import Figure

_LEFT = 'style="text-align:left"'


def title(text: str) -> str:
    return f"<p><b>{escape(text)}</b></p>"


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    head = "".join(f"<th {_LEFT}>{escape(cell)}</th>" for cell in header)
    body = "".join(
        "<tr>" + "".join(f"<td {_LEFT}>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def lines(text: str, wraps: bool = True) -> str:
    style = "white-space:pre-wrap;word-break:normal" if wraps else "white-space:pre;overflow-x:auto"
    return f'<pre style="{style}">{escape(text)}</pre>' if text else ""


def figure(shown: Figure) -> str:
    return f'<div style="max-width:100%;overflow-x:auto">{shown._repr_svg_()}</div>'


def side_by_side(*parts: str) -> str:
    cells = "".join(f"<div>{part}</div>" for part in parts)
    return f'<div style="display:flex;flex-wrap:wrap;gap:1em;align-items:flex-start">{cells}</div>'


def whole(*parts: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
