"""The benchmark's own C programs, compiled at each run."""

import subprocess
from pathlib import Path

_SOURCES = Path(__file__).parent / "c"
FOLDER = Path("/run/bench")
GENERATOR, ECHO, LOOP, WAYS = (FOLDER / name for name in ("generator", "echo", "loop", "ways"))
STAMPING_ECHO = FOLDER / "stamping_echo"
FILTERS, RECORDS = FOLDER / "filters.o", FOLDER / "records.o"

SAMPLE_ONE_IN = 256
# The link is cut for the first half of each.
CUT_PERIOD_NANOS = 2_000_000_000
ONWARD_INTERFACE = 103


def build() -> None:
    FOLDER.mkdir()
    clang = ["clang", "-O2", "-Wall", "-Wextra", "-Werror"]
    for program in GENERATOR, ECHO, STAMPING_ECHO, LOOP, WAYS:
        source = _SOURCES / f"{program.name}.c"
        options = ["-D_GNU_SOURCE", "-fno-strict-aliasing"]
        libraries = ["-lbpf", "-luring"] if program == WAYS else []
        subprocess.run([*clang, *options, source, "-o", program, *libraries], check=True)
    # Debian keeps <asm/types.h> in a folder that clang does not search for this target.
    multiarch = subprocess.check_output(["cc", "-print-multiarch"], text=True).strip()
    options = [
        *("-target", "bpf", "-g", "-ffreestanding", f"-idirafter/usr/include/{multiarch}"),
        f"-DSAMPLE_ONE_IN={SAMPLE_ONE_IN}",
        f"-DCUT_PERIOD_NANOS={CUT_PERIOD_NANOS}ull",
        f"-DONWARD_INTERFACE={ONWARD_INTERFACE}",
    ]
    for program in FILTERS, RECORDS:
        source = _SOURCES / f"{program.stem}.c"
        subprocess.run([*clang, *options, "-c", source, "-o", program], check=True)
