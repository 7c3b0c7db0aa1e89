"""The search as an SVG map: a mark for each workload, by shape, condition and speed."""

from __future__ import annotations

import math
from html import escape

from charts import label, line
from conditions import CONDITIONS
from generator import SHAPES
from losses import LEAST_SPEED, MOST_CPU, Cell

LEFT, TOP, WIDTH, HEIGHT, GAP, HEADING = 90, 84, 250, 62, 14, 58
SLOWEST, FASTEST = 1 / 4, 8
COLOURS = {"LOSS": "#d55e00", "unsettled": "#e69f00", "": "#0072b2", "cleared": "#0072b2"}


def x_of(speed: float, left: float) -> float:
    share = math.log(min(max(speed, SLOWEST), FASTEST) / SLOWEST) / math.log(FASTEST / SLOWEST)
    return left + 6 + (WIDTH - 12) * share


def mark(cell: Cell, left: float, top: float) -> str:
    speed, cpu = cell.figures()
    threads = sum(int(each) for each in cell.spec.values("threads") if each.isdecimal()) or 2
    x, y = x_of(speed, left), top + HEIGHT - 7 - (HEIGHT - 14) * min(math.log2(threads) / 6, 1)
    tip = escape(f"{cell.spec.name}: speed {speed:.2f}, CPU {cpu:.2f}: {cell.spec.text}")
    paint = f'fill="{COLOURS[cell.verdict]}" fill-opacity="0.75"><title>{tip}</title>'
    if cpu > MOST_CPU:
        return f'<rect x="{x - 4:.1f}" y="{y - 4:.1f}" width="8" height="8" {paint}</rect>'
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3.5" {paint}</circle>'


def panel(cells: list[Cell], left: float, top: float) -> list[str]:
    return [
        f'<rect x="{left}" y="{top}" width="{WIDTH}" height="{HEIGHT}" fill="#f4f4f4"/>',
        f'<rect x="{left}" y="{top}" width="{x_of(LEAST_SPEED, 0):.1f}" height="{HEIGHT}" '
        'fill="#fbe9df"/>',
        line(x_of(1, left), top, x_of(1, left), top + HEIGHT, "#777777"),
        *(mark(cell, left, top) for cell in sorted(cells, key=Cell.badness)),
    ]


def draw_map(cells: list[Cell]) -> str:
    shapes = [shape for shape in SHAPES if any(cell.spec.shape == shape for cell in cells)]
    parts = [
        label(10, 20, "Each mark is a workload. Across: speed over glibc's, shaded below "
              f"{LEAST_SPEED}; the edges hold all beyond them. Upwards: threads, from 1 to 64."),
        label(10, 38, f"A square takes over {MOST_CPU} times glibc's CPU."),
    ]
    for index, (verdict, meaning) in enumerate(
        (("LOSS", "confirmed loss"), ("unsettled", "unsettled"), ("", "no loss found"))
    ):
        text = label(330 + 120 * index, 38, f"● {meaning}")
        parts.append(f'<g fill="{COLOURS[verdict]}">{text}</g>')
    top = TOP
    for name in dict.fromkeys(cell.contender.name for cell in cells):
        parts.append(f'<g font-weight="bold">{label(10, top - 20, name)}</g>')
        bottom = top + len(shapes) * (HEIGHT + 4)
        for row, shape in enumerate(shapes):
            parts.append(label(10, top + row * (HEIGHT + 4) + HEIGHT / 2 + 4, shape))
        for column, where in enumerate(CONDITIONS):
            left = LEFT + column * (WIDTH + GAP)
            parts.append(label(left + WIDTH / 2, top - 6, where, "middle"))
            for tick, text in ((0.25, "¼"), (0.5, "½"), (1, "1"), (2, "2"), (4, "4"), (8, "8+")):
                parts.append(label(x_of(tick, left), bottom + 10, text, "middle"))
            for row, shape in enumerate(shapes):
                here = [cell for cell in cells if
                        (cell.contender.name, cell.spec.shape, cell.spec.where) == (name, shape, where)]
                parts += panel(here, left, top + row * (HEIGHT + 4))
        top = bottom + HEADING
    size = f'width="{LEFT + len(CONDITIONS) * (WIDTH + GAP)}" height="{top - HEADING + 20}"'
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>\n",
    ])
