"""A router's first frr.conf: an IGP with Segment Routing, traffic engineering and quick timers."""

from lab.topology import SRGB_START, Interface, Node, Topology

# Hellos are frequent and the hold time is long: adjacencies come up at once, and survive loss.


def render(topology: Topology, node: Node) -> str:
    lines = [f"hostname {node.name}"]
    routed = [end for end in node.interfaces.values() if end.link.metric is not None]
    if topology.igp == "isis":
        lines += _isis(node, routed)
    elif topology.igp == "ospf":
        lines += _ospf(node, routed)
    return "\n".join([*lines, topology.config.get(node.name, ""), ""])


def _interface(end: Interface, lines: list[str]) -> list[str]:
    return [f"interface {end.name}", *lines, "exit"]


def _isis(node: Node, routed: list[Interface]) -> list[str]:
    lines = [
        "router isis lab",
        " lsp-gen-interval 1",
        " is-type level-2-only",
        f" net 49.0000.{node.system_id}.00",
        " mpls-te on",
        f" mpls-te router-address {node.loopback}",
        " segment-routing on",
        f" segment-routing prefix {node.loopback}/32 index {node.prefix_sid - SRGB_START}",
        f" segment-routing prefix {node.loopback6}/128 index {node.prefix_sid6 - SRGB_START}",
        "exit",
        *("interface lo", " ip router isis lab", " ipv6 router isis lab", " isis passive", "exit"),
    ]
    for end in routed:
        lines += _interface(
            end,
            [
                *([" ip router isis lab"] if end.link.ipv4 else []),
                " ipv6 router isis lab",
                *([] if end.link.lan else [" isis network point-to-point"]),
                " isis hello-interval 1",
                " isis hello-multiplier 30",
                " isis csnp-interval 2",
                " isis psnp-interval 1",
                f" isis metric {end.link.metric}",
            ],
        )
    return lines


def _ospf(node: Node, routed: list[Interface]) -> list[str]:
    lines = ["interface lo", " ip ospf area 0", "exit"]
    for end in routed:
        lines += _interface(
            end,
            [
                " ip ospf area 0",
                *([] if end.link.lan else [" ip ospf network point-to-point"]),
                " ip ospf hello-interval 1",
                # A LAN waits a whole dead interval before it elects.
                f" ip ospf dead-interval {8 if end.link.lan else 30}",
                " ip ospf retransmit-interval 2",
                f" ip ospf cost {end.link.metric}",
            ],
        )
    return [
        *lines,
        "router ospf",
        f" ospf router-id {node.loopback}",
        " timers throttle spf 0 50 500",
        " timers throttle lsa all 100",
        " timers lsa min-arrival 0",
        " capability opaque",
        " mpls-te on",
        f" mpls-te router-address {node.loopback}",
        " router-info area",
        " segment-routing on",
        f" segment-routing prefix {node.loopback}/32 index {node.prefix_sid - SRGB_START}",
        "exit",
    ]
