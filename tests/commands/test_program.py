"""`srpm probe`, `srpm check` and `srpm watch`."""

import json
import re
import signal
from functools import partial
from pathlib import Path

from agent import namespaces, stamp
from lab import PM, QUICK_PROFILE, Link, Topology, contains, expect, measure, near, wait_for
from lab.paths import STAMP_SUITE
from lab.policies import Dynamic, Policy
from lab.stamp import configure, wait_for_port

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4, ipv6=64))

NOBODY = "setpriv --reuid 65534 --regid 65534 --clear-groups"
TWO_WAY = {"received": 10, "lossPercent": 0, "twoWay": {"minUs": near(8000)}}


def far_end(net, family="ipv4"):
    return getattr(net["r2"].interfaces["r1-r2"], family)


# srpm probe


def probe(net, options="", family="ipv4", user=""):
    command = f"{user} srpm probe {far_end(net, family)} -c 10 -i 20 --json {options}"
    return json.loads(net["r1"].run(command))


def test_anyone_can_probe_our_responder(net):
    configure(net["r2"], f"{PM} responder stamp")
    wait_for_port(net["r2"], 862)
    capture = net["r2"].capture("r1-r2")
    expect(probe(net, "--size 300 --dscp 46", user=NOBODY), TWO_WAY)
    frames = capture.frames()
    assert (
        sum(len(frame) == 14 + 20 + 8 + 300 and frame[15] >> 2 == 46 for frame in frames) == 2 * 10
    )
    expect(probe(net, family="ipv6", user=NOBODY), TWO_WAY)

    text = net["r1"].run(f"srpm probe {far_end(net)} -c 2 -i 20")
    assert re.search(r"seq 1: two-way [\d.]+ us.*\n2 sent, 2 received.*\nTwo-way min/", text)


def test_probe_measures_against_stamp_suite(net):
    net["r2"].spawn(f"{STAMP_SUITE} --is-reflector --local-addr {far_end(net)}")
    wait_for_port(net["r2"], 862, ("udp",))
    expect(probe(net), TWO_WAY)


def test_probe_counts_loss_and_leaves_out_a_reflectors_own_time(net):
    light = stamp.Reflector(4001, length=41, hold_ms=(30,), copies=2, drop_every=5)
    clockless = stamp.Reflector(4002, zero_timestamps=True)
    reflecting = net["r2"].submit(stamp.reflect, [light, clockless], 4000)
    net["r2"].at_end(reflecting.result)
    net["r2"].at_end(partial(net["r2"].call, stamp.burst, b"", ("127.0.0.1", 4000), 1))
    wait_for_port(net["r2"], 4000, ("udp",))

    delays = {"twoWay": {"minUs": near(8000)}, "roundTrip": {"minUs": lambda us: us > 38_000}}
    lossy = {"sent": 10, "received": 8, "lossPercent": 20, **delays}
    wait_for(partial(probe, net, "--twamp-light -p 4001 -W 500"), lossy)
    expect(probe(net, "-p 4002"), {"received": 10, "twoWay": None, "roundTrip": bool})


def test_a_probe_that_fails_says_why(net):
    for words, status, cause in (
        (f"{far_end(net)} -c 2 -i 10 -W 100", 1, "has no reflector on UDP port 862"),
        ("198.51.100.1", 1, "Network is unreachable"),
        ("224.0.0.1", 1, "not the address of one host"),
        (f"{far_end(net)} --dscp 64", 2, "64 is not in"),
    ):
        result = net["r1"].attempt(f"srpm probe {words}")
        assert (result.returncode, cause in result.stderr) == (status, True), result


def test_an_interrupted_probe_sums_up(net):
    configure(net["r2"], f"{PM} responder stamp")
    terminal = net["r1"].terminal(f"srpm probe {far_end(net)} -c 100000 -i 50")
    terminal.type("", until="two-way")
    terminal.type("\x03", until="Two-way min/avg/max")


# srpm check


def faults(router, options="", prefix="", verdict="failed"):
    """The findings with that verdict, in words, by their check."""
    result = router.attempt(f"{prefix} srpm -N {router.name} check --json {options}")
    report = json.loads(result.stdout)
    assert result.returncode == (1 if report["failures"] else 0)
    found = {}
    for it in report["findings"]:
        if it["verdict"] == verdict:
            found[it["check"]] = f"{found.get(it['check'], '')}{it['detail']} {it.get('fix')}\n"
    return found


def test_check_finds_what_keeps_a_link_from_the_igp(net):
    r1 = net["r1"]
    configure(r1, *QUICK_PROFILE, f"{PM} interface r1-r2")
    wait_for(partial(faults, r1), {"sessions": contains(f"`{PM} interface` on this link")})
    measure(net, "r1-r2")
    wait_for(partial(faults, r1), {})

    r1.configure("interface r1-r2", "isis passive", undo=["interface r1-r2", "no isis passive"])
    fix = "Fix: remove `isis passive` from `interface r1-r2`"
    wait_for(lambda: r1.attempt("srpm -N r1 check").stdout, contains(fix))
    r1.configure("interface r1-r2", "no isis passive")
    wait_for(partial(faults, r1), {})
    well = {"timestamps": contains("kernel"), **dict.fromkeys(("ebpf", "vtysh", "modules"), bool)}
    wait_for(partial(faults, r1, verdict="ok"), well)

    refusal = r1.attempt(f"{NOBODY} srpm -N r1 check")
    assert (refusal.returncode, "group frrvty" in refusal.stderr) == (3, True)


def test_check_finds_the_kernels_settings(net):
    r1 = net["r1"]
    # With its device's name taken, the PSID is popped to lo.
    r1.run("ip link add srpm-pop type bridge", undo="ip link del srpm-pop")
    configure(r1, f"{PM} psid 14001 headend 192.0.2.2 color 1 endpoint 192.0.2.1")
    for setting, wrong, right, check, fix in (
        ("net/mpls/conf/r1-r2/input", 0, 1, "mpls", "input=1"),
        ("net/ipv4/conf/lo/rp_filter", 1, 0, "psids", "rp_filter=2"),
    ):
        mend = partial(r1.call, namespaces.set_sysctls, {setting: right})
        r1.at_end(mend)
        r1.call(namespaces.set_sysctls, {setting: wrong})
        wait_for(partial(faults, r1), {check: contains(fix)})
        mend()
        wait_for(partial(faults, r1), {})
    # A new namespace has a label table of size 0.
    assert "platform_labels=" in faults(r1, prefix="unshare --net")["mpls"]


def test_check_names_the_mistakes_that_no_session_shows(net):
    r1, r2 = net.routers
    warnings = partial(faults, r1, verdict="warning")
    mend = partial(r1.call, namespaces.set_sysctls, {"net/mpls/conf/r1-r2/input": 1})
    r1.at_end(mend)
    r1.call(namespaces.set_sysctls, {"net/mpls/conf/r1-r2/input": 0})
    wait_for(partial(faults, r1), {"setup": contains("`sysctl -w net.mpls.conf.r1-r2.input=1`")})
    mend()

    policy = Policy(r1, r2, {100: Dynamic()})
    wait_for(partial(faults, r1), {"policies": contains("add `compute`"), "setup": None})
    r1.configure(f"{PM} profile defualt cost")
    wait_for(warnings, {"profiles": contains("defualt: no line uses this profile")})

    r1.configure(f"{PM} responder stamp", f"{PM} responder allow 198.51.100.0/24")
    r2.configure(*QUICK_PROFILE, f"{PM} endpoint 192.0.2.1")
    wait_for(warnings, {"responder": contains("`responder allow 192.0.2.2/32`")})

    Policy(r1, r2, {200: [16002], 100: [16002]}, color=2).measure("failover on-anomaly")
    wait_for(warnings, {"sessions": lambda said: "`failover on-anomaly` cannot" in (said or "")})
    assert policy.session() is None


def test_vtysh_filters_what_it_shows_and_names_a_dropped_option(net):
    r1, r2 = net.routers
    measure(net, "r1-r2")
    r1.configure(f"{PM} interface eth9", f"{PM} profile p liveness multiplier 3 failover")
    for color in 1, 2:
        Policy(r1, r2, {100: [16002]}, color=color)

    def shown(words, key):
        answer = json.loads(r1.vtysh(f"show {PM} {words} json"))
        return [it[key] for it in answer[words.split()[0]]]

    wait_for(partial(shown, "sessions state active", "name"), ["link-r1-r2"])
    assert shown("sessions state idle", "name") == shown("sessions idle", "name") == ["link-eth9"]
    assert r1.vtysh(f"show {PM} sessions state failed") == "No session is failed.\n"
    assert shown("interfaces eth9", "interface") == ["eth9"]
    assert shown("policies color 2", "color") == [2]
    assert shown("policies color 1 endpoint 192.0.2.2", "color") == [1]
    assert shown("profiles", "usedBy") == [["interface eth9", "interface r1-r2"], []]
    [settings] = shown("profiles p", "settings")
    expect(settings, {"liveness": "multiplier 3 failover", "interval": "1000"})
    for words in "interfaces eth8", "policies color 3", "profiles q":
        refusal = r1.attempt(r1.vtysh_command(f"show {PM} {words}"))
        assert refusal.returncode == 1
        assert words.split()[-1] in refusal.stdout + refusal.stderr

    again = partial(r1.vtysh, "configure", f"{PM} profile p liveness multiplier 5")
    assert "drops its `failover`" in again()
    assert again() == ""


def test_check_finds_a_listener_that_cannot_listen(net):
    r1 = net["r1"]
    configure(r1, f"{PM} prometheus listen 198.51.100.1 port 9900")
    wait_for(partial(faults, r1), {"listeners": contains("an address of this host")})
    r1.run("ip address add 198.51.100.1 dev lo", undo="ip address del 198.51.100.1/32 dev lo")
    wait_for(partial(faults, r1), {})


def test_check_finds_a_daemon_and_a_vtysh_without_srpm(net):
    r1 = net["r1"]
    plain_vtysh = re.search(r"exec (\S+)", r1.read("/run/srpm/bin/vtysh"))[1]
    r1.run(f"ln -s {plain_vtysh} /var/tmp/vtysh", undo="rm /var/tmp/vtysh")
    plain = faults(r1, prefix="env PATH=/var/tmp:/run/srpm/bin")
    assert "does not know srpm's commands" in plain["vtysh"]

    r1.spawn("/usr/lib/frr/ospfd -N r1 -P0")
    wait_for(partial(faults, r1), {"modules": contains("ospfd runs without srpm's module")})


def test_check_reads_frrs_files_while_no_engine_runs(net):
    r1 = net["r1"]
    daemons = r1.frr_conf.with_name("daemons")
    r1.at_end(partial(r1.call, Path.unlink, daemons))
    stopped = partial(faults, r1, "--socket /run/absent.sock")

    r1.write(daemons, 'isisd=yes\npathd=no\nfrr_global_options="--moduledir /run/absent"\n')
    found = stopped()
    assert "`pathd=yes`" in found["daemons"]
    assert "load srpm into pathd, zebra, isisd set" in found["daemons"]
    assert "not installed for pathd" in found["modules"]
    assert "`pathd=yes`" in faults(r1, verdict="warning")["daemons"]

    r1.write(daemons, 'pathd=yes\nfrr_global_options="--moduledir /run/srpm/modules -M srpm"\n')
    assert list(stopped()) == ["engine"]


def test_check_finds_what_an_unprivileged_engine_lacks(net):
    r1, socket = net["r1"], "--socket /var/tmp/nobody.sock"
    r1.write("/var/tmp/nobody.conf", f"{PM} responder stamp\n")
    r1.spawn(f"{NOBODY} srpm run /var/tmp/nobody.conf {socket}")
    wait_for(partial(faults, r1, socket), {"responder": contains("as root"), "engine": None})
    assert "eBPF is unavailable" in faults(r1, socket, verdict="warning")["ebpf"]


# srpm watch


def watch(router, columns=80, rows=24):
    """A terminal with `srpm watch`, and after it the exit status and the terminal's settings."""
    script = f"stty cols {columns} rows {rows}; TERM=xterm srpm -N {router.name} watch -i 200"
    return router.terminal(["sh", "-c", f"{script}; echo status $?; stty -a; echo end"])


def screen(terminal):
    """The lines of a frame that is drawn from now on."""
    printed = ""
    while len(frames := printed.split("\x1b[1;1H")) < 3:
        printed += terminal.type("", until="q quits")
    lines = re.split(r"\x1b\[\d+;1H", frames[-2])
    return [re.sub(r"\x1b\[[\d;]*[a-zA-Z]", "", line) for line in lines]


def test_watch_draws_a_change_in_80_columns_and_outlives_the_engine(net):
    r1 = net["r1"]
    measure(net, "r1-r2")
    wait_for(partial(r1.session, "link-r1-r2"), {"delay": {"twoWay": {"avgUs": near(8000)}}})
    terminal = watch(r1)
    net.impair("r1-r2", delay_ms=20, loss_percent=10)
    changed = re.compile(r"link-r1-r2 +active +4\d{4}\.\d \S*▁\S*[▇█] +\d+\.\d\d \S*▁\S*[▂-█]")
    lines = wait_for(partial(screen, terminal), lambda lines: changed.match(lines[1]))
    assert (len(lines), max(map(len, lines))) == (24, 80)

    r1.send_signal("pathd", signal.SIGSTOP)
    terminal.type("", until="The engine has been silent")
    r1.stop("pathd", how=signal.SIGKILL)
    terminal.type("", until="waiting for it to return")
    assert r1.attempt("srpm -N r1 watch").returncode == 3
    r1.start("pathd")
    configure(r1, *QUICK_PROFILE, f"{PM} interface r1-r2")
    wait_for(partial(screen, terminal), lambda lines: re.match(r"link-r1-r2 +active +4", lines[1]))
    after = terminal.type("q", until="end\r\n")
    assert "status 0" in after and " icanon" in after and "\x1b[?1049l" in after


def test_watch_scrolls_filters_and_feeds_a_pipe(net):
    r1 = net["r1"]
    configure(r1, *(f"{PM} interface gone{number:02}" for number in range(12)))
    terminal = watch(r1, rows=10)
    terminal.type("", until="1-4 of 12")
    terminal.type("\x1b[B", until="2-5 of 12")
    assert "link-gone11" in terminal.type("G", until="9-12 of 12")
    terminal.type("\x03", until="status 0")

    lines = r1.run("srpm -N r1 watch gone1 --json -c 2 -i 100").splitlines()
    names = [[session["name"] for session in json.loads(line)["sessions"]] for line in lines]
    assert names == [["link-gone10", "link-gone11"]] * 2
    piped = r1.run(["bash", "-o", "pipefail", "-c", "srpm -N r1 watch gone03 -i 100 | head -n 2"])
    assert re.fullmatch(r"Session .*\nlink-gone03 +idle .*\n", piped)
