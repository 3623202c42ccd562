"""Checks a database's links against the distances that the router itself worked out from them."""

from topologies.formats.link_state.area import Area, Wire

_Arc = tuple[str, str, float]


def compare_distances(area: Area, wires: list[Wire]) -> tuple[set[str], list[str]]:
    """Return the routers that the distances show to carry no transit, and notes.

    BIRD does not print that mark of OSPFv3. It shows only in that no shortest path leaves such a
    router.
    """
    stated = {
        name: each.distance for name, each in area.routers.items() if each.distance is not None
    }
    root = next((name for name, distance in stated.items() if not distance), None)
    if root is None:
        return set(), []
    arcs = [
        (sender.node, receiver.node, sender.cost or 0.0)
        for wire in wires
        for pair in wire.pairs()
        for sender, receiver in (pair.ports, pair.ports[::-1])
        if sender.node in stated and receiver.node in stated
    ]
    if not (wrong := _disagreeing(arcs, root, stated)):
        return set(), []
    avoided = {a for a, b, cost in arcs if stated[a] + cost < stated[b]}
    if avoided and not _disagreeing([arc for arc in arcs if arc[0] not in avoided], root, stated):
        names = ", ".join(sorted(avoided))
        return avoided, [
            f"the distances in it contradict its links, unless no transit passes {names}"
        ]
    return set(), [
        f"the distances in it contradict its links for {len(wrong)} router(s), such as {min(wrong)}"
    ]


def _disagreeing(arcs: list[_Arc], root: str, stated: dict[str, int]) -> list[str]:
    import networkx as nx

    graph = nx.empty_graph([root], nx.MultiDiGraph)
    graph.add_weighted_edges_from(arcs)
    found = nx.single_source_dijkstra_path_length(graph, root)
    return [name for name in graph if found.get(name) != stated[name]]
