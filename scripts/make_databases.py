"""Has BIRD and FRR print their link-state databases of one small network, for the tests.

    python -m scripts.make_databases FOLDER

Router 1 has a default route. Routers 3, 4 and 5 share a switch, and 6 is in an area of its own.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from patches import frr
from testbed.emulation.host.sandbox import fork_into_sandbox, mount_private_filesystems

_ROUTERS = range(1, 7)
_NAMES = dict(zip(_ROUTERS, ("alder", "birch", "cedar", "dogwood", "elm", "fir"), strict=True))
# Each network has its routers, with what each pays to send on it.
_NETWORKS = [
    {1: 10, 2: 10},
    {1: 30, 2: 30},
    {2: 20, 3: 25},
    {1: 60, 3: 60},
    {3: 5, 4: 6, 5: 7},
    {5: 40, 6: 40},
]
_ASKED = 5  # It is in both areas.
_SETTLE = 60
_SCRATCH = Path("/run/lab")
_OSPF2 = [f"show ip ospf database {kind}" for kind in ("router", "network", "external")]
_FRR_COMMANDS = {
    "frr-ospf2.txt": _OSPF2,
    "frr-ospf2.json": [f"{command} json" for command in _OSPF2],
    "frr-ospf3.txt": ["show ipv6 ospf6 database detail"],
    "frr-ospf3.json": ["show ipv6 ospf6 database detail json"],
    "frr-isis.txt": ["show isis database detail"],
    "isis-names.txt": ["show isis hostname"],
    "no-map/isis.json": ["show isis database detail json"],
    "no-map/ospf2-headers.txt": ["show ip ospf database"],
    "no-map/ospf2-headers.json": ["show ip ospf database json"],
    "no-map/ospf2-own.txt": ["show ip ospf database router self-originate"],
    "no-map/ospf2-neighbours.txt": ["show ip ospf neighbor"],
    "no-map/ospf2-routes.txt": ["show ip ospf route"],
    "no-map/ospf3-headers.txt": ["show ipv6 ospf6 database"],
    "no-map/ospf3-neighbours.txt": ["show ipv6 ospf6 neighbor"],
    "no-map/isis-headers.txt": ["show isis database"],
    "no-map/isis-neighbours.txt": ["show isis neighbor"],
    "no-map/isis-paths.txt": ["show isis topology"],
    "no-map/routes.txt": ["show ip route"],
}
_BIRD_COMMANDS = {
    "bird-ospf2.txt": "show ospf state all o2",
    "bird-ospf3.txt": "show ospf state all o3",
    "no-map/bird-headers.txt": "show ospf lsadb o2",
    "no-map/bird-neighbours.txt": "show ospf neighbors o2",
    "no-map/bird-routes.txt": "show route",
}


class _Port(NamedTuple):
    name: str
    cost: int
    area: int
    is_shared: bool


def _ports(router: int) -> list[_Port]:
    return [
        _Port(f"eth{number}", costs[router], int(6 in costs), len(costs) > 2)
        for number, costs in enumerate(_NETWORKS)
        if router in costs
    ]


def _run(command: str, *more: object) -> str:
    words = [*command.split(), *map(str, more)]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def _wire(lab: str) -> None:
    for router in _ROUTERS:
        _run(f"ip netns add {lab}{router}")
        _run(f"ip -n {lab}{router} link set lo up")
    for number, members in enumerate(_NETWORKS):
        _run(f"ip link add {lab}{number} up type bridge mcast_snooping 0")
        for router in members:
            outer = f"{lab}{number}-{router}"
            inside = f"ip -n {lab}{router}"
            _run(f"ip link add {outer} type veth peer eth{number} netns {lab}{router}")
            _run(f"ip link set {outer} master {lab}{number} up")
            _run(f"{inside} address add 10.0.{number}.{router}/24 dev eth{number}")
            _run(f"{inside} link set eth{number} up")


def _frr_files(router: int) -> dict[str, str]:
    files = {"zebra": "", "ospfd": "", "ospf6d": "", "isisd": ""}
    for name, cost, area, is_shared in _ports(router):
        kind = [] if is_shared else ["network point-to-point"]
        ospf = [f"area {area}", f"cost {cost}", "hello-interval 1", "dead-interval 4", *kind]
        isis = [f"isis {each}" for each in (f"metric {cost}", "hello-interval 1", *kind)]
        for daemon, lines in (
            ("ospfd", [f"ip ospf {each}" for each in ospf]),
            ("ospf6d", [f"ipv6 ospf6 {each}" for each in ospf]),
            ("isisd", ["ip router isis lab", *isis]),
        ):
            files[daemon] += "\n ".join([f"interface {name}", *lines]) + "\nexit\n"
    default = " default-information originate {}always\n" if router == 1 else ""
    files["ospfd"] += f"router ospf\n ospf router-id 192.0.2.{router}\n" + default.format("")
    files["ospf6d"] += f"router ospf6\n ospf6 router-id 192.0.2.{router}\n" + default.format("")
    files["isisd"] += f"router isis lab\n net 49.0001.0000.0000.000{router}.00\n"
    files["isisd"] += " lsp-gen-interval 1\n" + default.format("ipv4 level-2 ")
    return files


def _start_frr(router: int) -> None:
    (folder := _SCRATCH / f"frr{router}").mkdir()
    for daemon, text in _frr_files(router).items():
        (path := folder / f"{daemon}.conf").write_text(text)
        named = 'hostname "$0" && exec "$@"'  # IS-IS announces the host's name.
        command = ["unshare", "--uts", "sh", "-c", named, _NAMES[router], frr.PROGRAMS + daemon]
        words = ["ip", "netns", "exec", f"frr{router}", *command, *frr.OSPF.arguments(path)]
        subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def _start_bird(router: int) -> None:
    text = f"router id 192.0.2.{router};\nprotocol device {{}}\n"
    for version, family, default in ((2, "ipv4", "0.0.0.0/0"), (3, "ipv6", "::/0")):
        if router == 1:
            text += f"protocol static {{ {family}; route {default} unreachable; }}\n"
        areas: dict[int, str] = {}
        for name, cost, area, is_shared in _ports(router):
            settings = f"cost {cost}; hello 1; wait 2; type {'broadcast' if is_shared else 'ptp'};"
            areas[area] = areas.get(area, "") + f'interface "{name}" {{ {settings} }}; '
        blocks = " ".join(f"area {area} {{ {ports} }};" for area, ports in areas.items())
        text += f"protocol ospf v{version} o{version} {{ {family} {{ export all; }}; {blocks} }}\n"
    (path := _SCRATCH / f"bird{router}.conf").write_text(text)
    _run(f"ip netns exec bird{router} bird -c {path} -s {path.with_suffix('.ctl')}")


def main() -> None:
    out = Path(sys.argv[1])
    (out / "no-map").mkdir(parents=True, exist_ok=True)
    if child := fork_into_sandbox():
        sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    mount_private_filesystems()
    _SCRATCH.mkdir()
    frr.prepare_sandbox(_SCRATCH)
    for lab, start in (("frr", _start_frr), ("bird", _start_bird)):
        _wire(lab)
        for router in _ROUTERS:
            start(router)
    time.sleep(_SETTLE)
    for name, commands in _FRR_COMMANDS.items():
        asked = [word for command in commands for word in ("-c", command)]
        (out / name).write_text(_run(f"vtysh --vty_socket {_SCRATCH}/frr{_ASKED}", *asked))
    for name, command in _BIRD_COMMANDS.items():
        (out / name).write_text(_run(f"birdc -s {_SCRATCH}/bird{_ASKED}.ctl {command}"))


if __name__ == "__main__":
    main()
