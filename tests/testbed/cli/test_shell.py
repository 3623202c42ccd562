import re

import pytest

from tests.helpers import QUICK, loadmesh

pytestmark = pytest.mark.emulation


def test_the_shell_runs_commands_in_routers_and_fails_them():
    commands = "status\non 0 ping -c1 @2\nfail 1\nwait\non 0 ping -c1 @2\nstatus\n"
    output = loadmesh("shell", "ring:5", *QUICK, input=commands).stdout
    first, second = map(int, re.findall(r"ttl=(\d+)", output))
    assert second == first - 1
    assert re.findall(r"^3 .* (\d\.0)  0\.\d\d$", output, re.MULTILINE) == ["2.0", "4.0"]
    assert "no node '9'" in loadmesh("shell", "ring:5", input="fail 9\n", expect=1).stderr
