"""The arguments and options that several commands share, and what the shell completes in them."""

import glob
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from testbed.cli.common import given
from topologies import Topology, catalogue_names, read_map
from topologies.formats import FORMATS

MAP_HELP = (
    "The network map: a file, - for standard input, a name from `loadmesh topology --list`, "
    "a generated map such as ring:12, or a folder with a dump from each router."
)
POLICY_NAMES = ("uniform", "pop", "local", "detour", "confirm", "best")
DAEMON_NAMES = (
    "loadmesh",
    "plain",
    "babeld",
    "babeld-tuned",
    "bird",
    "bird-tuned",
    "ospf",
    "ospf-bfd",
)
DAEMON_HELP = (
    "loadmesh is our Babel daemon, plain is the same without computing centrality. babeld and bird "
    "are the stock Babel programs, and with -tuned they are set for quick repair. ospf is FRR's "
    "OSPF, and ospf-bfd adds Bidirectional Forwarding Detection, whose packets are then its "
    "hellos. With A+B the routers take A and B in turn."
)


def one_of(*choices: str) -> Callable[[str], list[str]]:
    """Make a shell completion for these words, also as the last of a list with commas."""

    def complete(incomplete: str) -> list[str]:
        before, comma, _ = incomplete.rpartition(",")
        return [before + comma + choice for choice in choices]

    return complete


def complete_map(incomplete: str) -> list[str]:
    """Offer catalogue names. If a file matches, offer nothing, and the shell completes files."""
    if glob.glob(glob.escape(incomplete) + "*"):  # noqa: PTH207  (the start may hold folders)
        return []
    return [name.removeprefix("topozoo/") for name in catalogue_names()]


MapArgument = Annotated[str, Argument(help=MAP_HELP, autocompletion=complete_map)]
ReportFolderOption = Annotated[Path, Option(metavar="DIR", help="A new folder for the report.")]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
WeightOption = Annotated[
    str | None,
    Option(
        metavar="ATTR|none",
        help="The link attribute in the map that holds the costs; none makes all links equal.",
    ),
]
EncodingOption = Annotated[
    str | None, Option(help="The input's text encoding, if it is neither UTF-8 nor UTF-16.")
]
FormatOption = Annotated[
    str | None,
    Option(
        "--format",
        metavar="NAME",
        help="The map's format, such as edge-list or matrix, if its content leaves a doubt.",
        autocompletion=one_of(*FORMATS),
    ),
]
ColumnsOption = Annotated[
    str | None,
    Option(
        metavar="A,B[,COST]",
        help="The map's two columns of nodes, and that of the costs, by heading or by number.",
    ),
]
DirectedOption = Annotated[
    bool, Option("--directed", help="Take each link as one-way, as the file lists it.")
]
HelloOption = Annotated[
    float | None,
    Option(help="The base interval between hellos, in seconds, before any tuning.  [default: 1]"),
]
MultipathOption = Annotated[bool, Option("--multipath", help="Use every equal-cost next hop.")]
ArmsOption = Annotated[
    str | None,
    Option(
        metavar="DAEMON:POLICY[:UPDATE],…",
        help="Run these arms, instead of every --daemon with every --policy. UPDATE gives one its "
        "own seconds between full routing updates, and :hello=SECONDS its own hello interval.",
    ),
]
MediumOption = Annotated[
    str | None,
    Option(
        metavar="wire|radio|map",
        help="wire gives each link interfaces of its own. radio gives each router one interface, "
        "which all its neighbours hear. map mixes them as the map's links are marked.  "
        "[default: wire]",
        autocompletion=one_of("wire", "radio", "map"),
    ),
]
TrafficOption = Annotated[
    str | None,
    Option(
        metavar="FILE|demands|gateways:ID,ID",
        help="What the routers send: a traffic matrix, the map's own demands, or one unit each to "
        "any of these gateways. Loss is weighted by it.",
    ),
]
FailureRateOption = Annotated[
    float | None,
    Option(help="How often something fails, to give the loss to expect in a day."),
]
BaselineOption = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The one of the set-ups that the others are compared with.  [default: the first]",
    ),
]
GateOption = Annotated[
    float | None,
    Option(
        metavar="SHARE",
        help="Exit with 3 if a set-up surely loses more than the first by over this share, where "
        "0.1 is 10%, or if one of its trials never recovers. It also writes DIR/junit.xml.",
    ),
]
LinkShareOption = Annotated[
    float | None,
    Option(metavar="SHARE", help="The part of a mix of failures that is links.  [default: 0.7]"),
]
SeedOption = Annotated[int | None, Option(help="Fixes the random choices.  [default: 0]")]
AtOnceOption = Annotated[
    int | None,
    Option(
        metavar="N",
        help="Run this many networks side by side.  [default: as many as the host has room for]",
    ),
]
BackendOption = Annotated[
    str | None,
    Option(
        metavar="mininet|sim",
        help="mininet emulates real daemons on this machine. sim simulates the same code, "
        "much faster.  [default: mininet]",
        autocompletion=one_of("mininet", "sim"),
    ),
]
ClockOption = Annotated[
    str | None,
    Option(
        metavar="real|virtual",
        help="The time of an emulation. virtual jumps ahead whenever all daemons wait, so it is "
        "far quicker, repeats exactly, and is the same on a busy host.  [default: real]",
        autocompletion=one_of("real", "virtual"),
    ),
]
FamilyOption = Annotated[
    str | None,
    Option(
        metavar="ipv6|ipv4",
        help="The addresses of routers, prefixes and test packets.  [default: ipv6]",
        autocompletion=one_of("ipv6", "ipv4"),
    ),
]
SlowdownOption = Annotated[
    float | None,
    Option(
        metavar="N",
        help="Emulate N times slower than real time, so that a small host keeps up with a large "
        "map. Results are in the network's own time.  [default: what the map needs]",
    ),
]


@dataclass(frozen=True, kw_only=True)
class MapOptions:
    """How to read the map."""

    weight: WeightOption = None
    map_format: FormatOption = None
    columns: ColumnsOption = None
    encoding: EncodingOption = None

    def scenario_keys(self) -> dict[str, Any]:
        return given(**vars(self))

    def reader_arguments(self) -> dict[str, Any]:
        keys = self.scenario_keys()
        return {"format" if key == "map_format" else key: value for key, value in keys.items()}

    def read(self, source: str) -> Topology:
        return read_map(source, **self.reader_arguments())
