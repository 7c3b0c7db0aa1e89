#!/usr/bin/env python3
"""The timed machine stays close to the published curves, and keeps a crowd off a hot lock. Time is
simulated, so nothing here depends on the speed of the machine that runs it."""

import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

BENCH = Path(__file__).resolve().parents[3] / "bench"
sys.dont_write_bytecode = True
sys.path[:0] = [str(BENCH / "cores"), str(BENCH)]
import references
from sections import ON_MANY_CORES
from simulator import DEFAULTS, GLIBC, Failed, Run, Simulator
from workloads import WORKLOADS

BRIEF = Simulator(ms=10, steps=500_000)


def run_of(name, threads, settings=DEFAULTS):
    return Run("4x32", f"{WORKLOADS[name].kernel} {WORKLOADS[name].options}", threads, settings)


class Model(unittest.TestCase):
    def test_published_curves_at_their_widest(self):
        for curve in references.published():
            threads = max(curve.rates)
            rate = BRIEF.run(Run(curve.machine, curve.kernel, threads, curve.settings)).rate
            self.assertTrue(0.5 < rate / curve.rates[threads] < 2, (curve, rate))

    def test_every_workload_keeps_its_promises_with_more_threads_than_cores(self):
        runs = [run_of(each.name, 40, f"cores=16 {settings}")
                for each in ON_MANY_CORES for settings in (GLIBC, DEFAULTS)]
        for run, outcome in Simulator(ms=8, steps=100_000).run_all(runs).items():
            self.assertGreater(outcome.rate, 0, run)

    def test_a_seed_gives_one_result(self):
        run = run_of("queue", 16)
        self.assertEqual(BRIEF.run(run), BRIEF.run(run))
        self.assertNotEqual(BRIEF.run(run), Simulator(ms=10, steps=500_000, seed=2).run(run))

    def test_few_of_a_crowd_spin(self):
        for name in "mutex-tiny", "permits":
            self.assertLess(BRIEF.run(run_of(name, 128)).spinners, 5, name)

    def test_no_writer_starves_among_readers(self):
        self.assertGreater(Simulator(ms=6).run(run_of("rwlock-rare", 64)).fairness, 0.5)

    def test_mistakes_are_named(self):
        for run, complaint in ((Run("9x9", "mutex", 2, ""), "machines: 4x32"),
                               (Run("4x32", "mutex", 2, "mutex=best"), "no such algorithm"),
                               (Run("4x32", "mutex", 513, ""), "up to 512 threads")):
            with self.assertRaisesRegex(Failed, complaint):
                BRIEF.run(run)

    def test_tables_and_charts_say_that_they_are_simulated(self):
        with tempfile.TemporaryDirectory() as output:
            subprocess.run([sys.executable, "-B", BENCH / "cores/simulate.py", "-w", "barrier", "-t", "2,8",
                            "-m", "1", "-o", output], env={**os.environ, "PYTHONPATH": str(BENCH)},
                           check=True, timeout=120, stdout=subprocess.DEVNULL)
            self.assertIn("simulated", Path(output, "simulated-defaults.md").read_text())
            chart = ElementTree.parse(Path(output, "simulated-defaults.svg")).getroot()
        self.assertIn("simulated", "".join(chart.itertext()))
        self.assertEqual(len(chart.findall(".//{*}polyline")), 2)


if __name__ == "__main__":
    unittest.main()
