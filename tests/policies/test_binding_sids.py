"""When a policy's first label changes under it, sessions and pings agree with the data."""

from functools import partial

from lab import Link, Topology, holds, wait_for
from lab.failing_over import delivers, next_hop
from lab.pinging import answer_pings, ping
from lab.policies import Policy

TOPOLOGY = Topology(Link("r1", "r2"), Link("r2", "r3"), Link("r1", "r3", metric=50))
ISIS, SID = "router isis lab", "segment-routing prefix 192.0.2.2/32 index 2"


def set_flag(net, flag, swapped_for):
    net["r2"].configure(ISIS, f"{SID} {flag}", undo=[ISIS, SID])
    route = partial(net["r1"].run, "ip -family mpls route show 16002")
    wait_for(route, lambda it: it.startswith(f"16002 {swapped_for}"))


def measured_policy(net, labels=(16002, 16003)):
    policy = Policy(net["r1"], net["r3"], {100: labels})
    policy.measure(protocol="stamp")
    answer_pings(net["r3"])
    wait_for(policy.session, {"state": "active"})
    return policy


def all_agree_that_it_works(policy):
    delivers(policy)
    wait_for(policy.session, {"state": "active"})
    assert ping(policy.headend, f"policy {policy.key}")["success"]


def test_the_route_follows_when_the_first_label_is_popped_again(net):
    set_flag(net, "no-php-flag", "as to 16002")
    policy = measured_policy(net)
    wait_for(policy.bound_labels, [16002, 16003])
    set_flag(net, "", "via")
    wait_for(policy.bound_labels, [16003], seconds=10)
    all_agree_that_it_works(policy)


def test_the_route_follows_a_new_next_hop(net):
    policy = measured_policy(net, [16003])
    assert next_hop(policy) == "r2"
    link = "interface r1-r3"
    net["r1"].configure(link, "isis metric 5", undo=[link, "isis metric 50"])
    wait_for(partial(next_hop, policy), "r3", seconds=20)
    all_agree_that_it_works(policy)


def test_a_stale_route_that_zebra_could_only_break_is_kept_probed_and_named(net):
    policy = measured_policy(net)
    wait_for(policy.bound_labels, [16003])
    set_flag(net, "explicit-null", "as to 0")
    named = {"notes": lambda it: "is stale" in " ".join(it or []), "state": "active"}
    wait_for(policy.session, named, seconds=20)
    all_agree_that_it_works(policy)

    policy.give_psid(14001)
    wait_for(policy.session, {"psidState": "answered"})
    holds(policy.bound_labels, [16003], seconds=1)
    assert "is stale" in policy.psid(net["r1"], 14001)["reason"]
    delivers(policy)
