# SPDX-License-Identifier: GPL-2.0
"""The fixture of the tests that manage routers and send no traffic."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from . import command, genl, ipvrctl, netns, wire
from .tap import equal

MAC = "02:aa:00:00:00:01"
NOBODY = 65534


class Host(ExitStack):
    """Router `red` with interface p0 on a veth `port`, and `blue` with none."""

    def __init__(self) -> None:
        super().__init__()
        self.netlink = self.enter_context(genl.Socket())
        self.port, self.wire = netns.unique("port"), netns.unique("wire")
        self._names: list[str] = []
        self.red, self.blue = self.name("red"), self.name("blue")

    def populate(self) -> None:
        self.callback(self._remove_all)
        wire.add_veths([(self.port, self.wire)])
        ipvrctl.batch(
            f"router add {self.red}",
            f"router add {self.blue}",
            f"link add p0 router {self.red} port {self.port} address {MAC}",
        )

    def name(self, stem: str = "new", length: int = 0) -> str:
        """A name whose router and namespace, if any, go with the fixture."""
        self._names.append(netns.unique(stem).ljust(length, "x"))
        return self._names[-1]

    def _remove_all(self) -> None:
        script = f"link del {self.port}\n"
        for name in self._names:
            self.netlink.ask(genl.Cmd.ROUTER_DEL, {genl.A.ROUTER: genl.string(name)})
            if os.path.lexists(f"/run/netns/{name}"):
                script += f"netns del {name}\n"
        command.run("ip", "-force", "-batch", "-", stdin=script)

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        before = self.netlink.state()
        yield
        equal(self.netlink.state(), before, "state")


@contextmanager
def fixture(_variant: str = "") -> Iterator[Host]:
    with Host() as host:
        host.populate()
        yield host
