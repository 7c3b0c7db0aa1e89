"""Makes the headline table from separate runs of the benchmark: each figure is the range of their
medians, since one build's ratios move from hour to hour by more than any one run shows.

  make bench BENCH='-s programs,defaults -o monday'      (and so on, at least three times)
  make bench BENCH='combine monday tuesday wednesday'
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Dict, Tuple

from programs import PROGRAMS
from tables import ratio

LEAST_RUNS = 3

Row = Tuple[str, int, str]  # workload, threads, condition
Figures = Dict[Row, Tuple[float, float]]  # speed and CPU


def read_run(path: Path, contender: str) -> Figures:
    path = path / "results.json" if path.is_dir() else path
    figures: Figures = {}
    try:
        for results in json.loads(path.read_text())["sections"].values():
            for each in results:
                if each["contender"] == contender:
                    row = (str(each["workload"]), int(each["threads"]), str(each["condition"]))
                    figures.setdefault(row, (float(each["speed"]), float(each["cpu"])))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{path} is not a results.json of the benchmark") from None
    return figures


def span(values: tuple[float, ...]) -> str:
    ends = (f"{value:.0f}" if value >= 10 else ratio(value) for value in (min(values), max(values)))
    return " to ".join(dict.fromkeys(ends))


def table(runs: list[Figures]) -> str:
    """Real programs come first. No row is left out for being flat or slow."""
    lines = [
        "| Workload | Threads | Speed, times glibc's | CPU time for each operation, times glibc's | Runs |",
        "| --- | --- | --- | --- | --- |",
    ]
    rows = dict.fromkeys(row for run in runs for row in run)
    for row in sorted(rows, key=lambda row: row[0] not in PROGRAMS):
        workload, threads, condition = row
        speeds, cpus = zip(*(run[row] for run in runs if row in run))
        figures = f"{span(speeds)} | {span(cpus)}" if len(speeds) >= LEAST_RUNS else "too few runs | –"
        where = "" if condition == "idle" else f", {condition}"
        lines.append(f"| `{workload}`{where} | {threads} | {figures} | {len(speeds)} |")
    return "\n".join(lines)


def main(words: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="bench combine", description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("runs", nargs="+", type=Path, help="directories, or their results.json")
    parser.add_argument("-x", "--contender", default="lockshim", help="default: %(default)s")
    arguments = parser.parse_args(words)
    try:
        runs = [read_run(path, arguments.contender) for path in arguments.runs]
    except (ValueError, OSError) as error:
        parser.error(str(error))
    for index, (path, run) in enumerate(zip(arguments.runs, runs)):
        if not run:
            parser.error(f"{path} has no result of {arguments.contender}")
        if run in runs[:index]:
            parser.error(f"{path} is the same run as {arguments.runs[runs.index(run)]}")
    if len(runs) < LEAST_RUNS:
        parser.error(f"a range needs at least {LEAST_RUNS} separate runs")
    print(table(runs))
    return 0
