import subprocess
import sys

import pytest
import topohub

from snfr_ryu.errors import InputError
from snfr_ryu.topology import load, topohub_names


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # topohub.get() leaves its file open
def test_every_zoo_and_sndlib_network_equals_topohubs_own():
    names = topohub_names("topozoo", "sndlib")
    assert len(names) == 229
    for name in names:
        net, theirs = load(name), topohub.get(name)
        dpid = {node["id"]: i for i, node in enumerate(theirs["nodes"], 1)}
        assert [list(s.position) for s in net.switches] == [n["pos"] for n in theirs["nodes"]]
        assert len({s.name for s in net.switches}) == len(dpid)
        assert [(x.a, x.b, x.cost, x.delay) for x in net.links] == [
            (dpid[e["source"]], dpid[e["target"]], e["dist"], e["dist"] / 200)
            for e in theirs["edges"]
        ]
        assert net.demands == {
            (dpid[a], dpid[b]): amount
            for a, row in theirs["graph"]["demands"].items()
            for b, amount in row.items()
        }


@pytest.mark.parametrize("spec", ["geant", "GEANT", "sndlib/geant", "SNDlib/Geant"])
def test_a_name_needs_neither_collection_nor_case(spec):
    net = load(spec)
    assert (net.name, len(net.switches), net.notes) == ("sndlib/geant", 22, ())


@pytest.mark.parametrize(("spec", "name"), [("abilene", "sndlib"), ("Abilene", "topozoo")])
def test_exact_case_settles_a_shared_name(spec, name):
    net = load(spec)
    assert net.name == f"{name}/{spec}"
    assert f"took {net.name}" in net.notes[0]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("ABILENE", "say sndlib/abilene or topozoo/Abilene"),
        ("germny50", "did you mean 'sndlib/germany50'"),
        ("topozoo/germany50", "did you mean 'sndlib/germany50'"),
        ("", "no such file, TopoHub network or generator"),
    ],
)
def test_a_wrong_name_gets_advice(spec, message):
    with pytest.raises(InputError, match=message):
        load(spec)


def test_an_unknown_collection_is_named():
    with pytest.raises(InputError, match=r"no collection 'zoo'.*topozoo"):
        topohub_names("zoo")


def test_importing_the_package_leaves_the_slow_libraries_alone():
    code = "import sys, snfr_ryu.topology; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "snfr_ryu.topology" in loaded
    assert not {"networkx", "topohub", "mininet", "charset_normalizer"} & set(loaded)
