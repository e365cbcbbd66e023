"""Records the keys, types and words of the JSON outputs, from the structs that serde writes."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from .rustdoc import Crate, Item, Workspace, kind

LEGEND = """\
Each line is `NAME = SHAPE`. A shape is a sample of JSON in which "@NAME" stands for that shape,
{"oneOf": […]} for any of several, a key that ends in `?` may be absent, and the keys of an
object under a key that starts with `...` belong to the object around it."""
SAMPLES: dict[str, Any] = {
    **dict.fromkeys(["u16", "u32", "u64", "usize", "i32", "i64", "NonZeroU16", "NonZero"], 100),
    **dict.fromkeys(["IpAddr", "Ipv4Addr"], "192.0.2.1"),
    **{"u8": 1, "f64": 1.5, "bool": True, "String": "text", "Cow": "text"},
    **{"IpNet": "192.0.2.0/24", "SocketAddr": "192.0.2.1:100"},
}


@dataclass
class Sources:
    """What the types of a release do not tell."""

    # The shape of each output, with "@ORIGIN" for a type.
    outputs: dict[str, Any]
    # The shapes of fields whose type is only text, or a map from text, by `Type.field`.
    fields: dict[str, Any] = field(default_factory=dict)


def record(workspace: Workspace, sources: Sources) -> Iterator[str]:
    shapes = Shapes(workspace, sources)
    outputs = {name: shapes.resolved(shape) for name, shape in sources.outputs.items()}
    for group in (outputs, dict(sorted(shapes.named.items()))):
        yield ""
        yield from (f"{name} = {json.dumps(shape)}" for name, shape in group.items())


def one_of(*shapes: Any) -> Any:
    return {"oneOf": list(shapes)}


def camel_case(name: str) -> str:
    return re.sub(r"_(.)", lambda it: it[1].upper(), name[0].lower() + name[1:])


class Shapes:
    def __init__(self, workspace: Workspace, sources: Sources) -> None:
        self._workspace, self._sources = workspace, sources
        self.named: dict[str, Any] = {}

    def resolved(self, shape: Any) -> Any:
        if isinstance(shape, dict):
            return {key: self.resolved(value) for key, value in shape.items()}
        if isinstance(shape, list):
            return list(map(self.resolved, shape))
        return self._reference(shape.removeprefix("@"))

    def _reference(self, origin: str) -> str:
        name = origin.removeprefix("srpm_")
        if name not in self.named:
            # A link's members are links.
            self.named[name] = None
            crate, item = self._workspace.defined[origin]
            is_enum = "enum" in item["inner"]
            self.named[name] = self._enum(crate, item) if is_enum else self._struct(crate, item)
        return f"@{name}"

    def _struct(self, crate: Crate, item: Item) -> Any:
        shape = {}
        for member in crate.items(item["inner"]["struct"]["kind"]["plain"]["fields"]):
            serde = _attributes(member)
            if "skip" in serde or "skip_serializing" in serde:
                continue
            key = f"...{member['name']}" if "flatten" in serde else _key(item, member)
            is_optional = "skip_serializing_if" in serde
            written = member["inner"]["struct_field"]
            value = self._sources.fields.get(f"{item['name']}.{member['name']}")
            value = value or self._type(crate, written)
            may_be_none = written.get("resolved_path", {}).get("path") == "Option"
            assert is_optional or not may_be_none, f"{item['name']}.{key} would be printed as null"
            shape[key + "?" * is_optional] = value
        return shape

    def _enum(self, crate: Crate, item: Item) -> Any:
        choices: list[Any] = []
        for variant in crate.items(item["inner"]["enum"]["variants"]):
            _, content = kind(variant["inner"]["variant"]["kind"])
            if content is None:
                choices.append(_key(item, variant))
                continue
            (member,) = crate.items(content)
            value = self._type(crate, member["inner"]["struct_field"])
            choices.append(
                value if "untagged" in _attributes(item) else {_key(item, variant): value}
            )
        return one_of(*choices)

    def _type(self, crate: Crate, written: Item) -> Any:
        what, it = kind(written)
        if what == "primitive":
            return SAMPLES[it]
        assert what == "resolved_path", f"`Sources.fields` lacks a field of type {written}"
        origin = crate.origin(it["id"])
        if origin in self._workspace.defined:
            return self._reference(origin)
        name = origin.rpartition("::")[2]
        if name in SAMPLES:
            return SAMPLES[name]
        inner = [self._type(crate, one["type"]) for one in it["args"]["angle_bracketed"]["args"]]
        if name == "BTreeMap":
            assert inner[0][1:] in self.named, f"`Sources.fields` lacks a map of type {written}"
            return {f"{key}?": inner[1] for key in self.named[inner[0][1:]]["oneOf"]}
        return {"Option": inner[0], "Box": inner[0], "Vec": inner}[name]


def _attributes(item: Item) -> dict[str, str]:
    texts = (it.get("other", "") for it in item["attrs"] if isinstance(it, dict))
    serde = " ".join(text.removeprefix("#[serde") for text in texts if text.startswith("#[serde"))
    found = dict(re.findall(r'(\w+)(?:\s*=\s*"([^"]*)")?', serde))
    unknown = found.keys() & {"tag", "with", "serialize_with", "into", "transparent"}
    assert not unknown, f"the recorder does not know serde's {unknown}, on {item['name']}"
    return found


def _key(owner: Item, member: Item) -> str:
    name: str = member["name"]
    by_style = {
        None: name,
        "camelCase": camel_case(name),
        "lowercase": name.lower(),
        "kebab-case": re.sub(r"(?<=.)([A-Z])", r"-\1", name).lower().replace("_", "-"),
    }
    return _attributes(member).get("rename") or by_style[_attributes(owner).get("rename_all")]
