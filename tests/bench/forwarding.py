"""What srpm's counters cost the frames that pass them."""

import contextlib
import struct
from collections.abc import Iterator
from functools import partial
from statistics import median

from bench import contenders, traffic
from bench.network import FAR_CORE, Port, hosts_in_line
from bench.report import Row, Target, compare, interleave, require

_SECONDS = 3
_TOP_LABEL, _BOTTOM_LABEL = 16002, 16009
_TTL = 64
_DATA_PORT = 9
# The links' own probes are frames, and are not data.
_NEARLY_ALL = 0.999


def measure(rounds: int) -> list[Row]:
    return [_row(rounds, is_labelled) for is_labelled in (True, False)]


def _row(rounds: int, is_labelled: bool) -> Row:
    kinds = "counted", "empty", "bare"
    runs = interleave(rounds, {kind: partial(_run, kind, is_labelled) for kind in kinds})
    counted, empty, bare = (median(rates) for rates in runs.values())
    forwards = "swaps the top of two labels and redirects" if is_labelled else "redirects"
    note = (
        f"A tc program {forwards} the frame; srpm measures both "
        "links, and counts the frame in and out. The generator is part of the limit, as veth runs "
        "the router and the sink on its core. srpm adds "
        f"{1e9 / counted - 1e9 / bare:.0f} ns to a frame's {1e9 / bare:.0f} ns. Two empty "
        f"programs in place of the counters leave {empty / bare * 100:.1f} %."
    )
    what = f"{'Labelled' if is_labelled else 'IP'} frames forwarded per second, with our counters"
    return compare(what, "{:,.0f}", counted, "without", bare, Target.share(0.95), note)


def _run(kind: str, is_labelled: bool) -> float:
    ethertype = traffic.MPLS if is_labelled else traffic.IPV4
    stack = _stack if is_labelled else lambda *_: b""
    with hosts_in_line("near", "router", "far") as (near, inward, onward, far):
        inward.add_filter("forward", protocol="mpls_uc" if is_labelled else "ip")
        if kind == "empty":
            inward.add_filter("empty", priority=1)
            onward.add_filter("empty", side="egress")
        is_counted = kind == "counted"
        packet = traffic.ip_and_udp(near, far, _DATA_PORT)
        sent = traffic.ethernet(near, inward, ethertype) + stack(_TOP_LABEL, _TTL)
        counters = _counting(near, inward, onward, far) if is_counted else contextlib.nullcontext()
        with traffic.sampling(far, ethertype) as samples, counters:
            rates = traffic.offer(near, sent + packet, far, _SECONDS)
    swapped = traffic.ethernet(onward, far, ethertype) + stack(_TOP_LABEL + 1, _TTL - 1)
    for frame, is_offloaded in samples:
        is_intact = traffic.has_valid_checksums(frame[len(swapped) :], is_offloaded)
        require(frame.startswith(swapped) and is_intact, f"wrongly forwarded: {frame.hex()}")
    return rates.delivered


@contextlib.contextmanager
def _counting(near: Port, inward: Port, onward: Port, far: Port) -> Iterator[None]:
    lines = [f"interface {a.name} peer {b.address}" for a, b in ((inward, near), (onward, far))]
    with contenders.srpm(inward, FAR_CORE, *lines) as engine:
        yield
        links = {link["interface"]: link for link in engine.show("interfaces")["interfaces"]}
    frames = far.frames().received
    for port, direction in (inward, "received"), (onward, "sent"):
        counted = links[port.name].get(direction, {}).get("packets", 0)
        require(counted >= _NEARLY_ALL * frames, f"{counted} of {frames} counted as {direction}")


def _stack(top: int, ttl: int) -> bytes:
    return struct.pack("!2I", top << 12 | ttl, _BOTTOM_LABEL << 12 | 1 << 8 | _TTL)
