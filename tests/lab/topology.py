"""What a network looks like: routers, links, and the addresses that follow from them."""

from dataclasses import dataclass
from typing import Literal

from lab.paths import HAS_FRR_10

Igp = Literal["isis", "ospf", "ospf6"]

SRGB_START = 16000


class Link:
    """A wire between two routers, or a LAN. Its interface has the link's name on each of them.

    `ipv4` and `ipv6` are prefix lengths, or None for no such address. There is always an IPv6
    link-local address. `metric=None` keeps the link out of the IGP.

    With `members`, which gives each one's name and delay, the link is a bond in `bond_mode`.
    """

    def __init__(
        self,
        *routers: str,
        name: str | None = None,
        delay_ms: float = 0,
        ipv4: int | None = 30,
        ipv6: int | None = None,
        metric: int | None = 10,
        lan: bool = False,
        members: dict[str, float] | None = None,
        bond_mode: str = "balance-xor",
    ) -> None:
        self.routers = routers
        self.name = name or "-".join(routers)
        self.delay_ms = delay_ms
        self.ipv4 = ipv4
        self.ipv6 = ipv6
        self.metric = metric
        self.lan = lan or len(routers) > 2
        self.members = [
            Link(*routers, name=member, delay_ms=delay, ipv4=None, metric=None)
            for member, delay in (members or {}).items()
        ]
        self.bond_mode = bond_mode


@dataclass(frozen=True)
class Interface:
    """One router's end of a link."""

    link: Link
    link_number: int
    router_number: int
    position: int

    @property
    def name(self) -> str:
        return self.link.name

    @property
    def port(self) -> str:
        """The other end of the interface's veth pair, in the link's bridge."""
        return f"link{self.link_number}-{self.position}"

    @property
    def mac(self) -> str:
        return f"02:00:00:00:{self.link_number:02x}:{self.router_number:02x}"

    @property
    def link_local(self) -> str:
        return f"fe80::ff:fe00:{self.link_number:x}{self.router_number:02x}"

    @property
    def ipv4(self) -> str:
        return f"10.0.{self.link_number}.{self.position + (self.link.ipv4 != 31)}"

    @property
    def ipv6(self) -> str:
        return f"2001:db8:{self.link_number}::{self.position + (2 if self.link.ipv6 == 127 else 1)}"

    @property
    def prefixes(self) -> list[str]:
        lengths = {self.ipv4: self.link.ipv4, self.ipv6: self.link.ipv6}
        return [f"{address}/{length}" for address, length in lengths.items() if length]


@dataclass(frozen=True)
class Node:
    """A router's identity. Routers are numbered from 1, in the order of their names."""

    name: str
    number: int
    interfaces: dict[str, Interface]
    members: dict[str, Interface]

    @property
    def loopback(self) -> str:
        return f"192.0.2.{self.number}"

    @property
    def loopback6(self) -> str:
        return f"2001:db8::{self.number}"

    @property
    def system_id(self) -> str:
        return f"0000.0000.{self.number:04}"

    @property
    def prefix_sid(self) -> int:
        return SRGB_START + self.number

    @property
    def prefix_sid6(self) -> int:
        return SRGB_START + 100 + self.number


class Topology:
    """Routers exist by being named in a link. Each runs zebra, pathd, the IGP and `daemons`.

    Without `segment_routing` the IGP has neither SR nor traffic engineering; OSPFv3 never has them.
    `hosts` names those that run no FRR. `config` has further lines of frr.conf, by router, and
    `options` further arguments, by daemon.
    """

    def __init__(
        self,
        *links: Link,
        igp: Igp | None = "isis",
        is_type: str = "level-2-only",
        segment_routing: bool = True,
        daemons: tuple[str, ...] = (),
        hosts: tuple[str, ...] = (),
        config: dict[str, str] | None = None,
        options: dict[str, tuple[str, ...]] | None = None,
    ) -> None:
        self.links = {link.name: link for link in links}
        members = [member for link in links for member in link.members]
        self.members = {member.name: member for member in members}
        if len(self.links | self.members) < len(links) + len(members):
            raise ValueError("two links have the same name; give parallel links a `name`")
        self.igp = igp
        self.is_type = is_type
        self.segment_routing = segment_routing and igp != "ospf6"
        base = ("zebra", "mgmtd") if HAS_FRR_10 else ("zebra",)
        self.daemons = (*base, "pathd", *([f"{igp}d"] if igp else []), *daemons)
        self.hosts = hosts
        self.config = config or {}
        self.options = options or {}
        names = sorted({router for link in links for router in link.routers})
        self.nodes = [self._node(name, number) for number, name in enumerate(names, 1)]

    def _node(self, name: str, number: int) -> Node:
        def ends(links: dict[str, Link], first_number: int) -> dict[str, Interface]:
            return {
                link.name: Interface(link, link_number, number, link.routers.index(name))
                for link_number, link in enumerate(links.values(), first_number)
                if name in link.routers
            }

        return Node(name, number, ends(self.links, 1), ends(self.members, len(self.links) + 1))
