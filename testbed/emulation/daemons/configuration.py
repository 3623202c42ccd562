"""The configuration files and the command lines of each router's daemon."""

import ipaddress
import json
import re
from pathlib import Path

from analysis.record.run_record import OWN_DAEMONS
from analysis.tuning import daemon_policy
from patches.adapter import Helper
from patches.stock import STOCK_DAEMONS, StockInterface, StockRouter, find_program
from testbed.emulation.host.sandbox import RUN_FOLDER
from testbed.experiment import addressing
from testbed.scenario.plan import Plan
from testbed.scenario.settings import DaemonSettings, HelperSettings

Command = list[str]


def file_of(router: int, name: str) -> Path:
    """Name a file in the folder that belongs to one router."""
    return RUN_FOLDER / f"r{router}" / name


def write_configurations(plan: Plan, arm: int) -> list[list[Command]]:
    """Write each router's files, and list its commands; it has none if it runs our daemon."""
    policy, programs = plan.arms[arm].policy, plan.programs[plan.arms[arm].daemon]
    commands: list[list[Command]] = []
    for router, program in enumerate(programs):
        intervals = plan.given_intervals[arm][router]
        file_of(router, "files").mkdir(parents=True)
        if program in OWN_DAEMONS:
            text = _own_configuration(plan, router, policy, intervals, program == "loadmesh")
            file_of(router, "conf").write_text(text)
            commands.append([])
        elif template := plan.scenario.daemon.get(program):
            commands.append(_from_template(template, router, _describe(plan, router, intervals)))
        else:
            commands.append(_from_adapter(program, router, _describe(plan, router, intervals)))
    return [[[find_program(c[0]) or c[0], *c[1:]] for c in each] for each in commands]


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


def _from_adapter(name: str, router: int, described: StockRouter) -> list[Command]:
    daemon, commands = STOCK_DAEMONS[name], []
    main = Helper(daemon.program or name, daemon.configuration, daemon.arguments)
    for process in (*daemon.helpers, main):
        path = file_of(router, f"{Path(process.program).name}.conf")
        path.write_text(process.configuration(described))
        commands.append([process.program, *process.arguments(path)])
    commands[-1] += daemon.options(described)
    return commands


def _from_template(template: DaemonSettings, router: int, described: StockRouter) -> list[Command]:
    """Fill in only the known `{names}`, so that a configuration language keeps its own braces."""
    interfaces, commands = described.interfaces, []
    values = {
        "index": str(router),
        "router_id": described.router_id.hex(":"),
        "router_id_ipv4": str(ipaddress.IPv4Address(described.router_id[4:])),
        "address": described.address,
        "update": f"{described.update:.2f}",
        "folder": str(file_of(router, "files")),
        **_hello_values(len(interfaces) / sum(1 / each.hello for each in interfaces)),
    }

    def fill(text: str, **more: str) -> str:
        return re.sub(r"\{(\w+)\}", lambda match: (values | more).get(match[1], match[0]), text)

    processes: list[HelperSettings | DaemonSettings] = [*template.helpers, template]
    for number, process in enumerate(processes):
        values["config"] = str(path := file_of(router, f"{number}.conf"))
        sections = [
            fill(
                process.config_per_interface,
                name=i.name,
                cost=str(i.cost),
                **_hello_values(i.hello),
            )
            for i in interfaces
        ]
        path.write_text(fill(process.config, interfaces="\n".join(sections)))
        command = []
        for word in process.command:
            command += [i.name for i in interfaces] if word == "{interfaces}" else [fill(word)]
        commands.append(command)
    return commands


def _hello_values(seconds: float) -> dict[str, str]:
    return {
        "hello": f"{seconds:.2f}",
        "hello_ms": str(round(seconds * 1000)),
        "hello_whole": str(max(round(seconds), 1)),
    }
