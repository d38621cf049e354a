"""One fit from arrays, for each kind but impedance. The arrays become the clean input of `rocklab.fit`."""

from numpy.typing import ArrayLike

from . import _native, _values
from ._errors import UsageError
from ._results import Fit, single


def _fit(kind: str, arrays: dict[str, tuple[str, ArrayLike | None]], keywords: dict[str, object]) -> Fit:
    """`arrays` has each argument's heading and values."""
    columns = {
        name: _values.column(name, values) for name, (_, values) in arrays.items() if values is not None
    }
    if len({len(values) for values in columns.values()}) > 1:
        lengths = ", ".join(f"`{name}` has {len(values)}" for name, values in columns.items())
        raise UsageError(f"the arrays must have as many values, but {lengths}")
    remarks = [("simulated", "true")] if keywords.pop("simulated", False) else []
    table = _native.Frame([(arrays[name][0], values.tobytes()) for name, values in columns.items()], remarks)
    return single(_native.fit(kind, [table], _values.plain_keywords(keywords)))


def _pressures(upstream: ArrayLike, downstream: ArrayLike) -> dict[str, tuple[str, ArrayLike | None]]:
    return {"upstream": ("upstream_pa", upstream), "downstream": ("downstream_pa", downstream)}


def fit_decay(time: ArrayLike, upstream: ArrayLike, downstream: ArrayLike, **keywords: object) -> Fit:
    """Permeability from a pulse decay. Times are in seconds, and pressures in pascal, absolute unless `gauge=True`.

    Keywords are those of `rocklab fit decay`, and `simulated`.

    >>> time = np.linspace(0, 300, 601)
    >>> step = 1e5 * np.exp(-time / 60)
    >>> fit = rocklab.fit_decay(
    ...     time, 5e6 + step, 5e6 - step, model="brace", length="40 mm", diameter="25 mm", simulated=True,
    ...     upstream_volume="10 ml", downstream_volume="10 ml", viscosity="1 mPa s", compressibility=4.5e-10,
    ... )
    >>> f"{fit.parameters['permeability'].value:.2e}"
    '3.06e-18'
    """
    return _fit("decay", {"time": ("time_s", time), **_pressures(upstream, downstream)}, keywords)


def fit_oscillation(time: ArrayLike, upstream: ArrayLike, downstream: ArrayLike, **keywords: object) -> Fit:
    """Permeability and storage from an oscillating pore pressure, in the units of `fit_decay`.

    Keywords are those of `rocklab fit oscillation`, and `simulated`.

    >>> time = np.linspace(0, 1000, 2001)
    >>> phase = 2 * np.pi * time / 100
    >>> fit = rocklab.fit_oscillation(
    ...     time, 5e6 + 1e5 * np.sin(phase), 5e6 + 4e4 * np.sin(phase - 1.3), length="40 mm", diameter="25 mm",
    ...     downstream_volume="10 ml", fluid="water", temperature="20 degC", simulated=True,
    ... )
    >>> f"{fit.parameters['permeability'].value:.0e}"
    '1e-17'
    """
    return _fit("oscillation", {"time": ("time_s", time), **_pressures(upstream, downstream)}, keywords)


def fit_flow(upstream: ArrayLike, downstream: ArrayLike, flow: ArrayLike, **keywords: object) -> Fit:
    """Permeability from steady flows in m3/s, at pressures in pascal that are absolute unless `gauge=True`.

    Keywords are those of `rocklab fit flow`, and `simulated`.

    >>> fit = rocklab.fit_flow(
    ...     [2e5, 3e5, 4e5], [1e5, 1e5, 1e5], [1e-9, 2e-9, 3e-9],
    ...     length="40 mm", diameter="25 mm", viscosity="1 mPa s", simulated=True,
    ... )
    >>> f"{fit.parameters['permeability'].value:.2e}"
    '8.15e-16'
    """
    return _fit("flow", {**_pressures(upstream, downstream), "flow": ("flow_m3_s", flow)}, keywords)


def fit_pressure_law(
    effective: ArrayLike, values: ArrayLike, stderr: ArrayLike | None = None, **keywords: object
) -> Fit:
    """A law through permeabilities in m2 against effective pressure in pascal, on one branch of the load path.

    With `quantity="resistivity"` the values are in ohm m. Keywords are those of `rocklab fit pressure-law`, and
    `simulated`.

    >>> effective = np.array([5e6, 10e6, 20e6, 40e6])
    >>> fit = rocklab.fit_pressure_law(effective, 1e-17 / (1 + effective / 30e6) ** 3, at="300 bar", simulated=True)
    >>> f"{fit.parameters['k_at'].value:.2e}", f"{fit.predict(60e6):.2e}"
    ('1.25e-18', '3.70e-19')
    """
    heading = "resistivity_ohm_m" if keywords.get("quantity") == "resistivity" else "permeability_m2"
    arrays = {
        "effective": ("effective_pa", effective),
        "values": (heading, values),
        "stderr": (f"{heading}_stderr", stderr),
    }
    return _fit("pressure-law", arrays, keywords)


def fit_compression(
    pressure: ArrayLike,
    volume: ArrayLike | None = None,
    *,
    length: ArrayLike | None = None,
    pressure_stderr: ArrayLike | None = None,
    stderr: ArrayLike | None = None,
    **keywords: object,
) -> Fit:
    """An equation of state through volumes in any one unit, or lengths in metres, against pressure in pascal.

    `stderr` is that of the volumes or lengths. Keywords are those of `rocklab fit compression`, and `simulated`.

    >>> pressure = np.linspace(0, 8e9, 9)
    >>> fit = rocklab.fit_compression(pressure, 113 * (1 + 6 * pressure / 37e9) ** (-1 / 6), simulated=True)
    >>> round(fit.parameters["k0"].value / 1e9, 3), round(fit.parameters["k_prime"].value, 3)
    (37.0, 6.0)
    """
    if (volume is None) == (length is None):
        raise UsageError("give either `volume` or `length`")
    arrays = {
        "pressure": ("pressure_pa", pressure),
        "volume": ("volume", volume),
        "length": ("length_m", length),
        "pressure_stderr": ("pressure_stderr_pa", pressure_stderr),
        "stderr": ("volume_stderr" if length is None else "length_stderr_m", stderr),
    }
    return _fit("compression", arrays, keywords)
