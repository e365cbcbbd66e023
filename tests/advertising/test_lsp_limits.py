"""Measured values never cost isisd its life, its prefixes or its time."""

import re
import time

from lab import PM, Link, Topology, contains, holds, wait_for
from lab.own_lsps import lsps_of, originated
from lab.paths import HAS_FRR_10

ISIS = "router isis lab"
FLEX_ALGO = f"{ISIS}\nflex-algo 128\ndataplane sr-mpls\nexit\nexit" if HAS_FRR_10 else ""
TOPOLOGY = Topology(
    Link("r1", "r2", ipv6=64),
    Link("r1", "r3", ipv6=64),
    Link("r2", "r3", ipv6=64),
    config={"r1": FLEX_ALGO},
)

STATIC = (
    "delay static 900",
    "min-max static min 800 max 1000",
    "variation static 9",
    "loss static 1",
)


def advertise(router, *links):
    router.configure(
        *(f"{PM} profile default advertise {value}" for value in STATIC),
        *(f"{PM} interface {link}" for link in links),
    )


def flooded(net, link="r1-r2"):
    """In any of r1's fragments."""
    lsp = "\n".join(originated(net["r1"], seen_by=net["r3"]))
    address = f"Local Interface IP Address(es): {net['r1'].interfaces[link].ipv4}\n"
    entry = next((entry for entry in re.split(r"\n  (?=\S)", lsp) if address in entry), "")
    return set(re.findall("Average|Min/Max|Variation|Loss", entry))


def notes(router, link="r1-r2"):
    return " ".join(router.measured_interface(link)["notes"])


def set_lsp_mtu(net, mtu):
    """Returns when r3 has an LSP that was built since."""

    def sequence():
        return re.search(r"r1\.00-00 .*(0x\w{8})", net["r3"].ask("isisd", "show isis database"))[1]

    before = sequence()
    net["r1"].ask("isisd", "configure", ISIS, f"lsp-mtu {mtu}")
    wait_for(sequence, lambda now: now != before, seconds=20)


def restore_lsp_mtu(router):
    router.at_end(lambda: router.configure(ISIS, "no lsp-mtu"))


def test_a_long_entry_is_kept_from_the_end_of_a_fragment(net):
    r1 = net["r1"]
    bandwidths = [f"{kind}-bw 1e8" for kind in ("res", "ava", "use")]
    link = "interface r1-r2"
    r1.configure(
        *(link, "isis fast-reroute ti-lfa", "link-params", "enable", "admin-grp 0x1", *bandwidths),
        *([] if HAS_FRR_10 else ["metric 5", "neighbor 10.0.1.2 as 65002"]),
        undo=[link, "no isis fast-reroute ti-lfa", "link-params", "no enable"],
    )
    r1.at_end(lambda: r1.restart("isisd"))
    restore_lsp_mtu(r1)
    advertise(r1, "r1-r2")
    wait_for(lambda: len(flooded(net)), 4)

    # The entry would cross the end of the first fragment, and then that of an empty one.
    for mtu in 284, 276, 221:
        set_lsp_mtu(net, mtu)
    wait_for(lambda: notes(r1), contains("variation, because isisd can abort on an entry"))
    assert "Min/Max" in flooded(net)
    assert "Variation" not in flooded(net)
    net.wait_for_routes()

    set_lsp_mtu(net, 1497)
    wait_for(lambda: (len(flooded(net)), "left out" in notes(r1)), (4, False))


def test_a_fragment_that_the_values_needed_is_not_purged(net):
    """A minute after a purge, FRR routers would drop all of r1 from their TE databases."""
    r1, r3 = net["r1"], net["r3"]
    restore_lsp_mtu(r1)
    set_lsp_mtu(net, 360)
    before = originated(r1, seen_by=r3)
    capture = r3.capture("r1-r3")
    advertise(r1, "r1-r2", "r1-r3")
    wait_for(lambda: len(flooded(net, "r1-r3")), 4)

    r1.configure(f"no {PM} interface r1-r2", f"no {PM} interface r1-r3")
    wait_for(lambda: originated(r1, seen_by=r3), before)
    newest = {lsp.number: lsp for lsp in lsps_of(r1, capture)}
    assert len(newest[1].content) == 15
    assert all(lsp.alive for lsp in lsps_of(r1, capture))


def test_new_values_do_not_hold_up_a_change_of_topology(net):
    r1, r3 = net["r1"], net["r3"]
    interval = 12
    set_lsp_mtu(net, 1496)
    restore_lsp_mtu(r1)
    r1.configure(ISIS, f"lsp-gen-interval {interval}", undo=[ISIS, "lsp-gen-interval 1"])
    advertise(r1, "r1-r2")
    wait_for(lambda: len(flooded(net)), 4)

    # The next value has to wait for the interval, but the link's new cost does not.
    flooded_at = time.monotonic()
    r1.ask("pathd", "configure", f"{PM} profile default advertise delay static 950")
    holds(lambda: net.flooded("r1", "r1-r2", seen_by="r3"), {"delayUs": 900}, seconds=2)
    r1.at_end(lambda: r1.configure("interface r1-r2", "isis metric 10"))
    r1.ask("isisd", "configure", "interface r1-r2", "isis metric 77")
    wait_for(lambda: "".join(originated(r1, seen_by=r3)), contains("Metric: 77"))
    assert time.monotonic() - flooded_at < interval - 2
    r1.configure(ISIS, "lsp-gen-interval 1")


def test_values_make_way_for_prefixes_in_the_last_fragments(net):
    r1, r3 = net["r1"], net["r3"]
    # A fragment holds nine of them.
    routes = [f"route add blackhole 2001:db8:99::{n:x} proto 99\n" for n in range(1, 9 * 250 + 1)]
    r1.at_end(lambda: r1.run("ip -6 route flush proto 99"))
    restore_lsp_mtu(r1)
    advertise(r1, "r1-r2", "r1-r3")
    set_lsp_mtu(net, 230)
    redistribute = "redistribute ipv6 kernel level-2"
    r1.configure(ISIS, redistribute, undo=[ISIS, f"no {redistribute}"])
    wait_for(lambda: len(flooded(net)), 4)

    r1.run("ip -batch -", "".join(routes))
    wait_for(lambda: notes(r1), contains("near its limit of 256 fragments"))
    wait_for(lambda: flooded(net), set())
    wait_for(lambda: sum("db8:99::" in line for line in originated(r1, seen_by=r3)), len(routes))

    r1.run("ip -6 route flush proto 99")
    wait_for(lambda: (len(flooded(net)), "left out" in notes(r1)), (4, False))
