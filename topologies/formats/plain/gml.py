"""GML. networkx refuses most of the Topology Zoo's files, for repeated labels and links."""

import html
import re
from typing import Any

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.limits import check_depth, check_items, check_size

SIGNATURE = re.compile(r"^[^\S\n]*graph\s*\[", re.MULTILINE | re.IGNORECASE)

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]]|[^\s\[\]"]+|"')


def read(text: str) -> Draft:
    check_size(text.count("node ["), text.count("edge ["))
    check_items(text, "[\n", "lists and lines")
    draft = Draft()
    open_lists: list[tuple[str, dict[str, Any]]] = [("", {})]
    key = None
    graphs = 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(open_lists) > 1:
            graphs += len(open_lists) == 2 and open_lists[-1][0] == "graph"
            _close(draft, *open_lists.pop(), depth=len(open_lists))
        elif token in ('"', "]") or (key is None and token[0] in '["'):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"line {line}: broken GML at {token[:30]!r}")
        elif key is None:
            key = token.lower()
        elif token == "[":
            open_lists.append((key, {}))
            key = None
            check_depth(len(open_lists))
        else:
            open_lists[-1][1][key] = _unescaped(token[1:-1]) if token[0] == '"' else token
            key = None
    if len(open_lists) > 1:
        raise InputError(f"the GML ends inside {open_lists[-1][0]!r}; is the file cut short?")
    if graphs > 1:
        raise InputError("the file holds several graphs; save one alone")
    return draft


def _close(draft: Draft, kind: str, values: dict[str, Any], depth: int) -> None:
    if depth == 2 and kind == "node":
        draft.add_node(values.pop("id", values.get("label")), values)
    elif depth == 2 and kind == "edge":
        draft.add_link(values.pop("source", None), values.pop("target", None), values)
    elif depth == 1 and kind == "graph":
        draft.directed = values.get("directed") == "1"
        draft.lists_links_once = not draft.directed


def _unescaped(text: str) -> str:
    try:
        return html.unescape(text)
    except ValueError:  # A character reference with thousands of digits.
        return text
