"""GML, GraphML and node-link JSON."""

import json

import networkx as nx
import pytest

# Every trouble of the Topology Zoo's files at once.
NODES = [
    {"label": "Oslo", "Longitude": 10.0, "Latitude": 60.0},
    {"label": "Hub", "Longitude": 10.0, "Latitude": 59.0},
    {"label": "Hub", "Longitude": 10.0, "Latitude": 59.0},
    {"label": 'L\'\u00cele "R&D"'},
    {"label": "Far", "Longitude": 0.0, "Latitude": 0.0},
]
EDGES = [(0, 1, {"LinkSpeedRaw": 1e10}), (0, 1, {}), (1, 1, {}), (1, 2, {}), (2, 3, {})]

WRITERS = {
    "gml": lambda graph: "\n".join(nx.generate_gml(graph, stringizer=str)),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "json": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges"), indent=1),
}


def troubled(kind):
    graph = nx.MultiGraph()
    for key, node in enumerate(NODES):
        graph.add_node(key, name=node["label"], **node)
    graph.add_edges_from(EDGES)
    return WRITERS[kind](graph).replace("multigraph 1", "")


@pytest.mark.parametrize("kind", WRITERS)
def test_real_troubles_load_with_one_note_each(kind, read, costs):
    net = read(f"zoo.{kind}", troubled(kind))
    island = NODES[3]["label"]
    assert costs(net) == [("Oslo", "1", 111.195)] * 2 + [("1", "2", 0), ("2", island, 1)]
    assert [link.bandwidth for link in net.links] == [10000, None, None, None]
    assert net.notes == (
        "switches that share a name, and go by their ids (2): Hub is 1, Hub is 2",
        f"switches without usable coordinates (1): {island}",
        "self-loops dropped (1): 1",
        "links that cost the great-circle km between their ends (3): Oslo - 1, 1 - 2",
        f"links without a weight or a length, which cost 1 (1): 2 - {island}",
        "links that cost 0 (1): 1 - 2",
        "parallel links kept (1): Oslo - 1",
        "the network is in 2 pieces, with no path between them",
    )


@pytest.mark.parametrize("kind", WRITERS)
def test_content_counts_for_more_than_the_extension(kind, read):
    assert read("zoo.txt", troubled(kind)) == read(f"zoo.{kind.upper()}", troubled(kind))


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_cut_short_is_refused_with_a_line(kind, refusal):
    text = troubled(kind)
    for end in range(20, len(text) - 1, 37):
        assert ": line " in refusal(f"cut.{kind}", text[:end])


def test_gml_by_hand(read, costs):
    net = read(
        "hand.gml",
        """My own network, 2024
        graph [ # a comment [
          edge [ source 1 target 2 weight 1,5 ]
          node [ id 1 label "AT&T #1 [R&region]" pos 100 pos 200 ]
          node [ id 2 label "K\u00f6ln" ]
        ]""",
    )
    assert costs(net) == [("AT&T #1 [R&region]", "K\u00f6ln", 1.5)]
    assert net.switches[0].position == (100, 200)


def test_graphml_defaults_and_yed_labels(read, costs):
    net = read(
        "yed.graphml",
        """
        <?xml version="1.0"?><graphml xmlns:y="http://www.yworks.com/xml/graphml">
        <key id="w" for="edge" attr.name="weight"><default>7</default></key>
        <graph><node id="group"><graph>
          <node id="n0"><data key="g"><y:ShapeNode><y:Geometry x="1.5" y="2"/>
            <y:NodeLabel>Core</y:NodeLabel></y:ShapeNode></data></node>
        </graph></node><node id="n1"/><node id="n2"/>
        <edge source="n0" target="n1"/><edge source="n1" target="n2"><data key="w">2</data></edge>
        </graph></graphml>""",
    )
    assert costs(net) == [("Core", "n1", 7), ("n1", "n2", 2)]
    assert [s.position for s in net.switches] == [(1.5, 2), None, None]


@pytest.mark.parametrize(
    "data",
    [
        {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]},
        {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": "a", "target": "b"}]},
        {"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1.0}]},
        {"nodes": ["a", "b"], "edges": [["a", "b"]]},
        {"Edges": [{"From": "a", "To": "b"}]},
    ],
)
def test_json_dialects(data, read, costs):
    assert costs(read("net.json", json.dumps(data))) == [("a", "b", 1)]


BOMB = '<!DOCTYPE g [<!ENTITY e0 "x">{}]><graphml>&e9;</graphml>'.format(
    "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
)
BAD_FILES = {
    "gml": [
        ("graph [\nedge [ source 1 target 2 weight -3 ] ]", "line 2, link '1' - '2': weight '-3'"),
        ("graph [ node [ id 1 ]\nnode [ id 1 ] ]", "line 2: two nodes have the id '1'"),
        ("graph [ node [ id 1 ]\nedge [ source 1 target 7 ] ]", "line 2: no node has the id '7'"),
        ("graph [ node [ id ] ]", "'id' has no value"),
        ("graph [ ]", "holds no switches"),
        ("graph [ ] graph [ ]", "a second graph"),
        ("graph [ " * 1000, "nested too deeply"),
        ("hello world", "not GML"),
    ],
    "graphml": [
        (BOMB, "declares entities"),
        (BOMB.encode("utf-16"), "declares entities"),
        ("<html/>", "root is 'html'"),
        ("\n<graphml>\n<edge source='a'/></graphml>", "line 3: a link has no target"),
        ("<graphml><hyperedge/></graphml>", "hyperedge"),
        ("<graphml>" * 1000, "nested too deeply"),
    ],
    "json": [
        ('{"links": [["a", "b", 1], ["b", "c", NaN]]}', "links[1], link 'b' - 'c': weight nan"),
        ('{"links": [3]}', "links[0]: expected a JSON object"),
        ('{"links": {"a": "b"}}', "links: expected a list"),
        ('{"nodes": []}', '"links" or "edges"'),
        ('{"links": [[1, 2]], "graph": {"demands": {"1": {"2": -4}}}}', "'2': -4 is negative"),
        ("[" * 100_000, "nested too deeply"),
    ],
}


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [pytest.param(k, *case, id=case[1]) for k, cases in BAD_FILES.items() for case in cases],
)
def test_bad_files(kind, content, message, refusal):
    assert message in refusal(f"bad.{kind}", content)
