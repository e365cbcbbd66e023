"""Configuring and observing STAMP without starting a process, which is slow in a guest."""

from functools import partial
from typing import Any

from agent import frr
from lab.measuring import QUICK_PROFILE
from lab.router import PM, Router
from lab.waiting import Predicate, between, contains, wait_for


def configure(router: Router, *lines: str) -> None:
    router.ask("pathd", "configure", *lines)


def profile(name: str, *settings: str) -> list[str]:
    """A profile with quick timers and these settings."""
    quick = [line.replace("default", name) for line in QUICK_PROFILE]
    return [*quick, *(f"{PM} profile {name} {setting}" for setting in settings)]


def clear_counters(router: Router) -> None:
    router.call(frr.ask_engine, router.console, f"clear {PM} counters")


def counters(router: Router) -> Any:
    """The STAMP responder's."""
    return router.show("responder")["responder"]["stamp"]


def at_least(count: float) -> Predicate:
    return between(count, float("inf"))


def wait_for_port(router: Router, port: int, tables: tuple[str, ...] = ("udp", "udp6")) -> None:
    for table in tables:
        wait_for(partial(router.read, f"/proc/thread-self/net/{table}"), contains(f":{port:04X} "))
