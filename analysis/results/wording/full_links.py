"""Names a link that is full."""

from analysis.phrases import share
from analysis.results.arm.full_links import FullLink
from analysis.results.model import RunResult


def name_full_link(run: RunResult, link: FullLink) -> str:
    which = f"parallel link {link.lane + 1}" if link.lane else "the link"
    return f"{which} from {run.label(link.a)} to {run.label(link.b)}"


def describe_full_link(run: RunResult, link: FullLink) -> str:
    when = f"after the failure of {run.label(link.failure)}" if link.failure else "at rest"
    return (
        f"{when}, {name_full_link(run, link)} is full, at {link.utilisation:.0%} of its capacity, "
        f"and {share(link.dropped_share)} of all traffic is dropped"
    )
