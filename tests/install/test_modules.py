"""The modules inside FRR's packaged daemons."""

import glob
import os
import pwd
import re
import subprocess
from functools import partial
from pathlib import Path

import pytest

from agent.system import PRODUCT
from lab import PM, Link, Topology, contains, measure, wait_for
from lab.paths import FRR_ROOT, TESTS

TOPOLOGY = Topology(Link("r1", "r2"))


def users_of_threads(pid):
    statuses = (task.joinpath("status").read_text() for task in Path(f"/proc/{pid}/task").iterdir())
    return {int(uid) for text in statuses for uid in re.search(r"Uid:(.*)", text)[1].split()}


def test_stock_daemons_measure_as_user_frr(net):
    r1 = net["r1"]
    measure(net, "r1-r2")
    wait_for(lambda: net.flooded("r1", "r1-r2", seen_by="r2"), {"delayUs": bool})
    for daemon, pid in r1.pids.items():
        assert f"{FRR_ROOT or ''}/usr/lib/frr/{daemon}\n" in r1.read(f"/proc/{pid}/maps")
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
    measuring |= {"srpm-api": (bind, bind), "srpm-paths": (0, 0)}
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


@pytest.fixture
def damaged(net):
    """Restarts r1 with no file where its builds for this FRR should be, or with the given text."""
    r1 = net["r1"]
    folders = r1.call(partial(glob.glob, recursive=True), f"{PRODUCT}/**/srpm-frr-*")

    def damage(text=None):
        r1.stop()
        r1.at_end(r1.restart)
        for folder in folders:
            r1.run(
                f"mv {folder} {folder}.aside",
                undo=f"sh -c 'rm -r {folder}; mv {folder}.aside {folder}'",
            )
            r1.run(f"mkdir {folder}")
            for part in ("pathd", "vtysh") if text else ():
                r1.write(f"{folder}/{part}.so", text)
        r1.start()

    return damage


@pytest.mark.parametrize(("text", "why"), [(None, "No such file"), ("x" * 999, "invalid ELF")])
def test_frr_routes_and_keeps_our_lines_when_srpm_cannot_load(net, damaged, text, why):
    r1 = net["r1"]
    lines = [f"{PM} responder stamp", f"{PM} interface r1-r2"]
    r1.configure(*lines)
    r1.vtysh("write memory")
    damaged(text)
    net.wait_for_routes()
    assert re.search(f"Idle: .*{why}", r1.ask("pathd", "show modules"))
    assert re.search(f"srpm: idle in pathd: .*{why}.*build srpm again", r1.log("pathd"))
    for _ in range(2):
        assert "stay as they were" in r1.vtysh("write memory")
        assert re.findall(f"{PM}.*", r1.read(r1.frr_conf)) == lines


def test_saving_while_pathd_is_down_keeps_our_lines_but_a_removed_line_stays_removed(net):
    r1 = net["r1"]
    line = f"{PM} responder stamp"
    r1.configure(line)
    r1.vtysh("write memory")
    r1.stop("pathd")
    r1.vtysh("write memory")
    r1.start("pathd")
    assert r1.srpm_lines() == [line]
    r1.configure(f"no {line}")
    r1.vtysh("write memory")
    assert PM not in r1.read(r1.frr_conf)


def test_pathds_own_file_keeps_our_lines_too(net, damaged):
    r1 = net["r1"]
    line, own_file = f"{PM} responder stamp", r1.frr_conf.with_name("pathd.conf")
    damaged()
    r1.write(own_file, f"{line}\n")
    r1.run(f"chown frr:frr {own_file}", undo=f"rm {own_file}")
    r1.vtysh("configure", "no service integrated-vtysh-config", "do write memory")
    saved = r1.read(own_file)
    assert "Zebra configuration saved" in saved or "frr version" in saved
    assert re.findall(f"{PM}.*", saved) == [line]
    r1.run(["sh", "-c", f"cd {own_file.parent} && rm zebra.conf isisd.conf"])


def test_a_symbol_that_the_daemon_lacks_fails_the_build(tmp_path):
    def check(symbol):
        source = f"extern char {symbol}; char *use(void) {{ return &{symbol}; }}"
        compile_it = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "module.so"]
        subprocess.run(compile_it, input=source, text=True, check=True)
        command = [TESTS.parent / "frr-glue/scripts/check-symbols", tmp_path / "module.so"]
        return subprocess.run([*command, "/usr/lib/frr/isisd"], capture_output=True, text=True)

    assert (
        check("isis_circuit_metric_set").returncode == check("frr_defaults_version").returncode == 0
    )
    refusal = check("ospf_lookup")
    assert refusal.returncode == 1
    assert "lacks: ospf_lookup" in refusal.stderr
