"""The headline: `best` against each rival, and what real TCP flows make of its gain."""

from analysis.phrases import amount, with_interval
from analysis.record import storage
from analysis.report.figures import style
from analysis.report.figures.colours import looks_of
from scripts.benchmarks.daemon import tcp_stalls
from scripts.benchmarks.policies import rivals
from scripts.benchmarks.tables import gain, markdown
from scripts.results.bench import ROOT, Bench, Blocks

_MAPS = "Geant2012", "Abilene", "germany50"


def measure(bench: Bench) -> Blocks:
    fields = rivals.races(_MAPS, bench.folder)
    field = fields[_MAPS[0]]
    leader = field[rivals.LEADER]
    shown = [name for name in field if not name.startswith(("`confirm`", "`detour`", "`pop`"))]
    # The order is by loss, but for the row that the others are set against.
    shown.sort(key=lambda name: (name != rivals.LEADER, field[name].loss))
    _draw({name: field[name] for name in shown})
    rows = (
        [
            name,
            with_interval(field[name].arm.undelivered.per_failure),
            "–" if name.startswith("`best`") else gain(leader.gain_over(field[name])),
            amount(field[name].arm.cost.control_packets_per_second),
        ]
        for name in shown
    )
    header = ["routing", "loss to a failure", "`best` with bursts loses less by", "packets/s"]
    return {
        "headline": markdown(header, rows),
        "rivals": rivals.loss_table(fields),
        "rivals-settings": rivals.settings_table(fields),
        "rivals-centrality": rivals.centrality_table(fields),
    }


def under_tcp(_: Bench) -> Blocks:
    stalls = tcp_stalls.measure(_MAPS[0])
    return {"tcp": tcp_stalls.table(stalls), "tcp-gain": gain(stalls.gain)}


def _draw(field: rivals.Field) -> None:
    """Give each a row. Most send the same packets, and would hide each other in a report's plot."""
    looks = looks_of({entry.arm.name: entry.arm for entry in field.values()}.values())
    names = []
    with style.styled():
        figure, axes = style.canvas(3.0)
        for row, (name, entry) in enumerate(field.items()):
            loss = entry.arm.undelivered.per_failure
            look = looks[entry.arm.name]
            axes.plot(loss.interval or (0, 0), [row, row], "|-", color=look.colour)
            axes.plot(loss.value or 0, row, **look.dots(7))
            packets = amount(entry.arm.cost.control_packets_per_second)
            names.append(f"{name.replace('`', '')}, {packets} packets/s")
        axes.set(xscale="log", xlabel="path-seconds lost to a failure (logarithmic)")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.set_yticks(range(len(names)), names)
        axes.invert_yaxis()
        storage.write_file(ROOT / "docs" / "rivals.png", style.render(figure, "png"))
