"""`show performance-measurement history`: windows, the histogram and advertisements."""

from functools import partial

from lab import PM, Link, Topology, between, measure, near, settles, wait_for
from lab.stamp import clear_counters, configure, profile

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4))

KEPT_WINDOWS = 30


def history(router, name="link-r1-r2"):
    return router.show(f"history {name}")


def newest(router, part, name="link-r1-r2"):
    return next(reversed(history(router, name)[part]), None)


def test_a_links_past_follows_its_delay_and_loss_and_is_bounded(net):
    r1 = net["r1"]
    measure(net, "r1-r2")
    first = wait_for(partial(newest, r1, "windows"), {"avgUs": near(8000), "lost": 0})
    assert first["minUs"] <= first["avgUs"] <= first["maxUs"]
    assert "oneWay" not in first
    [earliest, *_] = wait_for(lambda: history(r1)["advertisements"])
    assert "first" in earliest["reasons"]["delay"]

    net.impair("r1-r2", delay_ms=15)
    wait_for(partial(newest, r1, "windows"), {"minUs": near(30_000)})
    wait_for(partial(newest, r1, "advertisements"), {"advertised": {"delayUs": near(15_000)}})
    past = history(r1)
    assert any(near(8000)(window.get("avgUs")) for window in past["windows"])
    slower = near(15_000)
    rise = next(it for it in past["advertisements"] if slower(it["advertised"].get("delayUs")))
    assert "threshold crossed" in rise["reasons"].values()
    counts = {bucket["upToUs"]: bucket["count"] for bucket in past["histogram"]}
    assert min(counts) == 10_000
    assert counts[10_000] and counts[50_000]
    assert sum(counts.values()) <= r1.session("link-r1-r2")["received"]
    text = r1.vtysh(f"show {PM} history link-r1-r2")
    assert all(part in text for part in ("Avg us", "up to 50000 us", "threshold crossed"))

    clear_counters(r1)
    assert all(bucket["upToUs"] > 20_000 for bucket in history(r1)["histogram"])

    net.impair("r1-r2", delay_ms=15, loss_percent=10)
    lossy = wait_for(partial(newest, r1, "windows"), {"lost": between(1, 19)})
    assert near(100 * lossy["lost"] / lossy["probes"], 0.01)(lossy["lossPercent"])

    def windows_since_the_fast_ones_went():
        windows = history(r1)["windows"]
        assert len(windows) <= KEPT_WINDOWS
        return None if any(near(8000)(it.get("minUs")) for it in windows) else windows

    ages = [
        window["secondsAgo"] for window in wait_for(windows_since_the_fast_ones_went, seconds=120)
    ]
    assert len(ages) == KEPT_WINDOWS
    assert ages == sorted(ages, reverse=True)


def test_a_one_way_receiver_has_a_past_too(net):
    r1, r2 = net.routers
    configure(r2, *profile("default"), f"{PM} responder stamp")
    line = f"{PM} session far destination {r2.interfaces['r1-r2'].ipv4} profile out"
    configure(r1, *profile("out", "mode one-way"), line)
    [receiver] = wait_for(lambda: r2.show("sessions")["sessions"])
    forward = {"oneWay": True, "avgUs": near(4000), "lost": 0}
    settles(partial(newest, r2, "windows", receiver["name"]), forward)
    assert history(r2, receiver["name"])["histogram"][0]["upToUs"] == 5000
    assert "one-way" in r2.run(f"srpm -N r2 show history {receiver['name']}")

    refusal = r2.attempt("srpm -N r2 show history absent")
    assert (refusal.returncode, refusal.stderr) == (1, "srpm: there is no session named absent\n")
