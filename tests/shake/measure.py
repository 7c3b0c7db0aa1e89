#!/usr/bin/env python3
"""Measures `lockshim shake` on the corpus, and fails if it misses a target."""

import argparse
import os
import re
import statistics
import subprocess
import sys
import time

from support import BUGS, TIME_OUT, flags_of, scenes_of, shake

MOST_RUNS = 1000
MEDIAN_RUNS = 20


def fails_plainly(program, name):
    try:
        return subprocess.run([program, name], capture_output=True, timeout=0.25, check=False).returncode != 0
    except subprocess.TimeoutExpired:
        return True


def measure(options, name, traits):
    """Returns the median of the runs that it took, whether plain runs met it, and what was missed."""
    command = [*flags_of(traits), *options.flag, "--", options.program, name]
    searches = [
        shake(f"--seed={options.seed + search * 10**6}", *(["--no-shrink"] if search else []), *command)
        for search in range(options.searches)
    ]
    runs = [search.runs if search.status == 66 else MOST_RUNS + 1 for search in searches]
    first = searches[0]
    repeats = turns = 0
    if first.status == 66:
        replays = [shake(f"--replay={first.token}", "--", options.program, name) for _ in range(options.replays)]
        repeats = sum(replay.status == 66 and replay.ending == first.ending for replay in replays)
        turns = first.token.count("-")
    twin = shake(f"--runs={options.twin_runs}", "--spurious", "--early", "--", options.program, name, "fixed")
    is_plain = any(fails_plainly(options.program, name) for _ in range(options.plain_runs))
    print(
        f"{name:28} {traits[0]:15} {statistics.median(runs):6.0f} {max(runs):6} {turns:6} {repeats:8}",
        f"{'passes' if twin.status == 0 else 'FAILS':>7} {'met' if is_plain else '-':>6}",
        flush=True,
    )
    missed = [f"{name} was not found in {MOST_RUNS} runs"] * (max(runs) > MOST_RUNS)
    missed += [f"{name} repeated {repeats} times"] * (first.status == 66 and repeats < options.replays)
    missed += [f"the twin of {name} failed:\n{twin.said}"] * (twin.status != 0)
    return statistics.median(runs), is_plain, missed


def print_overhead(program):
    """Interleaved. The plain runs are started by a shell, which costs about what the command does."""
    runs, command = 200, [str(program), "check_then_act", "fixed"]
    ways = {
        "plain": lambda: subprocess.run(
            ["sh", "-c", f'for _ in $(seq {runs}); do "$@"; done', "sh", *command], timeout=TIME_OUT, check=True
        ),
        "--no-steps": lambda: shake(f"--runs={runs}", "--no-steps", "--", *command),
        "the default mix": lambda: shake(f"--runs={runs}", "--", *command),
    }
    times = {name: [] for name in ways}
    for _ in range(5):
        for name, way in ways.items():
            began, cpu = time.monotonic(), sum(os.times()[2:4])
            way()
            times[name].append((time.monotonic() - began, sum(os.times()[2:4]) - cpu))
    for name, taken in times.items():
        wall, cpu = (statistics.median(column) / runs * 1000 for column in zip(*taken))
        print(f"a run, {name}: {wall:.2f} ms, and {cpu:.2f} ms of CPU")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="of the names or traits to measure")
    parser.add_argument("--program", default=BUGS, help="another build of the corpus")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--searches", type=int, default=5)
    parser.add_argument("--replays", type=int, default=100)
    parser.add_argument("--twin-runs", type=int, default=1000)
    parser.add_argument("--plain-runs", type=int, default=200)
    parser.add_argument("--flag", action="append", default=[], help="for the searches: --flag=--no-steps")
    parser.add_argument("--overhead", action="store_true", help="measure only the time of a run")
    options = parser.parse_args()
    if options.overhead:
        return print_overhead(options.program)

    print(f"{'bug':28} {'kind':15} median  worst  turns  replays    twin  plain")
    medians, plain, missed = zip(
        *(
            measure(options, name, traits)
            for name, traits in scenes_of(options.program).items()
            if re.search(options.pattern, " ".join([name, *traits]))
        )
    )
    median = statistics.median(medians)
    print(f"{len(medians)} bugs: the median takes {median:.0f} runs; plain runs met {sum(plain)}")
    missed = sum(missed, [f"the median is above {MEDIAN_RUNS}"] * (median > MEDIAN_RUNS))
    return "\n".join(missed) or None


if __name__ == "__main__":
    sys.exit(main())
