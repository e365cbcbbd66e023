"""`make demo`: a link's delay and loss, as far as the IGP; a policy's exact loss; LSP Ping."""

from demo.display import heading, progress
from demo.terminal import configure, type_in
from lab import PM, Network, between, contains, near, wait_for
from lab.policies import Policy

_PATIENCE_SECONDS = 180
_PSID = 14001
_PACKETS = 5000


def run(network: Network) -> None:
    _measure_a_link(network)
    policy = _measure_a_policy(network)
    _ping_a_psid(network, policy)
    heading("That is all. `make lab` starts routers for you to try.")


def _measure_a_link(network: Network) -> None:
    r1, r3 = network["r1"], network["r3"]

    heading("r1's configuration. One line measures a link; the profile only shortens the timers.")
    type_in(r1, f"show running-config | include {PM}")

    _wait(network, "Waiting for the first window to reach r3", {"delayUs": near(4000)})
    heading("What r1 measures, and what it advertises")
    type_in(r1, f"show {PM} sessions")
    type_in(r1, f"show {PM} interfaces")
    heading("r3, two hops away, has it in its IS-IS database")
    type_in(r3, "show isis database detail r1.00-00")

    heading("Now eth0 takes 9 ms each way, and loses 10 % of what r1 sends")
    network.impair("eth0", towards="r1", delay_ms=9)
    network.impair("eth0", towards="r2", delay_ms=9, loss_percent=10)
    changed = {"delayUs": near(9000), "lossPercent": between(6, 14)}
    _wait(network, "Waiting for the advertisement to follow", changed)
    type_in(r3, "show isis database detail r1.00-00 | include Extended Reach|Delay|Loss")
    type_in(r1, f"show {PM} interfaces")


def _measure_a_policy(network: Network) -> Policy:
    r1, r3 = network["r1"], network["r3"]

    heading("An SR Policy from r1 to r3 crosses that link. Both ends get its Path Segment ID.")
    policy = Policy(r1, r3, {100: [network["r2"].node.prefix_sid, r3.node.prefix_sid]})
    configure(r3, policy.psid_line(_PSID), f"{PM} responder rfc6374")
    settings = ("protocol rfc6374", "loss direct", "interval 50", "liveness multiplier 20")
    configure(
        r1,
        *(f"{PM} profile sla {setting}" for setting in (*settings, "window 1")),
        f"{PM} policy {policy.key} profile sla",
        policy.psid_line(_PSID),
    )
    with progress("Waiting for the first counters"):
        wait_for(policy.session, {"directLoss": bool, "delay": bool}, _PATIENCE_SECONDS)
        wait_for(policy.bound_labels, contains(_PSID), _PATIENCE_SECONDS)

    data = policy.data()
    with progress(f"Sending {_PACKETS} packets into the policy"):
        data.send(_PACKETS)
        wait_for(policy.session, {"directLoss": {"forward": {"sent": _PACKETS}}}, _PATIENCE_SECONDS)
    totals = data.totals()
    heading(
        f"A socket on r3 received {totals['received']}, so {totals['lost']} were lost. r1 says:"
    )
    type_in(r1, f"show {PM} policies")
    type_in(r3, f"show {PM} psids")
    wait_for(policy.session, {"directLoss": {"forward": totals}}, seconds=0)
    return policy


def _ping_a_psid(network: Network, policy: Policy) -> None:
    r1, r2, r3 = network.routers
    ping = f"ping mpls policy {policy.key} count 3 interval 200"

    heading("eth0 is mended. LSP Ping asks r3 whether the PSID stands for that policy.")
    network.impair("eth0", delay_ms=4)
    for router in r2, r3:
        configure(router, f"{PM} responder lsp-ping")
    type_in(r1, ping)
    type_in(r1, f"traceroute mpls policy {policy.key}")

    heading("Now r3's line gets the wrong colour. The ping catches it, and r3 names the field.")
    mistake = policy.psid_line(_PSID).replace(f"color {policy.color}", "color 2")
    configure(r3, f"no {PM} psid {_PSID}", mistake)
    wait_for(lambda: r3.show("psids")["psids"][0], {"color": 2, "state": "installed"})
    type_in(r1, ping, status=1)
    type_in(r3, f"show {PM} responder")


def _wait(network: Network, what: str, metrics: object) -> None:
    with progress(what):
        wait_for(lambda: network.flooded("r1", "eth0", seen_by="r3"), metrics, _PATIENCE_SECONDS)
