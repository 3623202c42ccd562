"""Reads any map (a file, a catalogue name or a generator) into one validated `Topology`."""

from topologies.catalogue import catalogue_names
from topologies.errors import InputError
from topologies.links import Link
from topologies.model import Topology
from topologies.sources import load, read_directed_map, read_map
from topologies.traffic import read_traffic

__all__ = [
    "InputError",
    "Link",
    "Topology",
    "catalogue_names",
    "load",
    "load_directed",
    "load_traffic",
    "read_directed_map",
    "read_map",
    "read_traffic",
]

# With `load`, these are the names that release 1d90828 gave them.
load_directed = read_directed_map
load_traffic = read_traffic
