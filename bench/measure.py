"""Runs a case's contenders interleaved, and boils their samples down."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from statistics import median
from typing import Callable

from conditions import CONDITIONS
from contenders import GLIBC, Contender
from launch import Failure, Launcher, Unavailable
from sections import Case
from workloads import Sample


@dataclass
class Series:
    contender: Contender
    samples: list[Sample] = field(default_factory=list)
    timed: list[Sample] = field(default_factory=list)  # count for latency only
    problem: Failure | Unavailable | None = None

    def rates(self) -> list[float]:
        return [sample.operations / sample.seconds for sample in self.samples]

    def cpu_ns(self) -> float:
        return median(sample.cpu_seconds * 1e9 / sample.operations for sample in self.samples)

    def brief_wait_ns(self) -> float:
        return median(sample.brief_wait_ns for sample in self.samples)


@dataclass(frozen=True)
class Result:
    """Medians over the runs, except for the spread and the worst wait."""

    workload: str
    threads: int
    condition: str
    contender: str
    rate: float  # operations a second
    spread: float  # half the range of the rates, over their median
    speed: float  # rate over glibc's
    cpu_ns: float  # for each operation
    cpu: float  # cpu_ns over glibc's
    switches: float  # context switches for each operation
    fairness: float | None
    p99_ns: float | None
    worst_ns: float | None
    bytes_per_lock: float | None
    target: str
    verdict: str
    samples: list[Sample]


def collect(
    case: Case, runs: int, latency_runs: int, ms: int, progress: Callable[[str], None]
) -> list[Series]:
    """glibc's series comes first."""
    everyone = [Series(GLIBC), *(Series(each) for each in case.contenders if each != GLIBC)]
    rounds = runs + (latency_runs if case.workload.has_waits else 0)
    with CONDITIONS[case.condition]() as wrapper:
        for index in range(rounds):
            # Each round starts with another contender, so that none always follows the same one.
            first, timed = index % len(everyone), index >= runs
            for series in everyone[first:] + everyone[:first]:
                if series.problem:
                    continue
                progress(f"run {index + 1}/{rounds} {series.contender.name}")
                launcher = Launcher(series.contender, wrapper, timeout=120 + ms / 10)
                try:
                    sample = case.workload.run(launcher, case.threads, ms, timed)
                    (series.timed if timed else series.samples).append(sample)
                except (Failure, Unavailable) as problem:
                    series.problem = problem
    return everyone


def judge(case: Case, contender: Contender, figures: dict[str, float]) -> tuple[str, str]:
    """A miss by less than glibc's usual difference from itself, 3%, is called close."""
    target = case.target(contender)
    if not target:
        return "", ""
    value = figures[target.metric]
    at_least = target.metric == "speed"
    shortfall = target.bound - value if at_least else value - target.bound
    verdict = "met" if shortfall <= 0 else "close" if shortfall < 0.03 * target.bound else "MISSED"
    return f"{target.metric} {value:.2f} {'>=' if at_least else '<='} {target.bound:g}", verdict


def median_of_known(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None


def summarize(case: Case, series: Series, everyone: list[Series]) -> Result:
    glibc = everyone[0]
    rates, samples = series.rates(), series.samples
    speed = median(rates) / median(glibc.rates())
    cpu = series.cpu_ns() / glibc.cpu_ns()
    growth = None
    if case.workload.kernel == "memory":
        growth = median_of_known([sample.bytes_per_lock for sample in samples])
    # Whole bytes: a page or two in all is not memory for each lock.
    figures = {"speed": speed, "time": 1 / speed, "cpu": cpu, "bytes": round(growth or 0)}
    if case.workload.kernel == "jobs":
        ticket = [each for each in everyone if each.contender.algorithm("mutex") == "ticket" and each.samples]
        figures["wait"] = series.brief_wait_ns() / ticket[0].brief_wait_ns() if ticket else math.inf
    target, verdict = judge(case, series.contender, figures)
    return Result(
        workload=case.workload.name,
        threads=case.threads,
        condition=case.condition,
        contender=series.contender.name,
        rate=median(rates),
        spread=(max(rates) - min(rates)) / 2 / median(rates),
        speed=speed,
        cpu_ns=series.cpu_ns(),
        cpu=cpu,
        switches=median(sample.switches / sample.operations for sample in samples),
        fairness=median_of_known([sample.fairness for sample in samples]),
        p99_ns=median_of_known([sample.p99_ns for sample in series.timed]),
        worst_ns=max((sample.worst_ns or 0 for sample in series.timed), default=None),
        bytes_per_lock=growth,
        target=target,
        verdict=verdict,
        samples=samples,
    )
