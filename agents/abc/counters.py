"""One router's counters for one window of time."""

from agents.abc.sketch import Sketch


class Counters:
    def __init__(self, precision: int) -> None:
        self.router = Sketch(precision)
        self.links: dict[str, Sketch] = {}  # There is one for each outgoing interface.
        self.drops = 0  # The number of packets that the capture has lost.

    def count(self, key: bytes, interface: str) -> None:
        if interface not in self.links:
            self.links[interface] = Sketch(self.router.precision)
        self.router.add(key)
        self.links[interface].add(key)

    def stored(self) -> tuple[dict[str | None, bytes], int]:
        """Return the sketches by interface, with the whole router's under None, and the drops."""
        links: dict[str | None, bytes] = {name: s.to_bytes() for name, s in self.links.items()}
        return {None: self.router.to_bytes()} | links, self.drops
