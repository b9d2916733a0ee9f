#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Packets that the plane must forward, exactly as Linux would."""

import itertools

from lib import ipvrctl, packet, topology
from lib.probe import PLANE, Probe, fast, punt, raw, soft
from lib.tap import Suite, equal
from lib.topology import FAMILIES, V4, V6, crossing, neighbour, neighbour_mac, reaches
from lib.wire import JUMBO, Tap

suite = Suite()
per_family = topology.per_family(suite)


@per_family
def through_a_gateway(red, af):
    """Spelt out once, in case the twin and the router are wrong alike."""
    forwarded = af.udp(0, 1, ttl=packet.TTL - 1)
    frame = packet.ether(neighbour_mac(1), red["p1"].mac, forwarded)
    equal(red.rig.check(fast(red["p0"], af.udp(0, 1))), [(1, frame)], "frames")


@per_family
def to_directly_connected_hosts(red, af):
    red.ip(*(neighbour(af, 1, host) for host in (20, 21)))
    for host in 2, 20, 21:
        reaches(fast(red["p0"], packet.udp(af.far(0), af.near(1, host))), 1, host)


@per_family
def between_all_ports_and_VLANs(red, af):
    pairs = itertools.permutations(range(len(topology.LINKS)), 2)
    red.rig.check(*(fast(red[f"p{a}"], af.udp(a, b)) for a, b in pairs))


@suite.case
def IPv4_through_an_IPv6_gateway(red):
    route = f"{V4.prefix(9)} via inet6 {V6.near(2)}"
    with red.during(f"route add {route}", f"route del {route}"):
        reaches(fast(red["p0"], V4.udp(0, 9)), 2)


@suite.case
def IPv6_through_a_link_local_gateway(red):
    red.ip(f"neigh replace fe80::7 dev p1 lladdr {neighbour_mac(1, 7)}")
    route = f"{V6.prefix(9)} via fe80::7 dev p1"
    with red.during(f"route add {route}", f"route del {route}"):
        reaches(fast(red["p0"], V6.udp(0, 9)), 1, 7)


@per_family
def the_longest_of_all_prefix_lengths_wins(red, af):
    """Nested routes alternate between three gateways."""
    target = int.from_bytes(packet.address(af.far(9, 85)))

    def text(value):
        return packet.address_text(value.to_bytes(af.bits // 8))

    commands = []
    for length in range(af.bits + 1):
        base = target >> af.bits - length << af.bits - length
        gateway = af.near(1 + length % 3)
        commands.append(f"route add {text(base)}/{length} via {gateway} proto 99")
    red.ip(*commands)
    # Flipping one bit leaves the nest at that depth.  The first few bits lead
    # to special ranges, and p0 is the way back, so those are left out.
    others = [text(target ^ 1 << bit) for bit in range(af.bits - 3)]
    packets = [packet.udp(af.far(0), dst) for dst in [text(target), *others]]
    red.rig.check(*(fast(red["p0"], payload) for payload in packets))
    red.ip(*(command.replace("add", "del", 1) for command in commands))


@per_family
def every_small_size_in_order(red, af):
    sizes = range(28 if af is V4 else 48, 140)
    for src, dst in (0, 2), (2, 1):
        link = red[f"p{src}"]
        sent = red.rig.check(*(fast(link, af.udp(src, dst, size=n)) for n in sizes))
        lengths = [len(packet.untagged(frame)) - packet.ETH_HLEN for _, frame in sent]
        equal(lengths, list(sizes), "packet lengths")


@suite.case
def large_sizes_up_to_jumbo(red):
    sizes = 255, 256, 1023, 1499, 1500, 1501, 2034, 2035, 4082, 4083, JUMBO
    change = "link set p0 mtu {0}\nlink set p1 mtu {0}\nlink set p2 mtu {0}"
    with red.during(change.format(JUMBO), change.format(1500)):
        red.rig.check(
            *(
                fast(red[f"p{src}"], af.udp(src, dst, size=size))
                for af, src, dst in ((V4, 0, 2), (V6, 2, 1))
                for size in sizes
            )
        )


@per_family
def padding_is_trimmed(red, af):
    bare = af.udp(0, 1, size=49)
    padded = [bare + b"\xa5" * extra for extra in (*range(1, 18), 200, 1400)]
    sent = red.rig.check(*(fast(red["p0"], payload) for payload in padded))
    equal({len(frame) for _, frame in sent}, {packet.ETH_HLEN + 49}, "frame lengths")


@suite.case
def IPv4_checksums_that_carry(red):
    """The IP ID steers the checksum to each value around a carry."""
    base = int.from_bytes(V4.udp(0, 1, ident=0)[10:12])
    edges = 0, 1, 0xFF, 0x100, 0xFDFF, 0xFEFD, 0xFEFE, 0xFEFF, 0xFF00, 0xFF01, 0xFFFE
    packets = [V4.udp(0, 1, ident=(base - edge) % 0xFFFF) for edge in edges]
    equal(tuple(int.from_bytes(p[10:12]) for p in packets), edges, "checksums")
    negative_zero = packet.patch(packets[0], 10, b"\xff\xff")
    red.rig.check(*(fast(red["p0"], p) for p in [*packets, negative_zero]))


@per_family
def TTLs_and_traffic_classes(red, af):
    red.rig.check(
        *(fast(red["p0"], af.udp(0, 1, ttl=n)) for n in (2, 3, 64, 65, 128, 255)),
        *(fast(red["p0"], af.udp(0, 2, tos=n)) for n in (1, 2, 3, 0x10, 0xB8, 0xFF)),
    )


@per_family
def any_protocol_and_any_payload(red, af):
    """A router reads neither, nor IPv6's other extension headers."""
    protocols = 1, 2, 4, 6, 17, 41, 43, 44, 47, 50, 51, 58, 59, 60, 132, 255
    packets = [packet.ip(af.far(0), af.far(1), n, b"\xff" * 9) for n in protocols]
    red.rig.check(*(fast(red["p0"], payload) for payload in packets))


@suite.case
def IPv4_fragments_and_flags(red):
    fields = packet.IP_DF, packet.IP_MF, packet.IP_MF | 5, 5, 0x1FFF, 0x8000
    red.rig.check(*(fast(red["p0"], V4.udp(0, 1, frag=frag)) for frag in fields))


@per_family
def VLAN_priority_is_not_carried_over(red, af):
    link = red["p2"]
    frames = [
        packet.tagged(packet.untagged(link.frame(af.udp(2, dst))), bits | link.vlan)
        for bits in (0x1000, 0xA000, 0xF000)
        for dst in (1, 3)
    ]
    red.rig.check(*(raw(link, frame, PLANE, 1) for frame in frames))


@per_family
def a_priority_tag_counts_as_no_VLAN(red, af):
    frame = red["p1"].frame(af.udp(1, 2))
    for tpid in packet.ETH_P_8021Q, packet.ETH_P_8021AD:
        probe = raw(red["p1"], packet.tagged(frame, 0x6000, tpid), "sw", 1)
        red.rig.check(probe._replace(length=len(frame)))


@per_family
def priority_tags_in_front_of_a_VLAN_tag(red, af):
    link = red["p2"]
    request = packet.solicit(neighbour_mac(2), af.near(2), af.near(2, 1))
    group = packet.BROADCAST if af is V4 else "33:33:ff:00:00:01"
    for frame, where in (link.frame(af.udp(2, 1)), "sw"), (link.frame(request, group), "punt"):
        hidden = packet.tagged(packet.tagged(frame, 0x6000), 0, packet.ETH_P_8021AD)
        red.rig.check(raw(link, hidden, where, 1)._replace(length=len(frame) - 4))


@per_family
def frames_for_others_are_left_alone(red, af):
    payload = af.udp(0, 1)
    red.rig.check(
        Probe(0, red["p0"].frame(payload, dst="02:aa:ff:00:00:01")),
        Probe(3, red["p0"].frame(payload)),
        Probe(0, packet.untagged(red["p4"].frame(payload))),
        Probe(0, packet.tagged(red["p0"].frame(payload), red["p4"].vlan)),
        Probe(2, packet.tagged(packet.untagged(red["p2"].frame(payload)), 101)),
        fast(red["p0"], payload),
    )


@suite.case
def reverse_path_filtering(red):
    """Sources behind the ingress interface, behind another, and unknown."""
    p0 = red["p0"]
    behind, beside, unknown = (V4.udp(src, 1) for src in (0, 2, 9))
    on_link = packet.udp(V4.near(0, 77), V4.far(1))
    always = fast(p0, behind), fast(p0, on_link), fast(p0, V6.udp(9, 1))
    filtered = {"why": "reverse-path", "emits": 0}

    red.sysctl("ipv4.conf.p0.rp_filter=1")
    red.rig.check(*always, punt(p0, beside, **filtered), punt(p0, unknown, **filtered))
    red.sysctl("ipv4.conf.all.rp_filter=2")
    red.rig.check(*always, fast(p0, beside), punt(p0, unknown, **filtered))
    red.sysctl("ipv4.conf.all.rp_filter=0", "ipv4.conf.p0.rp_filter=0")
    red.rig.check(*always, fast(p0, beside), fast(p0, unknown))


@per_family
def within_a_route_MTU(red, af):
    route = f"{af.prefix(9)} via {af.near(1)}"
    with red.during(f"route add {route} mtu 1300", f"route del {route}"):
        red.rig.check(
            fast(red["p0"], af.udp(0, 9, size=1300)),
            punt(red["p0"], af.udp(0, 9, size=1301, frag=packet.IP_DF), "mtu"),
        )


@suite.case
def IPv4_back_out_of_the_ingress_interface(red):
    setting = "ipv4.conf.all.send_redirects={0}\nipv4.conf.p0.send_redirects={0}"
    with red.during(setting.format(0), setting.format(1), red.sysctl):
        reaches(soft(red["p0"], packet.udp(V4.near(0), V4.far(0))), 0)


@per_family
def back_towards_a_source_that_is_behind_a_gateway(red, af):
    """No redirect is due, since the source isn't on the link."""
    reaches(soft(red["p0"], packet.udp(af.far(0, 10), af.far(0))), 0)


@suite.case
def IPv6_to_and_from_the_NAT64_prefix(red):
    route = f"64:ff9b::/96 via {V6.near(1)}"
    with red.during(f"route add {route}", f"route del {route}"):
        red.rig.check(
            fast(red["p0"], packet.udp(V6.far(0), "64:ff9b::192.0.2.1")),
            fast(red["p1"], packet.udp("64:ff9b::192.0.2.1", V6.far(0))),
        )


@suite.case
def to_and_from_a_port_that_is_not_the_cards(red):
    p5 = topology.spare_link(red, 5)
    red.rig.check(
        *(soft(red["p0"], af.udp(0, 5)) for af in FAMILIES),
        *(soft(p5, af.udp(5, 2)) for af in FAMILIES),
        *crossing(red),
    )
    red.rig.remove_port(p5.port)


@per_family
def a_VLAN_device_on_an_interface_gets_its_frames(red, af):
    frame = packet.tagged(red["p1"].frame(af.udp(9, 2)), 9)
    with red.during("link add link p1 name v9 up type vlan id 9", "link del v9"):
        red.rig.check(raw(red["p1"], frame, "punt", emits=1))
    red.rig.check(Probe(1, frame), *crossing(red, 1, 2))

    frame = packet.tagged(red["p1"].frame(af.udp(9, 2)), 0)
    with red.during("link add link p1 name v0 up type vlan id 0", "link del v0"):
        red.rig.check(raw(red["p1"], frame, "punt", emits=1))


@suite.only("sw")
def a_capture_on_an_interface_sees_forwarded_packets(red):
    """Only on the software plane: what the card forwards never reaches the host."""
    with red.ns.entered():
        tap = Tap("p0")
    with tap:
        probes = crossing(red)
        red.rig.check(*probes)
        equal(tap.take(), [probe.frame for probe in probes], "captured frames")


@suite.case
def link_statistics_include_forwarded_traffic(red):
    def read():
        red.rig.counters(sync=True)
        links = {i["ifname"]: i["stats64"] for i in red.ns.ip_json("-s link show")}
        rx, tx = links["p0"]["rx"], links["p2"]["tx"]
        return rx["packets"], rx["bytes"], tx["packets"], tx["bytes"]

    before = read()
    red.rig.check(*(fast(red["p0"], af.udp(0, 2, size=186)) for af in FAMILIES * 5))
    grown = [new - old for new, old in zip(read(), before)]
    equal(grown, [10, 2000, 10, 2000], "packets and bytes in on p0, out on p2")


suite.main(topology.standard, ipvrctl.planes())
