"""Where things are on the host."""

import os
from pathlib import Path

TESTS = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "srpm")

# SRPM_FRR=10 takes FRR from a root of Debian 13, and the modules that `make frr-10` built there.
if os.environ.get("SRPM_FRR", "") not in ("", "10"):
    raise ValueError("SRPM_FRR must be 10, or unset for this machine's own FRR")
FRR_ROOT = CACHE / "trixie" if os.environ.get("SRPM_FRR") else None
HAS_FRR_10 = Path(FRR_ROOT or "/", "usr/lib/frr/mgmtd").exists()

# SRPM_SANITIZE=1 takes the modules that `make -C frr-glue sanitized` built.
if os.environ.get("SRPM_SANITIZE", "") not in (("",) if FRR_ROOT else ("", "1")):
    raise ValueError("SRPM_SANITIZE must be 1 or unset, and cannot go with SRPM_FRR")
_VARIANT = "frr-10" if FRR_ROOT else "sanitized" if os.environ.get("SRPM_SANITIZE") else ""
STAGE = TESTS.parent / "build" / _VARIANT / "stage"

STAMP_SUITE = CACHE / "stamp-suite-1.0.0/bin/stamp-suite"
EXABGP = TESTS.parent / "build/venv/bin/exabgp"
MONITORING = TESTS.parent / "docs/monitoring"
PACKAGES = TESTS.parent / "build/deb"
DEBIAN_ROOT = TESTS.parent / "build/debian-root"
