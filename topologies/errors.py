"""The error for input that cannot be used."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Raised when a file, a name or an option is wrong. The message names the cause.

    >>> import loadmesh
    >>> try:
    ...     loadmesh.read_map("ring:3").find("7")
    ... except loadmesh.InputError as error:
    ...     print(error)
    ring:3 has no node '7'
    """


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message: the known words that are close to `word`, if any."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, 3, 0.7)
    return f"; did you mean {' or '.join(repr(by_folded[c]) for c in close)}?" if close else ""
