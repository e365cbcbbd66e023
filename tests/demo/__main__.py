import argparse
import sys

from demo import faster_path, faster_route, prompt, routers, tour
from demo.display import progress
from lab import Machine


def main() -> None:
    parser = argparse.ArgumentParser(prog="demo", description="Three routers that run srpm.")
    parser.add_argument("--interactive", action="store_true", help="leave them running")
    is_interactive = parser.parse_args().interactive
    try:
        with progress("Booting a kernel with MPLS and netem"):
            machine = Machine.boot()
        with machine:
            if is_interactive:
                return prompt.run(machine)
            faster_route.run(machine)
            faster_path.run(machine)
            with routers.running(machine) as network:
                tour.run(network)
    except KeyboardInterrupt:
        sys.exit("\nInterrupted; the routers are gone.")


if __name__ == "__main__":
    main()
