"""The tables on what the policies gain, where they do harm, and how far to trust that."""

from analysis.report.pages import number
from scripts.benchmarks.policies import (
    account,
    conditions,
    coverage,
    full_links,
    measured_weights,
    mesh_gain,
)
from scripts.benchmarks.policies import mechanisms as by_mechanism
from scripts.benchmarks.tables import markdown, measured
from scripts.results.bench import Bench, Blocks
from testbed import Scenario

_SEEDS = 40
_WHOLE_MIXES = 8


def mechanisms(bench: Bench) -> Blocks:
    return {"mechanisms": by_mechanism.table("Geant2012", [0, 2000], 2, bench.folder)}


def bad_links(bench: Bench) -> Blocks:
    keys = {"maps": "Bics", "failures": "mix:6", "window": 60, "probes": 1000}
    ours = [name for name, each in conditions.CONDITIONS.items() if "daemons" not in each.keys]
    return {"bad-links": conditions.table(ours, keys, bench.folder)}


def weights(bench: Bench) -> Blocks:
    sources = [f"sndlib/{name}" for name in ("abilene", "geant", "germany50")]
    return {"weights": measured_weights.table(sources, 4, bench.folder)}


def repairs(bench: Bench) -> Blocks:
    return {
        "repair-time": account.time_table("Geant2012", bench.folder),
        "repair-bytes": account.bytes_table("Geant2012", bench.folder),
    }


def queues(bench: Bench) -> Blocks:
    return {"full-links": full_links.table(bench.folder)}


def radios(bench: Bench) -> Blocks:
    return {"radios": mesh_gain.table("Geant2012", {"failures": "mix:24"}, bench.folder)}


def addresses(bench: Bench) -> Blocks:
    keys = {"maps": "Geant2012", "backend": "sim", "policies": ["uniform", "best"]}
    rows = []
    for kind in ("compact", "scattered"):
        run = measured(keys | {"failures": "none", "addresses": kind}, bench.folder / kind).result
        rows.append([f"`{kind}`", *(number(arm.cost.control_bytes_per_second) for arm in run.arms)])
    return {"addresses": markdown(["addresses", "bytes/s under `uniform`", "under `best`"], rows)}


def intervals(_: Bench) -> Blocks:
    keys = {"maps": "Abilene", "backend": "sim", "policies": ["uniform", "pop", "best"]}
    whole = Scenario.model_validate(keys | {"failures": "mix"})
    truth = coverage.simulate(whole, range(_SEEDS, _SEEDS + _WHOLE_MIXES))
    runs = coverage.simulate(Scenario.model_validate(keys | {"failures": "mix:12"}), range(_SEEDS))
    rows = []
    for position, arm in enumerate(runs[0].arms):
        held = [coverage.held(*found[1:]) for found in coverage.figures(runs, truth, position)]
        rows.append([f"`{arm.name}`", *(f"{count} of {_SEEDS}" for count in held), ""][:3])
    return {"intervals": markdown(["policy", "the loss to a failure", "the reduction"], rows)}
