"""Under an IPsec policy nothing goes in clear text, and a link counts each packet once."""

from functools import partial

import pytest

from lab import PM, QUICK_PROFILE, Link, Topology, contains, measure, wait_for
from lab.policies import Data, Policy
from lab.stamp import at_least

TOPOLOGY = Topology(Link("r1", "r2", name="wire", ipv6=64))

LINK = {4: ("10.0.1.1", "10.0.1.2"), 6: ("2001:db8:1::1", "2001:db8:1::2")}
LOOPBACKS = {4: ("192.0.2.1", "192.0.2.2"), 6: ("2001:db8::1", "2001:db8::2")}
ACTIVE = {"state": "active"}
STAMP_PORT = (862).to_bytes(2)
FAMILIES = pytest.mark.parametrize("family", [4, 6])


def protect(net, inner, family=4, mode="tunnel"):
    """All UDP between the two `inner` addresses, by ESP between the link's."""
    for near, router in enumerate(net.routers):
        lines = []
        for side in 0, 1:
            ends = f"src {LINK[family][side]} dst {LINK[family][1 - side]} proto esp"
            selector = f"src {inner[side]} dst {inner[1 - side]} proto udp"
            direction = "out" if side == near else "in"
            lines += [
                f"state add {ends} spi {700 + side} mode {mode} enc cbc(aes) 0x{'5a' * 16}",
                f"policy add {selector} dir {direction} priority 9 tmpl {ends} mode {mode}",
            ]
        text = "".join(f"xfrm {line}\n" for line in lines)
        router.run("ip -batch -", text, undo="ip xfrm state flush")
        router.at_end(partial(router.run, "ip xfrm policy flush"))


def is_clear_stamp(frame):
    packet = frame[14:]
    if frame[12:14] == b"\x88\x47":
        packet = packet[next(end for end in range(4, 99, 4) if packet[end - 2] & 1) :]
    protocol, udp = (packet[9], packet[20:]) if packet[0] >> 4 == 4 else (packet[6], packet[40:])
    return protocol == 17 and STAMP_PORT in (udp[:2], udp[2:4])


def sent_by(router, capture):
    """A capture also has what the router has decrypted."""
    own = bytes.fromhex(router.interfaces["wire"].mac.replace(":", ""))
    return [frame for frame in capture.frames() if frame[6:12] == own]


def assert_measured_in_secret(net, name):
    session = partial(net["r1"].session, name)
    wait_for(session, ACTIVE, seconds=20)
    captures = {router: router.capture("wire") for router in net.routers}
    wait_for(session, {"received": at_least(session()["received"] + 20)}, seconds=20)
    frames = [frame for it in captures.items() for frame in sent_by(*it)]
    assert len(frames) >= 40
    assert not list(filter(is_clear_stamp, frames))


@FAMILIES
def test_a_routed_session_keeps_to_a_tunnel_that_comes_up_under_it(net, family):
    r1, r2 = net.routers
    here, there = LOOPBACKS[family]
    r2.configure(f"{PM} responder stamp")
    r1.configure(*QUICK_PROFILE, f"{PM} session s destination {there} source {here}")
    responder = partial(r2.show, "responder")
    wait_for(responder, {"responder": {"stamp": {"repliedInKernel": at_least(1)}}})
    protect(net, LOOPBACKS[family], family)
    assert_measured_in_secret(net, "s")


@pytest.mark.parametrize(("family", "mode"), [(4, "transport"), (6, "tunnel")])
def test_a_links_probes_are_encrypted(net, family, mode):
    protect(net, LINK[family], family, mode)
    for router, peer in zip(net.routers, LINK[family][::-1], strict=True):
        router.configure(*QUICK_PROFILE, f"{PM} interface wire peer {peer}")
    assert_measured_in_secret(net, "link-wire")


def test_labelled_probes_are_withheld_until_they_are_exempt(net):
    r1, r2 = net.routers
    protect(net, LOOPBACKS[4])
    capture = r1.capture("wire")
    policy = Policy(r1, r2, {100: [16002]})
    policy.measure(protocol="stamp")
    wait_for(policy.session, {"reason": contains("an IPsec policy covers")}, seconds=20)
    assert not list(filter(is_clear_stamp, capture.frames()))

    exemption = "xfrm policy add src 192.0.2.0/24 dst 192.0.2.0/24 proto udp {} 862 dir {}\n"
    lines = [exemption.format(port, way) for port in ("sport", "dport") for way in ("in", "out")]
    for router in net.routers:
        router.run("ip -batch -", "".join(lines))
    wait_for(policy.session, ACTIVE, seconds=20)


@FAMILIES
def test_a_link_counts_tunnelled_data_once(net, family):
    r1, r2 = net.routers
    protect(net, LINK[family], family)
    measure(net, "wire", profile=("protocol rfc6374", "loss direct"))
    session = partial(r1.session, "link-wire")
    wait_for(session, {"directLoss": bool})
    data = Data(r1, r2, LINK[family][1])
    data.send(1)
    wait_for(data.received, 1)
    # A surplus is not shown, so only the loss that it hides can tell of it.
    net.impair("wire", towards="r2", loss_percent=20)
    data.send(200)
    net.impair("wire", towards="r2", loss_percent=0)
    wait_for(lambda: session()["directLoss"]["forward"], matches_totals_of(data), seconds=20)
    assert data.totals()["lost"] > 0


def matches_totals_of(data):
    return lambda counted: data.totals().items() <= counted.items()
