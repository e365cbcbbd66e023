"""The links themselves: a bridge for each, in a namespace that belongs to no router.

netem sits on the bridges' ports. On a router's own interface its delay would come before the
kernel's transmit timestamp, and so could not be measured.
"""

from agent import namespaces, processes
from lab.machine import Machine
from lab.topology import Interface, Topology

_NAMESPACE = "wires"
# Lets a bridge's port pass 01:80:c2:00:00:02.
_FORWARD_LACP = 1 << 2


class Wires:
    def __init__(self, machine: Machine, topology: Topology) -> None:
        self._machine = machine
        self._topology = topology
        links = topology.links | topology.members
        self._links = {name: link for name, link in links.items() if not link.members}
        self._impaired: set[str] = set()
        machine.call(None, namespaces.create, _NAMESPACE, {"net/ipv6/conf/default/disable_ipv6": 1})

    def connect(self, namespace_of: dict[str, str]) -> None:
        lines = []
        for number, link in enumerate(self._links, 1):
            lines.append(f"link add link{number} up type bridge mcast_snooping 0")
            for router, end in self._ends(link).items():
                lines.append(
                    f"link add {end.port} up master link{number} type veth peer"
                    f" name {end.name} address {end.mac} netns {namespace_of[router]}"
                )
                if link in self._topology.members:
                    lines.append(
                        f"link set {end.port} type bridge_slave group_fwd_mask {_FORWARD_LACP}"
                    )
        self._batch("ip", lines)
        self._impaired.update(self._links)
        self.restore()

    def impair(
        self,
        link: str,
        *,
        towards: str | None = None,
        delay_ms: float | None = None,
        loss_percent: float = 0,
        reorder_percent: float = 0,
        jitter_ms: float = 0,
    ) -> None:
        """Sets what frames meet on their way to one router of the link, or to each.

        The call replaces earlier ones. The delay, unless given, is the topology's. A bond has no
        wire of its own: name a member.
        """
        ends = self._ends(link)
        if delay_ms is None:
            delay_ms = self._links[link].delay_ms
        self._impaired.add(link)
        chosen = [ends[towards]] if towards else ends.values()
        delay = delay_ms, jitter_ms
        self._batch("tc", [_netem(end, delay, loss_percent, reorder_percent) for end in chosen])

    def restore(self) -> None:
        """Makes every link as the topology describes it."""
        ends = [end for link in self._impaired for end in self._ends(link).values()]
        if ends:
            self._batch("tc", [_netem(end, (end.link.delay_ms, 0), 0, 0) for end in ends])
        self._impaired.clear()

    def close(self) -> None:
        self._machine.call(None, namespaces.destroy, _NAMESPACE)

    def _ends(self, link: str) -> dict[str, Interface]:
        routers = self._links[link].routers
        return {
            node.name: (node.interfaces | node.members)[link]
            for node in self._topology.nodes
            if node.name in routers
        }

    def _batch(self, program: str, lines: list[str]) -> None:
        text = "\n".join(lines) + "\n"
        result = self._machine.call(_NAMESPACE, processes.run, [program, "-batch", "-"], text, 60)
        if result.returncode != 0:
            raise RuntimeError(f"{program} failed: {result.stderr}\n{text}")


def _netem(
    end: Interface, delay: tuple[float, float], loss_percent: float, reorder_percent: float
) -> str:
    delay_ms, jitter_ms = delay
    # netem keeps an earlier reordering unless it is given one, and refuses one without a delay.
    reorder = f" reorder {reorder_percent}%" if delay_ms or reorder_percent else ""
    return (
        f"qdisc replace dev {end.port} root netem limit 100000"
        f" delay {delay_ms}ms {jitter_ms}ms loss {loss_percent}%{reorder}"
    )
