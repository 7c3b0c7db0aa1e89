"""Searches generated workloads for losses against glibc.

  make bench BENCH='search tune'
  make bench BENCH='search known -x lockshim -x name=old,library=/tmp/old/liblockshim.so'
  make bench BENCH='search hot -x waits -x log -x deadlock'
  make bench BENCH='search "mutex threads=3 inside=300 outside=50 where=busy" -r9 -l1'
"""

from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import sys
import time
from dataclasses import asdict
from pathlib import Path
from statistics import median
from typing import Callable

from conditions import CONDITIONS, CORES, describe_machine
from contenders import BUILD, GLIBC, LOCKSHIM, Contender, parse_contender
from generator import FIRST_REPORTED, NAMED_SETS, SEED_SETS, SHAPES, generate
from launch import WITNESS, Failure, Unavailable
from loss_map import draw_map
from losses import LOOKS, RULE, RUN_SHAPE, Cell, Spec, geometric_mean, run_round
from options import count, matching, positive
from tables import duration

WORDS = """\
A spec is a shape and some words. "+" starts another role, which begins as a copy of the first.
  mutex, rwlock, semaphore   threads pick a lock, work inside it, then work outside
  spawn                      threads start batch=N threads, which use mutexes life=N times and end
  queue                      the first role puts items in slots=N, and the others take them
  pool                       the same, but the first role waits for each batch=N of tasks
  fork-join, barrier         rounds in which all work `outside`, and one works `inside`
  ring                       a token goes round; with 2 threads, ping-pong
For a role:
  threads=N
  inside=, outside=   steps of about 1 ns: 200, 100-300, or 100-300,1%:50k for a rare long one
  io=N, pause=N       microseconds of sleep, inside and outside
  writes=5%           of an rwlock's operations
  nested=10%          of operations take a second lock
For all:
  where=              idle, one-cpu, busy or quota
  locks=N skew=S      the k-th lock is picked in proportion to 1/k^S, for a whole S from 0 to 3
  lines=N             more cache lines of data that a section touches
  recursive=1, writers_first=1   the kind of mutex or rwlock
  semaphores=1        in place of condvars, in a queue, pool or ring
  signal_after=1      a queue or pool signals after unlocking

speed and cpu are ratios to glibc, for the same work. role is the speed of the role that fares worst.
"""
HEADING = (f"{'workload':16}{'contender':12}{'speed':>7}{'cpu':>6}{'role':>6}{'CPU/op':>8}"
           f"{'reruns':>7} {'verdict':10}spec")


def specs_of(text: str) -> list[Spec]:
    named = {name: spec for each in NAMED_SETS.values() for name, spec in each.items()}
    if text in NAMED_SETS or text in named:
        return [Spec(name, named[name]) for name in NAMED_SETS.get(text, [text])]
    seeds = SEED_SETS.get(text)
    if ends := re.fullmatch(r"(\d+)(?:-(\d+))?", text):
        seeds = range(int(ends[1]), int(ends[2] or ends[1]) + 1)
    if seeds:
        return [Spec(str(seed), generate(seed)) for seed in seeds]
    if not text.split() or text.split()[0] not in SHAPES:
        raise argparse.ArgumentTypeError(f"'{text}' is no set, name, range of seeds or spec")
    spec = Spec("given", " ".join(text.split()))
    if spec.where not in CONDITIONS:
        raise argparse.ArgumentTypeError(f"'{spec.where}' is none of {', '.join(CONDITIONS)}")
    return [spec]


def contender_of(text: str) -> Contender:
    try:
        contender = parse_contender(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if not contender.library and contender != GLIBC:
        raise argparse.ArgumentTypeError(f"generated workloads cannot run on {text}")
    return contender


def parse_arguments(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench search", description=__doc__, epilog=WORDS + RULE,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("workloads", nargs="*", type=specs_of,
        help=f"tune (seeds 1-60, the default), report (300 seeds from {FIRST_REPORTED}), known "
             "(past losses), hot (for observers), a name from those two, seeds such as 7 or 61-120, "
             "or a spec")
    add("--list", action="store_true", help="print the specs, and run nothing")
    add("-s", "--shape", type=lambda text: matching(text, list(SHAPES)), help="only these")
    add("-c", "--condition", type=lambda text: matching(text, list(CONDITIONS)), help="only these")
    add("-x", "--contender", action="append", type=contender_of,
        help="lockshim (the default); waits, log or deadlock (observers on glibc's locks); glibc "
             "(against itself); or settings such as name=old,library=PATH; repeatable")
    add("-r", "--runs", type=positive, default=3, help="first rounds (default: %(default)s)")
    add("-m", "--ms", type=positive, default=45,
        help="of a run; twice that beside neighbours or under a quota, and up to ten times as long "
             "again to reach 100 operations (default: %(default)s)")
    add("-l", "--latency-runs", type=count, default=0, help="extra rounds that time each wait")
    add("--rerun-seconds", type=count, help="for all reruns (default: 0.3 a cell, and at least 20)")
    add("-a", "--all", action="store_true", help="list every cell, even of more than 20 workloads")
    add("-o", "--output", type=Path, default=BUILD / "bench-results",
        help="directory for search.json and search.svg (default: bench-results)")
    arguments = parser.parse_intermixed_args(words)
    specs = dict.fromkeys(spec for each in arguments.workloads or [specs_of("tune")] for spec in each)
    arguments.specs = [spec for spec in specs if spec.shape in (arguments.shape or SHAPES)
                       and spec.where in (arguments.condition or CONDITIONS)]
    arguments.contender = arguments.contender or [LOCKSHIM]
    try:
        if not arguments.list:
            check_arguments(arguments)
    except (ValueError, OSError, subprocess.TimeoutExpired) as error:
        parser.error(str(error))
    return arguments


def check_arguments(arguments: argparse.Namespace) -> None:
    if not arguments.specs:
        raise ValueError("no workload has that shape and condition")
    if len({each.name for each in arguments.contender}) < len(arguments.contender):
        raise ValueError("two contenders have the same name")
    for needed in (WITNESS, RUN_SHAPE, *(each.library for each in arguments.contender)):
        if needed and not needed.exists():
            raise ValueError(f"{needed} is missing")
    for spec in arguments.specs:
        if spec.name == "given":
            command = [str(RUN_SHAPE), *spec.arguments(1), "ms=1", "operations=0"]
            tried = subprocess.run(command, capture_output=True, text=True, timeout=60)
            if tried.returncode:
                raise ValueError(tried.stderr.strip())
    arguments.output.mkdir(parents=True, exist_ok=True)


class Search:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments = arguments
        self.cells = [Cell(spec, each) for spec in arguments.specs for each in arguments.contender]
        self.problems: list[str] = []

    def note(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems.append(problem)
            print(problem, flush=True)

    def visit(self, cells: list[Cell], action: Callable[[list[Cell], list[str]], None]) -> None:
        """Acts on each spec's cells together, in the spec's condition."""
        for index, spec in enumerate(specs := list(dict.fromkeys(cell.spec for cell in cells))):
            if sys.stderr.isatty():
                print(f"\033[K{action.__name__} {index + 1}/{len(specs)}", end="\r", file=sys.stderr)
            group = [cell for cell in cells if cell.spec == spec]
            try:
                with CONDITIONS[spec.where]() as wrapper:
                    action(group, wrapper)
            except Unavailable as problem:
                self.note(f"skipped where={spec.where}: {problem}")
            except Failure as problem:
                self.note(f"FAILED {spec.name}: {problem}")
                for cell in group:
                    cell.verdict = "FAILED"

    def screen(self, cells: list[Cell], wrapper: list[str]) -> None:
        spec, contenders, runs = cells[0].spec, self.arguments.contender, self.arguments.runs
        # Who starts also changes from one spec to the next, in case the first run is slower.
        start = self.arguments.specs.index(spec)
        for turn in range(runs + self.arguments.latency_runs):
            timed = turn >= runs
            pairs = run_round(spec, contenders, wrapper, self.arguments.ms, start + turn, timed)
            for cell, pair in zip(cells, pairs):
                (cell.timed if timed else cell.first).append(pair)
                cell.update_verdict()

    def settle(self, deadline: float) -> None:
        def rerun(cells: list[Cell], wrapper: list[str]) -> None:
            contenders = [cell.contender for cell in cells]
            while (turn := len(cells[0].reruns)) < look and time.monotonic() < deadline:
                pairs = run_round(cells[0].spec, contenders, wrapper, self.arguments.ms, turn, False)
                for cell, pair in zip(cells, pairs):
                    cell.reruns.append(pair)
                    cell.update_verdict()

        for look in LOOKS:
            if time.monotonic() < deadline:
                unsettled = [cell for cell in self.cells if cell.verdict == "unsettled"]
                self.visit(sorted(unsettled, key=Cell.badness, reverse=True), rerun)

    def run(self) -> None:
        self.visit(self.cells, self.screen)
        seconds = self.arguments.rerun_seconds
        self.settle(time.monotonic() + (max(0.3 * len(self.cells), 20) if seconds is None else seconds))


def row(cell: Cell) -> str:
    speed, cpu = cell.figures()
    pairs = cell.reruns or cell.first
    role = median(pair.slowest_role for pair in pairs)
    cpu_ns = median(pair.own.cpu_seconds * 1e9 / pair.own.operations for pair in pairs)
    text = (f"{cell.spec.name:16}{cell.contender.name:12}{speed:7.2f}{cpu:6.2f}{role:6.2f}"
            f"{duration(cpu_ns):>8}{len(cell.reruns):7} {cell.verdict:10}{cell.spec.text}")
    if cell.timed:
        own, glibc = (
            f"p99 {duration(median(run.p99_ns for run in runs))}, "
            f"worst {duration(max(run.worst_ns for run in runs))}"
            for runs in zip(*((pair.own, pair.glibc) for pair in cell.timed))
        )
        text += f"\n{'':28}waits: {own}; on glibc: {glibc}"
    return text


def summary(cells: list[Cell]) -> str:
    """The means are of the first rounds, since rerunning only the bad cells would flatter them."""
    speeds, cpus = zip(*(cell.first_look() for cell in cells))
    verdicts = [cell.verdict for cell in cells]
    return (f"{len(cells):4} workloads, geometric mean {geometric_mean(speeds):5.2f} "
            f"(CPU {geometric_mean(cpus):.2f}), median {median(speeds):5.2f}, "
            f"{verdicts.count('LOSS')} confirmed losses, {verdicts.count('unsettled')} unsettled")


def print_results(cells: list[Cell], every_cell: bool) -> None:
    bad = [cell for cell in cells if cell.verdict in ("LOSS", "unsettled")]
    if shown := cells if every_cell else sorted(bad, key=Cell.badness, reverse=True):
        print("", HEADING, *map(row, shown), sep="\n")
    for name in dict.fromkeys(cell.contender.name for cell in cells):
        own = [cell for cell in cells if cell.contender.name == name]
        print(f"\n{name:12}{summary(own)}")
        for part in [] if every_cell and len(own) <= 20 else [*SHAPES, *CONDITIONS]:
            if some := [cell for cell in own if part in (cell.spec.shape, cell.spec.where)]:
                print(f"  {part:10}{summary(some)}")


def as_record(cell: Cell) -> dict[str, object]:
    speed, cpu = cell.figures()
    runs = {key: list(map(asdict, getattr(cell, key))) for key in ("first", "reruns", "timed")}
    return {"workload": cell.spec.name, "spec": cell.spec.text, "contender": cell.contender.name,
            "speed": speed, "cpu": cpu, "verdict": cell.verdict, **runs}


def main(words: list[str]) -> int:
    arguments = parse_arguments(words)
    if arguments.list:
        print(*(f"{spec.name:16}{spec.text}" for spec in arguments.specs), sep="\n")
        return 0
    started, search = time.monotonic(), Search(arguments)
    print(machine := describe_machine(), flush=True)
    if os.getloadavg()[0] > CORES / 2:
        print("The machine has been busy: if it still is, these figures mean little.", flush=True)
    try:
        search.run()
    except KeyboardInterrupt:
        search.note("FAILED: interrupted")
    cells = [cell for cell in search.cells if cell.first and cell.verdict != "FAILED"]
    print_results(cells, arguments.all or arguments.latency_runs or len(arguments.specs) <= 20)
    about = {"machine": machine, "ms": arguments.ms, "problems": search.problems}
    (arguments.output / "search.json").write_text(
        json.dumps({**about, "cells": list(map(as_record, cells))}) + "\n")
    (arguments.output / "search.svg").write_text(draw_map(cells), encoding="utf-8")
    failed = any(problem.startswith("FAILED") for problem in search.problems)
    print(f"\n{len(cells)} of {len(search.cells)} cells measured in {time.monotonic() - started:.0f} s"
          f"{'; SOME RUNS FAILED' if failed else ''}. The map is {arguments.output}/search.svg")
    return int(failed)
