import configparser
import json

import pytest

from mininet_topos.domains import config_text, network_settings, split
from snfr_ryu.errors import InputError
from snfr_ryu.topology import Link, Network, Switch, load

PAIR = Network(
    "pair",
    (Switch('Zürich "$1"', 1), Switch("b\nc", 2)),
    (Link(1, 2, 2, 2, cost=2.5, delay=7.0), Link(1, 3, 2, 3, cost=0.0)),
)


def read(text):
    config = configparser.ConfigParser(interpolation=None)
    config.read_string(text)
    return config


@pytest.mark.parametrize("count", range(1, 12))
def test_domains_share_every_switch_once_and_evenly(count):
    shares = split(load("ring:11"), count)
    assert sorted(dpid for share in shares for dpid in share) == list(range(1, 12))
    assert {len(share) for share in shares} <= {11 // count, 11 // count + 1} - {0}


@pytest.mark.parametrize("count", [0, 3])
def test_an_impossible_number_of_domains_is_refused(count):
    with pytest.raises(InputError, match="1 to 2 domains"):
        split(PAIR, count)


def test_a_domain_learns_only_its_own_ports():
    settings = read(config_text(network_settings(PAIR, {2}), None, {}))["snfr"]
    assert settings["link_costs"] == "2:2=2.5,2:3=0.0"
    assert settings["link_delays"] == "2:2=7.0"
    assert "link_bandwidths" not in settings
    assert json.loads(settings["names"]) == {"1": 'Zürich "$1"', "2": "b\nc"}


def test_flags_override_the_file_and_the_file_overrides_single_ports(tmp_path):
    file = tmp_path / "mine.conf"
    lines = ["[snfr]", "mode = balanced", "hold_down = 5", "link_costs = 1:3=9", "[other]", "a = b"]
    file.write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    config = read(config_text(network_settings(PAIR, {1}), file, {"mode": "optimal"}))
    assert config["snfr"]["link_costs"] == "1:2=2.5,1:3=9"
    assert (config["snfr"]["mode"], config["snfr"]["hold_down"]) == ("optimal", "5")
    assert config["other"]["a"] == "b"


def test_a_broken_file_is_named_with_its_line(tmp_path):
    file = tmp_path / "mine.conf"
    file.write_text("hold_down = 5\n")
    with pytest.raises(InputError, match=r"mine\.conf.*line: 1"):
        config_text({}, file, {})
