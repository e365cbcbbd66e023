"""A sweep of entropy labels finds each of two equal-cost paths."""

from functools import partial

from lab import PM, QUICK_PROFILE, Link, Topology, near, wait_for

# From r1 to r3 is 12 ms or 30 ms. r2's kernel chooses on the way out, and srpm on the way back.
TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=2),
    Link("r2", "r3", name="fast", delay_ms=10),
    Link("r2", "r3", name="slow", delay_ms=28),
)

FAST, SLOW = near(12000), near(30000)
LABELS = 12
ENTROPY_INDICATOR, GAL = "7", "13"


def sweep(source, destination, protocol):
    destination.configure(f"{PM} responder {protocol}")
    settings = f"protocol {protocol}", "interval 200", f"ecmp entropy-label {LABELS}"
    far_end = destination.node
    source.configure(
        *QUICK_PROFILE,
        *(f"{PM} profile default {setting}" for setting in settings),
        f"{PM} session s destination {far_end.loopback} labels {far_end.prefix_sid}",
    )
    return partial(source.session, "s")


def averages(ecmp, direction):
    measured = [path for path in ecmp["paths"] if "delay" in path]
    return {path["entropyLabel"]: path["delay"][direction]["avgUs"] for path in measured}


def both_paths(direction):
    """Every label has the delay of one path or the other, and each path has a label."""

    def found(ecmp):
        delays = averages(ecmp, direction).values() if ecmp else []
        fast, slow = (sum(map(path, delays)) for path in (FAST, SLOW))
        return fast and slow and fast + slow == LABELS

    return {"ecmp": found}


def test_the_sweep_finds_both_paths(net):
    session = sweep(net["r1"], net["r3"], "stamp")
    ecmp = wait_for(session, both_paths("forward"))["ecmp"]
    two_way = averages(ecmp, "twoWay")
    assert two_way[ecmp["fastest"]] == min(two_way.values())
    assert two_way[ecmp["slowest"]] == max(two_way.values())


def test_responses_carry_the_entropy_label_and_take_both_paths(net):
    capture = net["r1"].capture("r1-r2")
    session = sweep(net["r1"], net["r3"], "rfc6374")
    ecmp = wait_for(session, both_paths("backward"))["ecmp"]

    fields = "mpls.label", "mpls.ttl", "mpls_pm.session.id", "mpls_pm.flags.r"
    labels = {"0": {}, "1": {}}
    for frame in capture.decode(f"mpls_pm.flags && mpls.label == {ENTROPY_INDICATOR}", *fields):
        stack, ttls, [session_id], [is_response] = (frame[field] for field in fields)
        assert (stack[-3], stack[-1]) == (ENTROPY_INDICATOR, GAL)
        assert ttls[-2:] == ["0", "255"]
        labels[is_response][session_id] = int(stack[-2])
    assert labels["1"] == labels["0"]
    assert set(labels["1"].values()) == {path["entropyLabel"] for path in ecmp["paths"]}
