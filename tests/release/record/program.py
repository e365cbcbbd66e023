"""Records the subcommands, arguments and options that the program's help lists."""

import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

LEGEND = "Each line is a way to call `srpm`. `-c,--count` are two names of one option."
# By placeholder, for what has no default. Any other is `100`.
SAMPLES = {"ADDRESS": "127.0.0.1", "FILE": "a.conf", "PATH": "a.sock", "WORDS": "some words"}
OPTION = re.compile(r"^ +(?:(-\w), )?(--[\w-]+)(?: <(\w+)>)?(?:.*\[default: (\d+)\])?", re.M)
ARGUMENT = re.compile(r"^  ([<[])(\w+)[]>](?:.*\[possible values: (.*)\])?", re.M)


def record(program: Path, words: tuple[str, ...] = ()) -> Iterator[str]:
    text = subprocess.check_output([program, *words, "-h"], encoding="utf-8")
    required, every = list(words), list(words)
    for bracket, name, choices in ARGUMENT.findall(text):
        first, *others = choices.split(", ") if choices else [SAMPLES.get(name, "100")]
        yield from (" ".join([*every, other]) for other in others)
        every.append(first)
        if bracket == "<":
            required.append(first)
    if words:
        yield " ".join(required)
    for short, long, name, default in OPTION.findall(text):
        value = [default or SAMPLES.get(name, "100")] if name else []
        yield " ".join([*every, f"{short},{long}" if short else long, *value])
    listed = text.partition("Commands:\n")[2].partition("\n\n")[0]
    for name in re.findall(r"^  (\S+)", listed, re.M):
        if name != "help":
            yield ""
            yield from record(program, (*words, name))
