"""Records the public Rust items, as code that uses each one in the way that the release allows."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from .rust_syntax import Syntax, UnnameableError, angled
from .rustdoc import Item, Workspace, kind

LEGEND = "It compiles while every item is as released. checks/rust_items.rs has the macros."
# Traits that a caller cannot name, or that a type has for the crate's own ends.
UNPROMISED = {
    *["Drop", "Freeze", "Pod", "RefUnwindSafe", "StructuralPartialEq", "TrivialClone"],
    *["Unpin", "UnsafeUnpin", "UnwindSafe"],
}


def record(workspace: Workspace) -> Iterator[str]:
    modules = defaultdict(list)
    for path in sorted(workspace.public):
        module, _, name = path.rpartition("::")
        modules[module].append(name)
    for module, names in modules.items():
        yield ""
        yield f"mod {module.replace('::', '_')} {{"
        yield f"use {module}::{{{', '.join(names)}}};"
        for name in names:
            origin = workspace.public[f"{module}::{name}"]
            if origin in workspace.defined:
                crate, item = workspace.defined[origin]
                yield from _item(Syntax(workspace, crate, module), name, origin, item)
        yield "}"


def _item(syntax: Syntax, name: str, origin: str, item: Item) -> Iterator[str]:
    what, it = kind(item["inner"])
    first_path = syntax.workspace.path_of[origin]
    if what in ("struct", "enum") and first_path != f"{syntax.module}::{name}":
        yield f"fn {name}_is_one_type(it: {name}) -> {first_path} {{ it }}"
    elif what in ("struct", "enum"):
        *lines, last = _type(syntax, name, it)
        yield from [*lines, last + " }"]
    elif what == "trait":
        yield from _trait(syntax, name, it)
    elif what == "function":
        yield _call(syntax, f"calls_{name}", name, it, [])
    elif what == "constant":
        yield f"const _: {syntax.type(it['type'])} = {name};"
    elif what == "type_alias":
        meaning = replace(syntax, infers=True).type(it["type"])
        generics = angled(syntax.parameters(it["generics"]))
        yield f"fn {name}_is{generics}(it: {name}{generics}) {{ let _: {meaning} = it; }}"
    elif what != "module":
        raise NotImplementedError(origin)


def _type(syntax: Syntax, name: str, it: Item) -> Iterator[str]:
    arguments = angled([parameter["name"] for parameter in it["generics"]["params"]])
    syntax = replace(syntax, self_type=name + arguments)
    generics = angled(syntax.parameters(it["generics"]))
    yield f"fn {name}_has{generics}(it: {syntax.self_type}) {{"
    if "variants" in it:
        variants = [_variant(syntax, variant) for variant in syntax.crate.items(it["variants"])]
        yield f"    variants!(it: {name} {{ {', '.join(variants)} }});"
    elif fields := _fields(syntax, it["kind"], "public"):
        yield f"    fields!(it {{ {', '.join(f'{key}: {value}' for key, value in fields)} }});"
    traits = defaultdict(list)
    members: list[str] = []
    for block in (item["inner"]["impl"] for item in syntax.crate.items(it["impls"])):
        if block["blanket_impl"] or block["is_negative"]:
            continue
        if block["trait"] is None:
            members += _members(syntax, name, block)
        elif _is_promised(syntax.crate.origin(block["trait"]["id"])):
            # A conversion to or from a private type is of no use to a dependent.
            with suppress(UnnameableError):
                head, bound = _implementation(syntax, block)
                traits[head].append(bound)
    for index, (head, bounds) in enumerate(traits.items()):
        yield f"    fn traits_{index}{head} -> impl {' + '.join(sorted(bounds))} {{ it }}"
    yield from (f"    {member}" for member in members)


def _is_promised(trait: str) -> bool:
    return trait.rpartition("::")[2] not in UNPROMISED


def _fields(syntax: Syntax, shape: Item | str, visibility: str) -> list[tuple[str, str]]:
    syntax, (_, it) = replace(syntax, infers=True), kind(shape)
    fields = syntax.crate.items(it["fields"] if isinstance(it, dict) else it or [])
    return [
        (field["name"], syntax.type(field["inner"]["struct_field"]))
        for field in fields
        if field["visibility"] == visibility
    ]


def _variant(syntax: Syntax, variant: Item) -> str:
    name, shape = str(variant["name"]), variant["inner"]["variant"]["kind"]
    fields = _fields(syntax, shape, "default")
    if kind(shape)[0] == "tuple":
        return f"{name}({', '.join(value for _, value in fields)})"
    return f"{name} {{ {', '.join(map(': '.join, fields))} }}" if fields else name


def _implementation(syntax: Syntax, block: Item) -> tuple[str, str]:
    """A function's head that takes the implementing type, and the trait as a bound."""
    syntax = replace(syntax, elided="'static")
    syntax = replace(syntax, self_type=syntax.type(block["for"]))
    bindings = tuple(
        f"{item['name']} = {syntax.type(item['inner']['assoc_type']['type'])}"
        for item in syntax.crate.items(block["items"])
        if "assoc_type" in item["inner"]
    )
    head = f"{angled(syntax.parameters(block['generics']))}(it: {syntax.self_type})"
    return head, syntax.path(block["trait"], bindings)


def _members(syntax: Syntax, name: str, block: Item) -> Iterator[str]:
    outer = syntax.parameters(block["generics"])
    owner = replace(syntax, elided="'it").type(block["for"])
    syntax = replace(syntax, self_type=owner)
    outer += ["'it"] * ("'it" in owner)
    for item in syntax.crate.items(block["items"]):
        what, it = kind(item["inner"])
        target = f"{owner if owner == name else f'<{owner}>'}::{item['name']}"
        if item["visibility"] != "public":
            continue
        if what == "function":
            yield _call(syntax, item["name"], target, it, outer)
        else:
            yield f"const _: {syntax.type(it['type'])} = {name}::{item['name']};"


def _trait(syntax: Syntax, name: str, it: Item) -> Iterator[str]:
    """A dependent's implementation, which a new method without a default would break."""
    outsider = f"Some{name}"
    methods = {item["name"]: item["inner"]["function"] for item in syntax.crate.items(it["items"])}
    yield f"struct {outsider};"
    yield f"impl {name} for {outsider} {{"
    for method, function in methods.items():
        if not function["has_body"]:
            inputs, output = function["sig"]["inputs"], function["sig"]["output"]
            typed = (f"{'self' if key == 'self' else '_'}: {syntax.type(it)}" for key, it in inputs)
            result = f" -> {syntax.type(output)}" if output else ""
            yield f"    fn {method}({', '.join(typed)}){result} {{ unreachable!() }}"
    yield "}"
    syntax = replace(syntax, self_type=outsider)
    for method, function in methods.items():
        if function["has_body"]:
            yield _call(syntax, f"{name}_{method}", f"{outsider}::{method}", function, [])


def _call(syntax: Syntax, name: str, target: str, function: Item, outer: list[str]) -> str:
    try:
        return _wrapper(syntax, name, target, function, outer)
    except UnnameableError as error:
        return f"/* Not promised: {target}, which needs {error}. */"


def _wrapper(syntax: Syntax, name: str, target: str, function: Item, outer: list[str]) -> str:
    """A function with the released signature that calls today's."""
    generics = outer + syntax.parameters(function["generics"])
    inputs, output = function["sig"]["inputs"], function["sig"]["output"]
    names = [chr(ord("a") + index) for index in range(len(inputs))]
    types = [syntax.type(it) for _, it in inputs]
    result = syntax.type(output) if output else ""
    if output and inputs and inputs[0][0] == "self" and types[0].startswith("&"):
        # What a method returns borrows from `self`, which a free function has to spell out.
        borrowing = replace(syntax, elided="'s")
        if borrowing.type(output) != result:
            generics.append("'s")
            types[0], result = borrowing.type(inputs[0][1]), borrowing.type(output)
    generics.sort(key=lambda parameter: not parameter.startswith("'"))
    header = function["header"]
    assert not header["is_unsafe"], target
    qualifier = "const " * header["is_const"] + "async " * header["is_async"]
    parameters = ", ".join(map(": ".join, zip(names, types, strict=True)))
    signature = f"{qualifier}fn {name}{angled(generics)}({parameters}){result and f' -> {result}'}"
    return f"{signature} {{ {target}({', '.join(names)}){'.await' * header['is_async']} }}"
