"""The packages of `make deb`, in a Debian root that has FRR and no checkout or compiler."""

import json
import re
from functools import partial

import pytest

from lab import PM, QUICK_PROFILE, Link, Topology, contains, near, wait_for
from lab.debian import ROOT, Debian, on_host, package
from lab.paths import DEBIAN_ROOT, PACKAGES, STAGE, TESTS

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4), hosts=("r1",))

SCRIPTS = TESTS.parent / "frr-glue/scripts"
UNIT = "lib/systemd/system/srpm.service"


@pytest.fixture
def clean(net, tmp_path):
    debian = Debian(net, DEBIAN_ROOT, tmp_path)
    debian.offer(PACKAGES)
    return debian


def make_update(original, folder):
    """The same package under a later revision, as a security update would be."""
    on_host("dpkg-deb", "--raw-extract", original, folder)
    control = folder / "DEBIAN/control"
    control.write_text(re.sub("(?m)^Version: .*", r"\g<0>+update", control.read_text()))
    on_host("dpkg-deb", "--build", "--root-owner-group", "-Znone", folder)


def test_lintian_finds_nothing():
    [changes] = PACKAGES.glob("*.changes")
    on_host("lintian", "--allow-root", "--fail-on", "error,warning", changes)


def test_only_the_modules_depend_on_frr_and_on_no_revision_of_it():
    frr = on_host("dpkg-deb", "--field", DEBIAN_ROOT / "opt/frr.deb", "Version").rsplit("-", 1)[0]
    assert re.findall(r"frr .*?\)", on_host("dpkg-deb", "--field", package("srpm"), "Depends")) == [
        f"frr (>= {frr})"
    ]
    assert "frr " not in on_host("dpkg-deb", "--field", package("srpm-cli"), "Depends")


def test_the_unit_measures_with_the_capabilities_that_it_names(net, clean, tmp_path):
    r1 = net["r1"]
    on_host("dpkg-deb", "--extract", package("srpm-cli"), tmp_path / "cli")
    unit = dict(re.findall(r"(?m)^(\w+)=(.*)", next(tmp_path.glob(f"cli/**/{UNIT}")).read_text()))
    names = unit["AmbientCapabilities"].lower().replace("cap_", "+").replace(" ", ",")
    r1.run(f"mkdir -m 777 {ROOT}/run/srpm {ROOT}/etc/srpm")
    lines = [*QUICK_PROFILE, f"{PM} interface r1-r2", f"{PM} responder stamp"]
    r1.write(f"{ROOT}/etc/srpm/srpm.conf", "\n".join(lines))
    net["r2"].configure(*lines)
    r1.spawn(
        f"chroot {ROOT} setpriv --reuid=nobody --regid=nogroup --clear-groups --no-new-privs"
        f" --inh-caps={names} --ambient-caps={names}"
        f" /mnt/cli{unit['ExecStart']}"
    )
    wait_for(lambda: r1.log("chroot"), contains("started"))

    def show(what):
        return json.loads(clean(f"/mnt/cli/usr/bin/srpm show {what} --json"))[what]

    wait_for(lambda: show("sessions")[0], {"delay": {"twoWay": {"minUs": near(8000)}}})
    wait_for(partial(show, "responder"), {"stamp": {"repliedInKernel": bool}})


def test_the_packages_and_make_install_refuse_to_overwrite_each_other(net, clean):
    r1 = net["r1"]

    def script(name, *arguments):
        return r1.attempt([str(SCRIPTS / name), *arguments, ROOT])

    assert script("install", str(STAGE)).returncode == 0
    refusal = r1.attempt(f"chroot {ROOT} dpkg --install /mnt/srpm-cli.deb /mnt/srpm.deb")
    assert refusal.returncode != 0
    assert refusal.stderr.count("run make uninstall first") == 2
    assert script("uninstall").returncode == 0

    clean("dpkg --install /mnt/srpm-cli.deb /mnt/srpm.deb")
    for refusal in script("install", str(STAGE)), script("uninstall"):
        assert refusal.returncode != 0
        assert "installed from its packages" in refusal.stderr


def test_install_upgrade_and_removal_each_leave_frr_working(net, clean, tmp_path):
    r1, r2 = net["r1"], net["r2"]
    daemons = f"{ROOT}/etc/frr/daemons"

    def flooded():
        return net.flooded("r1", "r1-r2", seen_by="r2")

    def running_config():
        return clean("vtysh -c 'show running-config'")

    assert r1.run(f"find {ROOT}/usr/bin -name cc -o -name gcc -o -name clang -o -name rustc") == ""
    stock_vtysh = clean("cksum /usr/bin/vtysh")
    assert "add -M srpm" in clean("dpkg --install /mnt/srpm-cli.deb /mnt/srpm.deb")
    r2.configure(f"{PM} responder stamp")
    stock_daemons = clean.start_frr(*QUICK_PROFILE, f"{PM} interface r1-r2")
    wait_for(flooded, {"minDelayUs": near(4000)})
    assert "link-r1-r2" in clean("srpm show sessions")

    make_update(DEBIAN_ROOT / "opt/frr.deb", tmp_path / "frr")
    clean("dpkg --remove frr-pythontools")
    clean("dpkg --force-confold --install /mnt/frr.deb")
    clean("apt-get check")
    make_update(package("srpm"), tmp_path / "next")
    assert "restart FRR to load" in clean("dpkg --install /mnt/next.deb")
    assert f"{PM} interface r1-r2" in running_config()
    clean.restart_frr()
    net.impair("r1-r2", delay_ms=9)
    wait_for(flooded, {"minDelayUs": near(9000)})

    assert "took -M srpm out of /etc/frr/daemons" in clean("dpkg --remove srpm srpm-cli")
    assert r1.read(daemons) == stock_daemons + 'frr_global_options=""\n'
    assert clean("cksum /usr/bin/vtysh") == stock_vtysh
    clean.restart_frr()
    wait_for(lambda: clean("vtysh -c 'show ip route isis'"), contains(r2.node.loopback))
    wait_for(flooded, {})
    assert PM not in running_config()
    # What frr-reload.py does first.
    clean("vtysh --dryrun --inputfile /etc/frr/frr.conf")

    clean("dpkg --purge srpm srpm-cli")
    assert "vtysh" not in clean("dpkg-divert --list")
    assert r1.run("find /run/clean/upper -name '*srpm*' -not -path '*/run/frr/*'") == ""
