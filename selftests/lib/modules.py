# SPDX-License-Identifier: GPL-2.0
"""Kernel modules that tests load, and what to put right after the card is probed anew."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import command
from .tap import Skip
from .wire import PAIRS, await_up


@contextmanager
def ipip() -> Iterator[None]:
    """Have the module for a block.  While loaded, it gives each namespace a tunl0."""
    if os.path.isdir("/sys/module/ipip"):
        yield
        return
    if command.run("modprobe", "ipip", check=False).returncode:
        raise Skip("the kernel lacks CONFIG_NET_IPIP")
    try:
        yield
    finally:
        command.run("rmmod", "ipip", check=False)


def restore_ports(card: str) -> None:
    """Name the ports of the card at this sysfs path, and bring them up."""
    commands = []
    for name in os.listdir(f"{card}/net"):
        port = f"port{int(Path(card, 'net', name, 'dev_port').read_text())}"
        commands += [f"link set {name} name {port}"] * (name != port)
        commands.append(f"link set {port} up")
    command.ip(*commands)
    await_up(*(port for port, _ in PAIRS))
