"""What a router originates, for comparing with what it would without srpm."""

import re

from lab.bundle_tlvs import Advertisement, advertisements
from lab.capture import Capture
from lab.router import Router

_EXTENDED_IS_REACHABILITY = 22
# Of an advertisement's content: the LSP ID, sequence number, checksum and flags.
_BEFORE_TLVS = 15


def originated(origin: Router, seen_by: Router) -> list[str]:
    """The lines of its LSPs or living LSAs, without ages, sequence numbers and checksums."""
    if "isisd" in seen_by.daemons:
        database = seen_by.ask("isisd", "show isis database detail")
        lsps = re.findall(rf"^{origin.name}\.00-.*\n((?:  .*\n)*)", database, re.MULTILINE)
        return "".join(lsps).splitlines()
    return [
        line
        for kind in ("router", "opaque-area")
        for command in [f"show ip ospf database {kind} adv-router {origin.node.loopback}"]
        for lsa in seen_by.ask("ospfd", command).split("LS age: ")[1:]
        if not lsa.startswith("3600")
        for line in lsa.splitlines()[1:]
        if line.strip() and not re.search("LS Seq Number|Checksum|LS Flags", line)
    ]


def lsps_of(origin: Router, capture: Capture) -> list[Advertisement]:
    """Every instance of its fragments in the capture."""
    return [lsp for lsp in advertisements(capture.frames()) if lsp.origin == origin.node.system_id]


def has_neighbors(lsp: Advertisement) -> bool:
    tlvs = lsp.content[_BEFORE_TLVS:]
    while tlvs and tlvs[0] != _EXTENDED_IS_REACHABILITY:
        tlvs = tlvs[2 + tlvs[1] :]
    return bool(tlvs)
