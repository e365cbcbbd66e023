"""The packages of release 0.1.0, and the frr.conf that they wrote, upgraded to today's."""

from functools import partial

from lab import PM, QUICK_PROFILE, Link, Topology, near, wait_for
from lab.debian import Debian
from lab.paths import CACHE, DEBIAN_ROOT, PACKAGES

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4), hosts=("r1",))

LINES = [
    *QUICK_PROFILE,
    f"{PM} profile gold protocol rfc6374",
    f"{PM} profile gold loss direct",
    f"{PM} interface r1-r2",
    f"{PM} policy all profile gold",
    f"{PM} responder rfc6374",
    f"{PM} session far destination 10.0.1.2",
]


def test_measuring_and_the_configuration_carry_over(net, tmp_path):
    flooded = partial(net.flooded, "r1", "r1-r2", seen_by="r2")
    debian = Debian(net, DEBIAN_ROOT, tmp_path)
    released, current = debian.offer(CACHE / "release-df7b921", "old-"), debian.offer(PACKAGES)
    debian(f"dpkg --install {released}")
    assert debian("srpm --version") == "srpm 0.1.0\n"
    net["r2"].configure(f"{PM} responder stamp")
    debian.start_frr(*LINES)
    wait_for(flooded, {"minDelayUs": near(4000)})
    debian("vtysh -c 'write memory'")
    saved = debian.saved_lines()
    assert len(saved) == len(LINES)

    said = debian(f"dpkg --refuse-downgrade --skip-same-version --install {current}")
    assert "restart FRR to load" in said
    # The new vtysh, with the old daemons.
    debian("vtysh -c 'write memory'")
    assert debian.saved_lines() == saved
    debian.restart_frr()
    assert debian.running_lines() == saved
    assert "0.1.0" not in debian("vtysh -c 'show modules'")
    net.impair("r1-r2", delay_ms=9)
    wait_for(flooded, {"minDelayUs": near(9000)})
