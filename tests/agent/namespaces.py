"""Each router's network, host name and /sys. A thread that enters them passes them to children."""

import contextlib
import os
import signal
import socket
from pathlib import Path

from agent import linux, processes

_KINDS = ("net", "uts", "mnt")
_descriptors: dict[str, list[int]] = {}


def create(name: str, sysctls: dict[str, int]) -> str:
    """Moves this thread to new namespaces; returns a path that `ip link ... netns` accepts."""
    linux.unshare(linux.CLONE_NEWNET | linux.CLONE_NEWUTS | linux.CLONE_NEWNS)
    linux.mount("sysfs", "/sys")
    socket.sethostname(name)
    linux.set_domain_name("lab")  # frr-reload.py fails without one.
    set_sysctls(sysctls)
    _descriptors[name] = [os.open(f"/proc/thread-self/ns/{kind}", os.O_RDONLY) for kind in _KINDS]
    return f"/proc/{os.getpid()}/fd/{_descriptors[name][0]}"


def set_sysctls(sysctls: dict[str, int]) -> None:
    for path, value in sysctls.items():
        Path("/proc/sys", path).write_text(str(value))


def enter(name: str) -> None:
    # A thread can change its mount namespace only once it has a working directory of its own.
    linux.unshare(linux.CLONE_FS)
    for descriptor in _descriptors[name]:
        linux.setns(descriptor)


def destroy(name: str) -> None:
    """Ends every process in the namespaces, and lets go of them."""
    descriptors = _descriptors.pop(name)
    network = os.fstat(descriptors[0]).st_ino
    for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
        # Linux answers EACCES for a process that is reaped while its link is being followed.
        with contextlib.suppress(FileNotFoundError, ProcessLookupError, PermissionError):
            if os.stat(f"/proc/{pid}/ns/net").st_ino == network:
                processes.end(pid, signal.SIGKILL)
    for descriptor in descriptors:
        os.close(descriptor)
