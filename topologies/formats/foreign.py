"""Formats that are not read, but would pass for an edge list. They are refused by name."""

import re

from topologies.dumps.folder import format_of
from topologies.errors import InputError

ADJACENCY_LIST = "an adjacency list, with a node and its neighbours a row"
HEAD = 65_536  # A format must show itself within so many characters.

_SIGNATURES = {
    "a BRITE topology": r"^Topology: *\( *\d+ Nodes",
    "a Rocketfuel router map (cch), of which only the weights files are read": (
        r"^-?\d+ @\S+ [^\n]{0,200}->"
    ),
    "an INI or TOML file": r'^ *\[+[A-Za-z][\w ."-]*\]+ *$',
    "a model of pyNTM": r"^INTERFACES_TABLE\b",
    "a DIMACS graph": r"^p [a-z]+ +\d+ +\d+ *$",
    "a LEDA graph": r"^LEDA\.GRAPH",
    "a GUESS graph (GDF)": r"^(node|edge)def>",
    "a UCINET graph (DL)": r"^(?i:dl)[ ,\n]+[nN]\w? *= *\d",
    "a graph6 or sparse6 graph": r"^>>(di)?(graph|sparse)6<<",
    "a Tulip graph": r"^\(tlp ",
    "a Mermaid diagram": r"^(graph|flowchart) +(TD|TB|LR|RL|BT) *;?$",
    "a LaTeX drawing": r"^ *\\(begin|documentclass)\b",
    "a Python script, perhaps for Mininet": r"^(from [\w.]+ import |class \w+ *\()",
    "YAML, but neither containerlab nor netlab": r"^(---|[A-Za-z_][\w-]*:) *\n *(- |[\w-]+:\s)",
    "a GT-ITM graph": r"^GRAPH \(#nodes",
}
_BIRD = "`show ospf state`"
_ISIS = "`show isis database detail`"
_OSPF2 = "`show ip ospf database router`"
_OSPF3 = "`show ipv6 ospf6 database detail`"
# What one router prints that holds no map, each with the command whose output does.
_TABLES = {
    r"^\[B\.A\.T\.M\.A\.N\.|^ *Originator +last-seen": ("a table of batctl", "`batadv-vis`"),
    r"^Router ID\s+Pri\s+State": ("BIRD's list of OSPF neighbours", _BIRD),
    r"^\s*Type +LS ID +Router": ("BIRD's list of advertisements", _BIRD),
    r"^\S+/\d+ +(unicast|via|dev) .*\[\w+ ": ("BIRD's table of routes", _BIRD),
    r"^Neighbor ID +Pri +DeadTime": ("a list of OSPF neighbours", _OSPF3),
    r"^Neighbor ID +Pri +State": ("a list of OSPF neighbours", _OSPF2),
    r'^\s*Link ID +ADV Router|"advertisedRouter"': ("a list of advertisements", _OSPF2),
    r'^Type +LSId +AdvRouter|"areaScopedLinkStateDb"': ("a list of advertisements", _OSPF3),
    r"^\s*Type +ID +Adv Rtr": ("a list of advertisements", "`show ospf database extensive`"),
    r"^=+ OSPF network routing table": ("a table of routes", _OSPF2),
    r"^\s*System Id +Interface +L |^IS-IS paths to": ("a table of IS-IS", _ISIS),
    r'"att-?p-?ol"': ("IS-IS as JSON, from which FRR 8 leaves most out", _ISIS),
    r"^Codes: K - kernel|^default via \S+ dev ": ("a table of routes", "its link-state database"),
}


def refuse_router_dump(head: str) -> None:
    for signature, (name, instead) in _TABLES.items():
        if re.search(signature, head, re.MULTILINE | re.IGNORECASE):
            raise InputError(f"this is {name}: one router's table, and no map; give {instead}")
    if dump := format_of(head):
        daemon = dump.__name__.rpartition(".")[2].replace("bird", "BIRD")
        raise InputError(
            f"this is one router's dump, from {daemon}: it holds that router's view and no map; "
            "give a folder with one for each router"
        )


def refuse_known(text: str) -> None:
    for name, signature in _SIGNATURES.items():
        if re.search(signature, text[:HEAD], re.MULTILINE):
            raise suspected(name)
    if re.match(r"#.*\n# GMT \w{3} \w{3} ", text):  # how networkx begins one
        raise suspected(ADJACENCY_LIST, "adjacency-list")
    if _is_tgf(text):
        raise suspected("Trivial Graph Format (TGF), which yEd can save as GraphML")


def suspected(name: str, reader: str | None = None) -> InputError:
    """Make the error for a file that seems to be something other than an edge list."""
    way = f"--format {reader} reads it so" if reader else "convert it to GraphML or CSV"
    return InputError(f"this looks like {name}; {way}, and --format edge-list reads it as links")


def _is_tgf(text: str) -> bool:
    """TGF has a line for each node, then a lone `#`, then a line for each link."""
    parts = re.split(r"^# *$", text, maxsplit=2, flags=re.MULTILINE)
    if len(parts) != 2:
        return False
    nodes, links = (
        [line.split(None, 2) for line in part.split("\n") if line.strip() and line[0] != "#"]
        for part in parts
    )
    ids = {words[0] for words in nodes}
    return (
        bool(links)
        and len(ids) == len(nodes)
        and all(ids.issuperset(words[:2]) for words in links)
        and not all(len(words) > 1 and words[1] in ids - {words[0]} for words in nodes[:100])
    )
