# SPDX-License-Identifier: GPL-2.0
"""What a test must put right after it has had the card probed anew."""

import os
from pathlib import Path

from . import command
from .tap import wait_for
from .wire import PAIRS


def restore_ports(card: str) -> None:
    """Name the ports of the card at this sysfs path, and bring them up."""
    commands = []
    for name in os.listdir(f"{card}/net"):
        port = f"port{int(Path(card, 'net', name, 'dev_port').read_text())}"
        commands += [f"link set {name} name {port}"] * (name != port)
        commands.append(f"link set {port} up")
    command.ip(*commands)
    states = [Path("/sys/class/net", port, "operstate") for port, _ in PAIRS]
    wait_for(lambda: all(s.read_text() == "up\n" for s in states), "the card's links")
