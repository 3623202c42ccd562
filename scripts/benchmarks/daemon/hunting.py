"""How soon the hunt finds faults that were planted in our daemon, and babeld's stall.

Blind chance gets the same kinds of fault, rules and time. But it draws every fault on its own, from
all kinds, anywhere on the map and at any time within half a minute.
"""

import argparse
import contextlib
import itertools
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from analysis.parallel import cores
from analysis.rules.table import Breach
from scripts.benchmarks.daemon.planted_faults import PLANTED, Planted
from scripts.benchmarks.tables import markdown
from testbed.hunting.ground import Ground
from testbed.hunting.player import Player
from testbed.hunting.schedule import Schedule
from testbed.hunting.search import FAULTS, Dice, Search
from testbed.hunting.searching import attempts
from testbed.hunting.shrinking import Shrinker
from testbed.hunting.symptoms import Symptom
from testbed.scenario.settings import Scenario

_CHECKOUT = Path(__file__).parents[3]
_FOLDERS = "agents", "analysis", "loadmesh", "patches", "scripts", "testbed", "topologies"
_PLANTED_SECONDS = 300
_STALL_SECONDS = 120
_STALL_LENGTHS = 55, 90  # babeld holds a request back for 65 s.
_BLIND_SPAN = 30.0
_TIMED_SECONDS = 20


class BlindSearch(Search):
    def draw(self, number: int) -> Schedule:
        rng = random.Random(f"{self._ground.scenario.seed} blind {number}")
        empty = Schedule(0, self._ground.draw_map(rng), number, ())
        dice = Dice(self._ground, empty, rng)
        routers = self._ground.topology(empty.map).nodes
        faults = []
        for _ in range(rng.randint(1, 6)):
            start, end = sorted(round(rng.uniform(0, _BLIND_SPAN), 4) for _ in range(2))
            fault = dice.fault(rng.choice(FAULTS), start, rng.choice(routers))
            faults.append(fault._replace(seconds=fault.seconds and round(end - start, 4)))
        return empty.with_faults(faults)


def first_to_show(
    ground: Ground, search: Search, player: Player, seconds: float, shows: Callable[[Breach], bool]
) -> Symptom | None:
    with contextlib.closing(attempts(ground, search, player)) as tried:
        for number, attempt in enumerate(tried, 1):
            if attempt.seconds > seconds:
                break
            if (breach := attempt.played.breach) and shows(breach):
                return Symptom(breach, number, attempt.seconds, attempt.schedule)
    return None


def _cell(found: Symptom | None) -> str:
    return f"{found.first:,} in {found.seconds:.0f} s" if found else "not found"


def _hunt_this_checkout(*, is_blind: bool) -> None:
    ground = Ground(Scenario(maps=["random"], backend="sim", policies=["uniform"]), None)
    search = BlindSearch(ground) if is_blind else Search(ground)
    with Player(ground, cores()) as player:
        found = first_to_show(ground, search, player, _PLANTED_SECONDS, lambda _: True)
    print(json.dumps([_cell(found), found.breach.rule if found else ""]))


@contextlib.contextmanager
def checkout_with(planted: Planted) -> Iterator[dict[str, str]]:
    """Copy the source and break it. Yield the environment in which Python takes that copy."""
    with tempfile.TemporaryDirectory() as copy:
        for name in _FOLDERS:
            shutil.copytree(_CHECKOUT / name, Path(copy, name))
        path = Path(copy, planted.file)
        before, after = path.read_text().split(planted.sound)
        path.write_text(before + planted.broken + after)
        yield os.environ | {"PYTHONPATH": copy, "LOADMESH_CORE": "plain"}


def planted_table() -> str:
    rows = []
    for planted in PLANTED:
        with checkout_with(planted) as environment:
            command = [sys.executable, "-P", "-m", "scripts.benchmarks.daemon.hunting"]
            (aimed, rule), (blind, _) = (
                json.loads(subprocess.check_output([*command, mode], env=environment))
                for mode in ("aimed", "blind")
            )
        rows.append([f"{planted.part}: {planted.fault}", rule, aimed, blind])
        print(*rows[-1], file=sys.stderr)
    return markdown(["planted fault", "rule", "schedules until found", "by blind chance"], rows)


def _is_stall(breach: Breach) -> bool:
    least, most = _STALL_LENGTHS
    return breach.rule == "unreachable" and least <= (breach.seconds or 0) <= most


def stall_table(seeds: int = 10) -> str:
    rows = []
    for seed in range(seeds):
        keys = {"maps": "Abilene", "daemons": "babeld", "policies": "uniform", "seed": seed}
        ground = Ground(Scenario.model_validate(keys), None)
        with Player(ground, cores()) as player:
            found = first_to_show(ground, Search(ground), player, _STALL_SECONDS, _is_stall)
            shrunk = Shrinker(ground, player, found).shrunk() if found else None
        sizes = [len(shrunk.events), len(ground.topology(shrunk.map).nodes)] if shrunk else ["", ""]
        rows.append([seed, _cell(found), *sizes])
        print(*rows[-1], shrunk, file=sys.stderr)
    return markdown(["seed", "schedules until found", "events once shrunk", "routers"], rows)


def _schedules_a_minute(keys: dict[str, object]) -> int:
    ground = Ground(
        Scenario.model_validate({"maps": "Abilene", "policies": "uniform"} | keys), None
    )
    with (
        Player(ground, cores()) as player,
        contextlib.closing(attempts(ground, Search(ground), player)) as tried,
    ):
        done = sum(1 for _ in itertools.takewhile(lambda e: e.seconds <= _TIMED_SECONDS, tried))
    return round(done * 60 / _TIMED_SECONDS)


def speed_table(seeds: int = 3) -> str:
    cases = {"babeld, emulated": {"daemons": "babeld"}, "loadmeshd, simulated": {"backend": "sim"}}
    rows = (
        [name, *(f"{_schedules_a_minute({**keys, 'seed': seed}):,}" for seed in range(seeds))]
        for name, keys in cases.items()
    )
    return markdown(["schedules a minute", *(f"seed {seed}" for seed in range(seeds))], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    tables: dict[str, Callable[[], str]] = {
        "planted": planted_table,
        "stall": stall_table,
        "speed": speed_table,
    }
    parser.add_argument("what", choices=[*tables, "aimed", "blind"])
    what = parser.parse_args().what
    if what in tables:
        print(tables[what]())
    else:
        _hunt_this_checkout(is_blind=what == "blind")


if __name__ == "__main__":
    main()
