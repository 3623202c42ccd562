"""Graphviz DOT, also as OLSR's dot_draw plugin and batadv-vis write it.

pydot, the usual parser, takes minutes for a large map, and twice as long for each level of nesting.
"""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from topologies.costs import COST_NAMES
from topologies.draft import Draft
from topologies.errors import InputError
from topologies.limits import MAX_ITEMS, check_count, check_depth, check_items, check_size
from topologies.link_marks import number_in

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//.*|/\*(?s:.*?)\*/|\#.*)
    |"(?P<quoted>(?:[^"\\]|\\[\s\S])*+)"
    |(?P<mark>--|->|[{}\[\];,:=+<])
    |(?P<word>[^\W\d]\w*|-?(?:\d++\.?+\d*+|\.\d++)(?:[eE][+-]?\d++)?+(?![\w.]))""",
    re.VERBOSE,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_MAC = re.compile(r"([\da-f]{2}:){5}[\da-f]{2}", re.IGNORECASE)
_NO_ROUTERS = {"HNA": "announced network(s)", "TT": "client(s)"}  # by the label of a link to one
_NAME = "name"
_END = "end"
_Attributes = dict[str, str]


class _Token(NamedTuple):
    kind: str  # a mark, a keyword, _NAME or _END
    text: str
    place: int


def recognises(head: str) -> bool:
    try:
        kinds = " ".join(token.kind for token in itertools.islice(_tokens(head), 4))
    except InputError:
        return bool(re.match(r"(strict +)?(di)?graph\b.*\s*\{", head, re.IGNORECASE))
    return bool(re.match(r"(strict )?(di)?graph (name )?\{", kinds))


def read(text: str) -> Draft:
    check_items(text, '\n;,=[{"', "DOT marks")
    words = itertools.islice(re.finditer(r"\w+", text), MAX_ITEMS + 1)
    check_count(sum(1 for _ in words), "DOT words")
    check_size(links=max(text.count(" -- "), text.count(" -> ")))
    parser = _Parser(text)
    draft = parser.graph()
    _merge_interfaces(draft, parser.subgraphs)
    _drop_own_links(draft)
    _costs_from_labels(draft)
    return draft


def _drop_own_links(draft: Draft) -> None:
    """OLSR draws its own links with a style, and then again with all the others."""
    plain = {(a, b) for a, b, link in draft.links if link.keys() == {"label"}}
    own = [
        each for each in draft.links if each[:2] in plain and each[2].keys() == {"label", "style"}
    ]
    drawn_by = {a for a, _, _ in own}
    if len(drawn_by) == 1 and draft.nodes.get(min(drawn_by), {}).get("shape") == "box":
        draft.links = [each for each in draft.links if each not in own]
        draft.notes.append(f"dropped {len(own)} link(s) that {min(drawn_by)} lists twice")


def _merge_interfaces(draft: Draft, subgraphs: dict[str, dict[str, str]]) -> None:
    """batadv-vis draws a router as a cluster of its interfaces, named for the first of them."""
    clusters = {name.removeprefix("cluster_"): members for name, members in subgraphs.items()}
    has_clients = any(link.get("label") == "TT" for _, _, link in draft.links)
    if not all(
        name in each and (has_clients or _MAC.fullmatch(name)) for name, each in clusters.items()
    ):
        return
    router = {member: name for name, each in clusters.items() for member in each if member != name}
    if router:
        draft.nodes = {node: data for node, data in draft.nodes.items() if node not in router}
        draft.links = [(router.get(a, a), router.get(b, b), link) for a, b, link in draft.links]
        draft.notes.append("took each cluster of interfaces for one router")


def _costs_from_labels(draft: Draft) -> None:
    """OLSR and batman draw each link's cost as its label."""
    for label, what in _NO_ROUTERS.items():
        if ends := {target for _, target, link in draft.links if link.get("label") == label}:
            draft.links = [link for link in draft.links if link[2].get("label") != label]
            ends.difference_update(*(link[:2] for link in draft.links))
            draft.nodes = {node: data for node, data in draft.nodes.items() if node not in ends}
            draft.notes.append(f"dropped {len(ends)} {what}, which are no routers")
    links = [link for _, _, link in draft.links]
    if links and all(
        link.keys().isdisjoint(COST_NAMES)
        and (number_in(link, "label") is not None or link.get("label") == "INFINITE")
        for link in links
    ):
        draft.links = [
            (a, b, {"cost" if name == "label" else name: value for name, value in link.items()})
            for a, b, link in draft.links
        ]
        draft.cost_guesses.append("took the links' labels as costs (--weight none ignores them)")


def _tokens(text: str) -> Iterator[_Token]:
    place = 0
    while place < len(text):
        if not (match := _TOKEN.match(text, place)):
            raise _broken(text, place)
        kind = match.lastgroup
        word = match[0]
        end = match.end()
        if word == "<":
            end = _end_of_html(text, place)
            yield _Token(_NAME, text[place + 1 : end - 1], place)
        elif kind == "quoted":
            yield _Token(_NAME, word[1:-1].replace("\\\n", "").replace('\\"', '"'), place)
        elif kind == "mark" or word.lower() in _KEYWORDS:
            yield _Token(word.lower(), word, place)
        elif kind == "word":
            yield _Token(_NAME, word, place)
        place = end
    yield _Token(_END, "", place)


def _end_of_html(text: str, start: int) -> int:
    depth = 0
    for bracket in re.compile("[<>]").finditer(text, start):
        check_depth(depth := depth + (1 if bracket[0] == "<" else -1))
        if not depth:
            return bracket.end()
    raise _broken(text, start)


def _broken(text: str, place: int) -> InputError:
    if place == len(text):
        return InputError("the Graphviz DOT ends too soon; is the file cut short?")
    line = text.count("\n", 0, place) + 1
    return InputError(f"line {line}: broken Graphviz DOT at {text[place : place + 30]!r}")


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _tokens(text)
        self._draft = Draft()
        self._next = next(self._tokens)
        self._nodes: dict[str, _Attributes] = {}
        self._links: dict[object, tuple[str, str, _Attributes]] = {}
        self.subgraphs: dict[str, dict[str, str]] = {}
        self._stated_links = self._values = 0
        self._strict = self._skip("strict")
        self._directed = self._next.kind == "digraph"
        self._draft.lists_links_once = not self._directed

    def graph(self) -> Draft:
        self._take("graph", "digraph")
        if self._next.kind == _NAME:
            self._name()
        self._block({}, 1)
        if self._next.kind in ("strict", "graph", "digraph"):
            raise InputError("the file holds several graphs; save one alone")
        if self._next.kind != _END:
            raise _broken(self._text, self._next.place)
        for node, attributes in self._nodes.items():
            self._draft.add_node(node, attributes)
        for link in self._links.values():
            self._draft.add_link(*link)
        return self._draft

    def _block(self, inherited: _Attributes, depth: int) -> dict[str, str]:
        """Read the statements between braces, and return the nodes that they name."""
        check_depth(depth)
        self._take("{")
        defaults = dict(inherited)
        members = dict[str, str]()
        while not self._skip("}"):
            if self._skip("edge"):
                defaults |= self._attributes(needed=True)
            elif self._skip("node") or self._skip("graph"):
                self._attributes(needed=True)  # What all nodes share is only their looks.
            elif not self._skip(";"):
                members |= dict.fromkeys(self._statement(defaults, depth), "")
        return members

    def _statement(self, defaults: _Attributes, depth: int) -> list[str]:
        groups = [self._group(defaults, depth)]
        while self._skip("->" if self._directed else "--"):
            groups.append(self._group(defaults, depth))
        attributes = self._attributes()
        self._values += sum(map(len, groups)) * (1 + len(attributes)) // 4
        check_count(self._values, "attribute values")
        if len(groups) == 1:
            for node in groups[0] if attributes else ():
                self._nodes[node] |= attributes
        for sources, targets in itertools.pairwise(groups):
            # One short statement can stand for very many links, each with every attribute.
            self._stated_links += (links := len(sources) * len(targets))
            self._values += links * (len(defaults) + len(attributes))
            check_size(links=self._stated_links)
            check_count(self._values, "attribute values")
            for source, target in itertools.product(sources, targets):
                ports = {"source_interface": sources[source], "target_interface": targets[target]}
                stated = attributes | {end: port for end, port in ports.items() if port}
                self._add_link(source, target, defaults, stated)
        return [node for group in groups for node in group]

    def _add_link(self, a: str, b: str, defaults: _Attributes, stated: _Attributes) -> None:
        # In a strict graph, a link that is stated again is the same link.
        pair = (a, b) if self._directed else frozenset((a, b))
        key = pair if self._strict else len(self._links)
        self._links.setdefault(key, (a, b, dict(defaults)))[2].update(stated)

    def _group(self, defaults: _Attributes, depth: int) -> dict[str, str]:
        """Read one end of some links: nodes, each with its port."""
        if self._skip("subgraph") and self._next.kind == _NAME:
            members = self.subgraphs.setdefault(self._name(), {})
            members |= self._block(defaults, depth + 1)
            return members
        if self._next.kind == "{":
            return self._block(defaults, depth + 1)
        group = {}
        while True:
            node = self._name()
            if self._skip("="):  # It was a setting of the graph.
                self._name()
                return {}
            parts = []
            while self._skip(":"):
                parts.append(self._name())
            self._nodes.setdefault(node, {})
            check_size(nodes=len(self._nodes))
            group[node] = parts[0] if parts and not re.fullmatch("[ns]?[ew]?|c", parts[0]) else ""
            if not self._skip(","):
                return group

    def _attributes(self, needed: bool = False) -> _Attributes:
        if needed and self._next.kind != "[":
            raise _broken(self._text, self._next.place)
        attributes = {}
        while self._skip("["):
            while not self._skip("]"):
                name = self._name()
                attributes[name] = self._name() if self._skip("=") else "true"
                _ = self._skip(",") or self._skip(";")
        return {name: value for name, value in attributes.items() if value != "\\N"}

    def _name(self) -> str:
        parts = [self._take(_NAME)]
        while self._skip("+"):
            parts.append(self._take(_NAME))
        return "".join(parts)

    def _skip(self, kind: str) -> bool:
        found = self._next.kind == kind
        if found:
            self._next = next(self._tokens)
        return found

    def _take(self, *kinds: str) -> str:
        token = self._next
        if not any(map(self._skip, kinds)):
            raise _broken(self._text, token.place)
        return token.text
