"""Starting srpm and its rivals, and asking srpm what it saw."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from agent.frr import ask_engine
from bench import programs
from bench.network import FAR_CORE, NEAR_CORE, Port, Process, hosts_in_line, running, wait_until
from lab import PM
from lab.paths import STAMP_SUITE

STAMP_PORT = 862
USER_SPACE = "responder user-space"


@dataclass(frozen=True)
class Engine:
    process: Process
    console: Path

    def show(self, what: str) -> Any:
        return json.loads(ask_engine(self.console, f"show {PM} {what} json"))

    def clear_counters(self) -> None:
        ask_engine(self.console, f"clear {PM} counters")

    def await_active(self, sessions: int) -> None:
        def are_active() -> bool:
            return bool(self.show("summary")["sessions"]["active"] == sessions)

        wait_until(are_active, f"{sessions} active sessions", pause=0.1)


def configuration(*lines: str) -> str:
    return "".join(f"{PM} {line}\n" for line in lines)


def session_lines(count: int, far: Port, *profile: str) -> list[str]:
    sessions = [f"session s{number} destination {far.address}" for number in range(count)]
    return [*(f"profile default {line}" for line in profile), *sessions]


@contextlib.contextmanager
def srpm(port: Port, core: int, *lines: str) -> Iterator[Engine]:
    file, console = (programs.FOLDER / f"{port.host}.{kind}" for kind in ("conf", "sock"))
    file.write_text(configuration(*lines))
    with running(*port.command("srpm", "--socket", console, "run", file, core=core)) as process:

        def has_started() -> bool:
            process.check()
            return "started" in process.log.read_text()

        wait_until(has_started, "srpm to start")
        engine = Engine(process, console)
        # The engine applies its configuration before it answers.
        engine.show("summary")
        yield engine


@contextlib.contextmanager
def srpm_sender(near: Port, far: Port, sessions: int, *profile: str) -> Iterator[Engine]:
    with srpm(near, NEAR_CORE, *session_lines(sessions, far, *profile)) as engine:
        engine.await_active(sessions)
        yield engine


@contextlib.contextmanager
def two_hosts() -> Iterator[list[Port]]:
    """The far one receives on its own core."""
    with hosts_in_line("near", "far") as (near, far):
        far.receive_on(FAR_CORE)
        yield [near, far]


def srpm_reflector(far: Port, *lines: str) -> contextlib.AbstractContextManager[Engine]:
    return srpm(far, FAR_CORE, "responder stamp", "responder rate-limit 10000000", *lines)


def stamp_suite_reflector(far: Port) -> contextlib.AbstractContextManager[None]:
    options = ("--stateful-reflector", "--hwtstamp", "auto")
    return _listening(far, STAMP_SUITE, "--is-reflector", "--local-addr", far.address, *options)


def bare_echo(far: Port) -> contextlib.AbstractContextManager[None]:
    return _listening(far, programs.ECHO)


def stamping_echo(far: Port) -> contextlib.AbstractContextManager[None]:
    return _listening(far, programs.STAMPING_ECHO)


@contextlib.contextmanager
def _listening(far: Port, *command: object) -> Iterator[None]:
    with running(*far.command(*command, core=FAR_CORE)) as process:

        def is_bound() -> bool:
            process.check()
            return f":{STAMP_PORT:04X} " in far.read_net("udp")

        wait_until(is_bound, f"{command[0]} to listen")
        yield
