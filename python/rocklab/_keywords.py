"""Lists the keywords of a call."""

from . import _html, _native


class Keywords(dict[str, str]):
    """Each keyword with its help."""

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {help}" for name, help in self.items())

    def _repr_html_(self) -> str:
        return _html.whole(_html.table(self.items()))


def keywords(call: str) -> dict[str, str]:
    """The keywords of `read`, `table`, `figure`, `fit KIND`, `sounding COMMAND` or `profile COMMAND`, each with its help.

    >>> {"length", "upstream_volume", "fix"} <= set(rocklab.keywords("fit decay"))
    True
    """
    found = Keywords()
    for name, help, choices in _native.keywords_of(call):
        found[name] = f"{help} ({', '.join(choices)})" if choices else help
    return found
