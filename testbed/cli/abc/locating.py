"""`loadmesh abc train` and `locate`."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from testbed.cli.abc.options import (
    ActivityOption,
    FailuresOption,
    NoiseOption,
    RateOption,
    SecondsOption,
    SeedOption,
)
from testbed.cli.common import given, print_json, print_table
from testbed.cli.options import (
    JsonOption,
    MapArgument,
    MapOptions,
)
from topologies import InputError, Topology

if TYPE_CHECKING:
    from analysis.abc.activity import MatrixActivity


@dataclass(frozen=True)
class _Training:
    """What to learn, and from which traffic."""

    failures: FailuresOption = "top:5"
    sensors: Annotated[
        int | None,
        Option(
            help="How many sensors to choose.  [default: a quarter of the routers, or all that "
            "--normal has]"
        ),
    ] = None
    normal: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Learn what is normal from this folder, with what `loadmesh abc watch` has "
            "stored on each router while nothing failed.",
        ),
    ] = None
    traffic: Annotated[
        str | None,
        Option(
            metavar="FILE|demands|gateways:ID,ID",
            help="Who talks to whom, as in `loadmesh run`, instead of --activity.",
        ),
    ] = None
    rate: RateOption = None
    seconds: SecondsOption = None
    activity: ActivityOption = None
    noise: NoiseOption = False
    seed: SeedOption = 0

    def matrix(
        self, network: Topology, whole_map: Topology, encoding: str | None
    ) -> "MatrixActivity | None":
        """Read the traffic, if any was named."""
        import numpy as np

        from analysis.abc.activity import MatrixActivity
        from analysis.network.demand import read_demand

        if not self.traffic:
            return None
        if self.activity or self.noise:
            raise InputError("--traffic takes the place of --activity and --noise; give only one")
        weights = np.ones(len(network.nodes))
        demand = read_demand(self.traffic, network, weights, whole_map, encoding)
        return MatrixActivity(demand.to_nearest_gateways(network).sent)


def train(
    source: MapArgument,
    out: Annotated[Path, Option(metavar="FILE", help="A new file for the model.")],
    wanted: _Training,
    reading: MapOptions,
) -> None:
    """Learn to tell which router has failed from the flows that a few others see.

    A flow is a pair of source and destination addresses. This simulates each failure on the map,
    and chooses as sensors the routers whose flow counts tell the failures apart best. For a real
    network give it --normal; for a run, the same traffic options as `loadmesh abc run`.
    """
    from analysis.abc.counting.window_folder import read_windows
    from analysis.abc.locator import Locator
    from analysis.network.run_map import RunMap
    from analysis.record import storage
    from testbed.cli.progress import showing_progress
    from testbed.scenario.failures import plan_failures, single_routers
    from testbed.scenario.reader import validate

    storage.refuse_existing(out)
    abc = given(
        rate=wanted.rate, seconds=wanted.seconds, activity=wanted.activity, noise=wanted.noise
    )
    scenario = validate(
        {"maps": source, "failures": wanted.failures, "seed": wanted.seed, "abc": abc}
    )
    assert scenario.abc
    network = (whole_map := reading.read(source)).largest_component()
    suspects = single_routers(plan_failures(scenario, RunMap(network)))
    model = wanted.matrix(network, whole_map, reading.encoding) or scenario.abc.model(wanted.seed)
    with showing_progress("training"):
        windows = None
        count = scenario.abc.transactions
        if wanted.normal:
            named = read_windows(wanted.normal, lambda name: whole_map.nodes[whole_map.find(name)])
            windows = list(named.values())
        locator = Locator.train(network, suspects, wanted.sensors, model, count, normal=windows)
    locator.save(out)
    print(f"Suspects: {', '.join(locator.suspects)}\nSensors: {', '.join(locator.sensors)}")
    if windows:
        print(f"Learnt what is normal from {locator.normal_windows:,} of {len(windows):,} windows")


def locate(
    folder: Annotated[
        Path,
        Argument(
            help="Stored counts by router, as ROUTER/WINDOW.json or ROUTER.json; or a folder that "
            "`loadmesh abc run` wrote."
        ),
    ],
    model: Annotated[Path, Option(metavar="FILE", help="A file that `loadmesh abc train` wrote.")],
    as_json: JsonOption = False,
) -> None:
    """Say from a few routers' flow counts whether a router has failed, and which.

    A flow is a pair of source and destination addresses. Each window of time is judged healthy,
    failed, or unknown if its counts fit nothing that the model has learnt.
    """
    from analysis.abc.locator import Locator
    from analysis.abc.windows import run_windows, sketch_windows
    from testbed.cli.progress import showing_progress

    is_run = (folder / "manifest.json").exists()
    with showing_progress("reading the counts and the model"):
        locator = Locator.read(model)
        windows = (run_windows if is_run else sketch_windows)(folder, locator)
        if not any(sensor in counts for _, counts in windows for sensor in locator.sensors):
            raise InputError(f"{folder} has no count of the sensors {', '.join(locator.sensors)}")
        verdicts = [about | locator.judge(counts)._asdict() for about, counts in windows]
    tally = Counter(each["verdict"] for each in verdicts)
    answer: dict[str, Any] = {"sensors": locator.sensors}
    answer["verdicts"] = {name: tally[name] for name in ("healthy", "failed", "unknown")}
    if is_run:
        failed = [each for each in verdicts if each["failed"]]
        answer["failures"] = len(failed)
        answer["correct"] = sum(each["named"] == each["failed"] for each in failed)
    print_json(answer | {"windows": verdicts}) if as_json else _print(answer, verdicts)


def _print(answer: dict[str, Any], verdicts: list[dict[str, Any]]) -> None:
    rows = [each | {"missing": ", ".join(each["missing"])} for each in verdicts]
    print_table(
        [{"missing": "silent sensors"}.get(key, key) for key in rows[0]],
        (["–" if cell in (None, "") else cell for cell in row.values()] for row in rows),
    )
    counts = ", ".join(f"{count:,} {name}" for name, count in answer["verdicts"].items())
    print(f"Windows, from {len(answer['sensors'])} sensors: {counts}")
    if "failures" in answer:
        print(f"{answer['correct']} of {answer['failures']} failures named correctly")
