"""Typing into vtysh where the reader sees it."""

from lab import Router


def configure(router: Router, *lines: str) -> None:
    print(*(f"{router.name}(config)# {line}" for line in lines), sep="\n", end="\n\n", flush=True)
    router.configure(*lines)


def type_in(router: Router, command: str, status: int = 0) -> None:
    result = router.attempt(router.vtysh_command(command))
    print(f"{router.name}# {command}\n{(result.stdout + result.stderr).rstrip()}\n", flush=True)
    if result.returncode != status:
        raise RuntimeError(f"`{command}` ended with status {result.returncode}, not {status}")
