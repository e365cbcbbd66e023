"""The IGPs' segments, checked by `ping mpls` and followed by `traceroute mpls`."""

import json
from functools import partial

import pytest

from lab import Link, Topology, wait_for
from lab.pinging import TSHARK_OBJECTS, answer_pings, ping, traceroute, wait_for_path
from lab.policies import Policy

R2, R3, R4, R5 = (f"192.0.2.{number}" for number in range(2, 6))
# The far end of the spare link beside the first.
SPARE = "10.0.5.2"
EGRESS, SWITCHED, WRONG_LABEL, NO_LABEL_ENTRY, FEC_CHANGE, WRONG_INTERFACE = 3, 8, 10, 11, 15, 35


@pytest.fixture(scope="module", params=["isis", "ospf"])
def topology(request):
    row = (Link(f"r{number}", f"r{number + 1}") for number in range(1, 5))
    return Topology(*row, Link("r1", "r2", name="spare", metric=100), igp=request.param)


@pytest.fixture(autouse=True)
def responders(net):
    answer_pings(*net.routers[1:])


def families(net):
    """For each that the IGP has, what picks it of a node, and the length of a host prefix."""
    ipv4, ipv6 = ("", 32), ("6", 128)
    return [ipv4, ipv6] if net.topology.igp == "isis" else [ipv4]


def adjacency_sid(router, next_hop):
    """The label of the SRLB that the router pops towards that address."""

    def find():
        routes = json.loads(router.run("ip -json -M route show"))
        towards = (it for it in routes if it.get("via", {}).get("host") == next_hop)
        return next((int(it["dst"]) for it in towards if int(it["dst"]) in range(15000, 16000)), 0)

    return wait_for(find)


def break_route(router, label, instead=None):
    """Deletes or replaces a label's route in the kernel, behind FRR's back."""
    route = router.run(f"ip -M route show {label}")
    change = f"replace {label} {instead}" if instead else f"del {label}"
    router.run(f"ip -M route {change}", undo=f"ip -M route replace {route}")


def via(end, ipv6=False):
    return f"via inet6 {end.link_local} dev {end.name}" if ipv6 else f"via inet {end.ipv4}"


def policy_of(net, *segments, psid=None):
    policy = Policy(net["r1"], net["r5"], {100: segments})
    if psid:
        policy.give_psid(psid)
    wait_for_path(policy, psid)
    return policy


def hops(trace):
    """The last answer from each hop."""
    return {it["hop"]: (it["from"], it["returnCode"]) for it in trace["replies"]}


def test_a_prefix_sid_passes_only_at_the_router_that_advertises_it(net):
    r1, r2, r3, r4 = net.routers[:4]
    wire = r1.capture("r1-r2")
    for six, length in families(net):
        near, wrong, far = (getattr(it.node, f"loopback{six}") for it in (r2, r3, r4))
        for address in near, far:
            passed = {"success": True, "answers": [(address, EGRESS)]}
            wait_for(partial(ping, r1, f"prefix {address}/{length}"), passed)

        sid = getattr(r4.node, f"prefix_sid{six}")
        break_route(r2, sid, via(r3.interfaces["r2-r3"], bool(six)))
        failed = ping(r1, f"prefix {far}/{length}")
        assert (failed["success"], failed["answers"]) == (False, [(wrong, WRONG_LABEL)])

    fields = [f"mpls_echo.tlv.fec.igp_{name}" for name in ("ipv4", "mask", "protocol")]
    request = wire.decode(f"mpls.label == 16004 && !({TSHARK_OBJECTS})", *fields)[0]
    protocol = {"ospf": "1", "isis": "2"}[net.topology.igp]
    assert [request[field] for field in fields] == [[R4], ["32"], [protocol]]


def test_an_adjacency_sid_passes_only_over_its_own_link(net):
    r1, r2 = net["r1"], net["r2"]
    own, spare = r2.interfaces["r1-r2"], r2.interfaces["spare"]
    wire = r1.capture("r1-r2")
    for six, _ in families(net):
        label = adjacency_sid(r1, own.link_local if six else own.ipv4)
        pinger = partial(ping, r1, f"adjacency {label}")
        wait_for(pinger, {"success": True, "answers": [(R2, EGRESS)]})
        break_route(r1, label, via(spare, bool(six)))
        wait_for(pinger, {"success": False, "answers": [(R2, WRONG_INTERFACE)]})

    # RFC 8690 §4.3.
    igp = net.topology.igp
    length, node = {"ospf": ("20", "c0000202"), "isis": ("24", "000000000002")}[igp]
    names = "len", "igp_adj_remote_id.ipv4", f"igp_adj_rec_node_id.{igp}"
    fields = [f"mpls_echo.tlv.fec.{name}" for name in names]
    request = wire.decode(f"mpls_echo.msg_type == 1 && !({TSHARK_OBJECTS})", *fields)[0]
    assert [request[field] for field in fields] == [[length], [own.ipv4], [node]]


def test_the_nil_fec_shows_where_labels_end(net):
    r1 = net["r1"]
    wire = r1.capture("r1-r2")
    labels = f"labels 16003/{adjacency_sid(net['r3'], '10.0.3.2')}"
    assert ping(r1, labels)["answers"] == [(R4, EGRESS)]
    [request] = wire.decode(
        f"mpls_echo.msg_type == 1 && !({TSHARK_OBJECTS})", "mpls_echo.tlv.fec.type"
    )
    assert request == {"mpls_echo.tlv.fec.type": ["16"]}

    trace = traceroute(r1, labels)
    assert trace["success"]
    assert [address for address, _ in hops(trace).values()] == [R2, R3, R4]


def test_traceroute_follows_a_prefix_sid(net):
    r1 = net["r1"]
    for six, length in families(net):
        r2, r3, r4 = (getattr(router.node, f"loopback{six}") for router in net.routers[1:4])
        trace = traceroute(r1, f"prefix {r4}/{length}")
        assert trace["success"]
        assert trace["answers"] == [(r2, SWITCHED), (r3, SWITCHED), (r4, EGRESS)]

    short = traceroute(r1, f"prefix {R4}/32 max-ttl 2")
    assert (short["success"], list(hops(short))) == (False, [1, 2])


def test_traceroute_crosses_a_policy_of_several_segments(net):
    r1 = net["r1"]
    policy = policy_of(net, 16002, 16004, 16005, psid=14001)
    wire = r1.capture("r1-r2")
    trace = traceroute(r1, f"policy {policy.key}")
    assert trace["success"]
    assert trace["answers"] == [(R2, FEC_CHANGE), (R3, SWITCHED), (R4, FEC_CHANGE), (R5, EGRESS)]
    downstream = [reply["downstream"] for reply in trace["replies"][:3]]
    assert [(it["address"], it["labels"], it["fecChanges"]) for [it] in downstream] == [
        ("10.0.2.2", [16004, 16005, 14001], [f"pop prefix {R2}/32"]),
        ("10.0.3.2", [16005, 14001], []),
        ("10.0.4.2", [14001], [f"pop prefix {R4}/32"]),
    ]

    assert wire.decode(f"mpls-echo && ({TSHARK_OBJECTS})", "_ws.expert.message") == []
    fields = "mpls_echo.tlv.dd_map.int_ip", "mpls_echo.tlv.ddstlv_map.op_type"
    frames = [[frame.get(field) for field in fields] for frame in wire.decode("mpls-echo", *fields)]
    pop = ["2"]
    assert frames[0::2] == [[[f"10.0.{link}.2"], None] for link in (1, 2, 3, 4)]
    assert frames[1::2] == [
        [["10.0.2.2"], pop],
        [["10.0.3.2"], None],
        [["10.0.4.2"], pop],
        [None, None],
    ]


def test_traceroute_crosses_adjacency_sids(net):
    r1, r3 = net["r1"], net["r3"]
    policy = policy_of(net, adjacency_sid(r1, SPARE), 16003, adjacency_sid(r3, "10.0.3.2"), 16005)
    trace = traceroute(r1, f"policy {policy.key}")
    assert trace["success"]
    assert [address for address, _ in hops(trace).values()] == [R2, R3, R4, R5]


def test_traceroute_crosses_another_routers_binding_sid(net):
    inner = Policy(net["r2"], net["r5"], {100: [16004, 16005]}, color=2)
    wait_for(inner.bound_labels)
    policy = policy_of(net, 16002, inner.binding_sid, psid=14001)
    trace = wait_for(partial(traceroute, net["r1"], f"policy {policy.key}"), {"success": True})
    [entry] = trace["replies"][0]["downstream"]
    assert entry["labels"] == [16004, 16005, 14001]
    assert entry["fecChanges"] == [f"pop prefix {R2}/32", "push a FEC"]
    # r4 is passed: both of the pushed labels have the TTL that is meant for the first.
    assert hops(trace) == {1: (R2, FEC_CHANGE), 2: (R3, SWITCHED), 3: (R5, EGRESS)}


def test_traceroute_stops_at_the_router_that_has_lost_a_label(net):
    r1 = net["r1"]
    policy = policy_of(net, 16002, 16004, 16005, psid=14001)
    break_route(net["r3"], 16004)
    stopped = {"success": False, "answers": [(R2, FEC_CHANGE), (R3, NO_LABEL_ENTRY)]}
    wait_for(partial(traceroute, r1, f"policy {policy.key}"), stopped)

    result = r1.attempt(r1.vtysh_command(f"traceroute mpls policy {policy.key}"))
    *_, last_hop, summary = result.stdout.splitlines()
    assert last_hop.startswith(f" 2  {R3}: no label entry (code 11/3)")
    assert (result.returncode, summary) == (1, "Did not reach the end of the path.")
