"""The manual's configuration examples, typed into vtysh."""

import re
from functools import partial

from lab import PM, QUICK_PROFILE, Link, Topology, near, wait_for
from lab.paths import HAS_FRR_10, TESTS
from lab.stamp import configure, profile

TOPOLOGY = Topology(
    Link("r1", "r2", name="eth0", delay_ms=4),
    Link("r2", "r3", delay_ms=2),
    daemons=("ospfd", "ospf6d"),
)

DOCS = TESTS.parent / "docs"
PAGES = [TESTS.parent / "README.md", *sorted(set(DOCS.glob("*.md")) - {DOCS / "commands.md"})]
FENCED = re.compile(r"^ *```\w*\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
FRR_BLOCK = re.compile(r"^(router \w|interface \S+$|segment-routing$|route-map )", re.MULTILINE)
# Without any prompt before it, or the quotes of `vtysh -c`.
OUR_LINE = re.compile(rf"(?:^ *|# |-c ['\"])((?:no )?(?:{PM}|PM) [^'\"\n]*)", re.MULTILINE)


def lines_to_type(block):
    if FRR_BLOCK.search(block):
        lines = [line.strip() for line in block.splitlines()]
        return [line for line in lines if line and not line.startswith("!")]
    return OUR_LINE.findall(block)


def examples(text):
    """Each fenced block that configures, with its lines."""
    # FRR 8.4.4 has no Flex-Algo; the run on 10.3 types those blocks.
    blocks = [block for block in FENCED.findall(text) if HAS_FRR_10 or "flex-algo" not in block]
    return [(block, lines) for block in blocks if (lines := lines_to_type(block))]


def follow(net, page, heading):
    """Types a section's examples on the routers that their first comments name."""
    section = (DOCS / page).read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    for block, lines in examples(section):
        for name in re.findall(r"\br\d\b", block.splitlines()[0]):
            net[name].configure(*lines)


def test_a_first_link_and_a_first_policy_work_as_written(net):
    r1 = net["r1"]
    # Starting again takes back FRR's own lines.
    r1.at_end(r1.restart)
    for router in net.routers:
        configure(router, *QUICK_PROFILE, *profile("sla"))

    follow(net, "links.md", "A first link")
    wait_for(partial(net.flooded, "r1", "eth0", seen_by="r3"), {"delayUs": near(4000)})

    follow(net, "policies.md", "A first policy")
    measured = {"delay": {"twoWay": {"avgUs": near(12_000)}}, "reason": None, "directLoss": bool}
    wait_for(partial(r1.session, "policy-10-192.0.2.3-100"), measured)
    r1.vtysh("ping mpls policy color 10 endpoint 192.0.2.3 count 1")


def test_vtysh_accepts_every_example(net):
    r1 = net["r1"]
    r1.at_end(r1.restart)
    refusals, typed = {}, []
    for page in PAGES:
        commands = [
            command
            for _, lines in examples(page.read_text())
            for command in ("configure", *lines, "end")
        ]
        typed += commands
        if commands and (result := r1.attempt(r1.vtysh_command(*commands))).returncode:
            refusals[page.name] = result.stdout + result.stderr
    assert refusals == {}
    assert {f"{PM} interface eth0", "mpls-te on", "segment-routing"} <= set(typed)
