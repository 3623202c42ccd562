import functools
import gc
from contextlib import nullcontext
from inspect import signature

import pytest
from hypothesis import settings

from analysis.report.figures import style
from testbed.emulation.host.checks import check_host
from testbed.execution.workers import Workers
from testbed.experiment.controller import compile_kernels
from tests.helpers import ROOT, in_sandbox, skip_except_in_ci

RENDERING_SAVE = style.save
gc.set_threshold(50_000)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@functools.cache
def _lacking():
    return [check.name for check in check_host() if not check.ok and check.name != "netem"]


def _wants_host(item):
    return item.get_closest_marker("emulation") or item.get_closest_marker("sandbox")


def pytest_collection_modifyitems(items):
    """Run the emulations first. They mostly wait, so at the end they would leave the cores idle."""
    items.sort(key=lambda item: not _wants_host(item))


def pytest_runtest_setup(item):
    _choose_the_rendering(item)
    if _wants_host(item) and _lacking():
        skip_except_in_ci(f"this host lacks {', '.join(_lacking())}; see `loadmesh doctor`")


@pytest.fixture(scope="session", autouse=True)
def _share_one_server():
    """Spare each run two seconds of imports. A run in a subprocess still starts its own server."""
    compile_kernels()  # This loads numba, which each fork of this process would have to do.
    with Workers(emulating=True) as workers, pytest.MonkeyPatch.context() as patch:
        patch.setattr("testbed.execution.executor.Workers", lambda **_: nullcontext(workers))
        patch.setattr("os.fsync", lambda _: None)  # No test cuts the power.
        # The collector would go through all modules and tests, again and again, and in each fork.
        gc.freeze()
        yield


def _choose_the_rendering(item):
    """Make a report's figures, but render them only for the tests of reports and for `renders`.

    Rendering takes longer than most small runs.
    """
    is_of_reports = item.path.is_relative_to(ROOT / "tests" / "analysis" / "report")
    if is_of_reports or item.get_closest_marker("renders"):
        style.save = RENDERING_SAVE
    else:
        style.save = lambda _, __, *words: style.Picture(*words, "data:,")


def pytest_pyfunc_call(pyfuncitem):
    """Run a test marked `sandbox` in a fork, as process 1 of namespaces of its own."""
    if not pyfuncitem.get_closest_marker("sandbox"):
        return None
    arguments = {name: pyfuncitem.funcargs[name] for name in signature(pyfuncitem.obj).parameters}
    if not in_sandbox(lambda: pyfuncitem.obj(**arguments)):
        pytest.fail("it failed in its sandbox; the captured output says why", pytrace=False)
    return True
