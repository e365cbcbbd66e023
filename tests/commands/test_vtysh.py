"""Configuring and looking, through FRR's own vtysh."""

import json

import pytest

from lab import PM, Link, Topology, measure, near, wait_for

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4))

GOOD_LINES = [f"{PM} profile gold interval 100", f"{PM} interface r1-r2 profile gold"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("profile gold sideways 3", ["unknown word", "sideways"]),
        ("profile gold interval 0", ["interval", "out of range", "3600000"]),
        ("profile gold liveness multiplier 0", ["multiplier", "out of range"]),
        (f"profile {'n' * 65} interval 100", ["too long", "64"]),
        ("interface sixteen-letters0", ["too long", "15"]),
        ("interface r1-r2 peer 224.0.0.5", ["224.0.0.5", "unicast"]),
        ("interface r1-r2 peer", ["incomplete"]),
    ],
    ids=["word", "decimal", "integer", "profile name", "interface name", "address", "cut short"],
)
def test_a_bad_line_is_refused_with_its_cause_and_changes_nothing(net, line, cause):
    r1 = net["r1"]
    r1.configure(*GOOD_LINES)
    refusal = r1.attempt(r1.vtysh_command("configure", f"{PM} {line}"))
    assert refusal.returncode != 0
    for words in cause:
        assert words in refusal.stdout + refusal.stderr
    assert r1.srpm_lines() == GOOD_LINES


def test_the_running_configuration_is_canonical(net):
    r1 = net["r1"]
    r1.configure(
        "perf int r1-r2 profile silver",
        "perf int r1-r2 profile gold peer 10.0.1.2",
        f"{PM} profile gold interval 3.30",
        f"{PM} profile gold window 30",
    )
    running = [line for line in r1.vtysh("show running-config").splitlines() if PM in line]
    assert running == [
        f"{PM} profile gold interval 3.3",
        f"{PM} interface r1-r2 peer 10.0.1.2 profile gold",
    ]


def test_question_mark_gives_help_and_tab_completes(net):
    r1 = net["r1"]
    vtysh = r1.terminal(r1.vtysh_command())
    vtysh.type("", until="r1# ")
    offered = vtysh.type(f"show {PM} ?", until=f"\nr1# show {PM} ")
    for word in "summary", "sessions", "interfaces", "responder", "json":
        assert f"  {word} " in offered

    vtysh.type("\x15configure\n", until="r1(config)# ")
    vtysh.type("perf\t", until=f"{PM} ")
    assert "Measure a link" in vtysh.type("?", until=f"\nr1(config)# {PM} ")
    vtysh.type("int\t", until="interface ")
    vtysh.type("r1\t", until="r1-r2 ")
    vtysh.type("\nend\n", until="\nr1# ")
    assert r1.srpm_lines() == [f"{PM} interface r1-r2"]


def test_every_show_command_has_text_and_json(net):
    r1 = net["r1"]
    measure(net, "r1-r2")
    wait_for(lambda: r1.measured_interface("r1-r2"), {"advertised": {"delayUs": near(4000)}})
    expected_text = {
        "": "active",
        "summary": "active",
        "sessions": "link-r1-r2",
        "sessions link-r1-r2 detail": "10.0.1.2",
        "interfaces": "advertised",
        "responder": "replied",
    }
    shown = {}
    for what, word in expected_text.items():
        assert word in r1.vtysh(f"show {PM} {what}").lower()
        shown[what] = json.loads(r1.vtysh(f"show {PM} {what} json"))

    [session] = shown["sessions"]["sessions"]
    identity = {"type": "link", "interface": "r1-r2", "protocol": "stamp", "mode": "two-way"}
    assert identity.items() <= session.items()
    assert 0 < session["received"] <= session["sent"]
    [interface] = shown["interfaces"]["interfaces"]
    assert interface["session"] == session["name"]
    assert interface["measured"].keys() == interface["advertised"].keys()
    assert interface["lastAdvertised"]["delay"].keys() >= {"secondsAgo", "reason"}


def test_the_srpm_program_shows_the_same_sessions(net):
    measure(net, "r1-r2")
    wait_for(lambda: net["r1"].session("link-r1-r2"), {"delay": {"twoWay": {"minUs": near(8000)}}})
    [session] = json.loads(net["r1"].run("srpm -N r1 show sessions --json"))["sessions"]
    assert (session["name"], session["state"]) == ("link-r1-r2", "active")
    assert session["delay"]["twoWay"]["minUs"] >= 8000


def test_clear_starts_the_counters_again(net):
    r1 = net["r1"]
    measure(net, "r1-r2")
    wait_for(lambda: r1.session("link-r1-r2")["received"] >= 20)
    net["r2"].configure(f"no {PM} interface r1-r2")
    wait_for(lambda: r1.session("link-r1-r2"), {"state": "failed"})
    r1.vtysh(f"clear {PM} counters")
    assert r1.session("link-r1-r2")["received"] == 0
