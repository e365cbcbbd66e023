"""Records the Prometheus metrics from a release's manual, once its source agrees on their names."""

import re
from collections.abc import Iterator
from pathlib import Path

LEGEND = """\
Each line is `TYPE NAME LABEL…`, with every label that the metric can have, or
`values LABEL VALUE…` for a label whose values are fixed words."""
WORD = re.compile(r"`(\w+)`(?! line)")


def record(tree: Path) -> Iterator[str]:
    page = next(tree.glob("docs/**/prometheus.md")).read_text()
    sessions, router = page.split("## Sessions")[1].split("## The router")
    of_sessions = WORD.findall(" ".join(re.findall(r"^\| (`(?!srpm_)[^|]*)", sessions, re.M)))
    values = {
        label: WORD.findall(sentence)
        for label, sentence in re.findall(r"^`(\w+)` is ([^.]*)", page, re.M)
    }
    names = set()
    for section, common in (sessions, of_sessions), (router, []):
        yield ""
        for name, cell, meaning in re.findall(r"^\| `(srpm_\w+)` \|(.*?)\|(.*)", section, re.M):
            names.add(name)
            own = WORD.findall(cell)
            if len(own) == 1 and (words := WORD.findall(meaning)):
                values.setdefault(own[0], words)
            kind = "counter" if name.endswith("_total") else "histogram" if "le" in own else "gauge"
            yield " ".join([kind, name, *sorted({*common, *own})])
    source = "".join(file.read_text() for file in tree.glob("srpm-core/*/src/**/metrics/*.rs"))
    families = {f"srpm_{name}" for name in re.findall(r'Family\(\s*"(\w+)"', source)}
    assert names == families, f"the manual and the source differ in {names ^ families}"
    yield ""
    yield from (" ".join(["values", label, *words]) for label, words in values.items())
