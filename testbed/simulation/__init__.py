"""The simulation back end: the daemon's own core under a virtual clock."""

import agents  # noqa: F401  (it decides whether these modules too are the compiled ones)
