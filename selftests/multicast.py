#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Multicast routes of both families, set by their socket options and by smcroute."""

import json
import socket
import struct
from contextlib import ExitStack, contextmanager
from functools import partial

from lib import card, daemons, ipvrctl, packet, topology
from lib.packet import IP_DF
from lib.probe import ANYWHERE, PLANE, Probe
from lib.tap import DEADLINE, Suite, equal
from lib.topology import FAMILIES, V4, V6, crossing
from lib.twin import MRT_ASSERT, Interface

suite = Suite()

NOCACHE, WRONGVIF = 1, 2
ANYONE = {V4: "0.0.0.0", V6: "::"}


@contextmanager
def fixture(plane):
    if plane == "hw":
        card.restore()
    with topology.standard(plane) as red:
        yield red


def routed(case, families=FAMILIES, only=None):
    """Add `case(red, af, mr)`.  Group 1 starts with a route from p0 to p1 and p2."""

    def run(red, af):
        with red.mrouter(af is V6) as mr:
            mr.add(af.far(0), af.group(1), 0, to(1, 2))
            case(red, af, mr)

    for af in families:
        suite.add(f"{af.name} {case.__name__.replace('_', ' ')}", partial(run, af=af), only)


def to(*nets):
    return dict.fromkeys(nets, 1)


def datagram(af, group=1, src=0, **fields):
    return packet.udp(af.far(src), af.group(group), **fields)


def probe(where, link, payload, emits, mac=""):
    frame = link.frame(payload, mac or packet.group_mac(payload))
    return Probe(link.port, frame, [(link.router, where)], emits)


fast, punt, either = (partial(probe, where) for where in (PLANE, "punt", ANYWHERE))


def usual(red, af):
    return fast(red["p0"], datagram(af), 2)


def copied(red, probe, *nets):
    """Check a probe, of which each of these interfaces must send one copy."""
    senders = sorted(frame[6:12].hex(":") for _, frame in red.rig.check(probe))
    equal(senders, sorted(red[f"p{net}"].mac for net in nets), "senders")


@contextmanager
def during(red, af, do, undo, how=None):
    """Afterwards the plane must have the traffic back."""
    with red.during(do, undo, how):
        yield
    red.rig.check(usual(red, af))


def drain(sock):
    messages = []
    try:
        while True:
            messages.append(sock.recv(2000, socket.MSG_DONTWAIT))
    except BlockingIOError:
        return messages


def upcalls(mr):
    """The kind and interface of each report that the kernels have made to their daemons."""
    zero, kind, vif = (0, 1, 2) if mr.ipv6 else (9, 8, 10)
    ours, theirs = ([(m[kind], m[vif]) for m in drain(s) if not m[zero]] for s in mr.sockets)
    equal(ours, theirs, "reports, against the twin's")
    return ours


@routed
def each_output_gets_one_copy(red, af, mr):
    ways = (0, (1,)), (0, (1, 2, 3, 4)), (2, (0, 3)), (4, (0, 1)), (3, (4, 2))
    for group, (by, nets) in enumerate(ways, 2):
        mr.add(af.far(by), af.group(group), by, to(*nets))
    for group, (by, nets) in enumerate(ways, 2):
        copied(red, fast(red[f"p{by}"], datagram(af, group, by), len(nets)), *nets)
    red.rig.check(
        *(fast(red["p0"], datagram(af, size=size), 2) for size in (*range(48, 72), 128, 1000)),
        *(fast(red["p0"], datagram(af, tos=tos), 2) for tos in (1, 2, 3, 0xB8)),
        fast(red["p0"], datagram(af, size=48) + b"\xaa" * 9, 2),
        *crossing(red),
    )
    equal(red.show()["blocked"], [], "what blocks the plane")


@routed
def the_whole_source_and_group_pick_the_route(red, af, mr):
    same_mac = "238.1.1.1" if af is V4 else "ff3e:1::8001:1"
    neighbour = af.far(0, 8)
    mr.add(af.far(0), same_mac, 0, to(3))
    mr.add(neighbour, af.group(1), 0, to(4))
    mr.add(af.far(1), af.group(1), 1, to(0))
    copied(red, usual(red, af), 1, 2)
    copied(red, fast(red["p0"], packet.udp(af.far(0), same_mac), 1), 3)
    copied(red, fast(red["p0"], packet.udp(neighbour, af.group(1)), 1), 4)
    copied(red, fast(red["p1"], datagram(af, 1, 1), 1), 0)


@routed
def TTL_thresholds(red, af, mr):
    red.rig.check(
        *(either(red["p0"], datagram(af, ttl=ttl), 0) for ttl in (0, 1)),
        *(fast(red["p0"], datagram(af, ttl=ttl), 2) for ttl in (2, 255)),
    )
    if af is V4:
        mr.add(af.far(0), af.group(1), 0, {1: 20, 2: 1, 3: 254, 4: 255})
        red.rig.check(
            *(either(red["p0"], datagram(af, ttl=t), n) for t, n in ((20, 1), (21, 2), (254, 2))),
            fast(red["p0"], datagram(af, ttl=255), 3),
        )


@routed
def the_daemon_hears_of_wrong_interfaces_and_unknown_sources(red, af, mr):
    mr.set(MRT_ASSERT, struct.pack("i", 1))
    red.rig.check(*(punt(red[name], datagram(af), 0) for name in ("p4", "p1")), usual(red, af))
    equal(upcalls(mr), [(WRONGVIF, 1)], "reports")

    red.rig.check(punt(red["p0"], datagram(af, 2), 0), usual(red, af))
    equal(upcalls(mr), [(NOCACHE, 0)], "reports")
    # The route releases the packet that has waited for it.
    mr.add(af.far(0), af.group(2), 0, to(3))
    copied(red, fast(red["p0"], datagram(af, 2), 2), 3, 3)


@routed
def an_output_with_a_smaller_MTU(red, af, mr):
    def sized(make, size, emits, frag=IP_DF):
        return make(red["p0"], datagram(af, size=size, frag=frag), emits)

    red.rig.check(sized(fast, 1500, 2), sized(fast, 1500, 2, 0))
    # IPv4 fragments or silently drops that copy; IPv6 answers.
    too_long = sized(punt, 1301, 1 if af is V4 else 2), sized(punt, 1301, 3 if af is V4 else 2, 0)
    with during(red, af, "link set p2 mtu 1300", "link set p2 mtu 1500"):
        red.rig.check(sized(fast, 1300, 2), *too_long)
    if af is V6:
        with during(red, af, *(f"ipv6.conf.p2.mtu={n}" for n in (1300, 1500)), red.sysctl):
            red.rig.check(sized(fast, 1300, 2), *too_long)


@routed
def each_copy_follows_the_unicast_tables_route_to_its_group(red, af, mr):
    groups = "239.0.0.0/8" if af is V4 else "ff3e::/16 table local"
    routes = [f"multicast {groups} dev p2 mtu 1300", f"multicast {groups} dev p3"]
    routes += [f"{groups} via {af.near(2)}", f"unreachable {groups}"]
    for route in routes:
        with during(red, af, f"route add {route}", f"route del {route}"):
            red.rig.check(
                *(either(red["p0"], datagram(af, size=n, frag=IP_DF), None) for n in (1300, 1301))
            )
    if af is V6:
        route = "multicast ff00::/8 dev p2 table local metric 256"
        with during(red, af, f"route del {route}", f"route append {route}"):
            red.rig.check(either(red["p0"], datagram(af), None))


@routed
def routes_for_any_source_and_odd_lists_of_outputs(red, af, mr):
    mr.add(ANYONE[af], af.group(1), 0, to(0, 3))
    mr.add(ANYONE[af], af.group(2), 0, to(0, 1, 3))
    mr.add(af.far(0), af.group(3), 0, to())
    mr.add(af.far(0), af.group(4), 0, to(0, 1))
    mr.add(af.far(0), af.group(5), 0, to(1, 9))
    copied(red, usual(red, af), 1, 2)
    copied(red, either(red["p0"], datagram(af, 1, 9), 1), 3)
    probes = [
        either(red["p0"], datagram(af, 2), 2),
        either(red["p0"], datagram(af, 3), 0),
        either(red["p0"], datagram(af, 4), 2),
        either(red["p0"], datagram(af, 5), 1),
    ]
    red.rig.check(*probes, either(red["p1"], datagram(af, 2, 1), 0))
    # A proxy's entry, for any source and any group.
    mr.add(ANYONE[af], ANYONE[af], 0, to(0, 1, 3))
    red.rig.check(*probes, *(either(red["p1"], datagram(af, g, 1), None) for g in (2, 6)))


@contextmanager
def members(red, af, name):
    """A socket on each side that has joined group 1 on this interface."""
    family = socket.AF_INET if af is V4 else socket.AF_INET6
    group = packet.address(af.group(1))
    with ExitStack() as stack:
        sockets = []
        for namespace in red.ns, red.twin:
            with namespace.entered():
                sock = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            sock.bind(("", 9))
            sock.settimeout(DEADLINE / 4)
            if af is V4:
                request = socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, "4s4xi"
            else:
                request = socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, "16si"
            sock.setsockopt(*request[:2], struct.pack(request[2], group, namespace.index(name)))
            sockets.append(sock)
        red.rig.changed()
        yield sockets
    red.rig.changed()


@routed
def a_router_that_has_joined_the_group_gets_a_copy(red, af, mr):
    """It may have joined on the input, or on an output."""
    for name in "p0", "p2":
        with members(red, af, name) as sockets:
            red.rig.check(either(red["p0"], datagram(af), 2))
            for sock in reversed(sockets):
                equal(sock.recv(100), packet.DATA, f"what a member on {name} got")
        red.rig.check(usual(red, af))
    with members(red, af, "p3"):
        red.rig.check(usual(red, af))


@routed
def groups_that_stay_on_their_link(red, af, mr):
    local = ("224.0.0.5", "224.0.0.251") if af is V4 else ("ff00::5", "ff01::5", "ff02::5", "ff32::5")
    wider = ("224.0.1.0", "232.1.1.1") if af is V4 else ("ff03::5", "ff05::5", "ff1e::5", "ff0f::5")
    for group in local + wider:
        mr.add(af.far(0), group, 0, to(1))
    red.rig.check(
        *(punt(red["p0"], packet.udp(af.far(0), group), 0) for group in local),
        *(fast(red["p0"], packet.udp(af.far(0), group), 1) for group in wider),
    )


@routed
def IGMP_MLD_options_and_other_protocols(red, af, mr):
    ends, udp = (af.far(0), af.group(1)), datagram(af)[20 if af is V4 else 40 :]
    link = red["p0"]
    if af is V4:
        report = b"\x16\0" + packet.checksum(b"\x16\0" + packet.address(ends[1])) + packet.address(ends[1])
        red.rig.check(
            *(punt(link, packet.ip(*ends, 2, report, options=o), 0) for o in (b"", b"\x94\4\0\0")),
            *(
                punt(link, packet.ip(*ends, packet.UDP, udp, options=options), 2)
                for options in (b"\1\1\1\0", b"\x94\4\0\0", b"\7\7\4" + bytes(5))
            ),
        )
        # Linux forwards fragments, but the twin's macvlan would reassemble them.
        pieces = [fast(link, datagram(af, frag=frag), 2) for frag in (packet.IP_MF, 185)]
        equal(len(red.rig.observe(*pieces)), 4, "copies of fragments")
    else:
        report = packet.icmp(*ends, 131, bytes(4) + packet.address(ends[1]))[40:]
        red.rig.check(
            punt(link, packet.ip(*ends, packet.HOP_BY_HOP, b"\x3a\0\5\2\0\0\1\0" + report), 0),
            punt(link, packet.ip(*ends, packet.HOP_BY_HOP, b"\x11\0\1\4\0\0\0\0" + udp), 2),
            either(link, packet.ip(*ends, packet.ICMPV6, report), 2),
            fast(link, packet.ip(*ends, packet.FRAGMENT, b"\x11\0\0\1abcd" + udp[:24]), 2),
        )
    red.rig.check(fast(link, packet.ping(*ends), 2), either(link, packet.ip(*ends, 103, udp), 2))


@routed
def odd_sources_MACs_and_headers(red, af, mr):
    link, sound = red["p0"], datagram(af)
    sources = [af.near(0, 1), af.near(1, 1), af.group(7), af.far(99)]
    sources += ["127.0.0.1", "0.1.2.3", "255.255.255.255"] if af is V4 else ["::1", "fe80::2"]
    for source in sources:
        mr.add(source, af.group(1), 0, to(1))
    macs = link.mac, packet.BROADCAST, packet.group_mac(datagram(af, 2))
    damaged = sound[:-1], packet.patch(sound, 10, b"\x17") if af is V4 else sound[:39]
    red.rig.check(
        *(either(link, packet.udp(source, af.group(1)), None) for source in sources),
        *(either(link, sound, None, mac) for mac in macs),
        *(punt(link, each, 0, packet.group_mac(sound)) for each in damaged),
        punt(link, af.udp(0, 1), 0, packet.group_mac(sound)),
        usual(red, af),
    )


@partial(routed, families=[V4])
def the_reverse_path_filter_applies(red, af, mr):
    for net in 1, 99:
        mr.add(af.far(net), af.group(1), 0, to(3))
    for mode in 1, 2:
        with during(red, af, f"ipv4.conf.p0.rp_filter={mode}", "ipv4.conf.p0.rp_filter=0", red.sysctl):
            red.rig.check(
                fast(red["p0"], datagram(af, 1, 1), 1) if mode == 2 else punt(red["p0"], datagram(af, 1, 1), 0),
                punt(red["p0"], datagram(af, 1, 99), 0),
                usual(red, af),
            )


@routed
def switches_for_forwarding(red, af, mr):
    """Multicast has a switch of its own, which the daemon's socket works."""
    name = "ipv4.conf.p0.forwarding" if af is V4 else "ipv6.conf.p0.forwarding"
    with during(red, af, f"{name}=0", f"{name}=1", red.sysctl):
        red.rig.check(either(red["p0"], datagram(af), 2))


@suite.case
def firewalls_and_tc_filters_see_each_copy(red):
    def tc(text):
        red.rig.changed()
        for namespace in red.twin, red.ns:
            namespace.session("tc").run(text)

    with red.mrouter(False) as mr4, red.mrouter(True) as mr6:
        for af, mr in zip(FAMILIES, (mr4, mr6)):
            mr.add(af.far(0), af.group(1), 0, to(1, 2))
        for hook in "forward", "postrouting":
            chain = f"type filter hook {hook} priority 0; oifname p2 udp dport 9 drop;"
            red.nft(f"flush ruleset; table inet t {{ chain c {{ {chain} }}; }}")
            red.rig.check(*(punt(red["p0"], datagram(af), 1) for af in FAMILIES))
        red.nft("flush ruleset")
        for device, way, emits in ("p2", "egress", 1), ("p0", "ingress", 0):
            drop = f"qdisc add dev {device} clsact\nfilter add dev {device} {way} matchall action drop"
            with red.during(drop, f"qdisc del dev {device} clsact", tc):
                red.rig.check(*(punt(red["p0"], datagram(af), emits) for af in FAMILIES))
        red.rig.check(*(usual(red, af) for af in FAMILIES))


@routed
def routes_and_interfaces_that_change_or_go(red, af, mr):
    link, key = red["p0"], (af.far(0), af.group(1))
    copied(red, usual(red, af), 1, 2)
    mr.add(*key, 0, to(2, 3, 4))
    copied(red, fast(link, datagram(af), 3), 2, 3, 4)
    mr.add(*key, 1, to(0))
    red.rig.check(punt(link, datagram(af), 0), fast(red["p1"], datagram(af), 1))
    mr.add(*key, 0, to(1, 2))

    mr.del_vif(2)
    copied(red, either(link, datagram(af), 1), 1)
    mr.add_vif(2)
    copied(red, usual(red, af), 1, 2)
    # The route names numbers, and not devices.
    for vif in 0, 2, 3:
        mr.del_vif(vif)
    red.rig.check(either(link, datagram(af), 0))
    mr.add_vif(0)
    mr.add_vif(2, "p3")
    copied(red, usual(red, af), 1, 3)

    with during(red, af, "link set p1 down", f"link set p1 up\n{topology.routes(1)}"):
        copied(red, either(link, datagram(af), 1), 3)
    red["p1"].mac = red.rig.new_mac()
    red.ip(f"link set p1 address {red['p1'].mac}", topology.routes(1))
    copied(red, usual(red, af), 1, 3)

    mr.delete(*key)
    red.rig.check(punt(link, datagram(af), 0))
    mr.add(*key, 0, to(1))
    copied(red, usual(red, af), 1, 1)
    mr.close()
    red.rig.compare(either(link, datagram(af), 0))


@routed
def an_output_that_is_no_ipvr_interface(red, af, mr):
    with during(red, af, "link add x0 up type veth peer name x1\nlink set x1 up", "link del x0"):
        mr.add_vif(9, "x0")
        mr.add(af.far(0), af.group(2), 0, to(1, 9))
        red.rig.check(punt(red["p0"], datagram(af, 2), 1), usual(red, af))
    red.rig.check(either(red["p0"], datagram(af, 2), 1))


def route_counters(red, af):
    red.rig.counters(sync=True)
    ours, theirs = (
        [
            {key: value for key, value in route.items() if key not in ("expires", "offload")}
            for route in json.loads(ns.session("ip", "-j", "-s", "-4" if af is V4 else "-6").run("mroute"))
        ]
        for ns in (red.ns, red.twin)
    )
    equal(ours, theirs, "`ip -s mroute`, against the twin's")
    return [route["packets"] for route in ours]


@routed
def counters_of_routes_and_interfaces(red, af, mr):
    def transmitted():
        red.rig.counters(sync=True)
        rows = (line.split() for line in red.ns.proc("dev").splitlines())
        return {row[0]: int(row[9]) for row in rows if row[0] in ("p1:", "p2:")}

    mr.add(af.far(0), af.group(2), 0, to(3))
    before = transmitted()
    red.rig.check(
        either(red["p0"], datagram(af, ttl=1), 0),
        punt(red["p3"], datagram(af), 0),
        *[fast(red["p0"], datagram(af, size=1000), 2)] * 4,
        fast(red["p0"], datagram(af, 2, size=48) + bytes(9), 1),
    )
    equal(route_counters(red, af), [6, 1], "packets")
    # IGMP and MLD may add a little.
    equal([(n - before[name]) // 1014 for name, n in transmitted().items()], [4, 4], "copies sent")

    # A route that is replaced keeps its counters.
    red.rig.check(usual(red, af))
    mr.add(af.far(0), af.group(1), 0, to(1, 3))
    red.rig.check(usual(red, af))
    equal(route_counters(red, af), [8, 1], "packets")


@routed
def counters_of_virtual_interfaces(red, af, mr):
    red.rig.check(*[usual(red, af)] * 3)
    red.rig.counters(sync=True)
    name = "ip_mr_vif" if af is V4 else "ip6_mr_vif"
    ours, theirs = (
        [line.split()[:6] for line in ns.proc(name).splitlines()] for ns in (red.ns, red.twin)
    )
    equal(ours, theirs, name)


@partial(routed, only="hw")
def routes_and_their_counters_survive_moves(red, af, mr):
    for plane in "sw", "hw", "sw", "hw":
        red.rig.check(usual(red, af))
        red.move(plane)
    red.rig.check(usual(red, af))
    equal(route_counters(red, af), [5], "packets")

    before = card.show()["hops"]["used"]
    for group in range(2, 12):
        mr.add(af.far(0), af.group(group), 0, to(1, 2, 3))
    red.rig.check(*(fast(red["p0"], datagram(af, group), 3) for group in range(2, 12)))
    for group in range(2, 12):
        mr.delete(af.far(0), af.group(group))
    red.rig.check(usual(red, af))
    equal(card.show()["hops"]["used"], before, "hops in use")


@suite.case
def smcroute_sets_the_routes(red):
    daemons.Smcroute.program()
    config = [f"phyint p{net} enable" for net in range(3)]
    config += [f"mroute from p0 source {af.far(0)} group {af.group(1)} to p1 p2" for af in FAMILIES]
    with ExitStack() as stack:
        for namespace in red.ns, red.twin:
            stack.enter_context(daemons.Smcroute(namespace)).start(*config)
        red.rig.changed()
        for af in FAMILIES:
            copied(red, usual(red, af), 1, 2)
    red.rig.changed()
    red.rig.compare(*(either(red["p0"], datagram(af), 0) for af in FAMILIES))


@partial(routed, families=[V6])
def routes_that_are_older_than_the_router(red, af, mr):
    """`router del` leaves the namespace, and so the socket and the routes."""
    links = list(red.links.values())
    red.delete()
    red.adopt()
    red.add_links(*links)
    red.ip(*map(topology.configuration, range(len(links))))
    for net in range(3):
        mr.add_vif(net)
    copied(red, usual(red, af), 1, 2)


@partial(routed, families=[V4])
def other_routers_on_the_input_and_on_an_output(red, af, mr):
    blue = red.rig.router("blue")
    blue.sysctl("ipv6.conf.default.disable_ipv6=1")
    blue.add_links(*(Interface(blue, f"p{net}", *at) for net, at in ((1, (1, 0)), (3, (3, 7)))))
    blue.ip("link set p1 up", "link set p3 up", f"address add {af.near(1, 7)}/24 dev p1")
    with blue.mrouter(False) as theirs:
        # Red's copy on p1 reaches blue, as well as the wire.
        theirs.add(af.far(0), af.group(1), 1, to(3))
        red.rig.compare(either(red["p0"], datagram(af), 3))

        mr.add(af.far(1), af.group(2), 1, to(2, 3))
        theirs.add(af.far(1), af.group(2), 1, to(3))
        red.rig.compare(either(red["p1"], datagram(af, 2, 1), 3))
        equal([red.rig.counted[r]["sw", "packets"] for r in (red, blue)], [1, 1], "packets by sw")
    blue.delete()
    red.rig.changed()
    red.rig.check(usual(red, af), fast(red["p1"], datagram(af, 2, 1), 2))


suite.main(fixture, ipvrctl.planes())
