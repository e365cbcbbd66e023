"""Headings, and signs of life during slow steps."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator


def heading(text: str) -> None:
    print(f"\n\033[1m{text}\033[0m" if sys.stdout.isatty() else f"\n== {text}", flush=True)


@contextlib.contextmanager
def progress(what: str) -> Iterator[None]:
    """Prints a dot each second while the block runs, and then how long it took."""
    done = threading.Event()

    def dots() -> None:
        while not done.wait(1):
            print(".", end="", flush=True)

    started = time.monotonic()
    print(f"{what} ", end="", flush=True)
    ticker = threading.Thread(target=dots)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()
        print(f" {time.monotonic() - started:.0f} s", flush=True)
