"""`loadmesh centrality`."""

import math
import sys
from typing import Annotated, Any

from typer import Argument, Option

from testbed.cli.common import print_json, print_table
from testbed.cli.options import (
    MAP_HELP,
    ColumnsOption,
    EncodingOption,
    FormatOption,
    JsonOption,
    WeightOption,
    complete_map,
    one_of,
)

_METRICS = (
    "load betweenness rbc co-betweenness rho bounded-distance distance-scaled linearly-scaled "
    "random-walk"
)


def centrality(
    source: Annotated[
        str,
        Argument(
            help=f"{MAP_HELP} For rbc, also the folder of a run, to use its recorded routes.",
            autocompletion=complete_map,
        ),
    ],
    metric: Annotated[
        str, Option(help="One of the measures above.", autocompletion=one_of(*_METRICS.split()))
    ] = "load",
    members: Annotated[
        str | None,
        Option("--set", metavar="ID,A~B", help="Measure these nodes and links (A~B) together."),
    ] = None,
    sequence: Annotated[
        str | None, Option(metavar="ID,A~B", help="Like --set, but they must come in this order.")
    ] = None,
    links: Annotated[bool, Option("--links", help="Measure links instead of nodes.")] = False,
    sampling: Annotated[
        float | None, Option(help="rbc: the share of passing packets that a monitor samples.")
    ] = None,
    routing: Annotated[
        str | None,
        Option(
            help="rbc: packets spread over equal next hops (equal-split, the default), over equal "
            "paths (shortest-paths), or over the most disjoint paths (max-flow).",
            autocompletion=one_of("equal-split", "shortest-paths", "max-flow"),
        ),
    ] = None,
    traffic: Annotated[
        str | None,
        Option(metavar="FILE|demands", help="rbc: a traffic matrix, or the map's own demands."),
    ] = None,
    monitors: Annotated[
        int | None, Option(help="rbc: place this many monitors, each where it adds most.")
    ] = None,
    arm: Annotated[
        int | None, Option(help="rbc of a run: which of the set-ups that it compared, from 0.")
    ] = None,
    trial: Annotated[
        int | None, Option(help="rbc of a run: which of the failures that it tried, from 0.")
    ] = None,
    time: Annotated[float | None, Option(help="rbc of a run: seconds after that failure.")] = None,
    rho: Annotated[int | None, Option(help="rho: the most extra hops.  [default: 2]")] = None,
    literal: Annotated[
        bool,
        Option(
            "--literal",
            help="rho: use the formula that its authors printed, and not the one that gives their "
            "published values.",
        ),
    ] = False,
    bound: Annotated[
        float | None, Option(help="bounded-distance: the greatest distance.  [default: 4]")
    ] = None,
    against: Annotated[
        str | None,
        Option(
            metavar="METRIC",
            help="Say how well the result agrees with this other measure.",
            autocompletion=one_of(*_METRICS.split()),
        ),
    ] = None,
    normalize: Annotated[
        bool, Option("--normalize", help="Divide by the number of pairs that were counted.")
    ] = False,
    directed: Annotated[
        bool, Option("--directed", help="Take each link as one-way, as the file lists it.")
    ] = False,
    weight: WeightOption = None,
    map_format: FormatOption = None,
    columns: ColumnsOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Rank nodes or links by how much of the network's traffic depends on them.

    Such a measure is called a centrality. Each counts, over all pairs of other nodes:

    \b
      load              traffic, split equally among the best next hops
      betweenness       traffic, split equally among the shortest paths
      rbc               routing betweenness: packets, for any routing and
                        traffic, which a monitor at that place could sample
      co-betweenness    shortest paths that pass every member of a set
      rho               betweenness, also of paths a few hops longer
      bounded-distance  betweenness of nearby pairs only
      distance-scaled   betweenness, with distant pairs counting less
      linearly-scaled   betweenness, counting more near the destination
      random-walk       traffic that spreads like an electric current
    """
    from testbed.cli.centrality.answer import answer
    from testbed.cli.centrality.inputs import Inputs
    from testbed.cli.centrality.query import Query
    from testbed.cli.progress import showing_progress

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
        map_format=map_format,
        columns=columns,
        encoding=encoding,
    )
    with showing_progress(f"computing {query.metric}"):
        inputs = Inputs(query)
        found = answer(query, inputs)
    if inputs.topology.notes and not directed:
        print("; ".join(inputs.topology.notes), file=sys.stderr)
    if as_json:
        print_json(
            {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in found.items()}
        )
    else:
        _print(found, inputs.topology.labels)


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
