# SPDX-License-Identifier: GPL-2.0
"""Cases for multicast, against a model of Linux's (S, G) routes."""

from dataclasses import dataclass, replace
from ipaddress import ip_address

import frames
from frames import addr, mac, patch
from layout import CONST, COUNT, KIND, OP, PACKET, STEP, pack
from model import (
    FAMILIES,
    LOCAL,
    Forward,
    Hop,
    Iface,
    Model,
    aged,
    bits,
    check_v4,
    check_v6,
    is_martian,
    link_header,
    need,
    untag,
)
from steps import Steps
from story import equal

IGMP = 2
ANY_GROUP = bytes.fromhex("010000000000")
SOURCES = {4: "10.0.0.1", 6: "2001::1"}


def group_mac(group):
    if len(group) == 4:
        return bytes([1, 0, 0x5E, group[1] & 0x7F]) + group[2:]
    return b"\x33\x33" + group[12:]


def leaves_the_link(group):
    if len(group) == 4:
        return ip_address(group).is_multicast and group[:3] != bytes([224, 0, 0])
    return group[0] == 0xFF and group[1] & 0xF > 2


@dataclass
class Copy(Forward):
    first: bool = False

    def counts(self):
        return (count for count in super().counts() if self.first or count[1] != COUNT.RX_PACKETS)


class MulticastModel(Model):
    def __init__(self):
        super().__init__()
        self.routes = {}  # by (source, group): the threshold of each outgoing interface

    def forwards(self, port, frame):
        """All routes come in by interface 0."""
        if not frame[0] & 1:
            return super().forwards(port, frame)
        vlan, ethertype, data = untag(frame)
        need((port, vlan) == (self.ifaces[0].port, self.ifaces[0].vlan), "no interface")
        family = FAMILIES.get(ethertype)
        need(family, "not IP")
        packet, source, group = check_v4(data) if family == 4 else check_v6(data)
        need(not is_martian(source) and leaves_the_link(group), "martian")
        need(frame[:6] == group_mac(group), "wrong MAC")
        need(family == 6 or packet[9] != IGMP, "IGMP")
        need(family == 6 or self.source_passes(0, source, group), "source")
        outs = self.routes.get((source, group))
        need(outs, "no route")
        # The host sorts out a packet that only some of the interfaces would take.
        need(all(packet[8 if family == 4 else 7] > ttl for ttl in outs.values()), "threshold")
        need(all(len(packet) <= self.ifaces[n].mtu[family] for n in outs), "mtu")
        live = [(n, self.ifaces[n]) for n in outs if self.ifaces[n].port not in self.down]
        return [
            Copy(
                out.port, link_header(frame[:6], out, ethertype) + aged(packet), 0, n, 0,
                14 + len(data), 14 + len(packet), KIND.PUNT, n == live[0][0],
            )
            for n, out in live
        ]  # fmt: skip


def multicast_router(s, routes, vlan=0):
    """Interfaces 1 to 7 are spread over ports and VLANs, and 7 has a small MTU."""
    steps, model = Steps(s), s.use(MulticastModel())
    ifaces = [Iface(1, 0, vlan, mac(0))]
    ifaces += [Iface(1, n % 3, n % 2 * (20 + n), mac(n)) for n in range(1, 8)]
    ifaces[7].mtu = {4: 90, 6: 100}
    s.tables.ifaces(0, ifaces)
    s.tables.hop(2, Hop(KIND.FORWARD, 1, mac(99)))
    s.tables.route(1, 4, {"": 2, frames.prefix("10.0.0.9/32"): LOCAL})

    groups = {4: {}, 6: {}}
    for (source, group), outs in routes.items():
        model.routes[addr(source), addr(group)] = outs
        family, hop = ip_address(group).version, 0
        limits = {"ttl": max(outs.values()), "mtu": min(ifaces[n].mtu[family] for n in outs)}
        for n in reversed(outs):
            hop = steps.step("COPY", n, next=hop, **(limits if n == next(iter(outs)) else {}))
        groups[family].setdefault(bits(addr(group)), {})[bits(addr(source))] = hop
    firsts = {
        kind: steps.lookup({g: steps.lookup(by, source=1) for g, by in groups[family].items()})
        for family, kind in ((4, PACKET.GROUP4), (6, PACKET.GROUP6))
    }
    extra = steps.start(firsts) | pack("EXTRA", alias=1, ingress=0, tenant=1)
    s.tables.ifaces(8, [replace(ifaces[0], mac=ANY_GROUP)], extra)
    s.tables.start()


def to_group(s, group, size=48, source=None, **fields):
    source = addr(source or SOURCES[ip_address(group).version])
    ip = frames.packet(s.rng, source, addr(group), size, **fields)
    return patch(frames.frame(s.model.ifaces[0], ip), 0, group_mac(addr(group)))


def unicast(s):
    return frames.frame(s.model.ifaces[0], frames.packet(s.rng, addr("10.0.0.1"), addr("11.0.0.1")))


def extra_multicast_is_copied_in_order_with_other_traffic(s):
    rng, groups = s.rng, ["239.1.1.1", "239.129.1.1", "224.0.1.1", "ff05::7", "ff3e::8000:1"]
    routes = {
        (SOURCES[ip_address(group).version], group): dict.fromkeys(rng.sample(range(1, 7), n), 1)
        for n, group in enumerate(groups, 1)
    }
    multicast_router(s, routes, vlan=rng.choice([0, 9]))
    s.jitter()
    for n in range(70):
        frame = to_group(s, rng.choice(groups), rng.choice([20, 41, 70, 130]))
        s.send(0, frame + rng.randbytes(rng.choice([0, 0, 40])))
        s.send(*rng.choice([(0, unicast(s)), (1, rng.randbytes(20)), (0, unicast(s))]))
        if n % 10 == 9:
            s.host.command(OP.FENCE)
            s.check()
    s.send(0, to_group(s, groups[1], 1500))
    s.check()

    s.board.set(link=s.board.knobs["link"] & ~4)
    s.model.down = {2}
    s.send(0, to_group(s, groups[4]))
    s.check()
    s.check_counts()
    return f"{sum(isinstance(result, Copy) for result in s.forwarded)} copies"


def extra_multicast_that_needs_the_host_punts_whole(s):
    outs = {1: 1, 7: 5, 2: 3}
    routed, on_link = ["239.1.1.1", "ff03::1"], ["224.0.0.251", "ff02::fb", "ff01::1", "240.1.1.1"]
    routes = {(SOURCES[ip_address(g).version], g): outs for g in routed + on_link}
    multicast_router(s, routes | {("10.0.0.9", routed[0]): outs, ("fe80::1", routed[1]): outs})
    sent = [to_group(s, group) for group in [*on_link, "239.1.1.2", "ff03::2"]]
    sent += [to_group(s, routed[0], source=source) for source in ("10.0.0.2", "10.0.0.9")]
    sent += [to_group(s, routed[1], source=source) for source in ("2001::2", "fe80::1")]
    sent += [to_group(s, routed[0], protocol=IGMP), to_group(s, routed[1], protocol=0)]
    for group, mtu in zip(routed, (90, 100), strict=True):
        sent += [to_group(s, group, ttl=ttl) for ttl in (1, 5, 6)]
        sent += [to_group(s, group, size) for size in (mtu, mtu + 1)]
        sound = to_group(s, group)
        sent += [patch(sound, 0, dmac) for dmac in (b"\xff" * 6, ANY_GROUP, mac(0))]
        sent += [patch(sound, 5, [sound[5] ^ 1]), sound[:-1]]
        s.send(1, sound)
    for frame in sent:
        s.send(0, frame)
    s.check()
    equal(len(s.forwarded), 4 * len(outs))
    s.check_counts()


def extra_copies_end_at_the_limit_even_in_a_loop(s):
    multicast_router(s, {(SOURCES[4], "239.1.1.1"): {1: 1}})
    copy = s.profile["HOPS"] - 1
    s.tables.write(copy, [pack("HOP", step=STEP.COPY, iface=1) | pack("COPY", next=copy, mtu=99)])
    s.host.finish_commands()
    frame = to_group(s, "239.1.1.1")
    for _ in range(2):
        s.board.send(0, frame)
        s.due[1][0].extend(s.model.forwards(0, frame) * CONST.MAX_COPIES)
        s.send(0, unicast(s))
    s.check()


def extra_the_copies_of_a_packet_pass_a_limit_or_fail_it_together(s):
    multicast_router(s, {(SOURCES[4], "239.1.1.1"): dict.fromkeys(range(1, 5), 1)})
    limit = pack("RATE", cost=4096 << 16, packets=1), pack("BURST", slack=2)
    s.host.command(OP.LIMIT, 1, 1, limit)
    s.host.finish_commands()
    sent = [to_group(s, "239.1.1.1") for _ in range(6)]
    for frame in sent[:3]:
        s.send(0, frame)
    for frame in sent[3:]:
        s.board.send(0, frame)
    s.check()
    s.check_counts(dropped=[s.model.forwards(0, frame)[0] for frame in sent[3:]])
