"""One router of a running network: its programs, its daemons and what they show."""

import contextlib
import json
import os
import shlex
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from subprocess import CompletedProcess
from typing import Any, TypeVar

from agent import frr, processes
from lab.capture import Capture
from lab.machine import Machine
from lab.terminal import Terminal
from lab.topology import Node

T = TypeVar("T")

PM = "performance-measurement"


class Router:
    def __init__(
        self, machine: Machine, node: Node, daemons: Sequence[str], undo: contextlib.ExitStack
    ) -> None:
        self.name = node.name
        self.node = node
        self.interfaces = node.interfaces
        self.daemons = daemons
        self.options: dict[str, tuple[str, ...]] = {}
        self.pids: dict[str, int] = {}
        self.frr_conf = frr.config_folder(self.name) / "frr.conf"
        self.console = frr.run_folder(self.name) / "srpm.sock"
        self.state_file = frr.run_folder(self.name) / "srpm.state"
        self._machine = machine
        self._undo = undo

    # Python and programs, in this router's namespaces.

    def call(self, function: Callable[..., T], *args: Any) -> T:
        return self._machine.call(self.name, function, *args)

    def submit(self, function: Callable[..., T], *args: Any) -> Future[T]:
        """As `call`, without waiting for the result."""
        return self._machine.submit(self.name, function, *args)

    def attempt(self, command: str | list[str], text: str = "") -> CompletedProcess[str]:
        """Runs a program, without a shell and with `text` as its input. It may fail."""
        return self.call(processes.run, _words(command), text, 120)

    def run(self, command: str | list[str], text: str = "", undo: str | None = None) -> str:
        """Runs a program that must succeed. `undo` is run when the test ends."""
        __tracebackhide__ = True
        result = self.attempt(command, text)
        if result.returncode != 0:
            raise RuntimeError(
                f"{self.name}: `{shlex.join(result.args)}` ended with status {result.returncode}\n"
                f"{result.stdout}{result.stderr}"
            )
        if undo:
            self._undo.callback(self.run, undo)
        return result.stdout

    def spawn(self, command: str | list[str]) -> int:
        """Leaves a program running until the test ends. Its output is among the router's logs."""
        words = _words(command)
        log = frr.log_folder(self.name) / f"{Path(words[0]).name}.log"
        pid = self.call(processes.spawn, words, log)
        self._undo.callback(self.call, processes.end, pid, signal.SIGKILL)
        return pid

    def terminal(self, command: str | list[str], for_person: bool = False) -> Terminal:
        terminal = Terminal(self._machine, self.name, _words(command), for_person)
        self._undo.callback(terminal.close)
        return terminal

    def capture(self, interface: str) -> Capture:
        """Captures both directions, from now until the test ends."""
        capture = Capture(self._machine, self.name, interface)
        self._undo.callback(capture.close)
        return capture

    def at_end(self, action: Callable[[], object]) -> None:
        """Does something when the test ends."""
        self._undo.callback(action)

    def read(self, path: str | Path) -> str:
        return self.call(Path.read_text, Path(path))

    def write(self, path: str | Path, text: str) -> None:
        self.call(Path.write_text, Path(path), text)

    # The real vtysh.

    def vtysh_command(self, *commands: str) -> list[str]:
        return ["vtysh", "-N", self.name, *(word for line in commands for word in ("-c", line))]

    def vtysh(self, *commands: str) -> str:
        return self.run(self.vtysh_command(*commands))

    def configure(self, *lines: str, undo: Sequence[str] = ()) -> None:
        """Types lines in `configure`. Those of srpm are removed when the test ends; for FRR's
        own lines, give `undo`."""
        self.vtysh("configure", *lines)
        if undo:
            self._undo.callback(self.configure, *undo)

    # Quick questions, which start no process and so suit polling.

    def ask(self, daemon: str, *commands: str) -> str:
        """The daemon's answer to the last of the commands."""
        return self.call(frr.ask_daemon, self.name, daemon, list(commands))

    def show(self, what: str) -> Any:
        """`show performance-measurement WHAT json`, from the engine's console."""
        return json.loads(self.call(frr.ask_engine, self.console, f"show {PM} {what} json"))

    def session(self, name: str) -> Any:
        """That entry of `show ... sessions json`, or None."""
        return _find(self.show("sessions")["sessions"], "name", name)

    def measured_interface(self, name: str) -> Any:
        """That entry of `show ... interfaces json`, or None."""
        return _find(self.show("interfaces")["interfaces"], "interface", name)

    def srpm_lines(self) -> list[str]:
        running = self.ask("pathd", "show running-config")
        return [line for line in running.splitlines() if line.startswith(PM)]

    def log(self, program: str) -> str:
        return self.read(frr.log_folder(self.name) / f"{program}.log")

    # Daemons. With none named, these act on all of the router's.

    def start(self, *daemons: str) -> None:
        """Starts daemons and loads frr.conf with `vtysh -b`, as FRR's init script does."""
        for daemon in daemons or self.daemons:
            options = self.options.get(daemon, ())
            self.pids[daemon] = self.call(frr.start_daemon, self.name, daemon, *options)
        self.run([*self.vtysh_command(), "-b"])

    def stop(self, *daemons: str, how: signal.Signals = signal.SIGTERM) -> None:
        for daemon in daemons or self.daemons[::-1]:
            self.call(processes.end, self.pids.pop(daemon), how)

    def restart(self, *daemons: str, how: signal.Signals = signal.SIGTERM) -> None:
        self.stop(*daemons, how=how)
        self.start(*daemons)

    def send_signal(self, daemon: str, which: signal.Signals) -> None:
        self.call(os.kill, self.pids[daemon], which)
        if which == signal.SIGSTOP:
            self._undo.callback(self.send_signal, daemon, signal.SIGCONT)

    def crashed(self) -> list[str]:
        """The daemons that have ended without being stopped."""
        return [name for name, pid in self.pids.items() if not self.call(processes.is_running, pid)]


def _words(command: str | list[str]) -> list[str]:
    return shlex.split(command) if isinstance(command, str) else command


def _find(entries: list[Any], key: str, value: str) -> Any:
    return next((entry for entry in entries if entry[key] == value), None)
