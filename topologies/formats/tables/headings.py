"""What the words of a header say: which columns hold the nodes, and which their ports."""

import re

from topologies.table import Row

_USUAL_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("from", "to"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("router1", "router2"),
    ("routera", "routerb"),
    ("fromnodeid", "tonodeid"),
    ("origin", "destination"),
)
LETTER_ENDS = (("u", "v"), ("i", "j"), ("a", "b"), ("s", "t"), ("x", "y"), ("a", "z"))
_SIDES = dict.fromkeys(
    ("source", "src", "from", "start", "origin", "local", "left", "first", "parent", "a", "1"),
    "source",
) | dict.fromkeys(
    (
        *("target", "dst", "dest", "destination", "to", "end", "remote", "right", "second"),
        *("peer", "neighbor", "neighbour", "child", "b", "z", "2"),
    ),
    "target",
)
_NODE_WORDS = {"node", "device", "router", "host", "hostname", "switch", "site", "vertex", "as"}
_NODE_WORDS |= {"asn", "name", "id", "system"}
_MARK_WORDS = dict.fromkeys(("interface", "iface", "intf", "port"), "interface") | {"tq": "tq"}
# For a heading without breaks between its words, such as `srcnode`.
_JOINED = "({0})?({1})({0})?".format("|".join(_SIDES), "|".join([*_NODE_WORDS, *_MARK_WORDS]))


def names_in(row: Row) -> list[str]:
    return [re.split(r"[(\[]", cell, maxsplit=1)[0].rstrip().lower() for cell in row.cells]


def bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name)


def _side_and_words(heading: str) -> tuple[str | None, set[str]]:
    """Split a heading such as `StartPort` into the end of the link and what is said of it."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", heading[:99])}
    if len(words) == 1 and (match := re.fullmatch(_JOINED, heading.lower())):
        words = set(filter(None, match.groups()))
    sides = {_SIDES[word] for word in words & _SIDES.keys()}
    return sides.pop() if len(sides) == 1 else None, words - _SIDES.keys()


def attribute_names(header: Row) -> list[str]:
    names = names_in(header)
    for place, heading in enumerate(header.cells):
        side, words = _side_and_words(heading)
        if side and len(words) == 1 and (mark := _MARK_WORDS.get(words.pop())):
            names[place] = names[place] if f"{side}_{mark}" in names else f"{side}_{mark}"
    return names


def usual_ends(names: list[str]) -> tuple[int, int] | None:
    plain = list(map(bare, names))
    for first, second in _USUAL_ENDS:
        if first in plain and second in plain:
            return plain.index(first), plain.index(second)
    return None


def composed_ends(row: Row) -> tuple[int, int] | None:
    """Find the nodes in a header such as `StartDevice,StartPort,EndDevice,EndPort`."""
    parts = [_side_and_words(cell) for cell in row.cells]
    for needs_word in (True, False):  # Alone, "start" and "end" might be times.
        nodes = [
            (side, place)
            for place, (side, words) in enumerate(parts)
            if words <= _NODE_WORDS and (words or not needs_word)
            if words or (side and len(row.cells[place]) > 2 and row.cells[place].isalpha())
        ]
        sources, targets = ([p for s, p in nodes if s == end] for end in ("source", "target"))
        if len(targets) == 1 and not sources:  # as in `Device,Peer`
            sources = [place for side, place in nodes if side is None and place < targets[0]]
        if len(sources) == len(targets) == 1:
            return sources[0], targets[0]
    # Such as `src_ip,dst_ip` or `n1,n2`.
    if [side for side, _ in parts[:2]] == ["source", "target"] and parts[0][1] == parts[1][1]:
        return (0, 1) if parts[0][1] and parts[0][1].isdisjoint(_MARK_WORDS) else None
    return None


def letter_ends(row: Row, rest: list[Row]) -> tuple[int, int] | None:
    """`u,v` is a header, unless other nodes are such letters too."""
    letters = row.cells[:2]
    if tuple(map(str.lower, letters)) not in LETTER_ENDS or len(rest) < 2:
        return None
    alike = (
        len(cell) == 1 and cell.isalpha() and cell.islower() == letters[0].islower()
        for other in rest
        for cell in other.cells[:2]
    )
    return None if any(alike) else (0, 1)
