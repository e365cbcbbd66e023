"""A Python client, generated from the .proto file, against pathd's engine."""

import json
import os
import stat
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from agent import frr
from lab import PM, QUICK_PROFILE, Link, Topology, contains, near, wait_for
from lab.paths import TESTS
from lab.policies import Dynamic, Policy
from lab.prometheus import LISTEN, scrape, values
from lab.routing import route_by_cost
from lab.stamp import configure

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4))
PROTOS = TESTS.parent / "srpm-core/api/proto"
SOCKET = "/run/frr/{}/srpm-grpc.sock"
R1, R2 = "192.0.2.1", "192.0.2.2"


def connect(stubs, target, keys=None):
    """Runs in the lab. Returns the channel, the service's stub and its messages."""
    import grpc

    sys.path += [stubs] * (stubs not in sys.path)
    from srpm.v1 import srpm_pb2, srpm_pb2_grpc

    options = [("grpc.default_authority", "localhost"), ("grpc.use_local_subchannel_pool", 1)]
    if keys:
        channel = grpc.secure_channel(target, grpc.ssl_channel_credentials(*keys), options)
    else:
        channel = grpc.insecure_channel(target, options)
    return channel, srpm_pb2_grpc.MeasurementStub(channel), srpm_pb2


@pytest.fixture(scope="module")
def stubs(machine):
    folder = machine.scratch / "stubs"
    folder.mkdir()
    outputs = [f"--python_out={folder}", f"--grpc_python_out={folder}"]
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{PROTOS}", *outputs]
    subprocess.run([*protoc, "srpm/v1/srpm.proto"], check=True)
    return str(folder)


@pytest.fixture
def client(net, stubs):
    """Runs `work(stub, messages, channel)` on a router, against its socket."""

    def run(work, router="r1", target=None, keys=None):
        def session(stubs, target):
            import grpc

            channel, stub, messages = connect(stubs, target, keys)
            try:
                with channel:
                    return work(stub, messages, channel)
            except grpc.RpcError as error:
                # It cannot be pickled, so the test would hear nothing.
                raise RuntimeError(str(error)) from None

        return net[router].call(session, stubs, target or f"unix:{SOCKET.format(router)}")

    return run


@pytest.fixture
def call(client):
    """One call, in JSON's terms. A refusal is its code and its text."""

    def call(method, where=None, **fields):
        def work(stub, messages, _):
            import grpc
            from google.protobuf.json_format import MessageToDict

            try:
                request = getattr(messages, f"{method}Request")(**fields)
                return MessageToDict(getattr(stub, method)(request, timeout=30))
            except grpc.RpcError as error:
                return f"{error.code().name}: {error.details()}"

        return client(work, **(where or {}))

    return call


def test_a_client_creates_a_session_and_receives_its_results(net, client, call):
    r1 = net["r1"]
    configure(net["r2"], f"{PM} responder stamp")
    configure(r1, *QUICK_PROFILE)

    def work(stub, messages, _):
        events = stub.Watch(messages.WatchRequest(names=["sla"]), timeout=60)
        events.initial_metadata()
        stub.CreateSession(
            messages.CreateSessionRequest(name="sla", destination=R2, labels=[16002])
        )
        first, *results = (next(events) for _ in range(3))
        delays = [it.session.delay.two_way.min_us for it in results if it.HasField("result")]
        return messages.State.Name(first.state_change.state), delays

    state, delays = client(work)
    assert (state, len(delays)) == ("STATE_ACTIVE", 2)
    assert near(8000)(min(delays))
    assert call("GetSession", name="sla")["fromController"]
    assert r1.session("sla")["fromController"]
    assert "created by a controller" in r1.vtysh(f"show {PM} sessions")
    r1.vtysh("write memory")
    assert f"{PM} profile" in r1.read(r1.frr_conf)
    assert "sla" not in r1.read(r1.frr_conf)

    assert call("DeleteSession", name="sla") == {}
    assert r1.session("sla") is None
    assert call("GetSession", name="sla") == "NOT_FOUND: there is no session named sla"


def test_a_change_of_cost_is_streamed_and_counted_with_its_reason(net, client):
    r1 = net["r1"]
    route_by_cost(*net.routers)
    r1.configure(LISTEN)
    before = wait_for(
        partial(r1.measured_interface, "r1-r2"), {"cost": {"value": near(50), "configured": 10}}
    )

    def work(stub, messages, _):
        events = stub.Watch(messages.WatchRequest(cost_changes=True), timeout=60)
        events.initial_metadata()
        frr.ask_daemon("r1", "pathd", ["configure", f"{PM} profile default cost base 1010"])
        event = next(events)
        change = event.cost_change
        return event.session.name, change.value - change.previous, change.reason

    name, rise, reason = client(work)
    assert (name, reason.split(":")[0]) == ("link-r1-r2", "the `cost` lines changed")
    assert near(1000, percent=1)(rise)
    metrics = partial(values, scrape(r1), interface="r1-r2")
    assert near(before["cost"]["value"] + 1000, percent=1)(*metrics("srpm_link_cost"))
    assert metrics("srpm_link_configured_cost") == [10]
    assert metrics("srpm_link_cost_changes_total", reason="configuration") == [1]
    assert metrics("srpm_link_cost_changes_total", reason="loss") == [0]


def test_the_moves_of_a_computed_path_are_streamed(net, client):
    Policy(net["r1"], net["r2"], {100: Dynamic("metric hc 0")})

    def work(stub, messages, channel):
        events = stub.Watch(messages.WatchRequest(path_moves=True), timeout=60)
        events.initial_metadata()
        frr.ask_daemon("r1", "pathd", ["configure", f"{PM} compute"])
        event = next(events)
        move = event.path_move
        return event.session.name, move.color, list(move.routers), list(move.labels), move.reason

    assert client(work) == (f"policy-1-{R2}-100", 1, ["r1", "r2"], [16002], "it had no path")


def test_policies_links_history_and_the_topology_are_what_was_injected(net, client, call):
    r1, r2 = net.routers
    for color in 1, 2, 3:
        Policy(r1, r2, {100: [16002]}, color=color).measure()
    r2.configure(*QUICK_PROFILE, f"{PM} interface r1-r2")

    def work(stub, messages, _):
        events = stub.Watch(messages.WatchRequest(advertisements=True), timeout=60)
        events.initial_metadata()
        frr.ask_daemon("r1", "pathd", ["configure", f"{PM} interface r1-r2"])
        event = next(events)
        told = event.advertisement
        return event.session.name, told.advertised.min_delay_us, told.reasons["delay"]

    name, delay, reason = client(work)
    assert (name, reason, near(4000)(delay)) == ("link-r1-r2", "first result", True)

    def first(method, key, **fields):
        return lambda: next(iter(call(method, **fields).get(key, [])), None)

    up = {"color": 2, "up": True, "delay": {"twoWay": {"minUs": near(8000)}}}
    wait_for(first("ListPolicies", "policies", color=2), up)
    page = call("ListPolicies", page_size=2)
    rest = call("ListPolicies", page_token=page["nextPageToken"])
    assert [it["color"] for it in page["policies"] + rest["policies"]] == [1, 2, 3]
    assert "nextPageToken" not in rest
    assert call("ListPolicies", page_token="x").startswith("INVALID_ARGUMENT")
    link = {"interface": "r1-r2", "advertised": {"minDelayUs": near(4000)}}
    wait_for(first("ListInterfaces", "interfaces"), link)
    wait_for(first("GetTopology", "links"), {"minDelayUs": near(4000), "igpCost": 10})
    wait_for(first("GetHistory", "windows", name="link-r1-r2"), {"minUs": near(8000)})
    assert call("GetHistory", name="none").startswith("NOT_FOUND")


def test_bad_requests_are_refused_and_the_operators_sessions_are_safe(net, call):
    configure(net["r1"], f"{PM} session own destination {R2}")
    create = partial(call, "CreateSession")
    assert create(name="own", destination=R1).startswith("ALREADY_EXISTS")
    assert call("DeleteSession", name="own").startswith("FAILED_PRECONDITION")
    assert call("DeleteSession", name="other").startswith("NOT_FOUND")
    assert create(name="a", destination=f"{R2} labels 16002").endswith("must be one word")
    assert create(name='a"b', destination=R2).startswith("INVALID_ARGUMENT")
    assert create(name="a", destination=R2, labels=[1 << 20]).startswith("INVALID_ARGUMENT")
    assert create(name="a" * 300_000, destination=R2).startswith("OUT_OF_RANGE")
    assert [it["name"] for it in net["r1"].show("sessions")["sessions"]] == ["own"]


def test_sessions_are_listed_in_pages(net, call):
    names = [f"s{number:03}" for number in range(300)]
    configure(net["r1"], *(f"{PM} session {it} destination {R2} profile absent" for it in names))
    first = call("ListSessions", page_size=200)
    second = call("ListSessions", page_size=200, page_token=first["nextPageToken"])
    assert [it["name"] for it in first["sessions"] + second["sessions"]] == names
    assert "nextPageToken" not in second
    assert [it["name"] for it in net["r1"].show("sessions")["sessions"]] == names


def test_a_subscriber_hears_of_crossings_and_failures(net, client):
    r1, r2 = net.routers
    configure(r2, f"{PM} responder stamp")
    configure(r1, *QUICK_PROFILE, f"{PM} session s destination {R2}")
    wait_for(partial(r1.session, "s"), {"delay": bool})

    def work(stub, messages, _):
        from agent.frr import ask_daemon

        request = messages.WatchRequest(state_changes=True, threshold_crossings=True)
        events = stub.Watch(request, timeout=60)
        events.initial_metadata()
        bounds = f"{PM} profile default anomaly delay upper 5000 lower 100"
        ask_daemon("r1", "pathd", ["configure", bounds])
        crossing = next(events).threshold_crossing
        ask_daemon("r2", "pathd", ["configure", f"no {PM} responder stamp"])
        change = next(events).state_change
        return (
            crossing.metric,
            crossing.anomalous,
            crossing.value > crossing.bound == 5000,
            change.reason,
        )

    assert client(work) == ("delay", True, True, f"no more replies from {R2}")


def test_a_controllers_psid_is_pushed_and_pinged(net, call):
    r1, r2 = net.routers
    policy = Policy(r1, r2, {100: [16002]})
    configure(r2, f"{PM} responder lsp-ping")
    path = {"headend": R1, "color": 1, "endpoint": R2}
    at_r2 = {"router": "r2"}
    assert "15001" in call("CreatePsid", at_r2, psid=15001, path=path)
    for where in at_r2, None:
        assert call("CreatePsid", where, psid=14001, path=path) == {}
    held = {"psid": 14001, "state": "installed", "fromController": True}
    wait_for(lambda: call("ListPsids", at_r2)["psids"][0], held)
    wait_for(policy.bound_labels, [14001])
    assert not any("psid" in line for line in r1.srpm_lines() + r2.srpm_lines())

    pinged = call("Ping", policy={"color": 1, "endpoint": R2}, count=2, interval_ms=100)
    assert pinged["success"]
    assert [reply["returnCode"] for reply in pinged["replies"]] == [3, 3]
    assert call("Ping", policy={"color": 9, "endpoint": R2}).startswith("FAILED_PRECONDITION")

    for where in None, at_r2:
        assert call("DeletePsid", where, path=path) == {}
    wait_for(partial(r2.run, "ip -family mpls route show 14001"), "")


def test_a_ping_fails_beyond_max_loss_and_a_traceroute_lists_its_paths(net, call):
    r2 = net["r2"]
    configure(r2, f"{PM} responder lsp-ping")
    target = {"prefix": f"{R2}/32", "timeout_ms": 1000}
    wait_for(partial(call, "Ping", **target, count=1, max_loss_percent=0), {"success": True})

    traced = call("Traceroute", **target, multipath=True)
    assert traced["success"]
    assert [(reply["hop"], reply["returnCode"]) for reply in traced["replies"]] == [(1, 3)]
    [path] = traced["paths"]
    assert (path["outcome"], [hop["nextHop"] for hop in path["hops"]]) == ("reached", ["10.0.1.2"])
    assert not call("Traceroute", **target).get("paths")
    assert call("Traceroute", **target, max_ttl=0).startswith("INVALID_ARGUMENT")

    # Of 40 requests, all or none are lost less than once in a billion times.
    net.impair("r1-r2", towards="r2", loss_percent=50)
    lossy = partial(call, "Ping", **target, count=40, interval_ms=10)
    assert lossy()["success"]
    failed = lossy(max_loss_percent=0)
    assert failed["replies"]
    assert not failed.get("success")
    assert lossy(max_loss_percent=101).startswith("INVALID_ARGUMENT")


def test_health_reflection_and_the_limit_of_subscribers(client):
    def work(stub, messages, channel):
        import grpc
        from grpc_health.v1 import health_pb2, health_pb2_grpc
        from grpc_reflection.v1alpha import proto_reflection_descriptor_database as reflection

        request = health_pb2.HealthCheckRequest(service="srpm.v1.Measurement")
        health = health_pb2_grpc.HealthStub(channel).Check(request).status
        database = reflection.ProtoReflectionDescriptorDatabase(channel)
        file = database.FindFileContainingSymbol("srpm.v1.Measurement").name
        streams = [stub.Watch(messages.WatchRequest(), timeout=60) for _ in range(32)]
        [stream.initial_metadata() for stream in streams]
        try:
            next(stub.Watch(messages.WatchRequest(), timeout=10))
        except grpc.RpcError as error:
            return health == health_pb2.HealthCheckResponse.SERVING, file, error.code().name

    assert client(work) == (True, "srpm/v1/srpm.proto", "RESOURCE_EXHAUSTED")


def test_only_root_and_the_vty_group_can_open_the_socket(net):
    r1, path = net["r1"], SOCKET.format("r1")
    assert stat.S_IMODE(r1.call(os.stat, path).st_mode) == 0o770
    opening = f"import socket; socket.socket(socket.AF_UNIX).connect('{path}')"

    def opens(group):
        user = ["setpriv", "--reuid=nobody", f"--regid={group}", "--clear-groups"]
        return r1.attempt([*user, "/usr/bin/python3", "-S", "-c", opening]).returncode == 0

    assert (opens("frrvty"), opens("nogroup")) == (True, False)
    assert r1.run("ss --no-header --listening --tcp") == ""


def certificate(folder, name, issuer=None):
    """The key and the certificate, as PEM."""
    key, signed = folder / f"{name}.key", folder / f"{name}.pem"
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    command += ["-nodes", "-subj", f"/CN={name}", "-keyout", key, "-out", signed]
    if issuer:
        command += ["-CA", folder / f"{issuer}.pem", "-CAkey", folder / f"{issuer}.key"]
        command += ["-addext", "subjectAltName=DNS:localhost"]
        command += ["-addext", "basicConstraints=critical,CA:FALSE"]
    subprocess.run(command, check=True, capture_output=True)
    return key.read_bytes(), signed.read_bytes()


def test_tcp_takes_a_client_certificate_from_the_named_authority(net, call, tmp_path):
    r1 = net["r1"]
    _, authority = certificate(tmp_path, "ca")
    certificate(tmp_path, "other")
    key, own = certificate(tmp_path, "router", "ca")
    known, stranger = certificate(tmp_path, "known", "ca"), certificate(tmp_path, "odd", "other")
    files = {"certificate": own, "private-key": key, "client-ca": authority}
    line = f"{PM} grpc listen {R1} port 57400 " + " ".join(f"{it} /etc/frr/{it}" for it in files)
    r1.configure(line, f"{PM} session s destination {R2}")

    def listeners():
        return json.dumps(r1.show("summary")["listeners"])

    def ask(keys):
        return call("GetSession", {"router": "r2", "target": f"{R1}:57400", "keys": keys}, name="s")

    wait_for(listeners, contains("/etc/frr/client-ca: No such file"))
    for name, text in files.items():
        # As Windows would save it.
        r1.call(
            Path.write_bytes, Path("/etc/frr", name), b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n")
        )
    wait_for(partial(ask, (authority, *known)), {"name": "s"})
    for keys in None, (authority,), (authority, *stranger):
        assert ask(keys).startswith("UNAVAILABLE")
    r1.configure(f"no {PM} grpc listen")
    wait_for(listeners, "[]")
    assert ask((authority, *known)).startswith("UNAVAILABLE")
