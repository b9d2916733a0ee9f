#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The programs of docs/examples/programs, against frames that are built here.

Both routers have p0 to p2 on ports 0 to 2.  `red` has VLAN 10, and routes the nets below
to their hosts' interfaces, but all of 198.51.100.0/24 to p1.  `switch` has all of VLAN 20.
A frame is the plane's own unless a case says `sw`, `punt` or `host_drop`.
"""

import os
import re
import signal
import struct
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from lib import command, ipvrctl, packet, programmed, topology
from lib.genl import ProgramA, ProgramCmd
from lib.handler import Handler
from lib.programmed import expect, on_wire
from lib.tap import Suite, equal, note, wait_for
from lib.twin import Interface

suite = Suite()

FOLDER = Path(ipvrctl.TOP, "docs/examples/programs")
ETH_P_CIRCUIT = 0xC1C0
EXPEDITED = 46 << 2


class Host(NamedTuple):
    link: str
    mac: str
    ip: str
    ip6: str = ""


INSIDE = Host("p0", "02:00:00:00:00:0a", "192.0.2.10", "2001:db8:1::10")
OUTSIDE = Host("p1", "02:00:00:00:00:0b", "198.51.100.99", "2001:db8:2::99")
LAB = Host("p2", "02:00:00:00:00:0c", "198.51.100.5")
SERVER = Host("p2", "02:00:00:00:00:53", "192.0.2.53")


@contextmanager
def fixture(plane):
    with programmed.rigged(plane) as rig:
        red, rig.switch = rig.router("red"), rig.router("sw")
        red.add_links(*(Interface(red, f"p{n}", n, 10) for n in range(3)))
        red.ip(*map(topology.configuration, range(3)))
        for n, host in enumerate((INSIDE, OUTSIDE)):
            for af, net in zip(topology.FAMILIES, (f"{host.ip.rsplit('.', 1)[0]}.0/24", host.ip6)):
                red.ip(f"neigh replace {af.near(n)} dev p{n} lladdr {host.mac} nud permanent",
                       f"route add {net} via {af.near(n)}")
        red.sysctl("ipv4.ip_forward_update_priority=0")
        for n in range(3):
            programmed.add_promisc(rig.switch, f"p{n}", n, 20)
        rig.switch.ip(*(f"link set p{n} up" for n in range(3)))
        rig.counters(sync=True)
        rig.discard()
        yield red


@contextmanager
def loaded(router, names, tables):
    """The files, joined.  The handler runs if they need it."""
    with programmed.running(router, *((FOLDER / f"{n}.prog").read_text() for n in names.split())):
        equal(len(programmed.counted(router, ProgramCmd.TABLE_GET)), tables, "tables")
        if footprint := programmed.footprint(router):
            note(f"{names}: " + ", ".join(f"{what} {number}" for what, number in footprint.items()))
        if "learn" not in names:
            yield
            return
        path = f"{os.path.dirname(ipvrctl.PROGRAM)}:{os.environ['PATH']}"
        with router.ns.entered():
            learner = subprocess.Popen(
                [FOLDER / "learn.py", router.name],
                stdout=subprocess.PIPE, env={"PATH": path}, process_group=0,
            )
        with learner:
            try:
                equal(learner.stdout.readline(), b"learning\n", "the handler's greeting")
                yield
                equal(learner.poll(), None, "the handler's status")
            finally:
                # With any ipvrctl that it has started.
                with suppress(ProcessLookupError):
                    os.killpg(learner.pid, signal.SIGKILL)


def await_learnt(router, *hosts):
    def learnt():
        flows = programmed.dump(router, ProgramCmd.FLOW_GET)
        return {flow[ProgramA.MATCH] for flow in flows if flow[ProgramA.TABLE_NAME] == b"learn\0"}

    want = {packet.mac(host.mac) + router.ns.index(host.link).to_bytes(4) for host in hosts}
    wait_for(lambda: learnt() == want, f"the handler to learn {hosts}")
    # The handler's command may not have returned yet.
    router.rig.ctl(f"router sync {router.name}")


def datagram(src, dst, ipv6=False, **fields):
    return packet.udp(*(host.ip6 if ipv6 else host.ip for host in (src, dst)), **fields)


def segment(src, dst, dport, ipv6=False, **header):
    """TCP, whose checksum nothing here looks at."""
    body = struct.pack("!HHIIBBHI", 4000, dport, 1, 0, 5 << 4, 2, 1000, 0)
    return packet.ip(*(host.ip6 if ipv6 else host.ip for host in (src, dst)), packet.TCP, body, **header)


def sent(red, host, payload, kind=0):
    link = red[host.link]
    return on_wire(link, packet.ether(link.mac, host.mac, payload, kind=kind))


def delivered(red, host, payload, kind=0):
    link = red[host.link]
    return on_wire(link, packet.ether(host.mac, link.mac, payload, kind=kind))


def passes(red, build, src, dst, via=None, changed=None, path="plane", **fields):
    """The packet reaches `via`, or else `dst`, with a hop spent and its fields so changed."""
    after = build(src, dst, **fields | {"ttl": packet.TTL - 1} | (changed or {}))
    expect(red, [sent(red, src, build(src, dst, **fields))], [delivered(red, via or dst, after)], **{path: 1})


def stopped(red, *frames, strangers=0):
    """The handler hears of so many `strangers`."""
    frames = [sent(red, host, payload) for host, payload in frames]
    expect(red, frames, [], drop=len(frames) - strangers, host_drop=strangers)


def introduce(red):
    """The host takes each source's frames until the handler has learnt it."""
    passes(red, datagram, INSIDE, OUTSIDE, path="sw")
    passes(red, datagram, OUTSIDE, INSIDE, path="sw", sport=53)
    await_learnt(red, INSIDE, OUTSIDE)


def switched(switch, src, dst, links, payload=b"", path=""):
    frame = packet.ether(dst.mac, src.mac, payload or datagram(src, dst))
    want = [on_wire(switch[name], frame) for name in links.split()]
    expect(switch, [on_wire(switch[src.link], frame)], want, **{path or ("plane" if want else "drop"): 1})


@contextmanager
def queued_first(red, count):
    """So many frames of the block must leave port 1 with priority 6."""
    port = red.rig.cables[1].port
    priomap = " ".join("0" if priority == 6 else "1" for priority in range(16))
    command.run("tc", *f"qdisc add dev {port} root handle 1: prio priomap {priomap}".split())
    try:
        red.rig.counters(sync=True)
        yield
        shown = command.run("tc", "-s", "class", "show", "dev", port, "classid", "1:1").stdout
        equal(re.findall(r"(\d+) pkt", shown)[:1], [str(count)], "frames in the first band")
    finally:
        command.run("tc", "qdisc", "del", "dev", port, "root")
    red.rig.counters(sync=True)


def check_l3(red):
    passes(red, datagram, INSIDE, OUTSIDE)
    passes(red, datagram, INSIDE, LAB)
    passes(red, datagram, OUTSIDE, INSIDE, sport=53)


def check_firewall(red):
    passes(red, segment, INSIDE, OUTSIDE, dport=22)
    passes(red, segment, OUTSIDE, INSIDE, dport=443)
    passes(red, segment, OUTSIDE, INSIDE, dport=443, ipv6=True)
    passes(red, lambda s, d, **h: packet.icmp(s.ip, d.ip, 8, bytes(8), **h), OUTSIDE, INSIDE)
    stopped(
        red,
        (INSIDE, segment(INSIDE, OUTSIDE, 23)),
        (OUTSIDE, segment(OUTSIDE, INSIDE, 22)),
        (OUTSIDE, segment(OUTSIDE, INSIDE, 22, ipv6=True)),
        (OUTSIDE, segment(OUTSIDE, SERVER, 443)),
        (OUTSIDE, segment(OUTSIDE, INSIDE, 443, frag=1)),
        (OUTSIDE, datagram(OUTSIDE, INSIDE, dport=443)),
    )


def check_guard(red, learning=False):
    passes(red, datagram, INSIDE, OUTSIDE)
    passes(red, datagram, OUTSIDE._replace(ip="203.0.113.1"), INSIDE, sport=53)
    liars = INSIDE._replace(ip="192.0.2.11"), INSIDE._replace(mac=LAB.mac), INSIDE._replace(link="p2")
    stopped(red, *((liar, datagram(liar, OUTSIDE)) for liar in liars), strangers=2 * learning)


def check_qos(red, *families):
    """A card leaves a port with a qdisc to the host."""

    def marks(path):
        for ipv6 in families:
            for dport, tos in (5060, 40 << 2), (32767, EXPEDITED), (32768, 0):
                passes(red, datagram, INSIDE, OUTSIDE, changed={"tos": tos | packet.ECT0},
                       path=path, ipv6=ipv6, dport=dport, tos=0x20 | packet.ECT0)

    marks("plane")
    with queued_first(red, 2 * len(families)):
        marks("sw")


@suite.case
def policy_1_is_an_L2_switch(red):
    switch = red.rig.switch
    with loaded(switch, "switch", tables=1):
        switched(switch, INSIDE, SERVER, "p2")
        switched(switch, LAB, SERVER, "")
        switched(switch, INSIDE, OUTSIDE, "p1 p2", path="sw")
        switched(switch, LAB, INSIDE._replace(mac=packet.BROADCAST), "p0 p1", path="sw")


@suite.case
def policy_2_is_a_switch_that_learns(red):
    switch, moved = red.rig.switch, INSIDE._replace(link="p2")
    with loaded(switch, "learn switch", tables=2):
        switched(switch, INSIDE, OUTSIDE, "p1 p2", path="sw")
        await_learnt(switch, INSIDE)
        switched(switch, OUTSIDE._replace(mac=packet.BROADCAST), INSIDE, "p0")
        switched(switch, OUTSIDE, INSIDE, "p0", path="sw")
        await_learnt(switch, INSIDE, OUTSIDE)
        switched(switch, moved, OUTSIDE, "p1", path="sw")
        await_learnt(switch, moved, OUTSIDE)
        switched(switch, OUTSIDE, INSIDE, "p2")
        switched(switch, LAB, INSIDE, "", path="host_drop")


@suite.case
def policy_3_learns_and_marks(red):
    with loaded(red, "learn qos", tables=2):
        introduce(red)
        check_qos(red, False, True)


@suite.case
def policy_4_is_an_L3_switch(red):
    with loaded(red, "l3", tables=2):
        check_l3(red)
        passes(red, datagram, INSIDE, OUTSIDE, ipv6=True)
        dying = sent(red, INSIDE, datagram(INSIDE, LAB, ttl=1))
        equal(programmed.packets(programmed.send(red, [dying], red.rig.counters()[red])), {"punt": 1})
        ((port, frame),) = programmed.collect(red.rig.cables, 1)
        equal((port, packet.untagged(frame)[23], packet.untagged(frame)[34]), (0, 1, 11), "Linux's error")


@suite.case
def policy_5_adds_a_firewall(red):
    with loaded(red, "l3 firewall", tables=4):
        check_l3(red)
        check_firewall(red)


@suite.case
def policy_6_adds_source_guard(red):
    with loaded(red, "l3 guard firewall", tables=5):
        for check in check_l3, check_guard, check_firewall:
            check(red)


@suite.case
def policy_7_has_them_all(red):
    with loaded(red, "learn l3 guard firewall qos", tables=7):
        introduce(red)
        check_l3(red)
        check_firewall(red)
        check_qos(red, False)
        check_guard(red, learning=True)


@suite.only("hw")
def the_classic_programs_take_few_stages(red):
    for names, tables, most in ("learn switch", 2, 2), ("firewall", 2, 3), ("l3", 2, 4), ("arp-proxy", 2, 4):
        with loaded(red, names, tables):
            stages = programmed.footprint(red)["stages"]
            assert 0 < stages <= most, f"{names} takes {stages} stages"


@suite.case
def the_filters_work_in_front_of_ordinary_routing(red):
    with loaded(red, "firewall", tables=2):
        check_firewall(red)
    with loaded(red, "guard", tables=1):
        check_guard(red)


@suite.case
def the_ARP_proxy_answers_for_known_hosts(red):
    switch, everyone = red.rig.switch, INSIDE._replace(mac=packet.BROADCAST)
    request = packet.solicit(INSIDE.mac, INSIDE.ip, SERVER.ip)
    reply = packet.patch(packet.advertise(SERVER.mac, SERVER.ip, INSIDE.ip), 18, packet.mac(INSIDE.mac))
    with loaded(switch, "arp-proxy switch", tables=3):
        answer = on_wire(switch["p0"], packet.ether(INSIDE.mac, SERVER.mac, reply))
        for dst, path in (packet.BROADCAST, "sw"), (SERVER.mac, "plane"):
            asked = on_wire(switch["p0"], packet.ether(dst, INSIDE.mac, request))
            expect(switch, [asked], [answer], **{path: 1})
        switched(switch, INSIDE, everyone, "p1 p2", packet.solicit(INSIDE.mac, INSIDE.ip, LAB.ip), "sw")
        switched(switch, SERVER, everyone, "p0 p1", packet.solicit(SERVER.mac, "0.0.0.0", SERVER.ip), "sw")


@suite.case
def the_OpenFlow_switch_matches_all_ten_fields(red):
    switch = red.rig.switch
    with loaded(switch, "openflow", tables=1), Handler(0, switch.name) as controller:
        query = packet.ether(OUTSIDE.mac, INSIDE.mac, datagram(INSIDE, OUTSIDE, dport=53))
        diverted = packet.ether(LAB.mac, INSIDE.mac, datagram(INSIDE, LAB, dport=53))
        expect(switch, [on_wire(switch["p0"], query)], [on_wire(switch["p2"], diverted)], plane=1)
        for src, dst, fields in (
            (INSIDE._replace(link="p2"), OUTSIDE, {}),
            (INSIDE._replace(mac=LAB.mac), OUTSIDE, {}),
            (INSIDE._replace(ip=SERVER.ip), OUTSIDE, {}),
            (INSIDE, OUTSIDE._replace(mac=LAB.mac), {}),
            (INSIDE, OUTSIDE._replace(ip=LAB.ip), {}),
            (INSIDE, OUTSIDE, {"sport": 4001}),
            (INSIDE, OUTSIDE, {"dport": 54}),
        ):
            switched(switch, src, dst, "p1", datagram(src, dst, **{"dport": 53} | fields))
        switched(switch, INSIDE, OUTSIDE, "p1", segment(INSIDE, OUTSIDE, 53))
        switched(switch, INSIDE, OUTSIDE, "p1 p2", packet.solicit(INSIDE.mac, INSIDE.ip, LAB.ip), "sw")
        unknown = packet.ether(INSIDE.mac, OUTSIDE.mac, datagram(OUTSIDE, INSIDE))
        expect(switch, [on_wire(switch["p1"], unknown)], [], punt=1)
        equal([each.frame for each in controller.take()], [unknown], "what the controller gets")


@suite.case
def splicing_bits_pick_the_path(red):
    with loaded(red, "splice", tables=1):
        for bits, via in enumerate((OUTSIDE, OUTSIDE, LAB, OUTSIDE)):
            passes(red, datagram, INSIDE, OUTSIDE, via, {"ident": 0x2D1B}, ident=0x2D1B << 2 | bits)


@suite.case
def circuits_start_go_on_and_end(red):
    def wrapped(circuit, sequence, payload):
        return struct.pack("!HIH", circuit, sequence, packet.ETH_P_IP) + payload

    out, back = packet.udp(INSIDE.ip, "203.0.113.1"), datagram(OUTSIDE, INSIDE)
    with loaded(red, "circuit", tables=2):
        want = [delivered(red, OUTSIDE, wrapped(7, n, out), ETH_P_CIRCUIT) for n in (1, 2, 3)]
        expect(red, [sent(red, INSIDE, out)] * 3, want, sw=3)
        frames = [sent(red, OUTSIDE, wrapped(n, 5, back), ETH_P_CIRCUIT) for n in (8, 10, 11)]
        want = [
            delivered(red, LAB, wrapped(9, 5, back), ETH_P_CIRCUIT),
            delivered(red, INSIDE, datagram(OUTSIDE, INSIDE, ttl=packet.TTL - 1)),
        ]
        expect(red, frames, want, plane=1, sw=1, drop=1)


suite.main(fixture, ipvrctl.planes())
