"""Magnetotelluric and controlled-source soundings, as `rocklab sounding` does them.

Wherever a file is wanted, a DataFrame or a dict of headings and arrays may stand for it. The keywords of a function are
listed by `rocklab.keywords("sounding process")` and so on. Angles need their unit, as in `rotate="30 deg"`.
"""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from . import _html, _native, _results, _values
from ._errors import UsageError, warn
from ._figure import Figure, chosen_figure

if TYPE_CHECKING:
    from pandas import DataFrame

    from ._native import _Answer

__all__ = ["Result", "forward", "invert", "process", "spectrum", "stack", "tensor"]

_MAX_SHOWN_LINES = 80
_MAX_SHOWN_FIGURES = 4


class Result:
    """What was found. It shows itself in a notebook, and can be pickled.

    `record` is the command's JSON, and `figures` has the figures by name. `errors` says what could not be read or
    written although there is a result.
    """

    def __init__(self, answer: _Answer) -> None:
        self._columns, found, self._text, figures, self.warnings, self.warning_codes, self.errors = answer
        self.record: Any = json.loads(found)
        warn(self.errors + self.warnings)
        self.figures: dict[str, Figure] = {}
        for name, native in figures:
            # Two stations may have one name.
            self.figures[f"{name}-{len(self.figures) + 1}" if name in self.figures else name] = Figure(native)

    def frame(self) -> DataFrame:
        """With the columns of the command's CSV."""
        return _values.frame(self._columns)

    def figure(self, name: str | None = None, **style: object) -> Figure:
        """One of `figures`, by default the first, in the style that the keywords give."""
        return chosen_figure(self.figures, name, style)

    def __str__(self) -> str:
        return self._text.rstrip()

    def __repr__(self) -> str:
        lines = str(self).splitlines()
        more = [f"and {len(lines) - _MAX_SHOWN_LINES} more lines"] if len(lines) > _MAX_SHOWN_LINES else []
        said = [f"warning: {text}" for text in self.warnings] + [f"error: {text}" for text in self.errors]
        return "\n".join(lines[:_MAX_SHOWN_LINES] + more + said)

    def _repr_html_(self) -> str:
        figures = [_html.figure(figure) for figure in list(self.figures.values())[:_MAX_SHOWN_FIGURES]]
        return _html.whole(_html.side_by_side(*figures), _html.lines(repr(self), wraps=False))


def _ask(command: str, paths: object, keywords: dict[str, object]) -> Result:
    return Result(_native.sounding(command, _values.sources(paths), _values.plain_keywords(keywords)))


def process(paths: _values.Sources, **keywords: object) -> Result:
    """From a station's time series to its impedance and tipper. `out` writes an EDI file.

    Plain columns are in nT and mV/km, and so are the results.

    >>> bx, by = np.random.default_rng(1).normal(size=(2, 8192))
    >>> found = rocklab.sounding.process({"bx": bx, "by": by, "ex": 2 * by, "ey": -2 * bx}, rate="1 Hz", periods=[20])
    >>> found.frame()["zxy_real"].round(2).tolist()
    [2.0]
    """
    return _ask("process", paths, keywords)


def spectrum(paths: _values.Sources, **keywords: object) -> Result:
    """The power, coherence and polarisation of a station's time series. `record` also has its lines and resonances.

    >>> noise = np.random.default_rng(1).normal(size=8192)
    >>> hum = np.sin(2 * np.pi * 50 * np.arange(8192) / 512)
    >>> found = rocklab.sounding.spectrum({"ex": noise + hum}, rate=512)
    >>> round(found.record["lines"][0]["frequency_hz"])
    50
    """
    return _ask("spectrum", paths, keywords)


def tensor(paths: _values.Sources, **keywords: object) -> Result:
    """Reads transfer functions, such as EDI files, and gives their strike, skews, phase tensor and induction arrows.

    >>> rocklab.sounding.tensor("station.edi", rotate="30 deg").frame()["rotation_deg"].round().unique().tolist()
    [30.0]
    """
    return _ask("tensor", paths, keywords)


def stack(paths: _values.Sources, **keywords: object) -> Result:
    """From raw records of a transient, a column of volts for each, to one curve with errors.

    >>> time = np.arange(-200, 1000) / 1000
    >>> noise = np.random.default_rng(1).normal(0, 1e-3, size=(8, len(time)))
    >>> records = {f"record{n}": np.exp(-time / 0.2) * (time >= 0) + noise[n] for n in range(8)}
    >>> list(rocklab.sounding.stack({"time_s": time, **records}, notch="none").frame())
    ['time_s', 'gate_from_s', 'gate_to_s', 'voltage_v', 'stderr_v']
    """
    return _ask("stack", paths, keywords)


def forward(model: _values.Source, **keywords: object) -> Result:
    """The response of a layered earth at `periods`, or to the controlled sources of a `survey`.

    >>> half_space = {"thickness_m": [np.inf], "resistivity_ohm_m": [100]}
    >>> rocklab.sounding.forward(half_space, periods=[1, 60]).frame()["phase_deg"].round(6).tolist()
    [45.0, 45.0]
    """
    if keywords.get("periods") is None and keywords.get("survey") is None:
        raise UsageError("give `periods` or `survey`")
    return _ask("forward", model, keywords)


def invert(paths: _values.Sources, *, errors: _results.OnError = "warn", **keywords: object) -> _results.Fits:
    """A layered earth for each sounding, or with `joint=True` one for all. `errors` is as for `rocklab.fit`.

    A fit's `record` also has the smoothest model, and `curves()` the data beside the model's response.

    >>> earth = {"thickness_m": [500, np.inf], "resistivity_ohm_m": [100, 10]}
    >>> data = rocklab.sounding.forward(earth, periods="1ms..100s", per_decade=3).frame()
    >>> fit = rocklab.sounding.invert(data, layers=2, error_floor="2 %")[0]
    >>> round(fit.parameters["thickness1"].value)
    500
    """
    _results.check_on_error(errors)
    return _results.batch(_native.invert(_values.sources(paths), _values.plain_keywords(keywords)), errors)
