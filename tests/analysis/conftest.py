"""A finished run whose routers have names that would do harm as code."""

import json

import pytest

from testbed import Scenario, run

NAMES = ["</script><script>alert(1)</script>", "=1+1", "a b;c", "Zürich", "$\\frac{$", "東京"]


@pytest.fixture(scope="package")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    links = [{"source": a, "target": b} for a, b in zip(NAMES, NAMES[1:] + NAMES[:1], strict=True)]
    (folder / "ring.json").write_text(json.dumps({"links": links}))
    return run(
        Scenario(maps=folder / "ring.json", backend="sim", policies=["uniform", "best"]),
        folder / "run",
    )
