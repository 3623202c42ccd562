"""What the policies gain over the Topology Zoo, in the simulator."""

import argparse
import logging
import tempfile

from analysis import CampaignResults
from testbed import Scenario, run
from testbed.cli.experiments.printing import print_campaign
from topologies import catalogue_names

POLICIES = ["uniform", "pop", "detour", "best"]
# The maps that the policies were tried on while they were designed.
_USED_FOR_TUNING = {"Abilene", "Geant2001", "Geant2012", "GtsCe", "Interoute", "Ion", "TataNld"}
_USED_FOR_TUNING |= {"Rnp", "Surfnet"}


def zoo_maps() -> list[str]:
    return [name for name in catalogue_names() if name.startswith("topozoo/")]


def unseen_maps() -> list[str]:
    return [name for name in zoo_maps() if name.removeprefix("topozoo/") not in _USED_FOR_TUNING]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--failures", default="mix:12")
    failures = [parser.parse_args().failures]
    scenario = Scenario(maps=unseen_maps(), backend="sim", policies=POLICIES, failures=failures)
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        run(scenario, folder, report=False)
        print_campaign(CampaignResults(folder).result)


if __name__ == "__main__":
    main()
