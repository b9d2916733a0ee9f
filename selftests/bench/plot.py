# SPDX-License-Identifier: GPL-2.0
"""Line plots as SVG.  The same figures always give the same file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

WIDTH, HEIGHT = 720, 400
LEFT, RIGHT, TOP, BOTTOM = 72, WIDTH - 28, 44, HEIGHT - 52
LEGEND_COLUMNS, LEGEND_ROW = 3, 20

# Okabe and Ito's palette, which the colour-blind can tell apart.
COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"


@dataclass(frozen=True)
class Line:
    """A `dashed` line has no markers, and suits a limit or a target."""

    name: str
    points: Sequence[tuple[float, float]]
    dashed: bool = False


@dataclass(frozen=True)
class Axis:
    """Without `ticks`, a linear axis starts at 0 and a logarithmic one has decades."""

    label: str
    log: bool = False
    ticks: Sequence[float] = ()


def _round_ticks(values: Sequence[float], log: bool) -> list[float]:
    if log:
        first = math.floor(math.log10(min(values)))
        last = max(math.ceil(math.log10(max(values))), first + 1)
        return [10.0**power for power in range(first, last + 1)]
    highest = max(values) or 1
    unit = 10.0 ** math.floor(math.log10(highest / 6))
    step = next(unit * n for n in (1, 2, 5, 10) if 6 * unit * n >= highest)
    return [step * n for n in range(math.ceil(highest / step) + 1)]


class _Scale:
    """Maps values to the pixels from `start` to `end`."""

    def __init__(self, axis: Axis, values: Sequence[float], start: int, end: int) -> None:
        if min(values) < 0 or (axis.log and min(values) == 0):
            raise ValueError(f"{min(values)} has no place on the axis {axis.label!r}")
        self.ticks = axis.ticks or _round_ticks(values, axis.log)
        self.log, self.start, self.end = axis.log, start, end
        self.low = self._warp(min(*values, *self.ticks))
        self.high = self._warp(max(*values, *self.ticks))

    def _warp(self, value: float) -> float:
        return math.log(value) if self.log else value

    def __call__(self, value: float) -> float:
        share = (self._warp(value) - self.low) / (self.high - self.low or 1)
        return round(self.start + share * (self.end - self.start), 1)


def _text(x: float, y: float, text: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}"{more}>{escape(text)}</text>'


def _stroke(points: Sequence[tuple[float, float]], colour: str, more: str = "") -> str:
    path = " ".join(f"{x:g},{y:g}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{colour}"{more}/>'


def _grid(across: _Scale, up: _Scale) -> Iterator[str]:
    for tick in across.ticks:
        yield _stroke([(across(tick), TOP), (across(tick), BOTTOM)], "#e4e4e4")
        yield _text(across(tick), BOTTOM + 18, f"{tick:,.10g}")
    for tick in up.ticks:
        yield _stroke([(LEFT, up(tick)), (RIGHT, up(tick))], "#e4e4e4")
        yield _text(LEFT - 8, up(tick) + 4, f"{tick:,.10g}", "end")
    yield _stroke([(LEFT, TOP), (LEFT, BOTTOM), (RIGHT, BOTTOM)], "#555555")


def _curve(number: int, line: Line, across: _Scale, up: _Scale) -> Iterator[str]:
    """The line, and its entry in the legend."""
    colour = COLOURS[number % len(COLOURS)]
    style = ' stroke-width="2"' + ' stroke-dasharray="6 4"' * line.dashed
    points = [(across(x), up(y)) for x, y in line.points]
    yield _stroke(points, colour, style)
    if not line.dashed:
        yield from (f'<circle cx="{x:g}" cy="{y:g}" r="3" fill="{colour}"/>' for x, y in points)

    row, column = divmod(number, LEGEND_COLUMNS)
    x, y = LEFT + column * (RIGHT - LEFT) // LEGEND_COLUMNS, HEIGHT + 4 + row * LEGEND_ROW
    yield _stroke([(x, y), (x + 24, y)], colour, style)
    yield _text(x + 30, y + 4, line.name, "start")


def draw(file: Path, title: str, x: Axis, y: Axis, lines: Sequence[Line]) -> None:
    points = [point for line in lines for point in line.points]
    if not points:
        raise ValueError(f"{title!r} has no points")
    across = _Scale(x, [point[0] for point in points], LEFT, RIGHT)
    up = _Scale(y, [point[1] for point in points], BOTTOM, TOP)
    height = HEIGHT + LEGEND_ROW * math.ceil(len(lines) / LEGEND_COLUMNS)

    frame = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}"'
        f' viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12">'
    )
    elements = [
        frame,
        f"<title>{escape(title)}</title>",
        '<rect width="100%" height="100%" fill="#ffffff"/>',
        _text(LEFT, 26, title, "start", ' font-size="15" font-weight="bold"'),
        _text((LEFT + RIGHT) / 2, BOTTOM + 38, x.label),
        _text(-(TOP + BOTTOM) / 2, 18, y.label, more=' transform="rotate(-90)"'),
        *_grid(across, up),
        *(part for number, line in enumerate(lines) for part in _curve(number, line, across, up)),
        "</svg>",
    ]
    file.write_text("\n".join(elements) + "\n")
