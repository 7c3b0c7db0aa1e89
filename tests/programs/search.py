#!/usr/bin/env python3
"""The search for losses: seeds keep their meaning, each shape runs and checks itself, and the rule
tells a loss from noise."""

import hashlib
import json
import os
import random
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

BENCH = Path(__file__).resolve().parents[2] / "bench"
sys.dont_write_bytecode = True
sys.path.insert(0, str(BENCH))

from contenders import LOCKSHIM
from generator import SHAPES, generate
from launch import WITNESS
from losses import LOOKS, RUN_SHAPE, Cell, Pair, Run, Spec

# Locks that let everybody in, and waits that do not wait.
BROKEN = """
int pthread_mutex_lock(void *m) { return 0; }
int pthread_mutex_unlock(void *m) { return 0; }
int pthread_rwlock_rdlock(void *l) { return 0; }
int pthread_rwlock_wrlock(void *l) { return 0; }
int pthread_rwlock_unlock(void *l) { return 0; }
int pthread_barrier_wait(void *b) { return 0; }
int sem_wait(void *s) { return 0; }
"""


def verdict_on(speed, cpu, noise, dice):
    def pair():
        seconds, cpu_seconds = (dice.lognormvariate(0, noise) * each for each in (1 / speed, cpu))
        return Pair(Run(1, 1, 1, 1, 0, 0, [1]), Run(1, 1, seconds, cpu_seconds, 0, 0, [1]))

    cell = Cell(Spec("", "mutex"), LOCKSHIM, first=[pair() for _ in range(3)])
    cell.update_verdict()
    while cell.verdict == "unsettled" and len(cell.reruns) < max(LOOKS):
        cell.reruns.append(pair())
        cell.update_verdict()
    return cell.verdict


class Search(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.output = Path(directory.name)

    def search(self, *words):
        command = [sys.executable, "-B", BENCH / "run.py", "search", "-r1", "--rerun-seconds=0"]
        command += ["--ms=1", f"--output={self.output}", *words]
        return subprocess.run(command, capture_output=True, text=True, timeout=300)

    def cells(self, *words):
        finished = self.search(*words)
        self.assertEqual(finished.returncode, 0, finished.stdout + finished.stderr)
        return json.loads((self.output / "search.json").read_text())["cells"]

    def test_seeds_keep_their_meaning(self):
        specs = "\n".join(map(generate, [*range(1, 1001), *range(1_000_001, 1_000_301)]))
        self.assertEqual(hashlib.sha256(specs.encode()).hexdigest()[:16], "1684a598361fa3c0")

    def test_each_shape_runs_under_the_shim_and_is_on_the_map(self):
        idle = [Spec(str(seed), generate(seed)) for seed in range(1, 1001)]
        seeds = {spec.shape: spec.name for spec in idle if spec.where == "idle"}
        cells = self.cells(*seeds.values(), "-l1")
        self.assertEqual({cell["spec"].split()[0] for cell in cells}, set(SHAPES))
        for cell in cells:
            self.assertGreater(cell["first"][0]["own"]["operations"], 0)
            self.assertGreater(cell["timed"][0]["own"]["worst_ns"], 0)
        marks = ElementTree.parse(self.output / "search.svg").findall(".//{*}title")
        self.assertEqual(len(marks), len(cells))

    def test_observers_and_other_builds_contend(self):
        other = f"name=other,library={LOCKSHIM.library}"
        cells = self.cells("hot-mutex", "-xwaits", "-xlog", "-xdeadlock", "-xglibc", "-x", other)
        self.assertEqual([cell["contender"] for cell in cells],
                         ["waits", "log", "deadlock", "glibc", "other"])

    def test_a_shim_that_is_not_in_effect_fails(self):
        finished = self.search("hot-mutex", f"-xlibrary={WITNESS}")
        self.assertEqual(finished.returncode, 1)
        self.assertIn("pthread_mutex_lock came from", finished.stdout)

    def test_broken_primitives_are_caught(self):
        library = self.output / "broken.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", library], input=BROKEN,
                       text=True, check=True, timeout=120)
        for spec, complaint in (
            ("mutex io=100", "beside"),
            ("rwlock writes=50% io=100", "beside"),
            ("semaphore io=100", "beside"),
            ("spawn batch=2 io=100", "beside"),
            ("queue semaphores=1 threads=1 pause=1000 + pause=0", "too many"),
            ("barrier threads=1 + pause=1000", "early"),
            ("ring semaphores=1 threads=1 + pause=1000", "out of turn"),
        ):
            # The first complaint ends the run.
            finished = subprocess.run([RUN_SHAPE, *spec.split(), "ms=30000"], text=True, timeout=120,
                                      capture_output=True, env={**os.environ, "LD_PRELOAD": library})
            self.assertEqual(finished.returncode, 1, spec)
            self.assertIn(complaint, finished.stderr, spec)

    def test_the_rule_confirms_losses_and_not_noise(self):
        dice = random.Random(1)
        for noise in (0.03, 0.1, 0.3):
            self.assertNotIn("LOSS", [verdict_on(1, 1, noise, dice) for _ in range(300)])
        for speed, cpu in ((0.7, 1), (1, 1.6)):
            self.assertEqual({verdict_on(speed, cpu, 0.1, dice) for _ in range(30)}, {"LOSS"})

    def test_bad_specs_are_named(self):
        for word in ("nonsense=1", "threads=0", "inside=9-3", "writes=101%", "outside=5ns"):
            finished = self.search(f"mutex {word}")
            self.assertEqual(finished.returncode, 2)
            self.assertIn(f"'{word}'", finished.stderr)


if __name__ == "__main__":
    unittest.main()
