"""Results as an SVG chart: a bar for each, from glibc's speed to its own, on a log scale."""

from __future__ import annotations

import math
from html import escape

from measure import Result
from tables import ratio

LABELS_WIDTH, PLOT_WIDTH, MARGIN, TOP, ROW = 430, 400, 60, 62, 17
COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#777777"]


def label(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def line(x1: float, y1: float, x2: float, y2: float, colour: str, width: int = 1) -> str:
    ends = f'x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}"'
    return f'<line {ends} stroke="{colour}" stroke-width="{width}"/>'


def speed_range(result: Result) -> tuple[float, float]:
    rates = [sample.operations / sample.seconds for sample in result.samples]
    return min(rates) / result.rate * result.speed, max(rates) / result.rate * result.speed


def chart(title: str, results: list[Result]) -> str:
    shown = [result for result in results if result.contender != "glibc"]
    extremes = [0.5, 2, *(speed for result in shown for speed in speed_range(result))]
    lowest, highest = math.floor(math.log2(min(extremes))), math.ceil(math.log2(max(extremes)))
    contenders = list(dict.fromkeys(result.contender for result in shown))
    width, height = LABELS_WIDTH + PLOT_WIDTH + MARGIN, TOP + ROW * len(shown) + 10

    def x_of(speed: float) -> float:
        return LABELS_WIDTH + PLOT_WIDTH * (math.log2(speed) - lowest) / (highest - lowest)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        'font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<g font-weight="bold">{label(10, 18, title)}</g>',
        label(10, 34, "Speed over glibc's. Whiskers reach from the slowest run to the fastest."),
    ]
    stride = math.ceil((highest - lowest) / 8)
    for power in range(lowest, highest + 1):
        if power % stride == 0:
            x = x_of(2**power)
            parts.append(line(x, TOP - 4, x, height - 6, "#dddddd" if power else "black"))
            tick = f"{2**power}×" if power >= 0 else f"1/{2**-power}"
            parts.append(label(x, TOP - 8, tick, "middle"))

    previous_case = ""
    for index, result in enumerate(shown):
        y = TOP + ROW * (index + 0.5)
        case = f"{result.workload} ×{result.threads}, {result.condition}"
        if case != previous_case:
            parts.append(line(10, y - ROW / 2, width - 10, y - ROW / 2, "#eeeeee"))
            parts.append(label(10, y + 4, case))
        previous_case = case
        colour = COLOURS[contenders.index(result.contender) % len(COLOURS)]
        slowest, fastest = speed_range(result)
        parts += [
            label(LABELS_WIDTH - 10, y + 4, result.contender, "end"),
            line(x_of(1), y, x_of(result.speed), y, colour, ROW - 5),
            line(x_of(slowest), y, x_of(fastest), y, "black"),
            label(x_of(max(fastest, 1)) + 5, y + 4, ratio(result.speed)),
        ]
    return "\n".join([*parts, "</svg>\n"])
