"""The ways in which test packets can be spaced."""

from typing import Literal, NamedTuple

Pattern = Literal["paced", "poisson", "bursts"]
BURST_PACKETS = 16


class Spacing(NamedTuple):
    """`dispersion` is the most by which a count of its packets varies more than a Poisson one."""

    words: str
    dispersion: float


SPACINGS: dict[Pattern, Spacing] = {
    "paced": Spacing("evenly spaced", 1),
    "poisson": Spacing("at random times", 1),
    # A burst is lost as a whole, and the pauses between bursts vary far more than chance ones.
    "bursts": Spacing("in bursts", 4 * BURST_PACKETS),
}


def describe_test_traffic(packets_a_second: float, pattern: Pattern | None) -> str:
    if not (packets_a_second and pattern):
        return "with no traffic flowing"
    return f"with {packets_a_second:,g} packets a second {SPACINGS[pattern].words}"
