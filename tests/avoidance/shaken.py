#!/usr/bin/env python3
"""Programs that lockshim shake can deadlock survive its schedules once their claims are in force.
An argument gives the number of schedules for each."""

import sys
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "shake"))
from support import BUGS, BUILD, LOCKSHIM, Case, shake  # noqa: E402

FINDING = 66
RUNS = int(sys.argv.pop(1)) if len(sys.argv) > 1 else 100
DEADLOCKS = "two_orders", "five_philosophers", "reader_and_mutex", "read_again_behind_writer"


class Shaken(Case):
    def survives(self, *program, runs):
        failure = shake("--", *program, cwd=self.scratch)
        self.assertEqual(failure.status, FINDING, failure.said)
        claims = self.scratch / f"{program[-1]}.claims"
        said = self.execute(LOCKSHIM, "check", f"--shake={failure.token}", f"--save-claims={claims}", "--",
                            *program, status=FINDING).stderr
        self.assertRegex(said, r"added \d")
        cured = shake(f"--runs={runs}", "--jobs=8", f"--avoid={claims}", "--", *program, cwd=self.scratch)
        self.assertEqual(cured.status, 0, cured.said)

    def test_the_deadlocks_of_the_corpus(self):
        for scene in DEADLOCKS:
            with self.subTest(scene):
                self.survives(BUGS, scene, runs=RUNS)

    def test_the_naive_philosophers(self):
        self.survives(BUILD / "examples" / "philosophers", "naive", runs=RUNS if RUNS > 100 else 4)


if __name__ == "__main__":
    unittest.main()
