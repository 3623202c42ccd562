"""Plays one timeline on a network of its own, and judges it by the rules. Nothing is stored."""

from typing import NamedTuple

import numpy as np

from analysis.record.parts import TrialPart
from analysis.rules.table import Breach, Evidence, breach_by
from testbed.experiment.controller import Controller
from testbed.experiment.errors import NetworkError, NoRoutesError, NothingRoutedError
from testbed.experiment.network import Network
from testbed.scenario.plan import Plan
from testbed.scenario.settings import Scenario
from topologies import Topology

_MOST_MOMENTS = 24


class Play(NamedTuple):
    """Asks a worker to play a scenario of one arm and one timeline, just as `run` would."""

    scenario: Scenario
    topology: Topology


class Played(NamedTuple):
    """What came of it.

    Attributes:
        breach: The gravest rule that it broke.
        healing: The seconds from the last event until the last broken path had healed.
        moments: A sample of its route changes, each as a time and the id of a router.
    """

    breach: Breach | None = None
    healing: float = 0.0
    moments: tuple[tuple[float, str], ...] = ()


def play(network: Network, plan: Plan) -> Played:
    """Raise NetworkError if the network fails before the timeline begins."""
    try:
        *_, part = Controller(network, plan, 0, is_recorded=False).run(plan.trials)
    except NothingRoutedError:
        raise
    except NoRoutesError as error:
        log = " | ".join(network.last_lines(0))
        raise NoRoutesError(f"{error}; a daemon's log ends: {log}" if log else str(error)) from None
    except NetworkError as error:
        if error.trial is None or not error.death:
            raise
        return Played(breach_by(error.death))
    assert isinstance(part, TrialPart)
    times = zip(plan.failures[0].events, part.facts.event_times, strict=True)
    events = [event._replace(at=at) for event, at in times]
    trial = Evidence(plan.links, plan.counted_demand, events, part)
    healed_at = part.facts.duration if trial.healed_at is None else trial.healed_at
    changes = trial.history.changes
    rows = np.linspace(0, len(changes.time) - 1, min(len(changes.time), _MOST_MOMENTS)).astype(int)
    nodes = plan.topology.nodes
    moments = ((round(float(changes.time[row]), 4), nodes[changes.router[row]]) for row in rows)
    return Played(
        next(iter(trial.breaches()), None),
        round(max(healed_at - trial.last_event, 0.0), 3),
        tuple(dict.fromkeys(moments)),
    )
