"""Says in plain words what a run's arms and links are, for the top of a report."""

from collections import Counter

from agents.policies import BUILT_IN
from analysis.record.arms import OWN_DAEMONS
from analysis.record.run_record import RunRecord
from analysis.tuning.intervals import OFFLINE, is_offline
from topologies.link_marks import RADIO, SEGMENT, WIRE

_DAEMONS = {
    "loadmesh": "",
    "plain": "our daemon without its centrality extension; ",
    "babeld": "the stock babeld program; ",
    "babeld-tuned": "the stock babeld program, set for quick repair; ",
    "bird": "the stock BIRD program; ",
    "bird-tuned": "the stock BIRD program, set for quick detection; ",
    "ospf": "FRR's OSPF, whose hello intervals are whole seconds and equal both ways; ",
    "ospf-bfd": "FRR's OSPF, with the packets of Bidirectional Forwarding Detection as hellos; ",
}
_MEDIA = {WIRE: "wires", RADIO: "by radio", SEGMENT: "on switched segments"}
_CONDITIONS = {
    "loss": "a loss of {loss:.1%} each way",
    "unicast_loss": "a loss of {unicast_loss:.1%} of unicasts",
    "multicast_loss": "a loss of {multicast_loss:.1%} of multicasts",
    "mtu": "no packet of over {mtu:,} octets passes",
    "max_rtt_penalty": "a long round trip costs up to {max_rtt_penalty:,} more",
    "delay": "a delay of {delay:g} s",
    "rate": "{rate:,.0f} bits a second",
    "capacity": "a capacity of {capacity:,g}",
    "outage_every": "outages of {outage_seconds:g} s, every {outage_every:g} s on average",
    "duplicate": "{duplicate:.1%} of frames arrive twice",
    "reorder": "{reorder:.1%} of frames are overtaken",
    "named": "some have settings of their own",
}
_FROM_MAP = {
    ("loss", "etx"): "loss from their costs",
    ("loss", "map"): "loss from the map's link qualities",
    ("delay", "distance"): "delay from their lengths",
    ("capacity", "map"): "the map's capacities",
}


def describe_arm(daemon_name: str, like: str, policy_name: str) -> str:
    """Describe an arm by its daemon, unless that is ours, and by its policy."""
    daemon = _DAEMONS.get(daemon_name, f"routers run {daemon_name}; ")
    if policy_name in BUILT_IN:
        policy = BUILT_IN[policy_name]
        if set(like.split("+")).isdisjoint(OWN_DAEMONS):
            # Other people's daemons take only the intervals, so the plainer policy describes them.
            policy = next(each for each in BUILT_IN.values() if each.allocate is policy.allocate)
        return daemon + policy.summary
    if not is_offline(policy_name):
        return f"{daemon}your own policy chooses the hello intervals"
    measure = policy_name.removeprefix(OFFLINE)
    return f"{daemon}routers that the measure “{measure}” ranks higher send more hellos"


def describe_links(record: RunRecord) -> str:
    """Describe the links, unless they are all perfect wires."""
    run_map = record.links.map
    media = Counter(run_map.links[n].medium.partition(":")[0] for n in run_map.first_links)
    facts = [
        f"{count:,} {_MEDIA[medium]}" for medium, count in media.items() if media != {WIRE: count}
    ]
    if later := len(record.topology.later_links):
        facts.append(f"{later:,} more appear later")
    settings = dict(record.scenario.links)
    for key, text in _CONDITIONS.items():
        if value := settings[key]:
            is_word = isinstance(value, str)
            facts.append(_FROM_MAP[key, value] if is_word else text.format(**settings))
    return f"Links: {'; '.join(facts)}." if facts else ""
