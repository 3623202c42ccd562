"""A picture of the first screen of a page, for the manual."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from topologies import InputError

_FLAGS = "headless disable-gpu disable-background-networking hide-scrollbars window-size=1100,620"


def screenshot(page: Path, picture: Path) -> None:
    if not (chromium := shutil.which("chromium")):
        raise InputError("it needs chromium, for a picture of the report")
    flags = [*_FLAGS.split(), f"screenshot={picture}", *["no-sandbox"] * (os.geteuid() == 0)]
    with tempfile.TemporaryDirectory() as profile:
        words = [f"--{flag}" for flag in (*flags, f"user-data-dir={profile}")]
        subprocess.run([chromium, *words, page.as_uri()], capture_output=True, check=True)
