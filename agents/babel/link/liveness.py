"""Whether a neighbour is there, as a table of transitions.

Without probes a neighbour is only ever absent or present. With them, missing hellos no longer
end a link: a silent neighbour is asked, and its link is avoided long before it is given up.
"""

from enum import Enum
from typing import Final


class State(Enum):
    ABSENT = "absent"  # Too few of its hellos have arrived.
    PRESENT = "present"
    ASKED = "asked"  # It is being probed, and its link is still in use.
    DOUBTED = "doubted"  # Its link is only a last resort.
    LOST = "lost"  # Its link is down, but any packet brings it back.


class NeighbourEvent(Enum):
    """Each value gives the cause as the log words it."""

    HELLOS_ARRIVE = "its hellos arrive"
    HELLOS_MISSED = "its hellos are missing"
    HELLO_OVERDUE = "its hello is overdue"
    TRAFFIC_STOPPED = "its traffic has stopped"
    ROUTES_FAILED = "routes near it have failed"
    HEARD = "it was heard again"
    TIME_UP = "it has not answered"


TRANSITIONS: Final = {
    (State.ABSENT, NeighbourEvent.HELLOS_ARRIVE): State.PRESENT,
    (State.PRESENT, NeighbourEvent.HELLOS_MISSED): State.ABSENT,
    (State.PRESENT, NeighbourEvent.HELLO_OVERDUE): State.ASKED,
    (State.PRESENT, NeighbourEvent.TRAFFIC_STOPPED): State.ASKED,
    (State.PRESENT, NeighbourEvent.ROUTES_FAILED): State.ASKED,
    (State.ASKED, NeighbourEvent.HEARD): State.PRESENT,
    (State.ASKED, NeighbourEvent.TIME_UP): State.DOUBTED,
    (State.DOUBTED, NeighbourEvent.HEARD): State.PRESENT,
    (State.DOUBTED, NeighbourEvent.TIME_UP): State.LOST,
    (State.LOST, NeighbourEvent.HEARD): State.PRESENT,
    (State.LOST, NeighbourEvent.TIME_UP): State.ABSENT,
}
