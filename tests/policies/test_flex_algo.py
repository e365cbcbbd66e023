"""On FRR 10, an endpoint is measured along a Flexible Algorithm's paths, there and back."""

import re
from functools import partial

from lab import PM, QUICK_PROFILE, Link, Topology, contains, holds, measure, near, settles, wait_for

R3, R3_V6 = "192.0.2.3", "2001:db8::3"
ISIS = "router isis lab"
RESPONDER = f"{PM} responder stamp"


def link_params(link):
    return f"interface {link}", "link-params"


def sid_line(number, ipv6=False):
    prefix = f"2001:db8::{number}/128" if ipv6 else f"192.0.2.{number}/32"
    return f"segment-routing prefix {prefix} algorithm 128 index {200 + 100 * ipv6 + number}"


def algorithm_128(number, *red_links):
    """It keeps off red links. A link has a colour for each direction."""
    lines = ["affinity-map red bit-position 1"]
    for link in red_links:
        lines += [*link_params(link), "affinity red", "exit-link-params", "exit"]
    definition = ["advertise-definition", "dataplane sr-mpls", "affinity exclude-any red"]
    sids = [sid_line(number), sid_line(number, ipv6=True)]
    lines += [ISIS, "flex-algo 128", *definition, "exit", *sids, "exit"]
    return "\n".join(lines)


# The shortest path is r1-r3. Algorithm 128 goes out by r2, and comes back by r4.
TOPOLOGY = Topology(
    Link("r1", "r3", delay_ms=4),
    Link("r1", "r2", delay_ms=5),
    Link("r2", "r3", delay_ms=7),
    Link("r1", "r4", delay_ms=9),
    Link("r3", "r4", delay_ms=11),
    # isisd 10.3 looks for an algorithm's definition only in level 1.
    is_type="level-1",
    config={
        "r1": algorithm_128(1, "r1-r3", "r1-r4"),
        "r2": algorithm_128(2),
        "r3": algorithm_128(3, "r1-r3", "r2-r3"),
        "r4": algorithm_128(4),
    },
)


def delays(forward_ms, backward_ms):
    expected = {"forward": forward_ms, "backward": backward_ms, "twoWay": forward_ms + backward_ms}
    return {
        "state": "active",
        "delay": {way: {"minUs": near(1000 * ms)} for way, ms in expected.items()},
    }


def measure_algorithm(net, address=R3, options=""):
    net["r3"].configure(RESPONDER)
    net["r1"].configure(*QUICK_PROFILE, f"{PM} endpoint {address} algorithm 128 {options}")
    return partial(net["r1"].session, f"endpoint-{address}-algorithm-128")


def for_flex_algo(net, link):
    """The delays in the application-specific attributes of r1's end of a link, as r4 has them."""
    lsp = net["r4"].ask("isisd", f"show isis database detail {net['r1'].node.system_id}.00-00")
    address = f"Local Interface IP Address(es): {net['r1'].interfaces[link].ipv4}\n"
    entry = next((entry for entry in re.split(r"\n  (?=\S)", lsp) if address in entry), "")
    attributes = entry.partition("Application Specific Link Attributes")[2]
    found = re.search(r"(Normal|Anomalous) Min/Max Link Delay: (\d+)", attributes)
    return {"anomalous": found[1] == "Anomalous", "minDelayUs": int(found[2])} if found else {}


def test_each_algorithm_has_the_delays_of_its_own_paths(net):
    flexible, flexible_v6 = measure_algorithm(net), measure_algorithm(net, R3_V6)
    net["r1"].configure(f"{PM} endpoint {R3}")
    plain = partial(net["r1"].session, f"endpoint-{R3}")
    settles(
        lambda: {"plain": plain(), "ipv4": flexible(), "ipv6": flexible_v6()},
        {
            "plain": delays(4, 4),
            "ipv4": {"algorithm": 128, **delays(12, 20)},
            "ipv6": delays(12, 20),
        },
    )


def test_the_session_follows_the_algorithm_to_another_path(net):
    session = measure_algorithm(net)
    wait_for(session, delays(12, 20))
    direct = link_params("r1-r3")
    net["r1"].configure(*direct, "no affinity red", undo=[*direct, "affinity red"])
    wait_for(session, delays(4, 20))


def test_return_labels_replace_the_way_back(net):
    settles(measure_algorithm(net, options="return-labels 16001"), delays(12, 4))


def test_a_missing_sid_is_named_and_the_session_returns_with_it(net):
    session = measure_algorithm(net)
    for number, cause in (3, f"algorithm 128 for {R3}"), (1, "for the way back"):
        router, line = net[f"r{number}"], sid_line(number)
        router.configure(ISIS, f"no {line}", undo=[ISIS, line])
        wait_for(session, {"state": "idle", "reason": contains(cause)})
        router.configure(ISIS, line)
        wait_for(session, delays(12, 20))


def test_a_links_delay_and_a_bit_are_in_its_application_specific_attributes(net):
    attributes = partial(for_flex_algo, net, "r1-r2")
    measure(net, "r1-r2", profile=("anomaly delay upper 12000 lower 10000",))
    wait_for(attributes, {"minDelayUs": near(5000), "anomalous": False})
    net.impair("r1-r2", delay_ms=15)
    wait_for(attributes, {"minDelayUs": near(15_000), "anomalous": True})
    net["r1"].configure(f"no {PM} interface r1-r2")
    wait_for(attributes, {})


def test_a_steady_value_outlasts_edits_of_the_links_own_parameters(net):
    r1, attributes = net["r1"], partial(for_flex_algo, net, "r1-r2")
    static = f"{PM} profile default advertise min-max static min 7000 max 8000"
    r1.configure(*QUICK_PROFILE, static, f"{PM} interface r1-r2")
    wait_for(attributes, {"minDelayUs": 7000})
    r1.at_end(partial(r1.configure, "affinity-map red bit-position 1"))
    for lines in (
        [*link_params("r1-r2"), "metric 7"],
        ["affinity-map red bit-position 2"],
        ["interface r1-r2", "no link-params"],
    ):
        r1.configure(*lines)
        holds(attributes, {"minDelayUs": 7000}, seconds=2)
