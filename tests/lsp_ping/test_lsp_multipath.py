"""`traceroute mpls … multipath`, against the next hops that Linux really chooses."""

import json
from functools import partial
from ipaddress import ip_address

from lab import PM, Link, Topology, wait_for
from lab.pinging import TSHARK_OBJECTS, answer_pings, traceroute, wait_for_path
from lab.policies import Policy

MIDDLE = "r3", "r4", "r5"
TOPOLOGY = Topology(
    Link("r1", "r2"),
    *(Link("r2", name) for name in MIDDLE),
    *(Link(name, "r6") for name in MIDDLE),
    Link("r6", "r7"),
)

# An IPv6 egress also sends an ICMP error, which quotes the request.
ECHO = "mpls-echo && !icmpv6"
MAPPING, MASK = "mpls_echo.tlv.dd_map", "mpls_echo.tlv.ddstlv_map_mp.mask"
MULTIPATH_TYPE = "mpls_echo.subtlv.dd_map.multipath_type"


def hosts_in(mask):
    """The last octets of a mask's addresses. tshark takes most of an IPv6 base for mask too."""
    bits = int.from_bytes(bytes.fromhex(mask.replace(":", ""))[-32:])
    return {host for host in range(256) if bits >> (255 - host) & 1}


def last_octet(address):
    return ip_address(address).packed[-1]


def check_branches(net, target, is_ipv6, is_alerted):
    r1, r2 = net["r1"], net["r2"]
    first, branches = r1.capture("r1-r2"), {name: r2.capture(f"r2-{name}") for name in MIDDLE}
    trace = traceroute(r1, f"{target} multipath")
    assert (trace["success"], trace["untestedNextHops"]) == (True, 0), trace
    assert [path["outcome"] for path in trace["paths"]] == ["reached"] * 3

    ip, alert = ("ipv6", "ipv6.opt.router_alert") if is_ipv6 else ("ip", "ip.opt.ra")
    next_hop = f"{MAPPING}.int_{ip}"
    fields = next_hop, MULTIPATH_TYPE, MASK, alert
    request, reply, *_ = first.decode(ECHO, *fields)
    # tshark 4.0 misreads a FEC change, which code 15 has, after multipath information.
    objections = f"{ECHO} && mpls_echo.return_code != 15 && ({TSHARK_OBJECTS})"
    assert first.decode(objections, "_ws.expert.message") == []
    assert request.get(alert) == (["69" if is_ipv6 else "0"] if is_alerted else None)
    assert (request[MULTIPATH_TYPE], reply[MULTIPATH_TYPE]) == (["8"], ["8"] * 3)
    shares = dict(zip(reply[next_hop], map(hosts_in, reply[MASK]), strict=True))
    assert sorted(host for share in shares.values() for host in share) == list(range(1, 256))

    paths = {path["hops"][1]["nextHop"]: path for path in trace["paths"]}
    for name, wire in branches.items():
        end = net[name].interfaces[f"r2-{name}"]
        address = end.link_local if is_ipv6 else end.ipv4
        requests = wire.decode(f"{ECHO} && mpls_echo.msg_type == 1", f"{ip}.dst")
        seen = {last_octet(frame[f"{ip}.dst"][0]) for frame in requests}
        assert seen == {last_octet(paths[address]["destination"])}, name
        assert seen <= shares[address], name


def test_every_branch_of_a_diamond_is_tested_as_predicted(net):
    r1, r2 = net["r1"], net["r2"]
    answer_pings(*net.routers[1:])

    def widths():
        routes = json.loads(r2.run("ip -json -M route show"))
        return {int(route["dst"]): len(route.get("nexthops", [])) for route in routes}

    wait_for(widths, {16006: 3, 16106: 3})
    ipv4, ipv6 = "prefix 192.0.2.6/32", "prefix 2001:db8::6/128"
    for target in ipv4, ipv6:
        wait_for(partial(traceroute, r1, f"{target} multipath"), {"success": True})

    check_branches(net, ipv4, is_ipv6=False, is_alerted=False)
    check_branches(net, ipv6, is_ipv6=True, is_alerted=False)
    # The deepest stack under which Linux still hashes the addresses, and the first where not.
    policy = Policy(r1, net["r7"], {100: [16006, 16007, 16006, 16007]})
    wait_for_path(policy)
    check_branches(net, f"policy {policy.key}", is_ipv6=False, is_alerted=False)
    deep = traceroute(r1, "labels 16006/16007/16006/16007/16006 multipath")
    assert sorted(path["outcome"] for path in deep["paths"]) == ["reached", *["untested"] * 2]

    # In IPv6 the option changes the hash.
    r1.configure(f"{PM} mpls-echo router-alert")
    check_branches(net, ipv4, is_ipv6=False, is_alerted=True)
    check_branches(net, ipv6, is_ipv6=True, is_alerted=True)

    text = r1.vtysh(f"traceroute mpls {ipv4} m 5 multipath")
    assert "Paths: 3 reached the end, 0 broken, 0 untested, 0 unfinished" in text
