# SPDX-License-Identifier: GPL-2.0
"""The card's throughput and latency, in cycles of its RTL."""

from collections.abc import Iterator
from dataclasses import replace

from cycles import runner
from cycles.runner import GAP_BYTES, NARROW, PORTS, STAGES, WIDE, Card, Load, Result

from . import plot
from .part import Part, Row, progress
from .routes import TOP

PLOT = "card-throughput.svg"
SIZES = 64, 69, 96, 128, 192, 256, 512, 1024, 1518
# Enough that the queues, which hold about 1,000, can't hide a shortfall of 0.5%.
LINE_FRAMES = 200_000
HOST_ROUTES = 500
# The length of the real table's longest prefixes, but for three of IPv4's
LONGEST = {4: 24, 6: 48}
# The clock that place and route must reach, and the latency allowed at it
PLACED = NARROW._replace(mhz=100)
MAX_LATENCY_NS = 1000
PASSES = 1, 2, 6, 9, 10, 16, 32
RULES = 1000
# Fewer, since the stages are slow to simulate.  A queue that grows still shows in the latency.
PROGRAM_FRAMES = 50_000
ALONE = Load(frames=2000, alone=True)


def faults(result: Result) -> str:
    return f"{result.lost:,} lost, {result.wrong:,} wrong"


def share_of_table(size: int | None) -> float:
    with open(runner.real_table()) as table:
        return min(1, size / sum(1 for _ in table)) if size else 1


class LineRate(Part):
    """the card's cycles for each frame, its latency, and route updates at line rate"""

    guest_options = None

    def measure(self) -> Iterator[Row]:
        share = share_of_table(self.size)
        self.lines: list[plot.Line] = []
        self.data = ["profile,family,bytes,cycles,gbps"]

        for profile in NARROW, WIDE:
            with runner.start(profile, share) as card:
                progress(f"{profile.name}: {card.routes:,} routes in {card.words:,} words")
                yield from self.paces(card)
                yield self.sizes(card)
                if profile == NARROW:
                    yield from self.latencies(card)
                yield from self.full_wires(card)

        (self.folder / "throughput.csv").write_text("\n".join(self.data) + "\n")
        plot.draw(
            (TOP / "docs" if share == 1 else self.folder) / PLOT,
            "What the card can forward, in simulation",
            plot.Axis("Frame bytes", log=True, ticks=[64, 128, 256, 512, 1024, 1518]),
            plot.Axis("Gb/s, with preambles and gaps", log=True, ticks=[2, 4, 10, 20, 40, 100]),
            self.lines,
        )

    def paces(self, card: Card) -> Iterator[Row]:
        """Host routes, which the real table lacks, needn't reach line rate."""
        budget = card.profile.budget(Load.size)
        for family, longest in LONGEST.items():
            for name, load in {
                "all routes": Load(family),
                f"/{longest} routes": Load(family, min_len=longest),
                "host routes": Load(family, frames=8000, hosts=HOST_ROUTES),
            }.items():
                result = card.run(load)
                bound = not load.hosts
                yield Row(
                    f"Cycles a frame, {card.profile.name}, IPv{family}, {name}",
                    f"{result.pace:.2f}, with {result.reads:.2f} reads; {faults(result)}",
                    f"at most {budget:g}; " * bound + "0 lost, 0 wrong",
                    result.clean and (not bound or result.pace <= budget),
                )

    def sizes(self, card: Card) -> Row:
        profile, met = card.profile, True
        line_rate = PORTS * profile.gbps
        points: dict[int, list[tuple[float, float]]] = {4: [], 6: []}
        for family, curve in points.items():
            for size in SIZES:
                frames = PORTS * max(250, 128_000 // size)
                result = card.run(Load(family, size, frames))
                gbps = (size + GAP_BYTES) * 8 * profile.mhz / 1000 / result.pace
                curve.append((size, gbps))
                self.data.append(f"{profile.name},{family},{size},{result.pace:.2f},{gbps:.2f}")
                met &= result.clean and gbps >= line_rate
            self.lines.append(plot.Line(f"{profile.name}, {profile.mhz:g} MHz, IPv{family}", curve))
        self.lines.append(
            plot.Line(f"{PORTS} × {profile.gbps} Gb/s", [(s, line_rate) for s in SIZES], dashed=True)
        )
        slowest, least = min(points[4] + points[6], key=lambda point: point[1])
        return Row(
            f"Frames of {SIZES[0]} to {SIZES[-1]:,} bytes, {profile.name}",
            f"slowest at {slowest:,.0f} bytes, with {least:.2f} Gb/s",
            f"at least {line_rate} Gb/s; 0 lost, 0 wrong",
            met,
        )

    def latencies(self, card: Card) -> Iterator[Row]:
        for name, load in {
            "IPv4": ALONE,
            "IPv6": replace(ALONE, family=6),
            "IPv4, arriving at 1 Gb/s": replace(ALONE, wire=PLACED),
        }.items():
            result = card.run(load)
            most_ns = result.most_latency * 1000 / PLACED.mhz
            bound = load == ALONE
            yield Row(
                f"Latency of a 64-byte frame, {name}",
                f"{result.least_latency:.0f} to {result.most_latency:.0f} cycles, "
                f"{result.mean_latency:.1f} on average: at most {most_ns:,.0f} ns "
                f"at {PLACED.mhz:g} MHz; {faults(result)}",
                f"under {MAX_LATENCY_NS:,} ns; " * bound + "0 lost, 0 wrong",
                result.clean and (not bound or most_ns < MAX_LATENCY_NS),
            )

    def full_wires(self, card: Card) -> Iterator[Row]:
        """Updates come last, since they leave the table changed."""
        profile = card.profile
        full = Load(frames=LINE_FRAMES, wire=profile)
        loads = [replace(full, family=f, updating=u) for u in (False, True) for f in LONGEST]
        for load in loads:
            result = card.run(load)
            seconds = result.cycles / profile.mhz / 1e6
            changes = (
                f"; {result.updates:,} updates, {result.updates / seconds:,.0f} a second, "
                f"which {result.raced:,} frames met"
            )
            yield Row(
                f"{PORTS} × {profile.gbps} Gb/s at {profile.mhz:g} MHz, IPv{load.family}, "
                f"{load.size} bytes" + ", while routes change" * load.updating,
                f"{load.frames:,} frames, {faults(result)}, none slower than "
                f"{result.most_latency:.0f} cycles" + changes * load.updating,
                "0 lost, 0 wrong",
                result.clean and (result.raced > 0 or not load.updating),
            )


class CardPrograms(Part):
    """the card's cycles for each frame, its losses and its latency, with programs"""

    guest_options = None

    def measure(self) -> Iterator[Row]:
        share = share_of_table(self.size)
        # Both cards get the same frames, since each runs this load first.
        with runner.start(NARROW, share) as card:
            pace, latency = card.run(Load()).pace, card.run(ALONE).mean_latency
        with runner.start(STAGES, share) as card:
            ours = card.run(Load()).pace, card.run(ALONE).mean_latency
            yield Row(
                "Cycles a frame and latency with no program, against a plane without stages",
                f"{ours[0]:.2f} and {ours[1]:.1f}, against {pace:.2f} and {latency:.1f}",
                "no more",
                ours[0] <= pace and ours[1] <= latency,
            )
            yield self.program(card, "no program", Load())
            for every, where in (1, ""), (2, ", for half of the frames"):
                yield self.program(card, f"{RULES:,} rules{where}", Load(rules=RULES, every=every))
                for passes in PASSES if every == 1 else PASSES[-3:]:
                    name = f"{passes} pass{'es' * (passes > 1)}{where}"
                    yield self.program(card, name, Load(passes=passes, every=every))

    def program(self, card: Card, name: str, load: Load) -> Row:
        """A program that has more passes than a frame has slots needn't reach line rate."""
        budget = card.profile.budget(load.size)
        bound = load.passes <= budget
        paced = card.run(load)
        alone = card.run(replace(load, frames=500, alone=True))
        full = card.run(replace(load, frames=PROGRAM_FRAMES, wire=card.profile))
        sound = not full.wrong and full.counted >= full.programmed - full.lost
        return Row(
            f"64-byte frames, {name}",
            f"{paced.pace:.2f} cycles a frame; latency {alone.mean_latency:.1f}, at most "
            f"{alone.most_latency:.0f}; of {PROGRAM_FRAMES:,} at line rate, {faults(full)}, "
            f"none slower than {full.most_latency:.0f} cycles",
            f"at most {budget:g} cycles a frame; 0 lost, " * bound + "0 wrong",
            paced.clean and alone.clean and sound and (not bound or paced.pace <= budget and full.clean),
        )
