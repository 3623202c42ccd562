import itertools

from hypothesis import given
from hypothesis import strategies as st

from analysis.record.events import Damage, Event
from analysis.record.ports import Ports
from tests.helpers import connected_graphs, topology_of


@given(connected_graphs(), st.data())
def test_the_short_cuts_agree_with_a_look_at_every_link(graph, data):
    topology = topology_of(graph)
    damage = Damage(topology)
    ports = Ports(topology)
    routers = st.tuples(st.integers(0, len(graph) - 1))
    links = st.integers(0, len(topology.links) - 1)
    on_links = st.sampled_from(["silence", "carrier", "restore"])
    on_routers = on_links | st.sampled_from(["stop", "crash"])
    events = st.one_of(
        st.builds(lambda action, router: Event(0, action, router), on_routers, routers),
        st.builds(lambda action, link: Event(0, action, (), (link,)), on_links, links),
        links.map(lambda link: Event(0, "remove", (), (link,))),
        links.map(lambda link: Event(0, "silence", (), (link,), topology.links[link][:1])),
    )
    directions = [(a, b) for a, neighbours in enumerate(topology.adjacency) for b in neighbours]
    for event in data.draw(st.lists(events, max_size=5)):
        damage.apply(event)
        blocked = set(itertools.compress(directions, itertools.starmap(damage.blocks, directions)))
        assert damage.blocked() == blocked
        assert ports.heard(damage) == {
            (a, ports.towards[a][b].number) for a, b in directions if (a, b) not in blocked
        }
        assert set(zip(*damage.passable().nonzero(), strict=True)) == {
            (a, b) for a, b in set(directions) - blocked if not {a, b} & damage.routers.keys()
        }
