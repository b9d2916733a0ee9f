#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Things are taken away while traffic flows, and the kernel stays quiet."""

import os
import re
from contextlib import contextmanager
from functools import wraps

from lib import command, ipvrctl, packet, topology
from lib.modules import restore_ports
from lib.netns import Namespace
from lib.probe import Probe, punt
from lib.rig import Rig
from lib.stream import Stream
from lib.tap import Skip, Suite, equal, wait_for
from lib.topology import FAMILIES, crossing

suite = Suite()

TROUBLE = re.compile(rb"WARNING:|BUG:|Oops|UBSAN:|unregister_netdevice: waiting")


@contextmanager
def quiet_kernel():
    with open("/dev/kmsg", "rb", buffering=0) as log:
        os.set_blocking(log.fileno(), False)
        log.seek(0, os.SEEK_END)
        yield
        records = iter(lambda: log.read(8192), None)
        equal(
            [record for record in records if TROUBLE.search(record)], [], "kernel log"
        )


def story(case):
    """Each case takes its router apart, so each gets a new one."""

    @wraps(case)
    def run(rig):
        with quiet_kernel():
            red = topology.populate(rig.router(), 2)
            rig.counters(sync=True)
            case(red)
            for router in rig.routers[:]:
                router.delete()

    return suite.case(run)


def names(rig):
    return {router["name"] for router in rig.ctl("router show")}


def unheard(probes):
    return [Probe(probe.port, probe.frame) for probe in probes]


@contextmanager
def traffic(red, src=0, dst=1):
    with Stream(red[f"p{src}"], dst, red[f"p{dst}"].port, pause=0.03) as stream:
        stream.flow(4)
        yield stream


@story
def a_router_is_deleted_and_added_again(red):
    probes = crossing(red)
    with traffic(red):
        red.delete()
    assert red.name not in names(red.rig)
    equal(
        [link["ifname"] for link in red.ns.ip_json("link show")], ["lo"], "links left"
    )
    red.rig.check(*unheard(probes))

    red.adopt()
    topology.populate(red, 2)
    red.rig.check(*crossing(red))


def lose_namespace(red):
    red.ns.close()
    wait_for(lambda: red.name not in names(red.rig), "the router to go")
    red.twin.session().run(*(f"link del {name}" for name in red.links))
    red.rig.routers.remove(red)


@story
def a_router_goes_with_its_namespace(red):
    rig, probes = red.rig, crossing(red)
    blue = topology.populate(rig.router("blue"), 2)
    with traffic(red):
        lose_namespace(red)
    rig.check(*unheard(probes), *crossing(blue))

    # Its MACs are free again.
    blue.link("p2", 0, mac=red["p0"].mac)


@story
def interfaces_are_deleted_and_added_again(red):
    with traffic(red) as stream:
        for net in 1, 0:
            old = red[f"p{net}"]
            red.rig.ctl(f"link del {old.name} router {red.name}")
            red.twin.session().run(f"link del {old.name}")
            red.link(old.name, old.port, mac=old.mac)
            red.ip(topology.configuration(net))
            stream.flow(4)
    red.rig.check(*crossing(red), *crossing(red, 1, 0))


@story
def ports_are_deleted(red):
    """First the one that the traffic leaves by, then the one it enters by."""
    for src, dst in (0, 5), (5, 1):
        link = topology.spare_link(red, 5)
        with traffic(red, src, dst):
            red.rig.remove_port(link.port)
        equal(red.show()["links"], 2, "interfaces left")
    lost = [packet.udp(af.stranger(0), af.far(5)) for af in FAMILIES]
    red.rig.check(*crossing(red), *(punt(red["p0"], p, "no-route") for p in lost))


@story
def a_port_moves_to_another_namespace(red):
    """Its interfaces go on working, so it must keep their addresses."""
    link = topology.spare_link(red, 5)
    port = red.rig.cables[link.port].port
    with Namespace() as away, traffic(red, 5, 1) as stream:
        command.ip(f"link set {port} netns {away.path}")
        away.ip(f"link set {port} up")
        stream.flow(4)
        assert link.mac in away.run("bridge", "fdb", "show", "dev", port).stdout
        # The group of all routers, which nothing in the new namespace joins.
        assert "33:33:00:00:00:02" in away.ip(f"maddress show dev {port}")
        red.rig.remove_port(link.port)
    red.rig.check(*crossing(red))


def dies_with_its_port(red, end):
    """The namespace takes a port and the interface on it down in one batch."""
    rig, probes = red.rig, crossing(red)
    cable = rig.cables[topology.spare_link(red, 5).port]
    with traffic(red, 0, 5):
        command.ip(f"link set {end(cable)} netns {red.ns.path}")
        cable.plugged = False
        lose_namespace(red)
    rig.check(*unheard(probes))


@story
def a_namespace_dies_holding_its_own_port(red):
    dies_with_its_port(red, lambda cable: cable.port)


@story
def a_namespace_dies_holding_its_own_ports_peer(red):
    dies_with_its_port(red, lambda cable: cable.wire.device)


def move_link(name, source, target):
    source.ns.session().run(f"link set {name} netns {target.ns.path}")
    source.twin.session().run(f"link set {name} netns {target.twin.path}")
    source.forget_links()
    target.forget_links()
    target.links[name] = source.links.pop(name)
    target[name].router = target
    target.ip(topology.configuration(int(name[1:])))


@story
def interfaces_move_to_another_router(red):
    blue = red.rig.router("blue")
    with traffic(red) as stream:
        for name in "p1", "p0":
            move_link(name, red, blue)
        stream.flow(4)
    red.rig.check(*crossing(blue), *crossing(blue, 1, 0))


@story
def an_interface_moves_although_IPv4_refuses_its_name(red):
    """The refusal keeps most of the kernel from hearing of the move."""
    blue = red.rig.router("blue")
    blue.ns.ip("link add p0 type dummy")
    red.ns.session().attempt(f"link set p0 netns {blue.name} name all")
    (link,) = red.rig.ctl(f"link show router {blue.name}")
    equal(red.rig.ctl(f"link show {link['name']} router {blue.name}"), [link], "the interface")


@story
def interfaces_move_to_a_plain_namespace_which_becomes_a_router(red):
    """Linux forwards for it until then, with the routes and neighbours it keeps."""
    plain = red.rig.router("grey", adopt=False)
    with traffic(red) as stream:
        for name in "p0", "p1":
            move_link(name, red, plain)
        stream.flow(4)
    red.rig.check(*(Probe(p.port, p.frame, emits=1) for p in crossing(plain)))

    with traffic(plain) as stream:
        plain.adopt()
        stream.flow(4)
    red.rig.check(*crossing(plain), *crossing(plain, 1, 0))


def reload_modules(card):
    command.run("modprobe", "ipvr_pci" if card else "ipvr")
    if card:
        restore_ports(card)


@suite.case
def the_modules_are_unloaded_and_loaded_again(shared):
    # A card's ports go with its module, so this case needs rigs of its own.
    shared.close()
    plane = shared.plane
    if ipvrctl.batch("router show"):
        raise Skip("this machine has routers of its own")
    card = os.path.realpath("/sys/class/net/port0/device") if ipvrctl.has_card() else ""
    modules = ["ipvr_pci", "ipvr"] if card else ["ipvr"]
    if command.run("modprobe", "-na", *modules, check=False).returncode:
        raise Skip("modprobe could not load the modules again")

    with quiet_kernel():
        try:
            with Rig(plane) as rig:
                red = topology.populate(rig.router(), 2)
                rig.counters(sync=True)
                with traffic(red):
                    for cable in rig.cables if card else []:
                        cable.plugged = False
                    command.run("rmmod", *modules)
                left = [link["ifname"] for link in red.ns.ip_json("link show")]
                equal(left, ["lo"], "links left")
        finally:
            reload_modules(card)
        with Rig(plane) as rig:
            rig.check(*crossing(topology.populate(rig.router(), 2)))


suite.main(Rig, ipvrctl.planes())
