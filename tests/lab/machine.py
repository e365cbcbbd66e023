"""A booted lab kernel, and calls into its agent."""

import contextlib
import itertools
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Self, TypeVar

import cloudpickle

from agent import channel, other_frr
from lab import backends
from lab.backends import UnavailableError
from lab.paths import FRR_ROOT, STAGE, SUITE

T = TypeVar("T")

_BOOT_SECONDS = 180
_CALL_SECONDS = 300
_SILENCE_SECONDS = 60

# Waits for its input to close, which it does however this process ends, and then clears up.
_WATCHDOG = 'read -r _; kill -s KILL -- "-$1"; rm -rf "$2"'


class Machine:
    def __init__(self, backend: str) -> None:
        self.backend = backend
        self.scratch = Path(tempfile.mkdtemp(prefix="srpm-lab-"))
        self._calls: dict[int, Future[Any]] = {}
        self._numbers = itertools.count(1)
        self._sending = threading.Lock()
        self._may_send = threading.Semaphore()
        try:
            command = backends.BACKENDS[backend](self.scratch)
        except BaseException:
            self.scratch.rmdir()
            raise
        with (self.scratch / "console").open("ab") as console:
            self._guest = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=console,
                start_new_session=True,
            )
        self.pid = self._guest.pid
        if backend != "namespaces":
            backends.shorten_slices(self.pid)
        backends.raise_priority(self.pid)
        self._watchdog = subprocess.Popen(
            ["sh", "-c", _WATCHDOG, "watchdog", str(self.pid), self.scratch],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        assert self._guest.stdin and self._guest.stdout
        self._requests, self._replies = self._guest.stdin, self._guest.stdout
        greeted = self._calls[0] = Future()
        threading.Thread(target=self._listen, daemon=True).start()
        try:
            greeted.result(_BOOT_SECONDS)
        except (ConnectionError, TimeoutError):
            console_text = self.console()
            self.close()
            raise UnavailableError(f"it did not boot:\n{console_text}") from None
        if FRR_ROOT:
            self.call(None, other_frr.adopt, FRR_ROOT)

    @classmethod
    def boot(cls, stock_guest: bool = False) -> Self:
        """Boots the first backend that works, or the first guest with this Debian's own kernel."""
        if not (STAGE / "bin/srpm").exists():
            command = f"make packages-{SUITE}" if SUITE else "make"
            raise FileNotFoundError(f"there is no build in {STAGE}; run `{command}` first")
        reasons = []
        for backend in backends.candidates(stock_guest):
            try:
                return cls(backend)
            except UnavailableError as error:
                reasons.append(f"{backend}: {error}")
        raise UnavailableError("\n".join(["the lab has no kernel to run on", *reasons]))

    def submit(self, namespace: str | None, function: Callable[..., T], *args: Any) -> Future[T]:
        """Starts `function(*args)` on a thread of the agent."""
        if function.__module__.startswith("test_"):
            # Send the code itself: importing a test's module would load pytest in the guest.
            cloudpickle.register_pickle_by_value(sys.modules[function.__module__])
        request = cloudpickle.dumps((namespace, function, args))
        result: Future[T] = Future()
        with self._sending:
            number = next(self._numbers)
            self._calls[number] = result
            for start in range(0, len(request), channel.PIECE_BYTES):
                end = start + channel.PIECE_BYTES
                if self._replies.closed or not self._may_send.acquire(timeout=_SILENCE_SECONDS):
                    raise ConnectionError("the lab's agent does not answer")
                mark = number if end >= len(request) else channel.NO_CALL
                channel.send(self._requests, mark, request[start:end])
        return result

    def call(self, namespace: str | None, function: Callable[..., T], *args: Any) -> T:
        return self.submit(namespace, function, *args).result(_CALL_SECONDS)

    def console(self) -> str:
        """The last of what the guest's kernel and the agent have printed."""
        return (self.scratch / "console").read_text(errors="replace")[-4000:]

    def close(self) -> None:
        self._watchdog.communicate()
        self._guest.wait()
        with contextlib.suppress(BrokenPipeError):
            self._requests.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _listen(self) -> None:
        with self._replies as replies:
            if any(line.endswith(channel.GREETING) for line in replies):
                self._calls.pop(0).set_result(None)
            while message := channel.receive(replies):
                number, body = message
                if number == channel.NO_CALL:
                    self._may_send.release()
                    continue
                call = self._calls.pop(number)
                try:
                    value, error = pickle.loads(body)
                except Exception as unreadable:
                    value, error = None, unreadable
                if error:
                    call.set_exception(error)
                else:
                    call.set_result(value)
        for call in list(self._calls.values()):
            call.set_exception(ConnectionError("the lab's kernel has stopped"))
