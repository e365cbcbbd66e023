"""One machine for the whole run, one network for each module, and a clean slate for each test."""

import contextlib
from collections import Counter
from collections.abc import Generator, Iterator
from pathlib import Path

import pytest

from agent import sanitizers
from lab import Machine, Network, Topology
from lab.paths import HAS_FRR_10

# These run when they are named: by `make test-frr-10`, and the second by `make test-upgrade`.
collect_ignore = ["newest", "release/upgrade"]
# FRR 8.4.4 has neither feature.
if not HAS_FRR_10:
    collect_ignore += ["policies/test_dynamic_block.py", "policies/test_flex_algo.py"]

# Files with few tests that take minutes. One that began last would keep the other labs waiting.
LONG_FILES = (
    "anomalies",
    "bgp_ls",
    "computed",
    "crowded_lan",
    "frr_upgrade",
    "guides",
    "image",
    "lsp_limits",
    "no_harm",
    "packages",
    "restarts",
    "soak",
    "topology",
    "tunnels",
)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """The longest files go first. The order within a file stays."""
    sizes = Counter(item.path for item in items)

    def place(item: pytest.Item) -> tuple[bool, int, Path]:
        return item.path.stem.removeprefix("test_") not in LONG_FILES, -sizes[item.path], item.path

    items.sort(key=place)


@pytest.fixture(scope="session")
def shared_machine() -> Iterator[Machine]:
    with Machine.boot() as booted:
        yield booted


@pytest.fixture(scope="module")
def machine(request: pytest.FixtureRequest) -> Iterator[Machine]:
    if request.node.get_closest_marker("stock_guest"):
        with Machine.boot(stock_guest=True) as guest:
            yield guest
    else:
        yield request.getfixturevalue("shared_machine")


@pytest.fixture(scope="module")
def topology(request: pytest.FixtureRequest) -> Topology:
    """The module's TOPOLOGY. A module that wants several overrides this fixture."""
    declared: Topology = request.module.TOPOLOGY
    return declared


@contextlib.contextmanager
def without_sanitizer_reports(machine: Machine) -> Iterator[None]:
    try:
        yield
    finally:
        if reports := machine.call(None, sanitizers.take_reports):
            pytest.fail(reports, pytrace=False)


@pytest.fixture(scope="module")
def shared_network(machine: Machine, topology: Topology) -> Iterator[Network]:
    with without_sanitizer_reports(machine), Network(machine, topology) as network:
        yield network


@pytest.fixture
def net(shared_network: Network) -> Iterator[Network]:
    yield shared_network
    with without_sanitizer_reports(shared_network.machine), shared_network.reporting():
        shared_network.reset()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    network = (getattr(item, "funcargs", None) or {}).get("net")
    if report.failed and report.when == "call" and network:
        report.sections.append(("the routers", network.report()))
    return report
