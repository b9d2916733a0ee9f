#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Programs.  Linux has none, so a model of docs/programs.md is the judge.

lib/program_rig.py describes the routers.
"""

import os
import random
import socket
import struct
import threading
import time
from collections import Counter
from contextlib import contextmanager

from lib import (
    command,
    ipvrctl,
    packet,
    programmed,
    random_frames,
    topology,
    tracing,
    xdp,
)
from lib.genl import ProgramCmd
from lib.offloads import send_gso, send_offloaded
from lib.probe import Probe
from lib.program_card import frame_cause
from lib.program_fields import TAGS, Frame, field
from lib.program_judge import Arrival
from lib.program_rig import (
    ETH_P_TEST,
    MTUS,
    PROMISC,
    blue_of,
    fixture,
    into,
    judged,
    replace_under_streams,
    sync,
)
from lib.programmed import expect, on_wire, running
from lib.random_programs import Author, CardAuthor, FilterAuthor
from lib.tap import Skip, Suite, equal, note, wait_for
from lib.topology import FAMILIES, V4, V6, crossing, neighbour_mac
from lib.twin import PEER_MAC, Interface

suite = Suite()

SEED = int(os.environ.get("IPVR_SEED", "1"))
PROGRAMS = int(os.environ.get("IPVR_PROGRAMS", "16"))

STRANGER = random_frames.STRANGERS[0]
PRIORITY = 0xA000
IDLE_TABLES = [f"table add t{n} default next" for n in range(31)]


def arrivals(rng, red, count, for_card=False):
    """By port, since a card keeps order only within one."""
    made = []
    for link in sorted((red[name] for name in rng.choices([*MTUS], k=count)), key=lambda i: i.port):
        data, tci = random_frames.frame(rng, link, link.name in PROMISC), link.vlan
        while for_card and frame_cause(Frame(data, 0)) and rng.random() < 0.9:
            data = random_frames.frame(rng, link, link.name in PROMISC)
        if rng.random() < (0.03 if for_card and not tci else 0.1) and not data[0] & 1:
            tci |= PRIORITY
        made.append(Arrival(link, data, tci))
    return made


def routed(red, payload, net=1):
    """What comes out for a plain packet that goes to `far(net)`."""
    at = 8 if payload[0] >> 4 == 4 else 7
    payload = packet.patch(payload, at, bytes([payload[at] - 1]))
    payload = packet.reseal(payload) if at == 8 else payload
    link = red[f"p{net}"]
    return on_wire(link, packet.ether(neighbour_mac(net), link.mac, payload))


def ip_into(link, payload):
    return link.port, link.frame(payload)


@contextmanager
def blamed(number, lines, changes):
    try:
        yield
    except AssertionError as error:
        error.add_note("\n".join([f"seed {SEED}, program {number}:", *lines, "then:", *changes]))
        raise


@suite.case
def random_programs_match_the_model(red):
    """Every other one is written with a card in mind."""
    by_card = []
    with judged(red) as judge:
        for number in range(PROGRAMS):
            rng, for_card = random.Random(f"{SEED} {number}"), not number % 2
            frames = arrivals(rng, red, 30, for_card)
            author = (CardAuthor if for_card else Author)(rng, judge.indexes, [*map(judge.view, frames)])
            lines = author.program()
            changes = [*author.changes(12)]
            with blamed(number, lines, changes):
                judge.load(lines)
                sync(red)
                finished = judge.check(frames) + judge.check(frames, changes)
                if number % 8 < 2:
                    sync(red)
                    judge.check(frames)
                judge.check_state()
            by_card += finished * for_card
    note(f"{PROGRAMS} programs, {judge.totals.total()} frames: {dict(sorted(judge.totals.items()))}")
    note(f"in the model: {dict(sorted(judge.model.seen.items()))}")
    assert judge.model.seen["set"] > PROGRAMS, "the frames miss the flows"
    if red.plane == "hw":
        note(f"finished by: {dict(sorted(judge.planes.items()))}")
        note(f"left to the host for: {dict(sorted(judge.causes.items()))}")
        note(f"the card finished {sum(by_card)} of the {len(by_card)} frames that were meant for it")
        forwarded = judge.totals["output as hw"] + judge.totals["route as hw"]
        assert min(forwarded, judge.planes["card must"]) > len(by_card) / 4, "the card does too little"


def lookalikes(rng, judge, arrival):
    """Frames that differ in a bit which a table or the parser reads, in length or in interface."""
    fields = [each for table in judge.model.tables for each in table.key + table.condition]
    fields += map(field, ("ip.version", "ip.ihl", "ip.offset", "ip.proto", "ip6+0:4", "ip6.next"))
    link, data, _ = arrival
    for each in rng.sample(fields, 4):
        frame = judge.view(arrival)
        frame.write(each, (frame.read(each) or 0) ^ 1 << rng.randrange(each.bits))
        if frame.data != data and frame.data[:6] == data[:6]:
            yield arrival._replace(data=bytes(frame.data))
    yield arrival._replace(data=data[: rng.randint(random_frames.SHORTEST, 70)])
    if link.port == 0 and packet.ethertype(data) not in TAGS:
        other = link.router["p4" if link.name == "p0" else "p0"]
        yield Arrival(other, packet.patch(data, 0, packet.mac(other.mac)), other.vlan)


@suite.only("sw")
def memos_stand_only_for_packets_that_the_tables_cannot_tell_apart(red):
    with judged(red) as judge:
        for number in range(PROGRAMS // 2):
            rng = random.Random(f"{SEED} {number}")
            originals = arrivals(rng, red, 10, for_card=True)
            author = FilterAuthor(rng, judge.indexes, [*map(judge.view, originals)])
            lines = author.program()
            changes = [*author.changes(4)]
            with blamed(number, lines, changes):
                judge.load(lines)
                frames = [x for each in originals for x in (each, *lookalikes(rng, judge, each), each)]
                judge.check(frames)
                judge.check(frames, changes)
                judge.check_state()
    assert min(judge.totals["drop as drop"], judge.totals["route as sw"]) > PROGRAMS, judge.totals


@suite.case
def each_change_holds_for_a_packet_that_has_just_passed(red):
    """It has a memo in software.  Each change turns its fate, or the flow that counts it."""
    frames = [Arrival(red["p0"], red["p0"].frame(af.udp(0, 1)), 0) for af in FAMILIES] * 2
    with judged(red) as judge:
        for line in (
            "table add t kind ternary key udp.dport",
            "table set t default count, drop",
            "flow add table t match 8/15 action count",
            "flow add table t match 9 priority 1 action count, drop",
            "flow replace table t match 9 priority 1 action count",
            "table add u when udp.sport=4000 default drop",
            "table del u",
            "flow del table t match 9",
            "flow flush table t",
        ):
            equal(judge.check(frames, [line]), [red.plane == "hw"] * 4, "the frames that a card finished")
            judge.check_state()
        judge.load(["table add t kind ternary key udp.dport"])
        judge.check(frames)
    equal(judge.totals, {"drop as drop": 16, f"route as {red.plane}": 24}, "fates")


@suite.case
def the_hashes_and_the_index_agree_with_the_model(red):
    """Flows overlap, and have many masks.  A table of over 4,096 flows never has an index."""
    rng = random.Random(SEED)
    link, texts = red["p0"], {}
    for _ in range(60):
        masks = [rng.getrandbits(bits) & rng.getrandbits(bits) & 0x8421_0843 for bits in (13, 32, 7)]
        texts[",".join(f"{rng.getrandbits(32) & mask}&{mask}" for mask in masks)] = rng.randrange(4)
    flows = [
        f"flow add table t match 0,{text} priority {priority} action count, set l3+0:8 {n}, output p1"
        for n, (text, priority) in enumerate(texts.items())
    ]
    frames = [Arrival(link, into(link, rng.randbytes(12))[1], 0) for _ in range(40)]
    with judged(red) as judge:
        judge.load(["table add t kind ternary size 5000 key meta.a,l3+3:13,l3+17:32,l3+60:7 default drop"])
        judge.check(frames, flows)
        sync(red)
        judge.check(frames)
        judge.check(frames, [f"flow del table t match 0,{text}" for text in [*texts][::3]])
        sync(red)
        judge.check(frames)
        judge.check_state()
        programmed.do(red, *(f"flow add table t match {n},*,*,* action drop" for n in range(1, 4097)))
        sync(red)
        judge.check(frames)
    assert judge.model.seen["contested"] > len(frames), "the flows hardly overlap"


@suite.case
def every_base_is_found_in_odd_frames(red):
    """Each base has a register, which sums what can be read there."""
    bases = "l3", "ip", "ip6", "arp", "l4", "tcp", "udp", "icmp", "ports"
    sums = ", ".join(f"increment reg[{n}] {base}+5:43" for n, base in enumerate(bases))
    writes = "add ip.src 77, sub ip6+250:40 99, add l4+3:30 12345, add l4+161:9 3, set ip.dscp 5"
    with judged(red) as judge:
        judge.load([
            f"table add read default {sums}, set meta.a meta.proto, set meta.b meta.len",
            f"table add write default {writes}, checksum, copy 0",
            f"table add again default pop 12 4, {sums}, set meta.a meta.proto, handler 1",
        ])
        judge.check(arrivals(random.Random(SEED), red, 9 * PROGRAMS))
        judge.check_state()


@suite.case
def the_manuals_first_example_drops_DNS(red):
    dns, other = V4.udp(0, 1, dport=53), V4.udp(0, 1, dport=54)
    red.rig.ctl(
        f"table add acl router {red.name} kind ternary size 100 key l3+72:8,l4+16:16",
        f"flow add router {red.name} table acl match 17,53 action drop",
    )
    expect(red, [ip_into(red["p0"], p) for p in (dns, other)], [routed(red, other)], plane=1, drop=1)
    programmed.footprint(red)
    red.rig.ctl(f"table del acl router {red.name}")
    red.rig.check(*crossing(red))
    equal(programmed.footprint(red), {}, "the footprint")


@suite.case
def tables_come_before_the_firewall_and_see_a_punted_frame_once(red):
    rules = "table ip f { chain c { type filter hook forward priority 0; udp dport 7 drop; }; }"
    frames = [ip_into(red["p0"], V4.udp(0, 1, dport=port)) for port in (7, 8)]
    program = "table add t default count, sub udp.dport 1, checksum"
    with red.during(rules, "delete table ip f", red.nft), running(red, program):
        expect(red, frames, [routed(red, V4.udp(0, 1, dport=6))], punt=2)
        equal(programmed.counted(red, ProgramCmd.TABLE_GET), [(2, 120)], "the count")


@suite.case
def each_flow_has_its_own_meter(red):
    """A frame passes unless the burst is spent, and both rates earn about one a second."""
    link = red["p0"]
    program = f"""
        table add t key eth.type
        flow add table t match {ETH_P_TEST} action meter 1pps burst 5, output p1
        flow add table t match {ETH_P_TEST + 1} action meter 1kbit burst 1250, output p1
        flow add table t match {packet.ETH_P_ARP} action meter 1pps burst 15, output p1
    """
    bursts = {ETH_P_TEST: 5, ETH_P_TEST + 1: 10, packet.ETH_P_ARP: 15}
    frames = [into(link, bytes(111), kind=kind) for kind in bursts] * 40
    for _ in "first", "with full meters again":
        start = time.monotonic()
        programmed.load(red, program)
        counts = programmed.send(red, frames, red.rig.counters()[red])
        earned = time.monotonic() - start + 1
        passed = Counter(packet.ethertype(frame) for _, frame in programmed.collect(red.rig.cables))
        for kind, burst in bursts.items():
            assert burst <= passed[kind] <= burst + earned, (passed, earned)
        want = {"sw": passed.total(), "drop": len(frames) - passed.total()}
        equal(programmed.packets(counts), want, "counts")
    programmed.do(red, "program flush")


@suite.only("sw")
def offloads_do_not_show(red):
    cable, mss = red.rig.cables[0], 1000
    program = f"table add t default count, set ports.dport 80, checksum, set eth.dst {STRANGER}, output p1"
    for af in FAMILIES:
        l4 = packet.ETH_HLEN + (20 if af is V4 else 40)
        ends = slice(l4 - af.bits // 4, l4)
        with running(red, program):
            whole = red["p0"].frame(packet.tcp(af.far(0), af.far(1), 3500))
            send_gso(cable, whole, af, mss)
            segments = [frame for _, frame in programmed.collect(red.rig.cables)]
            equal([len(each) - l4 - 20 for each in segments], [mss] * 3 + [500], "segments")
            equal(b"".join(each[l4 + 20 :] for each in segments), whole[l4 + 20 :], "their data")
            for each in segments:
                pseudo = each[ends] + struct.pack("!HH", packet.TCP, len(each) - l4)
                equal(each[l4 + 2 : l4 + 4], (80).to_bytes(2), "the port")
                equal(packet.checksum(pseudo + each[l4:]), bytes(2), "the sum of a segment")
            total = sum(map(len, segments))
            equal(programmed.counted(red, ProgramCmd.TABLE_GET), [(4, total)], "the count")

            frame = red["p0"].frame(af.udp(0, 1))
            pseudo = packet.checksum(frame[ends] + struct.pack("!HH", packet.UDP, len(frame) - l4))
            frame = packet.patch(frame, l4 + 6, bytes(byte ^ 0xFF for byte in pseudo))
            send_offloaded(cable, frame, 0, 0, 0, l4, 6)
            want = packet.ether(STRANGER, red["p1"].mac, af.udp(0, 1, dport=80))
            equal(programmed.collect(red.rig.cables), [(1, want)], "a frame with a partial checksum")


def need_GSO():
    if ipvrctl.has_card():
        raise Skip("a card's ports get no GSO packets")


def is_worker(pid):
    with open(f"/proc/{pid}/comm") as file:
        return file.read().startswith("kworker")


def send_pieces(red, count, mss):
    """Send a GSO packet and then one of its own, and return their data."""
    cable, link = red.rig.cables[0], red["p0"]
    whole, last = (link.frame(packet.tcp(V4.far(0), V4.far(1), size)) for size in (count * mss, 7))
    send_gso(cable, whole, V4, mss)
    cable.wire.send(last)
    return whole[54:] + last[54:]


@suite.only("sw")
def a_buffer_of_too_many_frames_waits_for_a_worker(red):
    """With 32 tables and no masks, the softirq has time for 32 frames."""
    need_GSO()

    def await_count(before, path, number):
        wait_for(lambda: (red.rig.counters()[red] - before)[path, "packets"] == number, "the frames")

    with running(red, *IDLE_TABLES, "table add last default count, output p1"):
        before = red.rig.counters()[red]
        data = send_pieces(red, 2000, 8)
        await_count(before, "sw", 2001)
        frames = programmed.collect(red.rig.cables, 2001)
        equal(b"".join(frame[54:] for _, frame in frames), data, "their data, in order")
        equal(programmed.counted(red, ProgramCmd.TABLE_GET)[-1][0], 2001, "the count")

    with running(red, *IDLE_TABLES, "table add last default drop"):
        for count, by_worker in (33, True), (32, False):
            before = red.rig.counters()[red]
            with tracing.traced(tracing.PID) as pids:
                send_pieces(red, count, 8)
                await_count(before, "drop", count + 1)
            equal([*map(is_worker, pids[:count])], [by_worker] * count, "whether a worker dropped them")


@suite.only("sw")
def XDP_does_not_bypass_the_tables(red):
    if not xdp.available():
        raise Skip("these ports or this kernel can't have the XDP path")

    def by_xdp():
        return red.show()["xdp"]["packets"]

    with xdp.on(red.rig):
        before = by_xdp()
        red.rig.check(*crossing(red))
        equal(by_xdp() - before, 2, "packets by XDP")
        programmed.do(red, "table add t when ip6.hops=0/0 default drop")
        frames = [ip_into(red["p0"], af.udp(0, 1)) for af in FAMILIES]
        expect(red, frames, [routed(red, V4.udp(0, 1))], plane=1, drop=1)
        programmed.do(red, "program flush")
        red.rig.check(*crossing(red))
        equal(by_xdp() - before, 4, "packets by XDP")


@suite.case
def a_promiscuous_interface_has_its_VLAN_to_itself(red):
    rig = red.rig
    ports = [cable.port for cable in rig.cables]
    before = rig.ctl("link show")
    for router in red, blue_of(red):
        for place in (
            f"{ports[3]}", f"{ports[0]} vlan 1", f"{ports[3]} promisc on",
            f"{ports[1]} promisc on", f"{ports[2]} vlan 100 promisc on",
        ):
            rig.refusal(f"link add p9 router {router.name} port {place}")
    rig.refusal(f"link set p1 router {red.name} port {ports[3]}")
    rig.refusal(f"link set p3 router {red.name} port {ports[1]}")
    stock = f"link add p9 link {ports[3]} netns {blue_of(red).name} type ipvr"
    assert command.run("ip", *stock.split(), check=False).returncode, "not refused"
    equal(rig.ctl("link show"), before, "interfaces")


@suite.case
def only_a_promiscuous_interface_hears_other_hosts(red):
    def probe(link, dst, *counts, why=""):
        return Probe(link.port, link.frame(V4.udp(0, 1), dst), counts, why=why)

    probes = [probe(red[name], STRANGER, (red, "punt"), why="other-host") for name in PROMISC]
    probes += [probe(red[name], STRANGER) for name in ("p0", "p1", "p2")]
    probes += [probe(red[name], red.rig.cables[red[name].port].mac) for name in PROMISC]
    red.rig.changed()
    equal(red.rig.observe(*probes), [], "frames")
    with running(red, "table add t default next"):
        equal(red.rig.observe(*probes), [], "frames")


@suite.case
def only_a_promiscuous_interface_sends_from_other_MACs(red):
    for source in STRANGER, blue_of(red)["p0"].mac:
        want = [
            into(red[name], dst=PEER_MAC, src=source if name in PROMISC else red[name].mac)
            for name in MTUS if name != "p0"
        ]
        rewrite = f"set eth.dst {PEER_MAC}, set eth.src {source}"
        with running(red, f"table add t default {rewrite}, flood"):
            expect(red, [into(red["p0"])], want, sw=1)
            for name, frame in zip([*MTUS][1:], want):
                programmed.do(red, f"table set t default {rewrite}, output {name}")
                expect(red, [into(red["p0"])], [frame], plane=1)


@suite.case
def an_untagged_interface_sends_no_tag(red):
    """Or a program could send in blue's VLAN."""
    for tpid in packet.ETH_P_8021Q, packet.ETH_P_8021AD:
        inner = packet.ether(PEER_MAC, red["p2"].mac, packet.DATA, kind=ETH_P_TEST)
        want = on_wire(red["p2"], packet.tagged(inner, 300, tpid))
        tag = f"set eth.dst {PEER_MAC}, push 12 {tpid:x}{300:04x}"
        with running(red, f"table add t default {tag}, group p1+p3"):
            expect(red, [into(red["p0"])], [], host_drop=1)
            programmed.do(red, f"table set t default {tag}, group p1+p2+p3")
            expect(red, [into(red["p0"])], [want], sw=1)
            programmed.do(red, f"table set t default set eth.type {tpid}, output p1")
            expect(red, [into(red["p0"])], [], host_drop=1)


@suite.case
def an_index_from_a_field_reaches_only_the_routers_own_interfaces(red):
    blue, link = blue_of(red), red["p0"]
    command.ip(f"link add p7 index 777 link {red.rig.cables[1].port} netns {blue.name} type ipvr")
    blue.ns.sysctl("ipv6.conf.p7.disable_ipv6=1")
    blue.ns.ip("link set p7 up")
    red.ns.ip("link add other index 778 up type dummy")
    indexes = {*range(16), 777, 778, 2**31, 2**32 - 1, *(n for n, _ in socket.if_nameindex())}
    with judged(red) as judge:
        judge.load([f"table add t default set eth.dst {PEER_MAC}, output l3+0:32"])
        judge.check([Arrival(link, into(link, n.to_bytes(4))[1], 0) for n in sorted(indexes)])
        equal(judge.totals["output as drop"], len(indexes) - len(MTUS), "drops")
    for name in "p7", "other", "lo":
        red.rig.refusal(f"table add t router {red.name} default output {name}")
    blue.ns.ip("link del p7")
    red.ns.ip("link del other")


@suite.case
def two_routers_cannot_pass_a_frame_back_and_forth(red):
    rig = red.rig
    pair = {red: rig.new_mac(), blue_of(red): rig.new_mac()}
    for router, mac in pair.items():
        programmed.do(router, f"link add p8 port {rig.cables[1].port} vlan 400 address {mac}")
        router.ns.sysctl("ipv6.conf.p8.disable_ipv6=1")
        router.ns.ip("link set p8 up")
    for router, mac in zip(pair, reversed(pair.values())):
        programmed.load(router, f"table add t default set eth.dst {mac}, output back")
    frame = packet.ether(pair[red], PEER_MAC, packet.DATA, 400, ETH_P_TEST)
    counts = [(router, "sw") for router in pair]
    want = packet.patch(frame, 6, packet.mac(pair[blue_of(red)]))
    equal(rig.observe(Probe(1, frame, counts)), [(1, want)], "frames")
    for router in pair:
        programmed.do(router, "program flush", "link del p8")
    rig.changed()


@suite.case
def a_trunk_and_a_tagged_interface_make_no_loop(red):
    """What p9 sends to p8's MAC, p8 could receive through its VLAN device."""
    rig = red.rig
    port = rig.add_port()
    trunk, tagged = (Interface(red, name, port, vlan) for name, vlan in (("p8", 0), ("p9", 10)))
    place = f"port {rig.cables[port].port}"
    red.ns.sysctl("ipv6.conf.default.disable_ipv6=1")
    programmed.do(red, f"link add p8 {place} address {trunk.mac}")
    programmed.do(red, f"link add p9 {place} vlan 10 address {tagged.mac}")
    red.ns.ip("link set p8 up", "link set p9 up", *(
        f"link add link p8 name p8.{vlan} up type vlan id {vlan}" for vlan in (10, 11)
    ))
    with running(red, "table add t default set l3+0:16 meta.vlan, output p9"):
        frame = packet.tagged(into(trunk)[1], 11)
        counts = programmed.send(red, [(port, frame)], rig.counters()[red])
        got = programmed.collect(rig.cables, 1)
        turns = programmed.packets(counts).total()
        assert turns <= 2, counts
        payload = packet.patch(packet.DATA, 0, (11 if turns == 1 else 10).to_bytes(2))
        equal(got, [into(tagged, payload, trunk.mac, tagged.mac)], "frames")
    rig.remove_port(port)
    red.ns.sysctl("ipv6.conf.default.disable_ipv6=0")


@suite.case
def long_pops_and_many_pushes_keep_the_frame_whole(red):
    """They move its start further than a buffer has room for."""
    link, rng = red["p0"], random.Random(SEED)
    frames = [Arrival(link, into(link, rng.randbytes(n))[1], 0) for n in (1099, 1100, 1400, 8000)]
    pushes = ", ".join(f"push 14 {rng.randbytes(32).hex()}" for _ in range(16))
    with judged(red) as judge:
        for actions in "pop 14 1100", ", ".join(["pop 20 500"] * 15), pushes:
            judge.load([f"table add t default {actions}", "table add u default copy 0, output p1"])
            judge.check(frames)


def check_deletion_under_a_flood(red, program, send):
    """The namespace outlives the router, and Linux there would forward it."""
    rig = red.rig
    pink = rig.router("pink")
    pink.add_links(*(Interface(pink, f"p{n}", n, 500) for n in range(2)))
    pink.ip(*map(topology.configuration, range(2)))
    rig.discard()
    rig.check(*crossing(pink))
    programmed.load(pink, *program, "table add last default drop")
    done = threading.Event()

    def flood():
        while not done.is_set():
            send(rig.cables[0], pink["p0"])

    sender = threading.Thread(target=flood)
    sender.start()
    try:
        wait_for(lambda: pink.show()["stats"]["drop"]["packets"], "drops")
        pink.delete()
    finally:
        done.set()
        sender.join()
    equal(programmed.collect(rig.cables), [], "frames")
    rig.changed()


@suite.case
def dropped_traffic_stays_dropped_while_its_router_goes(red):
    datagram = V4.udp(0, 1)
    check_deletion_under_a_flood(red, [], lambda cable, link: cable.wire.send(link.frame(datagram)))


@suite.only("sw")
def so_do_frames_that_wait_for_the_worker(red):
    need_GSO()
    segment = packet.tcp(V4.far(0), V4.far(1), 16000)
    check_deletion_under_a_flood(
        red, IDLE_TABLES, lambda cable, link: send_gso(cable, link.frame(segment), V4, 8)
    )


@suite.case
def replacements_under_a_stream_lose_and_mix_nothing(red):
    """A register keeps the frames in software, even on a card."""
    replace_under_streams(red, "sw", "load meta.b reg[0]")


@suite.case
def a_faulty_file_is_named_and_leaves_the_running_program(red):
    start = "table add a key ip.ttl size 1", "table add b key ip.ttl"
    faults = {
        "flow add table b match 1 action goto a": "cycle",
        "table add c key ip.colour": "ip.colour",
        "flow add table a match 256 action drop": "256",
        "table add c key ip.ttl size 1048576": "",
        "flow add table b match 1 action output p9": "p9",
    }
    with running(red, "table add t when ip6.hops=0/0 default drop"):
        for line, cause in faults.items():
            with programmed.written(*start, line) as path:
                error = red.rig.refusal(f"program load {path} router {red.name}")
            assert f"{path}:3" in error and cause in error, error
        frames = [ip_into(red["p0"], af.udp(0, 1)) for af in (V4, V6)]
        expect(red, frames, [routed(red, V4.udp(0, 1))], plane=1, drop=1)


suite.main(fixture, ipvrctl.planes())
