"""Rounds, their medians, and the table."""

import os
import re
import subprocess
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeVar

K = TypeVar("K")
T = TypeVar("T")


class InvalidRunError(Exception):
    """A contender did not do the work that it was timed for."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise InvalidRunError(otherwise)


def interleave(rounds: int, contenders: Mapping[K, Callable[[], T]]) -> dict[K, list[T]]:
    """Runs each contender once a round. Each round starts with the next of them."""
    names = list(contenders)
    results: dict[K, list[T]] = {name: [] for name in names}
    for number in range(rounds):
        first = number % len(names)
        for name in names[first:] + names[:first]:
            results[name].append(contenders[name]())
            progress(number, f"{name}: {results[name][-1]}")
    return results


def progress(number: int, text: str) -> None:
    short = re.sub(r"(\.\d{3})\d+", r"\1", text)
    print(f"  round {number + 1}, {short}", file=sys.stderr)


@dataclass(frozen=True)
class Target:
    """A bound on ours divided by theirs."""

    text: str
    is_met: Callable[[float], bool]
    show: Callable[[float], str] = "{:.2f}\N{MULTIPLICATION SIGN}".format

    @classmethod
    def at_least(cls, times: float) -> Self:
        return cls(f"{times:g}\N{MULTIPLICATION SIGN} or more", lambda ratio: ratio >= times)

    @classmethod
    def at_most(cls, times: float) -> Self:
        return cls(f"{times:g}\N{MULTIPLICATION SIGN} or less", lambda ratio: ratio <= times)

    @classmethod
    def one_in(cls, parts: int) -> Self:
        def show(ratio: float) -> str:
            return f"1/{1 / ratio:.1f}" if ratio < 1 else cls.show(ratio)

        return cls(f"1/{parts} or less", lambda ratio: ratio <= 1 / parts, show)

    @classmethod
    def share(cls, least: float) -> Self:
        return cls(f"{least * 100:g} % or more", lambda r: r >= least, lambda r: f"{r * 100:.1f} %")


@dataclass(frozen=True)
class Row:
    what: str
    ours: str
    target: str
    is_met: bool
    theirs: str = ""
    ratio: str = ""
    note: str = ""


def compare(
    what: str, form: str, ours: float, rival: str, theirs: float, target: Target, note: str = ""
) -> Row:
    """`form` is the format of a figure, with its unit."""
    require(ours > 0 and theirs > 0, f"{what}: {ours} against {theirs} is no ratio")
    ratio = ours / theirs
    return Row(
        what,
        form.format(ours),
        target.text,
        target.is_met(ratio),
        f"{rival}: {form.format(theirs)}",
        target.show(ratio),
        note,
    )


def table(rows: list[Row]) -> str:
    notes = list(dict.fromkeys(row.note for row in rows if row.note))
    lines = [["What", "Ours", "Theirs", "Ratio", "Target", "Met"], ["---"] * 6]
    for row in rows:
        what = f"{row.what} ({notes.index(row.note) + 1})" if row.note else row.what
        lines.append(
            [what, row.ours, row.theirs, row.ratio, row.target, "yes" if row.is_met else "**no**"]
        )
    cells = [f"| {' | '.join(line)} |" for line in lines]
    return "\n".join([*cells, "", *(f"{n}. {note}" for n, note in enumerate(notes, 1))])


def machine(rounds: int) -> str:
    processor = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", processor, re.MULTILINE)
    kind = " in a virtual machine" if re.search(r"\bhypervisor\b", processor) else ""
    frr = subprocess.check_output(["/usr/lib/frr/pathd", "--version"], text=True).split()[2]
    return (
        f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else os.uname().machine}"
        f"{kind}, Linux {os.uname().release}, FRR {frr}. "
        f"Figures are medians unless they say otherwise; rounds: {rounds}."
    )
