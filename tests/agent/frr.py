"""FRR's files, daemons and command sockets, for one pathspace."""

import os
import shutil
import socket
import subprocess
from pathlib import Path

from agent import sanitizers
from agent.system import PRODUCT


def config_folder(router: str) -> Path:
    return Path("/etc/frr", router)


def run_folder(router: str) -> Path:
    return Path("/run/frr", router)


def log_folder(router: str) -> Path:
    return Path("/var/log/frr", router)


def lay_out(router: str, configuration: str) -> None:
    for folder in config_folder(router), run_folder(router), log_folder(router):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for owned in folder, folder.parent:
            shutil.chown(owned, "frr", "frr")
    (config_folder(router) / "vtysh.conf").write_text("service integrated-vtysh-config\n")
    (config_folder(router) / "frr.conf").write_text(configuration)


def start_daemon(router: str, daemon: str, *options: str) -> int:
    """Starts a daemon as FRR's init script does, and returns its process ID once it is ready."""
    log = log_folder(router) / f"{daemon}.log"
    command = [f"/usr/lib/frr/{daemon}", "-d", "-N", router, "-P0"]
    command += ["--log", f"file:{log}", "--log-level", "info"]
    command += ["--moduledir", f"{PRODUCT}/modules", "-M", "srpm", *options]
    with log.open("ab") as output:
        shutil.chown(log, "frr", "frr")
        status = subprocess.call(
            command,
            env=os.environ | sanitizers.environment(),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            timeout=90,
        )
    if status != 0:
        raise RuntimeError(f"{daemon} did not start on {router}:\n{log.read_text()}")
    return int((run_folder(router) / f"{daemon}.pid").read_text())


def ask_daemon(router: str, daemon: str, commands: list[str]) -> str:
    """Speaks vtysh's protocol, which is far quicker than starting vtysh."""
    with _connect(run_folder(router) / f"{daemon}.vty") as vty:
        for command in ["enable", *commands]:
            text, status = _exchange(vty, f"{command}\0", b"\0\0\0")
            if status != 0:
                raise RuntimeError(f"{router}'s {daemon} refused `{command}`: {text}")
    return text


def ask_engine(path: Path, command: str) -> str:
    with _connect(path) as console:
        text, status = _exchange(console, f"{command}\n", b"\0")
    if status != ord("0"):
        raise RuntimeError(f"the engine at {path} refused `{command}`: {text}")
    return text


def logs(router: str, lines: int) -> dict[str, str]:
    return {
        log.name: "\n".join(log.read_text(errors="replace").splitlines()[-lines:])
        for log in sorted(log_folder(router).iterdir())
    }


def _connect(path: Path) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(20)
    connection.connect(str(path))
    return connection


def _exchange(connection: socket.socket, request: str, end: bytes) -> tuple[str, int]:
    """Sends a command, and reads its text, the `end` mark and a status byte."""
    connection.sendall(request.encode())
    reply = bytearray()
    while reply[-len(end) - 1 : -1] != end:
        if not (part := connection.recv(1 << 16)):
            raise ConnectionError(f"the connection closed during {request!r}")
        reply += part
    return reply[: -len(end) - 1].decode(errors="replace"), reply[-1]
