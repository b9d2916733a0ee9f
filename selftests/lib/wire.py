# SPDX-License-Identifier: GPL-2.0
"""Ports, the wires that are cabled to them, and packet sockets on both."""

import ctypes
import errno
import fcntl
import itertools
import select
import socket
import struct
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from typing import Self

from . import command, netns, packet
from .tap import DEADLINE, wait_for

PORTS = 4
JUMBO = 9000

ETH_P_ALL, ETH_P_MARKER = 3, 0x88B5
SOL_PACKET, SO_RCVBUFFORCE = 263, 33
PACKET_ADD_MEMBERSHIP, PACKET_AUXDATA, PACKET_IGNORE_OUTGOING = 1, 8, 23
PACKET_MR_PROMISC, TP_STATUS_VLAN_VALID = 1, 1 << 4
SIOCETHTOOL, ETHTOOL_STXCSUM, ETHTOOL_GGRO, ETHTOOL_SGRO = 0x8946, 0x17, 0x2B, 0x2C

_AUXDATA = struct.Struct("I12xHH")
_NOBODY = "02:ff:ff:ff:ff:ff"
_markers = itertools.count()


class Tap:
    """A packet socket that sends on a netdev and hears what arrives there."""

    def __init__(self, device: str, protocol: int = ETH_P_ALL) -> None:
        self.device = device
        self.sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        self.sock.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.sock.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        self.sock.bind((device, protocol))
        self._heard: list[bytes] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.sock.close()

    def promiscuous(self) -> None:
        index = socket.if_nametoindex(self.device)
        request = struct.pack("iH10x", index, PACKET_MR_PROMISC)
        self.sock.setsockopt(SOL_PACKET, PACKET_ADD_MEMBERSHIP, request)

    def clear_error(self) -> None:
        """Forget that the netdev went down, which the next call would report."""
        self.sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)

    def send(self, frame: bytes) -> None:
        end = time.monotonic() + DEADLINE
        while True:
            try:
                self.sock.send(frame)
                return
            except OSError as error:
                # The queue is full, or is not yet running after a link change.
                if error.errno != errno.ENOBUFS or time.monotonic() > end:
                    raise
                time.sleep(0.01)

    def receive(self, timeout: float = 0) -> bytes | None:
        """The next frame as it was on the cable, VLAN tag included."""
        if not select.select([self.sock], [], [], max(timeout, 0))[0]:
            return None
        frame, control, _, _ = self.sock.recvmsg(1 << 16, 64)
        status, tci, tpid = _AUXDATA.unpack(control[0][2])
        if status & TP_STATUS_VLAN_VALID:
            return packet.tagged(frame, tci, tpid)
        return frame

    def await_marker(self, marker: bytes) -> None:
        end = time.monotonic() + DEADLINE
        while (frame := self.receive(end - time.monotonic())) != marker:
            if frame is None:
                raise AssertionError(f"a marker frame never reached {self.device}")
            self._heard.append(frame)

    def take(self) -> list[bytes]:
        """Everything that has arrived since the last call, markers apart."""
        frames, self._heard = self._heard, []
        frames += iter(self.receive, None)
        return [frame for frame in frames if packet.ethertype(frame) != ETH_P_MARKER]


class Cable(ExitStack):
    """A port and its wire, which are both up and in the current namespace."""

    def __init__(self, port: str, wire: str) -> None:
        super().__init__()
        self.port = port
        self.plugged = True
        self.wire = self.enter_context(Tap(wire))
        self.wire.promiscuous()
        # Bound to one protocol, since a tap on all of them would make the
        # port's packets shared and so keep the plane off its usual path.
        self.host = self.enter_context(Tap(port, ETH_P_MARKER))
        self.mac = self.host.sock.getsockname()[4].hex(":")

    @cached_property
    def handed_up(self) -> Tap:
        """From its first use on, it hears all that a card gives the host from this port."""
        return self.enter_context(Tap(self.port))


def flush(cables: Sequence[Cable]) -> None:
    """Wait until what was sent on these wires has had its effect on them.

    A marker follows the frames in, and then one follows their results out.
    No router sees either, so this works however the routers are configured.
    """
    cables = [cable for cable in cables if cable.plugged]
    inward = [(cable.wire, cable.host, cable.mac) for cable in cables]
    outward = [(cable.host, cable.wire, _NOBODY) for cable in cables]
    for legs in inward, outward:
        body = next(_markers).to_bytes(46)
        markers = [packet.ether(to, _NOBODY, body, 0, ETH_P_MARKER) for *_, to in legs]
        for (sender, _, _), marker in zip(legs, markers):
            sender.send(marker)
        for (_, receiver, _), marker in zip(legs, markers):
            receiver.await_marker(marker)


def _silence(device: str) -> list[str]:
    """Settings that stop the host from sending on, or routing from, a device."""
    return [f"ipv6.conf.{device}.disable_ipv6=1", f"ipv4.conf.{device}.forwarding=0"]


def add_veths(pairs: Sequence[tuple[str, str]], macs: Sequence[str] = ()) -> None:
    """Make silent (port, wire) pairs; the ports get `macs`, if there are any."""
    addresses = [f"address {mac}" for mac in macs] or [""] * len(pairs)
    mtu = f"mtu {JUMBO}"
    command.ip(
        *(
            f"link add {port} {address} {mtu} type veth peer name {wire} {mtu}"
            for (port, wire), address in zip(pairs, addresses)
        )
    )
    devices = [device for pair in pairs for device in pair]
    for device in devices:
        command.sysctl(*_silence(device))
    command.ip(*(f"link set {device} up" for device in devices))


def await_up(*devices: str) -> None:
    def is_up(device: str) -> bool:
        with open(f"/sys/class/net/{device}/operstate") as state:
            return state.read() == "up\n"

    wait_for(lambda: all(map(is_up, devices)), f"the links of {' '.join(devices)}")


def _ethtool(device: str, operation: int, value: int = 0) -> int:
    data = (ctypes.c_uint32 * 2)(operation, value)
    request = struct.pack("16sP16x", device.encode(), ctypes.addressof(data))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        fcntl.ioctl(sock, SIOCETHTOOL, request)
    return int(data[1])


def override(stack: ExitStack, path: str, value: str) -> None:
    """Have a file of /proc or /sys hold `value` until `stack` closes."""

    def write(text: str) -> None:
        # A card's ports are gone if the test has unloaded its driver.
        with suppress(FileNotFoundError), open(path, "r+") as file:
            file.write(text)

    with open(path) as file:
        old = file.read().strip()
    if old != value:
        write(value)
        stack.callback(write, old)


def stop_gro(stack: ExitStack, device: str) -> None:
    """Until `stack` closes."""
    if _ethtool(device, ETHTOOL_GGRO):
        _ethtool(device, ETHTOOL_SGRO, 0)
        stack.callback(_ethtool, device, ETHTOOL_SGRO, 1)


def fill_checksums(device: str) -> None:
    """Have a veth send whole checksums, as a card's port does."""
    _ethtool(device, ETHTOOL_STXCSUM, 0)


def _borrow(stack: ExitStack, port: str, wire: str) -> None:
    for device in port, wire:
        for setting in _silence(device):
            key, value = setting.split("=")
            override(stack, "/proc/sys/net/" + key.replace(".", "/"), value)
        override(stack, f"/sys/class/net/{device}/mtu", str(JUMBO))
    # GRO would merge the frames that are to be compared.
    stop_gro(stack, wire)


PAIRS = [(f"port{n}", f"wire{n}") for n in range(PORTS)]


@contextmanager
def cables() -> Iterator[list[Cable]]:
    """port0..3 and wire0..3, silent and with a jumbo MTU for the duration.

    If the machine lacks them they are made in a namespace of their own, in
    which the block then runs.
    """
    present = {name for _, name in socket.if_nameindex()}
    with ExitStack() as stack:
        if all(present.issuperset(pair) for pair in PAIRS):
            for pair in PAIRS:
                _borrow(stack, *pair)
        else:
            stack.enter_context(stack.enter_context(netns.Namespace()).entered())
            add_veths(PAIRS)
        yield [stack.enter_context(Cable(*pair)) for pair in PAIRS]
