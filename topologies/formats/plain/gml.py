"""GML. networkx refuses most of the Topology Zoo's files, for repeated labels and links."""

import html
import re
from typing import Any

from topologies.draft import Draft, check_size
from topologies.errors import InputError
from topologies.text import MAX_NESTING, check_items

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]]|[^\s\[\]"]+|"')


def read(text: str) -> Draft:
    check_size(text.count("node ["), text.count("edge ["))
    check_items(text, "[\n", "lists and lines")
    draft = Draft()
    open_lists: list[tuple[str, dict[str, Any]]] = [("", {})]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(open_lists) > 1:
            _close(draft, *open_lists.pop(), depth=len(open_lists))
        elif token in ('"', "]") or (key is None and token[0] in '["'):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"line {line}: broken GML at {token[:30]!r}")
        elif key is None:
            key = token.lower()
        elif token == "[":
            open_lists.append((key, {}))
            key = None
            if len(open_lists) > MAX_NESTING:
                raise InputError(f"nested deeper than the limit of {MAX_NESTING} levels")
        else:
            open_lists[-1][1][key] = html.unescape(token[1:-1]) if token[0] == '"' else token
            key = None
    if len(open_lists) > 1:
        raise InputError(f"the GML ends inside {open_lists[-1][0]!r}; is the file cut short?")
    return draft


def _close(draft: Draft, kind: str, values: dict[str, Any], depth: int) -> None:
    if depth == 2 and kind == "node":
        draft.add_node(values.pop("id", values.get("label")), values)
    elif depth == 2 and kind == "edge":
        draft.add_link(values.pop("source", None), values.pop("target", None), values)
    elif depth == 1 and kind == "graph":
        draft.directed = values.get("directed") == "1"
