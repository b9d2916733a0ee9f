# SPDX-License-Identifier: GPL-2.0
"""The card's speed on a slice of the real table, counted by selftests/cycles."""

import sys
from dataclasses import replace
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "selftests"))

from cycles.runner import NARROW, WIDE, Card, Load, Profile, Result, start

# Just enough for IPv4's largest root
SHARE = 0.04
FRAMES = 2000
MAX_LATENCY = 85
# Frames from all ports arrive together, and wait for each other.
MAX_LOADED_LATENCY = 200


def run(card: Card, load: Load) -> Result:
    result = card.run(load)
    assert result.clean, f"{load}: {result}"
    return result


def keeps_up(profile: Profile, seed: int) -> str:
    load = Load(frames=FRAMES)
    with start(profile, SHARE, seed, level="O0") as card:
        v4 = run(card, load)
        v6 = run(card, replace(load, family=6))
        busy = run(card, replace(load, wire=profile, updating=True))
        alone = run(card, Load(frames=100, alone=True))

    assert v4.pace <= profile.budget(load.size), v4
    assert v6.pace <= profile.budget(load.size), v6
    # The queues could hide a shortfall in so few frames, but not from their latency.
    assert busy.most_latency <= MAX_LOADED_LATENCY, busy
    assert busy.raced >= FRAMES / 20, busy
    assert alone.mean_latency <= MAX_LATENCY, alone
    return (
        f"IPv4: {v4.pace:.2f} cycles a frame, IPv6: {v6.pace:.2f}; latency {alone.mean_latency:.0f}; "
        f"{busy.updates} updates at line rate"
    )


CASES = {
    "speed: four 1 Gb/s ports at 62.5 MHz lose nothing while routes change": NARROW,
    "speed: four 10 Gb/s ports at 250 MHz lose nothing while routes change": WIDE,
}
