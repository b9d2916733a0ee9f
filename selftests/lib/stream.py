# SPDX-License-Identifier: GPL-2.0
"""Traffic that keeps flowing while a test does something else."""

import threading
from collections import Counter
from typing import Self

from . import packet
from .tap import wait_for
from .topology import FAMILIES
from .twin import Interface
from .wire import Tap

WINDOW = 16


class Stream(threading.Thread):
    """Numbered packets of both families, into `link` and bound for `far(net)`.

    The sender rests for `pause` seconds after each pair, and for longer when
    they don't come out of `port`, so that it can't cause loss by itself.  The
    twin gets none of them.
    """

    def __init__(self, link: Interface, net: int, port: int, pause: float) -> None:
        super().__init__(daemon=True)
        self.link, self.net, self.rig = link, net, link.router.rig
        self.source = Tap(self.rig.cables[link.port].wire.device, 0)
        self.sink = Tap(self.rig.cables[port].wire.device)
        self.pause = pause
        self.sent = 0
        self.arrived: Counter[int] = Counter()
        self._done = threading.Event()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self.join()
        with self.source, self.sink:
            self.rig.discard()
            self._collect()

    def flow(self, count: int = WINDOW) -> None:
        """Wait until `count` more packets have come out."""
        goal = len(self.arrived) + count
        wait_for(lambda: len(self.arrived) >= goal, "the stream to flow")

    def run(self) -> None:
        while not self._done.is_set():
            try:
                self._send()
                self._collect()
            except OSError:
                pass  # The test has deleted or unplugged a port.
            behind = self.sent - len(self.arrived) >= WINDOW
            self._done.wait(max(self.pause, 0.05) if behind else self.pause)

    def _send(self) -> None:
        for af in FAMILIES:
            data = b"stream" + self.sent.to_bytes(12)
            payload = packet.udp(af.far(0), af.far(self.net), data=data)
            self.source.sock.send(self.link.frame(payload))
            self.sent += 1

    def _collect(self) -> None:
        self.sink.clear_error()
        for frame in self.sink.take():
            if frame[-18:-12] == b"stream":
                self.arrived[int.from_bytes(frame[-12:])] += 1
