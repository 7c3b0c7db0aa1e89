"""Holds the report's `speedup_at_most` against the truth: the same program with the lock sharded.

usage: truth.py LOCKSHIM PLANTED [RUNS [PATTERN]]
"""

import json
import re
import statistics
import subprocess
import sys
import tempfile
from typing import NamedTuple

TIME_OUT = 120


class Scene(NamedTuple):
    name: str
    options: str
    lock: str = "first"  # or "all", for the run's figure
    is_only_limit: bool = True


TWO_LOCKS = "threads=4 rounds=150 first_sleep=500000 second=20000"
SCENES = [
    Scene("saturated CPUs", "threads=16 rounds=60 outside=600000 first=20000"),
    Scene("wholly serial, 2 threads", "threads=2 rounds=2000 first=100000"),
    Scene("wholly serial, 4 threads", "threads=4 rounds=1000 first=100000"),
    Scene("wholly serial, pooled work", "threads=4 rounds=1000 first=100000 pooled=1"),
    Scene("half of each round serial", "threads=4 rounds=1000 first=70000 outside=70000"),
    Scene("three quarters serial", "threads=3 rounds=1300 first=75000 outside=25000"),
    Scene("a serial first half", "threads=4 serial=250000000 rounds=600 first=100000"),
    Scene("serial and locked phases", "threads=4 phases=100 serial=2400000 rounds=6 first=100000"),
    Scene("sleeping holders", "threads=4 rounds=100 first_sleep=1000000"),
    Scene("sleeping holders, 8 threads", "threads=8 rounds=60 first_sleep=1000000 outside_sleep=1000000"),
    Scene("sleeping holders, busy CPUs", "threads=8 rounds=60 first_sleep=1000000 outside=700000"),
    Scene("spinning waiters", "threads=2 rounds=2000 first=100000 spins=1"),
    Scene("spinning waiters, 4 threads", "threads=4 rounds=600 first=50000 outside=50000 spins=1"),
    Scene("short sections", "threads=4 rounds=60000 first=1000 outside=500"),
    Scene("tiny sections", "threads=4 rounds=600000 first=40 outside=40"),
    Scene("two locks: the limit", TWO_LOCKS),
    Scene("two locks: the other", TWO_LOCKS, "second"),
    Scene("two equal locks: one", "threads=4 rounds=120 first=500000 second=500000", is_only_limit=False),
    Scene("two locks: both", TWO_LOCKS, "all"),
]


def timed(command: list[str]) -> tuple[int, str]:
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=TIME_OUT)
    return int(done.stdout), done.stderr


def measure(lockshim: str, planted: str, scene: Scene) -> tuple[float, float]:
    """The figure reported, and how much faster than the profiled run the sharded one is."""
    program = [planted, *scene.options.split()]
    with tempfile.TemporaryDirectory() as directory:
        before_ns, said = timed([lockshim, "profile", f"--profile={directory}", "--format=json", "--", *program])
    after_ns, _ = timed(program + [f"shard_{lock}=1" for lock in ("first", "second") if scene.lock in (lock, "all")])
    report = json.loads(said)
    rows = [report] if scene.lock == "all" else [
        lock for lock in report["locks"] if lock["name"].startswith(scene.lock)]
    return rows[0]["speedup_at_most"] if rows else 1.0, before_ns / after_ns


def main(lockshim: str, planted: str, runs: str = "5", pattern: str = "") -> None:
    print("| Program | Reported | True | Ratio |\n| --- | --- | --- | --- |")
    for scene in (scene for scene in SCENES if re.search(pattern, scene.name)):
        pairs = [measure(lockshim, planted, scene) for _ in range(int(runs))]
        reported, true = (statistics.median(figures) for figures in zip(*pairs))
        ratio = statistics.median(said / seen for said, seen in pairs)
        missed = ratio < 0.9 or (scene.is_only_limit and ratio > 1.25)
        print(f"| {scene.name} | {reported:.2f} | {true:.2f} | {ratio:.2f}{' (missed)' * missed} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
