"""YAML by way of PyYAML, within the limits of size and nesting."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from topologies.errors import InputError
from topologies.limits import MAX_ITEMS, check_count, check_depth, check_items, check_size


@dataclass
class _Collection:
    anchor: Any
    start: int  # the values before it
    is_mapping: bool
    entries: int = 0  # its keys and values so far


def parse(text: str) -> Any:
    import yaml

    check_items(text, "\n,[{", "YAML values")
    # The base loader leaves every value as text, so a node called "no" or "010" keeps its name.
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        _check_limits(yaml.parse(text, loader))
        return yaml.load(text, loader)
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"broken YAML: {' '.join(str(error).split()):.200}") from None


def _check_limits(events: Iterable[Any]) -> None:
    """Count an alias as all that it stands for, as a few lines can stand for billions."""
    import yaml

    opened: list[_Collection] = []
    sizes: dict[str, int] = {}  # by anchor
    count = 0
    for event in events:
        is_alias = isinstance(event, yaml.AliasEvent)
        check_count(count := count + (sizes.get(event.anchor, 1) if is_alias else 1), "YAML values")
        if isinstance(event, yaml.CollectionEndEvent):
            closed = opened.pop()
            sizes[closed.anchor] = count - closed.start
        elif opened and opened[-1].is_mapping:
            opened[-1].entries += 1
            check_size(nodes=opened[-1].entries // 2)
        if isinstance(event, yaml.CollectionStartEvent):
            is_mapping = isinstance(event, yaml.MappingStartEvent)
            opened.append(_Collection(event.anchor, count, is_mapping))
            sizes[event.anchor] = MAX_ITEMS  # An alias inside it would repeat it without end.
            check_depth(len(opened))
