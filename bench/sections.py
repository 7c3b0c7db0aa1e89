"""What a full run measures, and the targets that the results are held against."""

from __future__ import annotations

import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Callable, Iterable, Iterator

from conditions import CONDITIONS, CROWDED, FITTING, SWAMPED
from contenders import ALGORITHMS, GLIBC, GLIBC_ADAPTIVE, LOCKSHIM, NSYNC, OBSERVERS
from contenders import Contender, shimmed
from launch import Launcher, Unavailable
from programs import PROGRAMS
from workloads import KERNELS, WORKLOADS, Sample, Workload


@dataclass(frozen=True)
class Target:
    """`speed` is a lower bound; the others are upper bounds. The first three are ratios to glibc."""

    metric: str  # speed, time, cpu, bytes, or wait: the brief holders' mean, over that under ticket
    bound: float


@dataclass(frozen=True)
class Case:
    """Contenders that run interleaved with glibc."""

    workload: Workload
    threads: int
    contenders: list[Contender]
    condition: str = "idle"
    targets: dict[str, Target] = field(default_factory=dict)

    def target(self, contender: Contender) -> Target | None:
        if contender.name != LOCKSHIM.name:
            return self.targets.get(contender.name) if self.condition == "idle" else None
        if self.workload.name == "memory":
            return NO_MEMORY
        if self.condition != "idle":
            return NEVER_SLOWER
        if self.workload.name.startswith("sleep-"):
            return Target("cpu", 1)
        speed = IDLE_SPEED.get((self.workload.name, self.threads))
        return Target("speed", speed) if speed else NEVER_SLOWER


NEVER_SLOWER = Target("speed", 0.9)
NO_MEMORY = Target("bytes", 0)
IDLE_SPEED = {
    ("uncontended", 1): 1,
    ("single-thread", 1): 1,
    ("mutex-tiny", FITTING): 2,
    ("mutex-tiny", CROWDED): 2,
    ("mutex-outside", SWAMPED): 1,
    ("ping-pong", 2): 20,
    ("queue", FITTING): 5,
    ("queue", CROWDED): 2,
    ("rwlock-read", FITTING): 3,
    ("barrier", FITTING): 30,
    ("barrier", CROWDED): 1,
    ("semaphore", FITTING): 20,
    ("semaphore", CROWDED): 1,
}

# The workload on which each primitive's algorithms are compared.
TYPICAL = {
    "mutex": "mutex-tiny",
    "cond": "queue",
    "rwlock": "rwlock-read",
    "barrier": "barrier",
    "sem": "semaphore",
}


def plain_cases(workloads: Iterable[Workload], condition: str = "idle") -> Iterator[Case]:
    for workload in workloads:
        for threads in workload.threads:
            yield Case(workload, threads, [LOCKSHIM], condition)


def with_peers(workload: Workload, threads: int) -> Case:
    peers = [GLIBC_ADAPTIVE] if workload.kernel in ("mutex", "queue") else []
    return Case(workload, threads, [LOCKSHIM, *peers, NSYNC])


def held_to(target: Target, name: str, threads: int, contenders: list[Contender]) -> Case:
    targets = {contender.name: target for contender in contenders}
    return Case(WORKLOADS[name], threads, contenders, targets=targets)


def each_algorithm(primitive: str) -> list[Contender]:
    return [shimmed(f"{primitive}={algorithm.name}") for algorithm in ALGORITHMS[primitive]]


SLEEPING = [each for each in KERNELS if each.name.startswith("sleep-")]
RUNNING = [each for each in KERNELS if each.has_waits and each not in SLEEPING]


def defaults() -> Iterable[Case]:
    return (with_peers(workload, threads) for workload in RUNNING for threads in workload.threads)


def conditions() -> Iterator[Case]:
    contended = [workload for workload in RUNNING if workload.threads != (1,)]
    for condition in CONDITIONS:
        if condition != "idle":
            yield from plain_cases(contended, condition)


def long_waits() -> Iterable[Case]:
    return plain_cases(SLEEPING)


def scaling() -> Iterator[Case]:
    below = {2**power for power in range(FITTING.bit_length())}
    for threads in sorted(below | {FITTING * 2**power for power in range(6)}):
        yield with_peers(WORKLOADS["mutex-short"], threads)


# What `make bench-cores` simulates.
ON_MANY_CORES = [WORKLOADS[name] for name in (
    "mutex-tiny", "mutex-short", "mutex-outside", "mutex-long", "rwlock-rare", "rwlock-read",
    "rwlock-mixed", "rwlock-write", "rwlock-writers", "queue", "broadcast", "ping-pong",
    "barrier", "barrier-work", "semaphore", "permits")]


def cores() -> Iterator[Case]:
    for workload in ON_MANY_CORES:
        for threads in sorted({2**power for power in range(1, FITTING.bit_length())} | {FITTING}):
            yield Case(workload, threads, [LOCKSHIM])


def uncontended() -> Iterator[Case]:
    for name in ("uncontended", "single-thread"):
        yield held_to(Target("speed", 0.95), name, 1, each_algorithm("mutex"))
    yield from plain_cases(each for each in KERNELS if each.kernel == "calls")


def memory() -> Iterator[Case]:
    yield held_to(NO_MEMORY, "memory", 1, each_algorithm("mutex") + each_algorithm("rwlock"))


def algorithms() -> Iterator[Case]:
    for primitive in ALGORITHMS:
        for threads in (FITTING, CROWDED):
            yield Case(WORKLOADS[TYPICAL[primitive]], threads, each_algorithm(primitive))


def jobs() -> Iterator[Case]:
    ticket, shortest = shimmed("mutex=ticket"), shimmed("mutex=shortest")
    targets = {shortest.name: Target("wait", 0.5)}
    yield Case(WORKLOADS["mutex-jobs"], 6, [ticket, shortest, LOCKSHIM], targets=targets)


def avoidance() -> Iterator[Case]:
    """The claims are those of another program, so all locks lie outside them."""
    claims = Path(__file__).resolve().parents[1] / "tests/avoidance/version-1.claims"
    avoiding = replace(LOCKSHIM, name="avoid", settings={"LOCKSHIM_AVOID": str(claims)})
    for name in ("uncontended", "single-thread", "call-recursive", "call-read"):
        yield held_to(Target("time", 1.25), name, 1, [avoiding])


def patience() -> Iterator[Case]:
    patient = [shimmed(f"mutex={name} patience=1ms") for name in ("mcs", "ticket")]
    for threads in (FITTING, CROWDED):
        yield held_to(Target("speed", 0.8), "mutex-tiny", threads, patient)


def profilers() -> Iterator[Case]:
    waits, full = (
        shimmed(f"base=glibc profile=profile detail={detail}", f"profile {detail}")
        for detail in ("waits", "full")
    )
    for name, threads, bounds in (("uncontended", 1, (1.05, 3)), ("kccachetest", 8, (1.03, 1.3))):
        targets = {waits.name: Target("time", bounds[0]), full.name: Target("time", bounds[1])}
        yield Case(WORKLOADS[name], threads, [waits, full], targets=targets)


def observers() -> Iterator[Case]:
    for name, bound in (("mutex-tiny", 1.1), ("rwlock-mixed", 1.1), ("sqlite", 1.05), ("kccachetest", 1.05)):
        for threads in WORKLOADS[name].threads:
            yield held_to(Target("time", bound), name, threads, OBSERVERS)


HELGRIND = Contender("Helgrind")


class BesideHelgrind(Workload):
    """A workload that HELGRIND can run too, in its fastest mode."""

    def run(self, launcher: Launcher, threads: int, ms: int, timed: bool = False) -> Sample:
        if launcher.contender == HELGRIND:
            if not shutil.which("valgrind"):
                raise Unavailable("valgrind is not installed")
            valgrind = ("valgrind", "-q", "--tool=helgrind", "--history-level=none", "--trace-children=yes")
            launcher = replace(launcher, contender=GLIBC, wrapper=(*launcher.wrapper, *valgrind))
        return super().run(launcher, threads, ms, timed)


def checks() -> Iterator[Case]:
    deadlock, every = (shimmed(f"base=glibc check={name}", f"check {name}") for name in ("deadlock", "all"))
    for name in ("uncontended", "single-thread", "kccachetest", "db_bench-read", "sysbench-threads", "pigz"):
        workload = BesideHelgrind(**vars(WORKLOADS[name]))
        targets = {every.name: Target("time", 1.5)} if name in PROGRAMS else {}
        if name == "uncontended":
            targets = {deadlock.name: Target("time", 1.2)}
        yield Case(workload, workload.threads[0], [deadlock, every, HELGRIND], targets=targets)


def counter() -> Iterator[Case]:
    classics = ("mutex=ticket", "mutex=peterson")
    contenders = [
        LOCKSHIM,
        *(contender for contender in each_algorithm("mutex") if contender.name in classics),
        Contender("atomic add", kernel="counter-atomic"),
        Contender("bare Peterson", kernel="counter-peterson"),
        Contender("bare ticket", kernel="counter-ticket"),
        Contender("System V semaphore", kernel="counter-sysv"),
    ]
    yield Case(WORKLOADS["counter"], 2, contenders)


def programs() -> Iterable[Case]:
    return plain_cases(WORKLOADS[name] for name in PROGRAMS)


@dataclass(frozen=True)
class Section:
    title: str
    cases: Callable[[], Iterable[Case]]
    runs: int = 5
    latency_runs: int = 1


SECTIONS = {
    "defaults": Section("The defaults on an idle machine", defaults),
    "conditions": Section("On one CPU, beside busy processes, under a CPU quota", conditions, 3),
    "long-waits": Section("CPU spent on long waits", long_waits),
    "scaling": Section("From 1 thread to 32 for each core", scaling, 3),
    "cores": Section("From 2 threads to one for each core, as simulated", cores, 3, 0),
    "uncontended": Section("Uncontended, under each mutex algorithm", uncontended, 5, 0),
    "memory": Section("Memory for each lock", memory, 1),
    "algorithms": Section("Every algorithm", algorithms, 3),
    "jobs": Section("Brief holds among long ones", jobs),
    "avoidance": Section("Locks outside the claims of LOCKSHIM_AVOID", avoidance, 5, 0),
    "patience": Section("Fair mutexes with a patience of 1 ms", patience),
    "profilers": Section("The cost of profiling", profilers, 5, 0),
    "observers": Section("Observers on hot locks", observers, 5, 0),
    "checks": Section("The cost of the checks", checks, 3, 0),
    "counter": Section("The shared counter (glibc is the POSIX mutex)", counter, 3),
    "programs": Section("Real programs", programs),
}
