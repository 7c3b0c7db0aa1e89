"""Curves as an SVG chart: a panel for each workload, with speed over cores, both on log scales."""

from __future__ import annotations

import math

from charts import COLOURS, label, line
from tables import scaled

Curves = dict[str, dict[int, float]]

COLUMNS, WIDTH, HEIGHT, LEFT, ABOVE, BELOW, TOP, LEGEND_ROW = 4, 230, 180, 48, 22, 26, 50, 18
PALETTE = [*COLOURS[:6], "#882255", "#999933"]


def pen(index: int) -> str:
    """The first curve is glibc's."""
    if index == 0:
        return 'stroke="black" stroke-dasharray="5 3" stroke-width="1.5" fill="none"'
    dashes = ' stroke-dasharray="2 2"' if index > len(PALETTE) else ""
    return f'stroke="{PALETTE[(index - 1) % len(PALETTE)]}"{dashes} stroke-width="2" fill="none"'


def panel(title: str, curves: Curves, names: list[str], width: int) -> list[str]:
    counts = sorted({cores for curve in curves.values() for cores in curve})
    rates = [rate for curve in curves.values() for rate in curve.values()]
    lowest, highest = math.floor(math.log10(min(rates))), math.floor(math.log10(max(rates))) + 1

    def x_of(cores: int) -> float:
        return LEFT + (width - LEFT - 14) * math.log(cores / counts[0]) / (math.log(counts[-1] / counts[0]) or 1)

    def y_of(power: float) -> float:
        return ABOVE + (HEIGHT - ABOVE - BELOW) * (highest - power) / (highest - lowest)

    parts = [f'<g font-weight="bold">{label(LEFT, 14, title)}</g>']
    for power in range(lowest, highest + 1):
        parts += [line(LEFT, y_of(power), width - 14, y_of(power), "#dddddd"),
                  label(LEFT - 5, y_of(power) + 4, scaled(10**power, ("", "k", "M", "G")), "end")]
    parts += [label(x_of(cores), HEIGHT - BELOW + 14, str(cores), "middle") for cores in counts]
    for name, curve in curves.items():
        points = " ".join(f"{x_of(cores):.1f},{y_of(math.log10(rate)):.1f}" for cores, rate in curve.items())
        parts.append(f'<polyline points="{points}" {pen(names.index(name))}/>')
    return parts


def chart(title: str, panels: dict[str, Curves]) -> str:
    names = list(dict.fromkeys(name for curves in panels.values() for name in curves))
    top = TOP + LEGEND_ROW * math.ceil(len(names) / COLUMNS)
    stretch = COLUMNS // min(len(panels), COLUMNS)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{COLUMNS * WIDTH}" '
        f'height="{top + HEIGHT * math.ceil(len(panels) / COLUMNS)}" font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<g font-weight="bold">{label(10, 18, title)}</g>',
        label(10, 34, "Operations in a simulated second, by the number of threads, each on a core of its own."),
    ]
    for index, name in enumerate(names):
        x, y = 10 + index % COLUMNS * WIDTH, TOP + index // COLUMNS * LEGEND_ROW
        parts += [f'<path d="M{x} {y}h28" {pen(index)}/>', label(x + 34, y + 4, name)]
    for index, (name, curves) in enumerate(panels.items()):
        corner = f"{index % COLUMNS * WIDTH * stretch} {top + index // COLUMNS * HEIGHT}"
        parts += [f'<g transform="translate({corner})">', *panel(name, curves, names, WIDTH * stretch), "</g>"]
    return "\n".join([*parts, "</svg>\n"])
