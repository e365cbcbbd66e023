"""Loss whose direction is unknown is shown and not advertised."""

from lab import PM, QUICK_PROFILE, Link, Topology, between, holds, near, wait_for
from lab.paths import STAMP_SUITE

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4))


def test_loss_towards_a_stateless_reflector_is_not_advertised(net):
    r1, r2 = net["r1"], net["r2"]
    # Without --stateful-reflector it copies our sequence numbers, which hides where a loss was.
    r2.spawn([str(STAMP_SUITE), "--is-reflector", "--local-addr", r2.interfaces["r1-r2"].ipv4])
    net.impair("r1-r2", towards="r2", loss_percent=20)
    r1.configure(*QUICK_PROFILE, f"{PM} interface r1-r2")

    unattributed = {"roundTrip": {"percent": between(10, 30)}, "forward": None, "backward": None}
    wait_for(lambda: r1.session("link-r1-r2"), {"loss": unattributed})

    def at_r2():
        return net.flooded("r1", "r1-r2", seen_by="r2")

    wait_for(at_r2, {"minDelayUs": near(4000), "lossPercent": None})
    holds(at_r2, {"minDelayUs": near(4000), "lossPercent": None}, seconds=4)
