"""`loadmesh centrality`."""

import math
from typing import Any

from testbed.cli.centrality.query import Query
from testbed.cli.common import print_json, print_notes, print_table, write_picture
from testbed.cli.options import JsonOption, MapOptions

# The figures of --against, each with the reason for which it may have no value.
_AGREEMENT = {
    "r_squared": "one measure rates all nodes alike",
    "kendalls_w": "both measures rate all nodes alike",
    "broken_ties": "no nodes were tied",
}


def centrality(query: Query, reading: MapOptions, as_json: JsonOption = False) -> None:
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
    from analysis.network.paths.layers import Layers, cables_of
    from testbed.cli.centrality.answer import answer
    from testbed.cli.centrality.inputs import Inputs
    from testbed.cli.progress import showing_progress

    inputs = Inputs(query := query.checked(reading), reading)
    with showing_progress(f"computing {query.metric}"):
        found = answer(query, inputs)
        if query.draw:
            from testbed.cli.centrality.picture import draw_answer

            write_picture(query.draw, lambda: draw_answer(found, inputs.topology))
    # Along one-way links, the two directions stay apart.
    print_notes(
        [n for n in inputs.topology.notes if not (query.directed and "both directions" in n)]
    )
    if not Layers(inputs.topology, cables_of(inputs.topology)).is_plain:
        print_notes(["centrality follows the costs alone, and no areas or marks for transit"])
    found |= {key: None for key in _AGREEMENT if math.isnan(found.get(key, 0))}
    print_json(found) if as_json else _print(found, inputs.topology.labels)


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
    for key in ("value", "fraction", "against", *_AGREEMENT):
        if key in answer:
            text = f"not defined, as {_AGREEMENT[key]}" if answer[key] is None else answer[key]
            print(f"{key.replace('_', ' ')}: {text}")
