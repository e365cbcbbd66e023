"""Loading many sessions into pathd through vtysh, and showing them."""

import contextlib
import fcntl
import functools
import json
import os
import subprocess
import tempfile
import termios
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import IO, NamedTuple

from agent import frr
from agent.system import PRODUCT
from bench import contenders, programs
from bench.contenders import Engine
from bench.network import Port, hosts_in_line, running, wait_until
from bench.report import Row, Target, compare, interleave, require
from bench.sending import memory_row
from lab import PM

_FEW, _MANY = 1_000, 10_000
_SHOWS = 3
_POLL_SECONDS = 0.001
# A session's first window closes with the answer to its second probe.
_WINDOW_SECONDS = 1
_QUESTION_PAUSE_SECONDS = 0.01
_LONGEST_ANSWER_MS = 100
# Longer than the default window, by when a session has all the memory that it will need.
_FILLING_SECONDS = 35


class Times(NamedTuple):
    load_ms: float
    show_ms: float
    slowest_answer_ms: float


def measure(rounds: int) -> list[Row]:
    runs = interleave(rounds, {count: functools.partial(_run, count) for count in (_FEW, _MANY)})
    load = {count: median(run.load_ms for run in runs[count]) for count in runs}
    show = {count: median(run.show_ms for run in runs[count]) for count in runs}
    slowest = max(run.slowest_answer_ms for run in runs[_MANY])
    note = (
        "Through vtysh and pathd, without the time that vtysh takes to start. Loading ends when "
        "the engine has every session. Meanwhile pathd is asked `show sr-te policy` every "
        f"{_QUESTION_PAUSE_SECONDS * 1000:g} ms."
    )
    few, target = f"{_FEW:,} sessions", Target.at_most(12)
    return [
        *(
            compare(what, "{:,.0f} ms", times[_MANY], few, times[_FEW], target, note)
            for what, times in [
                (f"Loading {_MANY:,} sessions", load),
                (f"`show … sessions json` of {_MANY:,}", show),
            ]
        ),
        Row(
            "pathd's slowest answer meanwhile, in all rounds",
            f"{slowest:,.0f} ms",
            f"{_LONGEST_ANSWER_MS} ms or less",
            slowest <= _LONGEST_ANSWER_MS,
            note=note,
        ),
    ]


def measure_memory(_rounds: int) -> list[Row]:
    with (
        hosts_in_line("near", "far") as (near, far),
        contenders.srpm_reflector(far),
        router_at(near) as engine,
    ):

        def resident_with(count: int, seconds: int) -> int:
            lines = contenders.session_lines(count, far)
            _load(near, engine, contenders.configuration(*lines), count)
            engine.await_active(count)
            time.sleep(seconds)
            return engine.process.resident_bytes()

        base = resident_with(1, 0)
        size = (resident_with(_MANY, _FILLING_SECONDS) - base) / (_MANY - 1) / 1024
    note = (
        f"What pathd has resident {_FILLING_SECONDS} s after vtysh has loaded the sessions, less "
        "what it had with one. It is of one round."
    )
    return [memory_row(f"{_MANY:,} sessions at 1 s, in pathd", size, note)]


def _run(count: int) -> Times:
    with (
        hosts_in_line("near", "far") as (near, far),
        contenders.srpm_reflector(far),
        router_at(near) as engine,
    ):
        lines = contenders.session_lines(count, far, f"window {_WINDOW_SECONDS}")
        with _questioning(near) as waits:
            load = _load(near, engine, contenders.configuration(*lines), count)
            engine.await_active(count)
            time.sleep(2 * _WINDOW_SECONDS)
            shows, texts = zip(*(_show(near) for _ in range(_SHOWS)), strict=True)
    # Only now, since parsing holds up the thread that times pathd.
    for text in texts:
        measured = sum("delay" in session for session in json.loads(text)["sessions"])
        require(measured == count, f"only {measured} of {count} sessions show a delay")
    return Times(load * 1000, median(shows) * 1000, max(waits) * 1000)


@contextlib.contextmanager
def router_at(near: Port) -> Iterator[Engine]:
    frr.lay_out(near.host, "")
    folder = frr.run_folder(near.host)
    options = ("-N", near.host, "-P0", "--moduledir", PRODUCT / "modules", "-M", "srpm")
    with running(*near.command("/usr/lib/frr/zebra", *options)):
        wait_until((folder / "zebra.vty").exists, "zebra to start")
        with running(*near.command("/usr/lib/frr/pathd", *options)) as pathd:
            for name in "pathd.vty", "srpm.sock":
                wait_until((folder / name).exists, "pathd to start")
            yield Engine(pathd, folder / "srpm.sock")


@contextlib.contextmanager
def _questioning(near: Port) -> Iterator[list[float]]:
    """Gathers how long pathd takes over each answer."""
    waits: list[float] = []
    done = threading.Event()

    def ask() -> None:
        while not done.wait(_QUESTION_PAUSE_SECONDS):
            asked = time.monotonic()
            frr.ask_daemon(near.host, "pathd", ["show sr-te policy"])
            waits.append(time.monotonic() - asked)

    with ThreadPoolExecutor() as pool:
        asking = pool.submit(ask)
        try:
            yield waits
        finally:
            done.set()
        asking.result()


def _load(near: Port, engine: Engine, text: str, count: int) -> float:
    """The file is a pipe, whose opening shows when vtysh has started."""
    pipe = programs.FOLDER / "lines"
    pipe.unlink(missing_ok=True)
    os.mkfifo(pipe)
    command = ["vtysh", "-N", near.host, "-f", str(pipe)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as vtysh, pipe.open("w") as file:
        started = time.monotonic()
        file.write(text)
        file.flush()
        # vtysh opens the file twice, and the second time would wait for ever for a writer.
        wait_until(lambda: _is_drained(file), "vtysh to read the configuration", _POLL_SECONDS)
    require(vtysh.returncode == 0, "vtysh refused the configuration")
    # The engine applies every accepted line before it answers.
    require(engine.show("summary")["sessions"]["total"] == count, "some sessions are missing")
    return time.monotonic() - started


def _is_drained(pipe: IO[str]) -> bool:
    return not any(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)))


def _show(near: Port) -> tuple[float, bytes]:
    """Timed from a first, one-line answer, which shows that vtysh has started, to the last byte."""
    command = ["vtysh", "-N", near.host, "-c", "show daemons", "-c", f"show {PM} sessions json"]
    # vtysh writes each line by itself, so a pipe would time the reader's waking.
    with tempfile.TemporaryFile() as file, subprocess.Popen(command, stdout=file) as vtysh:
        reached: dict[int, float] = {}

        def has_ended() -> bool:
            status = vtysh.poll()
            if size := os.fstat(file.fileno()).st_size:
                reached.setdefault(size, time.monotonic())
            return status is not None

        wait_until(has_ended, "vtysh to show the sessions", _POLL_SECONDS)
        file.seek(0)
        text = file.read().partition(b"\n")[2]
    require(vtysh.returncode == 0, f"vtysh failed: {text[-1000:]!r}")
    return max(reached.values()) - min(reached.values()), text
