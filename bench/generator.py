"""Turns a seed into a workload's spec, which bench/shapes runs.

The tables are guesses at real programs, made before any result was seen. Each maps a value to its
weight. Never change them: a seed means the same workload for ever, on any machine and any Python.
That is why the dice are SHA-256, and why nothing here uses floating point.
"""

from __future__ import annotations

import hashlib
from typing import Mapping, TypeVar

T = TypeVar("T")

# Seeds below FIRST_UNSEEN are for tuning. The others are only for reporting.
FIRST_UNSEEN = 1_000_001
FIRST_REPORTED = FIRST_UNSEEN + 300  # the losses among those before it have been studied
SEED_SETS = {"tune": range(1, 61), "report": range(FIRST_REPORTED, FIRST_REPORTED + 300)}

# Mutexes far outnumber the other primitives, and condvars mostly serve queues and pools.
SHAPES = {"mutex": 34, "rwlock": 18, "semaphore": 2, "queue": 11, "pool": 11, "fork-join": 6,
          "barrier": 6, "ring": 5, "spawn": 7}
WHERE = {"idle": 55, "one-cpu": 12, "busy": 18, "quota": 15}
THREADS = {2: 20, 3: 14, 4: 18, 5: 6, 6: 5, 7: 4, 8: 14, 12: 4, 13: 2, 16: 7, 32: 4, 64: 2}
FEW_THREADS = {1: 50, 2: 25, 3: 10, 4: 10, 8: 5}

# A length in steps is a power of ten times a digit. Most sections update a counter, a list or a
# hash table; a few copy, rehash or compress. Tasks are longer, since they must pay for a hand-off.
SECTION = {1: 10, 10: 30, 100: 30, 1000: 15, 10_000: 8, 100_000: 4, 1_000_000: 3}
TASK = {10: 5, 100: 15, 1000: 30, 10_000: 28, 100_000: 15, 1_000_000: 7}
BOOKKEEPING = {1: 20, 10: 60, 100: 20}
DIGIT = {1: 25, 2: 25, 3: 20, 5: 20, 7: 10}
LONGEST = 3_000_000
# The time outside, as a percentage of the section: from a saturated lock to one that is rarely met.
OUTSIDE = {25: 10, 100: 20, 300: 20, 1000: 22, 3000: 14, 10_000: 9, 100_000: 5}
# A length is constant, varies by half either way, or also has a slow path: (percent, times longer).
VARIATION = {"constant": 20, "range": 50, "mixed": 30}
SLOW_PATH = {("10", 10): 30, ("1", 100): 45, ("0.1", 1000): 25}

LOCKS = {1: 45, 2: 7, 4: 8, 16: 12, 64: 12, 256: 8, 4096: 8}
SKEW = {0: 40, 1: 45, 2: 15}
LINES = {0: 40, 1: 25, 2: 15, 4: 12, 16: 8}
WRITES = {"0": 5, "0.1": 15, "1": 20, "3": 15, "5": 12, "10": 15, "20": 10, "50": 8}
NESTED = {0: 80, 10: 12, 100: 8}
# Beside the main threads: one that wakes now and then, or some with another kind of section.
SECOND_ROLE = {"none": 60, "background": 25, "other": 15}
PAUSE_US = {100: 40, 1000: 45, 5000: 15}
IO_US = {0: 95, 50: 3, 1000: 2}
SLOTS = {1: 10, 4: 15, 16: 30, 128: 25, 1024: 20}
BATCH = {1: 35, 4: 25, 16: 25, 64: 15}
LIFE = {1: 20, 10: 35, 100: 30, 1000: 15}

# Workloads on which some release lost, or on which an observer was slow.
KNOWN_LOSSES = {
    "visited-2": "mutex threads=2 inside=200 outside=50 + threads=1 pause=100",
    "visited-3": "mutex threads=3 inside=200 outside=50 + threads=1 pause=100",
    "saturated-3": "mutex threads=3 inside=300 outside=50",
    **{
        f"rwlocks-{locks}-{threads}":
            f"rwlock locks={locks} threads={threads} inside=20 outside=50 writes={writes}%"
        for locks, writes in ((64, 5), (256, 10)) for threads in (2, 4)
    },
    "busy-ping-pong": "ring threads=2 where=busy",
    "writers-first-8": "rwlock writers_first=1 threads=8 writes=5%",
    "barrier-8": "barrier threads=8",
    "semaphores-8": "ring semaphores=1 threads=8",
    "long-mutex": "mutex threads=8 io=1000",
    "long-rwlock": "rwlock threads=8 writes=50% io=1000",
}
HOT_LOCKS = {
    "hot-mutex": "mutex threads=2 inside=2 outside=4",
    "hot-rwlock": "rwlock threads=8 writes=9.1%",
}
NAMED_SETS = {"known": KNOWN_LOSSES, "hot": HOT_LOCKS}


class Dice:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.throws = 0

    def pick(self, weights: Mapping[T, int]) -> T:
        self.throws += 1
        digest = hashlib.sha256(f"{self.seed} {self.throws}".encode()).digest()
        left = int.from_bytes(digest, "big") % sum(weights.values())
        for value, weight in weights.items():
            if (left := left - weight) < 0:
                return value
        raise AssertionError("the weights do not add up")

    def chance(self, percent: int) -> int:
        return self.pick({1: percent, 0: 100 - percent})

    def steps(self, decades: Mapping[int, int]) -> int:
        return min(self.pick(decades) * self.pick(DIGIT), LONGEST)

    def length(self, steps: int) -> str:
        steps = min(steps, LONGEST)
        variation = self.pick(VARIATION)
        if variation == "constant" or steps < 2:
            return short(steps)
        usual = f"{short(steps // 2)}-{short(steps + steps // 2)}"
        if variation == "range" or steps * 10 > LONGEST:
            return usual
        percent, times = self.pick(SLOW_PATH)
        return f"{usual},{percent}%:{short(min(steps * times, LONGEST))}"


def short(number: int) -> str:
    for suffix, size in (("M", 1_000_000), ("k", 1000)):
        if number and number % size == 0:
            return f"{number // size}{suffix}"
    return str(number)


def unless_zero(**values: int) -> list[str]:
    return [f"{key}={value}" for key, value in values.items() if value]


def sections(dice: Dice, inside: int) -> list[str]:
    outside = inside * dice.pick(OUTSIDE) // 100
    return [f"inside={dice.length(inside)}", f"outside={dice.length(outside)}"]


def lock_table(dice: Dice) -> list[str]:
    locks = dice.pick(LOCKS)
    words = unless_zero(lines=dice.pick(LINES))
    if locks > 1:
        words += unless_zero(locks=locks, skew=dice.pick(SKEW))
        words += [f"nested={nested}%"] if (nested := dice.pick(NESTED)) else []
    return words


def locking(dice: Dice, shape: str) -> list[str]:
    words = lock_table(dice)
    if shape == "mutex":
        words += unless_zero(recursive=dice.chance(12))
    if shape == "rwlock":
        words += [*unless_zero(writers_first=dice.chance(15)), f"writes={dice.pick(WRITES)}%"]
    words += [f"threads={1 if dice.chance(4) else dice.pick(THREADS)}"]
    words += [*sections(dice, dice.steps(SECTION)), *unless_zero(io=dice.pick(IO_US))]
    second = dice.pick(SECOND_ROLE)
    if second == "background":
        words += ["+", "threads=1", f"inside={dice.length(dice.steps(SECTION))}", "outside=0"]
        words += [f"pause={dice.pick(PAUSE_US)}", *(["writes=100%"] if shape == "rwlock" else [])]
    elif second == "other":
        words += ["+", f"threads={dice.pick(FEW_THREADS)}", *sections(dice, dice.steps(SECTION))]
        words += [f"writes={dice.pick(WRITES)}%"] if shape == "rwlock" else []
    return words


def spawning(dice: Dice) -> list[str]:
    inside = dice.steps(BOOKKEEPING)
    return [*lock_table(dice), f"batch={dice.pick(FEW_THREADS) * 2}", f"life={dice.pick(LIFE)}",
            f"threads={dice.pick(FEW_THREADS)}", *sections(dice, inside)]


def queueing(dice: Dice, shape: str) -> list[str]:
    task = dice.steps(TASK)
    # A run ends by emptying the queue, which must not take longer than the run itself.
    most_items = max(10_000_000 // task, 1)
    slots = min(dice.pick(SLOTS), most_items) if shape == "queue" else 1024
    words = [f"slots={slots}"]
    words += [f"batch={min(dice.pick(BATCH), most_items)}"] if shape == "pool" else []
    words += ["semaphores=1"] if dice.chance(20) else unless_zero(signal_after=dice.chance(50))
    making = task * dice.pick({10: 35, 50: 20, 100: 25, 300: 20}) // 100
    words += [f"threads={dice.pick(FEW_THREADS)}", f"inside={dice.steps(BOOKKEEPING)}"]
    words += [f"outside={dice.length(making)}"]
    # Requests that come from outside leave the takers mostly idle.
    pause = dice.pick({0: 80, 100: 12, 1000: 8})
    takers = dice.pick(THREADS if shape == "pool" else FEW_THREADS)
    words += [*unless_zero(pause=pause), "+", f"threads={takers}", f"outside={dice.length(task)}"]
    return words + (["pause=0"] if pause else [])


def rounds(dice: Dice, shape: str) -> list[str]:
    task = dice.steps(TASK)
    if shape == "ring":
        threads = dice.pick({2: 60, 3: 15, 4: 10, 5: 5, 8: 10})
        words = [*unless_zero(semaphores=dice.chance(40)), f"threads={threads}"]
        return [*words, f"inside={dice.steps(BOOKKEEPING)}", f"outside={dice.length(task)}"]
    serial = task * dice.pick({0: 40, 10: 40, 100: 20}) // 100
    return [f"threads={dice.pick(THREADS)}", f"inside={short(serial)}",
            f"outside={dice.length(task)}"]


def generate(seed: int) -> str:
    dice = Dice(seed)
    shape, where = dice.pick(SHAPES), dice.pick(WHERE)
    if shape in ("mutex", "rwlock", "semaphore"):
        words = locking(dice, shape)
    elif shape in ("queue", "pool"):
        words = queueing(dice, shape)
    else:
        words = spawning(dice) if shape == "spawn" else rounds(dice, shape)
    return " ".join([shape, *words, *([] if where == "idle" else [f"where={where}"])])
