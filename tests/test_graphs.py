"""Reading graphs: by name, from files and from Python."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from ssr_core.errors import InputError
from ssr_core.problem import edge_lists
from ssr_core.problem.graphs import find_patch
from ssr_core.problem.topology import read_topology


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "edges.CSV").write_bytes(text.encode(encoding))
        return read_topology(str(tmp_path / "edges.CSV"))

    return read


def edges(graph):
    names = graph.names or range(graph.patches)
    return {(names[i], names[j]): weight for i, j, weight in zip(*graph.edges, strict=True)}


@pytest.mark.parametrize(
    ("name", "network"),
    [
        (" Star : 12", nx.star_graph(11)),
        ("line:5", nx.path_graph(5)),
        ("COMPLETE:4", nx.complete_graph(4)),
        ("open:3×4", nx.grid_2d_graph(3, 4)),
        ("open:2x3x4", nx.grid_graph([4, 3, 2])),
    ],
)
def test_a_shape_is_that_of_networkx_and_of_its_edge_list(name, network, read):
    network = nx.convert_node_labels_to_integers(network, ordering="sorted")
    text = "\n".join(f"{a},{b}\n{b},{a}" for a, b in reversed(list(network.edges)))
    assert read_topology(name).to_list() == read_topology(network).to_list() == read(text).to_list()


def test_digests_never_change(read):
    assert read_topology("star:5").to_list() == [
        "graph",
        "64edf5cd2af990d21d01dfb714847817d39d145f817063a13d50b70b95a20cab",
    ]
    graph = read("from,to,weight\np10,p2,0.1\np2,é,3\n1,01,1\nP,p10,1\np10,p2,0.2\n")
    assert graph.names == ("01", "1", "P", "p2", "p10", "é")
    assert graph.to_list() == [
        "graph",
        "bda52ad18531a8d9bf3bdbf7b932e3e6dbcd2848931c3014384d1a6f5cef8871",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "from,to,weight\na,b,0.5\nb,a,2\n",
        "a,b,0.5\rb,a,2",
        "a b 0,5\nb   a\t2\n",
        "a;b;0,5\nb;a;2,0\n",
        "a|b|1/2\nb|a|2\n",
        "Weight\tTARGET\tSource\r\n0,5\tb\ta\r\n\r\n2\ta\tb\r\n\t\t\r\n",
        "sep=:\nfrom:to:weight\na:b:0,5\nb:a:2\n",
        '"from" , "to", "weight"\n "a" , "b" ,"0,5" \nb,a,2,,\n',
        ",from,to,weight\n0,a,b,0.5\n1,b,a,2\n",
        '"from" "to" "weight"\n"1" "a" "b" 0.5\n"2" "b" "a" 2\n',
        'Ponds,,\nfrom,note,to,weight\na,"one,\ntwo",b,0.5\nb,,a,2\n',
        "# flows from one pond to another\n# to from weight\nb a 0.5\n# b c 1\na b 2\n",
    ],
)
def test_an_edge_list_is_read_as_it_was_saved(text, read):
    assert edges(read(text)) == {("a", "b"): 0.5, ("b", "a"): 2}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding, read):
    assert read("from,to\nZürich,Œuf d’or\n", encoding).names == ("Zürich", "Œuf d’or")


@pytest.mark.parametrize(("encoding", "a", "b"), [("cp866", "Дон", "Дона"), ("sjis", "あ", "、")])
def test_other_code_pages_keep_their_patches_apart(encoding, a, b, read):
    assert read(f"{a},{b},2\n{b},{a},2\n", encoding).outflows.tolist() == [2, 2]


def test_labels_stay_text(read):
    graph = read("NA,null\nnull,01\n01,1\n1,#2\n#2,e\u0301\né,NA\n")
    assert graph.names == ("#2", "01", "1", "NA", "null", "é")
    assert find_patch("e\u0301", graph.patches, graph.names) == 5
    assert read("1,2\n2,1").names == ("1", "2")
    assert read("Id,Source,Target,Type\n0,1,2,Directed").names == ("1", "2")


def test_repeats_add_in_any_order_and_idle_patches_stay(read):
    rows = ["a,b,0.1", "a,b,0.2", "a,b,0.3", "c,c,1", "a,d,0"]
    graph = read("\n".join(rows))
    assert graph.names == ("a", "b", "c", "d")
    assert edges(graph) == {("a", "b"): 0.1 + 0.2 + 0.3}
    assert read("\n".join(rows[::-1])).to_list() == graph.to_list()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no edges"),
        ("from,to\n", "no edges"),
        ("a,a\n", "only one patch"),
        ("a,b,0\n", "no edge between"),
        ("from,to,weight\n\na,b,-1\n", "line 3: the weight is -1"),
        ("a,b,1\nb,a,nan\n", "line 2: the weight is nan"),
        ("a,b,1\nb,a,much\n", "line 2: .* not a number"),
        ("a,b,1\nb,a\n", "line 2: the weight is missing"),
        ("a,b,1e308\na,b,1e308\n", "too large"),
        ("a\tb\t1,250\n", "line 1: .* ambiguous"),
        ("a;b;0,5\nb;a;1.250\n", "line 2: .* ambiguous"),
        ("a,b\nb,a\nc\n", "line 3: an edge needs two"),
        ("from,to,weight\na,b,0,5\n", "line 2: 4 cells"),
        ("from,to\n1,2,5\n2,1,5\n", "line 2: 3 cells"),
        ('from,to,note\na,b,"oh\nb,a,\n', "line 2: a quote"),
        ("from,to\na,b\nfrom,to\n", "line 3: the titles come again"),
        ("a,b\nfrom,to\nb,a\n", "line 1: .* above the titles"),
        ("here,there\na,b\nb,a\n", "line 1: this may be titles or an edge"),
        ("source,target\ntarget,source\n", "line 1: this may be titles or an edge"),
        ("here,there,size\na,b,1\n", "line 1: cannot tell"),
        ("0,0,1\n1,1,0\n2,1,2\n3,2,1\n", "number the rows"),
        ("0,1,1\n1,0,1\n1,1,0\n", "may be a matrix"),
        ("from,to,wieght\na,b,2\n", "'wieght' may hold weights"),
        ("from,to,m\na,b,10\n", "line 2: the column 'm' may hold weights"),
        ("Source,Target,Type,Weight\na,b,Undirected,1\n", "line 2: .* each row is one way"),
        ("from,to,directed\na,b,TRUE\nb,c,FALSE\n", "line 3: .* each row is one way"),
        ("from,source,to\na,b,c\n", "mean the same"),
        ("a;x,b\nb,a;x\n", "may separate"),
        ("PK\3\4\0\0", "not plain text"),
    ],
)
def test_a_mistake_in_a_file_is_named(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_long_file_is_refused_before_it_is_parsed(read, monkeypatch):
    monkeypatch.setattr(edge_lists, "MAX_EDGES", 10)
    with pytest.raises(InputError, match="limit of 10 edges"):
        read("not,an,edge,list\n" * 200)


MATRIX = [[0, 2, 0], [0, 0.7, 0.5], [1, 0, 0]]


@pytest.mark.parametrize(
    "given",
    [
        MATRIX,
        np.array(MATRIX),
        sparse.csc_array(MATRIX),
        sparse.lil_matrix(MATRIX),
        pd.DataFrame(MATRIX).iloc[[2, 0, 1], [1, 0, 2]],
        pd.DataFrame({"to": [1, 2, 0], "from": [0, 1, 2], "weight": [2, 0.5, 1]}),
        nx.MultiDiGraph([(2, 0), (0, 1), (0, 1), (1, 2, {"weight": 0.5})]),
    ],
)
def test_python_objects(given):
    assert edges(read_topology(given)) == {(0, 1): 2, (1, 2): 0.5, (2, 0): 1}


def test_any_node_is_a_label():
    network = nx.Graph([((0, 1), "a")])
    network.add_node(2.5)
    assert read_topology(network).names == ("(0, 1)", "2.5", "a")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("star:1", "only one patch"),
        ("star:2x2", "as in star:5"),
        ("stra:5", "star:5"),
        (4, "as in 4x4"),
        ("complete:1000000", "20,000,000 edges"),
        ("open:99999x99999", "4,000,000 patches"),
        (sparse.coo_array((10**9, 10**9)), "4,000,000 patches"),
        ("missing.csv", "Check the path"),
        (nx.Graph(), "no patches"),
        (nx.Graph([(1, "1")]), "two patches have the label '1'"),
        (nx.Graph([(0, 1, {"weight": None})]), "weight None"),
        ([[0, -1], [1, 0]], "from '0' to '1' has the weight -1"),
        ([[0, np.nan], [1, 0]], "weight nan"),
        ([[0, 1j], [1, 0]], "complex"),
        ([[0, 1], [1]], "square table"),
        (nx.Graph([(0, 1, {"rate": 2})]), "'rate' may be meant as one"),
        ([(0, 1, 5), (1, 2, 5), (2, 0, 0.1)], "matrix or a list of edges"),
        (pd.DataFrame([(1, 2), (2, 3)]), "matrix or a list of edges"),
        ([[0, 1], [1, 2], [2, 0]], r"shape \(3, 2\)"),
        (pd.DataFrame(MATRIX, columns=list("abc")), "different labels"),
    ],
)
def test_a_mistake_in_a_name_or_object_is_named(given, message):
    with pytest.raises(InputError, match=message):
        read_topology(given)


def test_a_patch_out_of_reach_is_reported(read):
    assert read("a,b\nb,c\nc,a").warnings == []
    [warning] = read("a,b\nb,a\nb,c").warnings
    assert "'b' cannot be reached from patch 'c': edges are probably listed one way" in warning
    [warning] = read("0,1\n1,0\n2,3\n3,2").warnings
    assert "'2' cannot be reached from patch '0': the graph is 2 separate islands" in warning
