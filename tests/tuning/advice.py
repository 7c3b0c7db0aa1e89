#!/usr/bin/env python3
"""The report's advice, on profiles with chosen figures."""

import json
import sys
import unittest

from subjects import HERE, Case, needs
from harness import LOCKSHIM

sys.path.append(str(HERE.parent / "report"))

from synthetic import BARRIER, HEADER, HOLDER, MUTEX, OBJECTS, RWLOCK, SITES, TOTALS, Profile

US, MS = 1000, 1000000
LONG_HOLDS = {"releases": 20, "longest_turn": 60 * MS, "longest": 20 * MS}
STARVING = {"longest": 400 * MS}
SHORT_WAITS = {"releases": 100000}
CONVOY = {"algorithm": b"mcs", "waiters": 7, "blamed": 100 * MS}


@needs("LIBDW", "JANSSON")
class Advice(Case):
    def report(self, form, algorithm=b"glibc", kind=MUTEX, lost=900 * MS, blamed=850 * MS, waiters=3,
               releases=1000, longest_turn=200 * US, longest=1 * MS, header_tail=b""):
        """One second on two CPUs; by default, nothing remarkable."""
        profile = Profile()
        totals = profile.add(TOTALS, releases, lost, longest, 0, 0, 0, waiters, *[0] * 68)
        lock = profile.add(OBJECTS, 1, kind, 4096, 1, 1, 0, 0, profile.string(b"hot"),
                           profile.string(algorithm), totals, 0, 0)
        profile.add(SITES, 1, lock, 0, HOLDER, 0, 0, 0, releases, blamed, longest_turn)
        (self.scratch / "1-0.lockshim").write_bytes(profile.bytes(header_tail))
        return self.execute(LOCKSHIM, "report", f"--format={form}", "1-0.lockshim").stdout

    def advice(self, **figures):
        return json.loads(self.report("json", **figures))["advice"]

    def test_each_case(self):
        for figures, wanted in ((LONG_HOLDS, r"No algorithm cures .* hot \(14.2 ms"),
                                ({**LONG_HOLDS, **CONVOY, "blamed": 850 * MS}, "No algorithm cures"),
                                (STARVING, "starved for 400 ms on hot.*--mutex=ticket"),
                                ({**STARVING, "kind": RWLOCK}, "--rwlock=phase-fair"),
                                (SHORT_WAITS, "short and frequent.*`lockshim run -- PROGRAM`"),
                                (CONVOY, "7 threads queued for hot on 2 CPUs, and mcs")):
            [sentence] = self.advice(**figures)
            self.assertRegex(sentence, wanted)
            self.assertIn("Advice: " + sentence, " ".join(self.report("text", **figures).split()))
            self.assertIn(sentence, self.report("html", **figures))

    def test_none_without_grounds(self):
        for figures in ({}, {**LONG_HOLDS, "lost": 10 * MS}, {**LONG_HOLDS, "blamed": 200 * MS},
                        {**LONG_HOLDS, "kind": BARRIER}, {**STARVING, "longest_turn": 390 * MS},
                        {**STARVING, "algorithm": b"ticket", "waiters": 2},
                        {**SHORT_WAITS, "algorithm": b"adaptive"}, {**CONVOY, "waiters": 2}, {**CONVOY, "algorithm": b"adaptive"}):
            self.assertEqual(self.advice(**figures), [], figures)
        self.assertNotIn("Advice", self.report("text"))

    def test_no_convoy_where_a_patience_was_set(self):
        """The header, with the patience, comes from a real run."""
        for patience, sentences in (("50us", 1), ("1ms", 0)):
            self.execute(LOCKSHIM, "run", f"--patience={patience}", f"--profile={patience}", "true")
            [recorded] = (self.scratch / patience).glob("*.lockshim")
            advice = self.advice(**CONVOY, header_tail=recorded.read_bytes()[HEADER.size:][:16])
            self.assertEqual(len(advice), sentences, advice)


if __name__ == "__main__":
    unittest.main()
