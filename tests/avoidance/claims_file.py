#!/usr/bin/env python3
"""The file of claims, as people keep, edit and damage it."""

import sys
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "checks"))
from support import BUILD, LIBRARY, LOCKSHIM, Case  # noqa: E402

SCENES = BUILD / "tests" / "avoidance" / "scenes"
SAMPLE = (HERE / "version-1.claims").read_bytes()
FINDING, OWN_FAILURE = 66, 125


class ClaimsFile(Case):
    @property
    def file(self):
        return self.scratch / "claims"

    def save(self, scene, status=FINDING):
        return self.execute(LOCKSHIM, "check", "--save-claims=claims", "--", SCENES, scene, status=status).stderr

    def bare(self, scene):
        return self.execute("env", f"LD_PRELOAD={LIBRARY}", "LOCKSHIM_AVOID=claims", SCENES, scene).stderr

    def test_version_1_opens_whole_and_is_added_to(self):
        self.file.write_bytes(SAMPLE)
        self.assertEqual(self.execute(LOCKSHIM, "run", "--avoid=claims", "--", "true").stderr, "")
        self.assertIn("added 2 claims", self.save("learn"))
        once = self.file.read_bytes()
        self.assertTrue(once.startswith(SAMPLE))
        self.assertIn("it has them all", self.save("learn"))
        self.assertEqual(self.file.read_bytes(), once)
        self.assertEqual(self.bare("unused_claim"), "")

    def test_an_editor_s_habits_change_nothing(self):
        self.save("learn")
        text = self.file.read_bytes()
        for edited in (b"\xef\xbb\xbf" + text, text.replace(b"\n", b"\r\n"), text.replace(b"\n", b"\r"),
                       text.rstrip(), b"# mine\n\n" + text.replace(b" ", b" \t"), text.replace(b"take", b"Take")):
            self.file.write_bytes(edited)
            self.assertEqual(self.bare("unused_claim"), "")
            self.assertIn("it has them all", self.save("learn"))
            self.assertIn("added 2 claims", self.save("learn_other_pair"))
            self.assertTrue(self.file.read_bytes().startswith(edited))
            self.assertEqual(self.bare("unused_claim"), "")
        self.file.write_bytes(SAMPLE.replace(b"\n", b"\r\n"))
        self.save("learn")
        self.assertNotRegex(self.file.read_bytes(), rb"[^\r]\n")

    def test_damage_is_named_and_the_file_left_alone(self):
        for damaged, words in (
            (SAMPLE.replace(b"claims 1", b"claims 2"), "line 1: expected version 1"),
            (b"\x7fELF\x02\0\x1b[2J", r"line 1: expected 'lockshim claims 1', found '\x7fELF"),
            (SAMPLE.decode().encode("utf-16"), "UTF-16"),
            (SAMPLE[:SAMPLE.index(b" then take")], "line 7: expected 'then', but the line ends"),
            (SAMPLE.replace(b"at bank+0x1410", b"at vault+0x1410"), "line 10: expected a module that"),
            (SAMPLE.replace(b"0x4040", b"0x40g0"), "found 'bank+0x40g0'"),
            (SAMPLE.replace(b"9d3c", b"9d3"), "line 3: expected a build id"),
            (SAMPLE + SAMPLE.splitlines(True)[-1] * 255, "no more than 256 claims"),
            (SAMPLE + b"#" * (1 << 20), "too large"),
        ):
            with self.subTest(words):
                self.file.write_bytes(damaged)
                refusal = self.execute(LOCKSHIM, "run", "--avoid=claims", "--", "true", status=OWN_FAILURE)
                for said in refusal.stderr, self.save("learn", OWN_FAILURE), self.bare("learn"):
                    self.assertIn(words, said)
                    self.assertNotIn("\x1b", said)
                self.assertEqual(self.file.read_bytes(), damaged)

    def test_the_library_uses_the_good_lines(self):
        self.save("learn")
        self.file.write_bytes(self.file.read_bytes() + b"tkae\n")
        self.assertIn("only the good lines are used", self.bare("unused_claim"))

    def test_a_missing_file_is_named(self):
        refusal = self.execute(LOCKSHIM, "run", "--avoid=claims", "--", "true", status=OWN_FAILURE)
        for said in refusal.stderr, self.bare("learn"):
            self.assertRegex(said, "cannot read 'claims': [Nn]o such file")

    def test_a_clean_run_leaves_a_file_that_opens(self):
        self.assertIn("no cycle was found", self.save("try_succeeds", 0))
        self.assertIn("has no claims", self.execute(LOCKSHIM, "run", "--avoid=claims", "--", "true").stderr)

    def test_a_finding_that_no_claim_can_help_is_said_to_be_one(self):
        scenes = BUILD / "tests" / "checks" / "scenes"
        said = self.execute(LOCKSHIM, "check", "--save-claims=claims", "--", scenes, "relock", status=FINDING).stderr
        self.assertIn("1 finding cannot be avoided", said)
        self.assertNotIn("cure", said)


if __name__ == "__main__":
    unittest.main()
