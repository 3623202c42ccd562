"""The headline: `best` against each rival, emulated over the mix while test packets flow."""

from analysis.record import storage
from analysis.report.figures import style
from analysis.report.figures.colours import looks_of
from analysis.results.wording.phrases import amount, with_interval
from scripts.benchmarks.policies import rivals
from scripts.benchmarks.tables import gain, markdown
from scripts.results.bench import ROOT, Bench, Blocks

_COMMON = {"maps": "Geant2012", "failures": "mix:12", "repeats": 2, "probes": 2000}


def measure(bench: Bench) -> Blocks:
    entries = rivals.hold(rivals.CONTESTS["mix"], _COMMON, bench.folder)
    entries.sort(key=lambda entry: entry.arm.undelivered.per_failure.value or 0)
    _draw(entries)
    rows = (
        [
            entry.name,
            with_interval(entry.arm.undelivered.per_failure),
            gain(entry.lead),
            amount(entry.arm.cost.control_packets_per_second),
        ]
        for entry in entries
    )
    header = ["routing", "loss to a failure", "`best` loses less by", "packets/s"]
    return {"rivals": rivals.table(entries), "headline": markdown(header, rows)}


def _draw(entries: list[rivals.Entry]) -> None:
    """Give each a row. Most send the same packets, and would hide each other in a report's plot."""
    looks = looks_of(entry.arm for entry in entries)
    names = []
    with style.styled():
        figure, axes = style.canvas(2.8)
        for row, (name, arm, _) in enumerate(entries):
            loss = arm.undelivered.per_failure
            look = looks[arm.name]
            axes.plot(loss.interval or (0, 0), [row, row], "|-", color=look.colour)
            axes.plot(loss.value or 0, row, **look.dots(7))
            packets = amount(arm.cost.control_packets_per_second)
            names.append(f"{name.replace('`', '')}, {packets} packets/s")
        axes.set(xscale="log", xlabel="path-seconds lost to a failure (logarithmic)")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.set_yticks(range(len(names)), names)
        axes.invert_yaxis()
        storage.write_file(ROOT / "docs" / "rivals.png", style.render(figure, "png"))
