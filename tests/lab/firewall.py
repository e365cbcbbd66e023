"""What a router in the field has beside srpm: a stateful firewall, and a policer.

The rules are given to iptables-legacy, because user-mode Linux has no nftables for IP. Forky's has
neither, so a module with a firewall is marked `stock_guest`.
"""

from collections.abc import Sequence

from lab.router import Router

ESTABLISHED = "-m conntrack --ctstate ESTABLISHED"
STAMP = "-p udp --dport 862"

_NEIGHBOUR_DISCOVERY = [f"-p ipv6-icmp --icmpv6-type {kind}" for kind in (135, 136)]


def drop_input(router: Router, accept: Sequence[str] = (ESTABLISHED, STAMP)) -> None:
    """Drops all IPv4 and IPv6 for this router but what `accept` matches, until the test ends.

    Each entry is iptables's words for a match, such as `-p 89` for OSPF. IS-IS needs none.
    """
    router.at_end(lambda: _load(router, "ACCEPT", [], []))
    _load(router, "DROP", accept, [*accept, *_NEIGHBOUR_DISCOVERY])


def police(
    router: Router,
    interface: str,
    rate: str = "100mbit",
    qdisc: str = "ingress",
    match: str = "protocol all u32 match u32 0 0",
) -> None:
    """Polices what comes in, until the test ends. No later filter sees what the policer matches.

    Before Linux 6.6, call it before srpm uses the interface, and choose `clsact` where srpm must
    count what leaves.
    """
    router.run(
        f"tc qdisc add dev {interface} {qdisc}", undo=f"tc qdisc del dev {interface} {qdisc}"
    )
    add_policer(router, interface, rate, match)


def add_policer(router: Router, interface: str, rate: str, match: str) -> None:
    """To a qdisc that is there already."""
    action = f"action police rate {rate} burst 256k conform-exceed drop/ok"
    router.run(f"tc filter add dev {interface} ingress {match} {action}")


def _load(router: Router, policy: str, ipv4: Sequence[str], ipv6: Sequence[str]) -> None:
    for program, accepted in ("iptables", ipv4), ("ip6tables", ipv6):
        rules = [f"-A INPUT {match} -j ACCEPT" for match in accepted]
        lines = ["*filter", f":INPUT {policy}", *rules, "COMMIT", ""]
        router.run(f"{program}-legacy-restore --wait", "\n".join(lines))
