"""Twelve faults to plant in our daemon, each as a change of one piece of its source."""

from typing import NamedTuple


class Planted(NamedTuple):
    part: str
    fault: str
    file: str
    sound: str
    broken: str


_ROUTE = "agents/babel/routing/route.py"
_TABLE = "agents/babel/routing/table.py"
_REQUEST = "agents/babel/routing/request.py"
_EXTENSION = "agents/centrality/extension.py"

PLANTED = [
    Planted(
        "selection",
        "a route as long as the router's best is feasible",
        _ROUTE,
        "route.advertised < metric",
        "route.advertised <= metric",
    ),
    Planted(
        "selection",
        "the feasibility distance rises with the metric",
        _ROUTE,
        "or metric < self.best_metric:",
        "or metric != self.best_metric:",
    ),
    Planted(
        "selection",
        "a selected route that gets worse is not reconsidered",
        _TABLE,
        "            or route in destination.selected\n",
        "",
    ),
    Planted(
        "requests",
        "a neighbour is asked only once",
        _REQUEST,
        "                request.asked.clear()\n",
        "",
    ),
    Planted(
        "requests",
        "a repeated request is not passed on for a minute",
        _REQUEST,
        "_DUPLICATE_WINDOW: Final = 0.4",
        "_DUPLICATE_WINDOW: Final = 60.0",
    ),
    Planted(
        "retractions",
        "a retraction is ignored while there is a spare route",
        _TABLE,
        "            if destination and route:\n",
        "            if destination and route and len(destination.routes) == 1:\n",
    ),
    Planted(
        "retractions",
        "a router that retracts a route forgets its source",
        _TABLE,
        "        destination.lost_at = now\n",
        "        destination.lost_at = now\n        destination.best_metric = INFINITY\n",
    ),
    Planted(
        "retractions",
        "a retracted route stays in the kernel",
        _TABLE,
        "if hops != destination.installed:",
        "if hops and hops != destination.installed:",
    ),
    Planted(
        "restarts",
        "a daemon comes back with an old seqno",
        "agents/babel/router.py",
        "RouteTable(config, seqno, self.lag)",
        "RouteTable(config, seqno and (seqno - 500) & 0xFFFF, self.lag)",
    ),
    Planted(
        "restarts",
        "it dies if a neighbour restarts while a request is open",
        "agents/babel/router.py",
        "self._forget(sender, now)\n",
        "assert not self.table.requests.pending\n            self._forget(sender, now)\n",
    ),
    Planted(
        "extension",
        "the load from a neighbour that went down still counts",
        _EXTENSION,
        "        self._peers.changed = True\n",
        "        self._peers.changed |= neighbour.up\n",
    ),
    Planted(
        "extension",
        "a link that returns keeps its entries for routers that have gone",
        _EXTENSION,
        "*self._flow.routers.names(), *told]",
        "*self._flow.routers.names()]",
    ),
]
