#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""An audit finds each copy that has gone wrong, and only those, and a repair puts it right."""

import json
import os
import threading
from contextlib import contextmanager

from lib import card, command, ipvrctl, topology
from lib.probe import fast
from lib.stream import Stream
from lib.tap import Skip, Suite, equal
from lib.topology import FAMILIES, V4, V6, crossing, reaches

suite = Suite()
per_family = topology.per_family(suite)

SABOTEUR = f"{os.environ.get('IPVR_MODULES')}/selftests/saboteur/saboteur.ko"
PARTS = "routes", "sw", "hw", "sram"


def audit(red, verb="check"):
    """Returns how much is wrong in each part that has anything wrong."""
    result = ipvrctl.run("-j", "audit", verb, "router", red.name, check=False)
    results = json.loads(result.stdout)
    parts = {key: entry[key] for entry in results for key in PARTS if key in entry}
    equal(list(parts), list(PARTS[: 4 if red.plane == "hw" else 2]), "parts")
    assert all(part["checked"] > 0 for part in parts.values()), parts

    wrong = {key: part["wrong"] for key, part in parts.items() if part["wrong"]}
    equal(any(entry["repaired"] for entry in results), bool(wrong) and verb == "repair", "repaired")
    equal(result.returncode, int(bool(wrong) and verb == "check"), f"status, with {result.stderr}")
    return wrong


def repairs(red, wrong):
    """The check changes nothing, and the repair loses no packet."""
    equal(audit(red), wrong, "the check")
    with Stream(red["p0"], 1, 1, 0.01) as stream:
        stream.flow()
        equal(audit(red, "repair"), wrong, "the repair")
        stream.flow()
    equal(dict(stream.arrived), dict.fromkeys(range(stream.sent), 1), "arrivals")
    equal(audit(red), {}, "afterwards")
    red.rig.check(*crossing(red))


@contextmanager
def sabotage(red, *parameters):
    if not os.path.exists(SABOTEUR):
        raise Skip("only tools/vm/run builds the module that does the damage")
    red.rig.ctl(f"router sync {red.name}")
    red.ns.run("insmod", SABOTEUR, *parameters)
    try:
        yield
        red.rig.ctl(f"router sync {red.name}")
    finally:
        command.run("rmmod", "saboteur")


def way(red, address):
    return red.rig.ctl(f"route get {address} router {red.name}")[0].get("link")


@suite.case
def sound_tables_have_nothing_wrong(red):
    red.rig.ctl(f"label add 7 router {red.name} link p1 lladdr 02:00:00:00:00:07")
    extras = [f"{af.prefix(9)} via {af.near(1)} table 9" for af in FAMILIES]
    extras += [f"blackhole {V4.prefix(8)}", f"{V4.prefix(1)} via {V4.near(2)} metric 5"]
    extras += [f"{V4.prefix(7)} tos 0x10 via {V4.near(2)}", f"local {V4.far(6)} dev lo table main"]
    with red.during(*("\n".join(f"route {verb} {x}" for x in extras) for verb in ("add", "del"))):
        equal(audit(red, "repair"), {})
    red.rig.ctl(f"label del 7 router {red.name}")

    listed = red.ns.session().run("route show table all")
    prefixes = sum("::" not in line for line in listed.splitlines())
    ours = next(entry for entry in red.rig.ctl("audit") if entry.get("router") == red.name)
    equal(ours["routes"], {"checked": prefixes, "wrong": 0})
    text = ipvrctl.run("audit", "check", "router", red.name).stdout
    assert text.startswith(f"router {red.name}: plane {red.plane}\n    routes checked "), text


@suite.case
def routes_that_change_meanwhile_are_no_difference(red):
    lines = [f"172.30.{n // 250}.{n % 250} via {V4.near(1)}" for n in range(1000)]
    done = threading.Event()

    def churn():
        while not done.is_set():
            for verb in "add", "del":
                red.ns.session().run(*(f"route {verb} {line}" for line in lines))

    red.ns.session()
    churner = threading.Thread(target=churn)
    churner.start()
    try:
        seen = [red.rig.ctl(f"audit check router {red.name}")[0] for _ in range(12)]
    finally:
        done.set()
        churner.join()
    assert len({entry["routes"]["checked"] for entry in seen}) > 1, "the routes stood still"
    red.rig.changed()


@suite.case
def routes_that_the_mirror_missed_are_found(red):
    red.ip(f"route add {V4.prefix(8)} via {V4.near(2)}")
    with sabotage(red, "deaf=1"):
        red.ip(
            f"route add {V4.prefix(9)} via {V4.near(1)}",
            f"route replace {V4.prefix(3)} via {V4.near(2)}",
            f"route del {V4.prefix(8)}",
            f"route add local {V4.far(7)} dev lo",
            f"route add {V6.prefix(9)} via {V6.near(1)}",
        )
    equal([way(red, V4.far(net)) for net in (9, 3, 8)], [None, "p3", "p2"], "stale ways")
    repairs(red, {"routes": 4})

    equal(way(red, V4.far(8)), None)
    reaches(fast(red["p0"], V4.udp(0, 3)), 2)
    for af in FAMILIES:
        reaches(fast(red["p0"], af.udp(0, 9)), 1)
        red.ip(f"route del {af.prefix(9)}")
    red.ip(f"route del local {V4.far(7)} dev lo", topology.routes(3))


@per_family
def routes_that_the_tries_missed_are_found(red, af):
    with sabotage(red):
        red.ip(f"route add {af.prefix(9)} via {af.near(1)}")
    equal(way(red, af.far(9)), None, "the stale way")
    repairs(red, dict.fromkeys({"sw", red.plane}, 1))
    reaches(fast(red["p0"], af.udp(0, 9)), 1)
    red.ip(f"route del {af.prefix(9)}")


@suite.only("hw")
def bits_that_flip_in_the_SRAM_are_found(red):
    if not card.present():
        raise Skip("only the simulator flips bits")
    mac = "02:ee:5a:c3:96:0e"
    with red.during(
        f"neigh replace {V4.near(2)} dev p2 lladdr {mac}", topology.neighbour(V4, 2)
    ):
        probe = fast(red["p0"], V4.udp(0, 2))
        red.rig.check(probe)
        flipped = card.upset(0x5AC3960E)
        ((_, frame),) = red.rig.observe(probe)
        equal(frame[:6].hex(":"), "02:ee:5a:c3:96:0f", "where the card sends the packet")
        repairs(red, {"sram": flipped})
        red.rig.check(probe)


@suite.case
def a_router_without_tables_says_so(red):
    red.rig.ctl(f"router set {red.name} route-quota 1")
    entry, *_ = red.rig.ctl(f"audit repair router {red.name}")
    red.rig.ctl(f"router set {red.name} route-quota none")
    equal(entry, {"router": red.name, "plane": red.plane, "repaired": False})
    assert "No such router" in red.rig.refusal("audit check router nosuch")


suite.main(topology.standard, ipvrctl.planes())
