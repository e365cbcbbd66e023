"""Real FRR routers on a kernel with MPLS and netem. docs/development/lab.md shows how to use it."""

from lab.machine import Machine
from lab.measuring import QUICK_PROFILE, link_delay, measure
from lab.network import Network
from lab.router import PM, Router
from lab.topology import Link, Topology
from lab.waiting import between, contains, expect, holds, near, settles, wait_for

__all__ = [
    "PM",
    "QUICK_PROFILE",
    "Link",
    "Machine",
    "Network",
    "Router",
    "Topology",
    "between",
    "contains",
    "expect",
    "holds",
    "link_delay",
    "measure",
    "near",
    "settles",
    "wait_for",
]
