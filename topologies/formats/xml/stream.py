"""XML as a stream, so that limits apply before memory is spent."""

import io
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from topologies.errors import InputError
from topologies.limits import check_depth, check_items, check_size


class ElementEvent(NamedTuple):
    """The start or the end of an element. Only at its end does it have its content."""

    is_end: bool
    tag: str
    element: Element
    depth: int  # 1 for the root


def elements(text: str) -> Iterator[ElementEvent]:
    check_size(text.count("<node "), text.count("<edge ") + text.count("<link "))
    check_items(text, "<", "XML tags")
    depth = 0
    try:
        for event, element in iterparse(io.StringIO(text), events=("start", "end")):
            is_end = event == "end"
            check_depth(depth := depth + (not is_end))
            yield ElementEvent(is_end, tag_of(element), element, depth)
            depth -= is_end
    except DefusedXmlException:
        raise InputError("XML entities are not allowed") from None
    except (ParseError, UnicodeError) as error:
        raise InputError(f"broken XML: {error}") from None


def tag_of(element: Element) -> str:
    return element.tag.rpartition("}")[2]
