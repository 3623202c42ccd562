"""What a trial's routes and messages show of why a rule broke."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agents.babel.wire.message import is_newer
from analysis.explanation.conversation import Said
from analysis.loss.history import History
from analysis.network.events import Event
from analysis.network.faults import DaemonState
from analysis.network.forwarding import NO_ROUTE
from analysis.network.routes import router_label
from analysis.phrases import count


class Clue(NamedTuple):
    """`cause` is a short name, which is the same in all trials that go wrong in this way."""

    cause: str
    text: str


def killed_at(events: Sequence[Event], router: int) -> float | None:
    """Return when a router's daemon was first killed, if it ever was."""
    kills = (each for each in events if each.action.daemon == DaemonState.KILLED)
    return next((each.at for each in kills if router in each.routers), None)


def leftover_routes(history: History, routers: Sequence[int], destination: int) -> Iterator[Clue]:
    """A daemon that is killed leaves its routes in the kernel, for the next one to clean up."""
    changes = history.changes
    routes = history.last_routes()
    for router in routers:
        since = killed_at(history.events, router)
        times = changes.time[(changes.router == router) & (changes.destination == destination)]
        is_held = routes.table[destination, router] != NO_ROUTE
        if since is not None and is_held and not (times > since).any():
            yield Clue(
                "leftover route",
                f"The kernel of {router_label(history.links.map, router)} still holds the route of "
                f"the daemon that was killed at {since:.1f} s. The new one has not replaced it",
            )


def missing_route(
    history: History, said: list[Said], router: int, destination: int, until: float
) -> Iterator[Clue]:
    """A daemon that takes a leftover route for its own does not notice when the kernel drops it."""
    since = killed_at(history.events, router)
    changes = history.changes
    own = (changes.router == router) & (changes.destination == destination)
    words = [each.message for each in _up_to(said, until) if each.router == router]
    if since is None or not words or words[-1].offered is None:
        return
    if changes.code[own & (changes.time > since)].tolist() == [NO_ROUTE]:
        yield Clue(
            "leftover route",
            f"Router {router_label(history.links.map, router)} announces a route that its kernel "
            f"lacks. The last one there was that of the daemon that was killed at {since:.1f} s",
        )


def babel_seqnos(
    said: list[Said], origin: int, name: str, until: float, *, was_killed: bool
) -> Iterator[Clue]:
    """Say why the routers lacked a sequence number that they could accept.

    A Babel router that has lost a route takes a longer one only with a newer sequence number than
    it remembers. Only the destination can raise that, so a request must get there.
    """
    said = _up_to(said, until)
    own = [each for each in said if each.router == origin and each.message.offered is not None]
    requests = [each for each in said if each.message.wanted is not None]
    if not own:
        return
    offered = own[-1].message.offered
    assert offered is not None
    known = (e.message.offered if e.message.wanted is None else e.message.wanted for e in said)
    ahead = [seqno for seqno in known if seqno is not None and is_newer(seqno, offered + 1)]
    refusal = "They refuse its route until it has caught up, or until they forget the old seqno"
    if ahead and was_killed:
        yield Clue(
            "old seqno",
            f"{name} has come back with seqno {offered}, which is older than the {ahead[-1]} that "
            f"other routers go by. {refusal}",
        )
    elif unmet := [each for each in requests if is_newer(each.message.wanted or 0, offered)]:
        asker = max(unmet, key=lambda each: len(each.times))
        text = (
            f"{name} still announces seqno {offered}, although {asker.port} asks for "
            f"{asker.message.wanted} {count(len(asker.times), 'time')}"
        )
        if once := [each for each in unmet if each.last_time(until) == each.times[0]]:
            last = once[-1]
            fate = ", into the fault," * last.is_lost
            text += f". That request went {last.port} at {last.times[0]:.3f} s{fate} and not again"
        yield Clue("lost request", text)
    elif was_killed and not any(e.message.offered == offered for e in said if e.router != origin):
        yield Clue(
            "old seqno",
            f"{name} has come back with seqno {offered}, and no router passes that on. Babel "
            f"routers do so if it is older than the one that they remember. {refusal}",
        )


def unfeasible_routes(
    said: list[Said], circle: Sequence[int], names: dict[int, str], start: float
) -> Iterator[Clue]:
    """Name the routers of a loop that broke Babel's rule against loops (RFC 8966, section 3.5.1).

    A router may only use a route that is newer or shorter than all that it has announced itself.
    """
    said = _up_to(said, start)
    for router, next_router in zip(circle, [*circle[1:], circle[0]], strict=True):
        heard = (e for e in said if e.router == next_router and router in e.receivers)
        offers = [each.message for each in heard if each.message.offered is not None]
        if not offers:
            continue
        used = offers[-1]
        own = (e.message for e in said if e.router == router and e.message.offered == used.offered)
        least = min((each.metric for each in own), default=None)
        if least is not None and least <= used.metric:
            yield Clue(
                "unfeasible route",
                f"Router {names[router]} used the route that {names[next_router]} offered with "
                f"seqno {used.offered} and metric {used.metric}, though it had announced {least} "
                "itself. Babel forbids that, as such a route may lead back",
            )


def _up_to(said: list[Said], time: float) -> list[Said]:
    """List what had been said by then, the latest last."""
    return sorted((e for e in said if e.times[0] <= time), key=lambda e: e.last_time(time))
