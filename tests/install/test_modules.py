"""The modules inside FRR's packaged daemons."""

import os
import pwd
import re
from pathlib import Path

from lab import Link, Topology, contains, measure, wait_for

TOPOLOGY = Topology(Link("r1", "r2"))


def users_of_threads(pid):
    statuses = (task.joinpath("status").read_text() for task in Path(f"/proc/{pid}/task").iterdir())
    return {int(uid) for text in statuses for uid in re.search(r"Uid:(.*)", text)[1].split()}


def test_stock_daemons_measure_as_user_frr(net):
    r1 = net["r1"]
    measure(net, "r1-r2")
    wait_for(lambda: net.flooded("r1", "r1-r2", seen_by="r2"), {"delayUs": bool})
    for daemon, pid in r1.pids.items():
        assert r1.call(Path.readlink, Path(f"/proc/{pid}/exe")) == Path("/usr/lib/frr", daemon)
        assert "srpm" in r1.ask(daemon, "show modules")
        assert r1.call(users_of_threads, pid) == {pwd.getpwnam("frr").pw_uid}


def capabilities_by_thread(pid):
    statuses = (task.joinpath("status").read_text() for task in Path(f"/proc/{pid}/task").iterdir())
    pattern = r"Name:\s*(\S+).*CapPrm:\s*(\w+)\s*CapEff:\s*(\w+)"
    found = (re.search(pattern, text, re.DOTALL).groups() for text in statuses)
    return {name: (int(permitted, 16), int(effective, 16)) for name, permitted, effective in found}


def test_each_thread_holds_only_the_capabilities_that_it_needs(net):
    bind, admin, raw = 1 << 10, 1 << 12, 1 << 13
    r1, r2 = net.routers
    measuring = dict.fromkeys(["srpm", "srpm-frr", "srpm-netlink"], (bind | admin | raw,) * 2)
    measuring["srpm-api"] = (bind, bind)
    wait_for(lambda: r1.call(capabilities_by_thread, r1.pids["pathd"]), measuring)
    assert r1.call(capabilities_by_thread, r1.pids["pathd"])["pathd"][1] == 0

    r2.write("/run/empty.conf", "")
    pid = r2.spawn("srpm -N alone run /run/empty.conf")
    wait_for(lambda: r2.call(capabilities_by_thread, pid), measuring)
    wait_for(lambda: r2.read(f"/proc/{pid}/status"), contains("CapPrm:\t0000000000000000"))


def niceness_by_thread(pid):
    threads = Path(f"/proc/{pid}/task").iterdir()
    return {
        (it / "comm").read_text().strip(): os.getpriority(os.PRIO_PROCESS, int(it.name))
        for it in threads
    }


def test_only_the_thread_that_keeps_time_has_a_raised_priority(net):
    r1 = net["r1"]
    niceness = r1.call(niceness_by_thread, r1.pids["pathd"])
    # A lab in namespaces starts its daemons at a priority of its own, which is kept.
    expected = {"srpm": niceness["pathd"] or -5, "srpm-api": niceness["pathd"], "srpm-netlink": 0}
    assert {name: niceness[name] for name in expected} == expected


def test_the_engine_writes_to_frrs_log(net):
    r1 = net["r1"]
    earlier = len(r1.log("pathd"))
    measure(net, "r1-r2")
    wait_for(lambda: r1.log("pathd")[earlier:], re.compile("PATH: .*link-r1-r2.*active").search)


def test_a_module_built_for_another_frr_refuses_to_load(net):
    r1 = net["r1"]
    version = re.search(r"version (\d+\.\d+)", r1.run("/usr/lib/frr/pathd --version"))[1]
    refusal = r1.attempt("/usr/lib/frr/pathd -N foreign -P0 -M /run/srpm/foreign/pathd_srpm.so")
    assert refusal.returncode == 1
    assert re.search(rf"built for FRR \S+ and refuses to load into FRR {version}", refusal.stderr)
