"""A Debian system on r1, in which FRR runs under its own init script."""

import re
import subprocess
from pathlib import Path

from lab import frr_conf
from lab.network import Network
from lab.paths import PACKAGES
from lab.router import PM, Router
from lab.waiting import wait_for

INIT = "/usr/lib/frr/frrinit.sh"
ROOT = "/run/clean/root"


def package(name: str, folder: Path = PACKAGES) -> Path:
    [path] = folder.glob(f"{name}_*.deb")
    return path


def on_host(*command: str | Path) -> str:
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def await_configuration(router: Router) -> None:
    """The init script returns once the daemons answer, while watchfrr still reads frr.conf in."""
    wait_for(lambda: router.attempt("pgrep --exact watchfrr.sh").stdout, "")


class Debian:
    """A throw-away copy of `root`. It sees the host's folder `shared` as /mnt."""

    def __init__(self, network: Network, root: Path, shared: Path) -> None:
        self._network, self._shared = network, shared
        r1 = self._router = network["r1"]
        r1.run(f"mkdir -p {ROOT}", undo="rm -rf --one-file-system /run/clean")
        r1.run("mkdir /run/clean/upper /run/clean/work")
        layers = f"lowerdir={root},upperdir=/run/clean/upper,workdir=/run/clean/work"
        r1.run(f"mount -t overlay overlay -o {layers} {ROOT}", undo=f"umount --lazy {ROOT}")
        for folder, source in {
            "dev": "/dev",
            "proc": "/proc",
            "sys": "/sys",
            "mnt": shared,
        }.items():
            r1.run(f"mount --bind {source} {ROOT}/{folder}")

    def __call__(self, command: str) -> str:
        return self._router.run(f"chroot {ROOT} {command}")

    def attempt(self, command: str) -> subprocess.CompletedProcess[str]:
        return self._router.attempt(f"chroot {ROOT} {command}")

    def offer(self, folder: Path, prefix: str = "") -> str:
        """Puts the two packages of that folder in /mnt, and returns their paths there."""
        names = "srpm-cli", "srpm"
        for name in names:
            (self._shared / f"{prefix}{name}.deb").write_bytes(package(name, folder).read_bytes())
        return " ".join(f"/mnt/{prefix}{name}.deb" for name in names)

    def start_frr(self, *lines: str) -> str:
        """Sets FRR up as the manual says. Returns the daemons file without srpm's option."""
        r1, daemons = self._router, f"{ROOT}/etc/frr/daemons"
        stock = re.sub("(isisd|pathd)=no", r"\1=yes", r1.read(daemons))
        r1.write(daemons, stock + 'frr_global_options="-M srpm"\n')
        routing = frr_conf.render(self._network.topology, r1.node)
        r1.write(f"{ROOT}/etc/frr/frr.conf", "\n".join([routing, *lines, ""]))
        # r1 stops without withdrawing its LSP.
        r1.at_end(lambda: self._network["r2"].restart("isisd"))
        r1.at_end(lambda: self(f"{INIT} stop"))
        self(f"{INIT} start")
        await_configuration(r1)
        return stock

    def restart_frr(self) -> None:
        self(f"{INIT} restart")
        await_configuration(self._router)

    def saved_lines(self) -> list[str]:
        return re.findall(f"(?m)^{PM}.*", self._router.read(f"{ROOT}/etc/frr/frr.conf"))

    def running_lines(self) -> list[str]:
        return re.findall(f"(?m)^{PM}.*", self("vtysh -c 'show running-config'"))
