"""What a trial's routes and messages show of why a path stayed broken."""

from collections.abc import Iterator, Sequence

from agents.babel.wire.message import is_newer
from analysis.explanation.conversation import Said
from analysis.loss.history import History
from analysis.network.events import Event
from analysis.network.faults import DaemonState
from analysis.network.forwarding import NO_ROUTE
from analysis.network.routes import router_label
from analysis.phrases import count


def killed_at(events: Sequence[Event], router: int) -> float | None:
    """Return when a router's daemon was first killed, if it ever was."""
    kills = (each for each in events if each.action.daemon == DaemonState.KILLED)
    return next((each.at for each in kills if router in each.routers), None)


def leftover_routes(history: History, routers: Sequence[int], destination: int) -> Iterator[str]:
    """A daemon that is killed leaves its routes in the kernel, for the next one to clean up."""
    changes = history.changes
    routes = history.last_routes()
    for router in routers:
        since = killed_at(history.events, router)
        times = changes.time[(changes.router == router) & (changes.destination == destination)]
        is_held = routes.table[destination, router] != NO_ROUTE
        if since is not None and is_held and not (times > since).any():
            yield (
                f"The kernel of {router_label(history.links.map, router)} still holds the route of "
                f"the daemon that was killed at {since:.1f} s. The new one has not replaced it"
            )


def babel_seqnos(
    said: list[Said], origin: int, name: str, until: float, *, was_killed: bool
) -> Iterator[str]:
    """Say why the routers lacked a sequence number that they could accept.

    A Babel router that has lost a route takes a longer one only with a newer sequence number than
    it remembers. Only the destination can raise that, so a request must get there.
    """
    said = sorted((e for e in said if e.times[0] <= until), key=lambda e: e.last_time(until))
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
        yield (
            f"{name} has come back with seqno {offered}, which is older than the {ahead[-1]} that "
            f"other routers go by. {refusal}"
        )
    elif unmet := [each for each in requests if is_newer(each.message.wanted or 0, offered)]:
        asker = max(unmet, key=lambda each: len(each.times))
        yield (
            f"{name} still announces seqno {offered}, although {asker.port} asks for "
            f"{asker.message.wanted} {count(len(asker.times), 'time')}"
        )
        if once := [each for each in unmet if each.last_time(until) == each.times[0]]:
            last = once[-1]
            fate = ", into the fault," * last.is_lost
            yield f"{last.port} sent that request on at {last.times[0]:.3f} s{fate} and not again"
    elif was_killed and not any(e.message.offered == offered for e in said if e.router != origin):
        yield (
            f"{name} has come back with seqno {offered}, and no router passes that on. Babel "
            f"routers do so if it is older than the one that they remember. {refusal}"
        )
