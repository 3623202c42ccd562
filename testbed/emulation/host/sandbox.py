"""The namespaces that an emulation lives in, and dies with."""

import os
import resource
import subprocess
import sys
from pathlib import Path

from patches import namespaces
from patches.stock import find_program
from testbed.experiment.errors import NetworkError

RUN_FOLDER = Path("/run/loadmesh")


def sandboxed(command: list[str]) -> list[str]:
    """Wrap a command to be process 1 of new namespaces, which the kernel removes when it ends."""
    as_root = [] if _may_administer() else ["--user", "--map-root-user"]
    fresh = ["--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]
    return [find_program("unshare") or "unshare", *as_root, *fresh, *command]


def fork_into_sandbox() -> int:
    """Fork like `os.fork`, but the child is process 1 of the same namespaces as in `sandboxed`."""
    user = os.geteuid()
    group = os.getegid()
    needs_user = not _may_administer()
    namespaces.unshare(["net", "mount", "pid", *(["user"] if needs_user else [])])
    if needs_user:
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"0 {user} 1")
        Path("/proc/self/gid_map").write_text(f"0 {group} 1")
    if pid := os.fork():
        return pid
    subprocess.run(["mount", "--make-rprivate", "/"], check=True)
    subprocess.run(
        ["mount", "-t", "proc", "-o", "nosuid,nodev,noexec", "proc", "/proc"], check=True
    )
    return 0


def entering_router(pid: int, namespace: str) -> list[str]:
    """Make the start of a command that runs in a router of the sandbox that this process heads.

    The sandbox names the router's network namespace by a file under its own /proc/1.
    """
    as_root = [] if _may_administer() else ["--user", "--preserve-credentials"]
    network = f"--net=/proc/{pid}/{Path(namespace).relative_to('/proc/1')}"
    places = [f"--target={pid}", "--mount", "--pid", network, f"--wd={Path.cwd()}"]
    return [find_program("nsenter") or "nsenter", *as_root, *places, "--"]


def python_module(name: str) -> list[str]:
    """Make the command that runs a module. With -P, the user's own `analysis` is not imported."""
    return [sys.executable, "-P", "-m", name]


def mount_private_filesystems() -> None:
    """Give the sandbox a private /run and enough file descriptors."""
    if os.getpid() != 1:
        raise NetworkError("an emulation must be process 1 of its own namespaces")
    subprocess.run(["mount", "-t", "tmpfs", "-o", "mode=700", "tmpfs", "/run"], check=True)
    RUN_FOLDER.mkdir()
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


def _may_administer() -> bool:
    lines = Path("/proc/self/status").read_text().splitlines()
    effective = next(int(line.split()[1], 16) for line in lines if line.startswith("CapEff"))
    net_admin = 1 << 12
    sys_admin = 1 << 21
    return bool(effective & net_admin and effective & sys_admin)
