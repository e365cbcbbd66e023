"""`make demo`: a link's delay and loss, from the measurement to the far router's database."""

from demo.display import heading, progress
from lab import PM, Network, Router, between, near, wait_for

_PATIENCE_SECONDS = 180


def run(network: Network) -> None:
    r1, r3 = network["r1"], network["r3"]

    heading("r1's configuration. One line measures a link; the profile only shortens the timers.")
    _type(r1, f"show running-config | include {PM}")

    _wait(network, "Waiting for the first window to reach r3", {"delayUs": near(4000)})
    heading("What r1 measures, and what it advertises")
    _type(r1, f"show {PM} sessions")
    _type(r1, f"show {PM} interfaces")
    heading("r3, two hops away, has it in its IS-IS database")
    _type(r3, "show isis database detail r1.00-00")

    heading("Now eth0 takes 9 ms each way, and loses 10 % of what r1 sends")
    network.impair("eth0", towards="r1", delay_ms=9)
    network.impair("eth0", towards="r2", delay_ms=9, loss_percent=10)
    changed = {"delayUs": near(9000), "lossPercent": between(6, 14)}
    _wait(network, "Waiting for the advertisement to follow", changed)
    _type(r3, "show isis database detail r1.00-00 | include Extended Reach|Delay|Loss")
    _type(r1, f"show {PM} interfaces")

    heading("That is all. `make lab` leaves these routers running for you.")


def _wait(network: Network, what: str, metrics: object) -> None:
    with progress(what):
        wait_for(lambda: network.flooded("r1", "eth0", seen_by="r3"), metrics, _PATIENCE_SECONDS)


def _type(router: Router, command: str) -> None:
    print(f"{router.name}# {command}\n{router.vtysh(command).rstrip()}\n", flush=True)
