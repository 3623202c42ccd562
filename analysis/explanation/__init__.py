"""Tells what happened in one trial: the faults, the routes, and the daemons' messages."""
