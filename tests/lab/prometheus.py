"""A router's /metrics, and a real Prometheus that scrapes them. Go runs on the host, for speed."""

import contextlib
import http.client
import json
import re
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from agent.web import get
from lab.paths import CACHE, MONITORING, TESTS
from lab.router import PM, Router
from lab.waiting import wait_for

PORT = 9862
LISTEN = f"{PM} prometheus listen 127.0.0.1 port {PORT}"

_SAMPLE = re.compile(r"^(\w+)(?:\{(.*)\})? (\S+)$", re.MULTILINE)
_LABEL = re.compile(r'(\w+)=("(?:[^"\\]|\\.)*")')


def scrape(router: Router) -> str:
    """Empty while the port is closed, or closing."""
    try:
        return router.call(get, PORT, "/metrics")[2].decode()
    except (ConnectionRefusedError, ConnectionResetError):
        return ""


def samples(text: str) -> list[tuple[str, dict[str, str], float]]:
    return [
        (metric, {key: json.loads(quoted) for key, quoted in _LABEL.findall(labels)}, float(value))
        for metric, labels, value in _SAMPLE.findall(text)
    ]


def values(text: str, metric: str, **labels: str) -> list[float]:
    """Of the metric's samples that have these labels."""
    return [
        value
        for found, has, value in samples(text)
        if found == metric and labels.items() <= has.items()
    ]


def promtool(*arguments: str | Path, text: str = "") -> None:
    __tracebackhide__ = True
    command = [_program("promtool"), *arguments]
    result = subprocess.run(command, input=text, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


class Prometheus:
    """Scrapes a router each second and evaluates the shipped rules, until the test ends."""

    def __init__(self, router: Router) -> None:
        stack = contextlib.ExitStack()
        router.at_end(stack.close)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="srpm-prometheus-")))
        target = f"127.0.0.1:{stack.enter_context(_proxy(router))}"
        scraped = {"targets": [target], "labels": {"instance": router.name}}
        configuration = {
            "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
            "rule_files": [str(MONITORING / "alerts.yml"), "sla.yml"],
            "scrape_configs": [{"job_name": "srpm", "static_configs": [scraped]}],
        }
        hurried = re.sub(r"interval: \d+m", "interval: 1s", (MONITORING / "sla.yml").read_text())
        (folder / "sla.yml").write_text(hurried)
        (folder / "prometheus.yml").write_text(json.dumps(configuration))
        command = ["setpriv", "--pdeathsig=KILL", _program("prometheus")]
        command += ["--config.file=prometheus.yml"]
        command += ["--storage.tsdb.path=data", "--web.listen-address=127.0.0.1:0"]
        log = folder / "log"
        with log.open("w") as output:
            server = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=output))
        stack.callback(server.kill)
        listening = r'msg="Listening on" .*address=127.0.0.1:(\d+)'
        text = wait_for(log.read_text, lambda it: "is ready" in it and re.search(listening, it))
        self._port = int(re.findall(listening, text)[0])

    def ask(self, endpoint: str, parameters: dict[str, str]) -> Any:
        status, _, body = get(self._port, f"/api/v1/{endpoint}?{urlencode(parameters)}")
        assert status == http.client.OK, f"{parameters}: {body.decode()}"
        return json.loads(body)["data"]

    def query(self, expression: str) -> list[tuple[dict[str, str], float]]:
        found = self.ask("query", {"query": expression})["result"]
        return [(series["metric"], float(series["value"][1])) for series in found]


def _program(name: str) -> str:
    folder = CACHE / "prometheus"
    subprocess.run([TESTS / "setup/prometheus.sh", folder], check=True)
    return str(folder / "usr/bin" / name)


@contextlib.contextmanager
def _proxy(router: Router) -> Iterator[int]:
    """A port on the host's loopback that leads to the router's."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            status, content_type, body = router.call(get, PORT, self.path)
            self.send_response_only(status)
            self.send_header("Content-Type", content_type)
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()
