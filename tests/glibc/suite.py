"""Runs glibc's own tests under the shim: each that passes on plain glibc must pass.

    make check-glibc GLIBC_TESTS="-x mutex=mcs,wait=park 'cond*' rwlock6"

By default a few combined settings cover every algorithm, and the costly tests run only where
they meet something new. --all runs every test, at full length, under each algorithm by itself.
"""

import argparse
import fcntl
import os
import re
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from fnmatch import fnmatch
from pathlib import Path

from conditions import CORES
from contenders import ALGORITHMS, BUILD, GLIBC, LOCKSHIM, parse_contender, shimmed
from launch import Failure, Launcher

HERE = Path(__file__).resolve().parent
OUT = BUILD / "tests/glibc/suite"

# Tests that keep the CPUs busy for many seconds, and the primitive that each is about.
STRESS = {
    "tst-robust-fork": "mutex",
    "tst-cond16": "cond",
    "tst-cond17": "cond",
    "tst-cond18": "cond",
    "tst-rwlock-tryrdlock-stall": "rwlock",
    "tst-rwlock-trywrlock-stall": "rwlock",
    "tst-rwlock-pwn": "rwlock",
    "tst-mutex10": "barrier",
}
# A minute of forking by itself: it runs with --all, or when a pattern asks for it.
SLOWEST = "tst-robust-fork"
SHORTENED = {"tst-mutex10": ["--iterations=20000"]}
# These are about objects that the shim hands to glibc whatever the algorithm.
HANDED_OVER = re.compile(r"robust|mutexp[ip]|spin")


def combined_settings():
    settings = [LOCKSHIM]
    for row in range(1, max(map(len, ALGORITHMS.values()))):
        picks = [f"{name}={rows[row % len(rows)].name}" for name, rows in ALGORITHMS.items()]
        settings.append(shimmed(" ".join(picks)))
    return [*settings, shimmed("log=log profile=profile detail=full")]


def single_settings():
    return [LOCKSHIM] + [
        shimmed(f"{primitive}={name}")
        for primitive, rows in ALGORITHMS.items()
        for name in [*(row.name for row in rows[1:]), "glibc"]
    ]


def worth_running(test, settings):
    """The settings under which a test meets something that it has not met yet."""
    if test not in STRESS and not HANDED_OVER.search(test):
        return settings
    firsts = {}
    for setting in settings:
        algorithm = setting.algorithm(STRESS[test]) if test in STRESS else None
        firsts.setdefault((algorithm, setting.setting("profile")), setting)
    return list(firsts.values())


def exception_for(test, setting):
    for line in (HERE / "exceptions.txt").read_text().splitlines():
        if line.strip() and not line.startswith("#"):
            choice, excepted, reason = line.split(None, 2)
            primitive, algorithm = choice.split("=")
            if excepted == test and setting.algorithm(primitive) == algorithm:
                return reason
    return None


def failure_of(test, setting, full):
    program = OUT / "bin" / test
    options = [] if full else SHORTENED.get(test, [])
    # The tests' own time-outs expect a machine to themselves.
    factor = 20 if test in STRESS else 4
    with ExitStack() as stack:
        if b"\0sem_open\0" in program.read_bytes():
            # Its semaphores have fixed names, which the whole machine shares.
            turn = os.open("/dev/shm", os.O_RDONLY)
            stack.callback(os.close, turn)
            fcntl.flock(turn, fcntl.LOCK_EX)
        launcher = Launcher(setting, timeout=factor * 60)
        try:
            with launcher.start(program, *options, TIMEOUTFACTOR=str(factor)):
                return None
        except Failure as failure:
            return failure


def run_all(jobs, full):
    """Returns the jobs that failed, each with its failure."""
    failures = []
    # Most tests sleep, so many run at once. Those that do not have a narrower lane.
    with ThreadPoolExecutor(3 * CORES) as narrow, ThreadPoolExecutor(min(10 * CORES, 64)) as wide:
        pending = {
            (narrow if job[0] in STRESS else wide).submit(failure_of, *job, full): job
            for job in jobs
        }
        try:
            for done, future in enumerate(as_completed(pending), 1):
                if future.result():
                    test, setting = pending[future]
                    print(f"{test} does not pass under {setting.name}", flush=True)
                    failures.append((test, setting, future.result()))
                if done % 100 == 0:
                    print(f"{done} of {len(jobs)} runs done", flush=True)
        finally:
            for future in pending:
                future.cancel()
    return failures


def check(tests, settings, full):
    tally = Counter()
    jobs = []
    for test in tests:
        applicable = []
        for setting in settings:
            if reason := exception_for(test, setting):
                print(f"SKIP: {test} under {setting.name}: {reason}")
                tally["SKIP"] += 1
            else:
                applicable.append(setting)
        jobs += [(test, each) for each in (applicable if full else worth_running(test, applicable))]
    print(f"{len(tests)} of glibc's tests, {len(jobs)} runs, under:")
    print("\n".join(f"  {setting.name}" for setting in settings), flush=True)

    failures = run_all(jobs, full)
    tally["PASS"] = len(jobs) - len(failures)
    suspects = sorted({test for test, _, _ in failures})
    baseline = run_all([(test, GLIBC) for test in suspects], full)
    plain = {test: str(failure).splitlines()[0] for test, _, failure in baseline}
    for test, setting, failure in failures:
        tally["SKIP" if test in plain else "FAIL"] += 1
        if test in plain:
            print(f"SKIP: {test} under {setting.name}: on plain glibc too: {plain[test]}")
        else:
            print(f"FAIL: {test} under {setting.name}: {failure}")
    if not tally["PASS"] and failures and not tally["FAIL"]:
        print("FAIL: no test passes, even on plain glibc")
        tally["FAIL"] += 1
    return tally


def main():
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("patterns", nargs="*", help="test names or glob patterns")
    parser.add_argument("-x", "--settings", action="append", help="as mutex=mcs,wait=park")
    parser.add_argument("--all", action="store_true")
    arguments = parser.parse_args()
    try:
        settings = [parse_contender(each) for each in arguments.settings or []]
    except ValueError as error:
        parser.error(str(error))
    settings = settings or (single_settings() if arguments.all else combined_settings())

    started = time.monotonic()
    status = subprocess.run([HERE / "build.sh", OUT], timeout=1800).returncode
    if status:
        tally = Counter(["SKIP" if status == 77 else "FAIL"])
    else:
        available = sorted(path.name for path in (OUT / "bin").iterdir())
        tests = set() if arguments.patterns else set(available)
        if not arguments.all:
            tests.discard(SLOWEST)
        for pattern in arguments.patterns:
            found = [t for t in available if fnmatch(t, pattern) or fnmatch(t, f"tst-{pattern}")]
            if not found:
                parser.error(f"no test in {OUT}/bin matches '{pattern}'")
            tests.update(found)
        tally = check(sorted(tests), settings, arguments.all)

    print(f"glibc's tests took {time.monotonic() - started:.0f} s")
    for result in ("PASS", "SKIP", "FAIL"):
        print(f"# {result}:  {tally[result]}")
    return int(tally["FAIL"] > 0)


if __name__ == "__main__":
    sys.exit(main())
