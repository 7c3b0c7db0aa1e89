"""Compares the shim with glibc and its peers. Run it as: make bench BENCH='OPTION...'

With no options it runs every section, which takes some minutes. --workload alone compares the
shim's defaults with glibc on those workloads; with --section, it picks from that section.

BENCH='search --help' tells how to search generated workloads for losses, and
BENCH='combine --help' how to make one table of several runs.
"""

from __future__ import annotations

import argparse
import json
import os
import signal
import sys
import time
from dataclasses import asdict, replace
from pathlib import Path

import combine
import search
from charts import chart
from conditions import CONDITIONS, CORES, describe_machine
from contenders import BUILD, LOCKSHIM, parse_contender
from launch import WITNESS, Failure, Unavailable
from measure import Result, collect, summarize
from options import count, matching, positive
from sections import SECTIONS, Case, Section, plain_cases
from tables import LEGEND, TEXT_HEADING, markdown_table, text_row
from workloads import DEFAULT_MS, WORKLOADS


def parse_arguments() -> argparse.Namespace:
    catalogue = [
        "sections:",
        *(f"  {name:18}{section.title}" for name, section in SECTIONS.items()),
        "\nworkloads (a unit of work is about 4 cycles):",
        *(f"  {name:18}{workload.description}" for name, workload in WORKLOADS.items()),
    ]
    parser = argparse.ArgumentParser(
        prog="bench",
        description=__doc__,
        epilog="\n".join([*catalogue, "", LEGEND]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("-s", "--section", type=lambda text: matching(text, list(SECTIONS)),
        help="names or glob patterns, separated by commas")
    add("-w", "--workload", type=lambda text: matching(text, list(WORKLOADS)), help="likewise")
    add("-c", "--condition", type=lambda text: matching(text, list(CONDITIONS)),
        help=f"{','.join(CONDITIONS)} or all")
    add("-t", "--threads", type=lambda text: [positive(each) for each in text.split(",")],
        help="thread counts, separated by commas")
    add("-x", "--contender", action="append",
        help="lockshim, nsync, glibc-adaptive, an observer on glibc's locks (waits, log, deadlock), "
             "or settings such as mutex=mcs,patience=1ms "
             "(library=PATH takes another build); repeatable; glibc always runs")
    add("-r", "--runs", type=positive, help="of each contender (default: the section's, 3 to 5)")
    add("-l", "--latency-runs", type=count, help="extra runs that time each wait (default: 1)")
    add("-m", "--ms", type=positive, default=DEFAULT_MS,
        help="length of a run; real programs' work grows in proportion (default: %(default)s)")
    add("-f", "--format", choices=["text", "markdown", "json"], default="text", help="of stdout")
    add("-o", "--output", type=Path,
        help="directory for results.json, results.md and charts (a full run: bench-results)")
    arguments = parser.parse_args()
    try:
        arguments.contender = [parse_contender(each) for each in arguments.contender or []]
        for contender in arguments.contender or [LOCKSHIM]:
            for needed in (WITNESS, contender.library):
                if needed and not needed.exists():
                    parser.error(f"{needed} is missing: `make bench` builds it")
        filters = ("section", "workload", "condition", "threads", "contender")
        if not arguments.output and not any(getattr(arguments, name) for name in filters):
            arguments.output = BUILD / "bench-results"
        if arguments.output:
            arguments.output.mkdir(parents=True, exist_ok=True)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    return arguments


def choose_sections(arguments: argparse.Namespace) -> dict[str, Section]:
    if arguments.workload and not arguments.section:
        workloads = [WORKLOADS[name] for name in arguments.workload]
        return {"chosen": Section("Chosen workloads", lambda: plain_cases(workloads))}
    return {name: SECTIONS[name] for name in arguments.section or SECTIONS}


def choose_cases(section: Section, arguments: argparse.Namespace) -> list[Case]:
    cases: list[Case] = []
    for case in section.cases():
        if arguments.workload and case.workload.name not in arguments.workload:
            continue
        one_thread_only = case.workload.threads == (1,)
        for condition in arguments.condition or [case.condition]:
            for threads in [1] if one_thread_only else arguments.threads or [case.threads]:
                contenders = arguments.contender or case.contenders
                changed = replace(case, threads=threads, condition=condition, contenders=contenders)
                if changed not in cases:
                    cases.append(changed)
    return cases


class Benchmark:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments = arguments
        self.machine = describe_machine()
        self.sections = choose_sections(arguments)
        self.cases = {name: choose_cases(each, arguments) for name, each in self.sections.items()}
        self.total = sum(len(cases) for cases in self.cases.values())
        self.begun = 0
        self.results: dict[str, list[Result]] = {}
        self.problems: list[str] = []
        self.failed = False

    def say(self, text: str) -> None:
        """The table grows as results come; it is the progress report when stdout is for others."""
        self.show_status("")
        print(text, file=sys.stdout if self.arguments.format == "text" else sys.stderr, flush=True)

    @staticmethod
    def show_status(text: str) -> None:
        if sys.stderr.isatty():
            print(f"\r\033[K{text[:79]}", end="", file=sys.stderr, flush=True)

    def note(self, where: str, problem: Exception) -> None:
        failure = isinstance(problem, Failure)
        self.failed |= failure
        message = f"FAILED {where}: {problem}" if failure else f"skipped: {problem}"
        if message not in self.problems:
            self.problems.append(message)
            self.say(message)

    def run_case(self, section: Section, case: Case) -> list[Result]:
        self.begun += 1
        where = f"{case.workload.name}, {case.threads} threads, {case.condition}"
        latency_runs = self.arguments.latency_runs
        try:
            everyone = collect(
                case,
                self.arguments.runs or section.runs,
                section.latency_runs if latency_runs is None else latency_runs,
                self.arguments.ms,
                lambda step: self.show_status(f"[{self.begun}/{self.total}] {where}: {step}"),
            )
        except Unavailable as problem:
            self.note(where, problem)
            return []
        results = []
        for series in everyone:
            if series.problem:
                self.note(f"{where}, {series.contender.name}", series.problem)
            elif not everyone[0].problem:
                results.append(summarize(case, series, everyone))
                self.say(text_row(results[-1]))
        return results

    def run(self) -> None:
        self.say(self.machine)
        if os.getloadavg()[0] > CORES / 2:
            self.say("The machine has been busy: if it still is, these figures mean little.")
        for name, section in self.sections.items():
            if self.cases[name]:
                self.say(f"\n{section.title} [{self.begun}/{self.total} done]\n{TEXT_HEADING}")
            for case in self.cases[name]:
                self.results.setdefault(name, []).extend(self.run_case(section, case))

    def as_json(self) -> str:
        sections = {name: [asdict(row) for row in rows] for name, rows in self.results.items()}
        about = {"machine": self.machine, "ms": self.arguments.ms, "problems": self.problems}
        return json.dumps({**about, "sections": sections}, indent=1)

    def as_markdown(self, with_charts: bool) -> str:
        parts = ["# Benchmark results", f"{self.machine}. Runs of {self.arguments.ms} ms.", LEGEND]
        for name, results in self.results.items():
            if results:
                title = self.sections[name].title
                parts += [f"## {title}", markdown_table(results)]
                parts += [f"![{title}]({name}.svg)"] if with_charts else []
        parts += [f"```\n{problem}\n```" for problem in self.problems]
        return "\n\n".join(parts)

    def publish(self) -> None:
        if self.arguments.format == "json":
            print(self.as_json())
        elif self.arguments.format == "markdown":
            print(self.as_markdown(with_charts=False))
        if directory := self.arguments.output:
            (directory / "results.json").write_text(self.as_json() + "\n")
            (directory / "results.md").write_text(self.as_markdown(with_charts=True) + "\n")
            for name, results in self.results.items():
                drawing = chart(self.sections[name].title, results)
                (directory / f"{name}.svg").write_text(drawing, encoding="utf-8")
            self.say(f"\n{LEGEND}\nTables and charts are in {directory}")


def main() -> int:
    # So that busy neighbours, servers and cgroups are cleared away on either signal.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    subcommands = {"search": search.main, "combine": combine.main}
    if len(sys.argv) > 1 and sys.argv[1] in subcommands:
        return subcommands[sys.argv[1]](sys.argv[2:])
    started = time.monotonic()
    benchmark = Benchmark(parse_arguments())
    if not benchmark.total:
        print("bench: those sections have none of those workloads", file=sys.stderr)
        return 2
    try:
        benchmark.run()
    except KeyboardInterrupt:
        benchmark.note("the run", Failure("interrupted"))
    benchmark.publish()
    verdicts = [row.verdict for rows in benchmark.results.values() for row in rows]
    tally = ", ".join(f"{verdicts.count(word)} {word.lower()}" for word in ("met", "close", "MISSED"))
    outcome = "; SOME RUNS FAILED" if benchmark.failed else ""
    benchmark.say(f"Targets: {tally}, in {time.monotonic() - started:.0f} s{outcome}")
    return int(benchmark.failed)


if __name__ == "__main__":
    sys.exit(main())
