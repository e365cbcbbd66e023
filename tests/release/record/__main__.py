"""Records what a commit releases, in the folder of its version."""

import argparse
import shutil
import tomllib
from collections.abc import Iterable

from . import commands, first_release, json_shapes, metrics, program, rust_items, views
from .build import RELEASES, Build
from .oracle import Oracle


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m release.record", description=__doc__)
    parser.add_argument("commit")
    build = Build(parser.parse_args().commit)
    manifest = tomllib.loads((build.tree / "Cargo.toml").read_text())
    folder = RELEASES / manifest["workspace"]["package"]["version"]
    stamp = f"Recorded from commit {build.commit}. Do not edit."
    if any(stamp not in file.read_text() for file in folder.glob("commands.txt")):
        parser.error(f"{folder.name} is recorded from another commit; raise the version first")
    folder.mkdir(exist_ok=True)

    def write(name: str, legend: str, lines: Iterable[str]) -> None:
        comment = "//" if name.endswith(".rs") else "#"
        head = [stamp, *legend.splitlines()]
        text = "\n".join([*(f"{comment} {line}" for line in head), *lines])
        (folder / name).write_text(text + "\n")

    reference = next(build.tree.glob("docs/**/commands.md")).read_text()
    write("commands.txt", commands.LEGEND, commands.record(Oracle(build.oracle), reference))
    write("program.txt", program.LEGEND, program.record(build.program))
    write("items.rs", rust_items.LEGEND, rust_items.record(build.workspace))
    sources = (first_release if folder.name == first_release.VERSION else views).sources(build)
    write("json.txt", json_shapes.LEGEND, json_shapes.record(build.workspace, sources))
    write("metrics.txt", metrics.LEGEND, metrics.record(build.tree))
    (proto,) = build.tree.glob("srpm-core/*/proto/srpm/v1/srpm.proto")
    shutil.copy(proto, folder)


main()
