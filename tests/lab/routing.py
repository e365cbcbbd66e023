"""Routing by measured costs, judged by an ordinary ping."""

import re

from lab.network import Network
from lab.router import PM, Router

TWO_LINES = (f"{PM} interface all", f"{PM} profile default cost")


def route_by_cost(*routers: Router) -> None:
    for router in routers:
        router.configure(*TWO_LINES)


def round_trip_ms(host: Router, to: str, source: str | None = None) -> float | None:
    """The quickest of a few pings, or None if none was answered."""
    command = ["ping", "-n", "-c3", "-i0.02", "-W1", *(["-I", source] if source else []), to]
    found = re.search(r"= ([\d.]+)/", host.attempt(command).stdout)
    return float(found[1]) if found else None


def cost_in_igp(network: Network, router: Router, interface: str) -> int | None:
    """As the IGP itself shows it."""
    igp = network.topology.igp
    command, pattern = {
        "isis": (f"show isis interface {interface}", r"Metric: (\d+)"),
        "ospf": (f"show ip ospf interface {interface}", r"Cost: (\d+)"),
        "ospf6": (f"show ipv6 ospf6 interface {interface}", r"Cost (\d+)"),
    }[igp or ""]
    found = re.search(pattern, router.ask(f"{igp}d", command))
    return int(found[1]) if found else None
