"""The tables on the virtual clock: beside real time, beside the simulator, and beside itself."""

from analysis import Results
from analysis.results.arm.result import ArmResult
from analysis.results.wording.phrases import with_interval
from scripts.benchmarks.speed import against_release
from scripts.benchmarks.tables import markdown
from scripts.results.bench import ROOT, Bench, Blocks


def largest(bench: Bench) -> Blocks:
    """Emulate the largest map of the Zoo, and simulate the same failures."""
    common = [bench.map_file("Kdl.graphml"), "--policy=pop", "--failures=mix:12"]
    ways = {"emulated on the virtual clock": "--clock=virtual", "simulated": "--backend=sim"}
    arms: list[ArmResult] = []
    rows = []
    for way, option in ways.items():
        out = bench.unused("run")
        cost = against_release.run(ROOT, [*common, option], out)
        (arm,) = Results(out).result.arms
        arms.append(arm)
        trials = f"{arm.trials}, {arm.doubts.overloaded_trials}"
        size = f"{cost.seconds / 60:.1f}", f"{cost.octets / 2**30:.1f}"
        rows.append([way, with_interval(arm.undelivered.per_failure), trials, *size])
    header = ["Kdl", "loss to a failure", "trials, overloaded", "minutes", "GiB"]
    return {"largest": markdown(header, rows), "largest-gap": _against(*arms)}


def _against(arm: ArmResult, other: ArmResult) -> str:
    ours, theirs = (each.undelivered.per_failure.value for each in (arm, other))
    return _signed(ours / theirs - 1) if ours and theirs else "–"


def _signed(share: float) -> str:
    return f"{share:+z.1%}".replace("-", "\N{MINUS SIGN}")
