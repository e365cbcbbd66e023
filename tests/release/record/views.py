"""The JSON of a release whose outputs are the structs of srpm-view."""

import re

from .build import Build
from .json_shapes import Sources

OUTPUTS = {
    "show summary": "@srpm_view::summary::Summary",
    "show sessions": "@srpm_view::sessions::session::Sessions",
    "show history": "@srpm_view::history::HistoryView",
    "show interfaces": "@srpm_view::interfaces::Interfaces",
    "show policies": "@srpm_view::policies::Policies",
    "show psids": "@srpm_view::psids::Psids",
    "show responder": "@srpm_view::responder::ResponderOutput",
    "show bgp-ls": "@srpm_view::bgp_ls::BgpLsView",
    "ping": "@srpm_view::ping::PingResults",
}


def sources(build: Build) -> Sources:
    def counts(file: str, *patterns: str) -> dict[str, int]:
        text = (build.tree / "srpm-core/view/src" / file).read_text()
        parts = [part for pattern in patterns for part in re.findall(pattern, text)]
        words = re.findall(r'"(\w+)"', " ".join(parts))
        assert words, (file, patterns)
        return {f"{word}?": 100 for word in words}

    fields = {
        "Advertisement.reasons": {"delay?": "text"},
        "LspPing.mismatches": counts("reasons.rs", r"for Mismatch \{[^}]*"),
        "LspPing.return_codes": {"3?": 100},
        "Results.discarded": counts("reasons.rs", r"for Discard \{[^}]*", r"pub const .*"),
        "Rfc6374.control_codes": {"0x01?": 100},
        "TallyView.refused": counts("keywords.rs", r"\bRefusal \{[^}]*"),
    }
    return Sources(OUTPUTS, fields)
