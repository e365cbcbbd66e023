"""A policy with two paths, of which the better can be black-holed while the IGP stays up."""

from functools import partial

from lab.network import Network
from lab.policies import Policy
from lab.topology import Link, Topology
from lab.waiting import wait_for

# Replies take the short link, which neither path uses.
TWO_PATHS = Topology(
    Link("r1", "r2", delay_ms=1),
    Link("r2", "r4", delay_ms=1),
    Link("r1", "r3", delay_ms=2),
    Link("r3", "r4", delay_ms=2),
    Link("r1", "r4", delay_ms=1, metric=15),
)
PRIMARY, STANDBY = [16002, 16004], [16003, 16004]


def guarded_policy(network: Network, *settings: str, protocol: str = "stamp") -> Policy:
    policy = Policy(network["r1"], network["r4"], {200: PRIMARY, 100: STANDBY})
    policy.measure(*settings, protocol=protocol)
    return policy


def wait_until_settled(policy: Policy) -> None:
    for preference in 200, 100:
        wait_for(partial(policy.session, preference), {"state": "active"})
    wait_for(policy.shown, {"activePreference": 200})


def black_hole(network: Network) -> None:
    network.impair("r2-r4", towards="r4", loss_percent=100)


def repair(network: Network) -> None:
    network.impair("r2-r4", towards="r4")


def next_hop(policy: Policy) -> str:
    """The router that the kernel sends the Binding SID's packets to."""
    route = policy.headend.run(f"ip -family mpls route show {policy.binding_sid}")
    return route.partition(" dev r1-")[2][:2]


def delivers(policy: Policy) -> None:
    data = policy.data()
    data.send(50)
    wait_for(data.received, 50, seconds=10)
