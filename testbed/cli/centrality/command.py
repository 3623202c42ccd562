"""`loadmesh centrality`."""

import math
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from testbed.cli.common import check_new_picture, print_json, print_table, write_picture
from testbed.cli.options import (
    MAP_HELP,
    ColumnsOption,
    DirectedOption,
    EncodingOption,
    FormatOption,
    JsonOption,
    WeightOption,
    complete_map,
    one_of,
)

_METRICS = (
    "load betweenness rbc co-betweenness rho bounded-distance distance-scaled linearly-scaled "
    "random-walk flow-betweenness opsahl"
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
    all_of: Annotated[
        list[str] | None,
        Option(
            "--all",
            metavar="ID,A~B",
            help="rbc: count the packets that all of these sample. If it is repeated, any one "
            "such group will do.",
        ),
    ] = None,
    existing: Annotated[
        str | None,
        Option(
            "--existing",
            "--unless",
            metavar="ID,A~B",
            help="rbc: monitors that are there already. Packets that they sample do not count.",
        ),
    ] = None,
    no_endpoints: Annotated[
        bool,
        Option("--no-endpoints", help="rbc of a --set: leave out its members' own packets."),
    ] = False,
    growing: Annotated[
        bool,
        Option(
            "--growing",
            help="co-betweenness: add the nodes of --set one by one, or those of a random path.",
        ),
    ] = False,
    seed: Annotated[int | None, Option(help="Fixes the path of --growing.  [default: 0]")] = None,
    links: Annotated[bool, Option("--links", help="Measure links instead of nodes.")] = False,
    sampling: Annotated[
        str | None,
        Option(
            metavar="P|ID=P,…",
            help="rbc: the share of passing packets that a monitor samples. 0.5,a=0.1,b~c=1 gives "
            "two of them rates of their own.",
        ),
    ] = None,
    routing: Annotated[
        str | None,
        Option(
            help="rbc: packets spread over equal next hops (equal-split, the default), over equal "
            "paths (shortest-paths), or so that the most gets through (max-flow).",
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
    alpha: Annotated[
        float | None,
        Option(
            help="opsahl: from 0, for the fewest hops, to 1 for the best links.  [default: 0.5]"
        ),
    ] = None,
    capacity: Annotated[
        str | None,
        Option(
            metavar="ATTR",
            help="max-flow, flow-betweenness and opsahl: the link attribute that says what each "
            "link can carry.",
        ),
    ] = None,
    draw: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw the result in a new .svg, .pdf or .png file."),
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
    directed: DirectedOption = False,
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
      flow-betweenness  the capacity that is lost if the node is gone
      opsahl            betweenness, trading hops against link quality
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
        all_of=all_of or None,
        existing=existing,
        no_endpoints=no_endpoints,
        growing=growing,
        seed=seed,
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
        alpha=alpha,
        capacity=capacity,
        draw=draw,
        against=against and against.lower(),
        normalize=normalize,
        directed=directed,
        weight=weight,
        map_format=map_format,
        columns=columns,
        encoding=encoding,
    )
    if draw:
        check_new_picture(draw)
    with showing_progress(f"computing {query.metric}"):
        inputs = Inputs(query)
        found = answer(query, inputs)
        if draw:
            from testbed.cli.centrality.picture import draw_answer

            write_picture(draw, lambda: draw_answer(found, inputs.topology))
    # Along one-way links, the two directions stay apart.
    if notes := [n for n in inputs.topology.notes if not (directed and "both directions" in n)]:
        print("; ".join(notes), file=sys.stderr)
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
    elif "sets" in answer:
        rows = (
            [
                s["added"],
                labels.get(s["added"], ""),
                s["value"],
                f"{s['fraction']:.10g}",
                f"{s['seconds']:.3f}",
            ]
            for s in answer["sets"]
        )
        print_table(["added", "label", "paths", "fraction", "seconds"], rows)
    elif "values" in answer:
        ranked = sorted(answer["values"].items(), key=lambda item: -item[1])
        print_table(
            ["id", "label", "value"], ([k, labels.get(k, ""), f"{v:.10g}"] for k, v in ranked)
        )
    for key in ("value", "fraction", "against", "r_squared", "kendalls_w", "broken_ties"):
        if key in answer:
            print(f"{key.replace('_', ' ')}: {answer[key]}")
