"""Puts the FRR of another Debian root in the place of the host's, for this machine alone."""

import os
import shutil
from pathlib import Path

from agent import linux, system

_PROGRAMS = Path("/usr/lib/frr")
# The daemons must find their own models, and not the host's.
_MODELS = Path("/usr/share/yang")


def adopt(root: Path) -> None:
    """Its programs need a newer C library than the host's, so the root's own loader starts them."""
    (loader,) = root.glob("usr/lib/*-linux-gnu*/ld-linux*.so.?")
    start = f"{loader} --library-path {loader.parent}/frr:{loader.parent}"

    for folder in _PROGRAMS, _MODELS:
        linux.mount("tmpfs", str(folder), "mode=755")
    # A copy, since user frr may not be able to reach the root.
    shutil.copytree(root / _MODELS.relative_to("/"), _MODELS, dirs_exist_ok=True)
    for program in filter(Path.is_file, (root / _PROGRAMS.relative_to("/")).iterdir()):
        with program.open("rb") as file:
            is_binary = file.read(4) == b"\x7fELF"
        if is_binary:
            system.write_script(_PROGRAMS / program.name, f'exec {start} {program} "$@"')
        else:
            os.symlink(program, _PROGRAMS / program.name)
    system.wrap_vtysh(f"{start} {root}/usr/bin/vtysh")
