# SPDX-License-Identifier: GPL-2.0
"""The guest's modules and its card, which these tests take away and bring back.

Everything happens in the calling thread, where `inject` can reach it.
"""

import ctypes
import fcntl
import os
import threading

from lib import genl, ipvrctl
from lib.genl import NLM_F_DUMP, A, Cmd
from lib.tap import skip_all

SYS_DELETE_MODULE, SYS_FINIT_MODULE = 176, 313  # The guest is x86-64.
FOLDERS = {"ipvr": "kmod", "ipvr_pci": "driver"}

CARD = os.path.realpath("/sys/class/net/port0/device") if ipvrctl.has_card() else ""
MODULES = ["ipvr", "ipvr_pci"] if CARD else ["ipvr"]

# struct ipvr_load has 192 bytes.
LOAD_START, LOAD_FINISH, LOAD_BYTES = 0xC0C0BE00, 0x80C0BE01, 192
DEVICE_LOCK = threading.Lock()

_libc = ctypes.CDLL(None, use_errno=True)


def require():
    if "IPVR_MODULES" not in os.environ:
        skip_all("runs only in a guest of tools/vm/run")
    ipvrctl.require()


def is_loaded(module):
    return os.path.isdir(f"/sys/module/{module}")


def load(module):
    """Return the errno, or 0."""
    with open(f"{os.environ['IPVR_MODULES']}/{FOLDERS[module]}/{module}.ko") as file:
        return _libc.syscall(SYS_FINIT_MODULE, file.fileno(), b"", 0) and ctypes.get_errno()


def unload(module):
    if _libc.syscall(SYS_DELETE_MODULE, module.encode(), os.O_NONBLOCK):
        raise OSError(ctypes.get_errno(), f"cannot unload {module}")


def load_card(image):
    """Return the errno, or 0."""
    try:
        with DEVICE_LOCK, open(image, "rb") as file, open("/dev/ipvr", "r+b", 0) as device:
            fcntl.ioctl(device, LOAD_START, bytearray(LOAD_BYTES))
            device.write(file.read())
            fcntl.ioctl(device, LOAD_FINISH, bytearray(LOAD_BYTES))
    except OSError as error:
        return error.errno
    return 0


def write(path, value):
    with open(path, "wb", 0) as file:
        file.write(str(value).encode())


def card_usage(netlink):
    """For each card, how much of each of its resources is in use."""
    kinds = A.CARD_ROUTERS, A.CARD_LINKS, A.CARD_HOPS, A.CARD_SRAM
    return [
        {kind.name: int.from_bytes(genl.unpack(card[kind])[2], "little") for kind in kinds}
        for card in netlink.must(Cmd.CARD_GET, {}, NLM_F_DUMP)
    ]
