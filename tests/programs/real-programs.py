#!/usr/bin/env python3
"""Real programs give correct results under the shim, which is shown to be in effect in each.

usage: real-programs.py [PROGRAM...]

LOCKSHIM_* variables of the environment are passed on, so that this runs them all profiled:

    LOCKSHIM_PROFILE=profile make check TESTS=tests/programs/real-programs.py

A relative path lies in a scratch directory of each run. LOCKSHIM_MUTEX replaces the four mutexes.
"""

import ctypes.util
import os
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "bench"))

from contenders import BUILD, LOCKSHIM
from launch import Failure, Launcher, Unavailable, require
from programs import PROGRAMS

MUTEXES = ["adaptive", "futex", "mcs", "ticket"]
THREADS = 4


def real(name, size, launcher):
    PROGRAMS[name].run(launcher, THREADS, size)


def cxx(launcher, allocator=b"libc.so", **variables):
    with launcher.start(BUILD / "tests/programs/cxx-threads", **variables) as process:
        pass
    require(process.output.startswith(b"ok "), "the C++ program did not finish")
    require(allocator in process.output, f"malloc is not from {allocator}: {process.output}")


def jemalloc(position, launcher):
    library = ctypes.util.find_library("jemalloc")
    if not library:
        raise Unavailable("jemalloc is not installed")
    launcher = replace(launcher, **{position: [library]})
    # One arena and no thread cache: every allocation takes a lock that all threads share.
    cxx(launcher, b"libjemalloc", MALLOC_CONF="narenas:1,tcache:false,background_thread:true")
    real("python", 0.05, launcher)


TESTS = {
    **{name: partial(real, name, 0.2) for name in ("pigz", "xz", "zstd", "sort", "python")},
    "sysbench-threads": partial(real, "sysbench-threads", 0.02),
    "sysbench-mutex": partial(real, "sysbench-mutex", 0.01),
    "memcached": partial(real, "memcached", 0.1),
    "c++": cxx,
    "jemalloc-before": partial(jemalloc, "preload_before"),
    "jemalloc-after": partial(jemalloc, "preload_after"),
}


def main(names):
    if unknown := [name for name in names if name not in TESTS]:
        sys.exit(f"{unknown[0]} is not one of {', '.join(TESTS)}")
    extra = {name: value for name, value in os.environ.items() if name.startswith("LOCKSHIM_")}
    results = set()
    for mutex in [extra["LOCKSHIM_MUTEX"]] if extra.get("LOCKSHIM_MUTEX") else MUTEXES:
        contender = replace(LOCKSHIM, settings={**extra, "LOCKSHIM_MUTEX": mutex})
        for name in names or TESTS:
            started = time.monotonic()
            try:
                TESTS[name](Launcher(contender, check_bindings=True))
                result, remark = "ok", f"{time.monotonic() - started:.1f} s"
            except Unavailable as reason:
                result, remark = "skipped", reason
            except Failure as failure:
                result, remark = "FAILED", failure
            print(f"{result}: {name} under {mutex}: {remark}", flush=True)
            results.add(result)
    return 1 if "FAILED" in results else 77 if "skipped" in results else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
