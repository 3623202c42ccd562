"""The copy of a map that a run keeps. It reads back as just the map that the run was given."""

import json
from typing import Any

from topologies.draft import Draft
from topologies.errors import InputError

TYPE = "loadmesh map"
_FORMAT = 1
_SWITCHES = "declares_nodes", "directed", "mirrored", "is_users", "lists_links_once"


def write(draft: Draft) -> str:
    def text(value: object) -> str:
        return json.dumps(value, default=str, skipkeys=True)

    heading = {
        "type": TYPE,
        "format": _FORMAT,
        "name": draft.name,
        "notes": draft.notes,
        "cost_guesses": draft.cost_guesses,
        "repeated_nodes": draft.repeated_nodes,
        **{name: getattr(draft, name) for name in _SWITCHES},
    }
    tables: dict[str, list[Any]] = {
        "nodes": list(draft.nodes.items()),
        "links": draft.links,
        "demands": [(*pair, size) for pair, size in draft.demands.items()],
    }
    lines = [f'"{key}": {text(value)}' for key, value in heading.items()]
    lines += [f'"{key}": [\n' + ",\n".join(map(text, rows)) + "\n]" for key, rows in tables.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read(document: dict[str, Any]) -> Draft:
    if str(found := document.get("format")) != str(_FORMAT):
        raise InputError(f"it has format {found!r:.20}; this loadmesh reads {_FORMAT}")
    try:
        draft = Draft(
            name=str(document["name"]),
            notes=[*map(str, document["notes"])],
            cost_guesses=[*map(str, document["cost_guesses"])],
            repeated_nodes=int(document["repeated_nodes"]),
        )
        for name in _SWITCHES:
            setattr(draft, name, bool(document[name]))
        for node, attributes in document["nodes"]:
            draft.add_node(node, attributes)
        for source, target, attributes in document["links"]:
            draft.add_link(source, target, attributes)
        for source, target, size in document["demands"]:
            draft.add_demand(source, target, size)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"this copy of a run's map is damaged: {error!r}") from None
    return draft
