"""A router's state and logs, as text."""

from collections.abc import Callable
from functools import partial

from agent import frr
from lab.router import PM, Router

_LOG_LINES = 25
_QUESTIONS = {
    "zebra": ["show mpls table"],
    "isisd": ["show isis neighbor", "show isis database"],
    "ospfd": ["show ip ospf neighbor"],
}


def describe(router: Router) -> str:
    parts: dict[str, Callable[[], str]] = {
        "addresses": partial(router.run, "ip -brief address"),
        "routes": partial(router.run, "ip route"),
    }
    for daemon in router.pids:
        for question in _QUESTIONS.get(daemon, []):
            parts[question] = partial(router.ask, daemon, question)
    if router.daemons:
        parts["configuration"] = lambda: "\n".join(router.srpm_lines())
        for what in "sessions detail", "interfaces", "responder":
            parts[what] = partial(router.call, frr.ask_engine, router.console, f"show {PM} {what}")
    parts["logs"] = lambda: "\n".join(
        f"-- {name}\n{tail}"
        for name, tail in router.call(frr.logs, router.name, _LOG_LINES).items()
    )
    return "\n".join(f"==== {router.name}: {title}\n{_read(part)}" for title, part in parts.items())


def _read(part: Callable[[], str]) -> str:
    # A report is wanted most when something is broken, so one missing part must not end it.
    try:
        return part().strip("\n")
    except Exception as error:
        return f"not available: {error!r}"
