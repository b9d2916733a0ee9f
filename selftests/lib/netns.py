# SPDX-License-Identifier: GPL-2.0
"""Network namespaces that last as long as a `with` block."""

import ctypes
import itertools
import json
import os
import socket
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Self

from . import command

CLONE_NEWNET = 0x40000000
CURRENT = "/proc/thread-self/ns/net"

_libc = ctypes.CDLL(None, use_errno=True)
_serial = itertools.count()


def _check(status: int) -> None:
    if status:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def unique(stem: str) -> str:
    """Return a name that no other test uses; 15 bytes hold a stem of 4."""
    return f"{stem}{os.getpid():x}-{next(_serial)}"


@contextmanager
def inside(fd: int) -> Iterator[None]:
    """Sockets and processes made in this block belong to the namespace `fd`."""
    with _returning():
        _check(_libc.setns(fd, CLONE_NEWNET))
        yield


def unshare() -> None:
    """Move to a new namespace, which goes away with its last user."""
    _check(_libc.unshare(CLONE_NEWNET))


@contextmanager
def _returning() -> Iterator[None]:
    home = os.open(CURRENT, os.O_RDONLY)
    try:
        yield
    finally:
        _check(_libc.setns(home, CLONE_NEWNET))
        os.close(home)


class Namespace:
    """A new namespace.  `path` names it to `ip link ... netns`.

    Given a stem it gets a unique `name` in /run/netns, as a router needs.
    Without one only this process holds it, so not even SIGKILL leaks it.
    """

    def __init__(self, stem: str = "") -> None:
        self.name = unique(stem) if stem else ""
        if stem:
            command.run("ip", "netns", "add", self.name)
            self.fd = os.open(f"/run/netns/{self.name}", os.O_RDONLY)
        else:
            with _returning():
                unshare()
                self.fd = os.open(CURRENT, os.O_RDONLY)
        self.path = f"/proc/{os.getpid()}/fd/{self.fd}"
        self._sessions: dict[tuple[str, ...], command.Session] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self.fd < 0:
            return
        self.forget_links()
        os.close(self.fd)
        self.fd = -1
        if self.name and os.path.exists(f"/run/netns/{self.name}"):
            command.run("ip", "netns", "del", self.name)

    def entered(self) -> AbstractContextManager[None]:
        return inside(self.fd)

    def run(self, *argv: str, stdin: str = "", check: bool = True) -> command.Result:
        with self.entered():
            return command.run(*argv, stdin=stdin, check=check)

    def ip(self, *commands: str) -> str:
        with self.entered():
            return command.ip(*commands)

    def session(self, *argv: str) -> command.Session:
        """A running `ip`, or another of its family: faster than starting one."""
        argv = argv or ("ip",)
        if argv not in self._sessions:
            with self.entered():
                self._sessions[argv] = command.Session(*argv, last_words="Command failed.*\n")
        return self._sessions[argv]

    def forget_links(self) -> None:
        """End the sessions, which remember the index of each link that they saw."""
        while self._sessions:
            self._sessions.popitem()[1].close()

    def index(self, link: str) -> int:
        with self.entered():
            return socket.if_nametoindex(link)

    def ip_json(self, arguments: str) -> Any:
        return json.loads(self.run("ip", "-j", *arguments.split()).stdout)

    def sysctl(self, *settings: str) -> None:
        with self.entered():
            command.sysctl(*settings)

    def proc(self, name: str) -> str:
        """Read a file of the namespace's /proc/net."""
        with self.entered(), open(f"/proc/thread-self/net/{name}") as file:
            return file.read()
