#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Each allocation fails in turn.

A command then either succeeds, or says that memory is short and changes nothing.
Either way, after `router sync` the plane forwards what the twin does.
"""

import errno
import socket
import struct
from contextlib import contextmanager

import inject
import machine
import tangle
from lib import card, genl, ipvrctl, packet, rtnl, topology, twin, wire
from lib.genl import A, Cmd, ProgramCmd, string, u16, u32
from lib.genl import ProgramA as P
from lib.netns import Namespace
from lib.probe import fast, punt
from lib.rig import Rig
from lib.tap import Suite, equal, wait_for
from lib.topology import FAMILIES, LINKS, V4, V6, neighbour, neighbour_mac

suite = Suite()

# IPv6 answers with the second when it can't set a new netdev up.
SHORTAGE = errno.ENOMEM, errno.ENOBUFS


@contextmanager
def fixture(plane):
    with Rig(plane) as rig, genl.Socket() as netlink:
        red = rig.router()
        red.add_links(*(twin.Interface(red, f"p{n}", *link) for n, link in enumerate(LINKS)))
        red.ip(*tangle.configuration())
        red.netlink, red.named = netlink, {A.ROUTER: string(red.name)}
        forwards(red)
        yield red


def forwards(red, *more):
    red.rig.changed()
    red.rig.check(*(fast(red[name], payload) for name, payload in tangle.flows()), *more)


def state(red):
    return red.netlink.state(), machine.card_usage(red.netlink)


def sweep_command(red, what, command, undo):
    """`undo` follows each success."""
    forwards(red)
    before = state(red)

    def attempt(n):
        with inject.here(n) as fault:
            answer = command()
        if answer.errno:
            assert fault.failed and answer.errno in SHORTAGE, answer
        else:
            undo()
        red.netlink.must(Cmd.ROUTER_SYNC, {})
        equal(state(red), before, "state")
        return fault.failed

    inject.sweep(what, attempt)


@suite.case
def commands_that_show(red):
    for cmd, attrs in (
        (Cmd.ROUTER_GET, red.named),
        (Cmd.LINK_GET, red.named | {A.LINK: string("p0")}),
        (Cmd.ROUTE_GET, red.named | {A.DST: packet.address(V6.far(7))}),
    ):
        sweep_command(red, cmd.name, lambda c=cmd, a=attrs: red.netlink.ask(c, a), lambda: None)


@suite.case
def router_add(red):
    """The routes are by dummies, which `router del` leaves in place."""
    named = {A.ROUTER: string("grey")}

    def mirror():
        red.netlink.must(Cmd.ROUTER_SYNC, named)
        (shown,) = red.netlink.must(Cmd.ROUTER_GET, named)
        red.netlink.must(Cmd.ROUTER_DEL, named)
        return [shown.get(kind) for kind in (A.ROUTES4, A.ROUTES6, A.HOPS, A.BLOCKED)]

    with Namespace() as grey:
        grey.sysctl(twin.SYSCTLS)
        grey.ip(*(f"link add p{n} type dummy" for n in range(len(LINKS))), *tangle.configuration())
        request = named | {A.NETNS_FD: u32(grey.fd)}
        red.netlink.must(Cmd.ROUTER_ADD, request)
        whole = mirror()
        sweep_command(
            red,
            "router add",
            lambda: red.netlink.ask(Cmd.ROUTER_ADD, request),
            lambda: equal(mirror(), whole, "routes, hops and what is blocked"),
        )
        assert "rt_trap" not in grey.ip("route show table all"), "flags are left"
    forwards(red)


@suite.case
def link_add(red):
    """On a port that is shared, and on one that has no interface yet."""
    p9 = red.named | {A.LINK: string("p9")}
    spare = socket.if_nametoindex(red.rig.cables[red.rig.add_port()].port)

    def undo():
        red.netlink.must(Cmd.LINK_DEL, p9)

    shared = p9 | {A.PORT_IFINDEX: u32(socket.if_nametoindex("port1")), A.VLAN: u16(9)}
    sweep_command(red, "link add", lambda: red.netlink.ask(Cmd.LINK_ADD, shared), undo)

    first = {rtnl.IFNAME: string("p9"), rtnl.LINK: u32(spare), rtnl.LINKINFO: rtnl.IPVR}
    first[rtnl.NET_NS_FD] = u32(red.ns.fd)
    with rtnl.Socket() as route:
        sweep_command(red, "ip link add", lambda: route.link(rtnl.RTM_NEWLINK, first), undo)
    forwards(red)


@suite.case
def link_set(red):
    """A new MAC, and the old one again."""

    def readdress(mac):
        return route.set("p0", {rtnl.ADDRESS: packet.mac(mac)})

    def undo():
        equal(readdress(red["p0"].mac).errno, 0, "errno")
        red.ns.session().run(topology.routes(0))

    with red.ns.entered():
        route = rtnl.Socket()
    with route:
        sweep_command(red, "ip link set", lambda: readdress("02:bb:00:00:00:01"), undo)
    forwards(red)


@suite.case
def a_standby_port(red):
    p0 = red.named | {A.LINK: string("p0")}
    spare = socket.if_nametoindex(red.rig.cables[red.rig.add_port()].port)

    def standby(ifindex):
        return red.netlink.ask(Cmd.LINK_SET, p0 | {A.STANDBY_IFINDEX: u32(ifindex)})

    sweep_command(red, "link set", lambda: standby(spare), lambda: equal(standby(0).errno, 0))
    forwards(red)


@suite.only("hw")
def a_load(red):
    """The routers' return is a move, which has a sweep of its own."""

    def load():
        return genl.Answer(machine.load_card(card.image("dual")), {}, [])

    red.move("sw")
    sweep_command(red, "card load", load, lambda: None)
    red.move("hw")
    forwards(red)


@suite.only("hw")
def the_move_to_the_card(red):
    def undo():
        red.plane = "hw"
        forwards(red)
        red.move("sw")

    red.move("sw")
    request = red.named | {A.PLANE: u32(1)}
    sweep_command(red, "router set", lambda: red.netlink.ask(Cmd.ROUTER_SET, request), undo)
    red.move("hw")


@suite.case
def router_sync_when_the_tables_must_be_read_afresh(red):
    """The worker may get there first, so the failure can be anywhere.

    These are the allocations of `router add` and of a move again, so a sample will do.
    """
    route = f"blackhole {V4.prefix(20)}"

    def attempt(n):
        with inject.anywhere(1, red.name) as lost:
            red.ns.session().run(f"route add {route}", f"route del {route}")
        assert lost.failed
        with inject.anywhere(n, red.name) as fault:
            answer = red.netlink.ask(Cmd.ROUTER_SYNC, red.named)
        assert not answer.errno or (answer.errno == errno.ENOMEM and answer.sentence), answer
        forwards(red)
        return fault.failed

    inject.sweep("router sync", attempt, stride=60)


@suite.case
def the_notifiers_and_the_worker(red):
    """A new table, guard, rule, neighbour, hop and group, and a changed group."""
    do, undo, probes = [], [], []
    for af, ids in (V4, 40), (V6, 60):
        added = [
            f"route {{}} {af.prefix(10)} via {af.near(1, 4)}",
            f"route {{}} {af.prefix(11)} mtu 1400 via {af.near(1, 4)}",
            f"route {{}} {af.prefix(10)} via {af.near(1, 4)} table 10",
            f"route {{}} local {af.far(1, 77)} dev lo",
        ]
        do += [neighbour(af, 1, 4), *(line.format("add") for line in added)]
        undo += [*(line.format("del") for line in added), f"neigh del {af.near(1, 4)} dev p1"]
        group = f"nexthop replace id {ids + 8} group {ids + 1}/"
        do.append(f"{group}{ids + 2},3")
        undo.append(f"{group}{ids + 4}")
        probes += [fast(red["p0"], af.udp(0, net)) for net in (8, 10, 11)]
        probes.append(fast(red["p0"], packet.udp(af.far(0), af.near(1, 4))))
        probes.append(punt(red["p0"], packet.udp(af.far(0), af.far(1, 77)), "local"))
    do.append("rule add pref 100 table local")
    undo.append("rule del pref 100")

    def attempt(n):
        with inject.anywhere(n, red.name) as fault:
            red.ns.session().run(*do)
            red.netlink.ask(Cmd.ROUTER_SYNC, red.named)
        forwards(red, *probes)
        red.ns.session().run(*undo)
        red.netlink.must(Cmd.ROUTER_SYNC, red.named)
        return fault.failed

    red.twin.session().run(*do)
    inject.sweep("changes", attempt)
    red.twin.session().run(*undo)
    forwards(red)


@suite.case
def a_program(red):
    """A step of its load that fails leaves the router without tables."""
    key = struct.pack("BBHHH", 1, 0, 72, 8, 0)
    count, meter, increment = (
        struct.pack("HHI16xQ24x", *action) for action in ((15, 0, 0, 0), (16, 0, 1, 10**9), (19, 0, 0, 0))
    )
    table = {P.TABLE_NAME: string("t"), P.ACTIONS: count + meter + increment}
    steps = [(ProgramCmd.TABLE_ADD, table | {P.TABLE_KIND: u32(2), P.KEY: key})]
    steps += [(ProgramCmd.FLOW_ADD, table | {P.MATCH: b"\0", P.MASK: bytes([n])}) for n in (1, 2, 4)]
    steps.append((ProgramCmd.PROGRAM_END, {P.COMMIT: b""}))

    def load():
        answer = red.netlink.ask(ProgramCmd.PROGRAM_BEGIN, red.named)
        draft = answer.replies[0] if answer.replies else {}
        for cmd, attrs in steps:
            answer = answer if answer.errno else red.netlink.ask(cmd, red.named | draft | attrs)
        return answer

    def undo():
        plane = red.plane
        red.move("sw")
        forwards(red)
        red.netlink.must(ProgramCmd.TABLE_DEL, red.named | {P.TABLE_NAME: string("t")})
        red.move(plane)

    sweep_command(red, "program load", load, undo)
    equal(red.show().get("tables"), None, "tables")


@suite.case
def the_packet_path(red):
    """Floods both ways, and buffers that captures share.  It allocates for no other."""
    p0, port = red["p0"], red.rig.cables[0]
    request = packet.solicit(neighbour_mac(0), V4.near(0), V4.near(0, 1))
    flooded = p0.frame(request, packet.BROADCAST)
    red.move("sw")
    with red.ns.entered():
        inward, outward = wire.Tap("p0"), wire.Tap("p1")

    def burst():
        for frame in flooded, *(p0.frame(af.udp(0, 1)) for af in FAMILIES):
            port.wire.send(frame)
        inward.sock.send(flooded)
        return inject.has_struck()

    def attempt(n):
        # Traffic has no last allocation, but two bursts make fewer than this.
        if n > 24:
            return False
        with inject.anywhere(n, red.name):
            wait_for(burst, "an allocation")
        return True

    with inward, outward, wire.Tap(port.port):
        inject.sweep("packets", attempt)
    red.rig.discard()
    forwards(red)
    red.move(red.rig.plane)


machine.require()
inject.require()
suite.main(fixture, ipvrctl.planes())
