"""`loadmesh assess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from analysis.assessment.assumptions import GROUP_DOWN, LINK_DOWN, ROUTER_DOWN
from testbed.cli.common import given, print_json, print_notes, print_table
from testbed.cli.options import (
    JsonOption,
    MapArgument,
    MapOptions,
    TrafficOption,
)
from topologies import InputError

if TYPE_CHECKING:
    from analysis.assessment.result import Assessment

_PRINTED_RISKS = 5
_MOST_SHARE = 10  # A larger number was surely meant as a percentage.
_DOWN = "The share of time that each {} is down.  [default: {}]"
_OutOption = Annotated[
    Path | None, Option(metavar="DIR", help="Write the page and the JSON to a new folder.")
]
_LinkDownOption = Annotated[float | None, Option(metavar="P", help=_DOWN.format("link", LINK_DOWN))]
_RouterDownOption = Annotated[
    float | None, Option(metavar="P", help=_DOWN.format("router", ROUTER_DOWN))
]
_GroupDownOption = Annotated[
    float | None, Option(metavar="P", help=_DOWN.format("group", GROUP_DOWN))
]
_GroupsOption = Annotated[
    str | None,
    Option(
        metavar="ATTR,…|FILE",
        help="What fails together: attributes of the map, such as site or duct, or a file in which "
        "each row has a group's name, and then its routers and its links as A~B.",
    ),
]
_LinksOption = Annotated[
    int | None, Option(metavar="N", help="How many new links to propose.  [default: 5]")
]
_MaxKmOption = Annotated[float | None, Option(help="Propose no link that is longer.")]
_CandidatesOption = Annotated[
    Path | None, Option(metavar="FILE", help="Propose only these links: two routers a row.")
]
_RepairOption = Annotated[float | None, Option(help="How long a failure lasts.  [default: 4]")]
_HelloOption = Annotated[
    float | None,
    Option(
        help="The seconds between the hello messages by which your routers notice a failure.  "
        "[default: 10 for a link-state database, else 4]"
    ),
]


_RoutersOption = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="A table that gives the routers names and places: id,name,latitude,longitude.",
    ),
]
_CapacityOption = Annotated[
    str | None,
    Option(
        metavar="AMOUNT|FILE|map|none",
        help="What each link can carry each way, in the unit of --traffic. A file has two routers "
        "and an amount a row.  [default: the map's, if the traffic is a matrix]",
    ),
]
_WithoutOption = Annotated[
    list[str] | None,
    Option(metavar="X", help="Assess it without this router, or link A~B. It may be repeated."),
]
_CostOption = Annotated[
    list[str] | None,
    Option(
        metavar="A~B=N",
        help="Assess it with this cost on a link, or with A>B=N one way. It may be repeated.",
    ),
]
_FailAboveOption = Annotated[
    float | None,
    Option(
        metavar="SHARE",
        help="Exit with 3 if a link is filled beyond this share of its capacity, at rest or by a "
        "single failure; 0.8 is 80%.",
    ),
]


def assess(
    source: MapArgument,
    out: _OutOption = None,
    *,
    link_down: _LinkDownOption = None,
    router_down: _RouterDownOption = None,
    traffic: TrafficOption = None,
    groups: _GroupsOption = None,
    group_down: _GroupDownOption = None,
    links: _LinksOption = None,
    max_km: _MaxKmOption = None,
    candidates: _CandidatesOption = None,
    repair_hours: _RepairOption = None,
    hello: _HelloOption = None,
    routers: _RoutersOption = None,
    capacity: _CapacityOption = None,
    without: _WithoutOption = None,
    cost: _CostOption = None,
    fail_above: _FailAboveOption = None,
    reading: MapOptions,
    as_json: JsonOption = False,
) -> None:
    """Find where a network is weak, which links to add, and what faster detection would save.

    It works out for how many hours a year traffic has no path, and how full each failure makes the
    links, from the map alone. --without and --cost try a planned change.
    """
    import analysis
    from analysis.report.assess import read_assessed
    from testbed.cli.progress import showing_progress

    if fail_above is not None and not 0 < fail_above <= _MOST_SHARE:
        raise InputError(f"--fail-above is {fail_above:g}; it takes a share, as 0.8 is for 80%")
    network = read_assessed(source, **reading.reader_arguments())
    if fail_above and capacity is None:
        capacity = "map"
    if fail_above and (not traffic or str(capacity).lower() == "none"):
        raise InputError("--fail-above needs capacities, and --traffic in the same unit")
    options = given(link_down=link_down, router_down=router_down, group_down=group_down)
    options |= given(traffic=traffic, groups=groups, repair_hours=repair_hours, hello=hello)
    options |= given(links=links, max_km=max_km, candidates=candidates, encoding=reading.encoding)
    options |= given(routers=routers, capacity=capacity, without=without, cost=cost)
    with showing_progress("assessing the map"):
        result = analysis.assess(network, out, **options)
    print_notes(result.notes)
    print_json(result.to_dict()) if as_json else _print(result, out)
    if fail_above and (worst := result.links.highest) and worst.utilisation > fail_above:
        raise Exit(3)


def _print(result: "Assessment", out: Path | None) -> None:
    from analysis.assessment import wording

    if result.change:
        print(wording.on_change(result), end="\n\n")
        print_table(["", "today", "with the change"], wording.beside_today(result))
        print()
    if result.utilisation is not None:
        print(wording.fullness(result), end="\n\n")
        loads = (
            [
                wording.name_failure(k, result),
                wording.name_direction(k, result),
                wording.percent(k.utilisation),
            ]
            for k in result.links.after_failures[:_PRINTED_RISKS]
        )
        print_table(["failure", "the fullest link then", "of its capacity"], loads)
        print()
    print(wording.assumptions(result), wording.situation(result), "", sep="\n")
    print_table(
        ["risk", "routers cut off", "hours a year"],
        (
            [wording.name_risk(risk), len(risk.cut_off), wording.in_hours(risk.hours_a_year)]
            for risk in result.risks[:_PRINTED_RISKS]
        ),
    )
    if remedies := wording.remedies(result):
        print()
        rows = ([each.what, wording.in_hours(each.hours)] for each in remedies)
        print_table(["what you can do", "hours a year saved"], rows)
    print("", wording.first_step(result), sep="\n")
    print(f"Report: {out / 'report.html'}" if out else "--out DIR writes a page with all of it.")
