"""A router with srpm's packages for Debian 13, on which apt has upgraded FRR to forky's."""

import json
import re

from lab import PM, QUICK_PROFILE, Link, Topology, contains, near, wait_for
from lab.debian import ROOT, Debian
from lab.paths import PACKAGES, ROOTS

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4), hosts=("r1",))

LINES = [*QUICK_PROFILE, f"{PM} interface r1-r2"]


def test_routing_goes_on_and_the_right_packages_bring_measuring_back(net, tmp_path):
    r1, r2 = net.routers
    debian = Debian(net, ROOTS / "upgraded", tmp_path)
    old = re.search(r"\+frr(\d+\.\d+)", debian("dpkg-query --show srpm"))[1]
    new = re.search(r"version (\S+)", debian("/usr/lib/frr/zebra --version"))[1]
    assert not new.startswith(old)
    why = f"built for FRR {old}, but this is FRR {new}"

    r2.configure(f"{PM} responder stamp")
    debian.start_frr(*LINES)
    wait_for(lambda: debian.attempt(f"ping -c1 -W1 {r2.node.loopback}").returncode, 0)
    assert debian("vtysh -c 'show modules'").count(f"Idle: {why}") == 3

    report = debian.attempt("srpm check --json")
    [finding] = [it for it in json.loads(report.stdout)["findings"] if it["check"] == "version"]
    assert (report.returncode, finding["verdict"]) == (1, "failed")
    assert why in finding["detail"]
    assert "install srpm's package for this FRR" in finding["fix"]

    debian("vtysh -c 'write memory'")
    assert debian.saved_lines() == LINES
    edited = r1.read(f"{ROOT}/etc/frr/frr.conf") + "ip route 203.0.113.0/24 blackhole\n"
    r1.write(f"{ROOT}/etc/frr/frr.conf", edited)
    debian("/usr/lib/frr/frr-reload.py --reload --overwrite /etc/frr/frr.conf")
    wait_for(lambda: r1.run("ip route"), contains("203.0.113.0/24"))
    assert debian.saved_lines() == LINES

    debian(f"dpkg --install {debian.offer(PACKAGES)}")
    debian("vtysh -c 'write memory'")
    debian.restart_frr()
    assert sorted(debian.running_lines()) == sorted(LINES)
    wait_for(lambda: net.flooded("r1", "r1-r2", seen_by="r2"), {"minDelayUs": near(4000)})
