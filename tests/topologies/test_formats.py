"""Every file in `samples` holds one triangle, each in another format."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from pathlib import Path

import networkx as nx
import openpyxl
import pytest
import topohub
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import loadmesh, loadmesh_json, real_map, topology_of
from tests.topologies.helpers import costs, read
from topologies import InputError, catalogue_names, read_directed_map, read_map, read_traffic
from topologies.export import WRITERS
from topologies.formats.json import kept
from topologies.sources import read_stated

TRIANGLE = {("a", "b"): 1.5, ("b", "Zürich"): 2.0, ("Zürich", "a"): 4.0}
SAMPLES = {
    p.name: p.read_text("utf-8") for p in sorted(Path(__file__).with_name("samples").iterdir())
}


def as_triangle(topology):
    """The costs by the triangle's own names, which a format may keep as labels or as numbers."""
    numbered = {"1": "a", "2": "b", "3": "Zürich"}
    names = [n if n in numbered.values() else topology.label(n) for n in topology.nodes]
    names = [numbered.get(name, name.partition(",+")[0]) for name in names]
    return {frozenset((names[a], names[b])): cost for a, b, cost in topology.links}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    ("encoding", "line_end", "pack"),
    [
        ("utf-8", "\n", bytes),
        ("utf-8-sig", "\r\n", gzip.compress),
        ("utf-16", "\r\n", bz2.compress),
        ("utf-16-be", "\n", lzma.compress),
        ("cp1252", "\r", bytes),
    ],
)
def test_every_format_gives_the_same_map_however_it_was_saved(
    tmp_path, name, encoding, line_end, pack
):
    saved = pack(SAMPLES[name].replace("\n", line_end).encode(encoding))
    topology = read(tmp_path, saved, weight="routing_cost" if "sndlib" in name else None)
    expected = {frozenset(k): 1 if "unweighted" in name else v for k, v in TRIANGLE.items()}
    assert as_triangle(topology) == pytest.approx(expected)
    assert len(topology.nodes) == 3


def test_the_copy_that_a_run_keeps_is_the_same_map_with_all_its_marks(tmp_path):
    files = [path for path in Path(__file__).with_name("databases").rglob("*") if path.is_file()]
    for name, text in SAMPLES.items():
        files.append(tmp_path / name)
        files[-1].write_text(text)
    for source in [*map(str, files), "sndlib/polska", "Abilene", "ring:5"]:
        try:
            original = read_map(source)
        except InputError:
            assert "databases" in source  # Some of the files there are no maps.
            continue
        (tmp_path / "copy").write_text(kept.write(read_stated(source, None, None, None)))
        copy = read_map(tmp_path / "copy")
        assert copy.to_dict() == original.to_dict(), source
        assert marks_of(copy) == marks_of(original), source


def marks_of(topology):
    return json.dumps([topology.node_attributes, *topology.link_attributes.values()], default=str)


def workbook(**sheets):
    book = openpyxl.Workbook()
    saved = io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def test_a_workbook_is_read_as_its_one_table_or_its_sheet_of_links(tmp_path):
    rows = [["Our mesh"], [], [None, "From", "To", "Cost"]]
    rows += [[None, *pair, cost] for pair, cost in TRIANGLE.items()]
    for saved in (workbook(May=rows), workbook(Nodes=[["a", "roof"]], Links=rows)):
        assert costs(read(tmp_path, saved)) == {frozenset(k): v for k, v in TRIANGLE.items()}
    with pytest.raises(InputError, match="several sheets, 'May', 'June'"):
        read(tmp_path, workbook(May=rows, June=rows))
    for part, message in ((b"<a>" * 99, "nested"), (bytes(65 << 20), "decompresses")):
        with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, True, 1) as archive:
            archive.writestr("xl/workbook.xml", part)
        with pytest.raises(InputError, match=message):
            read(tmp_path, saved.getvalue())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("edges.txt", "took the unnamed column 3 as the cost"),
        ("german.tsv", "took the column 'Kosten' as the cost"),
        ("unweighted-times.txt", "looks like a time"),
        ("numbered-counts.txt", "line 1 for the counts"),
        ("repetita.graph", "'bw', 'delay' went unused (--weight"),
        ("repeated-node.json", "merged 1 repeated node"),
        ("repeated-node.json", "kept 1 tunnel"),
        ("olsr.txt", "dropped 1 link(s) of zero quality"),
        ("lab.clab.yml", "1 link(s) that lead out"),
    ],
)
def test_what_was_guessed_or_left_unused_is_said(tmp_path, name, words):
    assert words in "; ".join(read(tmp_path, SAMPLES[name]).notes)


def test_the_user_can_name_the_format_and_the_columns(tmp_path):
    table = "Nr;Haus;Dach;km\n1;10;20;1,5\n2;20;30;2\n3;30;10;4\n"
    expected = {
        frozenset(k): v for k, v in {("10", "20"): 1.5, ("20", "30"): 2, ("30", "10"): 4}.items()
    }
    with pytest.raises(InputError, match="which columns hold the nodes"):
        read(tmp_path, table)
    for text, columns in ((table, "haus,Dach,km"), (table, [2, 3, 4]), (table[16:], "2,3,4")):
        assert costs(read(tmp_path, text, columns=columns)) == expected
    assert len(read(tmp_path, "0 1 2 3\n1 2\n2\n3\n", format="adjacency-list").links) == 4
    assert costs(read(tmp_path, "0 2 0\n2 0 5\n0 5 0\n", format="Matrix")) == {
        frozenset("01"): 2,
        frozenset("12"): 5,
    }
    (tmp_path / "map").write_text(table)
    options = "--columns", "Haus,Dach", "--backend", "sim", "--failures", "10"
    loadmesh("run", tmp_path / "map", *options, "--out", tmp_path / "out")


def test_ports_are_interfaces_and_a_symmetric_matrix_has_both_directions(tmp_path):
    for name in ("ports.csv", "lab.clab.yml"):
        assert read(tmp_path, SAMPLES[name]).interfaces["b", "a"] == ("eth1",)
    for name, arcs in (("numbered.mtx", 6), ("matrix.csv", 6), ("matrix-from-r.txt", 3)):
        read(tmp_path, SAMPLES[name])
        assert read_directed_map(tmp_path / "map").number_of_edges() == arcs


def test_capacities_of_parallel_links_add_up(tmp_path):
    topology = read(tmp_path, "from,to,mbit\na,b,10\na,b,30\nb,c,5\nc,b,7\n", capacity="Mbit")
    assert topology.capacities == {("a", "b"): 40, ("b", "a"): 40, ("b", "c"): 6, ("c", "b"): 6}
    assert "unused" not in "".join(topology.notes)
    assert read_directed_map(tmp_path / "map", capacity="mbit")["c"]["b"]["capacity"] == 7


@pytest.mark.parametrize("name", ["sndlib.txt", "sndlib.xml"])
def test_sndlib_files_bring_their_demands_and_places(tmp_path, name):
    topology = read(tmp_path, SAMPLES[name])
    assert topology.demands == read_traffic(tmp_path / "map", topology) == {("a", "Zürich"): 7.5}
    assert topology.positions["a"] == (8.5, 47.4)


def test_what_was_merged_or_dropped_is_said(tmp_path):
    topology = read(tmp_path, "a b 2\na b 3\nb a 4\nc c 1\nb c 0\nc a\nx y 5\n")
    assert costs(topology) == {
        frozenset(k): v for k, v in {"ab": 3, "bc": 1, "ac": 3, "xy": 5}.items()
    }
    notes = "; ".join(topology.largest_component().notes)
    for words in (
        "1 parallel",
        "both directions",
        "1 self-loop",
        "1 zero",
        "without a cost",
        "3 of 5",
    ):
        assert words in notes


@pytest.mark.parametrize(
    "rows",
    [
        "1;2;2,5|2;3;1.200",
        "1;2;2.5|2;3;1,200",
        "1;;2;2.5|2;;3;1 200",
        '1.0,2.0,2.5|2,3,"1,200.0"',
        "1;2;2,5|2;3;1.200,00",
    ],
)
def test_a_column_decides_what_its_commas_and_points_mean(tmp_path, rows):
    assert costs(read(tmp_path, rows.replace("|", "\n"))) == {
        frozenset("12"): 2.5,
        frozenset("23"): 1200,
    }


def test_a_first_link_is_never_taken_for_a_header(tmp_path):
    assert len(read(tmp_path, "hub 1\n1 2\n2 3\n3 4\n4 5\n").links) == 5
    for text in (
        "a b\nc d\n",
        "start end 3\nx y 2\n",
        "x source\nsource target\n",
        "u v\nx y",
        "host1 host2\nhost3 host4",
    ):
        assert len(read(tmp_path, text).links) == 2


def test_a_header_stays_one_with_a_note_if_a_node_has_its_name(tmp_path):
    topology = read(tmp_path, "source,target\nsource,a\na,target\n")
    assert len(topology.links) == 2 and "for a header" in topology.notes[0]
    assert "may be a heading" in read(tmp_path, "Network map 2024\na b 1\nb c 2\n").notes[0]
    assert read(tmp_path, "Network map 2024\na b\nb c\n").nodes == ("a", "b", "c")
    assert read(tmp_path, "r1 r2\n").nodes == ("r1", "r2")
    assert len(read(tmp_path, "node1 node2\nnode2 node3\n").links) == 2
    assert len(read(tmp_path, "Nr,Haus,Dach\n1,a,b\n2,b,c\n", columns="2,3").links) == 2


def test_a_stray_separator_in_the_last_row_is_part_of_a_name(tmp_path):
    assert read(tmp_path, "from,to\na,b\nb,c\nc,R;D\n").nodes == ("a", "b", "c", "R;D")


def test_another_code_page_can_be_named(tmp_path):
    assert read(tmp_path, "Łódź Brno\n".encode("cp1250"), encoding="cp1250").nodes[0] == "Łódź"


@given(st.lists(st.floats(1e-3, 1e7), min_size=3, max_size=300))
def test_no_path_overflows_babels_metric_and_order_is_kept(values):
    scaled = topology_of(
        nx.Graph((i, i + 1, {"weight": v}) for i, v in enumerate(values))
    ).babel_costs
    assert min(scaled) >= 1 and sum(scaled) < 65535
    assert [c for _, c in sorted(zip(values, scaled, strict=True))] == sorted(scaled)


@given(st.sampled_from(sorted(SAMPLES)), st.data())
def test_a_damaged_file_opens_or_is_refused_but_never_crashes(tmp_path_factory, name, data):
    text = SAMPLES[name]
    start = data.draw(st.integers(0, len(text)))
    noise = data.draw(st.text('[]{}<>",;: \n0.-ae', max_size=4))
    try:
        topology = read(
            tmp_path_factory.getbasetemp(),
            text[:start] + noise + text[start + data.draw(st.integers(0, 30)) :],
        )
    except InputError as error:
        assert str(error).partition("map: ")[2]
    else:
        assert all(a < b and cost > 0 for a, b, cost in topology.links)


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_converted_map_reads_back_the_same(tmp_path, suffix):
    original = read(
        tmp_path, 'source,target,cost\n"a b;c",=1+1,1.25\n=1+1,Zürich,2\n<script>,-x,3\n'
    )
    assert costs(read(tmp_path, WRITERS[suffix](original))) == costs(original)
    marked = read(tmp_path, SAMPLES["ports.csv"].replace("Metric", "Source TQ"), weight="none")
    again = read(tmp_path, WRITERS[suffix](marked))
    assert again.interfaces == marked.interfaces and again.qualities == marked.qualities != {}
    assert '"=' not in WRITERS[".csv"](original)


def test_the_command_reads_standard_input_draws_and_converts(tmp_path):
    files = "--draw", tmp_path / "map.png", "--convert", tmp_path / "map.graphml"
    facts = loadmesh_json("topology", "-", *files, input="a b\nb c\nx y\n")
    assert (facts["nodes"], facts["links"], facts["components"]) == (5, 3, 2)
    assert nx.read_graphml(tmp_path / "map.graphml").number_of_edges() == 3
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert "never overwritten" in loadmesh("topology", "ring:4", *files, expect=2).stderr


def test_every_catalogue_map_opens_with_topohubs_counts():
    for name in catalogue_names():
        if not name.startswith("gabriel") or name.endswith("/0"):
            stats = topohub.get(name)["graph"]["stats"]
            topology = read_map(name)
            assert (len(topology.nodes), len(topology.links)) == (stats["nodes"], stats["links"]), (
                name
            )


@pytest.mark.parametrize(
    ("name", "nodes", "links"),
    [
        ("paper/Interoute.graphml", 110, 146),
        ("paper/Ninux.edges", 126, 143),
        ("paper/Adorf.graphml", 123, 225),
        ("large/Kdl.graphml", 754, 895),
        ("large/as-733.txt", 6474, 12572),
        ("large/airports.txt", 2935, 15675),
        ("samples/Interoute.gml", 110, 146),
        ("samples/leipzig-meshnet-lab.json", 210, 413),
    ],
)
def test_real_maps_have_their_known_counts(name, nodes, links):
    topology = read_map(real_map(name))
    assert (len(topology.nodes), len(topology.links)) == (nodes, links)


@pytest.mark.parametrize(
    "text",
    [
        "source,target,demand\n0,1,2.5\n2,0,1\n2,0,3\n",
        "0 1 2.5\n2 0 4\n1 2 0\n",
        "Traffic in May\n;0;1;2\n0;-;2,5;0\n1;;;\n2;4;0;0\n",
        "from\\to,0,1,2\n0,0,2.5,0\n2,4,0,0\n",
        "DEMANDS 2\nlabel src dest bw\nd0 0 1 2.5\nd1 2 0 4\n",
    ],
)
def test_traffic_matrices_read_as_lists_and_as_squares(tmp_path, text):
    (tmp_path / "demands").write_text(text, encoding="utf-16")
    assert read_traffic(tmp_path / "demands", read_map("ring:3")) == {
        ("0", "1"): 2.5,
        ("2", "0"): 4,
    }


@pytest.mark.parametrize("text", ["to,0,1,2\n0,0,1,1\nx,1,0,1\n", "to,x,1,2\n0,0,1,1\n", "x 1 2\n"])
def test_a_misspelt_node_in_a_traffic_matrix_is_named(tmp_path, text):
    (tmp_path / "demands").write_text(text)
    with pytest.raises(InputError, match="no node 'x'"):
        read_traffic(tmp_path / "demands", read_map("ring:3"))


def test_gexf_has_the_default_weight_1_and_types_that_networkx_lacks(tmp_path):
    declared = (
        '<attributes class="node"><attribute id="0" title="on" type="listshort"/></attributes>'
    )
    node = '<node id="a"><attvalues><attvalue for="0" value="[1, 6]"/></attvalues></node>'
    edges = '<edge source="a" target="b"/><edge source="b" target="c" weight="3"/>'
    text = f"<gexf><graph>{declared}<nodes>{node}</nodes><edges>{edges}</edges></graph></gexf>"
    assert costs(read(tmp_path, text)) == {frozenset("ab"): 1, frozenset("bc"): 3}


def test_a_radio_may_name_its_band(tmp_path):
    kinds = ["wifi24", "WiFi 5 GHz", "wlan_2.4g", "802.11ac", "wireguard", "wire", "other"]
    rows = "".join(f"{number},{number + 1},{kind}\n" for number, kind in enumerate(kinds))
    assert len(read(tmp_path, "source,target,type\n" + rows).media) == 2 * 4


def test_names_with_spaces_stay_whole_between_tabs(tmp_path):
    assert read(tmp_path, "Hub\tSite 1\nHub\tSite 2\n").nodes == ("Hub", "Site 1", "Site 2")


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("a b\na b\n", 2),
        ("a b\nb a\n", 1),
        ("a b\nb a\na b\nb a\n", 2),
        ("graph { a -- b; b -- a }", 2),
        ("graph { a:e0 -- b:e0; b:e0 -- a:e0 }", 1),
    ],
)
def test_parallel_links_are_told_from_a_link_that_is_listed_from_both_ends(tmp_path, text, count):
    assert len(read(tmp_path, text).link_attributes[frozenset("ab")]) == count


@pytest.mark.parametrize("rows", [4, 1])
def test_traffic_without_labels_is_refused(tmp_path, rows):
    (tmp_path / "traffic").write_text(("1 2 3 4 " * (4 // rows) + "\n") * rows)
    with pytest.raises(InputError, match="matrix without labels"):
        read_traffic(tmp_path / "traffic", read_map("ring:4"))
