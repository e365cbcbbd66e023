"""On FRR 10, nobody can reserve a certain label inside `mpls label dynamic-block`."""

from lab import Link, Topology, contains, holds, wait_for
from lab.policies import Policy

TOPOLOGY = Topology(Link("r1", "r2"), config={"r2": "mpls label dynamic-block 14000 14999"})
WHY = "inside zebra's `mpls label dynamic-block` (14000-14999)"


def test_a_psid_inside_the_dynamic_block_is_refused_with_the_cause(net):
    r2 = net["r2"]
    policy = Policy(net["r1"], r2, {100: [16002]})
    typed = r2.attempt(r2.vtysh_command("configure", policy.psid_line(14001)))
    assert typed.returncode != 0
    assert WHY in typed.stdout

    # A line is accepted while its endpoint is not this router's address.
    policy.address = "198.51.100.2"
    r2.configure(policy.psid_line(14001).replace(r2.node.loopback, policy.address))
    address = f"{policy.address}/32 dev lo"
    r2.run(f"ip address add {address}", undo=f"ip address del {address}")
    wait_for(lambda: policy.psid(r2, 14001), {"state": "refused", "reason": contains(WHY)})
    holds(lambda: r2.log("zebra").count("Invalid LM request"), 0, seconds=1.5)
