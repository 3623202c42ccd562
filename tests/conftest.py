import functools
import os
import subprocess
import sys

import pytest
from hypothesis import settings

from testbed.emulation.host.checks import check_host
from testbed.emulation.host.sandbox import sandboxed
from tests.helpers import skip_except_in_ci

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@functools.cache
def _lacking():
    return [check.name for check in check_host() if not check.ok and check.name != "netem"]


def pytest_runtest_setup(item):
    wants_host = item.get_closest_marker("emulation") or item.get_closest_marker("sandbox")
    if wants_host and os.getpid() != 1 and _lacking():
        skip_except_in_ci(f"this host lacks {', '.join(_lacking())}; see `loadmesh doctor`")


def pytest_pyfunc_call(pyfuncitem):
    """Run a test marked `sandbox` again, as process 1 of namespaces of its own."""
    if not pyfuncitem.get_closest_marker("sandbox") or os.getpid() == 1:
        return None
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", pyfuncitem.nodeid]
    done = subprocess.run(
        sandboxed(command),
        cwd=pyfuncitem.config.rootpath,
        capture_output=True,
        text=True,
        timeout=300,
    )
    if done.returncode or "1 passed" not in done.stdout:
        pytest.fail(done.stdout[-6000:] + done.stderr[-2000:], pytrace=False)
    return True
