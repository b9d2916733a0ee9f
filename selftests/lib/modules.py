# SPDX-License-Identifier: GPL-2.0
"""What a test must put right after it has had the card probed anew."""

import os
from pathlib import Path

from . import command
from .wire import PAIRS, await_up


def restore_ports(card: str) -> None:
    """Name the ports of the card at this sysfs path, and bring them up."""
    commands = []
    for name in os.listdir(f"{card}/net"):
        port = f"port{int(Path(card, 'net', name, 'dev_port').read_text())}"
        commands += [f"link set {name} name {port}"] * (name != port)
        commands.append(f"link set {port} up")
    command.ip(*commands)
    await_up(*(port for port, _ in PAIRS))
