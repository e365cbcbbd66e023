"""`settles` passes a right value on a busy host, and fails a wrong one."""

import pytest

from lab import expect, near, settles, waiting

PATTERN = {"state": "active", "delay": {"minUs": near(4000), "avgUs": near(4000)}}


def window(state="active", **figures):
    return {"state": state, "delay": {"minUs": 4000, "avgUs": 4100, **figures}}


RIGHT, INFLATED = window(), window(avgUs=9000)


class Clock:
    now = 0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def showing(self, *windows, seconds=1):
        """Observes each window in turn, and then the last for ever."""
        return lambda: windows[min(int(self.now / seconds), len(windows) - 1)]


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(waiting, "time", clock)
    return clock


def test_anything_may_come_first_and_the_last_of_two_further_windows_is_returned(clock):
    last = window(avgUs=4200)
    assert settles(clock.showing(None, window(minUs=9000), RIGHT, RIGHT, last), PATTERN) is last
    assert clock.now == 4


def test_a_value_that_is_never_right_fails(clock):
    with pytest.raises(AssertionError, match="waited 60 s"):
        settles(clock.showing(INFLATED), PATTERN)


@pytest.mark.parametrize("right_windows", [1, 2])
@pytest.mark.parametrize(
    "wrong",
    [
        window(minUs=4700),
        window(minUs=3300),
        window(avgUs=3300),
        window(avgUs=None),
        window("failed"),
        window("failed", avgUs=9000),
        None,
    ],
    ids=["high-min", "low-min", "low-average", "no-average", "state", "inflated-too", "gone"],
)
def test_one_window_that_no_busy_host_explains_fails(clock, right_windows, wrong):
    with pytest.raises(AssertionError, match="expected to keep seeing"):
        settles(clock.showing(*[RIGHT] * right_windows, wrong, RIGHT), PATTERN)


def test_inflated_windows_pass_and_do_not_count(clock):
    assert settles(clock.showing(RIGHT, *[INFLATED] * 15, RIGHT), PATTERN) is RIGHT
    assert clock.now == 17


def test_an_average_that_is_seldom_right_fails(clock):
    with pytest.raises(AssertionError, match="too high"):
        settles(clock.showing(*[RIGHT, *[INFLATED] * 8] * 3), PATTERN)


def test_an_exact_value_has_no_excuse(clock):
    with pytest.raises(AssertionError, match="expected to keep seeing"):
        settles(clock.showing({"delayUs": 700}, {"delayUs": 701}), {"delayUs": 700})


def test_more_and_longer_windows_are_watched_to_the_last(clock):
    observe = clock.showing(RIGHT, RIGHT, RIGHT, None, seconds=5)
    with pytest.raises(AssertionError, match="expected to keep seeing"):
        settles(observe, PATTERN, windows=3, window_seconds=5)


def test_a_stall_does_not_stand_for_the_windows_that_it_hid(clock):
    results = iter([RIGHT, RIGHT, None])

    def slowly():
        clock.sleep(10)
        return next(results)

    with pytest.raises(AssertionError, match="expected to keep seeing"):
        settles(slowly, PATTERN)


def test_expect_has_no_excuse_either():
    assert expect(RIGHT, PATTERN) is RIGHT
    with pytest.raises(AssertionError, match="9000"):
        expect(INFLATED, PATTERN)
