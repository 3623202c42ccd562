"""Says in plain words what is wrong with a link, for the log and the status."""

from agents.babel.link.interface import Interface
from agents.babel.link.liveness import State
from agents.babel.link.neighbour import Neighbour


def is_last_resort(neighbour: Neighbour) -> bool:
    """Whether the link is kept only for traffic that has no other way."""
    is_mute = neighbour.prober is not None and neighbour.quality.is_mute
    return neighbour.up and (neighbour.avoided or is_mute)


def senders_without_key(interface: Interface, now: float) -> list[bytes]:
    """List the addresses whose packets were refused of late, the latest last."""
    heard = interface.auth.without_key if interface.auth else {}
    return [address for address, at in heard.items() if now < at + interface.timers.short_absence]


def faults_on(
    interface: Interface, neighbours: dict[bytes, Neighbour], now: float
) -> dict[bytes, str]:
    faults = {address: fault for address, each in neighbours.items() if (fault := fault_of(each))}
    for address in senders_without_key(interface, now):
        faults[address] = "it has none of our keys, so its packets are refused"
    return faults


def fault_of(neighbour: Neighbour) -> str:
    """Say why a link is unused or costs more. That is empty for a good one."""
    if neighbour.wants_key and (neighbour.avoided or not neighbour.up or neighbour.quality.is_mute):
        return "it signs its packets and does not hear ours, so it wants a key that we lack"
    if neighbour.state is not State.PRESENT and neighbour.state is not State.ASKED:
        return neighbour.cause.value
    if neighbour.avoided or not neighbour.up:
        return "it does not say that it hears us"
    faults = []
    quality = neighbour.quality
    prober = neighbour.prober
    if prober and quality.is_mute:
        faults.append("its hellos arrive but no probe is answered, so unicast does not pass")
    elif prober and quality.penalty:
        faults.append(f"{100 * quality.loss:.0f}% of its probes are lost")
    if neighbour.crowding.cost(neighbour.interface.config.cost):
        faults.append("its queue towards us has overflowed")
    if prober and prober.width.penalty:
        size = neighbour.interface.full_size
        faults.append(f"packets of {size} octets are lost but small ones pass, so lower the MTU")
    return "; ".join(faults)
