"""Every workload by name: the kernels of bench/workload with their options, and real programs."""

from __future__ import annotations

import json
from dataclasses import dataclass

from conditions import CROWDED, FITTING, SWAMPED
from contenders import GLIBC, NSYNC
from launch import Launcher, Unavailable
from programs import PROGRAMS

DEFAULT_MS = 150


@dataclass(frozen=True)
class Sample:
    """One run. Real programs give only the first four figures."""

    operations: int
    seconds: float
    cpu_seconds: float
    switches: int
    fairness: float | None = None  # the slowest thread's steps over the mean; 0 is starved
    p99_ns: int | None = None
    worst_ns: int | None = None
    bytes_per_lock: float | None = None
    brief_wait_ns: float = 0  # the mean, of threads whose holds are brief


@dataclass(frozen=True)
class Workload:
    name: str
    description: str
    threads: tuple[int, ...]
    kernel: str | None = None  # a real program has none
    options: str = ""
    has_waits: bool = True  # whether it can time them
    stretch: int = 1  # how many times longer than others it may run

    def run(self, launcher: Launcher, threads: int, ms: int, timed: bool = False) -> Sample:
        contender = launcher.contender
        if not self.kernel:
            if not contender.library and contender != GLIBC:
                raise Unavailable(f"a real program cannot run on {contender.name}")
            process, operations = PROGRAMS[self.name].run(launcher, threads, ms / DEFAULT_MS)
            return Sample(operations, process.seconds, process.cpu_seconds, process.switches)
        if contender == NSYNC and self.kernel in ("barrier", "semaphore", "permits", "calls"):
            raise Unavailable(f"nsync has no {self.kernel}")
        if not contender.binary.exists():
            raise Unavailable(f"{contender.binary.name} was not built")
        process = launcher.run(
            contender.binary,
            contender.kernel or self.kernel,
            *self.options.split(),
            *contender.options,
            f"threads={threads}",
            f"ms={ms * self.stretch}",
            f"timed={timed:d}",
        )
        return Sample(**json.loads(process.output))


BOTH = (FITTING, CROWDED)
SLEEP = "sleep_us=1000"

# In the order of bench/workload/calls.c.
CALLS = {
    "recursive": "lock and unlock of a recursive mutex",
    "read": "read lock and unlock",
    "sem": "post and wait",
    "signal": "signal and broadcast with no waiter",
    "init": "init and destroy of a mutex",
}

KERNELS = [
    Workload("uncontended", "lock and unlock by one of two threads", (1,), "mutex"),
    Workload("single-thread", "the same in a process with one thread", (1,), "mutex", "alone=1"),
    Workload("mutex-tiny", "one hot mutex, tiny sections", BOTH, "mutex", "inside=2 outside=4"),
    Workload("mutex-short", "100 units inside, 100 outside", BOTH, "mutex",
             "inside=100 outside=100"),
    Workload("mutex-long", "20000 units inside and outside", (CROWDED,), "mutex",
             "inside=20000 outside=20000"),
    Workload("mutex-outside", "10 units inside, 500 outside", (SWAMPED,), "mutex",
             "inside=10 outside=500"),
    Workload("mutex-cold", "65536 mutexes picked at random", (CROWDED,), "mutex", "locks=65536"),
    Workload("ping-pong", "turns passed through condvars", (2,), "ping-pong"),
    Workload("queue", "16 slots, half produce and half consume", BOTH, "queue"),
    Workload("broadcast", "one thread wakes all and awaits answers", (CROWDED,), "broadcast"),
    Workload("rwlock-read", "1 write in 1000", BOTH, "rwlock", "write_every=1000"),
    Workload("rwlock-mixed", "1 write in 20", (FITTING,), "rwlock", "write_every=20"),
    Workload("rwlock-write", "1 write in 2", BOTH, "rwlock", "write_every=2"),
    Workload("rwlock-writers", "1 write in 20, on a lock that prefers writers", BOTH, "rwlock",
             "write_every=20 writers_first=1"),
    Workload("barrier", "rounds with no work between", BOTH, "barrier"),
    Workload("semaphore", "a token goes round a ring", BOTH, "semaphore"),
    Workload("sleep-mutex", "the holder sleeps 1 ms", (CROWDED,), "mutex", SLEEP),
    Workload("sleep-cond", "each turn takes 1 ms", (2,), "ping-pong", SLEEP),
    Workload("sleep-rwlock", "writers sleep 1 ms", (CROWDED,), "rwlock", f"write_every=2 {SLEEP}"),
    Workload("sleep-barrier", "one thread is 1 ms late", (FITTING,), "barrier", SLEEP),
    Workload("sleep-semaphore", "the token rests 1 ms", (FITTING,), "semaphore", SLEEP),
    *(Workload(f"call-{name}", description, (1,), "calls", f"call={index}", has_waits=False)
      for index, (name, description) in enumerate(CALLS.items())),
    Workload("memory", "growth from using 200000 mutexes and rwlocks", (1,), "memory",
             "locks=100000", has_waits=False),
    Workload("counter", "10 million increments, or as many as fit in 10 run lengths", (2,),
             "counter-mutex", has_waits=False, stretch=10),
]

# These show little on a few cores.
FOR_MANY_CORES = [
    Workload("rwlock-rare", "1 write in 100000, 200 units inside and outside", (FITTING,), "rwlock",
             "write_every=100000 inside=200 outside=200"),
    Workload("barrier-work", "rounds of 5000 units", (FITTING,), "barrier", "outside=5000"),
    Workload("permits", "all threads share a semaphore's 4 permits", (FITTING,), "permits",
             "locks=4 inside=500 outside=100"),
]

JOBS = Workload("mutex-jobs", "half the threads hold for 5 ms, half for 0.1 ms", (6,), "jobs", stretch=4)

WORKLOADS = {
    **{workload.name: workload for workload in [*KERNELS, *FOR_MANY_CORES, JOBS]},
    **{name: Workload(name, "a real program", (program.threads,), has_waits=False)
       for name, program in PROGRAMS.items()},
}
