"""The data that a black hole swallows before a failover. It takes MPLS, so it runs in the lab."""

import time
from statistics import median

from bench.report import Row, progress, require
from lab import Machine, Network, wait_for
from lab.failing_over import TWO_PATHS, black_hole, guarded_policy, repair, wait_until_settled
from lab.policies import Policy

_PROFILE = ("interval 10", "liveness multiplier 3 failover", "failover hold-time 1")
_PACKETS, _RATE = 3000, 1000
_SETTLING_SECONDS = 0.5
_MOST_MS = 50


def measure(rounds: int) -> list[Row]:
    runs = []
    with Machine.boot() as machine, Network(machine, TWO_PATHS) as network:
        policy = guarded_policy(network, *_PROFILE)
        for number in range(rounds):
            runs.append(_cut_and_repair(network, policy))
            progress(number, f"{runs[-1][0]} packets lost, {runs[-1][1]} ms of traffic")
    lost, lost_ms = zip(*runs, strict=True)
    note = (
        f"In the lab ({machine.backend}). Data enters by the Binding SID at up to {_RATE:,} "
        "packets a second, and the primary path's last link starts to drop everything while the "
        "IGP stays up. The time is the packets lost, at the rate at which they were sent."
    )
    ours = f"{median(lost_ms):.0f} ms ({median(lost):.0f} packets); at worst {max(lost_ms):.0f} ms"
    what = "Traffic lost in a failover at 10 ms, multiplier 3"
    return [Row(what, ours, f"{_MOST_MS} ms or less", median(lost_ms) <= _MOST_MS, note=note)]


def _cut_and_repair(network: Network, policy: Policy) -> tuple[int, float]:
    wait_until_settled(policy)
    data, started = policy.data(), time.monotonic()
    sending = data.start(_PACKETS, _RATE)
    time.sleep(_SETTLING_SECONDS)
    black_hole(network)
    sending.result()
    seconds = time.monotonic() - started
    time.sleep(_SETTLING_SECONDS)
    lost = data.sent - data.received()
    require(lost and data.arrivals()[-1] == _PACKETS - 1, f"no failover; {lost} packets were lost")
    repair(network)
    wait_for(policy.shown, {"activePreference": 200})
    return lost, lost * seconds / _PACKETS * 1000
