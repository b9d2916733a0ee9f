# SPDX-License-Identifier: GPL-2.0
"""A Debian 12 machine, whose files are changed at native speed before it boots."""

import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from manual import TOP

sys.path.append(str(TOP / "tools/vm"))
from qemu import KERNEL_TROUBLE, Guest, take_turn

HERE = Path(__file__).resolve().parent
# Seconds for a boot or a command in the guest, and for a command outside it.
GUEST_LIMIT, HOST_LIMIT = 240, 2400


def run(*argv: str | Path) -> str:
    result = subprocess.run(argv, cwd=TOP, stdin=subprocess.DEVNULL, capture_output=True,
                            text=True, timeout=HOST_LIMIT, check=False)
    assert not result.returncode, (
        f"{argv}: status {result.returncode}\n{result.stdout[-4000:]}{result.stderr[-4000:]}"
    )
    return result.stdout


class Root:
    """A copy of the clean root."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "root"
        run("cp", "-a", "--reflink=auto", run(HERE / "root").strip(), self.path)
        shutil.copy(HERE / "agent", self.path / "root")
        shutil.copy(HERE / "agent.service", self.path / "etc/systemd/system")
        # These serve the host, and BIRD's fails on one that has no address.
        self.shell("systemctl disable bird frr")

    def shell(self, script: str) -> str:
        return run(HERE / "enter", self.path, "bash", "-e", "-o", "pipefail", "-c", script)

    def release(self, series: str) -> str:
        (folder,) = self.path.glob(f"lib/modules/{series}.*")
        return folder.name

    def listing(self) -> set[str]:
        """Every file, link and folder."""
        return set(run("find", self.path, "-printf", "/%P\n").splitlines())


class Machine:
    """A disk with what a root holds now, and the guest that runs on it."""

    def __init__(self, root: Root, name: str) -> None:
        self.root = root
        self.disk = root.path.with_name(f"{name}.img")
        self.console = TOP / f"build/console-{name}.log"
        run("mke2fs", "-q", "-t", "ext4", "-d", root.path, self.disk, "6G")
        # This only kept services from starting on the host.
        run("debugfs", "-w", "-R", "rm /usr/sbin/policy-rc.d", self.disk)
        self.console.write_text("")
        self._running = ExitStack()

    @contextmanager
    def turn(self, cache: Path) -> Iterator[None]:
        """The time in which this machine may run, over any number of boots."""
        with take_turn(cache), self._running:
            yield

    def boot(self, series: str, card: bool = False) -> None:
        """Start the guest.  `shell` waits until it is up."""
        guest = Guest(self._running)
        guest.add_machine(icount=False, card=card)
        guest.add_channels("agent")
        path = str(self.disk).replace(",", ",,")
        guest.add("-drive", f"file={path},format=raw,if=virtio,cache=unsafe")
        if card:
            guest.add_card(TOP / "build/cardsim/cardsim")
        boot, release = self.root.path / "boot", self.root.release(series)
        guest.start(boot / f"vmlinuz-{release}", boot / f"initrd.img-{release}",
                    "root=/dev/vda rw systemd.wants=agent.service")

        self._agent = self._running.enter_context(guest.channels["agent"])
        self._agent.settimeout(GUEST_LIMIT)
        self._recorder = threading.Thread(target=self._record, args=[guest.channels["console"]])
        self._recorder.start()

    def _record(self, console) -> None:
        with console, open(self.console, "ab", 0) as log:
            while data := console.recv(65536):
                log.write(data)

    def shell(self, script: str) -> str:
        self._agent.sendall(script.encode() + b"\0")
        answer = b""
        while answer.count(b"\0") < 3:
            try:
                data = self._agent.recv(65536)
            except TimeoutError:
                # A late answer would be taken for the next script's.
                self.stop()
                raise AssertionError(f"no answer to:\n{script}\nsee {self.console}") from None
            assert data, f"the guest stopped; see {self.console}"
            answer += data
        status, output, errors, _ = answer.decode().split("\0")
        assert status == "0", f"{script}\nstatus {status}\n{output}\n{errors}"
        return output and output + "\n"

    def reboot(self, series: str) -> None:
        self._agent.sendall(b"systemctl reboot\0")
        self._recorder.join(GUEST_LIMIT)
        assert not self._recorder.is_alive(), f"the guest did not shut down; see {self.console}"
        self.stop()
        self.boot(series)

    def stop(self) -> None:
        self._running.close()

    def kernel_trouble(self) -> list[str]:
        lines = self.console.read_text(errors="replace").splitlines()
        return [line for line in lines if KERNEL_TROUBLE.search(line)]
