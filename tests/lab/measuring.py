"""srpm's configuration for someone who will not wait for its default timers."""

from lab.network import Network
from lab.router import PM
from lab.waiting import Predicate, near

# The multiplier lets a session live through a lossy link. The low thresholds let a later window
# correct one that a busy host has disturbed.
QUICK_PROFILE = tuple(
    f"{PM} profile default {setting}"
    for setting in (
        "interval 50",
        "window 1",
        "timeout 1000",
        "liveness multiplier 20",
        "advertise interval 1",
        "advertise threshold 1 minimum-change 20",
    )
)


def measure(network: Network, *links: str, profile: tuple[str, ...] = ()) -> None:
    """Measures links from each of their ends. `profile` has settings that differ from the quick."""
    settings = [*QUICK_PROFILE, *(f"{PM} profile default {setting}" for setting in profile)]
    for router in network.routers:
        if lines := [f"{PM} interface {link}" for link in links if link in router.interfaces]:
            router.configure(*settings, *lines)


def link_delay(micros: float) -> dict[str, Predicate]:
    """A link's metrics with that delay. The minimum is the figure that a busy host leaves alone."""
    return {"delayUs": near(micros), "minDelayUs": near(micros)}
