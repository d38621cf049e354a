"""Exceptions and warnings."""

import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

_MAX_LINES = 10


class Error(Exception):
    """Anything that rocklab refuses or cannot do. The message says why, and gives the cure where there is one."""


class UsageError(Error, ValueError):
    """A keyword or an argument is wrong or missing."""


class InputError(Error):
    """The data cannot be read, or do not give what was asked for."""


class FitError(InputError):
    """A measurement could not be read or fitted, or was rejected."""


class RocklabWarning(UserWarning):
    """What the command would say on standard error. A fit keeps its own warnings in `warnings`."""


def listed(lines: Iterable[str]) -> str:
    """The first lines, each once, and how many more there are."""
    distinct = list(dict.fromkeys(lines))
    more = [f"and {len(distinct) - _MAX_LINES} more"] if len(distinct) > _MAX_LINES else []
    return "\n".join(distinct[:_MAX_LINES] + more)


def warn(lines: list[str]) -> None:
    """One warning of all lines, at the place in the user's code that called the package."""
    if not lines:
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(listed(lines), RocklabWarning, stacklevel=level)
