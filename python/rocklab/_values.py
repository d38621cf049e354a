"""Turns what users pass into the plain values that the compiled part takes, and its tables into frames."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import UsageError

if TYPE_CHECKING:
    from pandas import DataFrame

    from ._native import _Columns

Path: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = "Path | DataFrame | Mapping[str, ArrayLike]"
Sources: TypeAlias = "Source | Iterable[Source]"
Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]

# The keywords for which a mapping is a table of columns, and no list of NAME=VALUE.
_TAKE_TABLES = {
    "base",
    "blocks",
    "cores",
    "ground",
    "known",
    "like",
    "model",
    "remote",
    "samples",
    "standard",
    "survey",
    "system_response",
}
_COUNTS = {"cycle", "hold", "mode", "panel", "point", "points", "series", "sweep"}
# As many rows as a file may have. Running out of memory in the compiled part would end the interpreter.
_MAX_VALUES = 20_000_000
_MAX_ITEMS = 1_000_000
_MAX_DEPTH = 2
_DTYPES = {np.float64: np.dtype(np.float64), np.complex128: np.dtype(np.complex128)}


class Columns(dict[str, NDArray[Any]]):
    """Stands in for a DataFrame where pandas is not installed."""

    attrs: dict[str, str]


class _Named(dict[str, object]):
    """A keyword's NAME=VALUE list, which can be a key of a cache."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


def array(name: str, values: object, kind: type[np.float64 | np.complex128] = np.float64) -> NDArray[Any]:
    """Numbers in any shape. It refuses what NumPy would turn into other numbers without a word."""
    if hasattr(values, "units") and hasattr(values, "magnitude") or hasattr(values, "to_value"):
        raise UsageError(f"`{name}` carries a unit of its own; give plain numbers in SI units")
    try:
        given = np.asanyarray(values)
        if given.size > _MAX_VALUES:
            raise ValueError(f"it has more than {_MAX_VALUES} values")
        if given.dtype.kind in "mMbSUV" or (given.dtype.kind == "c" and kind is np.float64):
            raise ValueError(f"it holds {given.dtype.name}")
        if isinstance(given, np.ma.MaskedArray):
            return np.asarray(np.ma.filled(given.astype(kind), np.nan))
        return np.asarray(given, dtype=kind)
    except (TypeError, ValueError, OverflowError) as error:
        wanted = "real numbers" if kind is np.float64 else "complex numbers"
        raise UsageError(f"`{name}` must be {wanted} in SI units: {error}") from None


def column(name: str, values: object, kind: type[np.float64 | np.complex128] = np.float64) -> NDArray[Any]:
    if (
        type(values) is np.ndarray
        and values.dtype is _DTYPES[kind]
        and values.ndim == 1
        and len(values) <= _MAX_VALUES
    ):
        return values
    found = array(name, values, kind)
    if found.ndim != 1:
        raise UsageError(f"`{name}` must have one dimension, but its shape is {found.shape}")
    return found


def path(given: object) -> str:
    if not isinstance(given, str | bytes | os.PathLike):
        raise UsageError(f"a path is needed, and no {type(given).__name__}")
    return os.path.expanduser(os.fsdecode(given))


def _is_table(given: object) -> bool:
    return hasattr(given, "columns") and hasattr(given, "items")


def text(given: object) -> str:
    """As UTF-8 can hold it. Python keeps the bytes of an ill-encoded name as characters that it cannot."""
    return str(given).encode(errors="replace").decode()


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value is None else text(value)


def _cells(heading: str, values: object) -> bytes | list[str]:
    try:
        given = np.asanyarray(values)
    except ValueError as error:
        raise UsageError(f"`{heading}` is no column: {error}") from None
    if given.ndim != 1 or given.size > _MAX_VALUES or given.dtype.kind in "fcm":
        return column(heading, values).tobytes()
    is_missing = np.asarray(values.isna()) if hasattr(values, "isna") else np.ma.getmaskarray(given)
    if given.dtype.kind == "M":
        given = np.datetime_as_string(given)
    return [
        "" if is_empty else _cell(value) for value, is_empty in zip(given.tolist(), is_missing, strict=True)
    ]


def table(given: Any) -> _native.Frame:
    """From a DataFrame, or from a mapping of headings to arrays."""
    columns = [(text(heading), _cells(text(heading), values)) for heading, values in given.items()]
    said = getattr(given, "attrs", {})
    remarks = [(text(key), text(remark)) for key, remark in said.items() if isinstance(remark, str | bool)]
    return _native.Frame(columns, remarks)


def _items(name: str, given: Iterable[object]) -> list[object]:
    items = [item for item, _ in zip(given, range(_MAX_ITEMS + 1), strict=False)]
    if len(items) > _MAX_ITEMS:
        raise UsageError(f"`{name}` has more than {_MAX_ITEMS} items")
    return items


def _source(given: object) -> str | _native.Frame:
    return table(given) if _is_table(given) or isinstance(given, Mapping) else path(given)


def sources(given: object) -> list[str | _native.Frame]:
    is_one = isinstance(given, str | bytes | os.PathLike | Mapping) or _is_table(given)
    if is_one or not isinstance(given, Iterable):
        return [_source(given)]
    return [_source(item) for item in _items("paths", given)]


def _plain(name: str, given: object, depth: int) -> object:
    if given is None or isinstance(given, bool | _native.Frame):
        return given
    if isinstance(given, str):
        return path(given) if given.startswith("~/") else given
    if isinstance(given, np.bool_):
        return bool(given)
    if isinstance(given, numbers.Real) or (isinstance(given, np.ndarray) and given.ndim == 0):
        return float(array(name, given))
    if isinstance(given, bytes | os.PathLike):
        return path(given)
    if _is_table(given) or (isinstance(given, Mapping) and name in _TAKE_TABLES):
        return table(given)
    if isinstance(given, Mapping) and depth < _MAX_DEPTH:
        return _Named({text(key): _plain(name, value, depth + 1) for key, value in given.items()})
    if isinstance(given, Iterable) and depth < _MAX_DEPTH and not hasattr(given, "magnitude"):
        return tuple(_plain(name, item, depth + 1) for item in _items(name, given))
    raise UsageError(
        f"`{name}` takes no {type(given).__name__} here; give an SI number or a text with its unit"
    )


def plain_keywords(given: Mapping[str, object]) -> dict[str, object]:
    return {name: _plain(name, value, 0) for name, value in given.items() if value is not None}


def frame(found: _Columns) -> DataFrame:
    """A DataFrame, or without pandas a dict of arrays. Either has the table's remarks in `attrs`."""
    columns = Columns()
    for heading, cells in found[0]:
        if not isinstance(cells, bytearray):
            is_switches = bool(cells) and isinstance(cells[0], bool)
            columns[heading] = np.array(cells, dtype=bool if is_switches else object)
            continue
        values = np.frombuffer(cells).copy()
        is_whole = heading in _COUNTS and np.array_equal(values, np.round(values))
        columns[heading] = values.astype(np.int64) if is_whole else values
    try:
        import pandas
    except ImportError:
        made = cast("DataFrame", columns)
    else:
        made = pandas.DataFrame(columns)
    made.attrs = {key: text for key, text in found[1]}
    return made
