"""Runs FRR's programs under AddressSanitizer and UBSan, when the build is one that needs them."""

from pathlib import Path

RUNTIME = Path("/run/srpm/libsanitizers.so")
_REPORTS = Path("/run/sanitizer-reports")

_COMMON = f"log_path={_REPORTS}/report:log_exe_name=1:allow_addr2line=1"
_ADDRESS = (
    # FRR frees little as it ends.
    "detect_leaks=0",
    # FRR's own code has no checks, so it is made to crash on what it reads from freed memory.
    "max_free_fill_size=4096",
    # With 2, FRR cannot put its own handlers in their place.
    "handle_segv=2:handle_sigbus=2:handle_abort=2",
    # A dozen daemons share the guest's memory.
    "quarantine_size_mb=16",
)


def prepare() -> None:
    _REPORTS.mkdir()
    _REPORTS.chmod(0o1777)


def environment(*preloaded: Path) -> dict[str, str]:
    """The variables with which a program of FRR's loads those libraries and our modules."""
    if not RUNTIME.exists():
        return {"LD_PRELOAD": ":".join(map(str, preloaded))} if preloaded else {}
    return {
        "LD_PRELOAD": ":".join(map(str, (RUNTIME, *preloaded))),
        "ASAN_OPTIONS": ":".join((_COMMON, *_ADDRESS)),
        "UBSAN_OPTIONS": f"{_COMMON}:print_stacktrace=1",
    }


def take_reports() -> str:
    """Those written since the last call."""
    reports = []
    for file in sorted(_REPORTS.iterdir()):
        reports.append(f"==== {file.name}\n{file.read_text(errors='replace')}")
        file.unlink()
    return "\n".join(reports)
