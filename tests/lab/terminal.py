"""A program on a terminal in the lab, for a test or a person to type into."""

import os
import select
import shutil
import sys
import termios
import threading
import tty

from agent import terminals
from lab.machine import Machine
from lab.waiting import contains, wait_for


class Terminal:
    def __init__(self, machine: Machine, router: str, command: list[str], for_person: bool) -> None:
        columns, rows = shutil.get_terminal_size() if for_person else (200, 200)
        kind = os.environ.get("TERM", "dumb") if for_person else "dumb"
        self._machine = machine
        self._terminal = machine.call(router, terminals.start, command, rows, columns, kind)

    def type(self, keys: str, until: str) -> str:
        """Types, and returns what the program prints from then until `until` has appeared."""
        self._write(keys.encode())
        printed = bytearray()

        def screen() -> str:
            printed.extend(self._read() or b"")
            return printed.decode(errors="replace")

        return wait_for(screen, contains(until))

    def attach(self) -> None:
        """Hands this process's terminal to the program, until the program ends."""
        keyboard = sys.stdin.fileno()
        settings = termios.tcgetattr(keyboard)
        showing = threading.Thread(target=self._show, daemon=True)
        tty.setraw(keyboard, termios.TCSADRAIN)
        try:
            showing.start()
            while showing.is_alive():
                if select.select([keyboard], [], [], 0.05)[0]:
                    self._write(os.read(keyboard, 1024))
        finally:
            termios.tcsetattr(keyboard, termios.TCSADRAIN, settings)

    def close(self) -> None:
        self._machine.call(None, os.close, self._terminal)

    def _show(self) -> None:
        while (printed := self._read()) is not None:
            sys.stdout.buffer.write(printed)
            sys.stdout.buffer.flush()

    def _read(self) -> bytes | None:
        return self._machine.call(None, terminals.read, self._terminal, 1)

    def _write(self, keys: bytes) -> None:
        self._machine.call(None, os.write, self._terminal, keys)
