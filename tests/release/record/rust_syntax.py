"""Writes rustdoc's types, bounds and generics as Rust that a dependent crate can compile."""

from dataclasses import dataclass, replace
from typing import Any

from .rustdoc import Crate, Item, Workspace, kind

PRELUDE = {
    *["AsMut", "AsRef", "Box", "Clone", "Copy", "Default", "Eq", "Extend", "Fn", "FnMut", "FnOnce"],
    *["From", "FromIterator", "Into", "IntoIterator", "Iterator", "Option", "Ord", "PartialEq"],
    *["PartialOrd", "Send", "Sized", "String", "Sync", "TryFrom", "Vec"],
}
# Where the rule in `_foreign` gives no public path.
FOREIGN = {
    "core::result::Result": "Result",
    "serde_core::de::Deserialize": "serde::Deserialize",
    "serde_core::ser::Serialize": "serde::Serialize",
    "std::os::unix::net::stream::UnixStream": "std::os::unix::net::UnixStream",
    "tokio::net::tcp::socket::TcpSocket": "tokio::net::TcpSocket",
    "tokio::sync::watch::Receiver": "tokio::sync::watch::Receiver",
}


class UnnameableError(Exception):
    """A type is part of a public signature, and has no public path."""


@dataclass(frozen=True)
class Syntax:
    workspace: Workspace
    crate: Crate
    # The module that is being written, whose items go by their bare names.
    module: str
    self_type: str = "Self"
    # What stands for a lifetime that the source leaves out.
    elided: str = "'_"
    # Whether the compiler can infer a type that has no public path.
    infers: bool = False

    def type(self, tagged: Any) -> str:
        what, it = kind(tagged)
        match what:
            case "resolved_path":
                return self.path(it)
            case "generic":
                return self.self_type if it == "Self" else str(it)
            case "primitive":
                return "!" if it == "never" else str(it)
            case "tuple":
                return f"({self.types(it)}{',' * (len(it) == 1)})"
            case "slice":
                return f"[{self.type(it)}]"
            case "array":
                return f"[{self.type(it['type'])}; {it['len']}]"
            case "borrowed_ref":
                target = self.type(it["type"])
                if kind(it["type"])[0] in ("dyn_trait", "impl_trait") and " + " in target:
                    target = f"({target})"
                lifetime = f"{self.lifetime(it['lifetime'])} ".removeprefix("'_ ")
                return f"&{lifetime}{'mut ' * it['is_mutable']}{target}"
            case "impl_trait":
                return f"impl {self.bounds(it)}"
            case "dyn_trait":
                traits = [self.path(one["trait"]) for one in it["traits"]]
                return "dyn " + " + ".join(filter(None, [*traits, it["lifetime"]]))
            case "function_pointer":
                inputs = [parameter for _, parameter in it["sig"]["inputs"]]
                return "fn" + self._call(inputs, it["sig"]["output"])
            case "qualified_path":
                return f"{self.type(it['self_type'])}::{it['name']}"
        raise NotImplementedError(tagged)

    def types(self, types: list[Any]) -> str:
        return ", ".join(map(self.type, types))

    def lifetime(self, name: str | None) -> str:
        return self.elided if name in (None, "'_") else str(name)

    def name(self, origin: str) -> str:
        if not origin.startswith("srpm_"):
            return _foreign(origin)
        if origin not in self.workspace.path_of:
            if self.infers:
                return "_"
            raise UnnameableError(origin)
        bare = origin.rpartition("::")[2]
        is_here = self.workspace.public.get(f"{self.module}::{bare}") == origin
        return bare if is_here else self.workspace.path_of[origin]

    def path(self, path: Item, bindings: tuple[str, ...] = ()) -> str:
        name = self.name(self.crate.origin(path["id"]))
        what, it = kind(path["args"] or {"angle_bracketed": {"args": [], "constraints": []}})
        if what == "parenthesized":
            return name + self._call(it["inputs"], it["output"])
        arguments = [*map(self._argument, it["args"]), *bindings]
        for constraint in it["constraints"]:
            arguments.append(
                f"{constraint['name']} = {self.type(constraint['binding']['equality']['type'])}"
            )
        return name + angled(arguments)

    def bounds(self, bounds: list[Any]) -> str:
        return " + ".join(map(self._bound, bounds))

    def parameters(self, generics: Item) -> list[str]:
        """With the bounds of the `where` clause moved in."""
        parameters = []
        for parameter in generics["params"]:
            name, (what, it) = parameter["name"], kind(parameter["kind"])
            if what == "lifetime":
                parameters.append(name)
            elif what == "const":
                parameters.append(f"const {name}: {self.type(it['type'])}")
            elif not it["is_synthetic"]:
                bounds = list(it["bounds"])
                for predicate in generics["where_predicates"]:
                    if predicate["bound_predicate"]["type"] == {"generic": name}:
                        bounds += predicate["bound_predicate"]["bounds"]
                parameters.append(f"{name}: {self.bounds(bounds)}".removesuffix(": "))
        return parameters

    def _call(self, inputs: list[Any], output: Any) -> str:
        inner = replace(self, elided="'_")
        return f"({inner.types(inputs)})" + (f" -> {inner.type(output)}" if output else "")

    def _argument(self, tagged: Any) -> str:
        what, it = kind(tagged)
        if what == "lifetime":
            return self.lifetime(it)
        return str(it["expr"]) if what == "const" else self.type(it)

    def _bound(self, tagged: Any) -> str:
        what, it = kind(tagged)
        if what == "outlives":
            return self.lifetime(it)
        if what == "use":
            return f"use<{', '.join(kind(captured)[1] for captured in it)}>"
        return ("?" if it["modifier"] == "maybe" else "") + self.path(it["trait"])


def angled(parts: list[str]) -> str:
    return f"<{', '.join(parts)}>" if parts else ""


def _foreign(origin: str) -> str:
    """An origin runs through private modules. Nearly every item is also public further up."""
    crate, *modules, name = origin.split("::")
    if origin in FOREIGN:
        return FOREIGN[origin]
    if crate not in ("std", "core", "alloc"):
        return f"{crate}::{name}"
    if name in PRELUDE:
        return name
    return "::".join(["std", modules[0], name])
