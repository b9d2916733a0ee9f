#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Programs in the card's stages, as docs/stages.md has them.

lib/program_rig.py describes the routers.
"""

import random
import time
from collections import Counter

from lib import card, ipvrctl, packet, programmed
from lib.genl import ProgramCmd
from lib.probe import Probe
from lib.program_judge import Arrival
from lib.program_rig import (
    PROMISC,
    blue_of,
    fixture,
    into,
    judged,
    replace_under_streams,
    sync,
)
from lib.programmed import card_usage, expect, footprint, running
from lib.tap import Suite, equal, note, skip_all, wait_for
from lib.topology import V4, V6, crossing
from lib.twin import PEER_MAC

suite = Suite()

STAGE_ROWS = 256
NOTHING = {"rows": 0, "instructions": 0}
STRANGER = "02:cc:00:00:00:01"


def arrival(link, payload, **header):
    return Arrival(link, packet.untagged(into(link, payload, **header)[1]), link.vlan)


def numbered(link, numbers):
    """Frames that have a number in l3+0:16."""
    return [arrival(link, n.to_bytes(2) + packet.DATA) for n in numbers]


def on_card(judge, frames, *changes):
    equal(judge.check(frames, changes), [True] * len(frames), "the frames that the card finished")


def check_usage(rig):
    """The card has just what its routers' footprints say."""
    rig.counters(sync=True)
    prints = [router.show().get("footprint", NOTHING) for router in rig.routers]
    equal(card_usage(rig), {what: sum(each[what] for each in prints) for what in NOTHING}, "in use")


def check_place(judge, frames, blocked):
    """After a sync the card finishes all the frames, or is `blocked` and finishes none."""
    judge.blocked = blocked
    check_usage(judge.router.rig)
    equal(judge.check(frames), [not blocked] * len(frames), "the frames that the card finished")
    judge.check_state()


def check_bound(judge, setting, frames, blocked):
    """The setting decides the program's place before its command returns."""
    name = judge.router.name
    (shown,) = judge.router.rig.ctl(f"router set {name} {setting}", f"router show {name}")
    equal("footprint" in shown, not blocked, f"whether it is on the card after {setting}")
    check_place(judge, frames, blocked)


def add_link(router, name, port, vlan=0):
    link = router.link(name, port, vlan)
    router.sysctl(f"ipv6.conf.{name}.disable_ipv6=1")
    router.ip(f"link set {name} up")
    sync(router)
    return link


def del_link(link):
    programmed.do(link.router, f"link del {link.name}")
    link.router.twin.ip(f"link del {link.name}")
    del link.router.links[link.name]


@suite.case
def the_host_gets_a_frame_just_past_each_limit(red):
    """A frame's source MAC picks its flow.  Each pair is the last case within, and the first beyond."""
    link, udp4, udp6 = red["p0"], packet.udp(V4.far(0), V4.far(1), size=80), V6.udp(0, 1)
    ping6, padded = packet.ping(V6.far(0), V6.far(1)), packet.udp(V4.far(0), V4.far(1), size=30) + bytes(9)
    pairs = [
        (("set l2+472:8 7", udp4), ("set l2+473:8 7", udp4)),
        (("set meta.a l4+192:16", udp4), ("set meta.a l4+193:16", udp4)),
        (("set l3+232:8 7", udp4[:30]), ("set l3+232:9 7", udp4[:30])),
        (("set arp+504:8 7", udp4), ("set arp+505:8 7", udp4)),
        (("add l3+160:64 0x1ffffffff", udp4), ("add l3+161:64 0x1ffffffff", udp4)),
        (("set meta.b l3+15:49", udp4), ("set meta.b l3+15:50", udp4)),
        (("set ip6.src ::7, checksum", ping6), ("set ip6.src ::7, checksum", udp6)),
        (("set ip.src 7, checksum", udp4[:28]), ("set ip.src 7, checksum", udp4[:27])),
        (("set l4+64:16 7, checksum", padded), ("set l4+72:16 7, checksum", padded)),
        (("set meta.queue 1", udp4), ("count, set meta.queue 1", udp4)),
        (("output p2", udp4.ljust(1280)), ("output p2", udp4.ljust(1281))),
        (("output p4", udp4), ("output p5", udp4)),
        (("set eth.type 0x8101, output p2", udp4), ("set eth.type 0x8100, output p2", udp4)),
        (("set eth.src 2, route", udp4), (f"set eth.dst {link.mac}, route", udp4)),
    ]
    lines = ["table add t key eth.src", "table add out default output p1"]
    lines[1:1] = [f"table add c{n} when meta.queue=1 default count" for n in range(3)]
    frames = []
    for number, (actions, payload) in enumerate(case for pair in pairs for case in pair):
        source = f"02:cc:00:00:01:{number:02x}"
        lines.append(f"flow add table t match {source} action {actions}")
        frames.append(arrival(link, payload, src=source, kind=0))
    with judged(red) as judge:
        judge.load(lines)
        equal(judge.check(frames), [True, False] * len(pairs), "the frames that the card finished")
        judge.check_state()
        equal(footprint(red)["host_flows"], 3, "flows that the card can never take")


@suite.case
def a_frame_gets_32_passes_and_no_more(red):
    """Frames that leave the tables early stay on the card."""
    frames = numbered(red["p0"], [0, 1, 1, 0, 1])
    seen = set()
    with judged(red) as judge:
        judge.load([
            "table add t key l3+0:16", "table add out default count, output p1",
            "flow add table t match 1 action count, output p1",
        ])
        for number in range(30):
            judge.change(f"table add a{number} before out default add l3+16:16 {number + 1}, add l3+32:16 1")
            if (passes := footprint(red)["passes"]) >= 29:
                finished = judge.check(frames)
                equal(finished, [passes <= 32, True, True, passes <= 32, True], f"with {passes} passes")
                seen.add(passes <= 32)
            if passes > 32:
                break
        judge.check_state()
    equal(seen, {True, False}, "the sides of the limit that were met")


@suite.case
def tenants_with_different_keys_never_meet_each_others_rows(red):
    """Both keys start with the same halfword, and each tenant has the values that the other lacks."""
    blue = blue_of(red)

    def flows(numbers, rest, marked):
        return [f"flow add table t match {n}{rest} action count, set {marked} {n}, output p1" for n in numbers]

    with judged(red) as ours, judged(blue) as theirs:

        def check():
            for judge in ours, theirs:
                on_card(judge, numbered(judge.router["p0"], range(24)))
            for judge in ours, theirs:
                judge.check_state()
            check_usage(red.rig)

        ours.load(["table add t key l3+0:16 default count, drop", *flows(range(0, 14, 2), "", "l3+64:8")])
        theirs.load([
            "table add t kind ternary key l3+0:16,eth.src,l3+19:9 default count, output back",
            *flows(range(1, 14, 2), f",{PEER_MAC},0&0x100", "l3+77:5"),
        ])
        check()
        assert card_usage(red.rig)["rows"] < STAGE_ROWS, "each takes a stage to itself"
        on_card(ours, numbered(red["p0"], [14]), *flows(range(14, 24, 2), "", "l3+64:8"))
        # Blue's new rows may lie where red's were.
        on_card(theirs, numbered(blue["p0"], [1]), "flow flush table t", *flows([23], ",*,*", "l3+0:8"))
        check()
    check_usage(red.rig)


@suite.case
def a_key_may_be_wider_than_a_stage(red):
    """A frame that has a part of each of two flows matches in every stage, but in no one row."""
    rng, link = random.Random(1), red["p0"]
    values = [rng.randbytes(46) for _ in range(11)]
    payloads = [*values]
    for at in range(0, 46, 2):
        payloads.append(packet.patch(values[at % 11], at, values[(at + 1) % 11][at : at + 2]))
        payloads.append(values[9][:at] + values[1][at:])
    with judged(red) as judge:
        judge.load(["table add t key l3+0:128,l3+128:128,l3+256:112 default count, drop", *(
            f"flow add table t match 0x{value[:16].hex()},0x{value[16:32].hex()},0x{value[32:].hex()}"
            " action count, output p1" for value in values
        )])
        assert footprint(red)["stages"] >= 3, footprint(red)
        on_card(judge, [arrival(link, each) for each in (*payloads, values[0][:45])])
        equal(judge.totals["output as hw"], len(values) + 1, "hits")
        judge.check_state()


@suite.case
def a_table_may_be_longer_than_a_stage(red):
    """One flow takes all even numbers, but loses to most of the others, which lie in earlier runs."""
    count, link = STAGE_ROWS + 44, red["p0"]
    numbers = sorted({*range(0, count, 13), *range(38, 50), *range(250, 262), count - 1, count, count + 1})
    for key, rest in ("", ""), (",l3+16:128", f",0x{packet.DATA[:16].hex()}"):
        with judged(red) as judge:
            judge.load([
                f"table add t kind ternary key l3+0:16{key} default count, drop",
                f"flow add table t match 0&1{rest} priority 20 action count, output p2",
                *(f"flow add table t match {n}{rest} priority {n} action count, output p1" for n in range(count)),
            ])
            width, shown = 1 + bool(key), footprint(red)
            assert shown["rows"] > count * width and shown["stages"] >= 2 * width, shown
            on_card(judge, numbered(link, numbers))
            judge.check_state()


def wide_flows(count):
    """Each takes a row in many stages, since no two of its fields share a pick."""
    key = ",".join(f"{base}+{8 + 48 * n}:32" for base in ("l2", "l3", "ip", "ip6") for n in range(4))
    return [f"table add ballast size 65536 key {key}", *(
        f"flow add table ballast match {n}{',0' * 15} action drop" for n in range(count)
    )]


def busy_flows(count):
    """Each takes many instructions."""
    writes = ", ".join(f"set l3+{n}:128 {{0}}" for n in range(1, 17))
    return ["table add ballast size 65536 key l3+0:16", *(
        f"flow add table ballast match {n} action {writes.format(n)}" for n in range(count)
    )]


def check_admission(red, memory, ballast):
    """Each of two programs needs a little over half of a memory."""
    rig, blue = red.rig, blue_of(red)
    with running(red, *ballast(16)):
        each = footprint(red)[memory] / 16
    count = int(card_usage(rig, "size")[memory] * 0.53 / each)
    front = ["table add t key l3+0:16 default count, drop", "flow add table t match 1 action count, output p1"]
    frames = {router: numbered(router["p0"], range(3)) for router in (red, blue)}

    def load(judge):
        """No frame reaches the ballast, so the model is spared it."""
        judge.model.load(front)
        programmed.load(judge.router, *front, *ballast(count))

    with judged(red) as ours:
        with judged(blue) as theirs:
            load(theirs)
            note(f"{count} flows take {footprint(blue)}")
            load(ours)
            ours.blocked = "program"
            check_usage(rig)
            equal(ours.check(frames[red]), [False] * 3, "the frames that the card finished")
            on_card(theirs, frames[blue])
            # There is no room for the old rows beside the new.
            theirs.change("flow add table t match 2 action count, output back")
            sync(blue)
            on_card(theirs, frames[blue])
        sync(red)
        ours.blocked = ""
        on_card(ours, frames[red])
        equal(programmed.counted(red, ProgramCmd.TABLE_GET)[0], ours.model.tables[0].default.counted)
        check_usage(rig)
    check_usage(rig)


@suite.case
def a_program_gets_all_its_rows_or_none(red):
    check_admission(red, "rows", wide_flows)


@suite.case
def a_program_gets_all_its_instructions_or_none(red):
    check_admission(red, "instructions", busy_flows)


@suite.case
def counts_and_registers_outlive_moves_changes_and_loads(red):
    """Counts are read only after each step, so the step itself must have saved the card's."""
    rig, frames = red.rig, numbered(red["p0"], [1, 1, 2, 3, 4])
    red.move("sw")
    with judged(red) as judge:

        def step(action, *arguments, blocked=""):
            finished = judge.check(frames)
            wanted = red.plane == "hw" and not judge.blocked
            equal(finished, [wanted, wanted, False, wanted, wanted], "the frames that the card finished")
            action(*arguments)
            judge.blocked = blocked
            judge.check_state()
            sync(red)
            if blocked != "image":
                check_usage(rig)

        judge.load([
            "table add all default count", "table add t key l3+0:16 default count, drop",
            "flow add table t match 1 action count, output p1",
            "flow add table t match 2 action count, increment reg[5], load l3+16:64 reg[5], output p1",
            "flow add table t match 3 action count, output p2", "register set 5 value 1000",
        ])
        for plane in "hw", "sw", "hw":
            step(red.move, plane)
        step(judge.change, "flow add table t match 0 action count, drop")
        step(judge.change, "flow replace table t match 3 action count, output p3")
        step(judge.change, "flow del table t match 1")
        step(judge.change, "table set t default count, output back")
        step(card.load, "complete", blocked="image")
        step(card.restore)
        step(sync, red)
    check_usage(rig)


@suite.case
def a_router_that_goes_frees_its_rows_and_instructions(red):
    rig = red.rig
    pink = rig.router("pink")
    link = add_link(pink, "p0", 1, 500)
    programmed.load(pink, "table add t key l3+0:16", "flow add table t match 1 action count, output back")
    expect(pink, [into(link, b"\0\1..")], [into(link, b"\0\1..", src=link.mac)], plane=1)
    assert all(card_usage(rig).values()), card_usage(rig)
    pink.delete()
    wait_for(lambda: card_usage(rig) == NOTHING, "the rows and instructions to be freed")


@suite.case
def an_interface_that_has_gone_leaves_nothing_to_its_heir(red):
    """Blue's new interface can take the number that red's had on the card."""
    rig, blue = red.rig, blue_of(red)
    old = add_link(red, "p6", 1, 600)
    program = """
        table add t key meta.link default count, output back
        flow add table t match p0 action output p6
        flow add table t match p6 action output p2
    """
    with running(red, program):
        frames = [into(red["p0"]), into(old)]
        want = [into(to, dst=came.mac, src=to.mac) for came, to in ((red["p0"], old), (old, red["p2"]))]
        expect(red, frames, want, plane=2)

        del_link(old)
        heir = add_link(blue, "p6", 1, 601)
        expect(red, frames[:1], [], host_drop=1)
        expect(blue, [into(heir)], [], punt=1)
        equal(rig.observe(Probe(*frames[1])), [], "frames")

        # The name is no longer the flows', but the new interface meets the tables.
        new = add_link(red, "p6", 1, 600)
        expect(red, [frames[0], into(new)], [into(new, src=new.mac)], plane=1, host_drop=1)
        equal(programmed.counted(red, ProgramCmd.TABLE_GET), [(1, 32)], "the default's count")
    for link in heir, new:
        del_link(link)
    rig.check(*crossing(red), *crossing(blue))


@suite.case
def output_to_a_sibling_is_left_to_the_host(red):
    """The sibling is blue's, on p2's port and VLAN.  It comes after the program, and then before."""
    rig, blue, out = red.rig, blue_of(red), red["p2"]
    program = "table add t default set eth.dst l3+0:48, output p2"

    def check(dst, path, on_wire=True, heard=0):
        payload, before = packet.mac(dst) + packet.DATA, rig.counters()[blue]
        expect(red, [into(red["p0"], payload)], [into(out, payload, dst, out.mac)] * on_wire, **{path: 1})
        wait_for(lambda: programmed.packets(rig.counters()[blue] - before) == +Counter(punt=heard), "blue")

    def check_shared():
        check(sibling.mac, "sw", on_wire=False, heard=1)
        check(packet.BROADCAST, "sw", heard=1)
        check(STRANGER, "plane")

    with running(red, program):
        check(packet.BROADCAST, "plane")
        sibling = add_link(blue, "p6", out.port, out.vlan)
        sync(red)
        check_shared()
    with running(red, program):
        check_shared()
        del_link(sibling)
        rig.counters(sync=True)
        for dst in sibling.mac, packet.BROADCAST:
            check(dst, "plane")


@suite.case
def a_promiscuous_interface_leaves_the_ports_own_MAC_to_the_host(red):
    rig = red.rig

    def check(link, other):
        cable, out = rig.cables[link.port], red["p1"]
        expect(red, [into(link, dst=other)], [into(out, dst=other, src=out.mac)], plane=1)
        own = Probe(*into(link, dst=cable.mac))
        equal(rig.observe(own), [], "frames")
        equal(cable.handed_up.take(), [own.frame], "what the host gets")

    def readdress(cable, mac):
        rig.host_ip(f"link set {cable.port} address {mac}")
        cable.mac = mac

    with running(red, "table add t default output p1"):
        for link in (red[name] for name in PROMISC):
            check(link, STRANGER)
            cable = rig.cables[link.port]
            old = cable.mac
            try:
                readdress(cable, STRANGER)
                check(link, old)
            finally:
                readdress(cable, old)


@suite.case
def a_rate_limit_comes_before_the_tables_and_is_paid_once(red):
    """The rate earns about a frame a second, so little but the burst passes."""
    rig, burst, link = red.rig, 20, red["p0"]
    with judged(red) as judge:
        judge.load([
            "table add t key l3+0:16 default count, drop",
            "flow add table t match 1 action count, output p1",
            "flow add table t match 2 action count, group p1+p2",
        ])
        start = time.monotonic()
        rig.ctl(f"router set {red.name} rate 1pps burst {burst}")
        sync(red)
        finished = judge.check(numbered(link, [0, 1, 2, 2] * (burst // 4)))
        equal(finished, [True, True, False, False] * (burst // 4), "the frames that the card finished")

        flood = [each.sent() for each in numbered(link, [1] * 60)]
        counts, finished = programmed.send_and_watch(red, flood, rig.counters()[red])
        passed = len(programmed.collect(rig.cables))
        assert all(finished) and passed <= time.monotonic() - start + 1 and passed < len(flood), passed
        equal(programmed.packets(counts), +Counter(hw=passed, drop=len(flood) - passed), "counts")
        equal([packets for packets, _ in programmed.counted(red)], [burst // 4 + passed, burst // 2])
        rig.ctl(f"router set {red.name} rate none")


@suite.case
def a_router_with_a_rate_limit_may_not_recirculate(red):
    frames, adds = numbered(red["p0"], range(2)), ", ".join(["add l3+16:16 1"] * 9)

    def check(judge, rate, blocked):
        check_bound(judge, f"rate {rate}", frames, blocked)

    with judged(red) as judge:
        judge.load([f"table add t key l3+0:16 default count, {adds}, output p1",
                    "flow add table t match 1 action count, drop"])
        equal(footprint(red)["passes"], 10, "passes")
        check(judge, "1mpps", "")
        judge.change(f"table set t default count, {adds}, add l3+32:16 1, output p1")
        check_place(judge, frames, "program")
        check(judge, "none", "")
        equal(footprint(red)["passes"], 11, "passes")
        check(judge, "1mpps", "program")
        judge.change(f"table set t default count, {adds}, output p2")
        check_place(judge, frames, "")
        check(judge, "none", "")


@suite.case
def a_flow_quota_bounds_rows_and_instructions(red):
    """It allows four of each for a flow, and at least 64."""
    frames, adds = numbered(red["p0"], range(2)), ", ".join(["add l3+16:16 {0}"] * 15)
    tables = [f"table add t{n} size 1 key l3+0:16" for n in range(10)]
    rows = [*tables, *(f"flow add table t{n} match {n} action count, output p1" for n in range(10))]
    instructions = ["table add t size 5 key l3+0:16", *(
        f"flow add table t match {n} action {adds.format(n + 1)}, output p1" for n in range(5)
    )]
    with judged(red) as judge:

        def check(quota, blocked):
            check_bound(judge, f"flow-quota {quota}", frames, blocked)

        for memory, lines in ("rows", rows), ("instructions", instructions):
            judge.load(lines)
            least = (footprint(red)[memory] + 3) // 4
            for quota, blocked in (least - 1, "program"), (least, ""), (least - 1, "program"), ("none", ""):
                check(quota, blocked)
        judge.load([*tables[:8], *rows[10:18]])
        check(8, "")
        equal(footprint(red)["rows"], 64, "rows")
        check("none", "")


@suite.case
def a_VLAN_device_keeps_a_promiscuous_interfaces_strays_off_the_card(red):
    """The device is on p0, for p4's VLAN.  The card couldn't tell its frames from p4's."""
    link, trunk = red["p4"], red["p0"]
    program = """
        table add t key meta.link
        flow add table t match p4 action output p1
        flow add table t match p0 action output p2
    """

    def check(dst, out, path):
        expect(red, [into(link, dst=dst)], [into(red[out], dst=dst, src=red[out].mac)], **{path: 1})

    def check_alone():
        for dst in link.mac, STRANGER, trunk.mac:
            check(dst, "p1", "plane")

    with running(red, program):
        check_alone()
        red.ns.ip(f"link add link p0 name v type vlan id {link.vlan}", "link set v addrgenmode none", "link set v up")
        sync(red)
        check(link.mac, "p1", "plane")
        check(STRANGER, "p1", "sw")
        check(trunk.mac, "p2", "sw")
        red.ns.ip("link del v")
        sync(red)
        check_alone()


@suite.case
def a_change_holds_when_its_command_returns(red):
    """A small program is then on the card too, and a large one after a sync."""
    frames = numbered(red["p0"], range(3))
    with judged(red) as judge:
        for line in (
            "table add t key l3+0:16 default count, output p1",
            "flow add table t match 1 action count, drop",
            "flow replace table t match 1 action count, output p2",
            "table add u before t when l3+0:16=2 default set l3+0:16 1",
            "table set t default output p3",
            "flow del table t match 1",
            "table del u",
        ):
            on_card(judge, frames, line)
        on_card(judge, frames, *(f"flow add table t match {n} action count, drop" for n in range(2, 66)))
        judge.check(frames, [f"flow add table t match {n} action count, output p2" for n in (66, 67, 0)])
        judge.check(frames, ["flow add table t match 1 action count, output p4"])
        sync(red)
        on_card(judge, frames)
        judge.check_state()


@suite.case
def replacements_under_a_stream_stay_on_the_card(red):
    replace_under_streams(red, "hw", "set meta.b {}")
    check_usage(red.rig)


card.require()
if "hw" not in ipvrctl.planes():
    skip_all("IPVR_PLANES leaves the card out")
suite.main(fixture, ["hw"])
