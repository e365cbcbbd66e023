"""One query down a tree measures each of its leaves."""

from lab import PM, QUICK_PROFILE, Link, Topology, between, contains, holds, near, wait_for

# r1 is the root and r2 the branch.
TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=2),
    Link("r2", "r3", delay_ms=10),
    Link("r2", "r4", delay_ms=18),
    Link("r2", "r5", delay_ms=30),
)

TREE_SID = 30000
LEAVES = "r3", "r4", "r5"
ACTIVE = {"state": "active"}


def plant(net, declared_at=LEAVES):
    """Starts the tree's session, and returns what observes its leaves by router."""
    # Linux has no route that replicates labelled packets, so tc copies them to each leaf.
    copies = [
        f"action pedit ex munge eth dst set {net[leaf].interfaces[f'r2-{leaf}'].mac} pipe"
        f" action mirred egress mirror dev r2-{leaf} pipe"
        for leaf in LEAVES
    ]
    net["r2"].run("tc qdisc add dev r1-r2 clsact", undo="tc qdisc del dev r1-r2 clsact")
    net["r2"].run(
        "tc filter add dev r1-r2 ingress protocol mpls_uc"
        f" u32 match u32 {TREE_SID << 12:#x} 0xfffff000 at 0 {' '.join(copies)} action drop"
    )
    for leaf in declared_at:
        net[leaf].configure(f"{PM} tree-sid {TREE_SID}")
    settings = "interval 25", "window 3", "timeout 500", "liveness multiplier 40"
    net["r1"].configure(
        *QUICK_PROFILE,
        *(f"{PM} profile default {setting}" for setting in settings),
        f"{PM} tree tv labels 16002/{TREE_SID}",
    )
    names = {router.node.loopback: router.name for router in net.routers}
    return lambda: {
        names[leaf["address"]]: leaf for leaf in net["r1"].session("tree-tv").get("leaves", [])
    }


def leaf(delay_ms, forward_loss):
    return {
        **ACTIVE,
        "delay": {"forward": {"avgUs": near(delay_ms * 1000)}, "twoWay": None},
        "loss": {"forward": forward_loss, "backward": {"lost": 0}},
    }


def test_leaves_of_different_delay_and_loss_are_told_apart(net):
    leaves = plant(net)
    wait_for(leaves, dict.fromkeys(LEAVES, ACTIVE))
    net.impair("r2-r4", towards="r4", loss_percent=15)
    net.impair("r2-r5", towards="r5", loss_percent=45)
    expected = {
        "r3": leaf(12, {"lost": 0}),
        "r4": leaf(20, {"percent": between(7, 24)}),
        "r5": leaf(32, {"percent": between(34, 56)}),
    }
    wait_for(leaves, expected)


def test_a_leaf_that_is_cut_off_fails_alone(net):
    leaves = plant(net)
    wait_for(leaves, dict.fromkeys(LEAVES, ACTIVE))
    net.impair("r2-r4", towards="r4", loss_percent=100)
    wait_for(leaves, {"r3": ACTIVE, "r4": {"state": "failed"}, "r5": ACTIVE})


def test_only_a_router_that_declares_the_tree_sid_is_a_leaf(net):
    net["r4"].configure(f"{PM} responder rfc6374")
    leaves = plant(net, declared_at=())
    wait_for(lambda: net["r1"].session("tree-tv"), {"reason": contains("tree-sid")})

    net["r3"].configure(f"{PM} tree-sid {TREE_SID}")
    wait_for(leaves, {"r3": ACTIVE})
    holds(lambda: list(leaves()), ["r3"], seconds=1)
