#!/usr/bin/env python3
"""The warning that --patience has no effect."""

import re
import unittest

from subjects import Case, built, needs
from harness import SOURCE

MUTEXES = re.findall(r'ROW\(mutex_\w+, "(\w+)"', (SOURCE / "lib/algorithms.h").read_text())


class Patience(Case):
    def test_it_comes_for_just_the_algorithms_without_a_gate(self):
        gates = [name for name in MUTEXES if self.gated(f"--mutex={name}", built("subject.c"))]
        self.assertTrue(0 < len(gates) < len(MUTEXES))
        for name in *MUTEXES, "glibc":
            warning = self.shimmed(f"--mutex={name}", "--patience=1ms", "true").stderr
            if name in gates:
                self.assertEqual(warning, "")
            else:
                self.assert_one_line(warning, f"has no effect on the mutex algorithm {name};",
                                     "lockshim_choose()", f"one of {', '.join(gates)}\n")

    @needs("LIBDW")
    def test_a_rule_or_a_switch_may_bring_a_gate(self):
        for flag, is_in_vain in (("--rule=global_lock=ttas", True), ("--control", False),
                                 ("--rule=global_lock=ttas,static_lock=mcs", False)):
            warning = self.shimmed(flag, "--patience=1ms", built("subject.c")).stderr
            self.assertEqual("has no effect" in warning, is_in_vain, flag)


if __name__ == "__main__":
    unittest.main()
