# SPDX-License-Identifier: GPL-2.0
"""Puts the test ports on the XDP path."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from . import command, ipvrctl
from .rig import Rig

# What a wire must leave undone no longer.
OFFLOADS = "tx", "txvlan", "tx-vlan-stag-hw-insert"


def in_kernel() -> bool:
    """Whether the module offers its kfunc."""
    if not os.path.exists("/sys/kernel/btf/ipvr"):
        return False
    with open("/sys/kernel/btf/ipvr", "rb") as btf:
        return b"ipvr_xdp_forward" in btf.read()


def available() -> bool:
    return in_kernel() and not ipvrctl.has_card()


@contextmanager
def switched(device: str, state: str, *features: str) -> Iterator[None]:
    """Turn features on or off for a block, and then the other way."""

    def turn(to: str) -> None:
        command.run("ethtool", "-K", device, *(word for name in features for word in (name, to)))

    turn(state)
    try:
        yield
    finally:
        turn("on" if state == "off" else "off")


@contextmanager
def on(rig: Rig) -> Iterator[None]:
    """All the ports must have interfaces."""
    with ExitStack() as stack:
        for cable in rig.cables:
            stack.enter_context(switched(cable.wire.device, "off", *OFFLOADS))
            # A veth takes redirected frames only if its far end polls.
            stack.enter_context(switched(cable.wire.device, "on", "gro"))
            rig.ctl(f"port set {cable.port} xdp on")
            stack.callback(rig.ctl, f"port set {cable.port} xdp off")
        yield
