"""Where things are on the host."""

import os
from pathlib import Path

TESTS = Path(__file__).resolve().parent.parent
STAGE = TESTS.parent / "build/stage"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "srpm")
STAMP_SUITE = CACHE / "stamp-suite-1.0.0/bin/stamp-suite"
EXABGP = TESTS.parent / "build/venv/bin/exabgp"
MONITORING = TESTS.parent / "docs/monitoring"
PACKAGES = TESTS.parent / "build/deb"
DEBIAN_ROOT = TESTS.parent / "build/debian-root"
