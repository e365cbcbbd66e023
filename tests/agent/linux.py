"""System calls that Python 3.11 lacks."""

import ctypes
import os
import time

CLONE_FS = 0x200
CLONE_NEWNS = 0x20000
CLONE_NEWUTS = 0x4000000
CLONE_NEWNET = 0x40000000

_libc = ctypes.CDLL(None, use_errno=True)


def _check(result: int, what: str) -> None:
    if result != 0:
        number = ctypes.get_errno()
        raise OSError(number, f"{what}: {os.strerror(number)}")


def mount(kind: str, target: str, options: str = "") -> None:
    result = _libc.mount(b"lab", target.encode(), kind.encode(), 0, options.encode())
    _check(result, f"mounting {kind} on {target}")


def unshare(flags: int) -> None:
    _check(_libc.unshare(flags), "unshare")


def setns(descriptor: int) -> None:
    _check(_libc.setns(descriptor, 0), "setns")


def set_domain_name(name: str) -> None:
    _check(_libc.setdomainname(name.encode(), len(name)), "setdomainname")


def cpu_seconds(pid: int) -> float:
    """Of all its threads, in user space and in the kernel, by the scheduler's exact count."""
    clock = ctypes.c_int()
    if number := _libc.clock_getcpuclockid(pid, ctypes.byref(clock)):
        raise OSError(number, f"clock_getcpuclockid: {os.strerror(number)}")
    return time.clock_gettime(clock.value)
