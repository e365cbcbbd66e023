"""Reads rustdoc's JSON, and finds the paths under which items are public."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Item = dict[str, Any]
# The format is unstable. This is that of Rust 1.95.
FORMAT = 57
PROMISED = ["srpm_dataplane", "srpm_engine", "srpm_igp_export", "srpm_protocol"]


def kind(tagged: Any) -> tuple[str, Any]:
    """The variant and the content of one of the format's enums."""
    return (tagged, None) if isinstance(tagged, str) else next(iter(tagged.items()))


class Crate:
    def __init__(self, file: Path) -> None:
        self._json = json.loads(file.read_text())
        found = self._json["format_version"]
        assert found == FORMAT, f"{file} has format {found}; adapt the recorder, or use Rust 1.95"
        self.name = file.stem
        self.root = self.item(self._json["root"])

    def item(self, number: int) -> Item:
        item: Item = self._json["index"][str(number)]
        return item

    def items(self, numbers: list[int]) -> list[Item]:
        return [self.item(number) for number in numbers if number is not None]

    def origin(self, number: int) -> str:
        """Where an item of any crate is defined, which may be a private module."""
        return "::".join(self._json["paths"][str(number)]["path"])


class Workspace:
    def __init__(self, files: list[Path]) -> None:
        self.crates = [Crate(file) for file in files]
        # By origin.
        self.defined = {
            origin: (crate, item)
            for crate in self.crates
            for origin, item in _definitions(crate, crate.root, crate.name)
        }
        # The origin of each public path.
        self.public = dict(pair for name in PROMISED for pair in self._exports(name, name))
        # The shortest public path of each origin.
        by_length = sorted(self.public, key=lambda path: (path.count("::"), path), reverse=True)
        self.path_of = {self.public[path]: path for path in by_length}
        self.path_of |= {it: it for it in self.public.values() if it in self.public}

    def _exports(self, module: str, path: str) -> Iterator[tuple[str, str]]:
        crate, item = self.defined[module]
        for child in crate.items(item["inner"]["module"]["items"]):
            what, inner = kind(child["inner"])
            if child["visibility"] != "public":
                continue
            name, origin = child["name"], f"{module}::{child['name']}"
            if what == "use":
                name, origin = inner["name"], crate.origin(inner["id"])
                if inner["is_glob"]:
                    yield from self._exports(origin, path)
                    continue
            yield f"{path}::{name}", origin
            if origin in self.defined and "module" in self.defined[origin][1]["inner"]:
                yield from self._exports(origin, f"{path}::{name}")


def _definitions(crate: Crate, item: Item, origin: str) -> Iterator[tuple[str, Item]]:
    yield origin, item
    what, inner = kind(item["inner"])
    children = crate.items(inner["items"]) if what == "module" else []
    # A function may have its module's name; `_exports` needs the module.
    for child in sorted(children, key=lambda it: "module" in it["inner"]):
        if child["name"]:
            yield from _definitions(crate, child, f"{origin}::{child['name']}")
