"""Fits, runs, property tables and field soundings for rock physics.

Keywords are the flags of the `rocklab` command with `_` for `-`; `keywords` lists them. A quantity is a number in SI
units, or a text with its unit.

>>> import numpy as np, rocklab
>>> frequency = np.logspace(5, -1, 61)
>>> impedance = rocklab.spectrum("p(R1,C1)", frequency, R1="20 kohm", C1="50 nF")
>>> fit = rocklab.fit_impedance(frequency, impedance, length="40 mm", diameter=0.025, simulated=True)
>>> fit.model, round(fit.parameters["rho_sample"].value)
('1 arc', 245)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._errors import Error, FitError, InputError, RocklabWarning, UsageError
from ._native import VERSION as __version__

if TYPE_CHECKING:
    from . import profile, sounding
    from ._arrays import fit_compression, fit_decay, fit_flow, fit_oscillation, fit_pressure_law
    from ._batches import fit, read_tables, table
    from ._figure import Figure
    from ._keywords import keywords
    from ._results import Fit, Fits, Parameter
    from ._run import Run
    from ._spectra import Sweep, fit_impedance, read, spectrum

__all__ = [
    "Error",
    "Figure",
    "Fit",
    "FitError",
    "Fits",
    "InputError",
    "Parameter",
    "RocklabWarning",
    "Run",
    "Sweep",
    "UsageError",
    "__version__",
    "fit",
    "fit_compression",
    "fit_decay",
    "fit_flow",
    "fit_impedance",
    "fit_oscillation",
    "fit_pressure_law",
    "keywords",
    "profile",
    "read",
    "read_tables",
    "sounding",
    "spectrum",
    "table",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # The command imports this package too. It must start quickly, and bring a rig to safety even if NumPy is broken.
        if name not in __all__:
            raise AttributeError(f"module 'rocklab' has no attribute {name!r}")
        for module in (
            "profile",
            "sounding",
            "_arrays",
            "_batches",
            "_figure",
            "_keywords",
            "_results",
            "_run",
            "_spectra",
        ):
            defined = vars(import_module(f"rocklab.{module}"))
            globals().update({own: defined[own] for own in __all__ if own in defined})
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__all__)
