# SPDX-License-Identifier: GPL-2.0
"""A QEMU guest with no way out, whatever it boots."""

import fcntl
import os
import re
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

PORTS = 4
KERNEL_TROUBLE = re.compile(
    r"WARNING:|BUG:|Oops|Kernel panic|general protection|UBSAN:|blocked for more than"
    r"|rcu.*detected.*stall|unregister_netdevice: waiting|unreferenced object"
    r"|NETDEV WATCHDOG|turning off the locking correctness validator"
)


@contextmanager
def take_turn(cache: Path) -> Iterator[None]:
    """Only one guest runs at a time."""
    with open(cache / "guest.lock", "w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print("run: waiting for another guest to finish", file=sys.stderr)
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def has_kvm() -> bool:
    """Without the CPU's help, /dev/kvm runs only kernels that were built for it."""
    return os.access("/dev/kvm", os.R_OK | os.W_OK) and bool(
        re.search(r"^flags\b.* (vmx|svm)\b", Path("/proc/cpuinfo").read_text(), re.MULTILINE))


class Guest:
    """QEMU and the card's simulator, and the sockets that join them."""

    def __init__(self, cleanup: ExitStack) -> None:
        self.cleanup = cleanup
        self.options: list[str] = []
        self.qemu_ends: list[socket.socket] = []
        self.channels: dict[str, socket.socket] = {}

    def add(self, options: str, *last: str) -> None:
        self.options += [*options.split(), *last]

    def connect(self) -> tuple[socket.socket, int]:
        """Return our end of a new socket, and the descriptor of QEMU's."""
        ours, theirs = socket.socketpair()
        self.qemu_ends.append(theirs)
        return ours, theirs.fileno()

    def spawn(self, command: list[str], ends: list[socket.socket]) -> subprocess.Popen[bytes]:
        # The death signal ends the child even if this process is killed outright.
        process = subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *command],
                                   stdin=subprocess.DEVNULL, stdout=sys.stderr,
                                   pass_fds=[end.fileno() for end in ends])
        self.cleanup.callback(process.wait)
        self.cleanup.callback(process.kill)
        for end in ends:
            end.close()
        return process

    def add_machine(self, icount: bool, card: bool) -> None:
        self.add("-nodefaults -nic none -display none -no-reboot -m 4G")
        self.add("-object memory-backend-memfd,id=mem,size=4G,share=on")
        self.add("-machine q35,memory-backend=mem,sata=off,smbus=off")
        # QEMU's PCI proxy can deadlock when two CPUs reach the card at once.
        cpus = 1 if icount or card else min(len(os.sched_getaffinity(0)), 4)
        if not icount and has_kvm():
            self.add(f"-accel kvm -cpu host -smp {cpus}")
        else:
            self.add(f"-accel tcg -smp {cpus}")
            # QEMU 7.2's cmpxchg16b can leave rubbish in the flags, on which the
            # next interrupt double-faults.
            self.add("-cpu qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt,+rdrand,-cx16")
        if icount:
            self.add("-icount shift=0,sleep=off")

    def add_folder(self, tag: str, path: Path, options: str) -> None:
        escaped = str(path).replace(",", ",,")
        self.add("-virtfs", f"local,path={escaped},mount_tag={tag},security_model=none,"
                 f"multidevs=remap{options}")

    def add_channels(self, *names: str) -> None:
        self.add("-device virtio-serial-pci")
        for name in "console", *names:
            self.channels[name], fd = self.connect()
            self.add(f"-chardev socket,id={name},fd={fd}")
            self.add("-serial chardev:console" if name == "console" else
                     f"-device virtserialport,chardev={name},name={name}")

    def add_card(self, simulator: Path) -> None:
        proxy, fd = self.connect()
        self.add(f"-device x-pci-proxy-dev,id=card,fd={fd}")
        qtest, fd = self.connect()
        self.add(f"-chardev socket,id=qtest,fd={fd} -object qtest,id=qt,chardev=qtest,log=none")
        ends = [proxy, qtest]
        command = [str(simulator),
                   "--proxy", str(proxy.fileno()), "--qtest", str(qtest.fileno())]
        for port in range(PORTS):
            wire, fd = self.connect()
            self.add(f"-netdev socket,id=wire{port},fd={fd}")
            # Without its control commands a wire filters nothing, like a veth.
            self.add(f"-device virtio-net-pci,netdev=wire{port},romfile=,"
                     "ctrl_rx=off,ctrl_vlan=off,ctrl_rx_extra=off,"
                     f"rx_queue_size=1024,mac=52:54:00:00:01:0{port}")
            ends.append(wire)
            command += ["--wire", str(wire.fileno())]
        self.spawn(command, ends)

    def start(self, image: Path, initramfs: Path, arguments: str = "") -> None:
        self.add("-kernel", str(image), "-initrd", str(initramfs))
        self.add("-append", "console=ttyS0 loglevel=5 panic=-1 oops=panic no_timer_check "
                 f"tsc=reliable cryptomgr.notests kasan_multi_shot {arguments}")
        self.spawn(["qemu-system-x86_64", *self.options], self.qemu_ends)
