"""Fills in the placeholders of a user's commands and configurations, for one router."""

import re

from agents.babel.wire.message import format_prefix
from analysis.network import addressing
from analysis.network.families import IPV4
from analysis.network.hops import neighbour_of
from analysis.network.ports import Port
from patches.adapter import StockRouter
from testbed.scenario.plan import Plan
from topologies import InputError

_PLACEHOLDER = re.compile(r"\{(\w+)(?::([^{}\n]+))?\}")
_MISSES = 3

_Values = dict[str, str]


class Filler:
    """It fills in only the known `{names}`, so a configuration language keeps its own braces.

    With a router's name after a colon, a placeholder is that router's, or that of the link to it.
    """

    def __init__(self, plan: Plan, arm: int, router: int, described: StockRouter) -> None:
        self._plan = plan
        self._router = router
        self._family = plan.links.map.family
        self._ports = plan.ports[arm]
        interfaces = described.interfaces
        self.values = self._of_router(router) | {
            "family": self._family.name,
            "default_route": self._family.default_route,
            "update": f"{described.update:.2f}",
            "slowdown": f"{described.slowdown:g}",
            "bfd_multiplier": str(described.bfd_multiplier),
            **_of_hellos(len(interfaces) / sum(1 / each.hello for each in interfaces)),
        }
        self._by_port = {
            each.name: {"name": each.name, "cost": str(each.cost), "kind": each.kind}
            | _of_hellos(each.hello)
            for each in interfaces
        }

    def fill(self, text: str, **more: str) -> str:
        values = self.values | more

        def value(found: re.Match[str]) -> str:
            key, name = found.groups()
            if name is None:
                return values.get(key, found[0])
            try:
                return self._of_named(key, name.strip()) or found[0]
            except InputError as error:
                label = self._plan.topology.label(self._plan.topology.nodes[self._router])
                raise InputError(f"{found[0]} in the configuration of {label}: {error}") from None

        return _PLACEHOLDER.sub(value, text)

    def for_each_interface(self, text: str) -> str:
        def values(port: Port) -> _Values:
            # A shared port has no one neighbour.
            far = self._of_far_end(port, neighbour_of(port.number)) if len(port.links) == 1 else {}
            return self._of_port(port) | far

        return "\n".join(self.fill(text, **values(port)) for port in self._ports.of[self._router])

    def _of_named(self, key: str, name: str) -> str | None:
        any_port = self._ports.of[self._router][0]
        if key in self._of_router(self._router):
            return self._of_router(self._plan.topology.find(name))[key]
        if key not in self._of_port(any_port) | self._of_far_end(any_port, self._router):
            return None
        neighbour = self._plan.topology.find(name)
        if not (port := self._ports.towards[self._router].get(neighbour)):
            raise InputError(f"{name} is no neighbour of it")
        return (self._of_port(port) | self._of_far_end(port, neighbour))[key]

    def _of_router(self, router: int) -> _Values:
        router_id = addressing.router_id(router)
        return {
            "index": str(router),
            "router_id": router_id.hex(":"),
            "router_id_ipv4": addressing.text(IPV4.address(router)),
            "system_id": router_id[2:].hex(".", 2),
            "asn": str(addressing.as_number(router)),
            "address": addressing.text(self._family.address(router)),
            "prefix": format_prefix(self._family.prefix(router)),
        }

    def _of_port(self, port: Port) -> _Values:
        family = self._family
        network = family.on_link(-1, port.network) + bytes([family.link_length])
        return self._by_port[port.name] | {
            "own_address": addressing.text(family.on_link(self._router, port.network)),
            "link_prefix": format_prefix(network),
        }

    def _of_far_end(self, port: Port, neighbour: int) -> _Values:
        return {
            "far_address": addressing.text(self._family.on_link(neighbour, port.network)),
            "far_asn": str(addressing.as_number(neighbour)),
        }


def _of_hellos(seconds: float) -> _Values:
    whole = max(round(seconds), 1)
    return {
        "hello": f"{seconds:.2f}",
        "hello_ms": str(round(seconds * 1000)),
        "hello_whole": str(whole),
        "dead_whole": str(_MISSES * whole),
    }
