"""An assessment in sentences, for the terminal and the page."""

import shlex
from pathlib import Path
from typing import NamedTuple

from analysis.assessment.additions import LEAST_SAVING, NewLink
from analysis.assessment.assumptions import HOURS_A_YEAR
from analysis.assessment.detection import BFD_SECONDS
from analysis.assessment.result import Assessment
from analysis.assessment.risks import Risk
from analysis.assessment.spares import Spare
from analysis.assessment.utilisation import LinkUtilisation
from analysis.phrases import listing, share
from topologies import Topology
from topologies.routing_marks import family_of

MAP_FILE = "map.json"
IMPROVED_FILE = "improved.json"
MOST_EMULATED = 125  # Two cores still time the repairs of so many routers faithfully.


class Remedy(NamedTuple):
    what: str
    hours: float
    is_built: bool


def duration(hours: float) -> str:
    """Give a time in the unit that suits it. The assumed down times allow two digits at most."""
    for unit, each in (("hours", 1), ("minutes", 60), ("seconds", 3600)):
        if (amount := hours * each) >= 1:
            return f"{_two_digits(amount)} {unit}"
    return "under a second" if hours > 0 else "nothing"


def in_hours(hours: float) -> str:
    """Give a number of hours for a column."""
    return _two_digits(hours) if hours >= 0.01 or not hours else "<0.01"


def _two_digits(amount: float) -> str:
    rounded = float(f"{amount:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 or not rounded else f"{rounded:#.2g}"


def percent(share: float) -> str:
    """Give a utilisation. One that is just over the capacity does not pass for 100%."""
    return f"{max(share, 1.01) if share > 1 else share:,.{int(0 < share < 0.1)}%}"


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


def name_spare(spare: Spare, topology: Topology) -> str:
    name = topology.label(spare.id)
    if spare.kind == "gateway":
        return f"a further gateway at {name}"
    count = len(topology.adjacency[topology.index[spare.id]])
    return f"a second router beside {name}, with links to its {count} neighbours"


def first_step(result: Assessment) -> str:
    topology = result.inventory.topology
    steps = [(k.hours_saved, f"build {name_link(k, topology)}") for k in result.links_to_add[:1]]
    # A second router needs many links, so it goes first only if no single one helps.
    spares = (each for each in result.spares_to_add if each.kind == "gateway" or not steps)
    steps += [(each.hours_saved, f"add {name_spare(each, topology)}") for each in list(spares)]
    quick = result.detection.hours_saved_within_a_second
    steps.append((quick, "have failures noticed within a second"))
    hours, step = max(steps, key=lambda each: float(f"{each[0]:.9g}"))
    if hours <= _least_saving(result) and not result.links_to_add:
        return "Neither a new link nor faster detection would save much here."
    return f"First, {step}: that saves about {duration(hours)} of outage a year."


def name_failure(case: LinkUtilisation, result: Assessment) -> str:
    if case.part is None:
        return "nothing"
    part = result.inventory.parts[case.part]
    return part.label if part.kind == "segment" else f"{part.kind} {part.label}"


def name_direction(case: LinkUtilisation, result: Assessment) -> str:
    return " to ".join(map(result.inventory.topology.label, (case.a, case.b)))


def fullness(result: Assessment) -> str:
    """Say how full the links are at rest, and after the worst single failure."""
    usual = result.links.fullest_link
    worst = result.links.highest
    if not (usual and worst):
        return ""
    text = f"The fullest link is {name_direction(usual, result)}, at {percent(usual.utilisation)}"
    if worst is usual:
        return f"{text} of its capacity, and no single failure makes any link fuller."
    return (
        f"{text} of its capacity. If {name_failure(worst, result)} fails, "
        f"{name_direction(worst, result)} is at {percent(worst.utilisation)}."
    )


def on_change(result: Assessment) -> str:
    """Say whether the network holds through a planned change."""
    if not (result.change and result.today):
        return ""
    opening = result.change[0].upper() + result.change[1:]
    if result.cut_off or result.cut_off_share:
        names = listing(map(result.inventory.topology.label, result.cut_off), 4)
        lost = f"{share(result.cut_off_share)} of the traffic has no route"
        cut_off = f", and these routers are cut off: {names}" if names else ""
        return f"{opening}, the network does not hold: {lost}{cut_off}."
    if result.utilisation is None:
        return f"{opening}, all other traffic keeps a route. With --capacity, see if it has room."
    if result.utilisation > 1:
        return f"{opening}, the network does not hold: a link overflows."
    return f"{opening}, the network holds: all other traffic keeps a route, and has room."


def verdict(result: Assessment) -> str:
    """Answer the question that was asked, or else name the gravest finding."""
    if result.change:
        return f"{on_change(result)} {fullness(result)}".strip()
    return fullness(result) if result.overloads else first_step(result)


def beside_today(result: Assessment) -> list[list[str]]:
    """Make rows of a figure's name, its value today, and that with the change."""
    both = [each for each in (result.today, result.figures) if each]
    rows = [
        ["hours a year without a path", *(in_hours(each.hours_a_year) for each in both)],
        ["single failures that cut routers off", *(f"{each.single_points:,}" for each in both)],
    ]
    if result.utilisation is not None:
        rows += [
            ["the fullest link", *(percent(each.utilisation or 0) for each in both)],
            ["the same after one failure", *(percent(f.worst_utilisation or 0) for f in both)],
            [
                "single failures that overflow a link",
                *(f"{f.overflowing_failures:,}" for f in both),
            ],
        ]
    return rows


def remedies(result: Assessment) -> list[Remedy]:
    topology = result.inventory.topology
    detection = result.detection
    found = [
        Remedy(f"{number}. Build {name_link(link, topology)}", link.hours_saved, True)
        for number, link in enumerate(result.links_to_add, 1)
    ]
    found += [
        Remedy(f"Or add {name_spare(spare, topology)}", spare.hours_saved, True)
        for spare in result.spares_to_add
    ]
    quick = f"Notice failures within a second, instead of {detection.seconds:g}"
    found.append(Remedy(quick, detection.hours_saved_within_a_second, False))
    if not topology.states_both_costs:  # OSPF needs the same hello interval at both ends.
        tuned = "Only tune the timers, at no cost in packets"
        found.append(Remedy(tuned, detection.hours_saved_by_tuning, False))
    return [each for each in found if each.is_built or each.hours > _least_saving(result)]


def _least_saving(result: Assessment) -> float:
    return LEAST_SAVING * (result.hours_a_year + result.detection.hours_a_year)


def situation(result: Assessment) -> str:
    error = result.availability_error * HOURS_A_YEAR
    margin = f", give or take {duration(error)}" if error > result.hours_a_year / 20 else ""
    if not result.hours_a_year:
        return "Traffic always has a path."
    text = (
        "On average, traffic has no path for about "
        f"{duration(result.hours_a_year)} a year{margin}. "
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
        f"{what} for {duration(down * HOURS_A_YEAR)} (--{option}-down {down:g})"
        for what, down, option in shares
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

    family = family_of(topology.node_attributes.values())
    failing = ["--failures", "mix:12", *(["--family", family] if family else [])]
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
