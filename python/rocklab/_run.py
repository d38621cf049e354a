"""A run's folder."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _html, _native, _values
from ._figure import Figure
from ._results import Fit, Fits, Parameter, Parameters

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class RunResults:
    """What a run had measured when its results were asked for, fitted under the kept decisions.

    `points` is `properties.csv`, `record` is `run.json`, and `parameters` are those of the sample's own fits.
    `measurements` has a fit for each whole measurement; the curves of logs are thinned.
    """

    points: DataFrame
    measurements: Fits
    parameters: Mapping[str, Parameter]
    warnings: list[str]
    record: dict[str, Any]
    _text: str

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str:
        return _html.whole(_html.lines(repr(self)))


class Run:
    """A run, which may still be going. Everything is read from its store anew each time, and nothing is written.

    >>> run = rocklab.Run("run")
    >>> run.ending, run.vessel, run.simulated
    ('completed', 'unloaded', True)
    >>> list(run.readings())[:2]
    ['time_s', 'confining_mpa']
    >>> results = run.results()
    >>> results.points["point"].tolist(), results.measurements[0].kind
    ([1, 2, 3], 'impedance')
    """

    def __init__(self, folder: _values.Path) -> None:
        self.folder = os.path.abspath(_values.path(folder))
        self._native = _native.Run(self.folder)

    def __reduce__(self) -> tuple[type[Run], tuple[str]]:
        return Run, (self.folder,)

    @property
    def running(self) -> bool:
        return self.ending is None

    @property
    def ending(self) -> str | None:
        """`completed`, `stopped`, `tripped`, `failed` or `interrupted`; None while it is going."""
        return self._native.state()[0]

    @property
    def vessel(self) -> str:
        """`unloaded`, `holding` or `unconfirmed`, as this run left it. It is unconfirmed while the run is going."""
        return self._native.state()[1]

    @property
    def simulated(self) -> bool:
        return self._native.state()[3]

    def readings(self) -> DataFrame:
        """Its gauge pressures and its temperature against time, with the columns of `readings.csv`."""
        return _values.frame(self._native.readings())

    def channels(self) -> DataFrame:
        """The rig's further channels against time, with the columns of `channels.csv`."""
        return _values.frame(self._native.channels())

    def figure(self, **style: object) -> Figure:
        """Its pressures and temperature so far."""
        return Figure(self._native.figure()).styled(**style)

    def results(self) -> RunResults:
        """Fits all that has been measured so far, on all cores."""
        found, text, points, measurements = self._native.results()
        record = json.loads(found)
        parameters = {}
        for name, fields in record["parameters"].items():
            parameters[name] = Parameter(**{"total_stderr": None, "marks": [], **fields})
        fits = Fits(map(Fit, measurements))
        return RunResults(
            _values.frame(points), fits, Parameters(parameters), record["warnings"], record, text
        )

    def points(self) -> DataFrame:
        """Short for `results().points`."""
        return self.results().points

    def measurements(self) -> Fits:
        """Short for `results().measurements`."""
        return self.results().measurements

    def _heading(self) -> tuple[str, str]:
        ending, _, vessel_text, simulated = self._native.state()
        return f"{self.folder}: {ending or 'running'}{', simulated' if simulated else ''}", vessel_text

    def __repr__(self) -> str:
        return f"<rocklab.Run {self._heading()[0]}>"

    def _repr_html_(self) -> str:
        title, vessel_text = self._heading()
        return _html.whole(_html.title(title), _html.figure(self.figure()), _html.lines(vessel_text))
