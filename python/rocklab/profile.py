"""A line of soundings in two dimensions, as `rocklab profile` does it.

Files, keywords and results are as in `rocklab.sounding`. A plain number in `periods` or `band` is a period in seconds.
"""

from . import _native, _values
from .sounding import Result

__all__ = ["forward", "invert", "step"]


def _ask(command: str, paths: object, keywords: dict[str, object]) -> Result:
    return Result(_native.profile(command, _values.sources(paths), _values.plain_keywords(keywords)))


def forward(model: _values.Source, **keywords: object) -> Result:
    """TE, TM and the tipper of an earth of rectangles, at `periods` and `stations`.

    >>> half_space = {"y_from_m": [-np.inf], "y_to_m": [np.inf], "z_from_m": [0], "z_to_m": [np.inf]}
    >>> half_space["resistivity_ohm_m"] = [100]
    >>> rocklab.profile.forward(half_space, periods=[1], stations=[0]).frame()["period_s"].tolist()
    [1.0]
    """
    return _ask("forward", model, keywords)


def invert(paths: _values.Sources, **keywords: object) -> Result:
    """The smoothest section that fits, or with `blocks` the resistivities of a few blocks.

    `record` has the `rms`, and the `cells` or `parameters`. After Ctrl-C, `out` holds the best model so far.

    >>> found = rocklab.profile.invert("line.csv", blocks="block.csv")
    >>> found.record["rms"] < 1
    True
    """
    return _ask("invert", paths, keywords)


def step(paths: _values.Sources, **keywords: object) -> Result:
    """The tipper's step response at each station, measured or modelled.

    >>> "time_s" in rocklab.profile.step("line.csv", times=[0.01, 0.1]).frame()
    True
    """
    return _ask("step", paths, keywords)
