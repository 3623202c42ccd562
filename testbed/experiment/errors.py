"""The errors of a back end."""

from analysis.record.problems import Death
from topologies import InputError


class NetworkError(RuntimeError):
    """The network cannot give a trustworthy measurement; the message says why."""

    trial: int | None = None  # the number of the trial that it ended, if any
    death: Death | None = None  # If a daemon's death is the cause.

    @classmethod
    def from_death(cls, death: Death) -> "NetworkError":
        error = cls(str(death))
        error.death = death
        return error


class NoRoutesError(NetworkError):
    """The daemons run, and the host keeps up with them, but they do not find working routes."""


class NothingRoutedError(NoRoutesError):
    """They have not made a single route, so they are set up wrongly and will do so again."""


class NoAnswerError(NetworkError):
    """A daemon is alive, but too busy to give its status."""


class HostTooSmallError(NetworkError):
    """The daemons need more processor time than the host has, so trying again is no use."""


class OffClockError(InputError):
    """A program cannot be put on the virtual clock, so the run as it was asked for cannot be."""
