"""Polling for a condition, and the patterns that describe one.

A pattern is a value, a predicate, or a dict of patterns. A dict checks only the keys that it
names, and None stands for a key that is absent.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pprint import pformat
from typing import Any, TypeVar

T = TypeVar("T")

_PAUSE_SECONDS = 0.25

# Late probes raise these figures of their window, and a busy host makes some probes late.
_INFLATABLE = frozenset({"avgUs", "p50Us", "maxUs", "p99Us", "delayUs", "maxDelayUs", "te-metric"})
# ospfd floods a value for at least 5 s, so this is room for three hiccups.
_INFLATED_WINDOWS = 15


@dataclass(frozen=True)
class Predicate:
    description: str
    accepts: Callable[[Any], bool]

    def __call__(self, value: Any) -> bool:
        return value is not None and self.accepts(value)

    def __repr__(self) -> str:
        return f"<{self.description}>"


@dataclass(frozen=True, repr=False)
class Range(Predicate):
    low: float


def between(low: float, high: float) -> Predicate:
    return Range(f"{low:g} to {high:g}", lambda value: low <= value <= high, low)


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


def expect(seen: T, pattern: Any) -> T:
    """For a result that must match at the first try."""
    __tracebackhide__ = True
    if not matches(seen, pattern):
        raise AssertionError(f"expected {_contrast(pattern, seen)}")
    return seen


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


def settles(
    observe: Callable[[], T],
    pattern: Any,
    seconds: float = 60,
    *,
    windows: int = 2,
    window_seconds: float = 1,
) -> T:
    """Waits for a match, requires it of `windows` further windows, and returns the last result.

    A mismatch fails at once, unless it is only an average or a maximum delay that is too high.
    Such a window does not count, and a limited number of them is allowed.
    """
    __tracebackhide__ = True
    seen = wait_for(observe, pattern, seconds)
    on_a_busy_host = _without_ceilings(pattern)
    right = inflated = 0.0
    before = time.monotonic()
    while right < windows:
        time.sleep(_PAUSE_SECONDS)
        seen, now = observe(), time.monotonic()
        # However long the lab has stalled, one result vouches for one window.
        share, before = min((now - before) / window_seconds, 1), now
        if matches(seen, pattern):
            right += share
        elif not matches(seen, on_a_busy_host):
            raise AssertionError(f"expected to keep seeing {_contrast(pattern, seen)}")
        elif (inflated := inflated + share) > _INFLATED_WINDOWS:
            raise AssertionError(
                f"a delay was too high in over {_INFLATED_WINDOWS} windows; "
                f"expected {_contrast(pattern, seen)}"
            )
    return seen


def _without_ceilings(pattern: Any, key: object = None) -> Any:
    if isinstance(pattern, dict):
        return {key: _without_ceilings(part, key) for key, part in pattern.items()}
    if key in _INFLATABLE and isinstance(pattern, Range):
        return between(pattern.low, math.inf)
    return pattern


def _contrast(pattern: Any, seen: Any) -> str:
    return f"\n{pformat(pattern)}\nbut last saw\n{seen if isinstance(seen, str) else pformat(seen)}"
