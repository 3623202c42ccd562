"""A finished run whose routers have names that would do harm as code, and a browser."""

import json
import os
import shutil

import pytest
from selenium import webdriver

from analysis.report.figures import style
from testbed import Scenario, run
from tests.conftest import RENDERING_SAVE
from tests.helpers import skip_except_in_ci

NAMES = ["</script><script>alert(1)</script>", "=1+1", "a b;c", "Zürich", "$\\frac{$", "東京"]


@pytest.fixture(scope="package")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    links = [{"source": a, "target": b} for a, b in zip(NAMES, NAMES[1:] + NAMES[:1], strict=True)]
    (folder / "ring.json").write_text(json.dumps({"links": links}))
    scenario = Scenario(maps=folder / "ring.json", backend="sim", policies=["uniform", "best"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(style, "save", RENDERING_SAVE)  # The tests of reports may come later.
        return run(scenario, folder / "run")


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    driver = shutil.which("chromedriver")
    if not (chromium and driver):
        skip_except_in_ci("needs chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    for flag in [*flags.split(), "disable-component-update", "disable-sync"]:
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def show(browser, page, width, height):
    """Open `page` on a screen of this size. Resizing a headless window can hang the driver."""
    screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(page.as_uri())


def fits_across(browser):
    return browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
