"""What cannot be read, or could be read wrongly, is refused with its cause."""

import bz2
import gzip
import lzma

import pytest

from tests.topologies.helpers import read
from topologies import InputError
from topologies.limits import MAX_BYTES

MANY = " ".join(map(str, range(500)))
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
        (BOMB, "entities"),
        ("<graphml>" + "<a>" * 100, "nested"),
        ("graph [ " + "a [ " * 100, "nested"),
        ("graph [ node [ id 1 ]", "cut short"),
        ("[" * 100_000, "nested"),
        ('{"links": [{"source": "a"}]}', "link 1 lacks"),
        ('{"links": [{"source": "a\\u001b", "target": "b"}]}', "control character"),
        ('{"name": 1}', "no map"),
        ("graph { " + "{ " * 100, "nested"),
        ("topology:\n  nodes: " + "[" * 100, "nested"),
        ("graph { a -- b", "cut short"),
        ("graph { a -> b }", "line 1: broken Graphviz DOT"),
        (f"graph {{ {{{MANY}}} -- {{{MANY}}} }}", "200,000 links"),
        ("*Vertices 900000000\n", "50,000 nodes"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: .* from 1 to 2"),
        ("%%MatrixMarket matrix coordinate real general\n99999 99999 1\n", "50,000 nodes"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 3 1\n", "square"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n", "Matrix Market"),
        ("NODES 2\nlabel x y\na 0 0\n", "ends before"),
        ("NODES (\n a\n)\nLINKS (\n L ( a )\n)\n", "line 5: .* LINKS"),
        ("% bip unweighted\n1 1\n1 2\n", "bipartite"),
        ("source,target,tq\na,b,0.5\nb,c,200\n", "no one scale"),
        (bz2.compress(bytes(MAX_BYTES + 1), 1), "decompresses"),
        (lzma.compress(b"a b\n" * 99)[:-19], "damaged xz"),
        (b"\x28\xb5\x2f\xfd\0", "zstd"),
    ],
    ids=lambda value: value if len(value) < 22 and isinstance(value, str) else "",
)
def test_bad_input_names_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3 2\n0\t5\t5\n1\t9\t2\n2\t7\t7\n0\t1\t4\n1\t2\t6\n", "Inet"),
        ("1 roof\n2 mill\n3 barn\n#\n1 2\n2 3\n", "TGF"),
        ("a b c\nb c\nc d\n", "adjacency list"),
        ("0 1 1\n1 0 0\n1 0 0\n", "adjacency matrix"),
        ("7 @Rome,+IT \t(1) -> <8> =r1 r0\n", "Rocketfuel"),
        ("Topology: ( 2 Nodes, 1 Edges )\n0 1\n", "BRITE"),
        ("[links]\na:b delay=2ms\n", "INI"),
        ("p edge 2 1\ne 1 2\n", "DIMACS"),
        ("links:\n  - a\n  - b\n", "YAML"),
        ('[{"name": "a", "links": [{"name": "b"}]}]', "BMX6"),
        ("a,b 1\nb,c 2\nc,a 3\n", "separators are mixed"),
        ("a -> b\nb -> c\n", "syntax"),
        ("(1, 2)\n(2, 3)\n", "syntax"),
        ("L1,a,b\nL2,b,c\n", "--columns"),
        ("id,von,nach\n1,5,6\n2,6,7\n3,7,5\n4,7,8\n", "which columns hold the nodes"),
        ("Rome,IT Bern,CH 2\nBern,CH Graz,AT 3\n", "column 3 holds"),
        (",a,b,c\na,0,1,1\nb,1,0,0\nd,1,0,0\n", "line 4: .* adjacency matrix"),
        ("a b\nb c\nc d\nd e,f\n", "line 1"),
        ("a:0 b:0\nb:0 a:0\nb:1 c:0\nc:1 a:1\n", "no two of its links share a node"),
        ("0,10,20\n1,20,30\n2,30,10\n3,30,40\n", "column 1 seems to number"),
        ("# a\nb 1\nc 2\n# b\nc 3\n", "LGL"),
        ("Device,Peer,cost,cost\na,b,1,2\n", "two columns are called"),
        ("a b 1 9\nb c 2\nc a 3\n", "line 1"),
        ("a b\nb\tc\nc\ta\n", "line 1"),
    ],
)
def test_what_only_looks_like_an_edge_list_is_refused_even_without_costs(
    tmp_path, content, message
):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, weight="none")
