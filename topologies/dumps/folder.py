"""Makes a map from a folder with one dump for each router."""

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType

from topologies.draft import Draft, node_id
from topologies.dumps import babeld, bird, loadmeshd
from topologies.dumps.matching import End, Matcher, is_unique
from topologies.dumps.router import UNREACHABLE, Heard, RouterDump
from topologies.errors import InputError
from topologies.link_marks import RADIO
from topologies.terminal import without_colours
from topologies.text import read_text

MAX_FILES = 5000
MAX_TOTAL_BYTES = 1 << 30
_SUFFIXES = re.compile(r"(\.(txt|dump|json|log|out|status|babeld|bird|loadmeshd|gz))+$", re.I)
_LITTER = re.compile(r"\..*|.*~|thumbs\.db|desktop\.ini|readme(\.\w+)?", re.I)
_MOST_NAMED = 10

Links = dict[tuple[End, End], list[int]]  # with the cost that each end states


def format_of(text: str) -> ModuleType | None:
    """Return the module that reads this text, if it is a router's dump."""
    return next((each for each in (loadmeshd, babeld, bird) if each.SIGNATURE.search(text)), None)


def read_folder(folder: Path, encoding: str | None) -> Draft:
    draft = Draft()
    dumps = _read_dumps(folder, encoding, draft.notes)
    for name in dumps:
        draft.add_node(name, {})
    links, unseen = _find_links(dumps, draft.notes)
    for name in unseen:
        draft.add_node(name, {})
    media = _media(links)
    for (a, b), costs in links.items():
        ends = {"source_interface": a.interface, "target_interface": b.interface}
        draft.add_link(a.router, b.router, {"cost": statistics.mean(costs)} | ends | media[a, b])
    draft.notes += _missing_notes(dumps, unseen)
    return draft


def _read_dumps(folder: Path, encoding: str | None, notes: list[str]) -> dict[str, RouterDump]:
    try:
        paths = sorted(p for p in folder.iterdir() if p.is_file() and not _LITTER.fullmatch(p.name))
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    if not paths:
        raise InputError("the folder holds no files; it takes one dump for each router")
    if len(paths) > MAX_FILES or sum(path.stat().st_size for path in paths) > MAX_TOTAL_BYTES:
        raise InputError(
            f"more than the limit of {MAX_FILES:,} files or {MAX_TOTAL_BYTES >> 30} GiB"
        )
    dumps: dict[str, RouterDump] = {}
    files: dict[str, str] = {}  # by router name and by router-id
    for path in paths:
        try:
            dump = _read_dump(without_colours(read_text(path, notes, encoding)))
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        name = node_id(_SUFFIXES.sub("", path.name))
        for key in filter(None, (name, dump.router_id)):
            if files.setdefault(key, path.name) != path.name:
                raise InputError(f"{files[key]} and {path.name} are both of the router {key}")
        dumps[name] = dump
    notes[:] = dict.fromkeys(notes)
    return dumps


def _read_dump(text: str) -> RouterDump:
    if not text.strip():
        raise InputError("the file is empty; collect it again, or remove it")
    if not (daemon := format_of(text)):
        raise InputError(
            "it is neither babeld's `dump`, BIRD's `show babel` nor `loadmeshd --status`, and a "
            "folder is read as one of those for each router"
        )
    dump: RouterDump = daemon.read(text)
    return dump


def _find_links(dumps: Mapping[str, RouterDump], notes: list[str]) -> tuple[Links, dict[str, End]]:
    """Return the links, and the routers that have no dump, each with the first to hear it."""
    matcher = Matcher(dumps)
    links = defaultdict(list)
    down = 0
    ids = {h.address: i for d in dumps.values() for h, i in d.neighbour_ids.items()}
    unseen: dict[str, End] = {}
    for router, dump in dumps.items():
        for heard, cost in dump.costs.items():
            near = End(router, heard.interface)
            if cost >= UNREACHABLE:
                down += 1
                continue
            if not (far := matcher.far_end(router, heard)):
                far = End(_stand_in(near, heard, dump, ids), "")
                unseen.setdefault(far.router, near)
            links[min(near, far), max(near, far)].append(cost)
    named = {(x, y.router) for a, b in links for x, y in ((a, b), (b, a)) if y.interface}
    for a, b in list(links):  # the far end has listed this link too, and knows its own interface
        if any(not y.interface and (x, y.router) in named for x, y in ((a, b), (b, a))):
            del links[a, b]
    one_sided = sum(
        len(c) == 1 and {a.router, b.router} <= dumps.keys() for (a, b), c in links.items()
    )
    counts = {"left out {} neighbour(s) that are down": down}
    counts["kept {} link(s) that only one end lists as up"] = one_sided
    notes += [text.format(count) for text, count in counts.items() if count]
    return links, unseen


def _stand_in(near: End, heard: Heard, dump: RouterDump, ids: Mapping[str, str]) -> str:
    """Name a router that has no dump, so that all who hear it agree where they can."""
    if is_unique(heard.address):
        return ids.get(heard.address, heard.address)
    return dump.neighbour_ids.get(heard, f"{heard.address} at {near.router} {near.interface}")


def _media(links: Links) -> dict[tuple[End, End], dict[str, str]]:
    """Mark the links of interfaces that hear several routers. On a segment, all hear all."""
    import networkx as nx

    media: dict[tuple[End, End], dict[str, str]] = {pair: {} for pair in links}
    graph = nx.Graph()
    for pair in links:  # an interface of unknown name is not known to be shared
        graph.add_edge(*(end if end.interface else (end, pair) for end in pair), pair=pair)
    for group in nx.connected_components(graph):
        pairs = [pair for _, _, pair in graph.edges(group, data="pair")]
        ends = {end for pair in pairs for end in pair}
        if len(ends) > 2:
            known = sorted(end for end in ends if end.interface)
            heard = Counter(end for pair in pairs for end in pair)
            is_segment = all(heard[end] == len(ends) - 1 for end in known)
            mark = {"segment": " ".join(known[0])} if is_segment else {"medium": RADIO}
            media |= dict.fromkeys(pairs, mark)
    return media


def _missing_notes(dumps: Mapping[str, RouterDump], unseen: Mapping[str, End]) -> list[str]:
    notes = []
    if unseen:
        where = [f"{name} (heard by {' on '.join(end)})" for name, end in unseen.items()]
        notes.append(
            f"{len(unseen)} neighbour(s) have no file, and have only the links that others list: "
            + _some(where)
        )
    known = {
        *unseen,
        *(i for d in dumps.values() for i in (d.router_id, *d.neighbour_ids.values())),
    }
    if distant := sorted({origin for dump in dumps.values() for origin in dump.origins} - known):
        notes.append(
            f"routes come from {len(distant)} router-id(s) that no file has: {_some(distant)}"
        )
    return notes


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (", …" if len(names) > _MOST_NAMED else "")
