"""Runs a spec on glibc and on contenders, in rounds, and tells a loss from noise."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from statistics import fmean, median, stdev
from typing import Sequence

from contenders import BUILD, GLIBC, Contender
from launch import Launcher

RUN_SHAPE = BUILD / "bench/run-shape"

LEAST_SPEED, MOST_CPU = 0.9, 1.25
# A cell is rerun when it is merely near a limit, since the first look is noisy too.
SUSPECT_SPEED, SUSPECT_CPU = 0.93, 1.2
# After so many reruns a cell is judged, with Student's t for a one-sided 99.9%.
LOOKS = {3: 22.33, 6: 5.89, 9: 4.50, 12: 4.03, 16: 3.73, 24: 3.49}

LEAST_OPERATIONS = 100
# The scheduler's slices and the quota's periods need a longer run to even out.
STRETCH = {"busy": 2, "quota": 2}

RULE = f"""\
A cell whose first rounds give a median speed below {SUSPECT_SPEED} or CPU above {SUSPECT_CPU} is \
run afresh, and
judged after {", ".join(map(str, LOOKS))} reruns. It is a LOSS once a t-test on the logarithms of \
the reruns'
ratios puts its speed below {LEAST_SPEED} or its CPU above {MOST_CPU} with 99.9% confidence. It is \
cleared once
their geometric means are within both limits. If reruns or time run out first, it is unsettled."""


@dataclass(frozen=True)
class Run:
    operations: int
    work: int  # steps done, so that a lock gains nothing by favouring the cheap operations
    seconds: float
    cpu_seconds: float
    p99_ns: int
    worst_ns: int
    by_role: list[int]


@dataclass(frozen=True)
class Pair:
    """Two runs of one round."""

    glibc: Run
    own: Run

    @property
    def speed(self) -> float:
        return self.own.work / self.own.seconds / (self.glibc.work / self.glibc.seconds)

    @property
    def cpu(self) -> float:
        return self.own.cpu_seconds / self.own.work / (self.glibc.cpu_seconds / self.glibc.work)

    @property
    def slowest_role(self) -> float:
        roles = zip(self.own.by_role, self.glibc.by_role)
        least = min(own / glibc for own, glibc in roles if glibc)
        return least * self.glibc.seconds / self.own.seconds


@dataclass(frozen=True)
class Spec:
    name: str
    text: str

    @property
    def shape(self) -> str:
        return self.text.split()[0]

    def values(self, key: str) -> list[str]:
        return [word[len(key) + 1 :] for word in self.text.split() if word.startswith(f"{key}=")]

    @property
    def where(self) -> str:
        return (self.values("where") or ["idle"])[-1]

    def arguments(self, ms: int, timed: bool = False) -> list[str]:
        """The spec's own words come last, so that they can override the others."""
        words = [word for word in self.text.split()[1:] if not word.startswith("where=")]
        length = [f"ms={ms * STRETCH.get(self.where, 1)}", f"operations={LEAST_OPERATIONS}"]
        return [self.shape, *length, f"timed={timed:d}", *words]


def geometric_mean(values: Sequence[float]) -> float:
    return math.exp(fmean(map(math.log, values)))


def surely_above(values: Sequence[float], limit: float) -> bool:
    logarithms = [math.log(value / limit) for value in values]
    return fmean(logarithms) > LOOKS[len(values)] * stdev(logarithms) / math.sqrt(len(values))


def judge(speeds: Sequence[float], cpus: Sequence[float]) -> str:
    if surely_above([1 / speed for speed in speeds], 1 / LEAST_SPEED):
        return "LOSS"
    if surely_above(cpus, MOST_CPU):
        return "LOSS"
    within = geometric_mean(speeds) >= LEAST_SPEED and geometric_mean(cpus) <= MOST_CPU
    return "cleared" if within else "unsettled"


@dataclass
class Cell:
    """One spec on one contender."""

    spec: Spec
    contender: Contender
    first: list[Pair] = field(default_factory=list)
    reruns: list[Pair] = field(default_factory=list)
    timed: list[Pair] = field(default_factory=list)  # count for latency only
    verdict: str = ""  # or cleared, unsettled, LOSS, FAILED

    def first_look(self) -> tuple[float, float]:
        return median(pair.speed for pair in self.first), median(pair.cpu for pair in self.first)

    def figures(self) -> tuple[float, float]:
        """Speed and CPU. Reruns replace the first rounds, which were picked for looking bad."""
        if not self.reruns:
            return self.first_look()
        speeds, cpus = zip(*((pair.speed, pair.cpu) for pair in self.reruns))
        return geometric_mean(speeds), geometric_mean(cpus)

    def badness(self) -> float:
        """Above 1 is beyond a limit."""
        speed, cpu = self.figures()
        return max(LEAST_SPEED / speed, cpu / MOST_CPU)

    def update_verdict(self) -> None:
        if len(self.reruns) in LOOKS:
            self.verdict = judge([p.speed for p in self.reruns], [p.cpu for p in self.reruns])
        elif not self.reruns:
            speed, cpu = self.first_look()
            self.verdict = "unsettled" if speed < SUSPECT_SPEED or cpu > SUSPECT_CPU else ""


def run_round(
    spec: Spec, contenders: list[Contender], wrapper: list[str], ms: int, turn: int, timed: bool
) -> list[Pair]:
    """Each turn starts with another contender, so that none always follows the same one."""
    everyone = [GLIBC, *contenders]
    runs = {}
    for step in range(len(everyone)):
        index = (turn + step) % len(everyone)
        launcher = Launcher(everyone[index], wrapper, timeout=30 + ms / 10)
        runs[index] = Run(**json.loads(launcher.run(RUN_SHAPE, *spec.arguments(ms, timed)).output))
    return [Pair(runs[0], runs[index]) for index in range(1, len(everyone))]
