"""A link's metrics as a router's IS-IS or OSPF database holds them."""

import re

from lab.router import Router
from lab.topology import Node

Metrics = dict[str, float]

# Both daemons print nearly the same words. The keys are those of `show ... interfaces json`.
_PATTERNS = {
    "delayUs": r"Average Link Delay: (\d+)",
    "minDelayUs": r"Min/Max Link Delay: (\d+)",
    "maxDelayUs": r"Min/Max Link Delay: \d+ ?/ ?(\d+)",
    "variationUs": r"Delay Variation: (\d+)",
    "lossPercent": r"Link (?:Packet )?Loss: (\S+)",
}


def in_isis(viewer: Router, origin: Node, link: str, neighbor: Node) -> Metrics:
    end = origin.interfaces[link]
    lsp = viewer.ask("isisd", f"show isis database detail {origin.system_id}.00-00")
    if end.link.ipv4:
        mark = _local_address(end.ipv4)
    else:
        mark = rf"^Extended Reachability: {neighbor.system_id}\.00"
    return _metrics(re.split(r"\n  (?=\S)", lsp), mark)


def in_ospf(viewer: Router, origin: Node, link: str) -> Metrics:
    lsas = _living_lsas(viewer, f"adv-router {origin.loopback}")
    return _metrics(lsas, _local_address(origin.interfaces[link].ipv4))


def has_metrics(viewer: Router) -> bool:
    """Whether any link in the router's database has a delay or a loss."""
    entries = _living_lsas(viewer, "") if "ospfd" in viewer.daemons else []
    if "isisd" in viewer.daemons:
        entries.append(viewer.ask("isisd", "show isis database detail"))
    return bool(_metrics(entries, "Delay|Loss"))


def _living_lsas(viewer: Router, selection: str) -> list[str]:
    lsas = viewer.ask("ospfd", f"show ip ospf database opaque-area {selection}")
    return [lsa for lsa in lsas.split("LS age: ") if not lsa.startswith("3600")]


def _local_address(address: str) -> str:
    return rf"Local Interface IP Address\(es\): (1\n +#0: )?{re.escape(address)}\n"


def _metrics(entries: list[str], mark: str) -> Metrics:
    entry = next((entry for entry in entries if re.search(mark, entry)), "")
    found = {key: re.search(pattern, entry) for key, pattern in _PATTERNS.items()}
    return {key: float(match[1]) for key, match in found.items() if match}
