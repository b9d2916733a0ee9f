# SPDX-License-Identifier: GPL-2.0
"""Writes a model's tunnels to the card as steps, and makes the packets that they carry."""

import frames
from frames import addr, patch, seal
from layout import KIND, PACKET, pack
from model import Hop, bits
from tunnel_model import IPIP


def add_tunnel(s, steps, tunnel):
    """Return the leaf for routes into a tunnel."""
    ends = pack("ADDRS", src=int.from_bytes(tunnel.local), dst=int.from_bytes(tunnel.remote))
    outer = pack(
        "OUTER", addrs=steps.word(ends), next=tunnel.via, ttl=tunnel.ttl, dscp=tunnel.tos >> 2,
        inherit=tunnel.tos == 1, df=tunnel.pmtudisc, copy_df=not tunnel.ignore_df,
    )  # fmt: skip
    leaf = steps.step("ENCAP", tunnel.iface, routed=1, outer=steps.word(outer), mtu=tunnel.mtu)
    s.model.tunnels[leaf] = tunnel
    s.model.hops[leaf] = Hop(KIND.PUNT, tunnel.iface)  # as the source check sees it
    return leaf


def start_router(s, steps, router, routes):
    """Write a router's routes, and return the EXTRA fields that end its tunnels."""
    s.tables.route(router, 4, routes)
    main, by_local = steps.lookup(routes), {}
    for tunnel in s.model.tunnels.values():
        device = s.model.ifaces[tunnel.iface]
        if device.router == router:
            enter = steps.step(
                "ENTER", tunnel.iface, next=main, source=device.source, hairpin=tunnel.hairpin
            )
            by_local.setdefault(bits(tunnel.local), {})[bits(tunnel.remote)] = enter
    ends = {local: steps.lookup(remotes, source=1) for local, remotes in by_local.items()}
    return steps.start({PACKET.TUNNEL: steps.lookup(ends, miss=main)})


def ip_packet(rng, saddr, daddr, size=28, ecn=0, **fields):
    ip = frames.packet(rng, addr(saddr), addr(daddr), size, **fields)
    return seal(patch(ip, 1, [ip[1] & ~3 | ecn]))


def ipip(rng, saddr, daddr, inner, **fields):
    return ip_packet(rng, saddr, daddr, 20 + len(inner), protocol=IPIP, **fields)[:20] + inner
