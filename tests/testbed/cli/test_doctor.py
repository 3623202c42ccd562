import os
import re

import pytest

from tests.helpers import loadmesh

pytestmark = pytest.mark.emulation


def test_doctor_names_a_missing_program(tmp_path):
    report = loadmesh("doctor", env=os.environ | {"PATH": str(tmp_path)}, expect=1).stdout
    assert re.search("MISSING +unshare .* util-linux", report)
