"""The configuration survives in frr.conf, and FRR's reload tool can change it."""

import json
from functools import partial
from pathlib import Path

from lab import PM, QUICK_PROFILE, Link, Topology, measure, near, wait_for
from lab.paths import HAS_FRR_10
from lab.policies import TRAFFIC_ENG
from lab.prometheus import LISTEN, scrape, values

TOPOLOGY = Topology(
    Link("r1", "r2", name="kept", delay_ms=4),
    Link("r1", "r2", name="dropped", delay_ms=6),
    Link("r1", "r2", name="added", delay_ms=9),
)


def reload(router, mode, configuration):
    """Runs frr-reload.py with the lab's vtysh, which stands where the installed wrapper would."""
    router.write(router.frr_conf, configuration)
    options = f"--{mode} --stdout --pathspace {router.name} --bindir /run/srpm/bin"
    return router.run(f"/usr/lib/frr/frr-reload.py {options} {router.frr_conf}")


def saved(router):
    router.vtysh("write memory")
    return router.read(router.frr_conf)


def assert_one_unbroken_session(capture, router):
    """A session that was restarted would number its probes from 0 again."""
    sent_by_router = f"eth.src == {router.interfaces['kept'].mac} && udp.dstport == 862"
    probes = capture.decode(sent_by_router, "twamp.test.seq_number")
    numbers = [int(probe["twamp.test.seq_number"][0]) for probe in probes]
    assert numbers == list(range(numbers[0], numbers[-1] + 1))


def test_write_memory_and_a_restart_bring_the_sessions_back(net):
    r1 = net["r1"]
    at_r2 = partial(net.flooded, "r1", "kept", seen_by="r2")
    measure(net, "kept")
    wait_for(at_r2, {"delayUs": near(4000)})
    lines = r1.srpm_lines()
    assert "delay" not in saved(r1)

    r1.stop()
    # A new delay tells a new advertisement from the one that r2 still holds.
    net.impair("kept", delay_ms=12)
    r1.start()
    assert r1.srpm_lines() == lines
    wait_for(at_r2, {"delayUs": near(12_000)}, seconds=120)


def test_vtysh_b_loads_lines_in_any_order(net):
    r1 = net["r1"]
    net["r2"].configure(f"{PM} interface kept")
    lines = [f"{PM} interface kept", *QUICK_PROFILE]
    r1.write(r1.frr_conf, "\n".join([lines[0], r1.read(r1.frr_conf), *lines[1:], ""]))
    r1.run("vtysh -N r1 -b")
    assert sorted(r1.srpm_lines()) == sorted(lines)
    wait_for(lambda: net.flooded("r1", "kept", seen_by="r2"), {"delayUs": near(4000)})


def test_reloading_an_unchanged_file_changes_nothing(net):
    r1 = net["r1"]
    measure(net, "kept")
    wait_for(lambda: net.flooded("r1", "kept", seen_by="r2"), {"delayUs": near(4000)})
    configuration = saved(r1)
    assert f"{PM} interface kept" in configuration
    assert PM not in reload(r1, "test", configuration)

    capture = r1.capture("kept")
    reload(r1, "reload", configuration)
    assert saved(r1) == configuration
    assert_one_unbroken_session(capture, r1)


def test_reloading_a_changed_file_changes_just_that(net):
    r1 = net["r1"]
    measure(net, "kept", "dropped")
    net["r2"].configure(f"{PM} interface added")
    r1.configure(f"{PM} profile spare window 7")
    wait_for(lambda: net.flooded("r1", "dropped", seen_by="r2"), {"delayUs": near(6000)})
    changed = saved(r1).replace(f"{PM} interface dropped", f"{PM} interface added")
    changed = changed.replace("spare window 7", "spare window 8")

    capture = r1.capture("kept")
    reload(r1, "reload", changed)
    assert sorted(saved(r1).splitlines()) == sorted(changed.splitlines())
    assert_one_unbroken_session(capture, r1)
    wait_for(lambda: net.flooded("r1", "added", seen_by="r2"), {"delayUs": near(9000)})
    wait_for(lambda: net.flooded("r1", "dropped", seen_by="r2"), {})


def test_odd_names_survive_saving_and_are_shown_as_they_were_typed(net):
    r1, odd = net["r1"], "\"a'\\né#!$"
    # FRR 10.7's zebra aborts on an interface with both kinds of quote.
    port = odd.replace("'", "") if HAS_FRR_10 else odd
    r1.run(["ip", "link", "add", port, "type", "bridge"])
    r1.at_end(partial(r1.run, ["ip", "link", "del", port]))
    for line in f"session {odd} destination ::1", f"profile {odd}":
        refusal = r1.attempt(r1.vtysh_command("configure", f"{PM} {line}"))
        assert "use ASCII letters, digits and" in refusal.stdout
    key, path = "color 1 endpoint 192.0.2.2", f"candidate-path preference 1 name {odd}"
    # pathd itself refuses a segment list with both kinds of quote.
    segments = "segment-list " + odd.replace("'", "")
    policy = [segments, "index 1 mpls label 16002", "exit", f"policy {key}"]
    policy += [f"name {odd}", f"{path} explicit {segments}"]
    undo = [*TRAFFIC_ENG, f"no policy {key}", f"no {segments}"]
    r1.configure(*TRAFFIC_ENG, *policy, undo=undo)
    lines = [f"{PM} key-chain k key 1 secret \"a'\\n#!$", f"{PM} interface {port}"]
    lines += [f"{PM} policy all", LISTEN]
    r1.configure(*lines)

    configuration = saved(r1)
    assert PM not in reload(r1, "test", configuration)
    assert r1.run(f"srpm run --check {r1.frr_conf}").splitlines() == lines
    r1.restart("pathd")
    assert r1.srpm_lines() == lines

    def names():
        policies = r1.show("policies")["policies"]
        return [it.get("name") for policy in policies for it in (policy, *policy["candidatePaths"])]

    wait_for(names, [odd, odd])
    [link] = json.loads(r1.vtysh(f"show {PM} sessions link-{port} json"))["sessions"]
    assert (link["interface"], link["reason"]) == (port, f"interface {port} is down")
    labels = {"name": f"link-{port}", "interface": port, "state": "idle"}
    wait_for(lambda: values(scrape(r1), "srpm_session_state", **labels), [1])


def test_check_names_the_line_of_the_daemons_file_that_windows_has_spoilt(net):
    r1 = net["r1"]
    daemons = r1.frr_conf.with_name("daemons")
    r1.at_end(partial(r1.call, Path.unlink, daemons))

    def findings(text):
        r1.call(Path.write_bytes, daemons, text)
        found = json.loads(r1.attempt("srpm -N r1 check --json").stdout)["findings"]
        return [it["detail"] for it in found if it["check"] == "daemons"]

    text = b'# Z\xfcrich\npathd=yes\nfrr_global_options="-M srpm"\n'
    assert findings(text) == [f"{daemons} starts pathd and loads srpm"]
    [finding] = findings(text.replace(b"\n", b"\r\n"))
    assert finding.startswith(f"{daemons}:2: the line has a carriage return")
