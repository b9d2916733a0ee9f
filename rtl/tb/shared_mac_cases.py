# SPDX-License-Identifier: GPL-2.0
"""Cases for routers that share one outer address and MAC."""

from collections import Counter
from dataclasses import replace
from ipaddress import ip_address, ip_network

import frames
from frames import addr, mac, prefix
from layout import CONST, KIND, OP, pack
from model import LOCAL, Hop, Iface, Punt, need, untag
from steps import Steps
from story import equal
from tunnel_model import IPIP, IPV4, Tunnel, TunnelModel
from tunnel_tables import add_tunnel, ip_packet, ipip, start_router

HERE, THERE = "192.0.2.1", "198.51.100.1"


class SharedModel(TunnelModel):
    def __init__(self):
        super().__init__()
        self.members = {}  # interfaces, by the prefixes that select them

    def classify(self, port, frame):
        vlan, ethertype, data = untag(frame)
        need(ethertype == IPV4 and len(data) >= 40 and data[9] == IPIP, "not a tunnel")
        for number, net in self.members.items():
            iface = self.ifaces[number]
            arrived = (iface.port, iface.vlan, iface.mac) == (port, vlan, frame[:6])
            if arrived and ip_address(data[36:40]) in net:
                return number, ethertype, data
        raise Punt("no member")


def share(s, steps, slot, shared, nets):
    """Start routers 0 on behind one MAC.  Each returns all into its tunnel, to a MAC of its own."""
    length = nets[0].prefixlen
    s.tables.ifaces(slot, [shared], pack("EXTRA", shared=1, prefix_len=length))
    for router, net in enumerate(nets):
        own, selector, device = range(slot + 1 + 3 * router, slot + 4 + 3 * router)
        s.model.members[own] = net
        # What a router sends leaves by an interface that is in no bucket.
        s.model.ifaces[own] = replace(shared, router=router)
        key = pack("KEY", mac=int.from_bytes(shared.mac), vlan=shared.vlan, port=shared.port)
        s.host.command(OP.IFACE, own, 1, [key, pack("IFACE", mtu_v4=65535, valid=1)])
        via = steps.word(pack("HOP", kind=KIND.FORWARD, iface=own, dmac=int.from_bytes(mac(own))))
        s.model.hops[via] = Hop(KIND.FORWARD, own, mac(own))

        s.model.ifaces[device] = Iface(router, 0, 0, b"")
        s.model.tunnels, others = {}, s.model.tunnels
        leaf = add_tunnel(s, steps, Tunnel(device, addr(HERE), addr(THERE), via, hairpin=True))
        start = start_router(s, steps, router, {prefix(f"{HERE}/32"): LOCAL, "": leaf})
        s.model.tunnels |= others
        selected = slot << 32 | int(net.network_address)
        entry = Iface(router, shared.port, CONST.SELECTOR_VLAN, selected.to_bytes(6))
        s.tables.ifaces(selector, [entry], start | pack("EXTRA", alias=1, ingress=own, tenant=router))
    s.tables.start()


def select_by_prefix(s, vlan, texts):
    rng, nets = s.rng, [ip_network(text) for text in texts]
    s.use(SharedModel())
    shared = Iface(3, 1, vlan, mac(5))
    share(s, Steps(s), s.profile["IFACES"] - 11, shared, nets)
    s.jitter()

    def tunnelled(daddr, **fields):
        return ipip(rng, THERE, HERE, ip_packet(rng, "12.0.0.1", str(daddr)), **fields)

    for net in nets:
        for daddr in net[0] - 1, net[0], net[rng.randrange(net.num_addresses)], net[-1], net[-1] + 1:
            s.send(1, frames.frame(shared, tunnelled(daddr)))
    sound = frames.frame(shared, tunnelled(nets[0][0]))
    for frame in (
        frames.frame(shared, tunnelled(nets[0][0], fragment=0x2000)),
        frames.frame(shared, ip_packet(rng, THERE, str(nets[0][0]), 48)),
        frames.frame(replace(shared, vlan=vlan + 1), tunnelled(nets[0][0])),
        frames.frame(s.model.ifaces[s.profile["IFACES"] - 9], tunnelled(nets[0][0])),
        sound[:-9],
    ):
        s.send(1, sound)
        s.send(1, frame)
    s.send(0, sound)
    s.check()
    s.check_counts()
    routers = Counter(s.model.ifaces[result.ingress].router for result in s.forwarded)
    equal(len(routers), len(nets), "routers that forwarded")
    equal(set(s.reasons), {"no member", "not a tunnel", "fragment", "no interface"})


def extra_the_inner_prefix_selects_among_routers_with_one_MAC(s):
    select_by_prefix(s, 0, ["10.0.0.0/13", "10.8.0.0/13", "172.16.0.0/13"])


def extra_so_does_a_whole_address_on_a_VLAN(s):
    select_by_prefix(s, 300, ["10.0.0.1/32", "10.0.0.2/32", "138.0.0.1/32"])
