"""The small phrases that findings and warnings share."""

from collections.abc import Iterable

from analysis.loss.statistics import Estimate

_NAMED = 8


def count(number: float, noun: str) -> str:
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def listing(names: Iterable[str], most: int = _NAMED) -> str:
    """Join names with commas, and end a long list with how many more there are."""
    every = list(names)
    if len(every) > most + 1:
        every[most:] = [f"{len(every) - most:,} more"]
    return " and ".join(filter(None, [", ".join(every[:-1]), *every[-1:]]))


def less_or_more(gain: float) -> str:
    return f"{abs(gain):.1%} {'less' if round(gain, 3) >= 0 else 'more'}"


def rough(part: float) -> str:
    """Write a share to two digits, or to as many as keep it from reading as all or nothing."""
    return f"{part:z.{int(abs(part) < 0.1 or 0.99 < part < 1)}%}"


def change(gain: float) -> str:
    """Say a reduction in round words. Beyond twice the loss, a percentage is hard to picture."""
    if gain < -1:
        return f"{1 - gain:.1f} times as much"
    return f"{rough(abs(gain))} {'less' if round(gain, 3) >= 0 else 'more'}"


def traffic_against(gain: float, other: str) -> str:
    return f"{change(gain)} traffic {'as' if gain < -1 else 'than'} {other}"


def amount(value: float | None) -> str:
    """Write a loss, with decimals only while it is small."""
    if value is None:
        return "–"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 0.001 else "0"


def share(value: float | None) -> str:
    """Write a share of the traffic, which may be far below a percent."""
    return "–" if value is None else f"{amount(100 * value)}%"


def with_interval(estimate: Estimate) -> str:
    value, interval = estimate
    bounds = f" ({amount(interval.low)} to {amount(interval.high)})" if interval else ""
    return amount(value) + bounds
