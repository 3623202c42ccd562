"""The tables on the virtual clock: beside real time, beside the simulator, and beside itself."""

from analysis import Results
from analysis.phrases import with_interval
from analysis.results.arm.result import ArmResult
from scripts.benchmarks.policies import gate
from scripts.benchmarks.speed import against_release, clocks
from scripts.benchmarks.tables import excess, markdown
from scripts.results.bench import ROOT, Bench, Blocks


def beside_real_time(bench: Bench) -> Blocks:
    pairs = [
        *clocks.on_both_clocks("Abilene", 1000, bench.folder),
        *clocks.on_both_clocks("Geant2012", 0, bench.folder),
    ]
    return {"clocks-loss": clocks.loss_table(pairs), "clocks-speed": clocks.speed_table(pairs)}


def repeatability(bench: Bench) -> Blocks:
    return {"repeatability": clocks.repeatability_table("Abilene", bench.folder)}


def the_gate(bench: Bench) -> Blocks:
    folder = bench.unused("runs")
    return {"gate-broken": gate.broken_table(folder), "gate": gate.equal_table(folder)}


def largest(bench: Bench) -> Blocks:
    """Emulate the largest map of the Zoo, and simulate the same failures."""
    common = [
        bench.map_file("Kdl.graphml"),
        "--policy=pop",
        "--failures=mix:12",
        "--parallel=merged",
    ]
    ways = {
        "emulated on the virtual clock": ["--clock=virtual"],
        "simulated": ["--backend=sim"],
        "simulated, with the same time for a hop": ["--backend=sim", "--delay=0.0005"],
    }
    arms: list[ArmResult] = []
    rows = []
    for way, options in ways.items():
        out = bench.unused("run")
        cost = against_release.run(ROOT, common + options, out)
        (arm,) = Results(out).result.arms
        arms.append(arm)
        trials = f"{arm.trials}, {arm.doubts.overloaded_trials}"
        size = f"{cost.seconds / 60:.1f}", f"{cost.octets / 2**30:.1f}"
        rows.append([way, with_interval(arm.undelivered.per_failure), trials, *size])
    header = ["Kdl", "loss to a failure", "trials, overloaded", "minutes", "GiB"]
    emulated, *simulated = (arm.undelivered.per_failure.value for arm in arms)
    gap, gap_at_same_pace = (excess(emulated, each) for each in simulated)
    return {"largest": markdown(header, rows), "largest-gap": gap, "largest-same": gap_at_same_pace}
