# SPDX-License-Identifier: GPL-2.0
"""The ipvrctl command, and what it says about this machine."""

import json
import os
from typing import Any

from . import command
from .tap import skip_all

TOP = os.path.dirname(os.path.dirname(os.path.dirname(os.path.realpath(__file__))))
_BUILT = f"{TOP}/tools/ipvrctl/ipvrctl"
PROGRAM = os.environ.get("IPVRCTL", _BUILT if os.path.exists(_BUILT) else "ipvrctl")


def run(*argv: str, stdin: str = "", check: bool = True) -> command.Result:
    return command.run(PROGRAM, *argv, stdin=stdin, check=check)


def batch(*commands: str) -> list[Any]:
    """Run commands under -j -s; return the objects that they print."""
    return parse(run("-j", "-s", "-batch", "-", stdin=command.script(*commands)).stdout)


def session() -> command.Session:
    """For many batches in one namespace; `parse` reads their output."""
    return command.Session(PROGRAM, "-j", "-s")


def parse(text: str) -> list[Any]:
    objects: list[Any] = []
    while text := text.lstrip():
        value, end = json.JSONDecoder().raw_decode(text)
        objects += value if isinstance(value, list) else [value]
        text = text[end:]
    return objects


def router(name: str) -> Any:
    (shown,) = batch(f"router show {name}")
    return shown


def require() -> None:
    """Skip the whole program unless it can manage routers."""
    if os.geteuid():
        skip_all("needs root")
    if not os.path.isdir("/sys/module/ipvr"):
        skip_all("the ipvr module is not loaded")


def has_card() -> bool:
    """Whether the test ports are a card's."""
    module = os.path.realpath("/sys/class/net/port0/device/driver/module")
    return os.path.basename(module) == "ipvr_pci"


def planes() -> list[str]:
    """The planes to test; $IPVR_PLANES narrows them."""
    require()
    present = ["sw", "hw"] if has_card() else ["sw"]
    wanted = os.environ.get("IPVR_PLANES", "sw hw").split()
    chosen = [plane for plane in present if plane in wanted]
    if not chosen:
        skip_all("IPVR_PLANES names no plane that is present")
    return chosen
