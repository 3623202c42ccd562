"""The tables on the commands that boot no network: assessing, centralities and counting flows."""

import argparse
from importlib.util import find_spec

import analysis
from analysis.convergence.study import run_study, summarise
from scripts.benchmarks.policies import locating
from scripts.benchmarks.speed import assess_speed, utilisation_speed
from scripts.benchmarks.tables import markdown
from scripts.results.bench import ROOT, Bench, Blocks
from scripts.results.screenshot import screenshot
from topologies import InputError, read_map

_GRAPHS = 10


def assess(bench: Bench) -> Blocks:
    analysis.assess("Rnp", out := bench.unused("Rnp"))
    screenshot(out / "report.html", ROOT / "docs" / "assess.png")
    real = bench.map_file("nyc-mesh-ospf.json")
    generated = [f"barabasi:{size},2" for size in (750, 1500, 3000)]
    return {
        "assess": assess_speed.table([real], with_peer=True),
        "utilisation": utilisation_speed.table([real, *generated]),
    }


def centrality(bench: Bench) -> Blocks:
    if not (find_spec("igraph") and find_spec("networkit")):
        raise InputError("it needs igraph and NetworKit; install loadmesh's extra `bench`")
    from scripts.benchmarks.speed.centrality_speed import against_peers

    maps = [read_map(bench.map_file(name)) for name in ("Kdl.graphml", "as-733.txt")]
    return {"centrality": against_peers(maps)}


def convergence(_: Bench) -> Blocks:
    table = summarise(run_study(1000, [3, 5, 7], _GRAPHS, 0))
    rows = (
        [
            row["model"],
            row["diameter"],
            *(f"{row[time]:.1f}" for time in ("t_nh", "t_sl", "t_l")),
            f"{row['over_bound']} of {row['graphs']}",
        ]
        for row in table.to_dict("records")
    )
    header = ["graphs", "diameter", "next hops", "own load", "everyone's load", "over the bound"]
    return {"convergence": markdown(header, rows)}


def flows(bench: Bench) -> Blocks:
    options = argparse.Namespace(map="germany50", activity="gaussian", noise=False, loss=None)
    rows = [
        [
            training,
            *(
                f"{tally[truth].get(right, 0)} of {sum(tally[truth].values())}"
                for truth, right in (
                    ("healthy", "healthy"),
                    ("trained", "named"),
                    ("untrained", "unknown"),
                )
            ),
            sum(verdicts.get("wrong router", 0) for verdicts in tally.values()),
        ]
        for training, tally in locating.judge(options, bench.unused("sketches"))
    ]
    header = ["trained on", "healthy windows passed", "suspects named", "others called unknown"]
    return {"flows": markdown([*header, "wrong router named"], rows)}
