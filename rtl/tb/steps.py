# SPDX-License-Identifier: GPL-2.0
"""Writes hops that hold steps, and the START nodes that lead to them."""

from layout import STEP, pack, unpack

RESERVED = 16  # hop numbers that the cases choose themselves


class Steps:
    def __init__(self, s):
        self.tables, self.rng, self.free = s.tables, s.rng, s.profile["HOPS"]

    def word(self, word):
        """Write a word as a new hop, and return its number."""
        self.free -= 1
        assert self.free >= RESERVED, "out of hops"
        self.tables.write(self.free, [word])
        return self.free

    def step(self, name, iface=0, routed=0, **fields):
        hop = pack("HOP", step=getattr(STEP, name), iface=iface, routed=routed)
        return self.word(hop | pack(name, **fields))

    def lookup(self, table, source=0, miss=0):
        root = unpack("ROOT", self.tables.trie(table, self.rng.choice([0, 0, 4])))
        return self.step(
            "LOOKUP", addr=root.addr, nibbles=root.bits // 4, source=source, miss=miss
        )

    def start(self, hops):
        """Return the EXTRA fields that send each kind of PACKET to its hop."""
        root = self.tables.trie({f"{kind:04b}": hop for kind, hop in hops.items()})
        packets = sum(1 << kind for kind in hops)
        return pack("EXTRA", start=unpack("ROOT", root).addr, packets=packets)
