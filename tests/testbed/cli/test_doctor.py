import os
import re
import subprocess
import sys

import pytest

from tests.helpers import loadmesh

pytestmark = pytest.mark.emulation


def test_doctor_names_a_missing_program(tmp_path):
    report = loadmesh("doctor", env=os.environ | {"PATH": str(tmp_path)}, expect=1).stdout
    assert re.search("MISSING +unshare .* util-linux", report)


@pytest.mark.parametrize(("entry", "checks_packages"), [("loadmesh", True), ("testbed", False)])
def test_doctor_vouches_for_the_packages_only_if_it_has_checked_them(entry, checks_packages):
    report = subprocess.check_output([sys.executable, "-m", entry, "doctor"], text=True)
    assert bool(re.search("^ok +packages", report, re.M)) == checks_packages
