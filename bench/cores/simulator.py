"""Runs the explorer's timed machine, tests/explorer/timed."""

from __future__ import annotations

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Iterable

from conditions import CORES
from contenders import BUILD

BINARY = BUILD / "tests/explorer/timed-build/simulate"
TIMEOUT_S = 300
GLIBC = "base=glibc"
DEFAULTS = ""


class Failed(Exception):
    """The simulator refused a run, or the run broke a promise."""


@dataclass(frozen=True)
class Run:
    machine: str
    kernel: str  # with its options
    threads: int
    settings: str


@dataclass(frozen=True)
class Outcome:
    rate: float  # operations in a simulated second
    cpu_ns: float  # for each operation
    spinners: float  # on average over the run
    fairness: float


@dataclass(frozen=True)
class Simulator:
    binary: Path = BINARY
    ms: int = 40
    steps: int = 1_000_000
    seed: int = 1
    jobs: int = CORES

    def run(self, run: Run) -> Outcome:
        command = [str(self.binary), run.machine, *run.kernel.split(), *run.settings.split(),
                   f"threads={run.threads}", f"ms={self.ms}", f"steps={self.steps}", f"seed={self.seed}"]
        try:
            process = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_S, check=False)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise Failed(str(error)) from error
        if process.returncode != 0:
            raise Failed(f"{' '.join(command)}: {process.stderr.strip() or process.returncode}")
        said = json.loads(process.stdout)
        return Outcome(said["operations"] / said["seconds"], said["cpu_seconds"] * 1e9 / said["operations"],
                       said["spinners"], said["fairness"])

    def run_all(self, runs: Iterable[Run]) -> dict[Run, Outcome]:
        distinct = list(dict.fromkeys(runs))
        with ThreadPoolExecutor(self.jobs) as pool:
            return dict(zip(distinct, pool.map(self.run, distinct)))
