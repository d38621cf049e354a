"""Files, folders and tables: their fits, their data, and property tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from . import _native, _values
from ._errors import InputError, listed, warn
from ._results import Fits, OnError, batch, check_on_error

if TYPE_CHECKING:
    from pandas import DataFrame

Kind = Literal["impedance", "decay", "flow", "oscillation", "pressure-law", "compression"]


def fit(kind: Kind, paths: _values.Sources, *, errors: OnError = "warn", **keywords: object) -> Fits:
    """Fits every measurement of one kind in files, folders or run folders, on all cores, as `rocklab fit` does.

    A DataFrame, or a dict of headings and arrays, may stand for a file. Decisions in `review.csv` and in a sample sheet
    are obeyed. `rocklab.keywords("fit decay")` lists the keywords of a kind.

    A file that cannot be read or fitted stays in the list with the status `error`. `errors="warn"` warns of those, and
    raises `FitError` if nothing else is left. `"raise"` raises for any of them, and `"keep"` for none.

    >>> fits = rocklab.fit("impedance", "sweeps", length="40 mm", diameter="25 mm")
    >>> [round(fit.parameters["rho1"].value, -1) for fit in fits]
    [250.0, 490.0, 740.0]
    """
    check_on_error(errors)
    return batch(_native.fit(kind, _values.sources(paths), _values.plain_keywords(keywords)), errors)


def read_tables(kind: Kind, path: _values.Path, **keywords: object) -> list[DataFrame]:
    """Each test in a file, in SI units under the headings of that kind's clean input.

    Pore pressures are absolute, and the conditions are in `attrs`. `fit` takes such a table in place of the file.

    >>> log = rocklab.read_tables("decay", "run/decays/point-001.csv")[0]
    >>> list(log)[:3], log.attrs["simulated"]
    (['time_s', 'upstream_pa', 'downstream_pa'], 'true')
    """
    tables, warnings = _native.read_tables(kind, _values.path(path), _values.plain_keywords(keywords))
    warn(warnings)
    return [_values.frame(columns) for columns in tables]


def table(paths: _values.Sources = (), *, errors: OnError = "warn", **keywords: object) -> DataFrame:
    """One property table over runs and archived files, with the columns of the CSV of `rocklab table`.

    `view="points"` gives a row for each point. `out` also writes a .tex, .md, .xlsx, .csv or .json file, or several.
    `errors` says what to do about files that are missing from the table, as for `fit`. The frame's `attrs` list all
    `warnings` and `errors`.

    >>> table = rocklab.table("run", view="points", unit="MPa", out="points.tex")
    >>> table["effective_mpa"].round().tolist()
    [5.0, 10.0, 20.0]
    """
    check_on_error(errors)
    columns, warnings, failures = _native.table(_values.sources(paths), _values.plain_keywords(keywords))
    warn(warnings)
    if failures and errors == "raise":
        raise InputError(listed(failures))
    if failures and errors == "warn":
        warn(["the table lacks what could not be read or fitted:", *failures])
    frame = _values.frame(columns)
    frame.attrs.update(warnings=warnings, errors=failures)
    return frame
