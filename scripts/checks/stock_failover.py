"""Failures on an ordinary Mininet with the kernel datapath. Nothing of ours is imported.

    sudo python3 stock_failover.py CONTROLLER_PID

The controller listens on 127.0.0.1:6653, and is killed on the way.
"""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from itertools import pairwise, permutations

from mininet.net import Mininet
from mininet.node import RemoteController
from mininet.topo import Topo

SIZE = 5
"""A ring of five has one shortest path for each pair: h1 reaches h3 by way of s2."""
PROBE_INTERVAL = 0.02


class Ring(Topo):
    def build(self):
        switches = [self.addSwitch(f"s{n}") for n in range(1, SIZE + 1)]
        for n, switch in enumerate(switches, 1):
            self.addLink(self.addHost(f"h{n}"), switch)
        for n, switch in enumerate(switches):
            self.addLink(switch, switches[(n + 1) % SIZE])


def sh(command):
    return subprocess.check_output(command, shell=True, text=True)


def on(host, command):
    out, err, status = host.pexec(command, shell=True)
    assert status == 0, f"{host}: {command}: {out} {err}"
    assert "DUP!" not in out, out
    return out


def wait_protected():
    """Every switch is protected, and both of its links are up."""
    sh(f"snfr status --wait --switches {SIZE}")
    for _ in range(30):
        report = json.loads(sh("snfr status --json"))
        ports = [port for each in report["domains"][0]["switches"] for port in each["ports"]]
        if report["protected"] and sum(port["state"] == "up" for port in ports) == 2 * SIZE:
            return
    raise AssertionError(sh("snfr status"))


def full_size_pings(hosts):
    for source, target in permutations(hosts, 2):
        on(source, f"ping -c1 -w10 -M do -s 1472 {target.IP()}")


def sent_by(port):
    with open(f"/sys/class/net/{port}/statistics/tx_bytes") as counter:
        return int(counter.read())


@contextmanager
def pinging(net, title, longest):
    """Ping from h1 to h3 throughout. No gap may last more than `longest` seconds."""
    ping = net["h1"].popen(f"ping -n -i {PROBE_INTERVAL} -w 120 {net['h3'].IP()}", text=True)
    lines = [ping.stdout.readline() for _ in range(10)]
    yield
    time.sleep(longest + 1)
    ping.send_signal(signal.SIGINT)
    text = "".join(lines) + ping.stdout.read()
    ping.wait()
    sent = int(re.search(r"(\d+) packets transmitted", text)[1])
    answered = [0, *sorted(map(int, re.findall(r"bytes from .* icmp_seq=(\d+)", text))), sent]
    gap = max(b - a - 1 for a, b in pairwise(answered))
    print(f"{title}: at most {gap} pings lost in a row, of {sent}, at one each {PROBE_INTERVAL} s")
    assert "DUP!" not in text and gap * PROBE_INTERVAL <= longest, text[-2000:]


def tcp_transfer(source, target):
    read = "import socket; s = socket.create_server(('', 5001)); print(flush=True)\n"
    read += "print(len(s.accept()[0].makefile('rb').read()))"
    server = target.popen([sys.executable, "-c", read], text=True)
    server.stdout.readline()
    on(source, f"timeout 60 bash -c 'head -c 2000000 /dev/zero >/dev/tcp/{target.IP()}/5001'")
    assert server.communicate(timeout=60)[0].strip() == "2000000"


def host_vlan(net):
    """Our tag goes outside the host's own. Full-size frames then need 4 more bytes."""
    for n in (1, 3):
        on(net[f"h{n}"], f"ip link add link h{n}-eth0 name v type vlan id 7")
        on(net[f"h{n}"], f"ip address add 10.7.0.{n}/24 dev v && ip link set v up")
    on(net["h1"], "ping -c3 -w10 -M do -s 1468 10.7.0.3")
    for link in net.links:
        if link.intf1.node in net.switches:
            sh(f"ip link set {link.intf1} mtu 1504 && ip link set {link.intf2} mtu 1504")
    on(net["h1"], "ping -c3 -w10 -M do -s 1472 10.7.0.3")


def check(net, controller):
    h1, h3, s2 = net.get("h1", "h3", "s2")
    wait_protected()
    assert "system@ovs-system" in sh("ovs-appctl dpif/show")
    full_size_pings(net.hosts)
    assert "push_vlan" in sh("ovs-dpctl dump-flows")
    print("protected; all pairs exchange full-size packets through the kernel's flows")
    meters = sh("ovs-ofctl -O OpenFlow13 dump-meters s1").count("meter=")
    print(f"s1 has {meters} meters")
    assert meters

    with pinging(net, "switch stop, found by probes", longest=2):
        s2.stop(deleteIntfs=False)
    full_size_pings([host for host in net.hosts if host.name != "h2"])
    with pinging(net, "switch start", longest=0):
        s2.start(net.controllers)
        wait_protected()
    full_size_pings(net.hosts)
    before = sent_by("s2-eth3")
    tcp_transfer(h1, h3)
    assert sent_by("s2-eth3") > before + 2_000_000, "traffic did not return to s2"

    os.kill(controller, signal.SIGKILL)
    with pinging(net, "link down, with the controller killed", longest=0.5):
        net.configLinkStatus("s2", "s3", "down")  # s2 must send packets back where they came from
    full_size_pings(net.hosts)
    tcp_transfer(h1, h3)
    host_vlan(net)
    print("full-size packets, TCP and a host's own VLAN all cross the detour")


if __name__ == "__main__":
    network = Mininet(Ring(), controller=RemoteController, autoSetMacs=True)
    try:
        network.start()
        check(network, int(sys.argv[1]))
    finally:
        network.stop()
