# SPDX-License-Identifier: GPL-2.0
"""Cases for IPIP tunnels."""

from itertools import product

import frames
from frames import addr, mac, prefix
from layout import KIND, PACKET, SOURCE
from model import LOCAL, Hop, Iface
from steps import Steps
from story import equal
from tunnel_model import DF, Tunnel, TunnelModel
from tunnel_tables import add_tunnel, ip_packet, ipip, start_router

HERE = "192.0.2.1"
UNTAGGED, TAGGED, NARROW = range(3)
SETTINGS = (
    {},
    {"ttl": 9, "tos": 0xB8, "hairpin": True},
    {"tos": 1, "pmtudisc": False, "mtu": 100},
    {"pmtudisc": False, "ignore_df": True},
)


def overlay(s):
    """10.n/16 is behind tunnel n to 198.51.100.n, and 11.n/16 behind interface n."""
    steps, model = Steps(s), s.use(TunnelModel())
    ifaces = [Iface(1, 0, 0, mac(0)), Iface(1, 1, 77, mac(1), SOURCE.LOOSE), Iface(1, 2, 0, mac(2))]
    ifaces[NARROW].mtu = {4: 110, 6: 110}
    routes = {prefix(f"{HERE}/32"): LOCAL, prefix("198.51.100.0/24"): 2}
    for n in range(3):
        s.tables.hop(2 + n, Hop(KIND.FORWARD, n, s.rng.randbytes(6)))
        routes[prefix(f"11.{n}.0.0/16")] = 2 + n
    s.tables.hop(5, Hop(KIND.GROUP, hosts={"0": 2, "1": 3}, ports=True, spread=True))
    s.tables.hop(6, Hop(KIND.CONNECTED, 2, hosts={prefix("11.4.0.1/32"): 4}, mtu=60))
    routes |= {prefix("11.3.0.0/16"): 5, prefix("11.4.0.0/16"): 6}
    for n, settings in enumerate(SETTINGS):
        model.ifaces[4 + n] = Iface(1, 0, 0, b"", (SOURCE.ANY, SOURCE.LOOSE, SOURCE.STRICT)[n % 3])
        via = 2 + (UNTAGGED, TAGGED, UNTAGGED, NARROW)[n]
        tunnel = Tunnel(4 + n, addr(HERE), addr(f"198.51.100.{n}"), via, **settings)
        routes[prefix(f"10.{n}.0.0/16")] = add_tunnel(s, steps, tunnel)
    start = start_router(s, steps, 1, routes)
    for number, iface in enumerate(ifaces):
        s.tables.ifaces(number, [iface], start)
    s.tables.start()


def send(s, iface, ip, padding=0):
    s.send(iface, frames.frame(s.model.ifaces[iface], ip, 4) + s.rng.randbytes(padding))


def from_tunnel(s, n, inner, **fields):
    return ipip(s.rng, f"198.51.100.{n}", HERE, inner, **fields)


def widths_tunnels_begin_and_end_at_every_length_and_tag(s):
    overlay(s)
    s.jitter()
    for iface, out, size in product((UNTAGGED, TAGGED), (0, 1), range(s.board.bus_bytes)):
        size, padding = 20 + size, s.rng.choice([0, 0, 5, 50])
        send(s, iface, ip_packet(s.rng, "11.2.0.1", f"10.{out}.0.1", size), padding)
        for daddr in f"11.{out}.0.1", f"10.{out}.0.1":
            inner = ip_packet(s.rng, "10.3.0.1", daddr, size) + bytes(s.rng.choice([0, 0, 3]))
            send(s, iface, from_tunnel(s, 3, inner), padding)
    send(s, UNTAGGED, ip_packet(s.rng, "11.2.0.1", "10.1.0.1", 1480))
    send(s, TAGGED, from_tunnel(s, 3, ip_packet(s.rng, "10.3.0.1", "11.0.0.1", 1480)))
    s.check()
    equal(s.reasons, {})
    s.check_counts()
    equal(s.host.used_hops(), {2, 3}, "used hops")
    idents = [result.ident for result in s.forwarded if result.wrapped]
    equal(len(set(idents)), len(idents), "distinct identifications")


def extra_tunnels_treat_ttl_tos_ecn_and_mtu_as_linux_does(s):
    overlay(s)
    for n, ecn, flags in product(range(4), range(4), (0, DF)):
        fields = {"ecn": ecn, "fragment": flags, "ttl": s.rng.choice([2, 64, 255])}
        send(s, UNTAGGED, ip_packet(s.rng, "11.2.0.1", f"10.{n}.0.1", **fields))
    for inner, outer, daddr in product(range(4), range(4), ("11.1.0.1", "10.2.0.1")):
        packet = ip_packet(s.rng, "10.0.0.1", daddr, ecn=inner)
        send(s, UNTAGGED, from_tunnel(s, 0, packet, ecn=outer, ttl=s.rng.choice([2, 200])))
    for daddr, size in ("10.2.0.1", 100), ("10.3.0.1", 90), ("11.2.0.1", 110), ("11.4.0.1", 60):
        for packet in (ip_packet(s.rng, "10.0.0.1", daddr, size + over) for over in (0, 1)):
            send(s, UNTAGGED, packet)
            send(s, UNTAGGED, from_tunnel(s, 0, packet))
    s.check()
    equal(s.reasons, {"ecn": 6, "tunnel mtu": 2, "mtu": 4, "route mtu": 2})
    s.check_counts()


def extra_inner_packets_are_routed_and_checked_as_from_the_tunnel(s):
    overlay(s)
    sources = "10.0.0.1", "10.1.0.1", "10.2.0.1", "12.0.0.1", HERE
    targets = "10.0.0.9", "10.1.0.9", "11.0.0.9", "11.3.0.9", "11.4.0.1", "12.0.0.9"
    for n, saddr, daddr in product(range(3), sources, targets):
        send(s, n % 2, from_tunnel(s, n, ip_packet(s.rng, saddr, daddr)))
    s.check()
    equal(set(s.reasons), {"inner source", "no route", "same interface"})
    assert any(result.entered is result.wrapped for result in s.forwarded), "no hairpin"
    s.check_counts()


def extra_a_packet_leaves_only_one_tunnel(s):
    steps, model = Steps(s), s.use(TunnelModel())
    s.tables.hop(2, Hop(KIND.FORWARD, 2, mac(9)))
    s.tables.route(0, 4, {prefix(f"{HERE}/32"): LOCAL, "": 2})
    model.tunnels[None] = Tunnel(3, addr(HERE), addr("198.51.100.0"), 2)
    model.ifaces[3] = Iface(0, 0, 0, b"")
    once = steps.step("ENTER", 3, next=2)
    for number, first in enumerate([once, steps.step("ENTER", 3, next=once), 0]):
        start = steps.start({PACKET.TUNNEL: first})
        s.tables.ifaces(number, [Iface(0, number, 0, mac(number))], start)
    s.tables.start()

    nested = from_tunnel(s, 0, ipip(s.rng, "10.0.0.1", "11.0.0.1", ip_packet(s.rng, *["12.0.0.1"] * 2)))
    send(s, 0, nested)
    s.board.send(1, frame := frames.frame(model.ifaces[1], nested))
    s.due_punts[1].append(frame)
    s.check()
    equal(len(s.forwarded), 1)
    equal(s.host.used_hops(), {2}, "used hops")


def extra_truncated_nested_and_strange_tunnel_packets_punt(s):
    overlay(s)
    inner = ip_packet(s.rng, "10.0.0.1", "11.1.0.1", 30)
    sound = from_tunnel(s, 0, inner)
    bad = [from_tunnel(s, 0, inner[:size]) for size in (0, 1, 19, 20, 29)]
    bad += [from_tunnel(s, 0, inner, fragment=flags) for flags in (1, 0x2000)]
    bad += [from_tunnel(s, 0, sound), from_tunnel(s, 0, from_tunnel(s, 1, inner))]
    bad += [from_tunnel(s, 9, inner), sound[:-1], frames.seal(frames.patch(sound, 9, [41]))]
    bad += [from_tunnel(s, 0, frames.packet(s.rng, addr("2001::1"), addr("2002::1")))]
    for ip in bad:
        send(s, UNTAGGED, sound)  # It leaves its bytes behind in the card.
        # The rest of an inner packet that its outer one cuts short follows as padding.
        s.send(0, frames.frame(s.model.ifaces[0], ip, 4) + (sound[len(ip) :] if ip[3] < 50 else b""))
    s.check()
    equal(s.reasons.total(), len(bad))

    # Tunnels that end elsewhere are traffic like any other, whatever they hold.
    for payload in inner, inner[:5]:
        for daddr in "11.1.0.1", "10.1.0.1":
            send(s, UNTAGGED, ipip(s.rng, "198.51.100.0", daddr, payload))
            send(s, UNTAGGED, from_tunnel(s, 0, ipip(s.rng, "10.0.0.1", daddr, payload)))
    s.check()
    equal(s.reasons.total(), len(bad))

    untagged = s.model.ifaces[UNTAGGED]
    for frame in frames.near_misses(s.rng, untagged, inner):
        send(s, UNTAGGED, from_tunnel(s, 0, frame[14:]))
    for frame in frames.near_misses(s.rng, untagged, sound):
        s.send(0, frame)
    s.check()
    s.check_counts()
