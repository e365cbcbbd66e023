"""`make install`, FRR's own init script, and `make uninstall`, on a throw-away view of /usr."""

import json
import subprocess
from pathlib import Path

import pytest

from lab import PM, QUICK_PROFILE, Link, Topology, frr_conf, near, wait_for
from lab.debian import INIT, await_configuration
from lab.paths import TESTS

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4), hosts=("r1",))

GLUE = str(TESTS.parent / "frr-glue")
DAEMONS = 'isisd=yes\npathd=yes\nvtysh_enable=yes\nfrr_global_options="-M srpm"\n'


def divert_writes(router, folder):
    """From here on, what this router writes under `folder` stays in the lab's memory."""
    layer = f"/run/overlay{folder}"
    router.run(f"mkdir -p {layer}/upper {layer}/work")
    layers = f"lowerdir={folder},upperdir={layer}/upper,workdir={layer}/work"
    router.run(f"mount -t overlay overlay -o {layers} {folder}")


def test_an_installed_srpm_works_under_frrs_init_script_and_leaves_no_trace(net):
    r1 = net["r1"]
    net["r2"].configure(f"{PM} responder stamp")
    for folder in "/usr", "/var/lib/dpkg":
        divert_writes(r1, folder)
    # The host may have an srpm of its own.
    r1.run(["make", "-C", GLUE, "uninstall"])
    stock_vtysh = r1.run("cksum /usr/bin/vtysh")

    r1.run(["make", "-C", GLUE, "install"])
    r1.write("/etc/frr/daemons", DAEMONS)
    r1.write("/etc/frr/vtysh.conf", "service integrated-vtysh-config\n")
    lines = [frr_conf.render(TOPOLOGY, r1.node), *QUICK_PROFILE, ""]
    r1.write("/etc/frr/frr.conf", "\n".join(lines))
    r1.run(f"{INIT} start")
    await_configuration(r1)
    # r1 stops without withdrawing its LSP.
    r1.at_end(lambda: net["r2"].restart("isisd"))
    # watchfrr writes the file, and calls vtysh by its path to do so.
    r1.run(["/usr/bin/vtysh", "-c", "configure", "-c", f"{PM} interface r1-r2"])
    r1.run("/usr/bin/vtysh -c 'write memory'")
    r1.run(f"{INIT} restart")

    def sessions():
        shown = json.loads(r1.run("/usr/bin/srpm show sessions --json"))
        return {session["name"]: session for session in shown["sessions"]}

    wait_for(sessions, {"link-r1-r2": {"delay": {"twoWay": {"minUs": near(8000)}}}})
    wait_for(lambda: net.flooded("r1", "r1-r2", seen_by="r2"), {"minDelayUs": near(4000)})
    assert ".TH" in r1.read("/usr/share/man/man1/srpm.1")

    r1.run(f"{INIT} stop")
    assert "took -M srpm out" in r1.run(["make", "-C", GLUE, "uninstall"])
    assert r1.run("cksum /usr/bin/vtysh") == stock_vtysh
    assert "vtysh" not in r1.run("dpkg-divert --list")
    assert r1.run("find /run/overlay/usr/upper -type f -path '*srpm*'") == ""
    assert not r1.call(Path.exists, Path("/usr/bin/srpm"))


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("daemons", 'a="-M srpm -A ::1"', 'a="-A ::1"'),
        ("daemons", 'a="-M rpki -M srpm -s 9" # why', 'a="-M rpki -s 9" # why'),
        ("daemons", "a='-Msrpm --module=srpm --module srpm'", "a=''"),
        ("daemons", 'a="-M srpm2"\n#b="-M srpm"', 'a="-M srpm2"\n#b="-M srpm"'),
        ("blue/daemons", "a=-Msrpm", "a="),
        ("frr.conf", f"hostname a\n{PM} interface b", f"hostname a\n! {PM} interface b"),
        ("frr.conf", f" description {PM} b", f" description {PM} b"),
    ],
)
def test_removal_takes_only_srpm_out_of_frrs_files(tmp_path, name, before, after):
    file = tmp_path / name
    file.parent.mkdir(exist_ok=True)
    file.write_text(f"{before}\n")
    file.chmod(0o640)
    said = subprocess.check_output([f"{GLUE}/scripts/leave-frr", tmp_path], text=True)
    assert file.read_text() == f"{after}\n"
    assert file.stat().st_mode & 0o777 == 0o640
    assert (str(file) in said) == (before != after)
