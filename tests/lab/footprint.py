"""All that srpm could leave behind on a router, in a form in which two moments can be compared."""

import re
from pathlib import Path

from agent import frr
from lab.router import Router

# These change by themselves: numbers that the kernel or zebra hand out, ages and counts.
_VOLATILE = re.compile(
    r" nhid \d+| expires \d+sec| refcnt \d+| ref \d+ bind \d+|^net\.netfilter\.nf_conntrack_count.*"
    r"|^# .*|\[\d+:\d+\]|(?<=\.\d\d-\d\d) +\*? +\d+ +0x\w+ +0x\w+ +\d+",
    re.MULTILINE,
)


def footprint(router: Router) -> dict[str, list[str]]:
    """The kernel's state, and FRR's. It needs IS-IS."""
    filters = [
        f"filter show dev {name} {side}"
        for name in ("lo", *router.interfaces)
        for side in ("ingress", "egress")
    ]
    tables = ("link", "address", "route show table all", "rule")
    shown = {
        "IPv4": router.run("ip -batch -", "\n".join([*tables, ""])),
        "IPv6": router.run("ip -6 route show table all"),
        "label routes": router.run("ip -family mpls route"),
        "tc": router.run("tc -batch -", "\n".join(["qdisc show", *filters, ""])),
        "sysctls": router.attempt("sysctl net").stdout,
        "firewall": router.run("iptables-legacy-save") + router.run("ip6tables-legacy-save"),
        "sockets": _sockets(router),
        "files": "\n".join(router.call(_names, frr.run_folder(router.name))),
        "IS-IS": router.ask("isisd", "show isis database detail"),
        "configuration": router.vtysh("show running-config"),
    }
    return {what: sorted(_VOLATILE.sub("", text).splitlines()) for what, text in shown.items()}


def differences(before: dict[str, list[str]], after: dict[str, list[str]]) -> list[str]:
    return [
        f"{what}: {change} {line}"
        for what in before
        for change, some, others in (("lost", before, after), ("gained", after, before))
        for line in some[what]
        if some[what].count(line) > others[what].count(line)
    ]


def _sockets(router: Router) -> str:
    listed = router.run("ss --no-header --numeric --listening --tcp --udp --packet --raw")
    return "\n".join(f"{words[0]} {words[4]}" for words in map(str.split, listed.splitlines()))


def _names(folder: Path) -> list[str]:
    return [path.name for path in folder.iterdir()]
