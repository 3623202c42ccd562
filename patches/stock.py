"""The built-in daemons that are other people's programs."""

import os
import shutil

from patches import babeld, bird, frr
from patches.adapter import StockDaemon, StockInterface, StockRouter

__all__ = ["STOCK_DAEMONS", "StockDaemon", "StockInterface", "StockRouter", "find_program"]

STOCK_DAEMONS = {
    "babeld": babeld.DEFAULT,
    "babeld-tuned": babeld.TUNED,
    "bird": bird.DEFAULT,
    "bird-tuned": bird.TUNED,
    "ospf": frr.OSPF,
    "ospf-bfd": frr.OSPF_WITH_BFD,
}


def find_program(name: str) -> str | None:
    """Look for a program on the PATH, and in sbin, which an ordinary user's PATH leaves out."""
    return shutil.which(name, path=f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin")
