"""The configuration file and the command line of each router's daemon."""

import json
import re
from pathlib import Path

from analysis.tuning import daemon_policy
from patches.stock import STOCK_DAEMONS, StockInterface, StockRouter, find_program
from testbed.emulation.host.sandbox import RUN_FOLDER
from testbed.experiment import addressing
from testbed.scenario.plan import Plan
from testbed.scenario.settings import OWN_DAEMONS, DaemonSettings


def file_of(router: int, suffix: str) -> Path:
    return RUN_FOLDER / f"r{router}.{suffix}"


def write_configurations(plan: Plan, arm: int) -> list[list[str] | None]:
    """Write each router's file, and return its command, or None where it runs our daemon."""
    policy, programs = plan.arms[arm].policy, plan.programs[plan.arms[arm].daemon]
    intervals = plan.given_intervals[arm]
    commands: list[list[str] | None] = []
    for router, program in enumerate(programs):
        path, command = file_of(router, "conf"), None
        if program in OWN_DAEMONS:
            text = _own_configuration(
                plan, router, policy, intervals[router], program == "loadmesh"
            )
        elif program in STOCK_DAEMONS:
            text = STOCK_DAEMONS[program].configuration(_describe(plan, router, intervals[router]))
            command = [find_program(program) or program, *STOCK_DAEMONS[program].arguments(path)]
        else:
            described = _describe(plan, router, intervals[router])
            text, command = _from_template(plan.scenario.daemon[program], router, described)
        path.write_text(text)
        commands.append(command)
    return commands


def _own_configuration(
    plan: Plan, router: int, policy: str, given: dict[int, float], centrality: bool
) -> str:
    def table(header: str, **values: object) -> str:
        return header + "".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items())

    text = table(
        "",
        router_id=addressing.router_id(router).hex(),
        prefixes=[addressing.text(addressing.address(router)) + "/128"],
        policy=daemon_policy(policy),
        centrality=centrality,
        multipath=plan.scenario.multipath,
        weight=float(plan.weights[router]),
        state_file=str(file_of(router, "state")),
        status_socket=str(file_of(router, "sock")),
    )
    text += table("[timers]\n", **vars(plan.timers))
    for neighbour, link in plan.topology.adjacency[router].items():
        name, wireless = addressing.interface_name(neighbour), plan.scenario.links.wireless
        text += table("[[interface]]\n", name=name, cost=plan.link_cost(link), wireless=wireless)
        text += table("", hello=given[neighbour]) if given else ""
    return text


def _describe(plan: Plan, router: int, intervals: dict[int, float]) -> StockRouter:
    wireless = plan.scenario.links.wireless
    interfaces = [
        StockInterface(addressing.interface_name(n), plan.link_cost(link), intervals[n], wireless)
        for n, link in plan.topology.adjacency[router].items()
    ]
    address = addressing.text(addressing.address(router))
    return StockRouter(
        addressing.router_id(router),
        address,
        interfaces,
        plan.timers.update,
        plan.scenario.multipath,
    )


def _from_template(
    template: DaemonSettings, router: int, described: StockRouter
) -> tuple[str, list[str]]:
    """Fill in only the known `{names}`, so that a configuration language keeps its own braces."""
    interfaces = described.interfaces
    values = {
        "index": str(router),
        "router_id": described.router_id.hex(":"),
        "address": described.address,
        "hello": f"{len(interfaces) / sum(1 / each.hello for each in interfaces):.2f}",
        "update": f"{described.update:.2f}",
        "config": str(file_of(router, "conf")),
        "folder": str(file_of(router, "files")),
    }
    file_of(router, "files").mkdir()

    def fill(text: str, **more: str) -> str:
        return re.sub(r"\{(\w+)\}", lambda match: (values | more).get(match[1], match[0]), text)

    sections = [
        fill(template.config_per_interface, name=i.name, cost=str(i.cost), hello=f"{i.hello:.2f}")
        for i in interfaces
    ]
    command = []
    for word in template.command:
        command += [each.name for each in interfaces] if word == "{interfaces}" else [fill(word)]
    command[0] = find_program(command[0]) or command[0]
    return fill(template.config, interfaces="\n".join(sections)), command
