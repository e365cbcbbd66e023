"""`make lab`: a prompt from which to enter the routers and change the links."""

import cmd
import contextlib
import math
import sys

from demo.display import progress
from lab import PM, Machine, Network, guides

_PICTURE = """
    r1 ---- eth0, 4 ms ---- r2 ---- eth1, 2 ms ---- r3
     +----------------- eth2, 20 ms -----------------+

  srpm is loaded and measures nothing yet. docs/guide/first-steps.md starts here.
"""
_HELP = f"""
  r1, r2, r3                      vtysh on that router; `exit` comes back here
  r1 COMMAND                      one vtysh command, such as: r1 show {PM} interfaces
  shell r1                        a shell on that router
  link eth0 DELAY-MS [LOSS-%]     change a link, in both directions
  quit                            stop the routers
"""


class Prompt(cmd.Cmd):
    intro = _PICTURE + _HELP
    prompt = "lab> "

    def __init__(self, network: Network) -> None:
        super().__init__()
        self._network = network
        self._routers = {router.name: router for router in network.routers}

    def default(self, line: str) -> None:
        name, _, command = line.partition(" ")
        if not (router := self._routers.get(name)):
            print(f"`{name}` is not a router or a command; `help` lists them")
        elif command:
            result = router.attempt(router.vtysh_command(command))
            print(result.stdout + result.stderr, end="")
        else:
            self._attach(name, router.vtysh_command())

    def do_shell(self, name: str) -> None:
        if name in self._routers:
            self._attach(name, guides.shell(self._routers[name]))
        else:
            print(f"usage: shell <{'|'.join(self._routers)}>")

    def do_link(self, line: str) -> None:
        links = self._network.topology.links
        try:
            link, *numbers = line.split()
            delay, loss = map(float, numbers if len(numbers) == 2 else [*numbers, "0"])
        except ValueError:
            link, delay, loss = "", math.nan, math.nan
        if link in links and 0 <= delay <= 10_000 and 0 <= loss <= 100:
            self._network.impair(link, delay_ms=delay, loss_percent=loss)
        else:
            print(f"usage: link <{'|'.join(links)}> DELAY-MS (0 to 10000) [LOSS-% (0 to 100)]")

    def do_help(self, _: str) -> None:
        print(_HELP)

    def do_quit(self, _: str) -> bool:
        return True

    do_exit = do_EOF = do_quit

    def emptyline(self) -> bool:
        return False

    def _attach(self, name: str, command: list[str]) -> None:
        if sys.stdin.isatty():
            self._routers[name].terminal(command, for_person=True).attach()
        else:
            print("that needs a terminal")


def run(machine: Machine) -> None:
    with contextlib.ExitStack() as stack:
        with progress(f"Starting three FRR routers with Segment Routing ({machine.backend})"):
            network = stack.enter_context(Network(machine, guides.TOPOLOGY))
        Prompt(network).cmdloop()
