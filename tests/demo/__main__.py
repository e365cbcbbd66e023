import argparse
import sys

from demo import prompt, routers, tour


def main() -> None:
    parser = argparse.ArgumentParser(prog="demo", description="Three routers that run srpm.")
    parser.add_argument("--interactive", action="store_true", help="leave them running")
    visit = prompt.run if parser.parse_args().interactive else tour.run
    try:
        with routers.running() as network:
            visit(network)
    except KeyboardInterrupt:
        sys.exit("\nInterrupted; the routers are gone.")


if __name__ == "__main__":
    main()
