"""The configuration files and the command lines of each router's daemon."""

import functools
import json
from pathlib import Path

from agents.babel.wire.message import format_prefix
from agents.policies.source import PolicySource
from analysis.network import addressing
from analysis.record.arms import OWN_DAEMONS
from patches import frr
from patches.adapter import Helper
from patches.stock import STOCK_DAEMONS, StockInterface, StockRouter, find_program
from testbed.emulation.daemons.templates import Filler
from testbed.emulation.host.sandbox import RUN_FOLDER
from testbed.experiment.node_config import node_config
from testbed.scenario.builds import programs_of
from testbed.scenario.daemon_settings import DaemonSettings
from testbed.scenario.plan import Plan

Command = list[str]


def file_of(router: int, name: str) -> Path:
    """Name a file in the folder that belongs to one router."""
    return RUN_FOLDER / f"r{router}" / name


def write_configurations(plan: Plan, arm: int) -> list[list[Command]]:
    """Write each router's files, and list its commands; it has none if we fork its daemon."""
    commands: list[list[Command]] = []
    for router, program in enumerate(plan.programs[plan.arms[arm].daemon]):
        file_of(router, "files").mkdir(parents=True)
        like = plan.scenario.like(program)
        build = plan.scenario.build(program)
        if like in OWN_DAEMONS:
            file_of(router, "conf").write_text(_own_configuration(plan, arm, router), "utf-8")
            commands.append([[build, "--config", str(file_of(router, "conf"))]] if build else [])
        elif like:
            commands.append(_from_adapter(like, build, router, _describe(plan, arm, router)))
        else:
            template = plan.scenario.daemon[program]
            commands.append(_from_template(template, plan, arm, router))
    return [[[find_program(c[0]) or c[0], *c[1:]] for c in each] for each in commands]


def _own_configuration(plan: Plan, arm: int, router: int) -> str:
    literal = functools.partial(json.dumps, ensure_ascii=False)

    def table(header: str, **values: object) -> str:
        return header + "".join(f"{literal(k)} = {literal(v)}\n" for k, v in values.items())

    config = node_config(plan, arm, router)
    policy = config.policy
    if isinstance(source := plan.policy(arm), PolicySource):
        file_of(router, source.file).write_text(source.seeded(router).text, encoding="utf-8")
        policy = str(file_of(router, source.file))
    text = table(
        "",
        router_id=config.router_id.hex(),
        prefixes=list(map(format_prefix, config.prefixes)),
        policy=policy,
        centrality=config.centrality,
        multipath=config.multipath,
        weight=config.weight,
        state_file=str(file_of(router, "state")),
        status_socket=str(file_of(router, "sock")),
    )
    if config.measured_weights:
        text += table("", measured_weights=True)
    if config.slowdown != 1:
        text += table("", slowdown=config.slowdown)
    if not (plan.is_small or plan.may_change_carriers):
        # Each daemon that listens to its interfaces slows every route change on the host.
        text += table("", fixed_interfaces=True)
    text += table("[timers]\n", **vars(config.timers))
    if config.traffic is not None:
        text += table("[traffic]\n", **{format_prefix(p): n for p, n in config.traffic.items()})
    for port, cost, wireless, hello in plan.interfaces(arm, router):
        text += table("[[interface]]\n", name=port.name, cost=cost, wireless=wireless)
        text += table("", hello=hello) if hello else ""
        if rtt := plan.scenario.links.rtt_cost:
            text += table("", max_rtt_penalty=rtt.most, rtt_min=rtt.shortest, rtt_max=rtt.longest)
    return text


def _describe(plan: Plan, arm: int, router: int) -> StockRouter:
    slowdown = plan.slowdown
    timers = plan.arm_timers[arm]
    rtt = plan.scenario.links.rtt_cost
    further = plan.links.map.further_prefixes(router)
    interfaces = [
        StockInterface(port.name, cost, (hello or timers.hello) * slowdown, wireless)
        for port, cost, wireless, hello in plan.interfaces(arm, router)
    ]
    return StockRouter(
        addressing.router_id(router),
        addressing.text(plan.links.map.family.address(router)),
        interfaces,
        timers.update * slowdown,
        plan.scenario.multipath,
        router in plan.gateways,
        slowdown,
        plan.scenario.timers.bfd_multiplier,
        tuple(map(format_prefix, further)),
        (rtt.most, rtt.shortest * slowdown, rtt.longest * slowdown) if rtt else None,
        plan.links.map.family.link_length,
    )


def _from_adapter(
    name: str, build: str | None, router: int, described: StockRouter
) -> list[Command]:
    daemon = STOCK_DAEMONS[name]
    commands = []
    main = Helper(daemon.program or name, daemon.configuration, daemon.arguments)
    programs = programs_of(name, build, described.family)
    for process, program in zip((*daemon.helpers, main), programs, strict=True):
        path = file_of(router, f"{Path(process.program).name}.conf")
        path.write_text(process.configuration(described))
        commands.append([program, *process.arguments(path)])
    commands[-1] += daemon.options(described)
    return commands


def _from_template(template: DaemonSettings, plan: Plan, arm: int, router: int) -> list[Command]:
    described = _describe(plan, arm, router)
    filler = Filler(plan, arm, router, described)
    filler.values["folder"] = str(file_of(router, "files"))
    for_gateway = template.config_for_gateway if described.gateway else None
    filler.values["gateway"] = filler.fill(for_gateway or "")
    names = [each.name for each in described.interfaces]
    commands = []
    for number, process in enumerate(template.processes):
        filler.values["config"] = str(path := file_of(router, f"{number}.conf"))
        sections = filler.for_each_interface(process.config_per_interface)
        text = plan.configuration_of(process, router)
        path.write_text(filler.fill(text, interfaces=sections), "utf-8")
        command = []
        for word in process.command:
            command += names if word == "{interfaces}" else [filler.fill(word)]
        commands.append(frr.with_log(command) if process.configs else command)
    return commands
