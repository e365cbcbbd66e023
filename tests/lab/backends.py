"""The ways to get a kernel with MPLS and netem. Each is a command that starts the agent.

The command's standard input and output lead to the agent; its standard error is the console.
"""

import contextlib
import ctypes
import functools
import itertools
import os
import shlex
import socket
import struct
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from agent.system import KERNEL_MODULES
from lab.paths import CACHE, FORKY_KERNEL, STAGE, TESTS

_MEMORY = "2G"
_NICENESS = -9
# The least that Linux takes.
_SLICE_NANOSECONDS = 100_000
# The number of the system call, for which Python has no function.
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
_ADMIN_PATH = f"{os.environ['PATH']}:/usr/sbin:/sbin"


class UnavailableError(Exception):
    """This backend does not work on this host."""


def namespaces(scratch: Path) -> list[str]:
    if os.geteuid() != 0:
        raise UnavailableError("it needs root")
    trial = (
        f"modprobe -qa {' '.join(KERNEL_MODULES)} 2>/dev/null;"
        "unshare --net sh -c 'test -d /proc/sys/net/mpls && tc qdisc add dev lo root netem'"
    )
    if subprocess.run(trial, shell=True, env={"PATH": _ADMIN_PATH}, capture_output=True).returncode:
        raise UnavailableError("the host's kernel lacks MPLS, netem or namespaces")
    private = ["--mount", "--net", "--uts", "--ipc", "--pid", "--mount-proc"]
    return ["unshare", *private, "--fork", "--kill-child", "sh", _init(scratch, "-")]


def uml_of_forky(scratch: Path) -> list[str]:
    """It traps system calls by seccomp and not by ptrace, which makes the lab twice as quick."""
    if not FORKY_KERNEL.exists():
        raise UnavailableError("`make lab-kernel` has not been run")
    return _user_mode_linux(scratch, FORKY_KERNEL, "seccomp=auto")


def uml(scratch: Path) -> list[str]:
    return _user_mode_linux(scratch, Path("/"))


def _user_mode_linux(scratch: Path, root: Path, *options: str) -> list[str]:
    kernel = root / "usr/bin/linux.uml"
    modules = sorted(root.glob("usr/lib/uml/modules/*/modules.dep"))
    if not kernel.exists() or not modules:
        raise UnavailableError("the package user-mode-linux is not installed")
    # The guest's memory is a file, which must be executable; containers forbid that in /dev/shm.
    memory = scratch if os.statvfs("/dev/shm").f_flag & os.ST_NOEXEC else "/dev/shm"
    return [
        *("taskset", "--cpu-list", str(_claim_processor()), "env", f"TMPDIR={memory}"),
        *(str(kernel), f"mem={_MEMORY}", f"uml_dir={scratch}", *options),
        *("rootfstype=hostfs", "rootflags=/", "ro", "quiet"),
        *("con=null", "ssl=null", "con0=null,fd:2", "con1=fd:0,fd:1"),
        *("init=/bin/sh", "--", _init(scratch, "/dev/tty1", str(modules[-1].parent))),
    ]


def qemu(scratch: Path) -> list[str]:
    guest = CACHE / "qemu"
    if subprocess.run([TESTS / "setup/qemu-guest.sh", guest], stdout=2).returncode:
        raise UnavailableError("QEMU and its kernel could not be installed")
    init = _init(scratch, "/dev/vport0p1", str(guest / "modules"))
    root = "local,id=root,path=/,security_model=none,readonly=on,multidevs=remap"
    return [
        *("qemu-system-x86_64", "-accel", "tcg", "-m", _MEMORY, "-no-reboot"),
        *("-nodefaults", "-display", "none"),
        *("-kernel", f"{guest}/vmlinuz", "-initrd", f"{guest}/initrd"),
        *("-append", f"console=ttyS0 quiet panic=-1 mitigations=off -- {init}"),
        *("-chardev", "file,id=console,path=/dev/stderr,append=on", "-serial", "chardev:console"),
        *("-chardev", "stdio,id=agent,signal=off", "-device", "virtio-serial-pci"),
        *("-device", "virtserialport,chardev=agent"),
        *("-fsdev", root, "-device", "virtio-9p-pci,fsdev=root,mount_tag=root"),
    ]


BACKENDS: dict[str, Callable[[Path], list[str]]] = {
    "namespaces": namespaces,
    "uml-forky": uml_of_forky,
    "uml": uml,
    "qemu": qemu,
}
# Guests with the kernel of this machine's own Debian.
_STOCK_GUESTS = ("uml", "qemu")


def candidates(stock_guest: bool) -> list[str]:
    """The backends to try, best first."""
    forced = os.environ.get("SRPM_LAB")
    if forced and forced not in BACKENDS:
        raise ValueError(f"SRPM_LAB={forced} is not known; choose from {', '.join(BACKENDS)}")
    fitting = list(_STOCK_GUESTS if stock_guest else BACKENDS)
    return [forced] if forced in fitting else fitting


def raise_priority(session: int) -> None:
    """While a guest waits for the processor, netem's timers are late and its links look slower.

    Only root may do this. With autogroups, the scheduler weighs the session, not its processes.
    """
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PGRP, session, _NICENESS)
        Path(f"/proc/{session}/autogroup").write_text(str(_NICENESS))


def shorten_slices(guest: int) -> None:
    """Priority does not help against the other guests on a processor. Each would make netem late by
    its whole slice, which is over a millisecond. Linux has heeded this since 6.12.

    The threads and processes that the guest starts inherit it.
    """
    if number := _SCHED_SETATTR.get(os.uname().machine):
        # `struct sched_attr`: size, policy, flags, niceness, priority, runtime, deadline, period.
        layout = struct.Struct("IIQiIQQQ")
        niceness = os.getpriority(os.PRIO_PROCESS, 0)
        wanted = layout.pack(layout.size, os.SCHED_OTHER, 0, niceness, 0, _SLICE_NANOSECONDS, 0, 0)
        ctypes.CDLL(None).syscall(number, guest, wanted, 0)


@functools.cache
def _claim_processor() -> int:
    """The processor with the fewest labs. User-mode Linux is twice as quick when kept on one.

    A claim is an abstract socket's name, which the kernel frees when this process ends.
    """
    claim = socket.socket(socket.AF_UNIX)
    for rank in itertools.count():
        for processor in sorted(os.sched_getaffinity(0), reverse=True):
            with contextlib.suppress(OSError):
                claim.bind(f"\0srpm-lab-{processor}-{rank}")
                claim.detach()
                return processor
    raise AssertionError("count() has no end")


def _init(scratch: Path, device: str, *kernel_modules: str) -> str:
    """Writes the script of process 1. The shell stays, to reap the daemons when they end."""
    agent = [sys.executable, "-m", "agent", device, str(STAGE), stock_vtysh(), *kernel_modules]
    script = scratch / "init"
    script.write_text(f"cd {shlex.quote(str(TESTS))} && {shlex.join(agent)}\nexit\n")
    return str(script)


def stock_vtysh() -> str:
    """FRR's own vtysh, even where an installed srpm has put its wrapper in that place."""
    command = ["dpkg-divert", "--truename", "/usr/bin/vtysh"]
    return subprocess.check_output(command, text=True).strip()
