#!/usr/bin/env python3
"""Claims that lockshim check has saved keep programs out of their deadlocks, and out of new ones."""

import json
import re
import shlex
import sys
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "checks"))
from support import BUILD, LOCKSHIM, PHILOSOPHERS, Case, side_by_side  # noqa: E402

SCENES = BUILD / "tests" / "avoidance" / "scenes"
FINDING = 66
SETTINGS = (["--base=glibc"], [], ["--mutex=mcs", "--rwlock=writer", "--cond=fifo"])


class Avoiding(Case):
    def learn(self, *program, file="claims"):
        return self.execute(LOCKSHIM, "check", f"--save-claims={file}", "--", *program, status=FINDING).stderr

    def avoid(self, *program, flags=(), file="claims"):
        """Returns how often a thread was held back, and how often it gave way."""
        said = self.execute(LOCKSHIM, "run", f"--avoid={file}", "--log=stderr", "--log-threshold=100s",
                            *flags, "--", *program).stderr
        self.assertIn("lockshim: summary", said)
        self.assertNotRegex(said, "stale|unguarded")
        held_back, gave_way = (sum(map(int, re.findall(rf"(\d+) {words}", said)))
                               for words in ("waits were of a thread held back", "of those gave way"))
        self.assertEqual(gave_way > 0, "LOCKSHIM_AVOID: gave way" in said, said)
        return held_back, gave_way

    def assert_kept_out(self, *program, **options):
        held_back, gave_way = self.avoid(*program, **options)
        self.assertTrue(held_back > 0 and gave_way == 0, (program, options, held_back, gave_way))

    def test_each_kind_of_cycle_is_avoided(self):
        def cure(program):
            file = Path(program[-1]).name + ".claims"
            self.assertIn("added", self.learn(*program, file=file))
            for flags in SETTINGS:
                self.assert_kept_out(*program, flags=flags, file=file)

        scenes = "pair", "ring", "rwlocks", "read_again", "nested", "two_accounts"
        side_by_side(cure, [(PHILOSOPHERS, "naive"), *((SCENES, scene) for scene in scenes)])

    def test_a_hold_that_a_condvar_retakes_is_guarded(self):
        self.learn(SCENES, "retake")
        for flags in SETTINGS:
            self.assert_kept_out(SCENES, "retake", flags=flags)

    def test_claims_by_site_cover_other_locks_and_callers(self):
        self.learn(SCENES, "two_accounts")
        for flags in *SETTINGS, ["--check=deadlock"], ["--profile=data"]:
            self.assertEqual(self.avoid(SCENES, "bank", flags=flags)[1], 0)

    def test_a_wrapper_does_not_put_all_locks_under_one_claim(self):
        self.execute("g++", "-O0", "-pthread", "-o", "pair", HERE / "pair.cc")
        for step in ["true"], ["strip", "pair"]:
            self.execute(*step)
            self.learn("./pair", file=step[0] + ".claims")
            self.assertEqual(self.avoid("./pair", "race", file=step[0] + ".claims"), (1, 0))

    def test_a_plug_in_is_covered_wherever_it_is_loaded(self):
        self.execute("cc", "-O2", "-shared", "-fPIC", "-pthread", "-o", "plug in.so", HERE / "pair.c")
        self.execute("cc", "-DHOST", "-o", "host", HERE / "pair.c", "-ldl")
        self.learn("./host")
        self.assert_kept_out("./host", "race")

    def test_a_program_without_a_build_id_goes_by_its_name(self):
        self.execute("cc", "-no-pie", "-pthread", "-Wl,--build-id=none", "-o", "pair", HERE / "pair.c")
        self.learn("./pair")
        self.assertIn("module pair none", (self.scratch / "claims").read_text())
        self.assert_kept_out("./pair", "race")

    def test_a_finding_ends_with_commands_that_work(self):
        said = self.execute(LOCKSHIM, "check", "--", SCENES, "pair", status=FINDING).stderr
        save, run = (shlex.split(line) for line in re.findall(r"^    lockshim (.*)", said, re.M)[:2])
        self.assertIn("added 2 claims", self.execute(LOCKSHIM, *save).stderr)
        self.assertEqual(self.execute(LOCKSHIM, *run).stderr, "")

    def test_the_report_counts(self):
        self.learn(SCENES, "learn")
        self.avoid(SCENES, "unused_claim", flags=["--profile=data"])
        self.assertIn("held a thread back 1 time, and gave way 0 times",
                      " ".join(self.execute(LOCKSHIM, "report", "data").stdout.split()))
        if "define HAVE_JANSSON" in (BUILD / "config.h").read_text():
            locks = json.loads(self.execute(LOCKSHIM, "report", "--format=json", "data").stdout)["locks"]
            self.assertEqual([(lock["name"], lock["held_back"]) for lock in locks if "held_back" in lock],
                             [("second", 1)])

    def test_it_gives_way_to_a_thread_that_waits_for_the_one_held_back(self):
        self.learn(SCENES, "learn")
        scenes = "through_a_semaphore", "through_a_condvar", "through_polling", "through_a_lock"
        self.assertEqual(side_by_side(lambda scene: self.avoid(SCENES, scene), scenes), [(300, 300)] * 4)

    def test_threads_that_are_in_nobody_s_way_go_on(self):
        self.learn(SCENES, "learn")
        self.learn(SCENES, "learn_other_pair")
        expected = {"unused_claim": (1, 0), "recursive": (1, 0), "separate_cycles": (0, 0), "forked": (0, 0),
                    "unlocked_by_another": (0, 0), "holder_exits": (1, 1)}
        self.assertEqual(dict(zip(expected, side_by_side(lambda scene: self.avoid(SCENES, scene), expected))),
                         expected)

    def test_nobody_starves(self):
        self.learn(SCENES, "learn")
        self.assert_kept_out(SCENES, "no_starving")

    def test_a_try_never_waits_but_its_hold_is_claimed(self):
        self.learn(SCENES, "learn_try")
        self.assertEqual(self.avoid(SCENES, "try_succeeds"), (0, 0))
        self.assertEqual(self.avoid(SCENES, "try_claims"), (1, 0))

    def test_a_deadline_passes_only_on_a_lock_that_is_held(self):
        self.learn(SCENES, "learn_timed")
        self.assertEqual(self.avoid(SCENES, "deadlines"), (2, 2))

    def test_a_claim_that_says_once_ends_when_it_is_used(self):
        self.learn(SCENES, "learn")
        self.assertEqual(self.avoid(SCENES, "used_up"), (1, 1))
        file = self.scratch / "claims"
        file.write_text(re.sub(r"^take .*", r"\g<0> once", file.read_text(), flags=re.M))
        self.assertEqual(self.avoid(SCENES, "used_up"), (0, 0))
        self.assertIn("it has them all", self.learn(SCENES, "learn"))

    def test_stale_claims_are_pointed_out_and_kept(self):
        self.execute("cc", "-O0", "-pthread", "-o", "pair", HERE / "pair.c")
        self.learn("./pair")
        self.execute("cc", "-O1", "-pthread", "-o", "pair", HERE / "pair.c")
        said = self.execute(LOCKSHIM, "run", "--avoid=claims", "--", "./pair").stderr
        self.assertRegex(said, r"\Alockshim: LOCKSHIM_AVOID: the claims are stale: .*/pair'.*\n\Z")
        self.learn("./pair")
        self.assertEqual(re.findall(r"^module (\S+)", (self.scratch / "claims").read_text(), re.M),
                         ["pair", "pair~2"])
        self.assert_kept_out("./pair", "race")


if __name__ == "__main__":
    unittest.main()
