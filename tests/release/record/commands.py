"""Records command lines, how far each word may be cut short, and what is saved of them."""

import re
from collections.abc import Iterator

from .grammar import Grammar
from .oracle import Definition, Oracle

KEYWORD = "performance-measurement"
LEGEND = """\
A case is `TYPED ; TYPED => SAVED ; SAVED`, starting from an empty configuration. SAVED may be
`(same)` as the last line typed, `(nothing)`, or `(query)` for a command that saves nothing.
A word may end at its `|`. PM stands for `p|erformance-measurement`."""


def record(oracle: Oracle, reference: str) -> Iterator[str]:
    positive = [it for it in oracle.definitions if not it.syntax.startswith("no ")]
    sections = reference.split("\n### ")[1:]
    covered: set[str] = set()
    everything: list[str] = []
    for definition, section in zip(positive, sections, strict=True):
        grammar = definition.grammar()
        lines = list(_covering(oracle, grammar, covered))
        lines += _defaults(oracle, lines[0], section)
        cases = [[line] for line in dict.fromkeys(lines)]
        if definition.configures:
            negation = oracle.definitions[oracle.definitions.index(definition) + 1]
            cases += _removals(oracle, negation, lines)
            cases += _rivals(oracle, lines)
            everything += _one_for_each_keyword(definition, lines)
        yield ""
        yield from (_case(oracle, case, marked=True) for case in cases)
        yield _case(oracle, [_all_cut_short(oracle, lines[0])], marked=False)
    yield ""
    yield "# The order of the running configuration."
    together: list[str] = []
    for line in reversed(everything):
        if oracle.accepts([*together, line]):
            together.append(line)
    yield _case(oracle, together, marked=False).replace(" ; ", " ;\n  ").replace(" => ", " =>\n  ")


def _covering(oracle: Oracle, grammar: Grammar, covered: set[str]) -> Iterator[str]:
    for variant in grammar.variants:
        if not variant.covers <= covered and oracle.accepts([str(variant)]):
            covered |= variant.covers
            yield str(variant)
    assert grammar.keywords <= covered, f"no line is accepted for {grammar.keywords - covered}"


def _defaults(oracle: Oracle, line: str, section: str) -> Iterator[str]:
    """A default is not saved, so these lines show when it changes."""
    words = line.split()
    for default in map(str.split, re.findall(r"^- Default: `(.*)`", section, re.MULTILINE)):
        if default[0] in words[1:] and len(default) > 1:
            at = words.index(default[0], 1)
            typed = words[:at] + default + words[at + len(default) :]
        else:
            (removal,) = re.findall(r"^- Removed by `no (.*?)`", section, re.MULTILINE)
            typed = words[: len(removal.split())] + default
        assert oracle.accepts([" ".join(typed)]), typed
        yield " ".join(typed)


def _removals(oracle: Oracle, negation: Definition, lines: list[str]) -> Iterator[list[str]]:
    """Each `no` form after a line that it is about."""
    assert negation.syntax.startswith("no ")
    covered: set[str] = set()
    for variant in negation.grammar(vary_values=False).variants:
        if variant.covers <= covered or not oracle.accepts([str(variant)]):
            continue
        covered |= variant.covers
        start = " ".join(variant.words[1:])
        about = [start, *(line for line in lines if line.startswith(f"{start} ")), lines[0]]
        yield [next(line for line in about if oracle.accepts([line])), str(variant)]


def _rivals(oracle: Oracle, lines: list[str]) -> list[list[str]]:
    """Whether a line with another value replaces the first, and whether its `no` removes it."""
    first, start = lines[0], lines[0].rpartition(" ")[0]
    for rival in [*(f"{start} {line.split()[-1]}" for line in lines), *lines]:
        if rival != first and oracle.accepts([first, rival]):
            return [[first, rival], [first, f"no {rival}"]]
    return []


def _one_for_each_keyword(definition: Definition, lines: list[str]) -> list[str]:
    plain = {str(variant) for variant in definition.grammar(vary_values=False).variants}
    return [line for line in lines if line in plain]


def _shortest(oracle: Oracle, before: list[str], words: list[str], at: int) -> int:
    """How many letters of a keyword do what the whole of it does."""
    word = words[at]
    if word not in oracle.keywords:
        return len(word)
    whole = oracle.answer([*before, " ".join(words)])
    for length in range(len(word) - 1, 0, -1):
        cut = " ".join([*words[:at], word[:length], *words[at + 1 :]])
        if oracle.answer([*before, cut]) != whole:
            return length + 1
    return 1


def _all_cut_short(oracle: Oracle, line: str) -> str:
    words = line.split()
    for at, word in enumerate(words):
        words[at] = word[: _shortest(oracle, [], words, at)]
    return " ".join(words)


def _case(oracle: Oracle, lines: list[str], *, marked: bool) -> str:
    *before, last = lines
    words = last.split()
    typed = list(words)
    for at, word in enumerate(words if marked else []):
        if (length := _shortest(oracle, before, words, at)) < len(word):
            typed[at] = f"{word[:length]}|{word[length:]}"
    saved = oracle.saved(lines)
    if saved is None:
        outcome = "(query)"
    else:
        outcome = "(same)" if saved == [last] else " ; ".join(saved) or "(nothing)"
    last = " ".join(typed).replace(f"p|{KEYWORD[1:]}", "PM")
    before = [line.replace(KEYWORD, "PM") for line in before]
    return f"{' ; '.join([*before, last])} => {outcome.replace(KEYWORD, 'PM')}"
