"""Our policies beside each rival at its best, emulated on the virtual clock.

All meet the same failures from the mix. Only `confirm` and `best` watch the traffic, so only they
are run under each kind of it.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from analysis.arrays import Floats
from analysis.loss.sample import Sample
from analysis.loss.statistics import Estimate
from analysis.phrases import amount, with_interval
from analysis.results.arm.result import ArmResult
from analysis.results.run import measurements_of
from patches import frr
from patches.stock import find_program
from scripts.benchmarks.builds import write_build
from scripts.benchmarks.tables import gain, markdown, measured

PACKETS = 2000
TRAFFIC: dict[str, dict[str, Any]] = {
    "bursts": {"probes": PACKETS, "probe_pattern": "bursts"},
    "even traffic": {"probes": PACKETS},
    "no traffic": {},
}
LEADER = "`best`, with bursts"
_COMMON = {"clock": "virtual", "failures": "mix:12", "repeats": 2}
_UPDATES = 1, 4, 12  # The seconds between full updates that each Babel rival may choose from.


class Entry(NamedTuple):
    arm: ArmResult
    losses: Floats  # By failure and repeat.
    sample: Sample

    @property
    def loss(self) -> float:
        return self.arm.undelivered.per_failure.value or 0.0

    def gain_over(self, other: "Entry") -> Estimate:
        return self.sample.reduction(other.losses, self.losses)


Field = dict[str, Entry]  # By the name of a row.


class Track(NamedTuple):
    """The scenario that all entries share, and the folder for their runs."""

    keys: dict[str, Any]
    folder: Path

    def enter(self, name: str, arm: dict[str, Any], **keys: Any) -> Entry:
        results = measured(self.keys | {"arms": [arm]} | keys, self.folder / name)
        found = measurements_of(results)
        return Entry(results.result.baseline, found.undelivered(0), found.sample)

    def enter_at_its_best(self, rival: str, **keys: Any) -> Entry:
        """Try a Babel rival at each update interval, and at the best of them with our timers."""

        def with_settings(policy: str, update: int) -> Entry:
            arm = {"daemon": rival, "policy": policy, "update": update}
            return self.enter(f"{rival}-{policy}-{update}", arm, **keys)

        update = min(_UPDATES, key=lambda each: with_settings("uniform", each).loss)
        tried = (with_settings(policy, update) for policy in ("uniform", "detour"))
        return min(tried, key=lambda entry: entry.loss)


def race(source: str, folder: Path) -> Field:
    track = Track(_COMMON | {"maps": source}, folder)
    field = {}
    for policy in ("best", "confirm"):
        for traffic, keys in TRAFFIC.items():
            name = f"{policy}-{traffic.split()[0]}"
            field[f"`{policy}`, with {traffic}"] = track.enter(name, {"policy": policy}, **keys)
    for policy in ("detour", "pop", "uniform"):
        field[f"`{policy}`"] = track.enter(policy, {"policy": policy})
    for interval in (100, 300):
        timers = {"hello": interval / 1000, "bfd_multiplier": 2}
        entry = track.enter(f"bfd-{interval}", {"daemon": "ospf-bfd"}, timers=timers)
        field[f"OSPF and BFD at {interval} ms"] = entry
    builds = _quickest_builds(folder.resolve() / "builds")
    field["OSPF"] = track.enter("ospf", {"daemon": "quick-ospf"}, daemon=builds)
    field["babeld"] = track.enter_at_its_best("babeld-tuned")
    field["BIRD"] = track.enter_at_its_best("quick-bird", daemon=builds)
    return field


def _quickest_builds(folder: Path) -> dict[str, dict[str, str]]:
    """Let OSPF and BIRD give a neighbour up as early as they can, which only clean links bear."""
    edits = {
        "quick-ospf": ("ospf", frr.PROGRAMS + "ospf6d", "s/dead-interval 3/dead-interval 2/"),
        "quick-bird": ("bird-tuned", str(find_program("bird")), "s/limit 15/limit 16/"),
    }
    write_build(folder / "zebra", f'exec {frr.PROGRAMS}zebra "$@"')
    builds = {}
    for name, (like, program, edit) in edits.items():
        editing = f'for word; do [[ $word == *.conf ]] && sed -i "{edit}" "$word"; done'
        path = write_build(folder / name, f'{editing}\nexec {program} "$@"')
        builds[name] = {"like": like, "program": str(path)}
    return builds


def loss_table(fields: dict[str, Field]) -> str:
    """Give each one's loss on each map, and what it sends on the first."""
    first, *_ = fields.values()
    rows = [
        [
            name,
            *(_loss(field[name]) for field in fields.values()),
            amount(entry.arm.cost.control_packets_per_second),
            amount((entry.arm.cost.control_bytes_per_second or 0) / 1000),
        ]
        for name, entry in first.items()
    ]
    return markdown(["routing", *fields, "packets/s", "kB/s"], rows)


def _loss(entry: Entry) -> str:
    stuck = entry.arm.doubts.not_recovered_trials
    return with_interval(entry.arm.undelivered.per_failure) + f", {stuck} unrecovered" * bool(stuck)


def settings_table(fields: dict[str, Field]) -> str:
    def chosen(arm: ArmResult) -> str:
        return f"`{arm.policy}`, updates every {arm.cost.update_seconds:g} s"

    rivals = "babeld", "BIRD"
    rows = ([name, *(chosen(field[name].arm) for field in fields.values())] for name in rivals)
    return markdown(["rival", *fields], rows)


def centrality_table(fields: dict[str, Field]) -> str:
    """Split the gain of `best` into that of asking alone, and what placing the hellos adds."""
    rows = []
    for source, field in fields.items():
        uniform = field["`uniform`"]
        for traffic in TRAFFIC:
            best = field[f"`best`, with {traffic}"]
            confirm = field[f"`confirm`, with {traffic}"]
            points = 100 * (confirm.loss - best.loss) / uniform.loss
            gains = best.gain_over(uniform), confirm.gain_over(uniform), best.gain_over(confirm)
            added = f"{points:z.1f}".replace("-", "\N{MINUS SIGN}")
            rows.append([source, traffic, *map(gain, gains), added])
    gains_of = "`best` against `uniform`", "`confirm` against `uniform`", "`best` against `confirm`"
    return markdown(["map", "traffic", *gains_of, "points from centrality"], rows)


def races(sources: Iterable[str], folder: Path) -> dict[str, Field]:
    return {source: race(source, folder / Path(source).stem) for source in sources}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+")
    parser.add_argument("--out", type=Path, required=True, help="the runs in it can be resumed")
    options = parser.parse_args()
    fields = races(options.maps, options.out)
    print(loss_table(fields), settings_table(fields), centrality_table(fields), sep="\n\n")


if __name__ == "__main__":
    main()
