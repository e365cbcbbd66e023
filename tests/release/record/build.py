"""Builds a commit in a folder of its own."""

import os
import shutil
import subprocess
from pathlib import Path

from .rustdoc import Workspace

RELEASES = Path(__file__).resolve().parent.parent
REPOSITORY = RELEASES.parent.parent
NOT_DOCUMENTED = ["srpm", "srpm-fuzz", "srpm-plugin-ffi", "srpm-release"]


class Build:
    def __init__(self, commit: str) -> None:
        self.commit = _git("rev-parse", f"{commit}^{{commit}}").decode()[:7]
        self.tree = REPOSITORY / "build" / f"release-{self.commit}"
        self.program = self.tree / "target/debug/srpm"
        self.oracle = self.tree / "target/debug/examples/oracle"
        if not self.tree.exists():
            self._make()
        self.workspace = Workspace(sorted(self.tree.glob("target/doc/*.json")))

    def _make(self) -> None:
        # Under another name until it is whole.
        tree = self.tree.with_suffix(".part")
        tree.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x"], input=_git("archive", self.commit), cwd=tree, check=True)
        shutil.copytree(RELEASES / "examples", tree / "srpm-core/cli/examples", dirs_exist_ok=True)
        environment = os.environ | {
            "CARGO_TARGET_DIR": "target",
            "RUSTC_BOOTSTRAP": "1",
            "RUSTDOCFLAGS": "-Z unstable-options --output-format json --document-private-items",
        }
        excluded = [f"--exclude={package}" for package in NOT_DOCUMENTED]
        for command in (
            ["build", "--package=srpm", "--bin=srpm", "--example=oracle"],
            ["doc", "--workspace", *excluded, "--lib", "--no-deps"],
        ):
            subprocess.run(["cargo", *command, "--locked"], cwd=tree, env=environment, check=True)
        tree.rename(self.tree)


def _git(*arguments: str) -> bytes:
    return subprocess.check_output(["git", *arguments], cwd=REPOSITORY)
