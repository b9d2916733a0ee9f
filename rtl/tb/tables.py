# SPDX-License-Identifier: GPL-2.0
"""Writes a model's state to the card, with tries as docs/tables.md describes them."""

from layout import KIND, OP, pack, reg
from model import crc, longest_match


def descend(table, step):
    """Return the table as it looks after the bits `step`, with the leaf pushed down."""
    below = {p[len(step) :]: leaf for p, leaf in table.items() if p.startswith(step)}
    return below | {"": longest_match(table, step)}


class Tables:
    def __init__(self, host, model):
        self.host, self.model = host, model
        self.buckets = host.board.read(reg("CAP_BUCKETS"))
        self.heads = {}
        # Hops are at the bottom of the SRAM.  Working down from the top uses every address bit.
        self.free = host.board.read(reg("CAP_SRAM_WORDS"))

    def write(self, addr, words):
        if self.host.rng.randrange(16) and len(words) < 64:
            self.host.command(OP.SRAM, addr, len(words), words)
        else:
            source = self.host.alloc(8 * len(words))
            self.host.board.store(source, words)
            self.host.command(OP.SRAM_COPY, addr, len(words), [source])

    def _block(self, words):
        self.free -= len(words)
        self.write(self.free, words)
        return self.free

    def _node(self, table):
        children, leaves, child_bits, run_bits = [], [], 0, 0
        for slot in range(16):
            below = descend(table, f"{slot:04b}")
            if len(below) > 1:
                child_bits |= 1 << slot
                children.append(self._node(below))
            elif below[""] != (leaves or [0])[-1]:
                run_bits |= 1 << slot
                leaves.append(below[""])
        packed = [
            sum(leaf << 16 * lane for lane, leaf in enumerate(leaves[at : at + 4]))
            for at in range(0, len(leaves), 4)
        ]
        inline = not children and len(leaves) <= 2
        base = sum(packed) if inline else self._block(children + packed)
        return base << 32 | run_bits << 16 | child_bits

    def trie(self, table, bits=0):
        """Write a trie, and return its ROOT."""
        if table is None:
            return 0
        steps = [f"{n:0{bits}b}"[:bits] for n in range(1 << bits)]
        nodes = [self._node(descend(table, step)) for step in steps]
        return pack("ROOT", addr=self._block(nodes), bits=bits, valid=1)

    def set_root(self, router, family, root):
        self.host.command(OP.ROUTER, 2 * router + (family == 6), 1, [root])

    def route(self, router, family, table, bits=0):
        self.model.tables[router, family] = table
        self.set_root(router, family, self.trie(table, bits))

    def hop(self, number, hop, bits=0):
        self.model.hops[number] = hop
        word = pack("HOP", kind=hop.kind, routed=hop.routed, iface=hop.iface)
        if hop.kind == KIND.FORWARD:
            word |= pack("HOP", dmac=int.from_bytes(hop.dmac))
        else:
            hosts = self.trie(hop.hosts, bits)
            word |= pack(
                "HOP", hosts=hosts, mtu=hop.mtu, ports=hop.ports, spread=hop.spread
            )
        self.write(number, [word])

    def ifaces(self, first, ifaces, extra=0):
        """Add interfaces with numbers in a row.  The first gets the EXTRA word."""
        entries, links, changed = [], [], set()
        for number, iface in enumerate(ifaces, first):
            self.model.ifaces[number] = iface
            key = pack(
                "KEY", mac=int.from_bytes(iface.mac), vlan=iface.vlan, port=iface.port
            )
            settings = pack(
                "IFACE", router=iface.router, mtu_v4=iface.mtu[4], mtu_v6=iface.mtu[6],
                source=iface.source, rx_v4=4 in iface.rx, rx_v6=6 in iface.rx, valid=1,
                promisc=iface.promisc,
            )  # fmt: skip
            bucket = crc(0xFFFFFFFF, key) % self.buckets
            entries += key, settings
            links.append(self.heads.get(bucket, 0))
            self.heads[bucket] = pack("LINK", iface=number, valid=1)
            changed.add(bucket)
        if extra:
            self.host.command(OP.EXTRA, 0, 1, [extra])
        self.host.command(OP.IFACE, first, len(ifaces), entries)
        self.host.command(OP.CHAIN, first, len(ifaces), links)
        for bucket in sorted(changed):
            self.host.command(OP.BUCKET, bucket, 1, [self.heads[bucket]])

    def start(self):
        self.host.finish_commands()
        self.host.board.write(reg("CONTROL"), pack("CONTROL", plane=1))
