"""PyPI's Mininet, made to run without `mnexec` and `ifconfig` and without touching the host."""

import subprocess
import warnings
from typing import Any

from patches.namespaces import entered, new_network_namespace

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # Mininet predates Python 3.12's warnings
    import setuptools  # type: ignore[import-untyped,unused-ignore]  # noqa: F401  (gives distutils)
    from mininet.link import Intf, Link
    from mininet.net import Mininet
    from mininet.node import Host


class NamespaceHost(Host):  # type: ignore[misc]
    """A host that is only a network namespace, until someone gives its shell a command."""

    @classmethod
    def setup(cls) -> None:
        """Mininet would look for mnexec and ifconfig here."""

    def startShell(self, *_: Any) -> None:  # noqa: N802
        self.namespace = new_network_namespace()

    def cmd(self, *words: Any, **options: Any) -> Any:
        if not self.shell:
            super().startShell()
        return super().cmd(*words, **options)

    def _popen(self, cmd: list[str], **params: Any) -> "subprocess.Popen[bytes]":
        is_shell = cmd[1] == "-cdn"  # mnexec -cdn COMMAND, or else mnexec -da PID COMMAND
        params |= {"close_fds": True, "start_new_session": is_shell}
        with entered(self.namespace):
            return subprocess.Popen(cmd[2:] if is_shell else cmd[3:], **params)


class BareInterface(Intf):  # type: ignore[misc]
    def config(self, **_: Any) -> dict[str, Any]:
        """Mininet would call ifconfig here."""
        return {}


class LaidLink(Link):  # type: ignore[misc]
    """A link whose veth pair its caller has made."""

    @classmethod
    def makeIntfPair(cls, *_: Any, **__: Any) -> None:  # noqa: N802
        """Mininet would run `ip` in a shell here."""


class ContainedMininet(Mininet):  # type: ignore[misc]
    """Hosts and links only. It ends with the namespaces around it, so it has no clean-up."""

    def __init__(self) -> None:
        Mininet.inited = True  # or it would raise host-wide sysctls
        super().__init__(
            host=NamespaceHost, link=LaidLink, intf=BareInterface, controller=None, build=False
        )
