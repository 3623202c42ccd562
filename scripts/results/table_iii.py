"""Table III of Maccari et al., emulated as they did it: `pop` against `uniform`."""

from pathlib import Path

from scripts.benchmarks.tables import gain, markdown, measured
from scripts.results.bench import Bench, Blocks

# Each has the failures and the reduction that the paper reports. Its FFGraz is not to be found.
THEIR_MAPS = {
    "Interoute.graphml": (63, "8.37%"),
    "Ion.graphml": (58, "3.10%"),
    "GtsCe.graphml": (98, "6.05%"),
    "TataNld.graphml": (68, "7.34%"),
    "Ninux.edges": (17, "10.65%"),
    "Auerbach.graphml": (70, "11.29%"),
    "Adorf.graphml": (65, "13.27%"),
}


def measure(bench: Bench) -> Blocks:
    ways = {"emulated": {"clock": "virtual"}, "simulated": {"backend": "sim"}}
    rows = []
    for name, published in THEIR_MAPS.items():
        keys: dict[str, object] = {"maps": bench.map_file(name), "policies": ["uniform", "pop"]}
        keys["links"] = {"parallel": "merged"}  # The paper's maps have no parallel links.
        folder = bench.folder / Path(name).stem
        runs = [measured(keys | more, folder / way).result for way, more in ways.items()]
        gains = [gain(run.arms[1].broken.loss_reduction) for run in runs]
        rows.append([runs[0].map, *published, runs[0].failures, *gains])
    header = ["map", "their failures", "their reduction", "our failures", *ways]
    return {"table-iii": markdown(header, rows)}
