"""Makes lines from a command's grammar, which is that of FRR's DEFUN."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

# By placeholder. The first of each must suit every command; the release sorts out the others.
SAMPLES = {
    "A.B.C.D": ["192.0.2.1", "0.0.0.0", "169.254.0.1"],
    "X:X::X:X": ["2001:DB8::01", "::", "fe80::1"],
    "A.B.C.D/M": ["10.1.0.0/8", "0.0.0.0/0"],
    "X:X::X:X/M": ["2001:db8::1/32", "::/0"],
    "NAME": ["x1", "B.2:_-", "n" * 15, "n" * 64, "n" * 128, "link-eth0", "default", 'é"\\#'],
    "IFNAME": ["eth0", "n" * 15, 'é"\\#'],
    "LABELS": ["16002/16003", "016/0/2/1048575", "/".join(["16"] * 16)],
    "ID": ["7", "0", "018446744073709551615"],
    "TEXT": ["s3cret", '!"\\#', "s" * 80, "s" * 128],
    "HEX": ["C0fFee", "00" * 128],
    "FILE": ["/etc/a.pem", '/é"\\#', "/" + "f" * 254],
}
CLOSING = {"[": "]", "{": "}", "<": ">"}


@dataclass(frozen=True)
class Variant:
    words: tuple[str, ...] = ()
    # The parts of the grammar that it exercises. A variant that adds none is not recorded.
    covers: frozenset[str] = frozenset()

    def __add__(self, other: "Variant") -> "Variant":
        return Variant(self.words + other.words, self.covers | other.covers)

    def __str__(self) -> str:
        return " ".join(self.words)


class Grammar:
    def __init__(self, syntax: str, helps: list[str], *, vary_values: bool = True) -> None:
        self._syntax = syntax
        self._tokens = enumerate(re.findall(r"[][{}<>|]|[^][{}<>| ]+", syntax))
        self._helps = iter(helps)
        self._vary_values = vary_values
        # What `Variant.covers` calls each keyword.
        self.keywords: set[str] = set()
        # The first has every option, and a plain value for each.
        (self.variants,) = self._alternatives(None)

    def _alternatives(self, closing: str | None) -> list[list[Variant]]:
        alternatives: list[list[list[Variant]]] = [[]]
        for index, token in self._tokens:
            if token == closing:
                break
            if token == "|":
                alternatives.append([])
            else:
                alternatives[-1].append(self._part(token, f"{self._syntax} @{index}"))
        return [list(_sequence(parts)) for parts in alternatives]

    def _part(self, token: str, place: str) -> list[Variant]:
        if token not in CLOSING:
            return self._word(token, place)
        inner = self._alternatives(CLOSING[token])
        each = [variant for alternative in inner for variant in alternative]
        marker = Variant(covers=frozenset([place]))
        if token == "<":
            return each
        if token == "[":
            return [*each, marker]
        backwards = sum((option[0] for option in reversed(inner)), marker)
        return [*_sequence(inner), backwards, *each]

    def _word(self, token: str, place: str) -> list[Variant]:
        help_text = next(self._helps)
        if bounds := re.fullmatch(r"\((\d+)-(\d+)\)", token):
            samples = _numbers(bounds)
        elif bounds := re.search(r"\((\d+)-(\d+), decimals allowed\)", help_text):
            samples = [*_numbers(bounds), f"{bounds[1]}.000001", f"0{bounds[1]}.50"]
        elif token[0].isupper():
            samples = SAMPLES[token]
            if token.isalpha():
                # Text is checked by its kind, so once is enough for all commands.
                place = help_text
        else:
            self.keywords.add(place)
            return [Variant((token,), frozenset([place]))]
        samples = samples if self._vary_values else samples[:1]
        return [Variant((word,), frozenset([f"{place} {word}"])) for word in samples]


def _numbers(bounds: re.Match[str]) -> list[str]:
    low, high = int(bounds[1]), int(bounds[2])
    return [str((low + high) // 2), str(low), str(high)]


def _sequence(parts: list[list[Variant]]) -> Iterator[Variant]:
    """All parts vary together, for few lines. Then each alone, for what that got refused."""
    for step in range(max(map(len, parts))):
        yield sum((part[step if step < len(part) else 0] for part in parts), Variant())
    if sum(len(part) > 1 for part in parts) > 1:
        plain = [part[0] for part in parts]
        for index, part in enumerate(parts):
            for variant in part[1:]:
                yield sum([*plain[:index], variant, *plain[index + 1 :]], Variant())
