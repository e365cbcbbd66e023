"""After its last line is removed, a router floods just what it did before the first."""

import re
import signal

import pytest

from lab import PM, Link, Topology, contains, holds, measure, wait_for
from lab.own_lsps import originated
from lab.paths import HAS_FRR_10

LINKS = ("r1-r2", "r1-r3")
OWN_PARAMS = "interface r1-r3\nlink-params\nenable\nmetric 7\nexit-link-params\nexit"
FLEX_ALGO = "router isis lab\nflex-algo 128\ndataplane sr-mpls\nexit\nexit"


@pytest.fixture(scope="module", params=["isis", "ospf"])
def topology(request):
    flex_algo = FLEX_ALGO if HAS_FRR_10 and request.param == "isis" else ""
    return Topology(
        Link("r1", "r2", ipv6=64),
        Link("r1", "r3", ipv6=64),
        igp=request.param,
        config={"r1": f"{OWN_PARAMS}\n{flex_algo}"},
    )


def adjacency_sids_in_te_database(net):
    command = {
        "isis": "show isis mpls-te database detail",
        "ospf": "show ip ospf mpls-te database verbose",
    }[net.topology.igp]
    database = net["r2"].ask(f"{net.topology.igp}d", command)
    return sorted(re.findall(r"Adjacency-SID: \d+", database))


def settled(net):
    """The link with the operator's parameters is the last to be flooded."""
    wait_for(lambda: "".join(originated(net["r1"], net["r2"])), contains("Engineering Metric: 7"))
    wait_for(lambda: "".join(originated(net["r1"], net["r2"])).count("Adj") >= 4)
    return originated(net["r1"], seen_by=net["r2"])


def measure_both_links(net):
    measure(net, *LINKS, profile=("advertise te-metric",))
    for link in LINKS:
        wait_for(lambda link=link: net.flooded("r1", link, seen_by="r2"), {"delayUs": bool})


def test_removal_leaves_nothing_and_the_link_can_be_measured_again(net):
    r1, r2 = net["r1"], net["r2"]
    before, sids = settled(net), adjacency_sids_in_te_database(net)
    assert sids
    measure_both_links(net)
    # With any change of an interface zebra 10 tells the IGP that it has no parameters.
    r1.run("ip link set r1-r2 allmulticast on", undo="ip link set r1-r2 allmulticast off")

    r1.configure(*(f"no {PM} interface {link}" for link in LINKS))
    wait_for(lambda: originated(r1, seen_by=r2), before)
    holds(lambda: set(adjacency_sids_in_te_database(net)) >= set(sids), True, seconds=1)

    measure_both_links(net)


# The network is not put back afterwards, since ospfd's own SIDs can take minutes to return.
def test_nothing_is_left_by_an_igp_that_was_killed(shared_network):
    net = shared_network
    r1, r2 = net["r1"], net["r2"]
    daemon = f"{net.topology.igp}d"

    def attributes():
        lines = originated(r1, seen_by=r2)
        return sorted(
            line for line in lines if re.search("Local Interface|Delay|Engineering M", line)
        )

    before = wait_for(attributes, lambda lines: "".join(lines).count("Local Interface IP ") == 1)
    measure_both_links(net)
    r1.stop(daemon, how=signal.SIGKILL)
    r1.configure(*(f"no {PM} interface {link}" for link in LINKS))
    r1.start(daemon)
    wait_for(lambda: originated(r1, seen_by=r2) and set(attributes()) <= set(before))
