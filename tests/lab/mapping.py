"""The topology as a router shows it."""

from typing import Any

from lab.router import Router


def links(router: Router) -> dict[str, Any]:
    """By "FROM>TO", so for networks without parallel links."""
    shown = router.show("topology")["links"]
    named = {f"{link['from']}>{link['to']}": link for link in shown}
    assert len(named) == len(shown), shown
    return named


def sessions(router: Router) -> dict[str, Any]:
    """Those of type `endpoint`, by their address."""
    shown = router.show("sessions")["sessions"]
    return {it["endpoint"]: it for it in shown if it["type"] == "endpoint"}
