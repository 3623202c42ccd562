"""Tables as LaTeX, and figures whose text can be edited."""

import colorsys
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import loadmesh as api
from analysis.record.arms import Arm
from analysis.report.figures.colours import looks_of
from analysis.report.latex import as_latex


def body_of(table):
    return table.partition("\\midrule\n")[2].partition("\n\\bottomrule")[0].splitlines()


def test_a_users_text_stays_text_in_latex():
    frame = pd.DataFrame({"map": [r"[\input{x}] 5% & $a_b^2$ #~--" + "\n<"], "n": [1]})
    assert body_of(as_latex(frame)) == [
        r"{[}\textbackslash{}input\{x\}] 5\% \& \$a\_b\textasciicircum{}2\$ \#"
        r"\textasciitilde{}-{}- \textless{} & 1 \\"
    ]


def test_an_interval_stands_beside_its_figure_and_a_wide_table_is_turned():
    columns = {"a_reduction": [0.12345, None], "a_ci95": [[-0.5, 2e-7], None], "none": [None] * 2}
    assert body_of(as_latex(pd.DataFrame(columns))) == [
        r"0.123 ($-$0.5 to $2 \times 10^{-7}$) \\",
        r"-- \\",
    ]
    wide = pd.DataFrame([{f"c{n}": 1234.5 + n for n in range(20)}])
    assert body_of(as_latex(wide))[0] == r"c1 & 1236 \\"


def test_a_sweep_over_maps_draws_its_table_with_text_that_can_be_edited(tmp_path):
    keys = {"backend": "sim", "failures": "mix:3", "measure": "loss", "vary": {"hello": [2, 1]}}
    results = api.run(api.Scenario(maps=["ring:4", "ring:6"], **keys), tmp_path)
    for name, words in (("gains", {"timers.hello", "pop"}), ("gains-apart", {"ring:4", "ring:6"})):
        picture = ElementTree.parse(tmp_path / "figures" / f"{name}.svg")
        assert words < {each.text for each in picture.findall(".//{*}text")}
    tables = {path.name for path in (tmp_path / "tables").iterdir()}
    assert tables == {f"{a}.{b}" for a in ("gains", "arms", "trials") for b in ("csv", "tex")}
    pop = results.arms[results.arms["name"] == "pop"]
    means = pop.groupby("timers.hello")["undelivered_reduction"].mean()
    line = api.plot.gains(results, Figure().subplots()).lines[0]
    assert list(line.get_xdata()) == [1, 2] and list(line.get_ydata()) == pytest.approx(list(means))


def test_a_users_policies_have_other_hues_than_detour():
    looks = looks_of(Arm("loadmesh", name) for name in ("uniform", "detour", "mine", "other"))
    hues = {name: colorsys.rgb_to_hsv(*to_rgb(look.colour))[0] for name, look in looks.items()}
    assert all(0.2 < abs(hues[name] - hues["detour"]) < 0.8 for name in ("mine", "other"))
