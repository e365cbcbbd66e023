"""LSPs that neither FRR nor srpm has written, from a scripted neighbour."""

from functools import partial
from xml.etree import ElementTree

from agent import isis
from lab import PM, Link, Topology, wait_for
from lab.mapping import links

TOPOLOGY = Topology(Link("r1", "r2"), hosts=("r2",))

HOSTILE = b'\x1b[2J<a href="x">&\xff'
SHOWN = '\\u{1b}[2J<a href="x">&\N{REPLACEMENT CHARACTER}'
# These fill more than one line of the module's report.
ROUTERS = range(2, 250)
PADDING = [isis.tlv(250, bytes(250))] * 5


def lsp(router, delay, sequence=1):
    values = isis.measured("10.1.0.1", "10.1.0.2", 24000, delay, loss=isis.A_BIT | 500_000)
    entries = [isis.neighbor(router - 1, 7), isis.neighbor(router + 1, 7, values), *PADDING]
    return isis.lsps(router, HOSTILE if router == 3 else b"x%d" % router, entries, sequence)


def test_the_graph_follows_another_vendors_lsps_and_their_names_stay_text(net):
    r1, r2 = net.routers

    def flood(*pdus):
        r2.call(isis.send, "r1-r2", [isis.hello(2, r2.interfaces["r1-r2"].ipv4), *pdus])

    def flood_all():
        flood(*(fragment for router in ROUTERS for fragment in lsp(router, 4000)))
        return len(r1.show("topology")["routers"])

    wait_for(flood_all, len(ROUTERS) + 1)
    values = {"igpCost": 7, "delayUs": 4000, "lossPercent": 1.5, "variationUs": None}
    wait_for(partial(links, r1), {f"{SHOWN}>x4": values | {"anomalous": True}})
    text = r1.vtysh(f"show {PM} topology")
    assert SHOWN in text
    assert "\x1b" not in text
    drawing = ElementTree.fromstring(r1.run("srpm -N r1 map"))
    assert SHOWN in drawing.itertext()

    flood(*lsp(5, 9000, sequence=2))
    wait_for(partial(links, r1), {"x5>x6": {"delayUs": 9000}})
    r1.restart("pathd")
    wait_for(partial(links, r1), {"x5>x6": {"delayUs": 9000}, "x248>x249": values})
    flood(isis.purge(6, sequence=2))
    wait_for(lambda: len(r1.show("topology")["routers"]), 5)
    # The next wait for a clean slate would find the made-up delays.
    r1.restart("isisd")
