"""The traffic on each arc of a map, at rest and in each of many failures.

A failure moves only the traffic of the routers whose way it cuts. So only that is taken off its old
paths and put on the new ones, which is far less work than routing everything again.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from analysis.arrays import Flags, Floats, Indices
from analysis.compiled import compiled, compiled_in_place
from analysis.network.demand import Demand
from analysis.network.destinations import DEFAULT
from analysis.network.paths.gateways import Gateways, default_hops
from analysis.network.paths.layers import Graph, Grouped, Keys, Layers
from analysis.network.paths.routes import keys_to, working
from analysis.network.paths.search import Marks, clear, is_hop, mark, mend, new_marks
from analysis.parallel import cores

_AT_ONCE = 64  # So many failures share one pass over the destinations.


class Load(NamedTuple):
    """What the links are offered. Nothing is dropped where one is full."""

    arcs: Floats
    # By router, what it has no route for, and what has no route to it. The last place has what no
    # route takes to a gateway. So the sum is twice the loss.
    unrouted: Floats

    @property
    def lost(self) -> float:
        return float(self.unrouted.sum() / 2)


class _Routes(NamedTuple):
    """The routes to one destination: by its keys, or as marks on the links for a default route."""

    goal: int
    keys: Keys
    works: Flags
    used: Flags


class _Room(NamedTuple):
    reached: Marks
    waiting: Indices
    holding: Floats
    ready: Indices
    hops: Indices  # Each router's links in use, from where its own links start.
    widths: Indices


class Loads:
    def __init__(self, layers: Layers, demand: Demand) -> None:
        self._graph = layers.graph
        self._sent = demand.sent
        self._intact = working(layers)
        self._goals = np.flatnonzero(demand.sent[:DEFAULT].any(axis=1)).astype(np.int32)
        self._keys = keys_to(layers, self._goals.tolist(), self._intact)
        self._gateways = Gateways.of(layers, demand.gateways)
        self._gateway_keys = keys_to(layers, demand.gateways, self._intact, as_gateways=True)
        self._to_routers = self._blank(1)
        _send_all(self._graph, self._sent, self._goals, self._keys, self._intact, *self._to_routers)
        (self.at_rest,) = self.after([[]])

    def after(self, failures: Sequence[Sequence[int]]) -> Iterator[Load]:
        """Yield the load while each of these lists of cables has failed."""
        batches = [failures[at : at + _AT_ONCE] for at in range(0, len(failures), _AT_ONCE)]
        with ThreadPoolExecutor(cores()) as pool:
            for first in range(0, len(batches), cores()):
                for loads in pool.map(self._batch, batches[first : first + cores()]):
                    yield from map(Load, *loads)

    def _blank(self, count: int) -> Load:
        return Load(np.zeros((count, 2 * len(self._intact))), np.zeros((count, len(self._sent))))

    def _batch(self, failures: Sequence[Sequence[int]]) -> Load:
        failed = Grouped.of(failures)
        loads = self._blank(len(failures))
        _reroute(self._graph, self._sent, self._goals, self._keys, failed, *loads)
        if len(self._gateway_keys):
            gateways = self._gateways, self._gateway_keys
            _send_to_gateways(self._graph, self._sent[DEFAULT], *gateways, failed, *loads)
        # What was added and taken off again leaves a rounding error.
        noise = 1e-12 * self._sent.sum() if len(self._goals) else 0.0
        for change, usual in zip(loads, self._to_routers, strict=True):
            change += usual
            change[change <= noise] = 0.0
        return loads


@compiled
def _room_for(graph: Graph) -> _Room:
    size = len(graph.is_transit)
    return _Room(
        new_marks(size),
        np.zeros(size, np.int32),
        np.zeros(size),
        np.zeros(size, np.int32),
        np.zeros(len(graph.tail), np.int32),
        np.zeros(size, np.int32),
    )


@compiled
def _send_all(
    graph: Graph,
    sent: Floats,
    goals: Indices,
    keys: Keys,
    works: Flags,
    arcs: Floats,
    unrouted: Floats,
) -> None:
    room = _room_for(graph)
    sources = np.arange(len(graph.is_transit)).astype(np.int32)
    for number, goal in enumerate(goals):
        routes = _Routes(np.int64(goal), keys[number], works, works[:0])  # type: ignore[arg-type]
        _send(graph, routes, sources, sent[goal], 1.0, room, arcs[0], unrouted[0])


@compiled
def _reroute(
    graph: Graph,
    sent: Floats,
    goals: Indices,
    keys: Keys,
    failed: Grouped,
    arcs: Floats,
    unrouted: Floats,
) -> None:
    """Add what each failure changes in the traffic between routers."""
    room = _room_for(graph)
    intact = np.ones(arcs.shape[1] // 2, np.bool_)
    works = intact.copy()
    touched = new_marks(len(graph.router))
    moved = new_marks(len(graph.is_transit))
    for number, goal in enumerate(goals):
        before = _Routes(np.int64(goal), keys[number], intact, intact[:0])  # type: ignore[arg-type]
        after = _Routes(before.goal, before.keys.copy(), works, intact[:0])
        for failure in range(len(arcs)):
            cables = failed.items[failed.starts[failure] : failed.starts[failure + 1]]
            for cable in cables:
                works[cable] = False
            mend(graph, after.keys, intact, works, cables, before.goal, touched)
            if touched.size[0]:
                _mark_upstream(graph, before, touched, moved)
                sources = moved.items[: moved.size[0]]
                sums = arcs[failure], unrouted[failure]
                _send(graph, before, sources, sent[goal], -1.0, room, *sums)
                _send(graph, after, sources, sent[goal], 1.0, room, *sums)
                for node in touched.items[: touched.size[0]]:
                    after.keys[node] = before.keys[node]
                clear(touched)
                clear(moved)
            for cable in cables:
                works[cable] = True


@compiled_in_place
def _mark_upstream(graph: Graph, routes: _Routes, touched: Marks, moved: Marks) -> None:
    """Mark the routers of the touched nodes, and all that send through one of them."""
    for node in touched.items[: touched.size[0]]:
        mark(moved, graph.router[node])
    done = 0
    # Without layers, those have all been touched.
    while done < moved.size[0] and len(graph.router) > len(graph.is_transit):
        router = moved.items[done]
        done += 1
        for place in range(graph.links_into.starts[router], graph.links_into.starts[router + 1]):
            link = graph.links_into.items[place]
            if is_hop(graph, link, routes.keys, routes.works, routes.goal):
                mark(moved, graph.router[graph.tail[link]])


@compiled
def _send_to_gateways(
    graph: Graph,
    sent: Floats,
    gateways: Gateways,
    keys: Keys,
    failed: Grouped,
    arcs: Floats,
    unrouted: Floats,
) -> None:
    room = _room_for(graph)
    intact = np.ones(arcs.shape[1] // 2, np.bool_)
    touched = new_marks(len(graph.router))
    sources = np.arange(len(sent)).astype(np.int32)
    for failure in range(len(arcs)):
        cables = failed.items[failed.starts[failure] : failed.starts[failure + 1]]
        works = intact.copy()
        works[cables] = False
        mended = keys.copy()
        for number, goal in enumerate(gateways.routers):
            mend(graph, mended[number], intact, works, cables, np.int64(goal), touched)  # type: ignore[arg-type]
            clear(touched)
        routes = _Routes(len(sent), keys[0], works, default_hops(graph, gateways, mended, works))
        ends = np.zeros(len(sent) + 1)
        _send(graph, routes, sources, sent, 1.0, room, arcs[failure], ends)
        for goal in gateways.routers:
            ends[-1] -= ends[goal]
            ends[goal] = 0.0
        unrouted[failure] += ends


@compiled_in_place
def _send(
    graph: Graph,
    routes: _Routes,
    sources: Indices,
    sent: Floats,
    sign: float,
    room: _Room,
    arcs: Floats,
    unrouted: Floats,
) -> None:
    """Add the traffic of these sources to the sums. Each router splits it equally."""
    reached, waiting, holding, ready, hops, widths = room
    starts = graph.links_out_of.starts
    for source in sources:
        if sent[source]:
            mark(reached, source)
            holding[source] = sign * sent[source]
    done = 0
    while done < reached.size[0]:
        router = reached.items[done]
        done += 1
        widths[router] = 0
        for place in range(starts[router], starts[router + 1]):
            link = graph.links_out_of.items[place]
            if _is_used(graph, routes, link):
                hops[starts[router] + widths[router]] = link
                widths[router] += 1
                mark(reached, graph.router[graph.head[link]])
                waiting[graph.router[graph.head[link]]] += 1
    count = 0
    for router in reached.items[:done]:
        ready[count] = router
        count += waiting[router] == 0
    while count:
        count -= 1
        router = ready[count]
        if not widths[router] and router != routes.goal:
            unrouted[router] += holding[router]
            unrouted[routes.goal] += holding[router]
        for link in hops[starts[router] : starts[router] + widths[router]]:
            neighbour = graph.router[graph.head[link]]
            arcs[graph.arc[link]] += holding[router] / widths[router]
            holding[neighbour] += holding[router] / widths[router]
            waiting[neighbour] -= 1
            if waiting[neighbour] == 0:
                ready[count] = neighbour
                count += 1
    for router in reached.items[:done]:
        holding[router] = 0.0
        waiting[router] = 0
    clear(reached)


@compiled_in_place
def _is_used(graph: Graph, routes: _Routes, link: int) -> bool:
    if len(routes.used):
        return bool(routes.used[link])
    return is_hop(graph, link, routes.keys, routes.works, routes.goal)
