"""Seeded faults and churn over many sessions, after which everything is as it began.

Only r2's daemons are killed, so those of r1 and r3 keep whatever they leak. SRPM_SOAK_SECONDS and
SRPM_SOAK_SEED choose the run; `make soak` is the long one.
"""

import contextlib
import itertools
import os
import random
import signal
import time
from functools import partial

from lab import PM, Link, Topology, census, measure, near, wait_for
from lab.pinging import answer_pings
from lab.policies import Policy
from lab.stamp import clear_counters, configure, counters

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4), Link("r2", "r3", delay_ms=6))

SECONDS = float(os.environ.get("SRPM_SOAK_SECONDS", "20"))
SEED = int(os.environ.get("SRPM_SOAK_SEED", "1"))
# The short run shares its processor with other labs, and 1,000 sessions would take all of that.
TYPED, LINKS, PATHS = 997 if "SRPM_SOAK_SECONDS" in os.environ else 197, 1, 2
PSID = 14001
SLACK_KIB = {
    # FRR's rounding, and a table that has doubled once.
    census.allocated_kib: 2 << 10,
    # malloc keeps the pages of its busiest moment, so this tells only of a gross waste.
    census.resident_kib: 12 << 10,
}
WAYS = (
    "profile routed",
    "labels 16003 profile routed",
    "labels 16003 profile channel",
    "labels 16003 return-labels 16001 profile routed",
)


class Soak:
    """Each `contextmanager` does harm or makes a change, and takes it back."""

    def __init__(self, net):
        self.net, (self.r1, self.r2, self.r3) = net, net.routers
        self.random, self.numbers = random.Random(SEED), itertools.count()
        measure(net, "r1-r2", profile=("interval 200",))
        responders = f"{PM} responder stamp", f"{PM} responder rfc6374"
        # The churn makes hundreds of senders a round, and what is remembered would hide a leak.
        configure(self.r3, *responders, f"{PM} responder idle-timeout 10")
        answer_pings(self.r3)
        self.policy = Policy(self.r1, self.r3, {200: [16003], 100: [16002, 16003]})
        self.policy.give_psid(PSID)
        self.policy.measure("interval 200", "loss direct")
        self.lines = [self.new_session() for _ in range(TYPED)]
        profiles = "routed window 5", "channel window 5", "channel protocol rfc6374"
        configure(self.r1, *(f"{PM} profile {line}" for line in profiles), *self.lines)
        self.r2.vtysh("write memory")

    def new_session(self):
        number = next(self.numbers)
        return f"{PM} session s{number} destination 192.0.2.3 {WAYS[number % len(WAYS)]}"

    @contextlib.contextmanager
    def typed(self, router, line):
        configure(router, f"{PM} {line}")
        yield
        configure(router, f"no {PM} {line}")

    @contextlib.contextmanager
    def loss(self):
        link = self.random.choice(["r1-r2", "r2-r3"])
        self.net.impair(link, loss_percent=self.random.choice([5, 50, 100]))
        yield
        self.net.impair(link)

    @contextlib.contextmanager
    def flap(self):
        router, link = self.random.choice([(self.r1, "r1-r2"), (self.r3, "r2-r3")])
        router.run(f"ip link set {link} down")
        yield
        router.run(f"ip link set {link} up")

    @contextlib.contextmanager
    def passing_interface(self):
        name = f"new{next(self.numbers)}"
        lines = f"link add {name} up type dummy\naddress add 10.9.0.1/30 dev {name}\n"
        with self.typed(self.r1, f"interface {name}"):
            self.r1.run("ip -batch -", lines)
            yield
            self.r1.run(f"ip link del {name}")

    @contextlib.contextmanager
    def pause(self):
        pid = self.random.choice([self.r1, self.r3]).pids["pathd"]
        self.r1.call(os.kill, pid, signal.SIGSTOP)
        time.sleep(self.random.uniform(0.5, 2))
        self.r1.call(os.kill, pid, signal.SIGCONT)
        yield

    @contextlib.contextmanager
    def kill(self):
        daemon = self.random.choice(["pathd", "isisd"])
        self.r2.stop(daemon, how=signal.SIGKILL)
        yield
        self.r2.start(daemon)

    @contextlib.contextmanager
    def deleted_route(self):
        self.r3.attempt(f"ip -family mpls route del {PSID}")
        yield

    @contextlib.contextmanager
    def other_sessions(self):
        self.random.shuffle(self.lines)
        configure(self.r1, *(f"no {line}" for line in self.lines[:100]))
        yield
        self.lines[:100] = [self.new_session() for _ in range(100)]
        configure(self.r1, *self.lines[:100])

    @contextlib.contextmanager
    def other_psid(self):
        for router in self.r3, self.r1:
            configure(router, self.policy.psid_line(PSID + 1 + next(self.numbers) % 900))
        yield
        for router in self.r3, self.r1:
            configure(router, self.policy.psid_line(PSID))

    def other_profile(self):
        settings = "packet-size 300", "dscp 26", "timestamp-format ntp", "interval 2000"
        name = self.random.choice(["routed", "channel"])
        return self.typed(self.r1, f"profile {name} {self.random.choice(settings)}")

    def user_space(self):
        return self.typed(self.r3, "responder user-space")

    @contextlib.contextmanager
    def operator(self):
        self.r1.attempt(f"srpm -N r1 ping mpls policy {self.policy.key} count 2 timeout 200")
        self.r1.show("sessions")
        clear_counters(self.random.choice([self.r1, self.r3]))
        yield

    def disturb(self, kinds):
        with contextlib.ExitStack() as under_way:
            for kind in kinds:
                under_way.enter_context(kind(self))
            time.sleep(self.random.uniform(0.2, 2))
        # A busy lab adds delay, but nothing can take any away.
        measured = self.r1.measured_interface("r1-r2").get("measured", {})
        assert measured.get("minDelayUs", 4000) >= 4000

    def settle(self):
        active = {"sessions": {"active": TYPED + LINKS + PATHS, "total": TYPED + LINKS + PATHS}}
        wait_for(partial(self.r1.show, "summary"), active, seconds=180)
        wait_for(self.policy.session, {"psidState": "answered", "directLoss": bool})
        wait_for(lambda: len(counters(self.r3)["senders"]), lambda senders: senders <= TYPED)
        wait_for(partial(census.shortcuts, self.r3), lambda known: known <= TYPED + PATHS)
        for near_end, far_end in ("r1", "r2"), ("r2", "r1"):
            flooded = partial(self.net.flooded, near_end, "r1-r2", seen_by=far_end)
            wait_for(flooded, {"minDelayUs": near(4000)})

    def objects(self):
        return {
            router.name: {**census.kernel_objects(router), **census.descriptors(router)}
            for router in self.net.routers
        }

    def memory(self, gauge):
        return {
            f"{router.name} {daemon}": size
            for router in (self.r1, self.r3)
            for daemon, size in gauge(router).items()
        }


FAULTS = Soak.loss, Soak.flap, Soak.passing_interface, Soak.pause, Soak.kill, Soak.deleted_route
CHURN = Soak.other_sessions, Soak.other_psid, Soak.other_profile, Soak.user_space, Soak.operator


def test_memory_descriptors_and_kernel_objects_end_where_they_began(net):
    soak = Soak(net)
    soak.settle()
    # Whatever is set up at its first use is no leak.
    for kinds in itertools.zip_longest(FAULTS, CHURN):
        soak.disturb(filter(None, kinds))
    soak.settle()
    objects = wait_until_still(soak.objects)
    memory = {gauge: soak.memory(gauge) for gauge in SLACK_KIB}

    rounds, end = 0, time.monotonic() + SECONDS
    while time.monotonic() < end:
        soak.disturb([soak.random.choice(FAULTS), *soak.random.sample(CHURN, 2)])
        rounds += 1
        if rounds % 50 == 0:
            for gauge in SLACK_KIB:
                print(f"{gauge.__name__} after {rounds} rounds: {soak.memory(gauge)}")
    soak.settle()

    print(f"seed {SEED}, {rounds} rounds\n{objects}")
    wait_for(soak.objects, lambda seen: seen == objects)
    for gauge, before in memory.items():
        after = soak.memory(gauge)
        print(f"{gauge.__name__}: {before}, then {after}")
        for name, size in after.items():
            assert size <= before[name] + SLACK_KIB[gauge], (gauge.__name__, name)
    for router in soak.r1, soak.r3:
        assert router.show("summary")["engineRestarts"] == 0


def wait_until_still(observe):
    """Returns what has been seen twice running."""
    seen = [observe()]
    wait_for(lambda: seen.append(observe()) or seen[-2] == seen[-1])
    return seen[-1]
