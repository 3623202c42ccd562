"""Reads whether the kernel passes on the packets that arrive on an interface."""

from pathlib import Path

_SWITCHES = Path("/proc/sys/net")


def forwards_ipv4(interface: str) -> bool:
    return _read(f"ipv4/conf/{interface}/forwarding") != "0"


def forwards_ipv6(interface: str) -> bool:
    """Read the switch for all interfaces, and `force_forwarding`, which Linux 6.17 added.

    An interface's own `forwarding` switch has no effect on IPv6 forwarding.
    """
    is_forced = _read(f"ipv6/conf/{interface}/force_forwarding") == "1"
    return is_forced or _read("ipv6/conf/all/forwarding") != "0"


def _read(switch: str) -> str:
    try:
        return (_SWITCHES / switch).read_text().strip()
    except OSError:  # A container may hide it.
        return ""
