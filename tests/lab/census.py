"""What a router's daemons hold, and what they have put in the kernel: all that could leak."""

import json
import os
import re
import socket
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from lab.router import Router

# The others hold senders and snapshots, which come and go by themselves.
_CONFIGURED_MAPS = ("channels", "devices", "links", "labels", "stacks")
_BYTES_IN = {"bytes": 1, "KiB": 1 << 10, "MiB": 1 << 20}


def kernel_objects(router: Router) -> dict[str, object]:
    return {
        "filters": _filters(router),
        "label routes": router.run("ip -family mpls route show proto 214").splitlines(),
        "eBPF entries": _map_entries(router, _CONFIGURED_MAPS),
    }


def shortcuts(router: Router) -> int:
    """The senders that the kernel's reflector knows."""
    return _map_entries(router, ("shortcuts",))["shortcuts"]


def descriptors(router: Router) -> dict[str, dict[str, int]]:
    """By daemon and kind, with the threads."""
    return {daemon: router.call(_descriptors, pid) for daemon, pid in router.pids.items()}


def resident_kib(router: Router) -> dict[str, int]:
    """Without the code that has been paged in."""
    return {
        daemon: int(re.findall(r"RssAnon:\s*(\d+)", router.read(f"/proc/{pid}/status"))[0])
        for daemon, pid in router.pids.items()
    }


def allocated_kib(router: Router) -> dict[str, int]:
    """In use, by malloc's own account. FRR rounds a figure above 10 MiB down to whole MiB."""

    def in_use(daemon: str) -> int:
        shown = router.run(["vtysh", "-N", router.name, "-d", daemon, "-c", "show memory"])
        mapped, carved = (
            int(count) * _BYTES_IN[unit]
            for count, unit in re.findall(
                r"(?:Holding block headers|Used ordinary blocks): +(\d+) (\w+)", shown
            )
        )
        return (mapped + carved) >> 10

    return {daemon: in_use(daemon) for daemon in router.pids}


def _descriptors(pid: int) -> dict[str, int]:
    kinds = Counter(threads=len(os.listdir(f"/proc/{pid}/task")))
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        try:
            kinds[re.sub(r"^/.*|:\[\d+\]", "", os.readlink(descriptor)) or "file"] += 1
        except FileNotFoundError:
            continue
    return dict(kinds)


def tc_programs(router: Router) -> list[str]:
    """Each as "INTERFACE NAME", whether it is a tc filter or attached by TCX."""
    filters = [
        f"{name} {entry['options']['bpf_name']}"
        for name in router.interfaces
        for side in ("ingress", "egress")
        for entry in json.loads(router.run(f"tc -json filter show dev {name} {side}"))
        if "bpf_name" in entry.get("options", {})
    ]
    return sorted(filters + _tcx_programs(router))


def _tcx_programs(router: Router) -> list[str]:
    """Told apart by their maps: a kernel without tracing, such as user-mode Linux, has no names."""
    links = router.call(_tcx_links, router.pids["pathd"])
    maps = json.loads(router.run("bpftool --json map show")) if links else []
    shortcuts = {it["id"] for it in maps if it.get("name") == "shortcuts"}

    def job(side: str, program: str) -> str:
        used = json.loads(router.run(f"bpftool --json prog show id {program}"))["map_ids"]
        return "reflect" if shortcuts.intersection(used) else side

    return [f"{name} srpm_{job(side, program)}" for name, side, program in links]


def _tcx_links(pid: int) -> list[tuple[str, str, str]]:
    pattern = r"(?s)link_type:\s*tcx.*prog_id:\s*(\d+)\s*ifindex:\s*([1-9]\d*).*\((\w+)\)"
    found = [link for text in _descriptions(pid) for link in re.findall(pattern, text)]
    return [(socket.if_indextoname(int(index)), side, program) for program, index, side in found]


def _filters(router: Router) -> list[str]:
    """The reflector's comes with the first probe that it can answer, so only a second counts."""
    found = Counter(tc_programs(router))
    return sorted(
        (found - Counter(f"{name} srpm_reflect" for name in router.interfaces)).elements()
    )


def _map_entries(router: Router, names: tuple[str, ...]) -> dict[str, int]:
    held = router.call(_map_ids, router.pids["pathd"])
    return {
        found["name"]: len(json.loads(router.run(f"bpftool --json map dump id {found['id']}")))
        for found in json.loads(router.run("bpftool --json map show"))
        if found["id"] in held and found.get("name") in names
    }


def _map_ids(pid: int) -> set[int]:
    return set(map(int, re.findall(r"map_id:\s*(\d+)", "".join(_descriptions(pid)))))


def _descriptions(pid: int) -> Iterator[str]:
    for description in Path(f"/proc/{pid}/fdinfo").iterdir():
        try:
            yield description.read_text()
        except FileNotFoundError:
            continue
