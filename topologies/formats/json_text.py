"""JSON within the limits of size and nesting."""

import json
import math
from typing import Any

from topologies.errors import InputError
from topologies.limits import MAX_NESTING, check_depth, check_items, check_size


def parse(text: str) -> Any:
    check_items(text, ",[{", "JSON values")
    check_size(links=text.count('"target"'))
    try:
        document = json.loads(text)
    except RecursionError:
        check_depth(math.inf)
    except ValueError as error:
        is_open = text.count("{") > text.count("}")
        raise InputError(f"broken JSON: {error}{'; is it cut short?' * is_open}") from None
    if isinstance(document, dict) and isinstance(document.get("nodes"), list):
        check_size(nodes=len(document["nodes"]))
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_NESTING):
        children = (each.values() if isinstance(each, dict) else each for each in level)
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    check_depth(MAX_NESTING + bool(level))
    return document
