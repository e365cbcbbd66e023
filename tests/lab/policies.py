"""SR Policies in pathd, their PSIDs, and data that is sent into them and counted."""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from agent import traffic
from lab.measuring import QUICK_PROFILE
from lab.router import PM, Router

TRAFFIC_ENG = ("segment-routing", "traffic-eng")

_PACKETS_PER_SECOND = 2500


class Dynamic:
    """A dynamic candidate path, with the lines under it."""

    def __init__(self, *lines: str) -> None:
        self.lines = lines


class Policy:
    """A policy in the headend's pathd, until the test ends.

    `paths` has a segment list for each preference, or a `Dynamic`. A segment is a label, or pathd's
    words for one.
    """

    def __init__(
        self,
        headend: Router,
        endpoint: Router,
        paths: dict[int, Sequence[int | str] | Dynamic],
        color: int = 1,
        ipv6: bool = False,
    ) -> None:
        self.headend, self.endpoint, self.color = headend, endpoint, color
        self.source, self.address = (
            router.node.loopback6 if ipv6 else router.node.loopback
            for router in (headend, endpoint)
        )
        self.binding_sid = 1000 + 200 * ipv6 + 10 * color + endpoint.node.number
        self.key = f"color {color} endpoint {self.address}"
        self._best = max(paths)
        lists, candidates, names = [], [], []
        for preference, segments in paths.items():
            if isinstance(segments, Dynamic):
                candidates += [self.dynamic(preference), *segments.lines, "exit"]
                continue
            names.append(name := self.segment_list(preference))
            lists += [name, *map(_segment, range(10, 1000, 10), segments), "exit"]
            candidates.append(
                f"candidate-path preference {preference} name path{preference} explicit {name}"
            )
        headend.configure(
            *TRAFFIC_ENG,
            *lists,
            f"policy {self.key}",
            f"binding-sid {self.binding_sid}",
            *candidates,
            undo=[
                *TRAFFIC_ENG,
                f"no policy {self.key}",
                *(f"no {name}" for name in names),
            ],
        )

    def segment_list(self, preference: int) -> str:
        """The line that opens that path's segment list."""
        return f"segment-list list-{self.binding_sid}-{preference}"

    def dynamic(self, preference: int) -> str:
        """The line that opens that dynamic candidate."""
        return f"candidate-path preference {preference} name path{preference} dynamic"

    def constrain(self, *lines: str) -> None:
        """Types lines under the most preferred candidate, which is dynamic."""
        self.edit(f"policy {self.key}", self.dynamic(self._best), *lines)

    def computed(self, preference: int | None = None) -> Any:
        """What is shown of that dynamic candidate, or of the most preferred. None if nothing is."""
        paths = (self.shown() or {}).get("candidatePaths", [])
        wanted = preference or self._best
        return next((it.get("computed") for it in paths if it["preference"] == wanted), None)

    def edit(self, *lines: str) -> None:
        """Types lines under the headend's `traffic-eng`."""
        self.headend.configure(*TRAFFIC_ENG, *lines)

    def psid_line(self, label: int, options: str = "") -> str:
        return f"{PM} psid {label} headend {self.source} {self.key} {options}".rstrip()

    def give_psid(self, label: int, options: str = "") -> None:
        """Puts the same line on the endpoint and on the headend."""
        for router in self.endpoint, self.headend:
            router.configure(self.psid_line(label, options))

    def measure(self, *settings: str, protocol: str = "rfc6374") -> None:
        """Measures it with short timers and these settings of the headend's default profile."""
        self.endpoint.configure(f"{PM} responder {protocol}")
        self.headend.configure(
            *QUICK_PROFILE,
            *(f"{PM} profile default {line}" for line in (f"protocol {protocol}", *settings)),
            f"{PM} policy {self.key}",
        )

    def session(self, preference: int | None = None) -> Any:
        """The session of that candidate path, or of the most preferred. None if it has none."""
        return self.headend.session(
            f"policy-{self.color}-{self.address}-{preference or self._best}"
        )

    def shown(self) -> Any:
        """Its entry of `show ... policies json`, or None."""
        return self._entry(self.headend.show("policies")["policies"])

    def psid(self, router: Router, label: int) -> Any:
        """The entry of its PSID in that router's `show ... psids json`, or None."""
        return self._entry(
            [line for line in router.show("psids")["psids"] if line["psid"] == label]
        )

    def bound_labels(self) -> list[int] | None:
        """What the headend's kernel swaps the Binding SID for. None if it has no such route."""
        words = self.headend.run(f"ip -family mpls route show {self.binding_sid}").split()
        if "to" not in words:
            return [] if words else None
        return [int(label) for label in words[words.index("to") + 1].split("/")]

    def data(self) -> "Data":
        """Data for the endpoint, which enters the policy by its Binding SID."""
        return Data(self.headend, self.endpoint, self.address, self.binding_sid)

    def _entry(self, entries: list[Any]) -> Any:
        key = (self.color, self.address)
        return next((it for it in entries if (it["color"], it["endpoint"]) == key), None)


class Data:
    """UDP packets to a socket at `address` on the receiver: routed, or else under `labels`."""

    def __init__(
        self, sender: Router, receiver: Router, address: str, *labels: int, vrf: str = ""
    ) -> None:
        self.sent = 0
        self._sender, self._receiver, self._address = sender, receiver, address
        self._labels = labels
        self._arrivals: list[int] = []
        self._socket, self._port = receiver.call(traffic.listen, address, vrf)
        receiver.at_end(lambda: receiver.call(os.close, self._socket))

    def start(
        self, count: int, rate: int = _PACKETS_PER_SECOND, dscp: int = 0, size: int | None = None
    ) -> Future[None]:
        """Sends in the background, at most `rate` packets a second. `size` is an IP packet's."""
        self.sent += count
        flow = (self._address, self._port, dscp, count, rate, self._payload_length(size))
        if not self._labels:
            sending = self._sender.submit(traffic.send_routed, *flow)
        else:
            node = self._sender.node
            source = node.loopback6 if ":" in self._address else node.loopback
            sending = self._sender.submit(traffic.send_labelled, self._labels, source, *flow)
        self._sender.at_end(sending.exception)
        return sending

    def send(self, count: int, dscp: int = 0, size: int | None = None) -> None:
        self.start(count, dscp=dscp, size=size).result()

    def stream(self, rate: int, size: int | None = None) -> Callable[[], None]:
        """Sends routed packets, numbered on from those before, until the result is called."""
        mark = Path(f"/run/stop-{self._receiver.name}-{self._address}-{self._port}")
        flow = (self._address, self._port, self.sent, rate, self._payload_length(size), mark)
        sending = self._sender.submit(traffic.stream, *flow)

        @functools.cache
        def stop() -> None:
            self._sender.write(mark, "")
            self.sent += sending.result()

        self._sender.at_end(stop)
        return stop

    def arrivals(self) -> list[int]:
        """The packets' numbers, in the order in which the socket has received them so far."""
        self._arrivals += self._receiver.call(traffic.drain, self._socket)
        return self._arrivals

    def received(self) -> int:
        return len(self.arrivals())

    def totals(self) -> dict[str, int]:
        """What a direction of `directLoss` should say once nothing is on its way."""
        received = self.received()
        return {"sent": self.sent, "received": received, "lost": self.sent - received}

    def _payload_length(self, size: int | None) -> int:
        headers = 8 + (40 if ":" in self._address else 20)
        return size - headers if size else len(traffic.PAYLOAD)


def _segment(index: int, segment: int | str) -> str:
    return f"index {index} {f'mpls label {segment}' if isinstance(segment, int) else segment}"
