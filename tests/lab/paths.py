"""Where things are on the host."""

import os
import platform
from pathlib import Path

TESTS = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "srpm")

BUILD = TESTS.parent / "build"
ROOTS = BUILD / "roots"

# SRPM_SUITE takes FRR from a root of that Debian, and what `make packages-SUITE` built there.
SUITE = os.environ.get("SRPM_SUITE", "")
if SUITE not in ("", "trixie", "forky"):
    raise ValueError("SRPM_SUITE must be trixie or forky, or unset for this machine's own FRR")
FRR_ROOT = (ROOTS / SUITE).resolve() if SUITE else None
HAS_FRR_10 = Path(FRR_ROOT or "/", "usr/lib/frr/mgmtd").exists()

# SRPM_SANITIZE=1 takes the modules that `make -C frr-glue sanitized` built.
if os.environ.get("SRPM_SANITIZE", "") not in (("",) if FRR_ROOT else ("", "1")):
    raise ValueError("SRPM_SANITIZE must be 1 or unset, and cannot go with SRPM_SUITE")
STAGE = BUILD / ("sanitized" if os.environ.get("SRPM_SANITIZE") else SUITE) / "stage"

FORKY_KERNEL = CACHE / "forky-kernel"
STAMP_SUITE = CACHE / "stamp-suite-1.0.0/bin/stamp-suite"
EXABGP = BUILD / "venv/bin/exabgp"
MONITORING = TESTS.parent / "docs/monitoring"
PACKAGES = BUILD / "deb" / SUITE
DEBIAN_ROOT = ROOTS / (SUITE or platform.freedesktop_os_release()["VERSION_CODENAME"])
IMAGE = BUILD / "image/srpm.tar"
