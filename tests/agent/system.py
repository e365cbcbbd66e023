"""Turns a bare kernel, or fresh namespaces of the host's, into a place to run routers."""

import os
import shutil
import subprocess
from pathlib import Path

from agent import linux, sanitizers

# The lab's own copy of the build: user frr can read it, and a rebuild does not change it.
PRODUCT = Path("/run/srpm")

# From `make lab-kernel`.
_PREFAULT = Path(__file__).parents[2] / "build/prefault.so"

KERNEL_MODULES = (
    *("ipv6", "veth", "bridge", "bonding", "vrf", "dummy", "tun", "mpls_router", "mpls_iptunnel"),
    *("sch_netem", "sch_ingress", "cls_bpf"),
)

# What FRR writes to. Covering these keeps the host's own FRR out of reach.
_PRIVATE_FOLDERS = ("/etc/frr", "/var/lib/frr", "/var/log", "/var/tmp")


def prepare(stage: Path, vtysh: str, kernel_modules: str | None) -> None:
    """`kernel_modules` is the folder of a guest kernel's modules; the host's kernel has none."""
    os.umask(0o022)
    linux.mount("tmpfs", "/run", "mode=755")
    if kernel_modules:
        _start_guest_kernel(Path(kernel_modules))
    _copy_product(stage, vtysh)
    sanitizers.prepare()
    for folder in filter(os.path.isdir, _PRIVATE_FOLDERS):
        linux.mount("tmpfs", folder)
    os.environ.clear()
    os.environ.update(
        PATH=f"{PRODUCT}/bin:/usr/sbin:/usr/bin:/sbin:/bin",
        HOME="/run",
        LANG="C.UTF-8",
        TMPDIR="/var/tmp",
        VTYSH_PAGER="cat",
    )


def _start_guest_kernel(modules: Path) -> None:
    linux.mount("proc", "/proc")
    linux.mount("sysfs", "/sys")
    os.makedirs("/dev/pts", exist_ok=True)
    linux.mount("devpts", "/dev/pts")
    os.symlink("/proc/self/fd", "/dev/fd")
    # The kernel asks for further modules by itself, and the host's modprobe would not find them.
    os.makedirs("/run/kernel/lib/modules")
    os.symlink(modules, f"/run/kernel/lib/modules/{os.uname().release}")
    modprobe = Path("/run/kernel/modprobe")
    write_script(modprobe, 'exec /sbin/modprobe -d /run/kernel "$@"')
    Path("/proc/sys/kernel/modprobe").write_text(str(modprobe))
    # Later kernels have IPv6 built in, and no longer know it by a module's name.
    missing = [name for name in KERNEL_MODULES if not Path("/sys/module", name).exists()]
    subprocess.run([modprobe, "-a", *missing], check=True)


def _copy_product(stage: Path, vtysh: str) -> None:
    for source in filter(Path.is_file, stage.rglob("*")):
        copy = PRODUCT / source.relative_to(stage)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
        copy.chmod(0o755)
    wrap_vtysh(vtysh)


def wrap_vtysh(vtysh: str) -> None:
    """Makes `vtysh` run that command, with srpm's extension."""
    libraries = [PRODUCT / "libsrpm-vtysh.so"]
    is_user_mode = "User Mode Linux" in Path("/proc/cpuinfo").read_text()
    if is_user_mode and _PREFAULT.exists() and not sanitizers.RUNTIME.exists():
        libraries.append(Path(shutil.copy(_PREFAULT, PRODUCT)))
    variables = sanitizers.environment(*libraries)
    settings = " ".join(f"{name}={value}" for name, value in variables.items())
    write_script(PRODUCT / "bin/vtysh", f'{settings} exec {vtysh} "$@"')


def write_script(path: Path, line: str) -> None:
    path.write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o755)
