#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The XDP path does what Linux does, and stands aside wherever it couldn't."""

import ctypes
import itertools
import os
import socket
import struct
from contextlib import ExitStack, contextmanager
from functools import partial

from lib import command, ipvrctl, netns, packet, topology, wire, xdp
from lib.probe import Probe, fast, punt
from lib.tap import Suite, equal
from lib.topology import FAMILIES, LINKS, V4, crossing, neighbour_mac

OWN_MACS = "02:aa:00:00:09:00", "02:aa:00:00:09:01"

suite = Suite()
per_family = topology.per_family(suite)


@contextmanager
def fixture(_):
    with topology.standard("sw") as red, xdp.on(red.rig):
        yield red


def check(red, by_xdp, *probes):
    """Like `Rig.check`; `by_xdp` of the probes must take the path."""
    before = red.show()["xdp"]["packets"]
    red.rig.check(*probes)
    equal(red.show()["xdp"]["packets"] - before, by_xdp, "packets by XDP")


def stands_aside(red, change, port=None, **bars):
    """While `change` holds, the software plane forwards what XDP did."""
    with change:
        check(red, 0, *crossing(red))
        if port:
            shown = red.rig.ctl(f"port show {port}")[0]
            equal({key: shown.get(key) for key in bars}, bars, f"what bars {port}")
    check(red, 2, *crossing(red))


@per_family
def between_all_interfaces_tagged_or_not(red, af):
    pairs = list(itertools.permutations(range(len(LINKS)), 2))
    check(red, len(pairs), *(fast(red[f"p{a}"], af.udp(a, b)) for a, b in pairs))


@per_family
def short_long_and_padded_packets(red, af):
    empty = len(packet.udp(af.far(0), af.far(1), data=b""))
    packets = [
        packet.udp(af.far(0), af.far(1), data=bytes(size)) + bytes(padding)
        for size, padding in ((0, 0), (1, 30), (1500 - empty, 0))
    ]
    check(red, 3, *(fast(red["p0"], each) for each in packets))
    too_long = packet.udp(af.stranger(0), af.far(1), data=bytes(1501 - empty))
    check(red, 0, punt(red["p0"], too_long, "mtu", emits=None))


@suite.case
def interfaces_count_as_without_it(red):
    def counted():
        def read():
            lines = (line.split() for line in red.ns.proc("dev").splitlines()[2:])
            return [int(row[i]) for row in lines for i in (1, 2, 9, 10)]

        before = read()
        red.rig.check(fast(red["p2"], V4.udp(2, 3) + bytes(9)), *crossing(red))
        return [new - old for new, old in zip(read(), before)]

    with wire.Tap("port0"), wire.Tap("port2"):
        want = counted()
    equal(counted(), want, "bytes and packets, in and out")


@per_family
def what_is_for_Linux_gets_there(red, af):
    p0 = red["p0"]
    check(
        red,
        0,
        punt(p0, af.udp(0, 1, ttl=1), "ttl"),
        punt(p0, packet.ping(af.far(0), af.near(1, 1)), "local"),
        punt(p0, packet.udp(af.stranger(0), af.far(9)), "no-route", emits=None),
        punt(p0, af.udp(0, 1)[:-1], "header", emits=0),
    )
    with red.during(
        "table inet t { chain c { type filter hook forward priority 0; drop; }; }",
        "flush ruleset",
        red.nft,
    ):
        check(red, 0, punt(p0, af.udp(0, 1), "netfilter", emits=0))
    check(red, 1, fast(p0, af.udp(0, 1)))


@suite.case
def sources_are_checked(red):
    check(red, 0, punt(red["p0"], packet.udp(V4.near(2, 1), V4.far(1)), emits=0))
    with red.during("ipv4.conf.p0.rp_filter=1", "ipv4.conf.p0.rp_filter=0", red.sysctl):
        forged = punt(red["p0"], V4.udp(2, 1), "reverse-path", emits=0)
        check(red, 1, fast(red["p0"], V4.udp(0, 1)), forged)


@per_family
def a_nexthop_object_is_followed(red, af):
    probe = fast(red["p0"], af.udp(0, 9))
    make = f"nexthop add id 7 via {af.near(1)} dev p1\nroute add {af.prefix(9)} nhid 7"
    with red.during(make, "nexthop del id 7"):
        check(red, 1, probe)
        red.ip(f"nexthop replace id 7 via {af.near(2)} dev p2")
        check(red, 1, probe)


@suite.case
def a_rate_limit_is_not_bypassed(red):
    limit = f"router set {red.name} rate"
    stands_aside(red, red.during(f"{limit} 100000pps", f"{limit} none", red.rig.ctl))


@suite.case
def captures_miss_nothing(red):
    stands_aside(red, wire.Tap("port0"), "port0", xdp_rx_bar="capture")
    stands_aside(red, wire.Tap("port1"), "port1", xdp_tx_bar="capture")
    for name in "p0", "p1":
        with red.ns.entered():
            tap = wire.Tap(name)
        stands_aside(red, tap)


@suite.case
def the_hooks_of_ports_are_not_bypassed(red):
    def tc(line):
        command.run("tc", *line.split())

    shaped = red.during("qdisc add dev port1 root pfifo", "qdisc del dev port1 root", tc)
    stands_aside(red, shaped, "port1", xdp_tx_bar="hooks")
    chain = "table netdev t { chain c { type filter hook %s device %s priority 0; }; }"
    for hook, port, bar in ("ingress", "port0", "xdp_rx_bar"), ("egress", "port1", "xdp_tx_bar"):
        hooked = red.during(chain % (hook, port), "delete table netdev t", command.nft)
        stands_aside(red, hooked, port, **{bar: "hooks"})


@suite.case
def a_port_that_takes_no_redirects_loses_nothing(red):
    stands_aside(red, xdp.switched("wire1", "off", "gro"), "port1", xdp_tx_bar="driver")


@suite.case
def offloads_that_hide_part_of_a_frame_bar_it(red):
    for name in xdp.OFFLOADS:
        stands_aside(red, xdp.switched("wire0", "on", name), "port0", xdp_rx_bar="offloads")


@suite.case
def a_frame_for_a_router_on_the_same_port_stays_in_the_host(red):
    blue = red.rig.router("blue")
    p1 = blue.link("p1", 1)
    blue.ip("link set p1 up")
    with red.during(
        f"neigh replace {V4.near(1)} dev p1 lladdr {p1.mac}", topology.neighbour(V4, 1)
    ):
        frame = red["p0"].frame(V4.udp(0, 1))
        before = red.show()["xdp"]["packets"]
        red.rig.observe(Probe(0, frame, [(red, "sw"), (blue, "punt")]))
        equal(red.show()["xdp"]["packets"], before, "packets by XDP")
    blue.delete()


@suite.case
def it_is_switched_off_and_on(red):
    red.rig.ctl("port set port0 xdp on")
    off = red.during("port set port0 xdp off", "port set port0 xdp on", red.rig.ctl)
    stands_aside(red, off, "port0", xdp="off")


@suite.case
def another_program_is_left_alone(red):
    libbpf = ctypes.CDLL("libbpf.so.1")
    prog_type_xdp, xdp_pass, has_frags = 6, 2, 1 << 5
    program = struct.pack("BBhi", 0xB7, 0, 0, xdp_pass) + struct.pack("B7x", 0x95)
    length, options = ctypes.c_size_t(2), struct.pack("N12xI", 24, has_frags)
    fd = libbpf.bpf_prog_load(prog_type_xdp, b"other", b"GPL", program, length, options)
    index = socket.if_nametoindex("port0")
    equal(libbpf.bpf_xdp_attach(index, fd, 0, None), 0, "attaching")
    os.close(fd)

    assert "another XDP program" in red.rig.refusal("port set port0 xdp on")
    equal(red.rig.ctl("port set port0 xdp off", "port show port0")[0]["xdp"], "foreign", "state")
    command.ip("link set port0 xdp off")
    red.rig.ctl("port set port0 xdp on")


@suite.case
def a_veth_with_too_few_queues_falls_back(red):
    port, far_end = netns.unique("port"), netns.unique("wire")
    queues = "numtxqueues 2 numrxqueues 1"
    command.ip(f"link add {port} {queues} type veth peer name {far_end} {queues}")
    red.rig.ctl(f"link add p9 router {red.name} port {port}")
    notice = command.run("ipvrctl", "port", "set", port, "xdp", "on").stderr
    command.ip(f"link del {port}")
    assert "stays on socket buffers" in notice and "driver" in notice, notice


@suite.case
def a_bond_is_not_trusted_with_redirected_frames(red):
    bond, slave, far_end = map(netns.unique, ("bond", "port", "wire"))
    command.run("modprobe", "bonding", "max_bonds=0")
    command.ip(
        f"link add {bond} type bond mode active-backup",
        f"link add {slave} type veth peer name {far_end}",
    )
    command.run("ethtool", "-K", far_end, "gro", "on")
    command.ip(f"link set {far_end} up", f"link set {slave} master {bond}", f"link set {bond} up")
    red.rig.ctl(f"link add p9 router {red.name} port {bond}")
    shown = red.rig.ctl(f"port show {bond}")[0]
    command.ip(f"link del {bond}", f"link del {slave}")
    equal((shown["xdp_rx_bar"], shown["xdp_tx_bar"]), ("driver", "driver"), "bars")


def bad_requests_are_refused(red):
    for text, cause in (
        ("port set port0 xdp maybe", "use on or off"),
        ("port set port0", '"xdp" is missing'),
        ("port set nothing xdp on", "No such port"),
        ("port set wire0 xdp on", "No router has an interface"),
        ("port show wire0", "No router has an interface"),
    ):
        assert cause in red.rig.refusal(text), text
    links = {shown["name"]: shown["links"] for shown in red.rig.ctl("port show")}
    equal(links, {"port0": 2, "port1": 1, "port2": 1, "port3": 1}, "interfaces by port")


def it_falls_back_by_itself(red):
    result = command.run("ipvrctl", "port", "set", "port0", "xdp", "on")
    assert "stays on socket buffers" in result.stderr, result.stderr
    shown = red.rig.ctl("port show port0")[0]
    bar = "driver" if xdp.in_kernel() else "kernel"
    equal((shown["xdp"], shown["xdp_rx_bar"]), ("off", bar), "port0")
    check(red, 0, *(fast(red["p0"], af.udp(0, 1)) for af in FAMILIES))


@contextmanager
def nic_router():
    """A router on the guest's virtio NICs, whose other ends are the card's ports."""
    with netns.Namespace("nic") as ns, ExitStack() as stack:
        ipvrctl.batch(f"router add {ns.name}")
        stack.callback(ipvrctl.batch, f"router del {ns.name}")
        for n in 0, 1:
            link = f"link add p{n} router {ns.name} port wire{n} address {OWN_MACS[n]}"
            ipvrctl.batch(link + " vlan 5" * n, f"port set wire{n} xdp on")
            stack.callback(ipvrctl.batch, f"port set wire{n} xdp off")
            ns.session().run(topology.configuration(n))
        ns.sysctl("ipv4.ip_forward=1")
        ipvrctl.batch(f"router sync {ns.name}")
        yield ns.name


def a_NIC_gets_short_frames_padded_with_zeroes():
    def frame(n, src, dst, ttl, macs, fill):
        payload = packet.udp(V4.far(src), V4.far(dst), data=b"", ttl=ttl)
        return packet.ether(*macs, payload, 5 * n).ljust(60, fill)

    with nic_router() as name, wire.Tap("port0") as tap0, wire.Tap("port1") as tap1:
        taps = tap0, tap1
        for tap in taps:
            tap.promiscuous()
        for src, dst in (0, 1), (1, 0):
            taps[src].send(frame(src, src, dst, 9, (OWN_MACS[src], neighbour_mac(src)), b"x"))
            want = frame(dst, src, dst, 8, (neighbour_mac(dst), OWN_MACS[dst]), b"\0")
            taps[dst].await_marker(want)
        equal(ipvrctl.router(name)["xdp"]["packets"], 2, "packets by XDP")


def with_a_router(case):
    with topology.standard("sw") as red:
        case(red)


if xdp.available():
    suite.case(bad_requests_are_refused)
    suite.main(fixture)

fallback = Suite()
for case in bad_requests_are_refused, it_falls_back_by_itself:
    fallback.add(case.__name__.replace("_", " "), partial(with_a_router, case))
if xdp.in_kernel():
    fallback.case(a_NIC_gets_short_frames_padded_with_zeroes)
fallback.main()
