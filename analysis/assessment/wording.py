"""An assessment in sentences, for the terminal and the page."""

import shlex
from pathlib import Path
from typing import NamedTuple

from analysis.assessment.additions import NewLink
from analysis.assessment.assumptions import HOURS_A_YEAR
from analysis.assessment.detection import BFD_SECONDS
from analysis.assessment.result import Assessment
from analysis.assessment.risks import Risk
from topologies import Topology

MAP_FILE = "map.json"
IMPROVED_FILE = "improved.json"
MOST_EMULATED = 125  # Two cores still time the repairs of so many routers faithfully.


class Remedy(NamedTuple):
    what: str
    hours: float
    is_link: bool


def duration(hours: float) -> str:
    """Give a time to two digits or more, in the unit that suits it."""
    for unit, each in (("hours", 1), ("minutes", 60), ("seconds", 3600)):
        if (amount := hours * each) >= 1:
            return f"{amount:,.{int(amount < 10)}f} {unit}"
    return "under a second" if hours > 0 else "nothing"


def in_hours(hours: float) -> str:
    """Give a number of hours for a column, to two digits or more."""
    if hours >= 10 or not hours:
        return f"{hours:,.0f}"
    return f"{hours:#.2g}" if hours >= 1e-4 else "<0.0001"


def nines(availability: float) -> str:
    """Give a percentage with enough digits to show two of what is missing."""
    if availability >= 1:
        return "100%"
    exponent = int(f"{100 * (1 - availability):.1e}".partition("e")[2])
    return f"{availability:.{min(max(1 - exponent, 1), 8)}%}"


def name_link(link: NewLink, topology: Topology) -> str:
    ends = f"between {topology.label(link.a)} and {topology.label(link.b)}"
    length = "" if link.km is None else f" ({link.km:,.{int(link.km < 10)}f} km)"
    return f"{'another' if link.is_parallel else 'a'} link {ends}{length}"


def name_risk(risk: Risk) -> str:
    return {"pair of links": "links ", "group": ""}.get(risk.kind, f"{risk.kind} ") + risk.label


def first_step(result: Assessment) -> str:
    quick = result.detection.hours_saved_within_a_second
    links = result.links_to_add
    if links and links[0].hours_saved >= quick:
        link = name_link(links[0], result.inventory.topology)
        return f"First, build {link}: {_saving(links[0].hours_saved)}"
    if quick:
        return f"First, have failures noticed within a second: {_saving(quick)}"
    return "Neither a new link nor faster detection would save anything here."


def _saving(hours: float) -> str:
    return f"that saves {duration(hours)} of outage a year."


def remedies(result: Assessment) -> list[Remedy]:
    topology = result.inventory.topology
    detection = result.detection
    found = [
        Remedy(f"{number}. Build {name_link(link, topology)}", link.hours_saved, True)
        for number, link in enumerate(result.links_to_add, 1)
    ]
    quick = f"Notice failures within a second, instead of {detection.seconds:g}"
    found.append(Remedy(quick, detection.hours_saved_within_a_second, False))
    if not topology.states_both_costs:  # OSPF needs the same hello interval at both ends.
        tuned = "Only tune the timers, at no cost in packets"
        found.append(Remedy(tuned, detection.hours_saved_by_tuning, False))
    return found


def situation(result: Assessment) -> str:
    error = result.availability_error * HOURS_A_YEAR
    margin = f", give or take {duration(error)}" if error * 3600 >= 1 else ""
    if not result.hours_a_year:
        return "Traffic always has a path."
    text = (
        f"On average, traffic has no path for {duration(result.hours_a_year)} a year{margin}. "
        f"That is an availability of {nines(result.availability)}."
    )
    if result.risks and (worst := result.risks[0]).cut_off:
        count = len(worst.cut_off)
        text += f" The largest risk is {name_risk(worst)}, without which {count:,} "
        text += "router is cut off." if count == 1 else "routers are cut off."
    return text


def assumptions(result: Assessment) -> str:
    assumed = result.assumed
    shares = [("a link", assumed.link_down, "link"), ("a router", assumed.router_down, "router")]
    if any(part.kind == "group" for part in result.inventory.parts):
        shares.append(("a group", assumed.group_down, "group"))
    listed = ", ".join(
        f"{what} for {duration(share * HOURS_A_YEAR)} (--{option}-down {share:g})"
        for what, share, option in shares
    )
    unless = ", unless the map says otherwise" if result.inventory.own_shares else ""
    return f"Assumed down time in a year{unless}: {listed}. Traffic is {result.traffic}."


def next_commands(result: Assessment, folder: Path, traffic: str | None) -> dict[str, str]:
    """Make the commands that check and apply the advice, each under what it is for."""
    topology = result.inventory.topology
    hello = f"{result.assumed.hello:g}"
    now = folder / MAP_FILE
    is_link_state = topology.states_both_costs
    backend = ["--backend", "sim"] if len(topology.nodes) > MOST_EMULATED else []
    # The page promises that `best` is quick on links that carry traffic.
    with_traffic = ["--probes", "2000", "--probe-pattern", "bursts"]
    if backend:
        rivals = ["--policy", "uniform,detour,best", *with_traffic]
    elif is_link_state:
        quick = (f"ospf-bfd:{policy}:hello={BFD_SECONDS}" for policy in ("uniform", "detour"))
        rivals = ["--arms", ",".join(["ospf:uniform", *quick])]
    else:
        rivals = ["--arms", "babeld:uniform,babeld:detour,loadmesh:best", *with_traffic]
    rivals += ["--hello", hello] + ([] if backend else ["--clock", "virtual"])

    def command(out: str, *words: object) -> str:
        weighed = [f"--traffic={traffic}"] if traffic else []
        return shlex.join(map(str, ["loadmesh", *words, *weighed, "--out", folder / out]))

    failing = ["--failures", "mix:12"]
    commands = {}
    if result.links_to_add:
        commands["Break the network as it is, and with the new links"] = command(
            "links", "run", now, folder / IMPROVED_FILE, "--policy", "uniform", *backend, *failing
        )
    commands["Measure what faster detection gains"] = command(
        "detection", "run", now, *backend, *rivals, *failing
    )
    interval = BFD_SECONDS if is_link_state else hello
    commands["Write the timers for BFD" if is_link_state else "Write the timers"] = command(
        "timers", "tune", now, "--policy", "detour", "--hello", interval
    )
    return commands
