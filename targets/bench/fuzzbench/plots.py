"""Edges against time and against executions, as SVG: each fuzzer's median within its range."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from html import escape
from statistics import median

from .trials import Result

# Okabe and Ito's palette, which the colour-blind can tell apart.
COLOURS = ["#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
WIDTH, HEIGHT, LEFT, TOP, GAP = 340, 220, 60, 56, 70
STEPS = 100

Series = dict[str, list[Result]]


@dataclass
class Axis:
    label: str
    # Which field of a curve's points it shows.
    field: int
    # From a share of the width to a value.
    value: Callable[[float], float]
    ticks: list[tuple[float, str]]


def round_ticks(most: float) -> list[float]:
    """About five round numbers, from 0 to at least `most`."""
    power = 10 ** math.floor(math.log10(max(most, 5) / 5))
    step = next(power * by for by in (1, 2, 5, 10) if power * by * 6 >= most)
    return [step * at for at in range(max(1, math.ceil(most / step)) + 1)]


def edges_at(result: Result, field: int, value: float) -> int:
    reached = bisect_right(result.curve, value, key=lambda point: point[field])
    return result.curve[reached - 1][2] if reached else 0


def text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
    return f"<text {place}>{escape(words)}</text>"


def panel(series: Series, axis: Axis, left: int, seconds: int) -> Iterator[str]:
    levels = round_ticks(max(each.edges for runs in series.values() for each in runs))

    def height(edges: float) -> float:
        return TOP + HEIGHT * (1 - edges / levels[-1])

    def points(line: list[tuple[float, list[int]]], pick: Callable[..., float]) -> str:
        return " ".join(f"{x:.0f},{height(pick(edges)):.1f}" for x, edges in line)

    for level in levels:
        yield f'<path d="M{left} {height(level):.0f}h{WIDTH}" stroke="#ddd"/>'
        yield text(left - 6, height(level) + 4, f"{level:,.0f}", "end")
    for share, label in axis.ticks:
        yield text(left + WIDTH * share, TOP + HEIGHT + 16, label)
    yield text(left + WIDTH / 2, TOP + HEIGHT + 34, axis.label)
    for at, runs in enumerate(series.values()):
        colour = COLOURS[at % len(COLOURS)]
        end = median(each.executions for each in runs) if axis.field else seconds
        line = [
            (
                left + WIDTH * step / STEPS,
                [edges_at(run, axis.field, x) for run in runs],
            )
            for step in range(STEPS + 1)
            if (x := axis.value(step / STEPS)) <= end
        ]
        band = f"{points(line, max)} {points(line[::-1], min)}"
        yield f'<polygon points="{band}" fill="{colour}" opacity=".15"/>'
        stroke = f'fill="none" stroke="{colour}" stroke-width="2"'
        yield f'<polyline points="{points(line, median)}" {stroke}/>'


def plot(title: str, series: Series, seconds: int) -> str:
    times = [(t / seconds, f"{t:g}") for t in round_ticks(seconds) if t <= seconds]
    most = max(each.executions for runs in series.values() for each in runs)
    decades = max(1, math.ceil(math.log10(max(most, 1))) - 2)
    names = ["100", "1k", "10k", "100k", "1M", "10M", "100M", "1G", "10G"]
    powers = [(at / decades, name) for at, name in enumerate(names[: decades + 1])]
    time = Axis("seconds", 0, lambda share: share * seconds, times)
    runs = Axis("executions", 1, lambda share: 10 ** (2 + share * decades), powers)
    width, height = LEFT + 2 * WIDTH + GAP + 24, TOP + HEIGHT + 44
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}"',
        f'width="{width}" font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<g font-weight="bold">{text(LEFT, 18, f"{title}: edges", "start")}</g>',
    ]
    x = LEFT
    for at, name in enumerate(series):
        colour = COLOURS[at % len(COLOURS)]
        parts.append(f'<path d="M{x} 34h18" stroke="{colour}" stroke-width="3"/>')
        parts.append(text(x + 23, 38, name, "start"))
        x += 44 + 7 * len(name)
    parts += panel(series, time, LEFT, seconds)
    parts += panel(series, runs, LEFT + WIDTH + GAP, seconds)
    return "\n".join([*parts, "</svg>\n"])
