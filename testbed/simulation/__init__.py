"""The simulation back end: the daemon's own core under a virtual clock."""
