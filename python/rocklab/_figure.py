"""Figures."""

import zlib
from collections.abc import Mapping
from typing import Literal

from . import _native, _values
from ._errors import UsageError


class Figure:
    """One of rocklab's figures. It shows itself in a notebook.

    Its style is given by the keywords that `rocklab.keywords("figure")` lists.

    >>> figure = rocklab.fit("impedance", "sweeps")[0].figure("bode", plot_width="84 mm", plot_unit="mrad")
    >>> figure.save("bode.pdf")
    >>> figure.render("png")[1:4]
    b'PNG'
    """

    def __init__(self, native: _native.Figure, style: Mapping[str, object] | None = None) -> None:
        self._native = native
        self._style = dict(style or {})

    def styled(self, **style: object) -> "Figure":
        """The same figure with more keywords."""
        styled = Figure(self._native, self._style | _values.plain_keywords(style))
        if style:
            # A wrong keyword fails here, and not later when a notebook shows the figure.
            styled.render()
        return styled

    def render(self, format: Literal["svg", "pdf", "png", "csv"] = "svg") -> bytes:
        """The bytes of its file. `csv` gives every point and line as it is drawn."""
        return self._native.render(format, self._style)

    def save(self, path: _values.Path, **style: object) -> None:
        """Writes a .svg, .pdf, .png or .csv file. It replaces a figure that was saved in this way, and no other file."""
        self._native.save(_values.path(path), self._style | _values.plain_keywords(style))

    def _repr_svg_(self) -> str:
        return self.render().decode()

    def __repr__(self) -> str:
        return "<rocklab.Figure>"

    def __getstate__(self) -> tuple[str, bytes, dict[str, object]]:
        version, packed = self._native.__getnewargs__()
        return version, zlib.compress(packed, 1), self._style

    def __setstate__(self, state: tuple[str, bytes, dict[str, object]]) -> None:
        version, packed, self._style = state
        self._native = _native.Figure(version, zlib.decompress(packed))


def chosen_figure(figures: Mapping[str, Figure], name: str | None, style: Mapping[str, object]) -> Figure:
    """The one of this name, or else the first."""
    if not figures:
        raise UsageError("this result has no figure")
    if name is not None and name not in figures:
        raise UsageError(f"there is no figure {name!r}; write one of {', '.join(figures)}")
    return figures[name or next(iter(figures))].styled(**style)
