"""The network that the manual's guides describe, and a reader who types what they print."""

import re

from lab.network import Network
from lab.paths import TESTS
from lab.router import Router
from lab.topology import Link, Topology

TOPOLOGY = Topology(
    Link("r1", "r2", name="eth0", delay_ms=4),
    Link("r2", "r3", name="eth1", delay_ms=2),
    Link("r1", "r3", name="eth2", delay_ms=20),
    daemons=("bgpd", "ospfd"),
)
DOCS = TESTS.parent / "docs"
FENCED = re.compile(r"^ *```\w*\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)

_AT_PROMPT = re.compile(r"^(r\d)# (.*)", re.MULTILINE)


def shell(router: Router, *arguments: str) -> list[str]:
    """A bash in which `srpm` and `vtysh` are that router's, as they are on a real one."""
    functions = [
        f'BASH_FUNC_{program}%%=() {{ command {program} -N {router.name} "$@"; }}'
        for program in ("srpm", "vtysh")
    ]
    return ["env", f"PS1={router.name}:\\w# ", *functions, "bash", "--norc", *arguments]


class Reader:
    """Follows one guide, a section at a time."""

    def __init__(self, network: Network, page: str) -> None:
        self._network = network
        sections = (DOCS / "guide" / page).read_text().split("\n## ")[1:]
        self._sections = dict(section.split("\n", 1) for section in sections)

    def follow(self, heading: str) -> str:
        """Types the section's blocks, and returns what the routers answer."""
        return "".join(map(self._type, FENCED.findall(self._sections[heading])))

    def _type(self, block: str) -> str:
        first, *lines = block.splitlines()
        routers = [self._network[name] for name in re.findall(r"\br\d\b", first)]
        if first.startswith("! On "):
            return "".join(it.vtysh("configure", *map(str.strip, lines)) for it in routers)
        if first.startswith("# On "):
            return "".join(it.run(shell(it, "-ec", block)) for it in routers)
        if first.startswith("lab> link "):
            link, delay, loss = [*first.split()[2:], "0"][:3]
            self._network.impair(link, delay_ms=float(delay), loss_percent=float(loss))
        return "".join(self._ask(*found) for found in _AT_PROMPT.findall(block))

    def _ask(self, name: str, command: str) -> str:
        router = self._network[name]
        result = router.attempt(router.vtysh_command(command))
        # A search that finds a fault ends with 1 too, but without a line of refusal.
        if re.search(r"^% ", answer := result.stdout + result.stderr, re.MULTILINE):
            raise RuntimeError(f"{name} refused `{command}`: {answer}")
        return f"{name}# {command}\n{answer}"
