"""The image of `make image`, started in namespaces as an engine would start it."""

import hashlib
import json
import re
import shlex
import tarfile

import pytest

from lab import Link, Topology, contains, holds, near, wait_for
from lab.debian import on_host
from lab.paths import IMAGE, TESTS

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4), hosts=("r1", "r2"))

EXAMPLE = TESTS.parent / "docs/containerlab"
# What Docker gives every container.
USUAL = [
    "audit_write",
    "chown",
    "dac_override",
    "fowner",
    "fsetid",
    "kill",
    "mknod",
    "net_bind_service",
    "net_raw",
    "setfcap",
    "setgid",
    "setpcap",
    "setuid",
    "sys_chroot",
]
ASKED_FOR = re.findall(
    r"--cap-add (\w+)", (TESTS.parent / "docs/reference/containers.md").read_text()
)


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """Its unpacked root, and its configuration."""
    root = tmp_path_factory.mktemp("image")
    root.chmod(0o755)
    with tarfile.open(IMAGE) as archive:
        [manifest] = json.load(archive.extractfile("manifest.json"))
        settings = json.load(archive.extractfile(manifest["Config"]))
        for name, digest in zip(manifest["Layers"], settings["rootfs"]["diff_ids"], strict=True):
            layer = hashlib.file_digest(archive.extractfile(name), "sha256")
            assert f"sha256:{layer.hexdigest()}" == digest
            on_host("sh", "-c", f"tar -xOf {IMAGE} {name} | tar -x --exclude='dev/*' -C {root}")
    assert manifest["RepoTags"][0].endswith("srpm:latest")
    return root, settings["config"]


class Container:
    """The example's node of the router's name, with the router's link as its eth1."""

    def __init__(self, router, image, capabilities):
        (lower, settings), top = image, f"/run/container-{router.name}"
        self.router, self.root = router, f"{top}/root"
        router.run(f"mkdir -p {top}/root {top}/upper {top}/work", undo=f"rm -rf {top}")
        layers = f"lowerdir={lower},upperdir={top}/upper,workdir={top}/work"
        router.run(
            f"mount -t overlay overlay -o {layers} {self.root}", undo=f"umount -l {self.root}"
        )
        router.run("ip link add eth1 link r1-r2 type macvlan", undo="ip link del eth1")
        router.run("ip link set eth1 up")
        router.run(f"mount --bind /dev {self.root}/dev")
        router.run(f"mount --bind -o ro /sys {self.root}/sys")
        for name, target in {"daemons": "daemons", f"{router.name}.conf": "frr.conf"}.items():
            router.write(f"{self.root}/etc/frr/{target}", (EXAMPLE / name).read_text())
        allowed = ",".join(["-all", *(f"+{name.lower()}" for name in capabilities)])
        start = [
            *("setpriv", f"--bounding-set={allowed}", "chroot", self.root),
            *("env", "-i", *settings["Env"], *settings["Entrypoint"], *settings["Cmd"]),
        ]
        proc = f"{self.root}/proc"
        script = f"mount -t proc proc {proc}; mount --bind -o ro {proc}/sys {proc}/sys"
        command = ["sh", "-c", f"{script}; exec {shlex.join(start)}"]
        self.pid = router.spawn(["unshare", "--mount", "--pid", "--uts", "--kill-child", *command])

    def run(self, command):
        enter = (
            f"nsenter --mount=/proc/{self.pid}/ns/mnt --pid=/proc/{self.pid}/ns/pid_for_children"
        )
        return self.router.attempt(f"{enter} chroot {self.root} {command}")

    def vtysh(self, command):
        return self.run(f"vtysh -c '{command}'").stdout

    def min_delay_of(self, other):
        lsp = self.vtysh(f"show isis database detail {other.router.name}.00-00")
        found = re.search(r"Min/Max Link Delay: (\d+)", lsp)
        return found and int(found[1])


def test_it_starts_as_frrs_own_image_does(image):
    _, settings = image
    assert settings["Entrypoint"] == ["/sbin/tini", "--"]
    assert settings["Cmd"] == ["/usr/lib/frr/docker-start"]


def test_two_copies_measure_their_link_and_flood_its_delay(net, image):
    one, two = (Container(router, image, USUAL + ASKED_FOR) for router in net.routers)
    wait_for(lambda: two.min_delay_of(one), near(4000), seconds=120)
    wait_for(lambda: one.min_delay_of(two), near(4000))
    findings = json.loads(one.run("srpm check --json").stdout)["findings"]
    assert {
        it["check"]: it["verdict"]
        for it in findings
        if it["check"] in ("daemons", "modules", "vtysh")
    } == {"daemons": "ok", "modules": "ok", "vtysh": "ok"}
    assert [it for it in findings if it["verdict"] == "failed"] == []


def test_with_only_the_usual_capabilities_it_stays_up_and_names_those_that_frr_lacks(net, image):
    r1 = net["r1"]
    earlier = len(r1.attempt("cat /var/log/frr/r1/unshare.log").stdout)
    container = Container(r1, image, USUAL)
    wait_for(lambda: container.vtysh("show daemons"), contains("pathd"), seconds=60)
    named = re.findall(r"without --cap-add (\w+)", r1.log("unshare")[earlier:])
    assert sorted(named) == sorted(set(ASKED_FOR))
    holds(lambda: container.vtysh("show daemons"), contains("pathd"), seconds=2)
