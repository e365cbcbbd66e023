"""/metrics, and the shipped alerts and dashboard, under Prometheus's own programs."""

import contextlib
import json
import math
import os
import re
import select
import socket

from agent import web
from lab import (
    PM,
    QUICK_PROFILE,
    Link,
    Topology,
    between,
    contains,
    measure,
    near,
    settles,
    wait_for,
)
from lab.paths import MONITORING
from lab.policies import Dynamic, Policy
from lab.prometheus import LISTEN, PORT, Prometheus, promtool, samples, scrape, values

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4), Link("r2", "r3", delay_ms=2))

LINK = {"name": "link-r1-r2", "type": "link", "interface": "r1-r2"}
POLICY = {"type": "policy", "color": "1", "endpoint": "192.0.2.3", "preference": "100"}
ALERTS = (MONITORING / "alerts.yml").read_text()
MANUAL = (MONITORING.parent / "reference/prometheus.md").read_text()


def measure_everything(net):
    """On r1: an anomalous link, a counted policy, a computed one, and requests to refuse."""
    r1, r3 = net["r1"], net["r3"]
    measure(net, "r1-r2")
    policy = Policy(r1, r3, {100: [16002, 16003]})
    policy.measure("loss direct", "anomaly delay upper 1000 lower 500")
    policy.give_psid(14001)
    r3.configure(*QUICK_PROFILE, f"{PM} session unwelcome destination 192.0.2.1")
    r1.configure(
        f"{PM} profile plain interval 50",
        f"{PM} profile plain window 1",
        f"{PM} profile plain advertise interval 1",
        f"{PM} profile plain anomaly delay upper 1000 lower 500",
        f"{PM} profile plain cost",
        f"{PM} interface r1-r2 profile plain",
        f"{PM} compute profile plain",
        LISTEN,
    )
    Policy(r1, net["r2"], {100: Dynamic()}, color=2)
    wait_for(policy.bound_labels, contains(14001))
    wait_for(policy.session, {"directLoss": bool})
    return policy


def with_defaults(query):
    """As Grafana fills in the dashboard's variables."""
    return re.sub(r"\$(instance|session)", ".*", query).replace("$__rate_interval", "10s")


def test_every_alert_passes_its_promtool_test():
    promtool("check", "rules", "--lint-fatal", MONITORING / "alerts.yml")
    promtool("test", "rules", MONITORING / "alerts-test.yml")
    tested = re.findall(r"- alertname: (\w+)", (MONITORING / "alerts-test.yml").read_text())
    assert tested == re.findall(r"- alert: (\w+)", ALERTS)


def test_the_rules_for_a_months_figures_pass_their_promtool_test():
    promtool("check", "rules", "--lint-fatal", MONITORING / "sla.yml")
    promtool("test", "rules", MONITORING / "sla-test.yml")


def test_a_links_metrics_are_the_injected_delay_and_what_show_says(net):
    r1 = net["r1"]
    measure(net, "r1-r2")
    r1.configure(LISTEN)
    figures = {"": "avgUs", "_min": "minUs", "_max": "maxUs", "_median": "p50Us", "_p99": "p99Us"}
    figures["_variation"] = "variationUs"

    def scrape_within_one_window():
        before, text, after = r1.session(LINK["name"]), scrape(r1), r1.session(LINK["name"])
        is_one_window = before and before.get("delay") == after.get("delay")
        return is_one_window and {**before, "text": text, "after": after}

    shown = wait_for(scrape_within_one_window, {"delay": {"twoWay": {"p50Us": near(8000)}}})
    text, two_way = shown["text"], {**LINK, "direction": "twoWay"}
    for infix, key in figures.items():
        [seconds] = values(text, f"srpm_delay{infix}_seconds", **two_way)
        assert math.isclose(seconds * 1e6, shown["delay"]["twoWay"][key], abs_tol=0.001), key
    for key in "sent", "received":
        [count] = values(text, f"srpm_probes_{key}_total", **LINK)
        assert shown[key] <= count <= shown["after"][key]
    assert values(text, "srpm_session_state", state="active", **LINK) == [1]

    buckets = {
        float(labels["le"]): count
        for metric, labels, count in samples(text)
        if metric == "srpm_probe_delay_seconds_bucket"
    }
    [count] = values(text, "srpm_probe_delay_seconds_count", **two_way)
    [total] = values(text, "srpm_probe_delay_seconds_sum", **two_way)
    assert [buckets[bound] for bound in sorted(buckets)] == sorted(buckets.values())
    assert (
        buckets[0.005]
        == buckets[0.007]
        == 0
        < buckets[0.009]
        <= buckets[0.01]
        <= buckets[math.inf]
        == count
    )
    assert shown["delay"]["twoWay"]["samples"] <= count <= shown["after"]["received"]
    assert total >= count * 0.0079
    assert count > buckets[2] or total <= count * min(b for b in buckets if buckets[b] == count)

    def first(metric, **labels):
        return lambda: next(iter(values(scrape(r1), metric, **labels)), None)

    settles(first("srpm_advertised_delay_min_seconds", interface="r1-r2"), near(0.004))
    net.impair("r1-r2", towards="r2", loss_percent=20)
    wait_for(first("srpm_loss_ratio", direction="forward", **LINK), between(0.1, 0.3))
    # The last window's delay would be drawn as the present.
    net.impair("r1-r2", towards="r2", loss_percent=100)
    wait_for(first("srpm_session_state", state="failed", **LINK), 1)
    assert values(scrape(r1), "srpm_delay_seconds") == []


def test_prometheus_has_data_for_the_dashboard_the_alerts_and_the_manual(net):
    r1 = net["r1"]
    r1.configure(LISTEN)
    wait_for(lambda: scrape(r1))
    prometheus = Prometheus(r1)
    odd = 'a"b\\né'
    r1.configure(f"{PM} interface {odd}")
    policy = measure_everything(net)
    data = policy.data()

    dashboard = json.loads((MONITORING / "dashboard.json").read_text())
    unanswered = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]

    def queries_without_data():
        # A window without data has no loss ratio.
        data.send(20)
        for query in unanswered.copy():
            if any(math.isfinite(value) for _, value in prometheus.query(with_defaults(query))):
                unanswered.remove(query)
        return unanswered

    wait_for(queries_without_data, [])
    choices = {}
    for variable in dashboard["templating"]["list"]:
        if variable["type"] == "query":
            series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            match = {"match[]": with_defaults(series)}
            choices[variable["name"]] = set(prometheus.ask(f"label/{label}/values", match))
    sessions = {session["name"] for session in r1.show("sessions")["sessions"]}
    assert choices == {"instance": {"r1"}, "session": sessions}
    assert odd in prometheus.ask("label/interface/values", {})

    def rules():
        found = [rule for group in prometheus.ask("rules", {})["groups"] for rule in group["rules"]]
        return {rule["name"]: rule for rule in found}

    healthy = {name: {"health": "ok"} for name in re.findall(r"- alert: (\w+)", ALERTS)}
    raised = {"health": "ok", "state": lambda state: state in ("pending", "firing")}
    wait_for(rules, {**healthy, "SrpmAnomaly": raised, "SrpmSessionIdle": raised})

    def data_totals():
        text, truth = scrape(r1), data.totals()
        return [
            (
                values(text, f"srpm_data_{key}_packets_total", direction="forward", **POLICY),
                truth[key],
            )
            for key in ("sent", "received")
        ]

    net.impair("r2-r3", towards="r3", loss_percent=10)
    data.send(500)
    net.impair("r2-r3")
    wait_for(data_totals, lambda pairs: all(shown == [truth] for shown, truth in pairs))
    assert data.received() < data.sent
    [received] = values(scrape(r1), "srpm_policy_data_received_packets_total", color="1")
    assert received == data.received()
    promtool("check", "metrics", text=scrape(r1))

    r1.configure(f"{PM} profile default rfc6374 counter-unit octets")
    wait_for(lambda: prometheus.query("srpm_policy_data_sent_bytes_total"))
    promtool("check", "metrics", text=scrape(r1))
    net["r2"].configure(f"{PM} responder rfc6374")
    r1.configure(f"{PM} profile plain protocol rfc6374", f"{PM} profile plain loss direct")
    wait_for(lambda: prometheus.query("srpm_data_dropped_locally_packets_total"))
    r1.configure(f"{PM} profile plain rfc6374 counter-unit octets")
    wait_for(lambda: prometheus.query("srpm_data_dropped_locally_bytes_total"))
    wait_for(lambda: prometheus.query("srpm_link_configured_cost"))
    names = prometheus.ask("label/__name__/values", {})
    metrics = {re.sub("_(bucket|sum|count)$", "", name) for name in names if name[:5] == "srpm_"}
    assert set(re.findall(r"srpm_\w+", ALERTS)) <= metrics
    assert set(re.findall(r"^\| `(srpm_\w+)`", MANUAL, re.MULTILINE)) == metrics
    labels = {label for _, labels, _ in samples(scrape(r1)) for label in labels}
    assert {label for label in labels if f"`{label}`" not in MANUAL} == set()


def test_a_taken_port_is_reported_and_retried_and_the_lines_removal_closes_it(net):
    r1 = net["r1"]

    def listeners():
        return r1.show("summary").get("listeners", [])

    listener = {"service": "prometheus", "address": f"127.0.0.1:{PORT}"}
    with contextlib.ExitStack() as stack:
        stack.callback(r1.call, os.close, r1.call(web.occupy, PORT))
        r1.configure(LISTEN)
        [refused] = wait_for(listeners)
        assert listener.items() < refused.items()
        assert "Address already in use" in refused["error"]
        assert "Address already in use" in r1.vtysh(f"show {PM} summary")
    wait_for(listeners, [listener])
    assert values(scrape(r1), "srpm_build_info", version=r1.show("summary")["version"]) == [1]
    assert r1.call(web.get, PORT, "/")[0] == 404

    r1.configure(f"no {LISTEN}")
    wait_for(lambda: scrape(r1), "")
    wait_for(listeners, [])


def scrape_past_silent_clients():
    """The scrape's status, and how many of them had been sent away by then."""
    with contextlib.ExitStack() as stack:
        # More than the scrapes that may run at once.
        silent = [
            stack.enter_context(socket.create_connection(("127.0.0.1", PORT))) for _ in range(8)
        ]
        status, _, _ = web.get(PORT, "/metrics")
        sent_away, _, _ = select.select(silent, [], [], 0)
        for client in silent:
            client.settimeout(60)
            while client.recv(4096):
                pass
        return status, len(sent_away)


def test_clients_that_send_nothing_hold_up_no_scrape_and_are_sent_away(net):
    r1 = net["r1"]
    r1.configure(LISTEN)
    wait_for(lambda: scrape(r1))
    assert r1.call(scrape_past_silent_clients) == (200, 0)
