"""The messages about one destination, with their repeats folded."""

from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path

from analysis.explanation.messages import Message, Subject, frames_in, messages_in
from analysis.explanation.timeline import Entry
from analysis.loss.history import History
from analysis.network.hops import neighbour_of
from analysis.network.ports import Ports


@dataclass
class Said:
    """One message as one port sent it, once or again and again."""

    router: int
    port: str
    receivers: set[int]
    message: Message
    is_lost: bool  # Whether a fault kept it from all neighbours.
    times: list[float]

    def last_time(self, until: float) -> float:
        return self.times[bisect_right(self.times, until) - 1]

    def entry(self) -> Entry:
        text = f"{self.port} {self.message.text}" + ", into the fault" * self.is_lost
        if self.times[1:]:
            text += f" ({len(self.times):,} times, until {self.times[-1]:.1f} s)"
        return Entry(self.times[0], "message", text)


def conversation(
    capture: Path, history: History, ports: Ports, subject: Subject, until: float
) -> list[Said]:
    by_name = {name: port for port, name in ports.names(history.links.map.topology).items()}
    state = history.links.state()
    heard = [ports.heard(state), *(ports.heard(state.after([each])) for each in history.events)]
    starts = [event.at for event in history.events]
    said: dict[tuple[str, Message, bool], Said] = {}
    for time, name, frame in frames_in(capture):
        # Releases up to c61eec9 named the interfaces by the routers' ids.
        if not (0 < time <= until and name in by_name):
            continue
        router, port = by_name[name]
        is_lost = (router, port) not in heard[bisect_right(starts, time)]
        receivers = set() if is_lost else set(map(neighbour_of, ports.towards[router][port].links))
        for message in messages_in(frame, subject):
            new = Said(router, name, receivers, message, is_lost, [])
            said.setdefault((name, message, is_lost), new).times.append(time)
    return list(said.values())
