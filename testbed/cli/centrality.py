"""`loadmesh centrality`."""

import math
import sys
from typing import Annotated, Any

from typer import Argument, Option

from testbed.cli.common import Encoding, Json, Weight, print_json, print_table

_METRICS = (
    "load, betweenness, rbc, co-betweenness, rho, bounded-distance, distance-scaled, "
    "linearly-scaled or random-walk."
)


def centrality(
    source: Annotated[str, Argument(help="A map; or, for rbc on recorded routes, a run's folder.")],
    metric: Annotated[str, Option(help=_METRICS)] = "load",
    members: Annotated[
        str | None, Option("--set", metavar="ID,A~B", help="Nodes and links, taken together.")
    ] = None,
    sequence: Annotated[
        str | None, Option(metavar="ID,A~B", help="Likewise, in this order.")
    ] = None,
    links: Annotated[bool, Option("--links", help="Of links, not of nodes.")] = False,
    sampling: Annotated[float | None, Option(help="rbc: each monitor's sampling rate.")] = None,
    routing: Annotated[
        str | None, Option(help="rbc: equal-split, shortest-paths or max-flow.")
    ] = None,
    traffic: Annotated[
        str | None, Option(metavar="FILE|demands", help="rbc: a traffic matrix, or the map's own.")
    ] = None,
    monitors: Annotated[int | None, Option(help="rbc: place this many monitors greedily.")] = None,
    arm: Annotated[int | None, Option(help="rbc of a run: the arm, from 0.")] = None,
    trial: Annotated[int | None, Option(help="rbc of a run: the trial, from 0.")] = None,
    time: Annotated[float | None, Option(help="rbc of a run: seconds after the failure.")] = None,
    rho: Annotated[int | None, Option(help="rho: the most extra hops.  [default: 2]")] = None,
    literal: Annotated[bool, Option("--literal", help="rho: Eq. 9 as printed.")] = False,
    bound: Annotated[
        float | None, Option(help="bounded-distance: the bound.  [default: 4]")
    ] = None,
    against: Annotated[str | None, Option(metavar="METRIC", help="Compare with this one.")] = None,
    normalize: Annotated[bool, Option("--normalize", help="Divide by the pairs counted.")] = False,
    directed: Annotated[bool, Option("--directed", help="Links point as they are listed.")] = False,
    weight: Weight = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Compute a centrality measure of nodes, links, a set or a sequence."""
    from testbed.centrality_query import Query

    query = Query(
        source=source,
        metric=metric.lower(),
        members=members,
        sequence=sequence,
        links=links,
        sampling=sampling,
        routing=routing,
        traffic=traffic,
        monitors=monitors,
        arm=arm,
        trial=trial,
        time=time,
        rho=rho,
        literal=literal,
        bound=bound,
        against=against and against.lower(),
        normalize=normalize,
        directed=directed,
        weight=weight,
        encoding=encoding,
    )
    answer = query.answer()
    if query.topology.notes and not directed:
        print("; ".join(query.topology.notes), file=sys.stderr)
    if as_json:
        print_json(
            {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in answer.items()}
        )
    else:
        _print(answer, query.topology.labels)


def _print(answer: dict[str, Any], labels: dict[str, str]) -> None:
    print(f"{answer['metric']}: {answer['convention']}; link costs: {answer['weight'] or 'equal'}")
    if "monitors" in answer:
        rows = (
            [m["node"], labels.get(m["node"], ""), f"{m['coverage']:.1%}"]
            for m in answer["monitors"]
        )
        print_table(["monitor", "label", "traffic sampled so far"], rows)
    elif "values" in answer:
        ranked = sorted(answer["values"].items(), key=lambda item: -item[1])
        print_table(
            ["id", "label", "value"], ([k, labels.get(k, ""), f"{v:.10g}"] for k, v in ranked)
        )
    for key in ("value", "fraction", "against", "r_squared", "kendalls_w", "broken_ties"):
        if key in answer:
            print(f"{key.replace('_', ' ')}: {answer[key]}")
