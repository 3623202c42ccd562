"""Works out which router is behind each address that another one hears.

A link-local address is unique only on its link: many operators put fe80::1 and fe80::2 on every
tunnel. So two interfaces are paired only if each hears the other, and their router-ids agree.
"""

import ipaddress
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from topologies.dumps.router import Heard, RouterDump
from topologies.errors import InputError

_CHOSEN_BY_HAND = 1 << 32  # an interface identifier below this comes from no MAC and no hash


class End(NamedTuple):
    router: str
    interface: str  # empty if it is not known


class Matcher:
    def __init__(self, dumps: Mapping[str, RouterDump]) -> None:
        self._dumps = dumps
        self._holders: dict[str, list[End]] = defaultdict(list)
        self._ids = {name: dump.router_id for name, dump in dumps.items()}
        for name, dump in dumps.items():
            for interface, address in sorted(dump.addresses.items()):
                self._holders[address].append(End(name, interface))

    def far_end(self, router: str, heard: Heard) -> End | None:
        """Return the interface that is heard, or None if its router has no dump."""
        near = End(router, heard.interface)
        stated_id = self._id_heard(router, heard)
        holders = [end for end in self._holders[heard.address] if end.router != router]
        named = [end for end in holders if stated_id and self._ids[end.router] == stated_id]
        possible = named or [end for end in holders if not (stated_id and self._ids[end.router])]
        mutual = [end for end in possible if self._hears(end, near)]
        mutual = [end for end in mutual if self._recognises(end, near)] or mutual
        # Dumps are taken at different moments, so one side may not list the other yet.
        ends = mutual or (possible if named or is_unique(heard.address) else [])
        if len(routers := sorted({end.router for end in ends})) > 1:
            raise InputError(
                f"{router} hears {heard.address} on {heard.interface}, and that could be "
                f"{' or '.join(routers[:3])}; collect the routes too, or use other addresses"
            )
        if not ends:
            return None
        if len(ends) == 1 and (mutual or len(self._ends_like(ends[0])) == 1):
            return ends[0]
        # Of parallel links with the same addresses, any pairing gives the same map.
        twins = [end for end in self._ends_like(near) if self._recognises(end, ends[0])]
        is_paired = mutual and near in twins and len(twins) == len(ends)
        return ends[twins.index(near)] if is_paired else End(routers[0], "")

    def _id_heard(self, router: str, heard: Heard) -> str | None:
        return self._dumps[router].neighbour_ids.get(heard)

    def _as_heard(self, listener: End, sender: End) -> Heard:
        address = self._dumps[sender.router].addresses.get(sender.interface, "")
        return Heard(listener.interface, address)

    def _hears(self, listener: End, sender: End) -> bool:
        """Say whether it lists the sender's address, and nothing shows that another has it."""
        heard = self._as_heard(listener, sender)
        ids = {self._id_heard(listener.router, heard), self._ids[sender.router]} - {None}
        return heard in self._dumps[listener.router].costs and len(ids) < 2

    def _recognises(self, listener: End, sender: End) -> bool:
        """Say whether it has the sender's own routes from the sender's address."""
        stated_id = self._id_heard(listener.router, self._as_heard(listener, sender))
        return stated_id is not None and stated_id == self._ids[sender.router]

    def _ends_like(self, end: End) -> list[End]:
        address = self._dumps[end.router].addresses.get(end.interface, "")
        return [each for each in self._holders[address] if each.router == end.router]


def is_unique(address: str) -> bool:
    """Say whether an address is one that no other router is likely to have."""
    return int(ipaddress.ip_address(address)) % (1 << 64) >= _CHOSEN_BY_HAND
