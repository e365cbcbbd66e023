"""Real FRR routers on a kernel with MPLS and netem. docs/lab.md shows how to use it."""

from lab.machine import Machine
from lab.measuring import QUICK_PROFILE, measure
from lab.network import Network
from lab.router import PM, Router
from lab.topology import Link, Topology
from lab.waiting import between, contains, holds, near, wait_for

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
    "holds",
    "measure",
    "near",
    "wait_for",
]
