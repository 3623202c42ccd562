"""Busier routers send more hellos, and the network as a whole sends no more."""

from math import sqrt

from loadmesh import share_budget


def allocate(view, timers):
    importance = view.importance()
    urgency = {r: sqrt(importance(r) / r.degree) for r in view.records if r.degree}
    interval = share_budget([(urgency.get(r, 0), r.degree) for r in view.records], timers)
    return [interval(urgency.get(view.own, 0))] * len(view.urgencies)
