"""The JSON of release 0.1.0, whose structs were private to the engine and held words as text."""

import re
from typing import Any

from .build import Build
from .json_shapes import Sources, camel_case, one_of

VERSION = "0.1.0"
OUTPUTS = {
    "show summary": "@srpm_engine::show::summary::Summary",
    "show sessions": {"sessions": ["@srpm_engine::show::sessions::SessionView"]},
    "show history": "@srpm_engine::show::history::View",
    "show interfaces": "@srpm_engine::show::interfaces::View",
    "show policies": "@srpm_engine::show::policies::Policies",
    "show psids": "@srpm_engine::show::psids::Psids",
    "show responder": "@srpm_engine::show::responder::View",
    "show bgp-ls": "@srpm_engine::show::bgp_ls::View",
    "ping": "@srpm_engine::ping::report::Results",
}
DISCARD = "srpm_protocol::measure::answer::Discard"
MISMATCH = "srpm_protocol::lsp_ping::mismatch::Mismatch"
REFUSAL = "srpm_engine::responder::counters::Refusal"


def sources(build: Build) -> Sources:
    def words(file: str, *patterns: str) -> list[str]:
        """The quoted words in each part of an engine's file that a pattern matches."""
        text = (build.tree / "srpm-core/engine/src" / file).read_text()
        parts = [part for pattern in patterns for part in re.findall(pattern, text)]
        found = re.findall(r'"([\w :-]+)"', " ".join(parts))
        assert found, (file, patterns)
        return list(dict.fromkeys(found))

    def choice(file: str, *patterns: str) -> Any:
        return one_of(*words(file, *patterns))

    def counts(enum: str, *more: str) -> dict[str, int]:
        """Its keys were the variants' `Debug` names."""
        crate, item = build.workspace.defined[enum]
        names = [it["name"] for it in crate.items(item["inner"]["enum"]["variants"])]
        return {f"{name}?": 100 for name in [*map(camel_case, names), *more]}

    session, results, psids = "show/sessions/mod.rs", "show/sessions/results.rs", "show/psids.rs"
    clocks = "../../protocol/src/stamp/telemetry.rs"
    source, method = choice(clocks, r'&\["ntp".*'), choice(clocks, r'&\["hardware".*')
    cause = choice("../../../igp-export/src/advertiser/track.rs", r'Self::\w+ => ".*')
    fields = {
        "Advertisement.reasons": {
            f"{metric}?": cause for metric in words("show/history.rs", r"let causes = .*")
        },
        "Clocks.method_in": method,
        "Clocks.method_out": method,
        "Clocks.sync_source_in": source,
        "Clocks.sync_source_out": source,
        "DirectLossView.unit": choice(results, r"unit: if .*"),
        "Event.reason": cause,
        "ListenerState.service": choice("api/listeners.rs", r'port\(".*'),
        "LspPing.mismatches": counts(MISMATCH),
        "LspPing.return_codes": {"3?": 100},
        "PsidView.role": choice(psids, r'=> \(\s*("\w+"),\s*(?:\(|self)'),
        "PsidView.state": choice(psids, r'\(\s*("\w+"),\s*(?:None|Some|session)'),
        "Results.discarded": counts(DISCARD, *words(results, r'\("\w+", flow\.')),
        "Results.timestamps": choice(results, r"TimestampSource::\w+ => .*"),
        "Rfc6374.control_codes": {"0x01?": 100},
        "SessionView.authenticated": choice(session, r"if line.tlvs_only .*"),
        "SessionView.mode": choice("config/choice.rs", r"\bMode \{[^}]*"),
        "SessionView.protocol": choice("config/choice.rs", r"\bProtocol \{[^}]*"),
        "SessionView.type": choice(session, r"r#type.*"),
        "Summary.version": "text",
        "TallyView.refused": counts(REFUSAL),
    }
    return Sources(OUTPUTS, fields)
