"""The XML maps, told apart by their root: GraphML, GEXF and SNDlib."""

import re

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.xml import gexf, graphml, sndlib, stream

SIGNATURE = re.compile(
    r"(#.*\n)*<(\?xml|!--|!DOCTYPE|(\w+:)?(graphml|gexf|network)\b|html)", re.IGNORECASE
)
_READERS = {"graphml": graphml.read, "gexf": gexf.read, "network": sndlib.read}


def read(text: str) -> Draft:
    # The text is decoded already, so the encoding that it declares no longer applies.
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", text)
    root = next(stream.elements(text)).tag
    if root not in _READERS:
        raise InputError(f"XML, but not GraphML, GEXF or SNDlib: its root is <{root:.40}>")
    return _READERS[root](text)
