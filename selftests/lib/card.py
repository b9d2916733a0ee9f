# SPDX-License-Identifier: GPL-2.0
"""The card under test: its images, its devlink, and the simulator's faults."""

import json
import os
import subprocess
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any

from . import command, ipvrctl
from .tap import skip_all, wait_for

IMAGES = Path(ipvrctl.TOP, "build/images")
SAMPLES = Path(ipvrctl.TOP, "selftests/samples")
SIMULATED_IDCODE = "0x01f0a001"

# The simulator's registers in configuration space.
_FAULTS, _ACCESSES, _CHECKS, _UPSET = 0xF0, 0xF4, 0xF8, 0xFC

Fault = IntEnum(
    "Fault",
    """ALL_ONES LOST_INTERRUPT DEAD_INTERRUPT STALLED_COMMANDS STALLED_RX STALLED_TX
    HUNG_DMA BAD_COMMAND_INDEX BAD_TX_INDEX BAD_RX_LENGTH BAD_RX_PORT LOST_CONFIG
    FAILED_LOAD REMOVED""",
    start=0,
)


def present() -> bool:
    return ipvrctl.has_card() and show()["idcode"] == SIMULATED_IDCODE


def require() -> None:
    ipvrctl.require()
    if not present():
        skip_all("port0 is not a port of the simulated card")


@cache
def path() -> Path:
    """It is remembered, since the ports can go."""
    return Path("/sys/class/net/port0/device").resolve()


def show() -> Any:
    (shown,) = ipvrctl.batch("card show")
    return shown


def image(name: str) -> str:
    return str(IMAGES / f"{name}.img")


def load(name: str) -> str:
    """Returns the warnings."""
    return ipvrctl.run("card", "load", image(name)).stderr


def restore() -> None:
    """Give the card the plane that it starts with, if a test has left it another."""
    if "programs" not in show()["features"]:
        load("programmable")


def loading(name: str) -> subprocess.Popen[str]:
    argv = ipvrctl.PROGRAM, "card", "load", image(name)
    return subprocess.Popen(argv, stderr=subprocess.PIPE, text=True)


def devlink(verb: str, *words: str, check: bool = True) -> command.Result:
    return command.run("devlink", "-j", *verb.split(), f"pci/{path().name}", *words, check=check)


def health(reporter: str = "card") -> Any:
    ((shown,),) = json.loads(devlink("health show", "reporter", reporter).stdout)["health"].values()
    return shown


def configure_health(**settings: object) -> None:
    words = [str(word).lower() for pair in settings.items() for word in pair]
    devlink("health set", "reporter", "card", *words)


def diagnosis() -> Any:
    return json.loads(devlink("health diagnose", "reporter", "card").stdout)


def await_health() -> None:
    wait_for(lambda: health()["state"] == "healthy", "the card to be healthy")


def config(offset: int, value: int | None = None, size: int = 4) -> int:
    """Read configuration space, or write it."""
    with open(path() / "config", "r+b", buffering=0) as file:
        if value is None:
            return int.from_bytes(os.pread(file.fileno(), size, offset), "little")
        os.pwrite(file.fileno(), value.to_bytes(size, "little"), offset)
        return value


def inject(*faults: Fault) -> None:
    """These faults take the place of any that are active."""
    config(_FAULTS, sum(1 << fault for fault in faults))


def upset(low: int) -> int:
    """Flip bit 0 of the SRAM's words that have this low half, and count them."""
    config(_UPSET, low)
    return config(_UPSET)


def accesses() -> tuple[int, int]:
    """Register accesses so far: the driver's periodic checks last, and all others first."""
    return config(_ACCESSES), config(_CHECKS)


class Log:
    """What the kernel logs from now on."""

    def __init__(self) -> None:
        self.fd = os.open("/dev/kmsg", os.O_RDONLY | os.O_NONBLOCK)
        os.lseek(self.fd, 0, os.SEEK_END)
        self.lines = ""

    def __del__(self) -> None:
        os.close(self.fd)

    def __contains__(self, words: str) -> bool:
        try:
            while True:
                self.lines += os.read(self.fd, 8192).decode()
        except BlockingIOError:
            return words in self.lines
