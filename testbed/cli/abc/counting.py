"""`loadmesh abc count`, `watch` and `merge`."""

import contextlib
import functools
import itertools
import socket
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from testbed.cli.abc.options import FeaturesOption, SaveOption
from testbed.cli.common import comma_list, print_json
from testbed.cli.options import JsonOption
from topologies import InputError

if TYPE_CHECKING:
    from analysis.abc import Sketch

OwnOption = Annotated[
    str | None, Option(metavar="IP,IP", help="Leave out packets from or to these addresses.")
]
PrecisionOption = Annotated[
    int, Option(help="The sketch takes 2**PRECISION bytes; a larger one is more exact.")
]


def count(
    capture: Annotated[
        str, Argument(help="A pcap or pcapng file (also .gz, .bz2, .xz), or - for standard input.")
    ],
    features: FeaturesOption = None,
    own: OwnOption = None,
    precision: PrecisionOption = 12,
    save: SaveOption = None,
    as_json: JsonOption = False,
) -> None:
    """Count the distinct flows in a packet capture.

    A flow is a pair of source and destination addresses. They are counted in a sketch, a small
    counter that is good to about 2% by default and can be stored and merged.
    """
    from analysis.abc import count_capture
    from analysis.record import storage
    from testbed.cli.progress import showing_progress

    if save:
        storage.refuse_existing(save)
    chosen = comma_list(features and features.lower()) or []
    ours = comma_list(own) or []
    with showing_progress("reading the capture"):
        result = count_capture(capture, features=chosen, own=ours, precision=precision)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    facts: dict[str, Any] = {"packets": result.packets, "counted": result.counted}
    facts |= {"skipped": result.skipped, "warnings": result.warnings}
    _show(result.sketch, chosen, save, facts, as_json)


def watch(
    interfaces: Annotated[list[str], Argument(help="The interfaces by which traffic leaves.")],
    out: Annotated[
        Path, Option(metavar="DIR", help="This router's folder. Windows are added to it.")
    ],
    seconds: Annotated[int, Option(min=1, max=86_400, help="How long one window lasts.")] = 60,
    windows: Annotated[
        int | None, Option(min=1, help="Stop after so many.  [default: on Ctrl-C]")
    ] = None,
    features: FeaturesOption = None,
    own: OwnOption = None,
    precision: PrecisionOption = 12,
) -> None:
    """Count the flows that this router forwards, and store the count of each window.

    A flow is a pair of source and destination addresses. Each count is stored as a sketch, a small
    counter of distinct flows. Windows begin at whole multiples of --seconds on the clock, so all
    routers agree on them. This needs root or CAP_NET_RAW.
    """
    from agents.abc.watch import watch_windows
    from analysis.abc.counting.capture import check_options
    from analysis.abc.counting.window_folder import save_window
    from analysis.record import storage

    chosen = comma_list(features and features.lower()) or []
    ours = check_options(chosen, comma_list(own) or [], precision)
    if unknown := set(interfaces) - set(names := [name for _, name in socket.if_nameindex()]):
        raise InputError(f"there is no interface {min(unknown)!r}; there are {', '.join(names)}")
    try:
        counted = watch_windows(interfaces, ours, chosen, precision, seconds)
    except PermissionError:
        raise InputError("watching an interface needs root or CAP_NET_RAW") from None
    except ValueError as error:
        raise InputError(str(error)) from None
    storage.make_folder(out)
    print(f"Watching {', '.join(interfaces)}, in windows of {seconds} s", file=sys.stderr)
    with contextlib.suppress(KeyboardInterrupt):  # the unfinished window would read too low
        for start, counters in itertools.islice(counted, windows):
            path = save_window(out, start, seconds, counters.router, chosen)
            print(f"{path}: {counters.router.estimate:,.0f} flows", flush=True)
            if counters.drops:
                print(
                    f"warning: {counters.drops:,} packets came too fast to count", file=sys.stderr
                )


def merge(
    sketches: Annotated[list[Path], Argument(help="Files that `loadmesh abc count --save` wrote.")],
    save: SaveOption = None,
    as_json: JsonOption = False,
) -> None:
    """Count the distinct flows of several stored counts together.

    A flow is a pair of source and destination addresses. A stored count is a sketch, a small
    counter that can be merged with others, so a flow that is in several of them counts once.
    """
    from analysis.abc import Sketch, read_sketch

    loaded = [read_sketch(path) for path in sketches]
    if any(features != loaded[0][1] for _, features in loaded):
        raise InputError("the sketches count different features, so their union would mean nothing")
    _show(functools.reduce(Sketch.merged, [s for s, _ in loaded]), loaded[0][1], save, {}, as_json)


def _show(
    sketch: "Sketch", features: list[str], save: Path | None, facts: dict[str, Any], as_json: bool
) -> None:
    from analysis.abc import save_sketch

    if save:
        save_sketch(save, sketch, features)
    bounds = [sketch.estimate * (1 + side * 3 * sketch.standard_error) for side in (-1, 1)]
    if as_json:
        print_json(
            {"abc": sketch.estimate, "standard_error": sketch.standard_error, "bounds": bounds}
            | facts
        )
        return
    print(
        f"ABC {sketch.estimate:,.0f} distinct flows "
        f"(three standard errors: {bounds[0]:,.0f} to {bounds[1]:,.0f})"
    )
    if facts:
        print(f"{facts['counted']:,} of {facts['packets']:,} packets counted")
