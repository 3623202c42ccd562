"""What a reader of a report should do next, the most useful first."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from agents.policies import BUILT_IN
from analysis.assessment.wording import MOST_EMULATED
from analysis.network.events import Kind
from analysis.phrases import count
from analysis.record.scenario import StoredScenario
from analysis.results.advice import Advice
from analysis.results.arm.result import ArmResult
from analysis.results.campaign import CampaignResults
from analysis.results.model import RunResult
from analysis.tuning.intervals import is_offline
from topologies import catalogue

_MOST = 3
_ENOUGH_FAILURES = 6


class Step(NamedTuple):
    text: str
    code: str = ""


def steps_after(run: RunResult, advice: Advice, scenario: StoredScenario) -> list[Step]:
    """List the steps that follow from a run with these settings."""
    steps = [*islice(_steps(run, advice, scenario), _MOST)]
    return steps or [Step("See the details below.")]


def steps_after_campaign(results: CampaignResults, advice: Advice) -> list[Step]:
    """Go by the largest map, as the others have the same settings."""
    largest = max(results.runs.values(), key=lambda each: each.result.links)
    run = replace(
        largest.result, complete=all(r.complete for r in results.result.runs.values()), cut_off=[]
    )
    return steps_after(run, advice, largest.record.scenario.model_copy(update={"maps": ["MAP"]}))


def _steps(run: RunResult, advice: Advice, scenario: StoredScenario) -> Iterator[Step]:
    source = _map_words(run, scenario)
    if not run.complete:
        yield Step("This run is unfinished. Give its command again, and it goes on.")
    if advice.is_noisy:
        repeats = max(3, 3 * run.planned_trials // max(run.failures, 1))
        is_sample = run.baseline.undelivered.basis == "sample"
        more = f"--failures mix:{3 * run.failures}" if is_sample else f"--repeats {repeats}"
        yield Step("To tell them apart, run again with more trials:", more)
    if run.backend == "mininet" and _is_broad(run):
        yield from (_rollout(arm, source, scenario) for arm in run.arms if arm.name == advice.arm)
    if any(arm.congestion.full_links for arm in run.arms):
        yield Step("A link is full, which no timer helps. Give it more capacity or a higher cost.")
    if len(run.arms) == 1 and not (run.abc or run.cannot_reroute):
        yield Step("To compare, run again with several policies:", "--policy uniform,detour,best")
    elif _lacks_best(run):
        policies = ",".join([*(arm.policy for arm in run.arms), "best"])
        yield Step("Try best too, which asks a silent neighbour at once:", f"--policy {policies}")
    if not (_is_broad(run) or run.map_changes or run.cannot_reroute):
        yield _more_failures(run)
    if run.cut_off or run.cannot_reroute:
        splits = count(len(run.cut_off), "failure") if run.cut_off else "Any failure"
        command = shlex.join(["loadmesh", "assess", *source])
        yield Step(f"{splits} would cut routers off. Find the links that help:", command)
    if run.backend == "sim" and run.nodes <= MOST_EMULATED:
        yield Step("Confirm it with real daemons and sockets:", "--backend mininet")
    if run.backend == "mininet" and run.clock == "virtual":
        yield Step("Confirm it in real time, on a quiet host:", "--clock real")
    if not scenario.probes:
        yield Step("Check the loss against test packets:", "--probes 2000 --probe-pattern bursts")
    elif run.probe_pattern == "paced" and any(arm.watches_traffic for arm in run.arms):
        yield Step("Even traffic is the easiest to watch. Try bursts:", "--probe-pattern bursts")


def _is_broad(run: RunResult) -> bool:
    """Whether its failures stand for those of a real network, and so bear advice on routers."""
    has_both = {"links", "routers"} <= set(run.kinds) or run.link_share is not None
    return run.map_changes or (has_both and run.failures >= min(_ENOUGH_FAILURES, run.links))


def _more_failures(run: RunResult) -> Step:
    texts: dict[tuple[Kind, ...], str] = {
        ("routers",): "Fail links as well as routers, as really happens:",
        ("links",): "Fail other links too, and routers, as really happens:",
    }
    text = texts.get(tuple(run.kinds), "Try enough failures to stand for the whole map:")
    return Step(text, "--failures mix:12")


def _rollout(arm: ArmResult, source: list[str], scenario: StoredScenario) -> Step:
    is_built_in = arm.policy in BUILT_IN or is_offline(arm.policy)
    policy = arm.policy if is_built_in else f"{arm.policy}.py"
    if arm.like == "loadmesh" and not is_offline(policy):
        return Step("Run loadmeshd on your routers, with this setting:", f'policy = "{policy}"')
    if arm.policy == "uniform":
        return Step(f"Run {arm.daemon} on your routers.")
    words = ["--policy", policy, "--hello", f"{arm.own_hello or scenario.timers.hello:g}"]
    command = shlex.join(["loadmesh", "tune", *source, *words, "--out", "timers"])
    return Step("Write these timers for your routers:", command)


def _lacks_best(run: RunResult) -> bool:
    """Whether the run only compares ways to place our daemon's hellos, which gain the least."""
    placing = {name for name, policy in BUILT_IN.items() if not policy.confirm}
    return all(arm.name in placing for arm in run.arms) and not (run.abc or run.cannot_reroute)


def _map_words(run: RunResult, scenario: StoredScenario) -> list[str]:
    """Name a map of the catalogue. A record keeps no path, so a file is left to the reader."""
    name = scenario.maps[0]
    known = catalogue.full_name(name)
    is_built_in = known and catalogue.size_of(known) == (run.nodes, run.links)
    reading = {
        "weight": scenario.weight,
        "format": scenario.map_format,
        "columns": scenario.columns,
        "encoding": scenario.encoding,
    }
    options = [f"--{flag}={value}" for flag, value in reading.items() if value]
    return [name if is_built_in else "MAP", *options]
