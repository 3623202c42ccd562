"""Stock babeld, at its defaults and as an expert would set it."""

from collections.abc import Mapping

from patches.adapter import StockDaemon, StockRouter

_HALF_LIFE = 4  # seconds; its default for the smoothing of metrics
# Seconds for which it takes a request for a new sequence number to be under way, once it has passed
# that on. If the request went into the failure, it drops every repetition of it for so long.
_REQUEST_TIMEOUT = 65.0


def _timers(hello: float, update: float | None) -> str:
    return f"hello-interval {hello:.2f}" + (f" update-interval {update:.2f}" if update else "")


def _rtt_cost(router: StockRouter) -> str:
    if not router.rtt_cost:
        return ""
    most, shortest, longest = router.rtt_cost
    bounds = f"rtt-min {max(1000 * shortest, 0.001):.3f} rtt-max {1000 * longest:.3f}"
    return f" enable-timestamps true max-rtt-penalty {most} {bounds}"


def _configuration(router: StockRouter) -> str:
    lines = [f"router-id {router.router_id.hex(':')}", "link-detect true"]
    lines += [
        f"interface {i.name} type {i.kind} rxcost {i.cost} {_timers(i.hello, router.update)}"
        + _rtt_cost(router)
        for i in router.interfaces
    ]
    lines += [f"redistribute local ip {router.prefix} allow", "redistribute local deny"]
    lines += [f"redistribute ip {router.default_route} eq 0 allow"] if router.gateway else []
    for prefix in router.prefixes[:1]:
        length = prefix.partition("/")[2]
        lines.append(f"redistribute ip {router.default_route} eq {length} proto 4 allow")
    return "\n".join(lines) + "\n"


def timer_fragment(hellos: Mapping[str, float], update: float | None) -> str:
    """Return lines to be read after a user's own file. They change nothing but the timers."""
    quoted = {name: name.replace("\\", r"\\").replace('"', r"\"") for name in hellos}
    return "".join(f'interface "{quoted[n]}" {_timers(s, update)}\n' for n, s in hellos.items())


def _usual_smoothing(router: StockRouter) -> list[str]:
    return ["-M", str(round(_HALF_LIFE * router.slowdown))]


def _quick_repair(router: StockRouter) -> list[str]:
    """Turn off the smoothing of metrics, and resend sooner, which only -h and -H can ask for."""
    hello = f"{min(each.hello for each in router.interfaces):.2f}"
    return ["-M", "0", "-h", hello, "-H", hello]


DEFAULT = StockDaemon(
    "babeld",
    _configuration,
    lambda _, hello, update: f"default {_timers(hello, update)}\n",
    lambda path: ["-c", str(path), "-I", "", "-S", str(path.with_suffix(".state"))],
    options=_usual_smoothing,
    longest_stall=_REQUEST_TIMEOUT,
    version_option="-V",
)
TUNED = DEFAULT._replace(timers_only=None, program="babeld", options=_quick_repair)
