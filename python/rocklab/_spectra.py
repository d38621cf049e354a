"""Impedance spectra: reading, computing and fitting them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _values
from ._errors import InputError, UsageError, warn
from ._results import Fit, evaluate, single

Quantity = float | str
Unit = Literal["ohm", "ohm m"]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """One sweep of a file, in the order in which it was measured.

    `impedance` is in `unit`, and its imaginary part is negative where the sample is capacitive. `time`, the two errors,
    `length` and `diameter` are None unless the file has them. `remarks` are its conditions, as texts with their units.
    """

    frequency: _values.Reals
    impedance: _values.Complexes
    unit: Unit
    time: _values.Reals | None
    relative_stderr: _values.Reals | None
    phase_stderr: _values.Reals | None
    length: float | None
    diameter: float | None
    remarks: dict[str, str]
    simulated: bool
    warnings: list[str]
    format: str
    source: str
    number: int
    _reading: dict[str, object] = field(default_factory=dict)

    def fit(self, **keywords: object) -> Fit:
        """Fits it as the sweep of its file, with that file's conditions, warnings and kept decisions.

        >>> rocklab.read("sweeps/core-1.csv")[0].fit(arcs=2).model
        '2 arcs'
        """
        given = self._reading | _values.plain_keywords(keywords)
        fit = single(_native.fit_sweep(self.source, self.number, given))
        if fit.status != "ok":
            return fit
        if not (np.array_equal(fit.x, self.frequency) and np.array_equal(fit.measured, self.impedance)):
            raise InputError(
                f"this sweep differs from the one in {self.source}; "
                "read the file again, or pass the arrays to fit_impedance"
            )
        return fit

    def __repr__(self) -> str:
        band = f"{self.frequency.min():.3g} to {self.frequency.max():.3g} Hz"
        mark = ", simulated" if self.simulated else ""
        return f"<rocklab.Sweep {self.number} of {self.source}: {len(self.frequency)} points, {band}{mark}>"


def read(path: _values.Path, **keywords: object) -> list[Sweep]:
    """The sweeps of a file in any supported format, which is recognised by its content.

    Keywords settle what a table leaves open: `column`, `decimal`, `dates`, `sheet`, `length` and `diameter`.

    >>> sweep = rocklab.read("sweeps/core-1.csv")[0]
    >>> sweep.frequency.shape, sweep.impedance.dtype.name, sweep.unit
    ((61,), 'complex128', 'ohm')
    """
    source, reading = _values.path(path), _values.plain_keywords(keywords)
    sweeps: list[Sweep] = []
    for found, is_resistivity, size, format, remarks, simulated, warnings in _native.read_sweeps(
        source, reading
    ):
        points = np.frombuffer(found).reshape(-1, 6)
        time, relative, phase = (None if np.isnan(own).all() else own.copy() for own in points.T[3:])
        sweep = Sweep(
            frequency=points[:, 0].copy(),
            impedance=points[:, 1:3].copy().view(np.complex128)[:, 0],
            unit="ohm m" if is_resistivity else "ohm",
            time=time,
            relative_stderr=relative,
            phase_stderr=phase,
            length=size[0] if size else None,
            diameter=size[1] if size else None,
            remarks=dict(remarks),
            simulated=simulated,
            warnings=warnings,
            format=format,
            source=os.path.abspath(source),
            number=len(sweeps) + 1,
            _reading=reading,
        )
        sweeps.append(sweep)
    warn([f"{source}: {warning}" for sweep in sweeps for warning in sweep.warnings])
    return sweeps


def spectrum(
    circuit: str, frequency: ArrayLike, values: Mapping[str, Quantity] | None = None, **more: Quantity
) -> _values.Complexes:
    """The impedance of a circuit with given values, at frequencies in hertz.

    >>> complex(rocklab.spectrum("R0-p(R1,C1)", 1 / (2 * np.pi * 2e-3), R0=50, R1="2 kohm", C1="1 uF").round(6))
    (1050-1000j)
    """
    given = _values.plain_keywords({**(values or {}), **more})
    curve = _native.Curve.of_circuit(
        _values.text(circuit), "; ".join(f"{name}={value}" for name, value in given.items())
    )
    return evaluate(curve, "frequency", frequency)


@lru_cache(maxsize=64, typed=True)
def _kept_fitter(**keywords: object) -> _native.SpectrumFitter:
    """Reading keywords takes longer than a quick fit, so they are read once for a whole loop."""
    return _native.SpectrumFitter(_values.plain_keywords(keywords))


def _beside(
    count: int, name: str, values: object, kind: type[np.float64 | np.complex128] = np.float64
) -> bytes:
    """An array that has a value for each of `count` frequencies."""
    found = _values.column(name, values, kind)
    if len(found) != count:
        raise UsageError(
            f"`frequency` has {count} values but `{name}` has {len(found)}; they must have as many"
        )
    if name.endswith("_stderr") and (found < 0).any():
        raise UsageError(f"`{name}` cannot be negative")
    return found.tobytes()


def fit_impedance(
    frequency: ArrayLike | Sweep,
    impedance: ArrayLike | None = None,
    *,
    arcs: int | Literal["auto"] | None = None,
    circuit: str | Sequence[str] | None = None,
    band: tuple[Quantity | None, Quantity | None] | str | None = None,
    fix: Mapping[str, Quantity] | str | None = None,
    length: Quantity | tuple[float, float] | None = None,
    diameter: Quantity | tuple[float, float] | None = None,
    unit: Unit = "ohm",
    time: ArrayLike | None = None,
    relative_stderr: ArrayLike | None = None,
    phase_stderr: ArrayLike | None = None,
    name: str = "arrays",
    simulated: bool = False,
    **keywords: object,
) -> Fit:
    """Fits arcs, Pelton's model or any circuit to one spectrum, with no start values.

    `frequency` is in hertz. `impedance` is complex, in `unit`, and its imaginary part is negative where the sample is
    capacitive. `time` in seconds helps to fit a drift. `relative_stderr` and `phase_stderr` in radians are the errors of
    each point. `name` and `simulated` label the result. All other keywords are those of `rocklab fit impedance`; see
    `rocklab.keywords("fit impedance")`.

    A `Sweep` may stand for the arrays. It is then fitted with its file's conditions and kept decisions.

    >>> sweep = rocklab.read("sweeps/core-1.csv")[0]
    >>> fit = rocklab.fit_impedance(sweep.frequency, sweep.impedance, arcs=2, band=(0.5, "50 kHz"))
    >>> round(fit.parameters["r1"].value, -3), fit.points
    (20000.0, 50)
    >>> fit = rocklab.fit_impedance(sweep, circuit="p(R1,CPE1)-p(R2,CPE2)")
    >>> round(fit.parameters["CPE1_n"].value, 1)
    0.9
    """
    keywords.update(arcs=arcs, circuit=circuit, band=band, fix=fix, length=length, diameter=diameter)
    has_errors = relative_stderr is not None or phase_stderr is not None
    if isinstance(frequency, Sweep):
        is_labelled = (unit, name, simulated) != ("ohm", "arrays", False)
        if is_labelled or has_errors or impedance is not None or time is not None:
            raise UsageError("a Sweep has its own arrays, unit and name; leave those out, or pass its arrays")
        return frequency.fit(**keywords)
    if unit not in ("ohm", "ohm m"):
        raise UsageError(f"`unit` {unit!r}: write ohm, or ohm m for resistivities")
    if has_errors and (relative_stderr is None or phase_stderr is None):
        raise UsageError("give both `relative_stderr` and `phase_stderr`, or neither")
    if impedance is None:
        raise UsageError("give the frequencies and the complex impedances, or a Sweep")

    hertz = _values.column("frequency", frequency)
    arrays = (
        hertz.tobytes(),
        _beside(len(hertz), "impedance", impedance, np.complex128),
        b"" if time is None else _beside(len(hertz), "time", time),
        _beside(len(hertz), "relative_stderr", relative_stderr) if has_errors else b"",
        _beside(len(hertz), "phase_stderr", phase_stderr) if has_errors else b"",
    )
    try:
        fitter = _kept_fitter(**keywords)
    except TypeError:
        # A list or a dict is no key of a cache, but its plain form is.
        fitter = _kept_fitter(**_values.plain_keywords(keywords))
    return single(
        fitter.fit(arrays, unit == "ohm m", name if name == "arrays" else _values.text(name), bool(simulated))
    )
