"""Network devices in the present namespace."""

import socket

from pyroute2 import IPRoute


def add_pair(kernel: IPRoute, first: str, second: str) -> None:
    kernel.link("add", ifname=first, kind="veth", peer=second)
    bring_up(kernel, first, second)


def bring_up(kernel: IPRoute, *names: str) -> None:
    for name in names:
        kernel.link("set", index=socket.if_nametoindex(name), state="up")
