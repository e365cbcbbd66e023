"""The benchmark's own C programs, compiled at each run."""

import subprocess
from pathlib import Path

_SOURCES = Path(__file__).parent / "c"
FOLDER = Path("/run/bench")
GENERATOR, ECHO, LOOP = (FOLDER / name for name in ("generator", "echo", "loop"))
FILTERS = FOLDER / "filters.o"

SAMPLE_ONE_IN = 256
# The link is cut for the first half of each.
CUT_PERIOD_NANOS = 2_000_000_000
ONWARD_INTERFACE = 103


def build() -> None:
    FOLDER.mkdir()
    clang = ["clang", "-O2", "-Wall", "-Wextra", "-Werror"]
    for program in GENERATOR, ECHO, LOOP:
        source = _SOURCES / f"{program.name}.c"
        options = ["-D_GNU_SOURCE", "-fno-strict-aliasing"]
        subprocess.run([*clang, *options, source, "-o", program], check=True)
    # Debian keeps <asm/types.h> in a folder that clang does not search for this target.
    multiarch = subprocess.check_output(["cc", "-print-multiarch"], text=True).strip()
    options = [
        *("-target", "bpf", "-ffreestanding", f"-idirafter/usr/include/{multiarch}"),
        f"-DSAMPLE_ONE_IN={SAMPLE_ONE_IN}",
        f"-DCUT_PERIOD_NANOS={CUT_PERIOD_NANOS}ull",
        f"-DONWARD_INTERFACE={ONWARD_INTERFACE}",
    ]
    subprocess.run([*clang, *options, "-c", _SOURCES / "filters.c", "-o", FILTERS], check=True)
