"""Polling for a condition, and the patterns that describe one.

A pattern is a value, a predicate, or a dict of patterns. A dict checks only the keys that it
names, and None stands for a key that is absent.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pprint import pformat
from typing import Any, TypeVar

T = TypeVar("T")

_PAUSE_SECONDS = 0.25


@dataclass(frozen=True)
class Predicate:
    description: str
    accepts: Callable[[Any], bool]

    def __call__(self, value: Any) -> bool:
        return value is not None and self.accepts(value)

    def __repr__(self) -> str:
        return f"<{self.description}>"


def between(low: float, high: float) -> Predicate:
    return Predicate(f"{low:g} to {high:g}", lambda value: low <= value <= high)


def near(value: float, percent: float = 15) -> Predicate:
    return between(value * (1 - percent / 100), value * (1 + percent / 100))


def contains(part: object) -> Predicate:
    return Predicate(f"containing {part!r}", lambda value: part in value)


def matches(value: Any, pattern: Any) -> bool:
    if callable(pattern):
        return bool(pattern(value))
    if isinstance(pattern, dict) and pattern and isinstance(value, dict):
        return all(matches(value.get(key), part) for key, part in pattern.items())
    return bool(value == pattern)


def wait_for(observe: Callable[[], T], pattern: Any = bool, seconds: float = 60) -> T:
    """Observes until the result matches, and returns that result."""
    __tracebackhide__ = True
    deadline = time.monotonic() + seconds
    while not matches(seen := observe(), pattern):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {seconds} s for {_contrast(pattern, seen)}")
        time.sleep(_PAUSE_SECONDS)
    return seen


def holds(observe: Callable[[], Any], pattern: Any, seconds: float) -> None:
    """Observes for `seconds`, and fails at the first result that does not match."""
    __tracebackhide__ = True
    deadline = time.monotonic() + seconds
    while matches(seen := observe(), pattern):
        if time.monotonic() > deadline:
            return
        time.sleep(_PAUSE_SECONDS)
    raise AssertionError(f"expected to keep seeing {_contrast(pattern, seen)}")


def _contrast(pattern: Any, seen: Any) -> str:
    return f"\n{pformat(pattern)}\nbut last saw\n{seen if isinstance(seen, str) else pformat(seen)}"
