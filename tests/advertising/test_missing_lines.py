"""When FRR lacks a line that advertising needs, `show` names it."""

import pytest

from lab import PM, Link, Topology, contains, measure, near, wait_for

IGP_BLOCK = {"isis": "router isis lab", "ospf": "router ospf"}


@pytest.fixture(scope="module", params=IGP_BLOCK)
def topology(request):
    without_te = f"{IGP_BLOCK[request.param]}\n no mpls-te on\nexit"
    return Topology(Link("r1", "r2", delay_ms=4), igp=request.param, config={"r1": without_te})


def test_show_names_mpls_te_on_and_typing_it_is_enough(net):
    r1 = net["r1"]

    def notes():
        return " ".join(r1.measured_interface("r1-r2").get("notes", []))

    measure(net, "r1-r2")
    wait_for(lambda: r1.measured_interface("r1-r2"), {"measured": {"delayUs": near(4000)}})
    wait_for(notes, contains("`mpls-te on`"))
    assert "`mpls-te on`" in r1.vtysh(f"show {PM} interfaces")
    assert net.flooded("r1", "r1-r2", seen_by="r2") == {}

    address = f"mpls-te router-address {r1.node.loopback}"
    r1.configure(IGP_BLOCK[net.topology.igp], "mpls-te on", address)
    wait_for(lambda: net.flooded("r1", "r1-r2", seen_by="r2"), {"delayUs": near(4000)})
    wait_for(notes, "")
