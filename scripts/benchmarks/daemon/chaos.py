"""A simulated hunt under every policy. It has this name and these options in released versions."""

import argparse
import sys
import tempfile

from agents.policies import POLICIES
from testbed.hunting.hunter import hunt


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--wireless", action="store_true")
    parser.add_argument("--bad-links", action="store_true")
    options = parser.parse_args()
    stalls = {"outage_every": 15, "outage_seconds": 0.5} if options.bad_links else {}
    result = hunt(
        "random",
        out := tempfile.mkdtemp(prefix="hunt-"),
        schedules=options.count,
        real_tries=0,
        backend="sim",
        policies="best" if options.bad_links else list(POLICIES),
        links=stalls | {"wireless": options.wireless},
    )
    print(result.verdict, f"Report: {out}/report.html")
    sys.exit(bool(result.findings))


if __name__ == "__main__":
    main()
