"""Network namespaces joined by veth, and programs in them."""

import contextlib
import itertools
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from agent import linux
from bench import programs
from bench.report import require

CORES = sorted(os.sched_getaffinity(0))
# Whatever sends has one core, and whatever answers has the other.
NEAR_CORE, FAR_CORE = CORES[0], CORES[-1]

_PATIENCE_SECONDS = 30
_FIRST_INDEX = programs.ONWARD_INTERFACE - 3


def wait_until(condition: Callable[[], object], what: str, pause: float = 0.02) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        require(time.monotonic() < deadline, f"waited {_PATIENCE_SECONDS} s for {what}")
        time.sleep(pause)


@dataclass(frozen=True)
class Process:
    child: subprocess.Popen[bytes]
    log: Path

    def check(self) -> None:
        if self.child.poll() is not None:
            require(False, f"{self.child.args!r} has ended:\n{self.log.read_text()[-1000:]}")

    def cpu_seconds(self) -> float:
        return linux.cpu_seconds(self.child.pid)

    def resident_bytes(self) -> int:
        pages = Path(f"/proc/{self.child.pid}/statm").read_text().split()[1]
        return int(pages) * os.sysconf("SC_PAGE_SIZE")


@contextlib.contextmanager
def running(*command: object) -> Iterator[Process]:
    """A program that must last as long as the block."""
    with (
        tempfile.NamedTemporaryFile() as log,
        subprocess.Popen(
            list(map(str, command)), stdin=subprocess.DEVNULL, stdout=log, stderr=log
        ) as child,
    ):
        try:
            process = Process(child, Path(log.name))
            yield process
            process.check()
        finally:
            child.kill()


def output(*command: object) -> str:
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    require(result.returncode == 0, f"{result.args} failed:\n{result.stderr[-1000:]}")
    return result.stdout


@contextlib.contextmanager
def busy_cores() -> Iterator[None]:
    """Each core runs an endless loop, at the contenders' own priority."""
    with contextlib.ExitStack() as stack:
        for core in CORES:
            stack.enter_context(running("taskset", "-c", core, "sh", "-c", "while :; do :; done"))
        yield


class Frames(NamedTuple):
    at: float
    sent: int
    received: int


@dataclass(frozen=True)
class Port:
    """One end of a veth pair. Ports 1 and 2 are a pair, and so are 3 and 4."""

    host: str
    number: int

    @property
    def name(self) -> str:
        return f"veth{self.number}"

    @property
    def address(self) -> str:
        return f"10.0.{(self.number + 1) // 2}.{self.number}"

    @property
    def hardware(self) -> bytes:
        return bytes([2, 0, 0, 0, 0, self.number])

    def command(self, *words: object, core: int | None = None) -> list[object]:
        pinning = () if core is None else ("taskset", "-c", core)
        return ["ip", "netns", "exec", self.host, *pinning, *words]

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.host}") as there:
            linux.setns(there.fileno())
            try:
                yield
            finally:
                linux.setns(home.fileno())

    def read_net(self, name: str) -> str:
        with self.entered():
            return Path("/proc/thread-self/net", name).read_text()

    def frames(self) -> Frames:
        """The kernel's own counts, which no contender can get wrong."""
        counts = self.read_net("dev").partition(f"{self.name}:")[2].split()
        return Frames(time.monotonic(), int(counts[9]), int(counts[1]))

    def receive_on(self, core: int) -> None:
        """Otherwise veth does this host's receiving on the sender's core, and at its cost."""
        groups = f"{1 << core % 32:x}" + ",00000000" * (core // 32)
        setting = f"/sys/class/net/{self.name}/queues/rx-0/rps_cpus"
        output(*self.command("sh", "-c", f"echo {groups} >{setting}"))

    def add_filter(
        self, section: str, protocol: str = "all", side: str = "ingress", priority: int = 100
    ) -> None:
        """Behind srpm's counters."""
        tc = ("tc", "-netns", self.host)
        output(*tc, "qdisc", "replace", "dev", self.name, "clsact")
        place = ("dev", self.name, side, "priority", priority, "protocol", protocol)
        program = ("object-file", programs.FILTERS, "section", section)
        output(*tc, "filter", "add", *place, "bpf", "direct-action", *program)


@contextlib.contextmanager
def hosts_in_line(*hosts: str) -> Iterator[list[Port]]:
    """The links carry nothing of their own: there is no ARP and no IPv6."""
    with contextlib.ExitStack() as stack:
        for host in hosts:
            output("ip", "netns", "add", host)
            stack.callback(output, "ip", "netns", "delete", host)
        ends = [host for pair in itertools.pairwise(hosts) for host in pair]
        ports = [Port(host, number) for number, host in enumerate(ends, 1)]
        for left, right in zip(ports[::2], ports[1::2], strict=True):
            output("ip", "link", "add", *_device(left), "type", "veth", "peer", *_device(right))
            _bring_up(left, right)
            _bring_up(right, left)
        yield ports


def _device(port: Port) -> list[object]:
    identity = ("index", _FIRST_INDEX + port.number, "address", port.hardware.hex(":"))
    return ["name", port.name, *identity, "netns", port.host]


def _bring_up(port: Port, peer: Port) -> None:
    ip, device = ("ip", "-netns", port.host), ("dev", port.name)
    output(*ip, "link", "set", *device, "addrgenmode", "none")
    output(*ip, "address", "add", f"{port.address}/24", *device)
    output(*ip, "link", "set", *device, "up")
    output(*ip, "neighbour", "add", peer.address, "lladdr", peer.hardware.hex(":"), *device)
