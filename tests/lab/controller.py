"""A controller that learns the topology over BGP-LS: ExaBGP, and what it has decoded."""

import itertools
import json
import signal
from typing import Any

from agent import frr, processes
from lab.paths import EXABGP
from lab.router import Router
from lab.waiting import contains, wait_for

Json = dict[str, Any]

_FAMILY = "bgp-ls bgp-ls"
_CONFIGURATION = """
process record {{ run /bin/sh {recorder}; encoder json; }}
neighbor {peer} {{
    router-id 192.0.2.200; passive; listen 179;
    local-address {address}; local-as {asn}; peer-as {peer_asn}; {password}
    family {{ bgp-ls bgp-ls; }}
    api {{ processes [ record ]; neighbor-changes; receive {{ parsed; update; }} }}
}}
"""
_runs = itertools.count()


class Controller:
    def __init__(
        self, host: Router, address: str, asn: int, peer: str, peer_asn: int, password: str = ""
    ) -> None:
        self._host = host
        self._table = "tcp6" if ":" in address else "tcp"
        self._settings = {
            "address": address,
            "asn": asn,
            "peer": peer,
            "peer_asn": peer_asn,
            "password": password and f'md5-password "{password}"; md5-base64 false;',
        }
        self.start()

    def start(self) -> None:
        """It starts with no memory of an earlier run."""
        self._events = frr.run_folder(self._host.name) / f"exabgp-{next(_runs)}.json"
        file, recorder = self._events.with_suffix(".conf"), self._events.with_suffix(".sh")
        # The shell stays, since ExaBGP takes a closed output for the end of the process.
        self._host.write(recorder, f"cat >>{self._events}\nexit\n")
        self._host.write(self._events, "")
        self._host.write(file, _CONFIGURATION.format(recorder=recorder, **self._settings))
        options = ["exabgp_daemon_user=root", "exabgp_daemon_drop=false", "exabgp_api_cli=false"]
        self._pid = self._host.spawn(["env", *options, str(EXABGP), "server", str(file)])

    def wait_until_listening(self) -> None:
        sockets = f"/proc/{self._pid}/net/{self._table}"
        wait_for(lambda: self._host.read(sockets), contains(":00B3 0000"))

    def kill(self) -> None:
        self._host.call(processes.end, self._pid, signal.SIGKILL)

    def routes(self) -> list[tuple[Json, Json]]:
        """Each NLRI that it holds, with its path attributes."""
        held: dict[str, tuple[Json, Json]] = {}
        for line in self._host.read(self._events).split("\n")[:-1]:
            neighbor = json.loads(line).get("neighbor", {})
            if neighbor.get("state") == "down":
                held.clear()
            update = neighbor.get("message", {}).get("update", {})
            for nlri in update.get("withdraw", {}).get(_FAMILY, []):
                del held[_key(nlri)]
            for next_hop, announced in update.get("announce", {}).get(_FAMILY, {}).items():
                for nlri in announced:
                    held[_key(nlri)] = nlri, update["attribute"] | {"next-hop": next_hop}
        return list(held.values())

    def nodes(self) -> dict[str, Json]:
        """By their IGP Router-IDs."""
        return {
            _name(nlri["node-descriptors"]): attributes.get("bgp-ls", {})
            for nlri, attributes in self.routes()
            if nlri["ls-nlri-type"] == "bgpls-node"
        }

    def links(self) -> dict[tuple[str, str], Json]:
        """By the IGP Router-IDs of their ends."""
        links = {}
        for nlri, attributes in self.routes():
            if nlri["ls-nlri-type"] == "bgpls-link":
                ends = _name(nlri["local-node-descriptors"]), _name(nlri["remote-node-descriptors"])
                state = attributes.get("bgp-ls", {})
                link = nlri | _merged(nlri["local-node-descriptors"]) | attributes | state
                # A link that changes its descriptors is there twice until the old one is withdrawn.
                links[ends] = {} if ends in links else link | _metrics(state) | _members(state)
        return links


def _key(nlri: Json) -> str:
    return json.dumps({key: value for key, value in nlri.items() if key != "nexthop"})


def _merged(descriptors: list[Json]) -> Json:
    return {key: value for descriptor in descriptors for key, value in descriptor.items()}


def _name(descriptors: list[Json]) -> str:
    node = _merged(descriptors)
    return "/".join(node[part] for part in ("router-id", "designated-router-id") if part in node)


def _values(state: Json, code: int) -> list[bytes]:
    """ExaBGP leaves the TLVs of RFC 8571 and RFC 9085 in hexadecimal."""
    return [bytes.fromhex(text[2:]) for text in state.get(f"generic-lsid-{code}", [])]


def _metrics(state: Json) -> Json:
    return _read({code: value for code in range(1114, 1118) for value in _values(state, code)})


def _read(tlvs: dict[int, bytes]) -> Json:
    """The figures of RFC 8571 §2.1 to §2.4."""
    fields = [
        (1114, 0, "delayUs", "delayAnomalous"),
        (1115, 0, "minDelayUs", "minMaxAnomalous"),
        (1115, 4, "maxDelayUs", None),
        (1116, 0, "variationUs", None),
        (1117, 0, "lossUnits", "lossAnomalous"),
    ]
    metrics: Json = {}
    for code, at, name, a_bit in fields:
        if value := tlvs.get(code):
            metrics[name] = int.from_bytes(value[at + 1 : at + 4])
            metrics |= {a_bit: value[at] == 0x80} if a_bit else {}
    return metrics


def _members(state: Json) -> Json:
    """Figure 9 of RFC 9085."""
    members = {}
    for value in _values(state, 1172):
        tlvs, rest = {}, value[4:]
        while rest:
            end = 4 + int.from_bytes(rest[2:4])
            tlvs[int.from_bytes(rest[:2])], rest = rest[4:end], rest[end:]
        members[int.from_bytes(value[:4])] = _read(tlvs)
    return {"members": members}
