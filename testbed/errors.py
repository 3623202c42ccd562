"""The error of a back end."""


class NetworkError(RuntimeError):
    """The network cannot give a trustworthy measurement; the message says why."""
