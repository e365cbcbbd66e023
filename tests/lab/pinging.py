"""`ping mpls` and `traceroute mpls`, with their results as JSON."""

import json
from functools import partial
from typing import Any

from lab.policies import Policy
from lab.router import PM, Router
from lab.waiting import wait_for

# What tshark marks as malformed, or warns of. Checksums are apart: the kernel leaves those of its
# own packets to the interface, and a veth never fills them in.
TSHARK_OBJECTS = "_ws.malformed || _ws.expert.group == Malformed || _ws.expert.group == Protocol"


def answer_pings(*routers: Router) -> None:
    for router in routers:
        router.ask("pathd", "configure", f"{PM} responder lsp-ping")
    for router in routers:
        wait_for(partial(responder, router), {"enabled": True})


def responder(router: Router) -> Any:
    """Its counters of LSP Ping."""
    return router.show("responder")["responder"]["lspPing"]


def wait_for_path(policy: Policy, psid: int | None = None) -> None:
    """Until the headend has its active path with that PSID, and the endpoint pops the PSID."""

    def psids() -> list[int | None]:
        paths = (policy.shown() or {}).get("candidatePaths", [])
        return [path.get("psid") for path in paths if path["active"]]

    wait_for(psids, [psid])
    if psid:
        wait_for(lambda: policy.psid(policy.endpoint, psid), {"state": "installed"})


def ping(router: Router, words: str, count: int = 1) -> Any:
    return _probe(router, f"ping mpls {words} count {count} interval 10")


def traceroute(router: Router, words: str) -> Any:
    return _probe(router, f"traceroute mpls {words}")


def _probe(router: Router, command: str) -> Any:
    """Adds `answers`, each reply's source and return code. A refusal has only an `error`."""
    run = router.attempt(f"srpm -N {router.name} {command} --json")
    result: Any = json.loads(run.stdout) if run.stdout else {"error": run.stderr}
    assert run.returncode == (0 if result.get("success") else 1), run
    answers = [(reply["from"], reply["returnCode"]) for reply in result.get("replies", [])]
    return {**result, "answers": answers}
