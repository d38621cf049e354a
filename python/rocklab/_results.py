"""Fits and their parameters."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _html, _native, _values
from ._errors import FitError, UsageError, listed, warn
from ._figure import Figure, chosen_figure

if TYPE_CHECKING:
    from pandas import DataFrame

    from ._native import _Columns, _Grade, _Head, _Status

OnError = Literal["warn", "raise", "keep"]
_MAX_SHOWN = 20


@dataclass(slots=True)
class Parameter:
    """A fitted or derived quantity in SI units.

    `stderr` is one standard error of the fit alone, and `total_stderr` adds those of instruments, geometry, volumes and
    fluid. `resolved` is false where the data do not pin the value down. `marks` are caveats such as `extrapolated`.
    """

    value: float
    stderr: float | None
    unit: str
    resolved: bool
    total_stderr: float | None
    marks: list[str]

    def __float__(self) -> float:
        return self.value


class Parameters(Mapping[str, Parameter]):
    """A fit's parameters by name. Making all of them takes a tenth as long as the fit, so one alone is made alone."""

    def __init__(self, source: _native.Fit | dict[str, Parameter], failure: str | None = None) -> None:
        self._source, self._failure = source, failure

    def _all(self) -> dict[str, Parameter]:
        if isinstance(self._source, _native.Fit):
            self._failure = self._source.head()[-1]
            self._source = {name: Parameter(*fields) for name, fields in self._source.parameters(None)}
        return self._source

    def __getitem__(self, name: str) -> Parameter:
        source = self._source
        if isinstance(source, _native.Fit) and isinstance(name, str) and name.isascii():
            for _, fields in source.parameters(name):
                return Parameter(*fields)
        if name not in self._all():
            raise KeyError(f"{name}: {self._failure or 'this fit has only ' + ', '.join(self)}")
        return self._all()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._all())

    def __repr__(self) -> str:
        return "{" + ",\n ".join(f"{name!r}: {parameter}" for name, parameter in self.items()) + "}"

    def __reduce__(self) -> tuple[object, ...]:
        return Parameters, (self._all(), self._failure)


class Fit:
    """The result of one sweep, test or sounding. It shows itself in a notebook, and can be pickled.

    `parameters` has the fitted and derived quantities by name, in the order in which they are shown.

    >>> fit = rocklab.fit("impedance", "sweeps/core-1.csv")[0]
    >>> fit.status, fit.model, fit.parameters["r1"].unit
    ('ok', '2 arcs', 'ohm')
    >>> bool(np.all(abs(fit.residuals) < 0.02 * abs(fit.measured)))
    True
    """

    # What a pickle holds beside the attributes. Until then each is made only when it is first wanted.
    _LAZY = ("_head", "record", "figures", "_text", "_shown", "_row", "_tables", "_curve")

    def __init__(self, native: _native.Fit) -> None:
        self._native = native
        self.parameters: Mapping[str, Parameter] = Parameters(native)

    def __getstate__(self) -> dict[str, object]:
        state = vars(self) | {name: getattr(self, name) for name in self._LAZY}
        state.pop("_native", None)
        return state

    @cached_property
    def _head(self) -> _Head:
        return self._native.head()

    @cached_property
    def record(self) -> dict[str, Any]:
        """All that is known of the fit, as the command's JSON entry."""
        record: dict[str, Any] = json.loads(self._native.json())
        return record

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """By name. The first is the main one."""
        return {name: Figure(native) for name, native in self._native.figures()}

    @cached_property
    def _text(self) -> str:
        return self._native.text()

    @cached_property
    def _shown(self) -> tuple[str, list[list[str]], list[str]]:
        return self._native.shown()

    @cached_property
    def _row(self) -> list[tuple[str, str]]:
        return self._native.row()

    @cached_property
    def _tables(self) -> dict[str, _Columns]:
        return dict(self._native.tables())

    @cached_property
    def _curve(self) -> _native.Curve | None:
        return self._native.curve()

    @property
    def source(self) -> str:
        """The file."""
        return self._head[0]

    @property
    def sweep(self) -> int | None:
        """Which of the file's fits it is, from 1."""
        return self._head[1]

    @property
    def kind(self) -> str | None:
        """As in `impedance`. A sounding has none, nor has a file that could not be read."""
        return self._head[2]

    @property
    def status(self) -> _Status:
        """`ok`, `rejected` or `error`."""
        return self._head[3]

    @property
    def grade(self) -> _Grade:
        """`good`, `check` or `bad`: whether the values can be quoted."""
        return self._head[4]

    @property
    def failure(self) -> str | None:
        """Why there is no fit: the error, or the rejection with its reason."""
        return self._head[5]

    @property
    def model(self) -> str:
        """In a few words, such as `3 arcs`."""
        return str(self.record.get("model", ""))

    @property
    def points(self) -> int:
        """How many were used."""
        return int(self.record.get("points", 0))

    @property
    def chi_square(self) -> float:
        """The weighted sum of squares that was minimised."""
        return self._number("chi_square")

    @property
    def rms(self) -> float:
        """The root mean square of the relative misfit."""
        return self._number("rms")

    @property
    def r_value(self) -> float:
        """The sum of the squared misfits over that of the squared data."""
        return self._number("r_value")

    @property
    def warnings(self) -> list[str]:
        """What a reader of the fit must know."""
        return list(self.record.get("warnings", []))

    @property
    def warning_codes(self) -> list[str]:
        """A stable name for each of the warnings."""
        return list(self.record.get("warning_codes", []))

    @property
    def simulated(self) -> bool:
        return bool(self.record.get("simulated"))

    @property
    def x(self) -> _values.Reals:
        """The frequency, time or pressure of each point. A decay's time counts from the valve's opening."""
        return self._points()[:, 0]

    @property
    def measured(self) -> NDArray[Any]:
        """The data at `x`. A log has all its upstream pressures, and then all downstream ones."""
        return self._values_from(1)

    @property
    def fitted(self) -> NDArray[Any]:
        """The model at `x`, with any drift of the sample. It is NaN where the model has no value."""
        return self._values_from(3)

    @property
    def residuals(self) -> NDArray[Any]:
        """Measured less fitted, in the unit of the data."""
        return np.asarray(self.measured - self.fitted)

    @property
    def used(self) -> NDArray[np.bool_]:
        """Whether each point took part in the fit."""
        return self._points()[:, 5].astype(bool)

    def predict(self, x: ArrayLike, *, drift: bool = True) -> NDArray[Any]:
        """The model at other frequencies, times or pressures, in the shape of `x`.

        A spectrum and a pressure law hold anywhere. Where the sample drifted during a sweep, so does the model;
        `drift=False` gives the sample as it was at the start, which is what the parameters describe. Other models are
        interpolated, and are NaN beyond the line in their figure. A log of two pressures gives two rows, upstream and
        downstream, and a side that was taken as measured is NaN.

        >>> fit = rocklab.fit("impedance", "sweeps/core-1.csv")[0]
        >>> fit.predict(np.logspace(-3, 6, 200)).shape
        (200,)
        """
        curve = self._checked_curve()
        return evaluate(curve if drift else curve.at_start(), "x", x)

    def curves(self, name: str | None = None) -> DataFrame:
        """The data, the model, each arc, the residuals and `used`, as the keyword `curves` writes them.

        Some fits have a second table, such as `drt`.
        """
        if not self._tables:
            self._refuse("this result has no curves")
        if name is not None and name not in self._tables:
            raise UsageError(f"there is no table {name!r}; write one of {', '.join(self._tables)}")
        return _values.frame(self._tables[name or next(iter(self._tables))])

    def figure(self, name: str | None = None, **style: object) -> Figure:
        """One of `figures`, by default the main one, in the style that the keywords give."""
        return chosen_figure(self.figures, name, style)

    def _number(self, name: str) -> float:
        value = self.record.get(name)
        return np.nan if value is None else float(value)

    def _refuse(self, why: str) -> NoReturn:
        raise FitError(f"{self.source}: {self.failure or why}")

    def _checked_curve(self) -> _native.Curve:
        if self._curve is None:
            self._refuse("this result has no curve to evaluate")
        return self._curve

    def _points(self) -> _values.Reals:
        return np.frombuffer(self._checked_curve().points()).reshape(-1, 6)

    def _values_from(self, first: int) -> NDArray[Any]:
        parts = self._points()[:, first : first + 2].copy()
        return parts.view(np.complex128)[:, 0] if self._checked_curve().is_complex() else parts[:, 0]

    def __str__(self) -> str:
        return self._text.rstrip()

    def __repr__(self) -> str:
        return f"<rocklab.Fit {self._shown[0]}>"

    def _repr_html_(self) -> str:
        title, rows, notes = self._shown
        # Only the headings of arcs or layers have no name before them.
        header, body = (rows[0], rows[1:]) if rows and not rows[0][0] else ([], rows)
        figures = [_html.figure(self.figure())] if self.figures else []
        beside = _html.side_by_side(_html.table(body, header), *figures)
        return _html.whole(_html.title(title), beside, _html.lines("\n".join(notes)))


class Fits(list[Fit]):
    """A list of fits. `Fits(any_fits)` makes one, for instance of what Dask has gathered."""

    def frame(self) -> DataFrame:
        """A row for each fit, with the columns of the command's CSV.

        >>> rocklab.fit("impedance", "sweeps").frame()["r1_ohm"].round(-3).tolist()
        [20000.0, 40000.0, 60000.0]
        """
        return _values.frame(_native.frame_of_rows([fit._row for fit in self]))

    def _repr_html_(self) -> str:
        counts = Counter(fit.grade if fit.status == "ok" else fit.status for fit in self)
        title = f"{len(self)} {'fit' if len(self) == 1 else 'fits'}"
        title += "".join(f", {count} {word}" for word, count in counts.most_common())
        rows = [[str(place), fit._shown[0]] for place, fit in enumerate(self[:_MAX_SHOWN])]
        more = f"and {len(self) - _MAX_SHOWN} more; frame() has them all" if len(self) > _MAX_SHOWN else ""
        return _html.whole(_html.title(title), _html.table(rows), _html.lines(more))


def evaluate(curve: _native.Curve, name: str, places: ArrayLike) -> NDArray[Any]:
    given = _values.array(name, places)
    rows = [np.frombuffer(row, np.complex128).reshape(given.shape) for row in curve.at(given.tobytes())]
    values = rows[0] if len(rows) == 1 else np.array(rows)
    # The empty index makes a plain number of an array without dimensions.
    found: NDArray[Any] = (values if curve.is_complex() else values.real)[()]
    return found


def check_on_error(errors: str) -> None:
    if errors not in ("warn", "raise", "keep"):
        raise UsageError(f"`errors` {errors!r}: write warn, raise or keep")


def batch(found: tuple[list[_native.Fit], list[str]], errors: OnError) -> Fits:
    fits = Fits(map(Fit, found[0]))
    warn(found[1])
    failures = [f"{fit.source}: {fit.failure}" for fit in fits if fit.status == "error"]
    if not failures or errors == "keep":
        return fits
    if errors == "raise" or len(failures) == len(fits):
        raise FitError(listed(failures))
    warn([f"{len(failures)} of {len(fits)} could not be read or fitted:", *failures])
    return fits


def single(found: tuple[list[_native.Fit], list[str]]) -> Fit:
    """The one fit of one measurement."""
    natives, warnings = found
    if len(natives) == 1 and not warnings and not natives[0].has_failed():
        return Fit(natives[0])
    fits = batch(found, "raise")
    if len(fits) > 1:
        names = ", ".join(str(fit.record.get("branch", fit.sweep)) for fit in fits)
        raise UsageError(
            f"these data give {len(fits)} fits ({names}); pass one branch, "
            f"or get a list of all from rocklab.fit({fits[0].kind!r}, table)"
        )
    return fits[0]
