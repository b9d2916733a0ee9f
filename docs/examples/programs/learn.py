#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The handler for learn.prog.  Run it inside the router: ip netns exec red learn.py red"""

import fcntl
import os
import socket
import struct
import subprocess
import sys
from collections.abc import Iterator

# From linux/ipvr_dev.h
IPVR_IOC_ATTACH = 0x4048BE02
ATTACH = struct.Struct("64sII")
PACKET = struct.Struct("II16x")

# The size of the table `learn`
HOSTS = 1024


def sources(records: bytes) -> Iterator[tuple[str, str]]:
    """Each frame's source MAC, and the interface that it came by."""
    at = 0
    while at < len(records):
        length, link = PACKET.unpack_from(records, at)
        at += PACKET.size
        yield records[at + 6 : at + 12].hex(":"), socket.if_indextoname(link)
        at += length + -length % 8


class Learner:
    def __init__(self, router: str) -> None:
        self.router = router
        self.links: dict[str, str] = {}  # By MAC, the oldest first
        shown = ["ipvrctl", "table", "show", "switch", "router", router]
        self.switching = not subprocess.run(shown, capture_output=True, check=False).returncode

    def flows(self, mac: str) -> Iterator[tuple[str, str]]:
        """Which flows a host has, and the rest of their commands."""
        link = self.links[mac]
        if self.switching:
            switch = f"router {self.router} table switch match {mac}"
            yield f"{switch},{link}", "priority 1 action drop"
            yield f"{switch},*", f"action output {link}, next"
        yield f"router {self.router} table learn match {mac},{link}", "action none"

    def forget(self, mac: str) -> Iterator[str]:
        yield from (f"flow del {which}\n" for which, _ in self.flows(mac))
        del self.links[mac]

    def learn(self, mac: str, link: str) -> Iterator[str]:
        # More frames may have come before the flow did.
        if self.links.get(mac) == link:
            return
        if mac in self.links:
            yield from self.forget(mac)
        elif len(self.links) == HOSTS:
            yield from self.forget(next(iter(self.links)))
        self.links[mac] = link
        yield from (f"flow replace {which} {rest}\n" for which, rest in self.flows(mac))


def main(router: str) -> None:
    learner = Learner(router)
    device = os.open("/dev/ipvr", os.O_RDWR)
    fcntl.ioctl(device, IPVR_IOC_ATTACH, ATTACH.pack(b"", 0, 0))
    print("learning", flush=True)
    while True:
        heard = sources(os.read(device, 1 << 17))
        if batch := "".join(line for source in heard for line in learner.learn(*source)):
            subprocess.run(["ipvrctl", "-batch", "-"], input=batch, text=True, check=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
