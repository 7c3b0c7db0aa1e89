"""Results as aligned text and as Markdown."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

from measure import Result

LEGEND = """\
Figures are medians of interleaved runs. spread: half the range of ops/s. speed, cpu: ops/s and
CPU/op over glibc's. csw/op: context switches. fair: the slowest thread's share of an even split
(0 is starved). p99, worst: waits, from extra runs that read the clock and count for nothing else.
close: missed by less than 3%."""


def scaled(value: float | None, units: tuple[str, ...]) -> str:
    if value is None:
        return "-"
    for unit in units:
        if value < 999.5 or unit == units[-1]:
            break
        value /= 1000
    return f"{value:.3g}{unit}"


def duration(ns: float | None) -> str:
    return scaled(ns, ("ns", "us", "ms", "s"))


def ratio(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}" if 0.0005 < value < 0.1 else f"{value:.2f}"


@dataclass(frozen=True)
class Column:
    heading: str
    width: int  # negative for flush left
    cell: Callable[[Result], str]

    def pad(self, text: str) -> str:
        return text.ljust(-self.width) if self.width < 0 else text.rjust(self.width)


COLUMNS = [
    Column("workload", -16, lambda result: result.workload),
    Column("thr", 3, lambda result: str(result.threads)),
    Column("where", -7, lambda result: result.condition),
    Column("contender", -25, lambda result: result.contender),
    Column("ops/s", 6, lambda result: scaled(result.rate, ("", "k", "M", "G"))),
    Column("spread", 6, lambda result: f"{result.spread:.0%}"),
    Column("speed", 6, lambda result: ratio(result.speed)),
    Column("CPU/op", 6, lambda result: duration(result.cpu_ns)),
    Column("cpu", 6, lambda result: ratio(result.cpu)),
    Column("csw/op", 6, lambda result: ratio(result.switches)),
    Column("fair", 5, lambda result: ratio(result.fairness)),
    Column("p99", 6, lambda result: duration(result.p99_ns)),
    Column("worst", 6, lambda result: duration(result.worst_ns)),
    Column("target", -1, lambda result: f"{result.target} {result.verdict}".strip()),
]

TEXT_HEADING = " ".join(column.pad(column.heading) for column in COLUMNS)


def text_row(result: Result) -> str:
    return " ".join(column.pad(column.cell(result)) for column in COLUMNS).rstrip()


def markdown_table(results: list[Result]) -> str:
    rows = [
        [column.heading for column in COLUMNS],
        ["---" if column.width < 0 else "--:" for column in COLUMNS],
        *([column.cell(result).replace("|", r"\|") for column in COLUMNS] for result in results),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
