"""Asks a release's engine what it does with command lines, through examples/oracle.rs."""

import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from .grammar import Grammar


@dataclass
class Definition:
    configures: bool
    syntax: str
    helps: list[str]

    def grammar(self, *, vary_values: bool = True) -> Grammar:
        return Grammar(self.syntax, self.helps, vary_values=vary_values)


class Oracle:
    def __init__(self, program: Path) -> None:
        pipe = subprocess.PIPE
        process = subprocess.Popen([program], stdin=pipe, stdout=pipe, encoding="utf-8", bufsize=1)
        assert process.stdin and process.stdout
        self._process, self._input, self._output = process, process.stdin, process.stdout
        self.definitions = []
        while line := self._output.readline().strip():
            kind, syntax, *helps = line.split("\t")
            self.definitions.append(Definition(kind == "Config", syntax, helps))
        syntaxes = " ".join(it.syntax for it in self.definitions)
        self.keywords = {it for it in re.split(r"[][{}<>| ]", syntaxes) if it.islower()}
        # `configure` refuses every query that it can read in these same words.
        self._is_query = self.answer(["show performance-measurement"])

    def answer(self, lines: list[str]) -> str:
        print(*lines, sep="\t", file=self._input)
        answer = self._output.readline()
        assert answer, f"the engine ended at {lines}"
        return answer.strip()

    def accepts(self, lines: list[str]) -> bool:
        answer = self.answer(lines)
        return answer == self._is_query or not answer.startswith("%")

    def saved(self, lines: list[str]) -> list[str] | None:
        """The running configuration after the lines, or None for a query."""
        answer = self.answer(lines)
        if answer == self._is_query:
            return None
        assert not answer.startswith("%"), f"{lines}: {answer}"
        return answer.split("\t") if answer else []
