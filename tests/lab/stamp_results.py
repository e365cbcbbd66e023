"""What the tests of STAMP's modes configure, and what they expect of netem's delay and loss.

Their networks have r1, r2 and r3 in a row, and a slow link from r3 straight back to r1.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from agent import frr
from lab import PM, QUICK_PROFILE, Link, Network, Router, between, near, settles, wait_for
from lab.waiting import Predicate, matches

LINKS = (
    Link("r1", "r2", delay_ms=4),
    Link("r2", "r3", delay_ms=6),
    Link("r1", "r3", delay_ms=25, metric=None, ipv6=64),
)
FORWARD_MS, BACKWARD_MS, DETOUR_MS = 10, 18, 25

# r3's label for the slow link.
DETOUR = 900
DETOUR_LINE = f"mpls lsp {DETOUR} 10.0.3.1 implicit-null"

_LOSS_PERCENT = 25
_SHARE = between(_LOSS_PERCENT - 10, _LOSS_PERCENT + 10)
_FEWEST_PROBES = 70
_WINDOW_SECONDS = 2


def profile(*settings: str) -> list[str]:
    """The default profile's lines: short timers, and these settings."""
    timers = "interval 40", f"window {_WINDOW_SECONDS}", "timeout 500"
    return [*QUICK_PROFILE, *(f"{PM} profile default {line}" for line in (*timers, *settings))]


def pin_neighbours(net: Network, link: str) -> None:
    """A lost ARP or ND message would hold a second's packets back."""
    ends = [router for router in net.routers if link in router.interfaces]
    for router, other in zip(ends, reversed(ends), strict=True):
        [end] = json.loads(other.run(f"ip -json address show dev {link}"))
        lines = [
            f"neighbour replace {address['local']} lladdr {end['address']} dev {link}\n"
            for address in end["addr_info"]
        ]
        router.run("ip -batch -", "".join(lines))


def make_lopsided(net: Network) -> None:
    """The way out loses probes, and the IGP's way back is slower than it."""
    net.impair("r2-r3", towards="r3", loss_percent=_LOSS_PERCENT)
    net.impair("r2-r3", towards="r2", delay_ms=14)


def delays(two_way: int = 0, forward: int = 0, backward: int = 0) -> dict[str, Any]:
    """A working session with these delays in milliseconds, and no others."""
    given = {"twoWay": two_way, "forward": forward, "backward": backward}
    delay = {key: {"p50Us": near(ms * 1000)} if ms else None for key, ms in given.items()}
    return {"state": "active", "reason": None, "delay": delay}


@dataclass(frozen=True)
class Lopsided:
    every_window: dict[str, Any]
    # netem's loss is random, so one window in ten has too much or too little.
    some_window: Predicate


def lopsided(mode: str, back_ms: int = 0) -> Lopsided:
    """What a session in that mode shows after `make_lopsided`."""
    round_trip = FORWARD_MS + back_ms
    lossy = {"percent": _SHARE}
    undirected = {"roundTrip": lossy, "forward": None, "backward": None}
    steady, loss = {
        "two-way": (
            delays(round_trip, FORWARD_MS, back_ms),
            {"roundTrip": lossy, "forward": lossy, "backward": {"lost": 0}},
        ),
        "one-way": (
            delays(forward=FORWARD_MS),
            {"roundTrip": None, "forward": lossy, "backward": None},
        ),
        "loopback": (delays(round_trip), undirected),
        "timestamp-and-forward": (delays(round_trip, FORWARD_MS), undirected),
    }[mode]
    expected = steady | {"mode": mode, "loss": loss, "discarded": _only_by_a_busy_host}

    def accepts(session: Any) -> bool:
        if not matches(session, expected):
            return False
        lost = (session["loss"].get("roundTrip") or session["loss"]["forward"])["lost"]
        probes = lost + session["received"]
        return probes >= _FEWEST_PROBES and _SHARE(100 * lost / probes)

    return Lopsided(steady, Predicate(f"{expected}, and such a share of all probes lost", accepts))


def results(sender: Router, receiver: Router) -> dict[str, Any]:
    """The sender's sessions by name. A one-way session is replaced by the one that it points to."""
    sessions = {session["name"]: session for session in sender.show("sessions")["sessions"]}
    one_way = {name: it for name, it in sessions.items() if it["mode"] == "one-way"}
    for far in receiver.show("sessions")["sessions"] if one_way else ():
        for name, session in one_way.items():
            if any(note.endswith(f" in {far['name']}") for note in session.get("notes", ())):
                sessions[name] = far
    return sessions


def wait_for_each(sender: Router, receiver: Router, patterns: Mapping[str, Any]) -> None:
    """Waits until each session has matched its pattern, not necessarily all at once.

    The delays of a `Lopsided` must also stay right.
    """
    __tracebackhide__ = True
    pending = {
        name: it.some_window if isinstance(it, Lopsided) else it for name, it in patterns.items()
    }
    steady = {name: it.every_window for name, it in patterns.items() if isinstance(it, Lopsided)}

    def observe() -> dict[str, Any]:
        seen = results(sender, receiver)
        for name in [name for name in pending if matches(seen.get(name), pending[name])]:
            del pending[name]
        return seen

    def unmatched() -> dict[str, Any]:
        seen = observe()
        return {name: seen.get(name) for name in pending}

    if steady:
        settles(observe, steady, window_seconds=_WINDOW_SECONDS)
    wait_for(unmatched, Predicate(f"{pending}", lambda left: not left))


def clear_counters(net: Network) -> None:
    """A responder's counters outlive its lines."""
    for router in net.routers:
        router.call(frr.ask_engine, router.console, f"clear {PM} counters")


def refusals(router: Router) -> Any:
    return router.show("responder")["responder"]["stamp"]["refused"]


def _only_by_a_busy_host(discarded: dict[str, int]) -> bool:
    return set(discarded) <= {"clockStep", "late"}
