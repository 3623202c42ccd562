import gzip
import json

import networkx as nx
import pytest
import topohub
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import loadmesh, loadmesh_json, real_map, topology_of
from topologies import InputError, catalogue_names, read_map, read_traffic
from topologies.export import WRITERS
from topologies.text import MAX_BYTES

TRIANGLE = {("a", "b"): 1.5, ("b", "Zürich"): 2.0, ("Zürich", "a"): 4.0}
SAME_MAP = {
    "edges": "# costs\na b 1.5\nb Zürich 2\n\nZürich a 4\n",
    "networkx edges": "a b {'weight': 1.5}\nb Zürich {'weight': 2}\nZürich a {'weight': 4}\n",
    "csv": "Cost,To,From,note\n1.5,b,a,x\n2,Zürich,b,\n4,a,Zürich,y\n",
    "spreadsheet": "Our mesh, May;;\n;;\n"
    "Source;Target;Weight\na;b;1,5\n;;\nb;Zürich;2\nZürich ;a;4,0\n",
    "unknown header": "von\tnach\tKosten\na\tb\t1,5\nb\tZürich\t2\nZürich\ta\t4\n",
    "title": "Links of the mesh in May\na b 1.5\nb Zürich 2\nZürich a 4\n",
    "graphml": """<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
        <key id="w" for="edge" attr.name="Weight"><default>2</default></key><graph>
        <node id="a"/><node id="b"/><node id="Zürich"/>
        <edge source="a" target="b"><data key="w">1.5</data></edge>
        <edge source="b" target="Zürich"/>
        <edge source="Zürich" target="a"><data key="w">4</data></edge></graph></graphml>""",
    "gml": """Creator "x"\ngraph [ node [ id "a" label "None" ] node [ id "b" label "None" ]
        node [ id "Z&#252;rich" graphics [ x 1 ] ] edge [ source "a" target "b" weight 1.5 ]
        edge [ source "a" target "b" weight 9 ] edge [ source "a" target "a" weight 1 ]
        edge [ source "b" target "Zürich" weight 2 ]
        edge [ source "Zürich" target "a" weight 4 ] ]""",
    "netjson": """{"type": "NetworkGraph", "nodes": [{"id": "a"}, {"id": "b"}, {"id": "Zürich"}],
        "links": [{"source": "a", "target": "b", "cost": 1},
        {"source": "b", "target": "a", "cost": 2},
        {"source": "b", "target": "Zürich", "cost": 2},
        {"source": "Zürich", "target": "a", "cost": 4}]}""",
    "node-link by position": """{"nodes": [{"id": "a"}, {"id": "b"}, {"id": "Zürich"}], "edges": [
        {"source": 0, "target": 1, "weight": 1.5}, {"source": 1, "target": 2, "weight": 2},
        {"source": 2, "target": 0, "weight": 4}]}""",
    "meshviewer": """{"nodes": [{"node_id": "a"}, {"node_id": "b"}, {"node_id": "Zürich"},
        {"node_id": "off", "is_online": false}], "links": [
        {"source": "a", "target": "b", "source_tq": 1, "target_tq": 0.66666666667},
        {"source": "a", "target": "off", "source_tq": 1, "target_tq": 1},
        {"source": "b", "target": "Zürich", "source_tq": 0.5, "target_tq": 1},
        {"source": "b", "target": "Zürich", "source_tq": 0, "target_tq": 1},
        {"source": "Zürich", "target": "a", "source_tq": 0.5, "target_tq": 0.5}]}""",
    "olsr text": "HTTP/1.0 200 OK\n\nTable: Topology\nDest. IP\tLast hop IP\tLQ\tNLQ\tCost\n"
    "b\ta\t1\t1\t1.5\nZürich\tb\t1\t1\t2\na\tZürich\t1\t1\t4\nc\ta\t0\t0\tINFINITE\n",
    "olsr json": json.dumps(
        {
            "topology": [
                {"lastHopIP": a, "destinationIP": b, "tcEdgeCost": cost * 1024}
                | {"linkQuality": 1, "neighborLinkQuality": 1}
                for (a, b), cost in TRIANGLE.items()
            ]
        }
    ),
    "batman": json.dumps(
        {
            "vis": [
                {"primary": a, "neighbors": [{"neighbor": b, "metric": str(cost)}]}
                for (a, b), cost in TRIANGLE.items()
            ]
        }
    ),
}


def costs(topology):
    return {frozenset((topology.nodes[a], topology.nodes[b])): c for a, b, c in topology.links}


def read(tmp_path, content, **options):
    (tmp_path / "map").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_map(tmp_path / "map", **options)


@pytest.mark.parametrize("name", SAME_MAP)
@pytest.mark.parametrize(
    ("encoding", "line_end", "pack"),
    [
        ("utf-8", "\n", bytes),
        ("utf-8-sig", "\r\n", gzip.compress),
        ("utf-16", "\r\n", bytes),
        ("utf-16-be", "\n", bytes),
        ("cp1252", "\r", bytes),
    ],
)
def test_every_format_gives_the_same_map_however_it_was_saved(
    tmp_path, name, encoding, line_end, pack
):
    topology = read(tmp_path, pack(SAME_MAP[name].replace("\n", line_end).encode(encoding)))
    assert costs(topology) == pytest.approx({frozenset(k): v for k, v in TRIANGLE.items()})
    assert len(topology.nodes) == 3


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
    assert len(read(tmp_path, "a b\nc d\n").links) == 2


def test_another_code_page_can_be_named(tmp_path):
    assert read(tmp_path, "Łódź Brno\n".encode("cp1250"), encoding="cp1250").nodes[0] == "Łódź"


@given(st.lists(st.floats(1e-3, 1e7), min_size=3, max_size=300))
def test_no_path_overflows_babels_metric_and_order_is_kept(values):
    scaled = topology_of(
        nx.Graph((i, i + 1, {"weight": v}) for i, v in enumerate(values))
    ).babel_costs
    assert min(scaled) >= 1 and sum(scaled) < 65535
    assert [c for _, c in sorted(zip(values, scaled, strict=True))] == sorted(scaled)


BOMB = '<!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><graphml>&b;</graphml>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("just\nsome\nwords\n", "not a map"),
        ("a b 1\nc\n", "line 2"),
        ("a b -1\n", "no cost"),
        ("a b 1\nb c fast\n", "no cost"),
        ("a;b;1,250\nb;c;300\n", "decimals or thousands"),
        ('a,"b\nc",1\n', "quotation mark"),
        ("source,cost\na,1\n", "one column of nodes"),
        ("Zürich a\n".encode() + b"b \xe9\n", "line 2 is not valid UTF-8"),
        ("a b 1\nb c 1 2\n", "line 2: 4 cells"),
        (b"\x89PNG\0\0\1", "not a text file"),
        (gzip.compress(b"a b\n" * 99)[:-9], "damaged gzip"),
        (gzip.compress(bytes(MAX_BYTES + 1), 1), "decompresses"),
        ("<html></html>", "not GraphML"),
        ("<graphml><graph><node id='a'/><node id='a'/></graph></graphml>", "declared twice"),
        (BOMB, "entities"),
        ("<graphml>" + "<a>" * 100, "nested"),
        ("graph [ " + "a [ " * 100, "nested"),
        ("graph [ node [ id 1 ]", "cut short"),
        ("[" * 100_000, "nested"),
        ('{"links": [{"source": "a"}]}', "link 1 lacks"),
        ('{"links": [{"source": "a\\u001b", "target": "b"}]}', "control character"),
        ('{"name": 1}', "no map"),
    ],
    ids=lambda value: value if len(value) < 22 and isinstance(value, str) else "",
)
def test_bad_input_names_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@given(st.sampled_from(sorted(SAME_MAP)), st.data())
def test_a_damaged_file_opens_or_is_refused_but_never_crashes(tmp_path_factory, name, data):
    text = SAME_MAP[name]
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
            stats, topology = topohub.get(name)["graph"]["stats"], read_map(name)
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
    ],
)
def test_traffic_matrices_read_as_lists_and_as_squares(tmp_path, text):
    (tmp_path / "demands").write_text(text, encoding="utf-16")
    assert read_traffic(tmp_path / "demands", read_map("ring:3")) == {
        ("0", "1"): 2.5,
        ("2", "0"): 4,
    }
