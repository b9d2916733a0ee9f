# SPDX-License-Identifier: GPL-2.0
"""The measurement of rate limits."""

import time
from collections.abc import Iterator

from lib import packet, topology
from lib.rig import Rig
from lib.twin import Router

from .part import Part, Row

FRAME_BYTES = 500
PER_SECOND = 100
OVERLOAD = 5
WARM_UP, SECONDS = 3, 30
# Each is PER_SECOND frames, with a burst of a second's, which rides out the sender's pauses.
LIMITS = "100pps burst 100", "400kbit burst 50000"


def passed(red: Router, frames: list[bytes]) -> tuple[float, float]:
    """Offer the frames by turns; return how many a second went in, and came out."""
    source, sink = red.rig.cables[0].wire, red.rig.cables[1].wire
    start, sent, out = time.monotonic(), 0, 0
    marks = []
    for end in WARM_UP, WARM_UP + SECONDS:
        while (elapsed := time.monotonic() - start) < end:
            if sent < elapsed * PER_SECOND * OVERLOAD:
                source.send(frames[sent % len(frames)])
                sent += 1
            else:
                out += sink.receive(0.002) is not None
        out += len(sink.take())
        marks.append((time.monotonic(), sent, out))
    seconds, offered, forwarded = (after - before for before, after in zip(*marks))
    return offered / seconds, forwarded / seconds


class Rates(Part):
    """a limited router that is offered five times its rate, on each plane"""

    def measure(self) -> Iterator[Row]:
        with Rig() as rig:
            red = topology.populate(rig.router(), 2)
            size = FRAME_BYTES - packet.ETH_HLEN
            frames = [
                red["p0"].frame(packet.udp(af.far(0), af.far(1), size=size))
                for af in topology.FAMILIES
            ]
            for plane in "sw", "hw":
                red.move(plane)
                for limit in LIMITS:
                    rig.ctl(f"router set {red.name} rate {limit}")
                    before = rig.counters(sync=True)[red]
                    offered, out = passed(red, frames)
                    rig.discard()
                    counted = rig.counters()[red] - before
                    fates = {fate for fate, unit in counted if unit == "packets"}
                    yield Row(
                        f"{limit} on {plane}, for {SECONDS} s",
                        f"{out / PER_SECOND:.4f} of the limit, offered {offered / PER_SECOND:.2f}",
                        "within 2% of the limit",
                        abs(out / PER_SECOND - 1) <= 0.02 and fates == {plane, "drop"},
                    )
