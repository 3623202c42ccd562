"""Any map (file, catalogue name, generator) to one validated `Topology`."""

from topologies.catalogue import catalogue_names
from topologies.errors import InputError
from topologies.model import Link, Topology
from topologies.sources import load, load_directed
from topologies.traffic import load_traffic

__all__ = [
    "InputError",
    "Link",
    "Topology",
    "catalogue_names",
    "load",
    "load_directed",
    "load_traffic",
]
