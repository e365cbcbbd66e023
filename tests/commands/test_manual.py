"""The manual's links, and its configuration examples typed into vtysh."""

import re

from lab import PM, Link, Topology
from lab.guides import DOCS, FENCED
from lab.paths import HAS_FRR_10

TOPOLOGY = Topology(
    Link("r1", "r2", name="eth0"),
    daemons=("ospfd", "ospf6d"),
)

PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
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
    # test_guides.py types the blocks that name their routers.
    blocks = [block for block in blocks if not block.startswith("! On r")]
    return [(block, lines) for block in blocks if (lines := lines_to_type(block))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings)}


def test_every_link_leads_somewhere_and_every_page_is_in_the_index():
    broken, indexed = [], set()
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = (page.parent / target).resolve() if target else page
            if not path.exists() or (anchor and anchor not in anchors(path)):
                broken.append(f"{page.name}: {target}#{anchor}")
            indexed |= {path} if page == DOCS / "README.md" else set()
    assert broken == []
    assert {it.name for it in set(PAGES) - indexed} == {"README.md"}


def test_vtysh_accepts_every_example(net):
    r1 = net["r1"]
    r1.at_end(r1.restart)
    refusals, typed = {}, []
    for page in (it for it in PAGES if it.name != "commands.md"):
        commands = [
            command
            for _, lines in examples(page.read_text())
            for command in ("configure", *lines, "end")
        ]
        typed += commands
        if commands and (result := r1.attempt(r1.vtysh_command(*commands))).returncode:
            refusals[page.name] = result.stdout + result.stderr
    assert refusals == {}
    assert {f"{PM} interface all", "mpls-te on", "router ospf6"} <= set(typed)
