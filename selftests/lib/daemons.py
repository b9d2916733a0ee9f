# SPDX-License-Identifier: GPL-2.0
"""Routing daemons in a namespace: Debian's FRR, BIRD and smcroute."""

import ctypes
import functools
import glob
import os
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from . import command, ipvrctl
from .netns import Namespace
from .tap import Skip, skip_all, wait_for

PACKAGES = "frr", "bird2"
ZEBRA, BIRD = "/usr/lib/frr/zebra", "/usr/sbin/bird"
SMCROUTED = "/usr/sbin/smcrouted"
EXAMPLES = f"{ipvrctl.TOP}/docs/examples"

CLONE_NEWNS = 0x20000
MS_BIND, MS_REC, MS_PRIVATE = 1 << 12, 1 << 14, 1 << 18

_libc = ctypes.CDLL(None, use_errno=True)


@functools.cache
def _root(program: str) -> str:
    """Where the package that holds `program` lies: "" if it is installed."""
    return "" if os.path.exists(program) else _unpacked()


@functools.cache
def _unpacked() -> str:
    found = command.run(f"{ipvrctl.TOP}/tools/unpack", "--find", *PACKAGES, check=False)
    if found.returncode:
        skip_all("needs FRR and BIRD: install them, or run make -C selftests")
    return found.stdout.strip()


def require() -> None:
    """Skip the whole program unless both daemons are at hand."""
    _root(ZEBRA)
    _root(BIRD)


def _bind_privately(binds: dict[str, str]) -> None:
    """Have this process, and no other, see each value at the path of its key."""

    def mount(source: str, target: str, flags: int) -> int:
        arguments = os.fsencode(source), os.fsencode(target), None
        return int(_libc.mount(*arguments, ctypes.c_ulong(flags), None))

    if (
        _libc.unshare(CLONE_NEWNS)
        or mount("none", "/", MS_REC | MS_PRIVATE)
        or any(mount(source, target, MS_BIND) for target, source in binds.items())
    ):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


class Daemon(ExitStack):
    """One router's processes, and a folder for their sockets and logs."""

    def __init__(self, ns: Namespace) -> None:
        super().__init__()
        self.ns = ns
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory("-ipvr")))
        self.processes: dict[str, subprocess.Popen[bytes]] = {}

    def spawn(
        self, name: str, *argv: str, prepare: Callable[[], None] | None = None
    ) -> None:
        with self.ns.entered(), open(self.folder / f"{name}.log", "w") as log:
            process = subprocess.Popen(
                argv,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=prepare,  # noqa: PLW1509 - These tests have no threads.
            )
        self.callback(process.wait)
        self.callback(process.kill)
        self.processes[name] = process

    def log(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text(errors="replace")

    def logs(self) -> str:
        return "".join(f"{name}:\n{self.log(name)[-3000:]}" for name in self.processes)

    def check_running(self) -> None:
        for name, process in self.processes.items():
            if process.poll() is not None:
                raise AssertionError(
                    f"{name} quit with status {process.returncode}\n{self.log(name)}"
                )

    def await_socket(self, name: str) -> None:
        def listening() -> bool:
            self.check_running()
            return (self.folder / name).exists()

        wait_for(listening, name)


class Frr(Daemon):
    """zebra and some protocols' daemons, configured through vtysh."""

    @staticmethod
    def _program(path: str) -> list[str]:
        root = _root(ZEBRA)
        libraries = ":".join(glob.glob(f"{glob.escape(root)}/usr/lib/*/frr"))
        return ["env", f"LD_LIBRARY_PATH={libraries}", root + path]

    def start(self, example: str, *protocols: str) -> None:
        # FRR insists on a group that only its installer makes, and keeps files
        # at fixed paths, which an FRR of the host's own may be using.
        (self.folder / "group").write_text("root:x:0:\nfrrvty:x:0:\n")
        (self.folder / "vtysh.conf").write_text("username root nopassword\n")
        os.makedirs("/var/tmp/frr", 0o700, exist_ok=True)
        binds = {
            "/etc/group": f"{self.folder}/group",
            "/var/tmp/frr": str(self.folder),
            "/run": str(self.folder),
        }
        # A daemon that finds no zebra is slow to look again.
        for names in ["zebra"], protocols:
            for name in names:
                self.spawn(
                    name,
                    *self._program(f"/usr/lib/frr/{name}"),
                    *("--user", "root", "--group", "root", "--vty_port", "0"),
                    *("--config_file", "/dev/null"),
                    *("--log", "stdout", "--log-level", "warnings"),
                    prepare=functools.partial(_bind_privately, binds),
                )
            for name in names:
                self.await_socket(f"frr/{name}.vty")
        self._vtysh("--inputfile", f"{EXAMPLES}/{example}")

    def _vtysh(self, *arguments: str) -> str:
        return command.run(
            *self._program("/usr/bin/vtysh"),
            *("--config_dir", str(self.folder), "--vty_socket", f"{self.folder}/frr"),
            *("--histfile", "/dev/null", *arguments),
        ).stdout

    def logs(self) -> str:
        return super().logs() + self.vtysh("show ip route", "show ipv6 route")

    def vtysh(self, *commands: str) -> str:
        return self._vtysh(*(f"--command={text}" for text in commands))


class Bird(Daemon):
    def start(self, example: str) -> None:
        config = self.folder / "bird.conf"
        config.write_text(f'log stderr all;\ninclude "{EXAMPLES}/{example}";\n')
        options = "-f", "-c", str(config), "-s", f"{self.folder}/bird.ctl"
        self.spawn("bird", _root(BIRD) + BIRD, *options)
        self.await_socket("bird.ctl")

    def logs(self) -> str:
        return super().logs() + self.birdc("show protocols") + self.birdc("show interfaces")

    def birdc(self, text: str) -> str:
        program = f"{_root(BIRD)}/usr/sbin/birdc"
        return command.run(program, "-s", f"{self.folder}/bird.ctl", text).stdout


class Smcroute(Daemon):
    @staticmethod
    @functools.cache
    def program() -> str:
        if os.path.exists(SMCROUTED):
            return SMCROUTED
        found = command.run(f"{ipvrctl.TOP}/tools/unpack", "--find", "smcroute", check=False)
        if found.returncode:
            raise Skip("needs smcroute: install it, or run tools/unpack smcroute")
        return found.stdout.strip() + SMCROUTED

    def start(self, *lines: str) -> None:
        """`lines` are those of smcroute.conf, which must enable each interface."""
        config = self.folder / "smcroute.conf"
        config.write_text(command.script(*lines))
        files = "-f", str(config), "-P", f"{self.folder}/pid", "-u", f"{self.folder}/sock"
        self.spawn("smcrouted", self.program(), "-n", "-N", *files)
        # It writes this file once the routes are in.
        self.await_socket("pid")
