"""The packages of `make deb`, in a Debian root that has FRR and no checkout or compiler."""

import json
import re
import subprocess
from functools import partial
from pathlib import Path

import pytest

from lab import PM, QUICK_PROFILE, Link, Topology, contains, frr_conf, near, wait_for
from lab.paths import DEBIAN_ROOT, PACKAGES, STAGE, TESTS

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4), hosts=("r1",))

INIT = "/usr/lib/frr/frrinit.sh"
ROOT = "/run/clean/root"
SCRIPTS = TESTS.parent / "frr-glue/scripts"
UNIT = "lib/systemd/system/srpm.service"


def package(name):
    [path] = PACKAGES.glob(f"{name}_*.deb")
    return path


def on_host(*command):
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def clean(net, tmp_path):
    """Runs a command on r1, in a throw-away copy of the root. The packages are in its /mnt."""
    r1 = net["r1"]
    r1.run(f"mkdir -p {ROOT}", undo="rm -rf --one-file-system /run/clean")
    r1.run("mkdir /run/clean/upper /run/clean/work")
    layers = f"lowerdir={DEBIAN_ROOT},upperdir=/run/clean/upper,workdir=/run/clean/work"
    r1.run(f"mount -t overlay overlay -o {layers} {ROOT}", undo=f"umount --lazy {ROOT}")
    for folder, source in {"dev": "/dev", "proc": "/proc", "sys": "/sys", "mnt": tmp_path}.items():
        r1.run(f"mount --bind {source} {ROOT}/{folder}")
    for name in "srpm", "srpm-cli":
        (tmp_path / f"{name}.deb").write_bytes(package(name).read_bytes())
    return lambda command: r1.run(f"chroot {ROOT} {command}")


def make_next_version(folder):
    """Of the package srpm, in `folder`."""
    on_host("dpkg-deb", "--raw-extract", package("srpm"), folder / "next")
    control = folder / "next/DEBIAN/control"
    control.write_text(re.sub("(?m)^Version: .*", r"\g<0>+next", control.read_text()))
    on_host("dpkg-deb", "--build", "--root-owner-group", "-Znone", folder / "next")


def test_lintian_finds_nothing():
    [changes] = PACKAGES.glob("*.changes")
    on_host("lintian", "--allow-root", "--fail-on", "error,warning", changes)


def test_the_modules_depend_on_exactly_the_frr_that_they_were_built_for():
    frr = on_host("dpkg-query", "--show", "--showformat=${Version}", "frr")
    assert f"frr (= {frr})" in on_host("dpkg-deb", "--field", package("srpm"), "Depends")
    assert "frr " not in on_host("dpkg-deb", "--field", package("srpm-cli"), "Depends")


def test_the_unit_measures_with_the_capabilities_that_it_names(net, clean, tmp_path):
    r1 = net["r1"]
    on_host("dpkg-deb", "--extract", package("srpm-cli"), tmp_path / "cli")
    unit = dict(re.findall(r"(?m)^(\w+)=(.*)", (tmp_path / "cli" / UNIT).read_text()))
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
    daemons = Path(ROOT, "etc/frr/daemons")

    def flooded():
        return net.flooded("r1", "r1-r2", seen_by="r2")

    def running_config():
        return clean("vtysh -c 'show running-config'")

    assert r1.run(f"find {ROOT}/usr/bin -name cc -o -name gcc -o -name clang -o -name rustc") == ""
    stock_vtysh = clean("cksum /usr/bin/vtysh")
    assert "add -M srpm" in clean("dpkg --install /mnt/srpm-cli.deb /mnt/srpm.deb")
    stock_daemons = re.sub("(isisd|pathd)=no", r"\1=yes", r1.read(daemons))
    r1.write(daemons, stock_daemons + 'frr_global_options="-M srpm"\n')
    lines = [frr_conf.render(TOPOLOGY, r1.node), *QUICK_PROFILE, f"{PM} interface r1-r2", ""]
    r1.write(f"{ROOT}/etc/frr/frr.conf", "\n".join(lines))
    r2.configure(f"{PM} responder stamp")
    r1.at_end(lambda: clean(f"{INIT} stop"))
    clean(f"{INIT} start")
    wait_for(flooded, {"minDelayUs": near(4000)})
    assert "link-r1-r2" in clean("srpm show sessions")

    make_next_version(tmp_path)
    assert "restart FRR to load" in clean("dpkg --install /mnt/next.deb")
    assert f"{PM} interface r1-r2" in running_config()
    clean(f"{INIT} restart")
    net.impair("r1-r2", delay_ms=9)
    wait_for(flooded, {"minDelayUs": near(9000)})

    assert "took -M srpm out of /etc/frr/daemons" in clean("dpkg --remove srpm srpm-cli")
    assert r1.read(daemons) == stock_daemons + 'frr_global_options=""\n'
    assert clean("cksum /usr/bin/vtysh") == stock_vtysh
    clean(f"{INIT} restart")
    wait_for(lambda: clean("vtysh -c 'show ip route isis'"), contains(r2.node.loopback))
    wait_for(flooded, {})
    assert PM not in running_config()
    # What frr-reload.py does first.
    clean("vtysh --dryrun --inputfile /etc/frr/frr.conf")

    clean("dpkg --purge srpm srpm-cli")
    assert "vtysh" not in clean("dpkg-divert --list")
    assert r1.run("find /run/clean/upper -name '*srpm*' -not -path '*/run/frr/*'") == ""
