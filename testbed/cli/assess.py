"""`loadmesh assess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from analysis.assessment.assumptions import GROUP_DOWN, LINK_DOWN, ROUTER_DOWN
from testbed.cli.common import given, print_json, print_notes, print_table
from testbed.cli.options import (
    JsonOption,
    MapArgument,
    MapOptions,
    TrafficOption,
)

if TYPE_CHECKING:
    from analysis.assessment.result import Assessment

_PRINTED_RISKS = 5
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
    reading: MapOptions,
    as_json: JsonOption = False,
) -> None:
    """Find where a network is weak, which links to add, and what faster detection would save.

    It works out for how many hours a year traffic has no path, from the map alone.
    """
    import analysis
    from testbed.cli.progress import showing_progress

    network = reading.read(source)
    options = given(link_down=link_down, router_down=router_down, group_down=group_down)
    options |= given(traffic=traffic, groups=groups, repair_hours=repair_hours, hello=hello)
    options |= given(links=links, max_km=max_km, candidates=candidates, encoding=reading.encoding)
    with showing_progress("assessing the map"):
        result = analysis.assess(network, out, **options)
    print_notes(result.notes)
    print_json(result.to_dict()) if as_json else _print(result, out)


def _print(result: "Assessment", out: Path | None) -> None:
    from analysis.assessment import wording

    print(wording.assumptions(result), wording.situation(result), "", sep="\n")
    print_table(
        ["risk", "routers cut off", "hours a year"],
        (
            [wording.name_risk(risk), len(risk.cut_off), wording.in_hours(risk.hours_a_year)]
            for risk in result.risks[:_PRINTED_RISKS]
        ),
    )
    print()
    remedies = ([each.what, wording.in_hours(each.hours)] for each in wording.remedies(result))
    print_table(["what you can do", "hours a year saved"], remedies)
    print("", wording.first_step(result), sep="\n")
    print(f"Report: {out / 'report.html'}" if out else "--out DIR writes a page with all of it.")
