#!/usr/bin/env python3
"""The benchmark runs, reports, and refuses to measure a shim that is not in effect."""

import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

BENCH = Path(__file__).resolve().parents[2] / "bench"
sys.dont_write_bytecode = True
sys.path.insert(0, str(BENCH))

from contenders import ALGORITHMS
from launch import WITNESS


def bench(*options):
    command = [sys.executable, "-B", BENCH / "run.py", "--runs=1", "--ms=2", *options]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


class Benchmark(unittest.TestCase):
    def results(self, *options):
        finished = bench("--format=json", *options)
        self.assertEqual(finished.returncode, 0, finished.stderr)
        return json.loads(finished.stdout)["sections"]

    def test_every_kernel_runs_and_is_reported(self):
        with tempfile.TemporaryDirectory() as output:
            options = ["--section=defaults,long-waits,counter", "--threads=2", f"--output={output}"]
            sections = self.results(*options)
            self.assertEqual(list(sections), ["defaults", "long-waits", "counter"])
            for name, rows in sections.items():
                ElementTree.parse(f"{output}/{name}.svg")
                self.assertIn(f"({name}.svg)", Path(output, "results.md").read_text())
                self.assertLessEqual({"glibc", "lockshim"}, {row["contender"] for row in rows})
        for row in sections["defaults"]:
            self.assertGreater(row["rate"], 0)
            self.assertLessEqual(row["p99_ns"], row["worst_ns"])
        for row in sections["long-waits"]:
            self.assertLess(row["rate"], 3000, "an operation skipped its sleep")

    def test_conditions(self):
        rows = self.results("-w", "barrier", "-t3", "-c", "one-cpu,busy", "-x", "mutex=futex")
        self.assertEqual(
            [(row["condition"], row["threads"], row["contender"]) for row in rows["chosen"]],
            [(c, 3, name) for c in ("one-cpu", "busy") for name in ("glibc", "mutex=futex")],
        )

    def test_no_algorithm_takes_memory_for_each_lock(self):
        rows = self.results("--section=memory")["memory"]
        self.assertEqual(len(rows), 1 + len(ALGORITHMS["mutex"]) + len(ALGORITHMS["rwlock"]))
        for row in rows:
            self.assertLess(row["bytes_per_lock"], 0.5, row["contender"])

    def test_a_shim_that_is_not_in_effect_fails(self):
        for settings, complaint in (
            (f"library={WITNESS}", "pthread_mutex_lock came from"),
            ("mutex=nonsense", "refused a setting"),
            ("nonsense=1", "refused a setting"),
        ):
            finished = bench("--workload=uncontended", f"--contender={settings}")
            self.assertEqual(finished.returncode, 1, settings)
            self.assertIn(complaint, finished.stdout)

    def test_separate_runs_combine_into_ranges(self):
        def combine(*runs):
            command = [sys.executable, "-B", BENCH / "run.py", "combine", *runs]
            return subprocess.run(command, capture_output=True, text=True, timeout=60)

        with tempfile.TemporaryDirectory() as directory:
            runs = [Path(directory, name) for name in "abc"]
            self.results("-w", "barrier", "-t2", "-l0", f"--output={runs[0]}")
            saved = json.loads((runs[0] / "results.json").read_text())
            row = saved["sections"]["chosen"][1]
            for run, speed in zip(runs, (56, 156, 90)):
                row.update(speed=speed, cpu=0.5)
                saved["sections"]["programs"] = [{**row, "workload": "sqlite"}] * (speed > 56)
                run.mkdir(exist_ok=True)
                (run / "results.json").write_text(json.dumps(saved))
            self.assertEqual(combine(*runs).stdout.splitlines()[2:], [
                "| `sqlite` | 2 | too few runs | – | 2 |", "| `barrier` | 2 | 56 to 156 | 0.50 | 3 |"])
            self.assertIn("at least 3", combine(*runs[:2]).stderr)
            self.assertIn("the same run", combine(*runs[:2], runs[0]).stderr)

    def test_bad_options_are_named(self):
        for option in ("--workload=nonsense", "--threads=nonsense", "--contender=nonsense"):
            finished = bench(option)
            self.assertEqual(finished.returncode, 2)
            self.assertIn("'nonsense'", finished.stderr)


if __name__ == "__main__":
    unittest.main()
