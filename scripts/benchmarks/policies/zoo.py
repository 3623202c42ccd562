"""What the policies gain over the Topology Zoo, in the simulator."""

import argparse
import logging
import tempfile

from analysis import CampaignResults
from testbed import Scenario, run
from testbed.cli.experiments.printing import print_campaign
from topologies import catalogue_names

# The maps that the policies were tried on while they were designed.
_USED_FOR_TUNING = {"Geant2012", "GtsCe", "Interoute", "Ion", "TataNld"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--failures", default="mix:12")
    zoo = [name for name in catalogue_names() if name.startswith("topozoo/")]
    maps = [name for name in zoo if name.removeprefix("topozoo/") not in _USED_FOR_TUNING]
    failures = [parser.parse_args().failures]
    policies = ["uniform", "pop", "detour", "best"]
    scenario = Scenario(maps=maps, backend="sim", policies=policies, failures=failures)
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        run(scenario, folder, report=False)
        print_campaign(CampaignResults(folder).result)


if __name__ == "__main__":
    main()
