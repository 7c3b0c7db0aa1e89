#!/usr/bin/env python3
"""The programs of examples/, each of which checks its own result, under every algorithm."""

import re
import sys
import unittest

sys.dont_write_bytecode = True
from harness import BUILD, LOCKSHIM, SOURCE, Case

USES = {
    "bounded_buffer": ("mutex", "cond"),
    "readers_writers": ("rwlock",),
    "philosophers": ("mutex",),
    "sleeping_barber": ("sem",),
    "prefix_sums": ("barrier",),
}
ROWS = re.findall(r'ROW\(([a-z]+)_\w+, "([\w-]+)"', (SOURCE / "lib/algorithms.h").read_text())


class Examples(Case):
    def test_on_glibc(self):
        for example in USES:
            self.assertIn("correct", self.execute(BUILD / "examples" / example).stdout)

    def test_under_every_algorithm(self):
        for primitive, name in ROWS:
            logs = ""
            for example in (example for example, used in USES.items() if primitive in used):
                with self.subTest(example=example, algorithm=name):
                    done = self.execute(LOCKSHIM, "run", f"--{primitive}={name}", "--log=stderr",
                                        "--log-threshold=100s", BUILD / "examples" / example)
                    self.assertIn("correct", done.stdout)
                    logs += done.stderr
            self.assertRegex(logs, rf"ms +{primitive}(/\w+)? +{name} ")


if __name__ == "__main__":
    unittest.main()
