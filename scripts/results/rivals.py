"""The headline: `best` against each rival, emulated over the mix while test packets flow."""

from analysis.record import storage
from analysis.report.figures import cost_figure, style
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
    looks = looks_of(entry.arm for entry in entries)
    marks = [
        cost_figure.mark_of(x.arm, looks[x.arm.name], x.name.replace("`", "")) for x in entries
    ]
    with style.styled():
        figure, axes = style.canvas(3.4)
        cost_figure.draw_marks(axes, marks, "path-seconds")
        storage.write_file(ROOT / "docs" / "rivals.png", style.render(figure, "png"))
