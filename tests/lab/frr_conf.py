"""A router's first frr.conf: an IGP with Segment Routing, traffic engineering and quick timers."""

from lab.topology import SRGB_START, Interface, Node, Topology

# Hellos are frequent and the hold time is long: adjacencies come up at once, and survive loss.


_OF_SEGMENT_ROUTING = (" mpls-te", " segment-routing", " capability opaque", " router-info")


def render(topology: Topology, node: Node) -> str:
    lines = [f"hostname {node.name}"]
    routed = [end for end in node.interfaces.values() if end.link.metric is not None]
    if topology.igp == "isis":
        lines += _isis(node, routed, topology.is_type)
    elif topology.igp == "ospf":
        lines += _ospf(node, routed)
    elif topology.igp == "ospf6":
        lines += _ospf6(node, routed)
    if not topology.segment_routing:
        lines = [line for line in lines if not line.startswith(_OF_SEGMENT_ROUTING)]
    return "\n".join([*lines, topology.config.get(node.name, ""), ""])


def _interface(end: Interface, lines: list[str]) -> list[str]:
    return [f"interface {end.name}", *lines, "exit"]


def _isis(node: Node, routed: list[Interface], is_type: str) -> list[str]:
    lines = [
        "router isis lab",
        " lsp-gen-interval 1",
        f" is-type {is_type}",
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


def _ospf6(node: Node, routed: list[Interface]) -> list[str]:
    lines = ["router ospf6", f" ospf6 router-id {node.loopback}", "exit"]
    lines += ["interface lo", " ipv6 ospf6 area 0", " ipv6 ospf6 passive", "exit"]
    for end in routed:
        lines += _interface(
            end,
            [
                *([] if end.link.lan else [" ipv6 ospf6 network point-to-point"]),
                " ipv6 ospf6 hello-interval 1",
                f" ipv6 ospf6 dead-interval {8 if end.link.lan else 30}",
                " ipv6 ospf6 retransmit-interval 2",
                f" ipv6 ospf6 cost {end.link.metric}",
                " ipv6 ospf6 area 0",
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
