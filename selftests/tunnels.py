#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Linux's own ipip devices: into a tunnel, out of one, and from one to the next.

    tunnel   local        remote             leads to   settings
    t1       p1's         far(1)             far(21)    the defaults
    t2       p2's         p2's neighbour     far(22)    fixed TTL and TOS
    t3       lo's         far(3)             far(23)    inherited TOS, nopmtudisc

Only t1 has an address.  Other tunnels last for one case.
"""

import itertools
import json
import random
import socket
import threading
from contextlib import ExitStack, contextmanager

from lib import card, command, ipvrctl, modules, packet, topology, wire
from lib.netns import Namespace
from lib.packet import CE, ECT0, ECT1, IP_DF, NOT_ECT
from lib.probe import either, fast, punt, soft
from lib.tap import DEADLINE, Suite, equal, wait_for
from lib.topology import V4, V6, crossing, neighbour, neighbour_mac, reaches

suite = Suite()

LOOPBACK = "10.9.9.1"
ENDS = {
    1: (V4.near(1, 1), V4.far(1)),
    2: (V4.near(2, 1), V4.near(2)),
    3: (LOOPBACK, V4.far(3)),
}
SETTINGS = {1: "", 2: "ttl 7 tos 0x28", 3: "tos inherit nopmtudisc"}
T1_ADDRESS = "10.21.0.1"
ECN = NOT_ECT, ECT1, ECT0, CE
NOP_OPTIONS, RECORD_ROUTE = b"\1\1\1\0", b"\7\7\4" + bytes(5)


def creation(n):
    local, remote = ENDS[n]
    return f"""
        link add t{n} up type ipip local {local} remote {remote} {SETTINGS[n]}
        route add {V4.prefix(20 + n)} dev t{n}
        {f"address add {T1_ADDRESS}/30 dev t1" if n == 1 else ""}
    """


@contextmanager
def fixture(plane):
    if plane == "hw":
        card.restore()
    with modules.ipip(), topology.standard(plane) as red:
        # IPv6 would send on the tunnels by a timer, and count errors there.
        red.sysctl("ipv6.conf.default.disable_ipv6=1")
        red.ip(f"address add {LOOPBACK}/32 dev lo", *map(creation, ENDS))
        yield red


def into(red, n, **fields):
    """A packet on p0 that the router sends into t`n`."""
    return red["p0"], V4.udp(0, 20 + n, **fields)


def wrapped(red, n, inner, **outer):
    """What the far end of t`n` sends."""
    local, remote = ENDS[n]
    return red[f"p{n}"], packet.ipip(remote, local, inner, **outer)


def out_of(red, n, to=0, **fields):
    return wrapped(red, n, V4.udp(20 + n, to, **fields))


def ordinary(red):
    """Packets of every way through the tunnels, which the plane must take."""
    return [
        *(fast(*into(red, n)) for n in ENDS),
        *(fast(*out_of(red, n)) for n in ENDS),
        *(fast(*out_of(red, n, 20 + m)) for n, m in itertools.permutations(ENDS, 2)),
    ]


def packets(emitted):
    return [packet.untagged(frame)[packet.ETH_HLEN :] for _, frame in emitted]


def ends(outer):
    return packet.address_text(outer[12:16]), packet.address_text(outer[16:20])


@contextmanager
def during(red, do, undo, how=None):
    """Afterwards the plane must have all its traffic back."""
    with red.during(do, undo, how):
        yield
    red.rig.check(*ordinary(red))


def setting(red, name, value, usual=0):
    return during(red, f"ipv4.{name}={value}", f"ipv4.{name}={usual}", red.sysctl)


def having(red, *objects):
    """Each object is an `ip` command with {} for its verb."""
    do = "\n".join(text.format("add") for text in objects)
    return during(red, do, "\n".join(text.format("del") for text in reversed(objects)))


def forget_exceptions(red):
    red.sysctl("ipv4.route.flush=1")


@suite.case
def into_out_of_and_between_tunnels(red):
    for n, want in ENDS.items():
        reaches(fast(*into(red, n)), n)
        (outer,) = packets(red.rig.check(fast(*out_of(red, n % 3 + 1, 20 + n))))
        equal((ends(outer), outer[9], outer[28]), (want, packet.IPIP, packet.TTL - 1), "headers")
    red.rig.check(*ordinary(red), *crossing(red))
    equal(red.show()["blocked"], [], "what blocks the plane")


@suite.case
def every_small_size_and_padding(red):
    sizes = *range(28, 76), 127, 128, 129, 1000
    red.rig.check(
        *(fast(*into(red, 2, size=size)) for size in sizes),
        *(fast(*out_of(red, 1, to, size=size)) for to in (0, 22) for size in sizes),
    )
    small = V4.udp(21, 22, size=28)
    link, outer = wrapped(red, 1, small)
    red.rig.check(
        fast(red["p0"], V4.udp(0, 22, size=28) + b"\xaa" * 18),
        fast(link, outer + b"\xaa" * 9),
        either(*wrapped(red, 1, small + b"\xaa" * 9), 1),
        either(*wrapped(red, 1, V4.udp(21, 0) + b"\xaa" * 9), 1),
    )


@suite.case
def tunnels_in_transit_are_plain_packets(red):
    inners = V4.udp(21, 22), V4.udp(21, 22, ttl=1), V4.udp(21, 22)[:9], b""
    red.rig.check(
        *(fast(red["p1"], packet.ipip(V4.far(1), V4.far(0), inner)) for inner in inners),
        fast(red["p1"], packet.ipip(V4.far(1), V4.far(22), inners[0])),
        fast(*wrapped(red, 1, packet.ipip(V4.far(21), V4.far(0), inners[0]))),
    )


@suite.case
def TTL_is_fixed_or_inherited(red):
    sent = packets(red.rig.check(*(fast(*into(red, n, ttl=t)) for n in (1, 2) for t in (2, 255))))
    equal([outer[8] for outer in sent], [1, 254, 7, 7], "outer TTLs")
    red.rig.check(
        *(punt(*into(red, n, ttl=ttl)) for n in ENDS for ttl in (0, 1)),
        *(punt(*out_of(red, 1, to, ttl=ttl)) for to in (0, 22) for ttl in (0, 1)),
        *(fast(*out_of(red, 1, to, ttl=2)) for to in (0, 22, 23)),
        *(fast(*wrapped(red, 1, V4.udp(21, 23), ttl=ttl)) for ttl in (2, 255)),
        *(either(*wrapped(red, 1, V4.udp(21, 23), ttl=ttl), 1) for ttl in (0, 1)),
    )


@suite.case
def TOS_and_ECN_going_in(red):
    values = [dscp | ecn for dscp in (0, 0x10, 0xB8, 0xFC) for ecn in ECN]
    sent = packets(red.rig.check(*(fast(*into(red, n, tos=v)) for n in ENDS for v in values)))
    equal({outer[1] for outer in sent if ends(outer) == ENDS[2]}, {0x28, 0x29, 0x2A}, "t2's TOS")
    # The low bit means "inherit", whatever the others are; the next is ECN's.
    for tos in "0x29", "0x2a":
        with red.during(f"link set t2 type ipip tos {tos}", "link set t2 type ipip tos 0x28"):
            red.rig.check(*(either(*into(red, 2, tos=value), 1) for value in values))


@suite.case
def every_pair_of_ECN_fields_coming_out(red):
    probes = []
    for to, outer, inner in itertools.product((0, 22, 23), ECN, ECN):
        way = wrapped(red, 1, V4.udp(21, to, tos=0x48 | inner), tos=0xB8 | outer)
        if inner != NOT_ECT or outer == NOT_ECT:
            probes.append(fast(*way))
        else:
            probes.append(punt(*way, emits=0) if outer == CE else either(*way, 1))
    red.rig.check(*probes)


@suite.case
def inner_checksums_at_their_edges(red):
    """Linux adjusts the sum for ECN and then for the TTL, and zero has two forms."""
    sums = 0, 1, 2, 3, 0xFEFE, 0xFEFF, 0xFF00, 0xFF01, 0xFFFD, 0xFFFE, 0xFFFF
    pairs = (NOT_ECT, NOT_ECT), (CE, ECT0), (CE, ECT1), (ECT1, ECT0)
    red.rig.check(
        *(fast(red["p0"], packet.with_checksum(V4.udp(0, 21), value)) for value in sums),
        *(
            fast(*wrapped(red, 1, packet.with_checksum(V4.udp(21, 0, tos=inner), value), tos=outer))
            for outer, inner in pairs
            for value in sums
        ),
    )


@suite.case
def DF_is_set_or_copied(red):
    probes = [fast(*into(red, n, frag=frag)) for n in (1, 3) for frag in (0, IP_DF)]
    equal([outer[6] for outer in packets(red.rig.check(*probes))], [64, 64, 0, 64], "outer flags")
    red.rig.check(
        *(fast(*into(red, n, frag=frag)) for n in ENDS for frag in (packet.IP_MF, 185)),
        *(fast(*out_of(red, 1, 23, frag=frag)) for frag in (IP_DF, packet.IP_MF, 185)),
        fast(*wrapped(red, 1, V4.udp(21, 23), frag=IP_DF)),
    )


@suite.case
def outer_headers_that_may_be_fragmented_have_distinct_IDs(red):
    with wire.Tap(red.rig.cables[3].wire.device) as tap:
        red.rig.check(*[fast(*into(red, 3))] * 40)
        outers = packets((3, frame) for frame in tap.take())
    equal(len({outer[4:6] for outer in outers if outer[9] == packet.IPIP}), 40, "distinct IDs")


@suite.case
def the_MTU_of_the_tunnel_and_of_the_way_out(red):
    red.rig.check(
        *(fast(*into(red, n, size=1480, frag=frag)) for n in ENDS for frag in (0, IP_DF)),
        *(punt(*into(red, n, size=1481, frag=IP_DF)) for n in ENDS),
        *(punt(*into(red, n, size=1481), emits=2) for n in ENDS),
        *(fast(*out_of(red, 1, to, size=1480, frag=IP_DF)) for to in (0, 22)),
    )
    smaller = (
        ("link set t2 mtu 1300", "link set t2 mtu 1480", 22),
        (*(f"route {verb} {V4.far(22)} dev t2 mtu 1300" for verb in ("add", "del")), 22),
        ("link set p0 mtu 1300", "link set p0 mtu 1500", 0),
    )
    for do, undo, to in smaller:
        with during(red, do, undo):
            red.rig.check(
                fast(*out_of(red, 1, to, size=1300, frag=IP_DF)),
                punt(*out_of(red, 1, to, size=1301, frag=IP_DF)),
                punt(*out_of(red, 1, to, size=1301), emits=2),
            )
    forget_exceptions(red)


@suite.case
def an_outer_path_narrower_than_the_tunnel(red):
    routes = [f"route {{}} {V4.far(n)} via {V4.near(n)} mtu 1400" for n in (1, 3)]
    narrow = "link set p1 mtu 1400\nlink set p3 mtu 1400", "link set p1 mtu 1500\nlink set p3 mtu 1500"
    for change in having(red, *routes), during(red, *narrow):
        with change:
            red.rig.check(*(fast(*into(red, n, size=1380, frag=IP_DF)) for n in (1, 3)))
            red.rig.check(
                *(punt(*into(red, n, size=1381, frag=IP_DF)) for n in (1, 3)),
                punt(*into(red, 3, size=1381), emits=2),
                punt(*into(red, 1, size=1381), emits=None),
            )
            forget_exceptions(red)


@suite.case
def what_a_tunnel_teaches_Linux_of_the_inner_path(red):
    """Each packet that Linux tunnels leaves a path MTU for its inner destination."""
    with setting(red, "ip_forward_use_pmtu", 1):
        with red.during("link set p1 mtu 1400", "link set p1 mtu 1500"):
            red.rig.check(either(*into(red, 1), 1))
        red.rig.check(either(*into(red, 1, size=1400), 2))
        forget_exceptions(red)


def complaint(red, n, kind, code, word):
    """An ICMP error from the outer gateway, about a packet of t`n`."""
    local, remote = ENDS[n]
    quoted = packet.ipip(local, remote, V4.udp(0, 20 + n))[:48]
    error = packet.icmp(V4.near(n), local, kind, word + quoted, code=code)
    red.rig.check(punt(red[f"p{n}"], error, emits=0))
    red.rig.changed()


@suite.case
def ICMP_errors_about_outer_packets(red):
    for n in 1, 3:
        complaint(red, n, 3, 4, (1300).to_bytes(4))
        red.rig.check(
            either(*into(red, n, size=1280, frag=IP_DF), 1),
            punt(*into(red, n, size=1281, frag=IP_DF)),
            punt(*into(red, n, size=1281), emits=None),
        )
    forget_exceptions(red)

    # The next packet's sender is told that the far end is unreachable.
    complaint(red, 1, 3, 1, bytes(4))
    red.rig.check(punt(*into(red, 1), emits=2))
    red.rig.changed()
    red.rig.check(*ordinary(red))

    red.ip(neighbour(V4, 1, 3))
    with setting(red, "conf.all.accept_redirects", 1):
        complaint(red, 1, 5, 1, packet.address(V4.near(1, 3)))
        reaches(either(*into(red, 1), 1), 1, 3)
        forget_exceptions(red)


@suite.case
def damaged_and_truncated_packets(red):
    inner = V4.udp(21, 0)
    link, outer = wrapped(red, 1, inner)
    bad = [inner[:length] for length in (0, 1, 19, 20, len(inner) - 1)]
    bad += [packet.patch(inner, 10, b"\x17\x17"), V6.udp(21, 0)]
    bad += [packet.reseal(packet.patch(inner, 0, first)) for first in (b"\x44", b"\x4f", b"\x55")]
    bad += [packet.reseal(packet.patch(inner, 2, size.to_bytes(2))) for size in (0, 19, 0xFFFF)]
    # The frame's padding holds what the outer header has cut off.
    short = packet.reseal(packet.patch(outer, 2, (len(outer) - 1).to_bytes(2)))
    red.rig.check(
        *(punt(*wrapped(red, 1, each), emits=0) for each in bad),
        *(punt(link, each, emits=0) for each in (outer[:-1], short, packet.patch(outer, 10, b"\1"))),
    )


@suite.case
def nested_and_fragmented_packets_and_options(red):
    inner = V4.udp(21, 0, size=200)
    link, outer = wrapped(red, 1, inner, ident=77)
    head, tail = packet.fragments(outer, 64)
    with_options = [
        packet.ip(V4.far(src), V4.far(dst), packet.UDP, bytes(26), options=options)
        for src, dst in ((21, 0), (21, 22), (0, 21))
        for options in (NOP_OPTIONS, RECORD_ROUTE)
    ]
    red.rig.check(
        *(punt(link, piece, emits=n) for piece, n in ((head, 0), (tail, 1), (tail, 0), (head, 1))),
        either(*wrapped(red, 1, wrapped(red, 2, inner)[1]), 1),
        either(*wrapped(red, 1, wrapped(red, 1, wrapped(red, 3, V4.udp(23, 22))[1])[1]), 1),
        *(either(*wrapped(red, 1, inner, options=each), 1) for each in (NOP_OPTIONS, RECORD_ROUTE)),
        *(punt(*wrapped(red, 1, each)) for each in with_options[:4]),
        *(punt(red["p0"], each) for each in with_options[4:]),
    )


@suite.case
def packets_that_Linux_answers_or_drops(red):
    def inside(src, dst):
        return wrapped(red, 1, packet.udp(src, dst))

    inner = V4.udp(21, 0)
    martians = "0.0.0.0", "127.0.0.1", "224.0.0.5", "255.255.255.255"
    red.rig.check(
        *(punt(*inside(src, V4.far(0)), emits=0) for src in (*martians, T1_ADDRESS, LOOPBACK)),
        *(punt(*inside(V4.far(21), dst), emits=None) for dst in (*martians, V4.near(0, 255))),
        *(punt(red["p0"], packet.udp(src, V4.far(21)), emits=0) for src in (*martians, LOOPBACK)),
        punt(*wrapped(red, 1, packet.ping(V4.far(21), T1_ADDRESS))),
        punt(*inside(V4.stranger(21), V4.far(99)), emits=None),
        # Back into its tunnel, with a redirect.
        punt(*inside(V4.stranger(21), V4.far(21)), emits=2),
        # No tunnel has these ends, or this protocol.
        punt(red["p1"], packet.ipip(V4.far(1, 8), ENDS[1][0], inner)),
        punt(red["p1"], packet.ipip(V4.far(1), V4.near(0, 1), inner)),
        punt(red["p1"], packet.ip(V4.far(1), ENDS[1][0], packet.IPV6, V6.udp(21, 0))),
        punt(red["p1"], packet.ip(V4.far(1), ENDS[1][0], packet.UDP, inner), emits=None),
    )


@suite.case
def ways_that_share_an_interface(red):
    red.rig.check(
        fast(red["p2"], out_of(red, 1)[1]),
        either(red["p1"], V4.udp(1, 21), 1),
        either(*out_of(red, 1, 1), 1),
    )
    quiet = "ipv4.conf.all.send_redirects={0}\nipv4.conf.t1.send_redirects={0}"
    with during(red, quiet.format(0), quiet.format(1), red.sysctl):
        red.rig.check(either(*out_of(red, 1, 21), 1), fast(red["p2"], out_of(red, 1, 21)[1]))


@suite.case
def reverse_path_filters_and_forwarding_switches(red):
    def source(n, net):
        """Linux checks only the first source in a batch for one destination."""
        return wrapped(red, n, packet.udp(V4.far(net), V4.far(4, net + 1)))

    for n, mode in itertools.product((1, 2), (1, 2)):
        with setting(red, f"conf.t{n}.rp_filter", mode):
            # Even the loose filter is strict on a device without an address.
            loose = (n, mode) == (1, 2)
            red.rig.check(
                fast(*source(n, 20 + n)),
                *(fast(*source(n, net)) if loose else punt(*source(n, net), emits=0) for net in (0, 23)),
                punt(*source(n, 99), emits=0),
            )
    with setting(red, "conf.all.rp_filter", 1):
        red.rig.check(
            *ordinary(red),
            punt(red["p2"], out_of(red, 1)[1], emits=0),
            punt(red["p0"], V4.udp(22, 21), emits=0),
        )
    with setting(red, "conf.t1.forwarding", 0, 1):
        red.rig.check(punt(*out_of(red, 1), emits=0), either(*into(red, 1), 1))
    with setting(red, "conf.p1.forwarding", 0, 1):
        red.rig.check(either(*out_of(red, 1), 1), either(*into(red, 1), 1))


@suite.case
def rules_see_the_tunnel_and_the_outer_header(red):
    def detour(selector):
        return having(red, f"route {{}} default via {V4.near(4)} table 20", f"rule {{}} {selector} table 20")

    with detour("iif t1"):
        reaches(either(*out_of(red, 1), 1), 4)
        reaches(either(*out_of(red, 2), 1), 0)
    with detour("iif p1"):
        reaches(either(*out_of(red, 1), 1), 0)
        reaches(either(*out_of(red, 1, 23), 1), 3)
    for selector in f"iif lo to {V4.far(1)}", f"from {ENDS[1][0]}":
        with detour(selector):
            reaches(either(*into(red, 1), 1), 4)
            reaches(either(*into(red, 3), 1), 3)
    with detour(f"iif p0 to {V4.far(1)}"):
        reaches(either(*into(red, 1), 1), 1)
    with having(red, f"route {{}} {V4.far(3)} tos 0x10 via {V4.near(4)}"):
        for tos, out in (0x10, 4), (0, 3):
            reaches(either(*into(red, 3, tos=tos), 1), out)


@suite.case
def firewalls_see_the_outer_packets(red):
    def table(hook):
        rule = "ip protocol 4 drop;"
        return f"flush ruleset; table ip t {{ chain c {{ type filter hook {hook} priority 0; {rule} }}; }}"

    red.nft(table("input"))
    red.rig.check(punt(*out_of(red, 1), emits=0), either(*into(red, 1), 1), *crossing(red))
    with during(red, table("output"), "flush ruleset", red.nft):
        red.rig.check(
            punt(*into(red, 1), emits=0),
            punt(*out_of(red, 2, 21), emits=0),
            either(*out_of(red, 1), 1),
            *crossing(red),
        )


@suite.case
def tc_filters_on_a_tunnel(red):
    def tc(text):
        red.rig.changed()
        for namespace in red.twin, red.ns:
            namespace.session("tc").run(text)

    for way, dropped, other in ("ingress", out_of, into), ("egress", into, out_of):
        drop = f"qdisc add dev t1 clsact\nfilter add dev t1 {way} matchall action drop"
        with during(red, drop, "qdisc del dev t1 clsact", tc):
            red.rig.check(punt(*dropped(red, 1), emits=0), either(*other(red, 1), 1))
    with during(red, "qdisc add dev t1 root pfifo limit 0", "qdisc del dev t1 root", tc):
        red.rig.check(punt(*into(red, 1), emits=None))


@suite.case
def a_raw_socket_gets_the_outer_packets(red):
    with ExitStack() as stack:
        sockets = []
        for namespace in red.ns, red.twin:
            with namespace.entered():
                sock = socket.socket(socket.AF_INET, socket.SOCK_RAW, packet.IPIP)
            sockets.append(stack.enter_context(sock))
        red.rig.changed()
        link, outer = out_of(red, 1)
        red.rig.check(punt(link, outer), either(*into(red, 1), 1))
        for sock in sockets:
            equal(sock.recv(2000, socket.MSG_DONTWAIT), outer, "what the socket got")
    red.rig.changed()
    red.rig.check(*ordinary(red))


@suite.case
def tunnels_that_go_down_change_and_go(red):
    def unusable():
        stranger = packet.udp(V4.stranger(0), V4.far(21))
        red.rig.check(punt(*out_of(red, 1)), punt(red["p0"], stranger, emits=None))

    with during(red, "link set t1 down", f"link set t1 up\nroute add {V4.prefix(21)} dev t1"):
        unusable()
    with during(red, "link del t1", creation(1)):
        unusable()

    change = "link set t1 type ipip local {} remote {} ttl {} tos {}"
    local, remote = V4.near(4, 1), V4.far(4)
    with during(red, change.format(local, remote, 9, "0x10"), change.format(*ENDS[1], "inherit", "0")):
        reaches(fast(*into(red, 1)), 4)
        red.rig.check(punt(*out_of(red, 1)), fast(red["p4"], packet.ipip(remote, local, V4.udp(21, 2))))
    # `ip tunnel` makes its changes by ioctl.
    with during(red, *(f"tunnel change t1 mode ipip ttl {n}" for n in (5, "inherit"))):
        equal(packets(red.rig.check(fast(*into(red, 1))))[0][8], 5, "outer TTL")

    with during(red, *(f"address {verb} {LOOPBACK}/32 dev lo" for verb in ("del", "add"))):
        red.rig.check(punt(*into(red, 3), emits=0), punt(*out_of(red, 3), emits=None))


@suite.case
def outer_routes_and_neighbours_that_change(red):
    route = f"route {{}} {V4.far(1)}"
    with having(red, f"{route} via {V4.near(2)}"):
        reaches(fast(*into(red, 1)), 2)
    red.ip(f"nexthop add id 1 via {V4.near(2)} dev p2", f"{route.format('add')} nhid 1")
    reaches(fast(*into(red, 1)), 2)
    with during(red, f"nexthop replace id 1 via {V4.near(3)} dev p3", "nexthop del id 1"):
        reaches(fast(*into(red, 1)), 3)
    for words in f"blackhole {V4.far(1)}", f"{V4.far(1)} dev t1":
        with having(red, f"route {{}} {words}"):
            red.rig.check(punt(*into(red, 1), emits=0), either(*out_of(red, 1), 1))
    for words in (
        "dev t2",
        f"via inet6 {V6.near(2)}",
        f"nexthop via {V4.near(2)} nexthop via {V4.near(3)}",
    ):
        with during(red, f"{route.format('add')} {words}", route.format("del")):
            red.rig.check(either(*into(red, 1), 1))
    with during(red, "link set p1 down", f"link set p1 up\n{topology.routes(1)}"):
        red.rig.check(punt(*into(red, 1), emits=0), fast(*into(red, 2)))

    for n in 1, 2:
        link, mac = red[f"p{n}"], neighbour_mac(n, 7)
        with during(red, f"neigh del {V4.near(n)} dev p{n}", neighbour(V4, n)):
            red.rig.check(punt(*into(red, n)))
            red.rig.check(punt(link, packet.advertise(mac, V4.near(n), V4.near(n, 1))))
            red.rig.changed()
            reaches(fast(*into(red, n)), n, 7)


@suite.case
def only_a_packet_that_enters_a_tunnel_picks_its_path(red):
    """Linux keeps the first one's path for all that follow."""
    paths = " ".join(f"nexthop via {V4.near(n)}" for n in (1, 2, 3))
    route = f"route {{}} {ENDS[1][1]}/32"
    with during(red, f"{route.format('add')} {paths}", route.format("del")):
        for port in range(2000, 2008):
            red.ip("route flush cache")
            expired, second = into(red, 1, ttl=1, sport=port), into(red, 1, sport=port + 100)
            red.rig.check(punt(*expired))
            red.rig.check(soft(*second))


@suite.case
def a_stale_outer_neighbour_is_probed(red):
    with during(red, neighbour(V4, 1, state="stale"), neighbour(V4, 1)):
        red.rig.check(either(*into(red, 1), 1))
        show = f"neigh show {V4.near(1)} dev p1"
        wait_for(lambda: "DELAY" in red.ns.session().run(show), "the neighbour to be in use")


@suite.case
def the_most_specific_tunnel_takes_a_packet(red):
    """The one that does is told by its counters."""
    local, remote = ENDS[1]
    tunnels = {
        "bound": f"local {local} remote {remote} dev p2",
        "nolocal": f"remote {V4.far(1, 8)}",
        "noremote": f"local {local} remote any",
    }
    do = [f"link add {name} up type ipip {words}" for name, words in tunnels.items()]
    do += [
        "link set tunl0 up",
        f"route add {V4.prefix(24)} dev bound",
        f"route add {V4.prefix(25)} dev nolocal",
        f"route add {V4.prefix(26)} via {V4.far(3)} dev noremote onlink",
        f"route add {V4.prefix(27)} via {V4.far(3)} dev tunl0 onlink",
        f"route add {V4.prefix(28)} encap ip dst {V4.far(2)} ttl 9 dev noremote",
        f"route add {V4.prefix(29)} encap ip dst {V4.far(2)} ttl 9 dev t1",
        f"route add {V4.far(2, 77)} dev noremote",
        f"route add {V4.prefix(30)} via {V4.far(3)} dev t1 onlink",
        f"route add {V4.far(1)} via {V4.near(2)} metric 9",
        f"route add {V4.far(1)} via {V4.near(1)}",
    ]
    undo = [f"link del {name}" for name in tunnels] + ["link set tunl0 down"]
    undo += [f"route del {to}" for to in (V4.prefix(29), V4.prefix(30), V4.far(1), V4.far(1))]
    with during(red, "\n".join(do), "\n".join(undo)), same_counters(red, "t1", "tunl0", *tunnels):
        red.rig.check(
            *(
                either(red[by], packet.ipip(src, dst, V4.udp(21, 0, size=100 + n)), 1)
                for n, (by, src, dst) in enumerate(
                    itertools.product(("p1", "p2"), (remote, V4.far(1, 8), V4.far(3)), (local, LOOPBACK))
                )
            ),
            *(either(red["p0"], V4.udp(0, net), 1) for net in range(24, 30)),
            fast(red["p0"], V4.udp(0, 30)),
            either(red["p0"], packet.udp(V4.far(0), V4.far(2, 77))),
        )


@suite.case
def an_external_tunnel_takes_its_ends_from_routes(red):
    def encap(verb, net, n, words=""):
        ends = f"src {V4.near(n, 1)} dst {V4.far(n, 50)}"
        return f"route {verb} {V4.prefix(net)} encap ip {ends} {words} dev ext"

    def arriving(n, inner, **outer):
        return red[f"p{n}"], packet.ipip(V4.far(n, 50), V4.near(n, 1), inner, **outer)

    do = (
        "link add ext up type ipip external",
        encap("add", 24, 1),
        encap("add", 25, 2, "id 5 ttl 9 tos 0x28"),
        encap("add", 26, 3, "tos 0x01"),
        f"route add {V4.prefix(27)} encap ip dst {V4.far(1, 50)} dev ext",
        f"route add {V4.prefix(28)} encap ip src {V4.far(0)} dst {V4.far(1, 50)} dev ext",
        f"route add {V4.prefix(29)} dev ext",
    )
    with during(red, "\n".join(do), "link del ext"), same_counters(red, "ext", "t1"):
        fields = [{"tos": 0xB8 | ecn} for ecn in ECN] + [{"frag": IP_DF}, {"size": 1480}, {"ttl": 2}]
        red.rig.check(
            *(fast(red["p0"], V4.udp(0, net, **each)) for net in (24, 25, 26) for each in fields),
            either(red["p0"], V4.udp(0, 27), 1),
            *(punt(red["p0"], V4.udp(0, net), emits=0) for net in (28, 29)),
            punt(red["p0"], V4.udp(0, 24, size=1481, frag=IP_DF)),
            punt(red["p0"], V4.udp(0, 24, size=1481), emits=2),
        )
        red.rig.check(
            *(fast(*arriving(1, V4.udp(24, to, tos=ECT0), tos=ecn)) for to in (0, 22) for ecn in ECN),
            fast(*out_of(red, 1, 25)),
            either(*arriving(1, packet.udp(V4.stranger(24), V4.far(25)))),
        )
        # An overlay's packets leave by the device that they came in on.
        quiet = "ipv4.conf.all.send_redirects={0}\nipv4.conf.ext.send_redirects={0}"
        with red.during(quiet.format(0), quiet.format(1), red.sysctl):
            red.rig.check(fast(*arriving(1, V4.udp(24, 25))), fast(*arriving(2, V4.udp(25, 24))))
        red.ip(encap("replace", 24, 3))
        reaches(fast(red["p0"], V4.udp(0, 24)), 3)


@contextmanager
def same_counters(red, *names):
    """The block's traffic must count on these tunnels as it does on the twin's."""

    def read():
        red.rig.counters(sync=True)
        return [
            {
                (link["ifname"], way, unit): link["stats64"][way][unit]
                for link in json.loads(namespace.session("ip", "-j", "-s").run("link show type ipip"))
                if link.get("ifname") in names
                for way in ("rx", "tx")
                for unit in ("packets", "bytes", "errors")
            }
            for namespace in (red.ns, red.twin)
        ]

    before = read()
    yield
    ours, theirs = (
        {key: new[key] - old[key] for key in new if new[key] != old[key]}
        for new, old in zip(read(), before)
    )
    assert theirs, "the twin counted nothing"
    equal(ours, theirs, "growth of the tunnels' counters")


@suite.case
def counters_of_the_tunnels(red):
    with same_counters(red, "t1", "t2", "t3"):
        red.rig.check(
            *ordinary(red) * 3,
            fast(red["p0"], V4.udp(0, 22, size=28) + bytes(18)),
            punt(*out_of(red, 1, 22, ttl=1)),
            punt(*out_of(red, 1, 22, size=1481), emits=2),
            punt(*wrapped(red, 1, V4.udp(21, 0), tos=CE), emits=0),
        )
        # The card doesn't count bytes that follow the inner packet.
        if red.plane == "sw":
            red.rig.check(either(*wrapped(red, 1, V4.udp(21, 22) + bytes(9)), 1))


@suite.only("hw")
def tunnels_and_their_counters_survive_moves(red):
    with same_counters(red, "t1", "t2", "t3"):
        for plane in "sw", "hw", "sw", "hw":
            red.rig.check(*ordinary(red))
            red.move(plane)
        red.rig.check(*ordinary(red))

    before = card.show()
    for _ in range(3):
        red.ip("link del t1", creation(1))
        red.rig.check(*ordinary(red))
    equal(card.show()["hops"]["used"], before["hops"]["used"], "hops in use")


@contextmanager
def endpoint(red, n):
    """Plain Linux at the far end of t`n`, with the address far(20 + n)."""
    link, (remote, local) = red[f"p{n}"], ENDS[n]
    kind = f"vlan id {link.vlan}" if link.vlan else "macvlan"
    with Namespace() as ns:
        ns.sysctl("ipv6.conf.default.disable_ipv6=1")
        command.ip(
            f"link add link {red.rig.cables[link.port].wire.device} name eth0"
            f" address {neighbour_mac(n)} mtu 1500 netns {ns.path} type {kind}"
        )
        ns.session().run(
            "link set eth0 up",
            f"address add {local} peer {remote} dev eth0",
            f"neigh add {remote} dev eth0 lladdr {link.mac}",
            f"link add t0 up type ipip local {local} remote {remote} ttl 50",
            f"address add {V4.far(20 + n)}/32 dev t0",
            "route add default dev t0",
        )
        try:
            yield ns
        finally:
            ns.session().run("link del eth0")


@suite.case
def ping_and_TCP_between_plain_Linux_endpoints(red):
    data = random.Random(1).randbytes(32 << 10)
    forget_exceptions(red)
    with endpoint(red, 1) as client, endpoint(red, 2) as server:
        before = red.rig.counters(sync=True)[red]
        client.run("ping", "-nA", "-c3", "-s1452", "-Mdo", f"-W{DEADLINE}", V4.far(22))
        counted = red.rig.counters()[red] - before

        with server.entered():
            listener = socket.create_server((V4.far(22), 0))
        with listener, client.entered():
            sock = socket.create_connection(listener.getsockname(), DEADLINE)
            listener.settimeout(DEADLINE)
            peer = listener.accept()[0]
        with sock, peer, peer.makefile("rb") as stream:
            peer.settimeout(DEADLINE)
            sender = threading.Thread(target=sock.sendall, args=[data])
            sender.start()
            assert stream.read(len(data)) == data, "the data arrived changed"
            sender.join()
    red.rig.discard()
    equal((counted[red.plane, "packets"], counted["punt", "packets"]), (6, 0), f"pings, of {counted}")


suite.main(fixture, ipvrctl.planes())
