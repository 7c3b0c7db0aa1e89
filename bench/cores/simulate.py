"""Simulates the workloads of `make bench` on machines with many cores, beside a model of glibc.

With no options it runs every section, which takes some minutes. See docs/simulation.md.
"""

from __future__ import annotations

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path

import references
from contenders import ALGORITHMS
from options import matching, positive
from panels import chart
from sections import ON_MANY_CORES
from simulator import BINARY, DEFAULTS, GLIBC, Failed, Outcome, Run, Simulator
from tables import ratio, scaled
from validation import validate
from workloads import WORKLOADS

NEVER_SLOWER = 0.9


@dataclass(frozen=True)
class Section:
    title: str
    workloads: list[str]
    contenders: list[str]


def every(primitive: str) -> list[str]:
    return [f"{primitive}={algorithm.name}" for algorithm in ALGORITHMS[primitive]]


SECTIONS = {
    "defaults": Section("The defaults", [workload.name for workload in ON_MANY_CORES], [DEFAULTS]),
    "mutexes": Section("Every mutex", ["mutex-short", "mutex-outside"], every("mutex")),
    "queues": Section("Queue locks that spin, or have a patience", ["mutex-short", "mutex-outside"],
                      [f"mutex={name} {way}" for way in ("wait=spin", "patience=1ms") for name in ("mcs", "cna")]),
    "rwlocks": Section("Every rwlock", ["rwlock-rare", "rwlock-mixed"], every("rwlock")),
    "hand-offs": Section("Every condvar and semaphore", ["queue", "permits"],
                         [DEFAULTS, "cond=fifo sem=fifo"]),
    "barriers": Section("Every barrier", ["barrier", "barrier-work"], every("barrier")),
}


def parse_arguments() -> argparse.Namespace:
    sections = ["validation", *SECTIONS]
    parser = argparse.ArgumentParser("make bench-cores CORES='...'", description=__doc__)
    add = parser.add_argument
    add("-s", "--section", type=lambda text: matching(text, sections), help=", ".join(sections))
    add("-w", "--workload", type=lambda text: matching(text, SECTIONS["defaults"].workloads),
        help="in place of the section's; alone, it implies `-s defaults`")
    add("-x", "--contender", action="append", help="settings such as 'mutex=cna wait=spin', in place of the section's")
    add("-t", "--threads", type=lambda text: [positive(each) for each in text.split(",")],
        default=[2, 4, 8, 16, 32, 64, 128], help="beyond the machine's cores, they take turns")
    add("-M", "--machine", default="4x32", help="sockets and cores: 4x32 or 2x64 (4x32)")
    add("-m", "--ms", type=positive, default=Simulator.ms, help="of simulated time for each run (%(default)s)")
    add("--steps", type=positive, default=Simulator.steps, help="after which a run ends early (%(default)s)")
    add("--seed", type=positive, default=Simulator.seed, help="of the noise in all durations")
    add("-j", "--jobs", type=positive, default=Simulator.jobs)
    add("--simulator", type=Path, default=BINARY, help="another build")
    add("--measured", type=Path, metavar="FILE", help="compare the machine with a results.json of `make bench`")
    add("-o", "--output", type=Path, default=Path("bench-results/cores"), help="for tables and charts (%(default)s)")
    return parser.parse_args()


def name_of(settings: str) -> str:
    return {GLIBC: "glibc (model)", DEFAULTS: "lockshim"}.get(settings, settings)


def cell(outcome: Outcome, glibc: Outcome, settings: str) -> str:
    if settings == GLIBC:
        return scaled(outcome.rate, ("", "k", "M", "G"))
    speed = outcome.rate / glibc.rate
    text = f"{ratio(speed)} ({ratio(outcome.cpu_ns / glibc.cpu_ns)})"
    return f"**{text}**" if settings == DEFAULTS and speed < NEVER_SLOWER else text


def simulate(simulator: Simulator, name: str, arguments: argparse.Namespace) -> list[str]:
    section = SECTIONS[name]
    workloads = arguments.workload or section.workloads
    contenders = [GLIBC, *(arguments.contender or section.contenders)]

    def run_of(workload: str, settings: str, threads: int) -> Run:
        kernel = f"{WORKLOADS[workload].kernel} {WORKLOADS[workload].options}"
        return Run(arguments.machine, kernel, threads, settings)

    outcomes = simulator.run_all(run_of(workload, settings, threads) for workload in workloads
                                 for settings in contenders for threads in arguments.threads)
    title = f"{section.title}, simulated on {arguments.machine} cores"
    lines = [f"## {title}", "", "glibc: operations in a second. Others: speed (CPU time) over glibc's. With the most "
             "threads: the share kept of the best speed, the mean number of spinners, and the slowest thread's share.",
             "", f"| Workload | Contender | {' | '.join(map(str, arguments.threads))} | Kept | Spinners | Fair |",
             "| --- " * (len(arguments.threads) + 5) + "|"]
    panels: dict[str, dict[str, dict[int, float]]] = {}
    for workload in workloads:
        for settings in contenders:
            row = {threads: outcomes[run_of(workload, settings, threads)] for threads in arguments.threads}
            cells = [cell(row[threads], outcomes[run_of(workload, GLIBC, threads)], settings) for threads in row]
            last = row[max(row)]
            cells += [f"{last.rate / max(each.rate for each in row.values()):.0%}", f"{last.spinners:.1f}",
                      f"{last.fairness:.2f}"]
            lines.append(f"| {workload} | {name_of(settings)} | {' | '.join(cells)} |")
            panels.setdefault(workload, {})[name_of(settings)] = {threads: row[threads].rate for threads in row}
    (arguments.output / f"simulated-{name}.svg").write_text(chart(title, panels))
    return lines


def compare_with_reality(simulator: Simulator, arguments: argparse.Namespace) -> list[str]:
    if arguments.measured:
        sets = {str(arguments.measured): references.measured(arguments.measured, arguments.machine)}
    else:
        sets = {"published curves": references.published(),
                "two real cores": references.measured(references.TWO_CORES, "virtual-2")}
    return [line for name, curves in sets.items()
            for line in (f"## The simulation against {name}", "", *validate(simulator, list(curves)), "")]


def main() -> int:
    arguments = parse_arguments()
    simulator = Simulator(arguments.simulator, arguments.ms, arguments.steps, arguments.seed, arguments.jobs)
    implied = (["validation"] if arguments.measured else ["defaults"] if arguments.workload or arguments.contender
               else ["validation", *SECTIONS])
    try:
        arguments.output.mkdir(parents=True, exist_ok=True)
        for name in arguments.section or implied:
            lines = simulate(simulator, name, arguments) if name in SECTIONS else compare_with_reality(simulator, arguments)
            print(*lines, "", sep="\n", flush=True)
            (arguments.output / f"simulated-{name}.md").write_text("\n".join([*lines, ""]))
    except (Failed, OSError) as error:
        print(f"bench-cores: {error}", file=sys.stderr)
        return 1
    except (KeyError, ValueError) as error:
        print(f"bench-cores: {arguments.measured} is no results.json of `make bench`: {error}", file=sys.stderr)
        return 1
    print(f"All these figures are simulated. Tables and charts are in {arguments.output}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
