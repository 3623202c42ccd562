"""What to run: maps, arms, failures, timers and links."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from agents.abc.sketch import DEFAULT_PRECISION, MAX_PRECISION, MIN_PRECISION
from agents.babel.config import MAX_DESTINATIONS
from agents.babel.timers import MAX_SLOWDOWN, Timers
from agents.policies.source import PolicySource
from analysis.abc.activity import Activity, Distribution
from analysis.loss.at_rest import MAX_FAILURES_PER_HOUR
from analysis.network.demand import names_gateways
from analysis.network.events import LINK_SHARE
from analysis.network.families import Family, FamilyName, family_named
from analysis.network.faults import ACTIONS, PATTERNS, RESTORE, Action, restorable
from analysis.network.link_settings import LinkSettings, Pairs, QualitySettings
from analysis.network.probe_patterns import Pattern
from analysis.record.arms import OWN_DAEMONS, Arm, daemons_in_turn, find_arm
from analysis.settings_table import (
    Name,
    Names,
    SettingsTable,
    Text,
    Texts,
    as_list,
    folded_case,
    require_known,
)
from analysis.tuning.intervals import policy_names
from patches.adapter import BFD_MULTIPLIER
from patches.stock import STOCK_DAEMONS
from testbed.scenario import variation
from testbed.scenario.daemon_settings import DaemonSettings
from testbed.scenario.policies.intake import check_source, with_sources
from topologies.geography import RADIO_RANGE

FORMAT = 1
MAX_REPEATS = 1000
MAX_SNAPSHOTS = 1000
_TIMEOUT = 30.0
LONGEST_TIMEOUT = 3600
_INTERVALS_A_TIMEOUT = 7.5  # BIRD waits for five hellos, and a repair may wait for a full update
# A scenario may give any other name to a daemon of its own, which then hides a built-in one.
_RESERVED = (*OWN_DAEMONS, "babeld", "bird")

_Count = Annotated[int, Field(ge=0, le=MAX_DESTINATIONS)]


class TimerSettings(SettingsTable):
    hello: float = Field(default=1.0, ge=0.01, le=60)
    hello_min: float | None = None
    hello_max: float | None = None
    update: float | None = None
    bfd_multiplier: int = Field(default=BFD_MULTIPLIER, ge=2, le=255)

    @property
    def babel(self) -> Timers:
        return Timers.around(self.hello, self.hello_min, self.hello_max, self.update)

    def of_arm(self, arm: Arm) -> Timers:
        return arm.timers(self.hello, self.hello_min, self.hello_max, self.update)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _ = self.babel
        return self


class AbcSettings(SettingsTable):
    rate: float = Field(default=2000, ge=1, le=20_000)
    seconds: float = Field(default=5, ge=1, le=300)
    windows: int = Field(default=1, ge=1, le=100)
    activity: Annotated[Distribution, BeforeValidator(folded_case)] = "gaussian"
    noise: bool = False
    features: Annotated[list[Literal["protocol", "port"]], BeforeValidator(as_list)] = []
    precision: int = Field(default=DEFAULT_PRECISION, ge=MIN_PRECISION, le=MAX_PRECISION)

    @property
    def transactions(self) -> int:
        return round(self.rate * self.seconds)

    def model(self, seed: int) -> Activity:
        return Activity(self.activity, seed, self.noise)


class ArmSettings(SettingsTable):
    daemon: Name = "loadmesh"
    policy: str = "uniform"
    update: float | None = Field(default=None, ge=0.1, le=300)
    hello: float | None = Field(default=None, ge=0.01, le=60)


class EventSettings(QualitySettings):
    at: float = Field(default=0.0, ge=0, le=3600)
    action: Name = "silence"
    routers: Texts = []
    links: Pairs = []
    one_way: bool = False
    fault: Name | None = None

    @field_validator("action")
    @classmethod
    def _known_action(cls, name: str) -> str:
        require_known("action", name, list(ACTIONS))
        return name

    @model_validator(mode="after")
    def _fits_action(self) -> Self:
        action = ACTIONS[self.action]
        if self.stated and action.settings == "refused":
            takers = _actions_that(lambda each: each.settings != "refused")
            raise ValueError(f"{next(iter(self.stated))} goes with action = {takers}")
        if action.settings == "needed" and not self.stated:
            *keys, last = QualitySettings.model_fields
            raise ValueError(f'action = "{action.name}" needs a {", ".join(keys)} or {last}')
        if self.one_way and not action.one_way:
            raise ValueError(f"one_way goes with action = {_actions_that(lambda a: a.one_way)}")
        if self.routers and (self.one_way or not action.on_routers):
            raise ValueError(
                f"{'one_way' if self.one_way else action.name} takes links, not routers"
            )
        if self.fault:
            if action != RESTORE:
                raise ValueError(f'fault goes with action = "{RESTORE.name}", which then undoes it')
            restorable(self.fault)
        return self


def _actions_that(test: Callable[[Action], bool]) -> str:
    return " or ".join(f'"{action.name}"' for action in ACTIONS.values() if test(action))


class TimelineSettings(SettingsTable):
    name: Text
    events: list[EventSettings] = Field(min_length=1, max_length=1000)


class MobilitySettings(SettingsTable):
    speed: float = Field(default=2.0, gt=0, le=1000)
    range: float = Field(default=RADIO_RANGE, ge=1, le=1e6)
    seconds: float = Field(default=60.0, gt=0, le=3600)
    step: float = Field(default=2.0, ge=0.1)
    fixed: Texts = []

    @model_validator(mode="after")
    def _few_enough_steps(self) -> Self:
        if not 1 <= self.seconds / self.step <= MAX_SNAPSHOTS:
            raise ValueError(f"seconds must hold 1 to {MAX_SNAPSHOTS:,} of the step")
        return self


class Scenario(SettingsTable):
    """The description of an experiment. Its fields are the keys of a scenario file.

    Only `maps` is required. docs/scenarios.md has the defaults and the values that each takes. A
    wrong value raises pydantic's `ValidationError`, which is a `ValueError`.

    Attributes:
        format: The version of the file format.
        maps: The maps, as `read_map` takes them, or globs of them.
        weight: The link attribute that holds the costs.
        encoding: The text encoding of the map files.
        backend: "mininet" emulates real daemons, and "sim" simulates the same code.
        daemons: The routing daemons to compare.
        policies: The ways of choosing hello intervals to compare. Each is a built-in name, a
            Python file with `allocate(view, timers)`, or such a function itself.
        arms: Pairs of a daemon and a policy, instead of every daemon with every policy. Each may
            have a `hello` and an `update` interval of its own.
        daemon: Your own daemons, builds and mixes of daemons, by name.
        failures: Which routers and links fail, such as "mix:12" for a sample of all of them, or
            "top:5" for the five busiest routers.
        fault: How they fail.
        timelines: Further failures, each a sequence of events.
        repeats: How often each failure is tried.
        seed: Fixes the random choices.
        multipath: Use every equal-cost next hop.
        timeout: Seconds to wait for routes to be repaired; by default longer for slower timers.
        window: Seconds in which the routing protocol's own traffic is counted.
        probes: Test packets a second, to measure real packet loss too.
        timers: The base hello interval, its bounds, and the interval between full updates.
        links: Whether the links are wires or radios, and their loss, delay, rate, capacity and
            outages.
        abc: Turns on the counting of flows in each router, and describes their traffic.
        traffic_weights: What a router sends to each other one, by router; 1 by default.
        margin: Add repeats until each reduction is known to within this, such as 0.02.
        capture: Keep each trial's control traffic as a file for Wireshark.
        traffic: What the routers send: a file with a matrix, "demands" for the map's own, or
            "gateways:ID,ID". Loss is then weighted by it.
        failures_per_hour: How often something fails, to work out the expected loss a day.
        series: Take `maps` for snapshots of one network, each of which lasts so many seconds.
        mobility: Move the routers about, so that radio links come and go.
        slowdown: Emulate so many times slower than real time; by default, as the map requires.
        map_format: The format of the map files, if their content leaves a doubt.
        columns: Their columns of nodes and of costs, by heading or by number, such as "2,3,4".
        link_share: The part of a mix that links make up. Routers make up the rest.
        prefixes: How many further prefixes each router announces, or a count by router.
        policy_sources: The source text of your own policies, by name. Files and functions among
            the policies are entered here, so that the scenario stands alone.
        addresses: "compact" numbers the routers in a row, and "scattered" as if by their MAC
            addresses, which makes Babel's updates longer.
        clock: The time of an emulation. "real" is the wall clock. "virtual" jumps ahead whenever
            all daemons wait, which is far quicker and repeats exactly.
        probe_pattern: How the test packets are spaced: "paced" evenly, "poisson" at random, or in
            "bursts" with pauses that are mostly short and sometimes very long.
        rules: Watch each trial until its routes are final, and check it by the rules of a hunt.
        measured_weights: Tell our routers nothing of the traffic, and let them count the test
            packets instead.
        baseline: The arm that the others are compared with, which then comes first.
        measure: "loss" measures only what the finding needs, and so is quicker than "all".
        vary: The values of one or two keys, such as `{"links.loss": [0, 0.1]}`, to run each.
        family: "ipv6" or "ipv4", for the addresses of routers, prefixes and test packets.
        versions: The software of an earlier run. A run says which of it differs on this host.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="Abilene", policies="best", timers={"hello": 0.5})
    >>> scenario.policies, scenario.timers.hello
    (['best'], 0.5)
    """

    format: int = Field(default=FORMAT, ge=1, le=FORMAT)
    maps: Texts = Field(min_length=1)
    weight: str | None = None
    encoding: str | None = None
    backend: Annotated[Literal["mininet", "sim"], BeforeValidator(folded_case)] = "mininet"
    daemons: Names = Field(default=["loadmesh"], min_length=1)
    policies: list[str] = Field(default=["uniform", "pop"], min_length=1)
    arms: list[ArmSettings] = []
    daemon: dict[Name, DaemonSettings] = {}
    failures: Texts | None = None
    fault: Name = "silent"
    timelines: list[TimelineSettings] = []
    repeats: int = Field(default=1, ge=1, le=MAX_REPEATS)
    seed: int = Field(default=0, ge=0, lt=2**63)
    multipath: bool = False
    timeout: float = Field(default=_TIMEOUT, gt=0, le=LONGEST_TIMEOUT)
    window: float | None = Field(default=None, gt=0, le=86400)
    probes: float = Field(default=0.0, ge=0, le=20_000)
    timers: TimerSettings = TimerSettings()
    links: LinkSettings = LinkSettings()
    abc: AbcSettings | None = None
    traffic_weights: dict[str, Annotated[float, Field(ge=0, le=1e6)]] = {}
    margin: float | None = Field(default=None, gt=0, lt=1)
    capture: bool = False
    traffic: Annotated[Text, Field(min_length=1)] | None = None
    failures_per_hour: float | None = Field(default=None, ge=0, le=MAX_FAILURES_PER_HOUR)
    series: float | None = Field(default=None, ge=0.1, le=3600)
    mobility: MobilitySettings | None = None
    slowdown: float | None = Field(default=None, ge=1, le=MAX_SLOWDOWN)
    map_format: str | None = None
    columns: str | list[str | int] | None = None
    link_share: float = Field(default=LINK_SHARE, ge=0, le=1)
    prefixes: _Count | dict[str, _Count] = 0
    policy_sources: dict[str, str] = {}
    addresses: Annotated[Literal["compact", "scattered"], BeforeValidator(folded_case)] = "compact"
    clock: Annotated[Literal["real", "virtual"], BeforeValidator(folded_case)] = "real"
    probe_pattern: Annotated[Pattern, BeforeValidator(folded_case)] = "paced"
    rules: bool = False
    measured_weights: bool = False
    baseline: Annotated[Text, Field(min_length=1)] | None = None
    measure: Annotated[Literal["all", "loss"], BeforeValidator(folded_case)] = "all"
    vary: dict[str, list[Any]] = {}
    family: Annotated[FamilyName, BeforeValidator(folded_case)] = "ipv6"
    versions: dict[str, str] = Field(default={}, exclude=True)

    @property
    def in_real_time(self) -> bool:
        """Whether the host's speed and load can touch the results."""
        return self.backend == "mininet" and self.clock == "real"

    @property
    def address_family(self) -> Family:
        return family_named(self.family, self.addresses)

    @property
    def all_arms(self) -> list[Arm]:
        """`arms` if given, and otherwise every daemon with every policy; the baseline first."""
        listed = [Arm(arm.daemon, arm.policy, arm.update, arm.hello) for arm in self.arms]
        arms = listed or [Arm(d, policy) for d in self.daemons for policy in self.policies]
        if self.baseline:
            arms.insert(0, arms.pop(find_arm(arms, self.baseline, "baseline: the scenario")))
        return arms

    @property
    def all_programs(self) -> set[str]:
        """The daemons that any router of any arm runs."""
        return {name for arm in self.all_arms for name in self.every_program(arm.daemon)}

    @property
    def arm_timers(self) -> list[Timers]:
        """The timers of each of `all_arms`, which may have intervals of its own."""
        return [self.timers.of_arm(arm) for arm in self.all_arms]

    @property
    def least_watch(self) -> float:
        """The seconds that hold three of the slowest hellos, and so show how routers react."""
        return min(3 * max(each.hello_max for each in self.arm_timers), self.timeout)

    def policy(self, name: str) -> str | PolicySource:
        """Return the source of a user's policy, or the name of a built-in one."""
        if name not in self.policy_sources:
            return name
        return PolicySource(name, self.policy_sources[name]).seeded(self.seed)

    def like(self, program: str) -> str | None:
        """Name the built-in daemon that a router's program is or is like; None for a template."""
        return self.daemon[program].like if program in self.daemon else program

    def build(self, program: str) -> str | None:
        """Return the user's file that runs in place of a built-in daemon's own."""
        return self.daemon[program].program if program in self.daemon else None

    def programs(self, daemon: str) -> list[str]:
        """The daemons that an arm's routers take in turn."""
        return daemons_in_turn(daemon, self.daemon.get(daemon))

    def every_program(self, daemon: str) -> list[str]:
        """List all daemons of an arm, with those that are placed on named routers."""
        placed = self.daemon[daemon].routers.values() if daemon in self.daemon else ()
        return [*self.programs(daemon), *placed]

    @classmethod
    def _prepared(cls, keys: dict[str, Any], context: dict[str, Any]) -> dict[str, Any]:
        if "vary" in keys:
            keys = keys | {"vary": variation.checked(keys["vary"])}
            # It stands for its first run, as other keys may make sense only with the varied ones.
            for key, values in keys["vary"].items():
                keys = variation.with_value(keys, key, values[0])
        return with_sources(keys, context.get("policy_folder"))

    @field_validator("fault")
    @classmethod
    def _known_fault(cls, name: str) -> str:
        require_known("fault", name, list(PATTERNS))
        return name

    @model_validator(mode="after")
    def _timeout_suits_timers(self) -> Self:
        if "timeout" not in self.model_fields_set:
            slowest = max(max(each.hello_max, each.update) for each in self.arm_timers)
            seconds = min(max(_TIMEOUT, _INTERVALS_A_TIMEOUT * slowest), LONGEST_TIMEOUT)
            object.__setattr__(self, "timeout", float(seconds))
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for timers in self.arm_timers:
            timers.check_slowdown(self.slowdown or 1)
        if self.clock == "virtual" and (self.slowdown or 1) != 1:
            raise ValueError("slowdown: the virtual clock waits for the host, and needs none")
        if self.probe_pattern != "paced" and not self.probes:
            raise ValueError("probe_pattern spaces the test packets; say how many with probes")
        if self.measured_weights and not self.probes:
            raise ValueError("measured_weights counts the test packets; say how many with probes")
        if self.measure == "loss" and (self.abc or self.rules):
            raise ValueError("abc and rules watch what follows a repair, which needs measure = all")
        if self.family == "ipv4" and self.addresses != "compact":
            raise ValueError("addresses: only those of IPv6 can be scattered")
        if self.series and self.mobility:
            raise ValueError("give either series or mobility")
        if self.mobility and self.links.medium != "radio":
            raise ValueError('mobility: wires do not move; set links.medium = "radio"')
        to_gateways = bool(self.traffic and names_gateways(self.traffic))
        if self.traffic and self.traffic_weights and not to_gateways:
            raise ValueError("traffic_weights: the demands of traffic already say what each sends")
        for name in sorted(self.all_programs & self.daemon.keys()):
            if (
                to_gateways
                and self.daemon[name].command
                and self.daemon[name].config_for_gateway is None
                and not any(each.configs for each in self.daemon[name].processes)
            ):
                raise ValueError(
                    f"daemon.{name}.config_for_gateway must say how a gateway announces "
                    f"{self.address_family.default_route}"
                )
        return self

    @model_validator(mode="after")
    def _runnable(self) -> Self:
        for name in self.daemon.keys() & set(_RESERVED):
            raise ValueError(f"daemon.{name}: that name is built in; choose another")
        known = [name for name in (*OWN_DAEMONS, *STOCK_DAEMONS) if name not in self.daemon]
        known += [name for name, custom in self.daemon.items() if not custom.mix]
        if self.margin and len(self.all_arms) < 2:
            raise ValueError("margin: a reduction needs at least two arms")
        if len(set(self.all_arms)) < len(self.all_arms):
            raise ValueError("an arm is named twice")
        for name, text in self.policy_sources.items():
            check_source(PolicySource(name, text))
        for arm in self.all_arms:
            require_known("policy", arm.policy, [*policy_names(), *self.policy_sources])
            for program in self.every_program(arm.daemon):
                require_known("daemon", program, known)
                is_our_code = self.like(program) in OWN_DAEMONS and not self.build(program)
                if self.backend == "sim" and not is_our_code:
                    raise ValueError(f"the simulator cannot run {program}; use the mininet backend")
            built_in = {*filter(None, map(self.like, self.every_program(arm.daemon)))}
            if (
                len({STOCK_DAEMONS[p].hellos if p in STOCK_DAEMONS else "babel" for p in built_in})
                > 1
            ):
                raise ValueError(f"{' and '.join(sorted(built_in))} cannot route with each other")
        return self
