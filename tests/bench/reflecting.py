"""Replies per second."""

import contextlib
import functools
import socket
import struct
import time
from collections.abc import Callable, Iterator
from statistics import median

from bench import contenders, programs, traffic
from bench.contenders import STAMP_PORT
from bench.network import FAR_CORE, Port, hosts_in_line
from bench.report import Row, Target, compare, interleave, require
from bench.traffic import Rates, Sample

_SECONDS = 0.7
# A flood can starve a reflector in user space, so each also gets gentler loads.
_GENTLER_TRIES = 4
# A reflector that answers this share was not given all that it could take.
_KEEPS_UP = 0.98
_SECONDS_FROM_1900_TO_1970 = 2_208_988_800
_FOLLOW_UP_TELEMETRY = 7

_KERNEL, _USER_SPACE = "srpm", "srpm in user space"
_SUITE, _ECHO, _CEILING = "stamp-suite", "bare UDP echo", "timestamping echo"

Reflector = Callable[[Port], contextlib.AbstractContextManager[None]]


def measure(rounds: int) -> list[Row]:
    runs = interleave(
        rounds,
        {
            _KERNEL: functools.partial(_run, _in_kernel, _is_reflection),
            _SUITE: functools.partial(_run, contenders.stamp_suite_reflector, _is_reflection),
            _USER_SPACE: functools.partial(_run, _in_user_space, _is_reflection),
            _ECHO: functools.partial(_run, contenders.bare_echo, _is_echo),
            _CEILING: functools.partial(_run, contenders.stamping_echo, _is_echo),
        },
    )
    replies = {name: median(run.delivered for run in runs[name]) for name in runs}
    offered = {name: median(run.offered for run in runs[name]) for name in runs}
    loads = [
        f"{name} none, so the generator is the limit"
        if replies[name] >= _KEEPS_UP * offered[name]
        else f"{name} {offered[name]:,.0f}"
        for name in runs
    ]
    note = (
        f"{traffic.SESSIONS:,} stateful sessions send srpm's default probe. The generator has one "
        "core. The other does all of the reflector's work, the kernel's receiving included (RPS). "
        "Each gets its best of a flood and of loads nearer to what it answered. "
        f"One reply in {programs.SAMPLE_ONE_IN:,} is checked. "
        f"The least load per second that was too much: {'; '.join(loads)}."
    )
    return [
        compare(what, "{:,.0f}", replies[ours], rival, replies[rival], Target.at_least(times), note)
        for what, ours, rival, times in [
            ("Replies per second", _KERNEL, _SUITE, 4),
            ("Replies per second", _KERNEL, _ECHO, 1.1),
            ("Replies per second, user-space path alone", _USER_SPACE, _SUITE, 2),
            ("The ceiling for user space: the timestamping echo", _CEILING, _SUITE, 2),
        ]
    ]


@contextlib.contextmanager
def _in_kernel(far: Port) -> Iterator[None]:
    with contenders.srpm_reflector(far) as engine:
        yield
        require(_replied_in_kernel(engine), "tc answered nothing")


@contextlib.contextmanager
def _in_user_space(far: Port) -> Iterator[None]:
    with contenders.srpm_reflector(far, contenders.USER_SPACE) as engine:
        yield
        require(not _replied_in_kernel(engine), "tc answered")


def _replied_in_kernel(engine: contenders.Engine) -> int:
    return int(engine.show("responder")["responder"]["stamp"].get("repliedInKernel", 0))


def _run(reflector: Reflector, is_reply: Callable[[bytes], bool]) -> Rates:
    best = _offer(reflector, is_reply, rate=0)
    offered = best.offered
    for _ in range(_GENTLER_TRIES):
        # Halves the distance between the most that was answered and the least that was too much.
        rates = _offer(reflector, is_reply, int((best.delivered + offered) / 2))
        if rates.delivered < _KEEPS_UP * rates.offered:
            offered = rates.offered
        best = max(best, rates, key=lambda rates: rates.delivered)
    return best._replace(offered=offered)


def _offer(reflector: Reflector, is_reply: Callable[[bytes], bool], rate: int) -> Rates:
    with hosts_in_line("near", "far") as (near, far):
        far.receive_on(FAR_CORE)
        link = traffic.ethernet(near, far, traffic.IPV4)
        headers = link + traffic.ip_and_udp(near, far, STAMP_PORT)
        with traffic.sampling(near, traffic.IPV4) as samples, reflector(far):
            rates = traffic.offer(near, headers, near, _SECONDS, rate)
    payloads = [sample.frame[len(headers) :] for sample in samples]
    for sample, payload in zip(samples, payloads, strict=True):
        is_real = _comes_back(sample, near, far) and is_reply(payload)
        require(is_real, f"this is no valid reply: {sample.frame.hex()}")
    require(len(set(payloads)) == len(payloads), "some replies are duplicates")
    return rates


def _comes_back(sample: Sample, near: Port, far: Port) -> bool:
    link, packet = sample.frame[:14], sample.frame[14:]
    addresses = socket.inet_aton(far.address) + socket.inet_aton(near.address)
    udp = struct.pack("!3H", STAMP_PORT, traffic.SOURCE_PORT, 8 + traffic.PAYLOAD_BYTES)
    return (
        link == traffic.ethernet(far, near, traffic.IPV4)
        and len(packet) == 28 + traffic.PAYLOAD_BYTES
        and packet[12:26] == addresses + udp
        and traffic.has_valid_checksums(packet, sample.is_offloaded)
    )


def _is_reflection(payload: bytes) -> bool:
    """RFC 8762 §4.3.1."""
    t3, ssid, t2, t1, ttl, tlv_flags, tlv_type = struct.unpack_from("!4xQ2xHQ4xQ4xB3xBB", payload)
    return bool(
        1 <= ssid <= traffic.SESSIONS
        and _is_recent(t1)
        and _is_recent(t3)
        and t1 <= t2 <= t3
        and (ttl, tlv_flags & 0xE0, tlv_type) == (traffic.TTL, 0, _FOLLOW_UP_TELEMETRY)
    )


def _is_echo(payload: bytes) -> bool:
    t1, ssid = struct.unpack_from("!4xQ2xH", payload)
    return bool(1 <= ssid <= traffic.SESSIONS and _is_recent(t1))


def _is_recent(ntp: int) -> bool:
    return (int(time.time()) + _SECONDS_FROM_1900_TO_1970 - (ntp >> 32)) % 2**32 < 60
