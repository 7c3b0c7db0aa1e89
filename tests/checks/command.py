#!/usr/bin/env python3
"""lockshim check, and its findings in the reports."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import unittest
from pathlib import Path

from support import BUILD, LOCKSHIM, PHILOSOPHERS, SCENES, TIME_OUT, Case, Running, side_by_side, wait_for

FINDING = 66
HERE = Path(__file__).resolve().parent
CONFIG = (BUILD / "config.h").read_text()
sys.path.append(str(HERE.parent / "report"))

from chromium import dom_of


def line_of(path, words):
    return next(number for number, line in enumerate(path.read_text().splitlines(), 1) if words in line)


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except OSError:
        return False


class Command(Case):
    def check(self, *words, status=FINDING, **options):
        return self.execute(LOCKSHIM, "check", *words, status=status, **options).stderr

    def report(self, *flags):
        return self.execute(LOCKSHIM, "report", *flags).stdout

    def findings(self):
        if "define HAVE_JANSSON" not in CONFIG:
            self.skipTest("built without jansson")
        return json.loads(self.report("--format=json"))["findings"]

    def test_the_naive_philosophers_are_caught(self):
        said = self.check("--", PHILOSOPHERS, "naive")
        source = HERE.parents[1] / "examples" / "philosophers.c"
        for text in said, self.report():
            self.assertEqual(text.count("deadlock: threads wait for each other"), 1, text)
            self.assertEqual(text.count(f"taken in dine (philosophers.c:{line_of(source, 'lock(&forks[first')})"), 5)
            self.assertEqual(text.count(f"  in dine (philosophers.c:{line_of(source, 'lock(&forks[second')})"), 5)
        self.assertIn("1 finding, and the deadlocked program was ended", said)

        (finding,) = self.findings()
        self.assertEqual((finding["check"], finding["kind"]), ("deadlock", "cycle"))
        held, wanted = ([thread["facts"][i]["lock"] for thread in finding["threads"]] for i in (0, 1))
        self.assertEqual((len(set(held)), wanted), (5, held[1:] + held[:1]))

    def test_a_clean_run_says_and_leaves_nothing(self):
        self.assertEqual(self.check(PHILOSOPHERS, status=0), "")
        self.assertEqual(self.check("sh", "-c", "exit 7", status=7), "")
        self.assertEqual(self.check("sh", "-c", "kill -TERM $$", status=-signal.SIGTERM), "")
        self.assert_one_line(self.check("no-such-program", status=127), "cannot run")
        self.assertEqual(list(self.scratch.iterdir()), [])

    def test_mistakes(self):
        self.assert_one_line(self.check("--check=races", "true", status=125), "deadlock, order, misuse")
        (self.scratch / "file").touch()
        self.assert_one_line(self.check("--profile=file", "true", status=125), "cannot record into file")

    def test_a_directory_that_cannot_be_used_is_gone_round(self):
        (self.scratch / "lockshim.data").touch()
        said = self.check(SCENES, "inversion", env={"TMPDIR": str(self.scratch)})
        self.assertIn(f"lockshim report {self.scratch}/lockshim.", said)

    def test_an_inversion_has_both_stacks_and_does_not_end_the_program(self):
        done = self.execute(LOCKSHIM, "check", "--mutex=mcs", SCENES, "inversion", status=FINDING)
        self.assertEqual(done.stdout, "finished\n")
        self.assertRegex(
            done.stderr,
            r"(?s)took first .*forwards .*then took second .*forwards .*took second .*backwards .*then took first .*backwards ",
        )
        self.assertNotIn("\x1b", done.stderr)
        self.assertEqual(self.check("--check=deadlock,misuse", SCENES, "inversion", status=0), "")

    def test_late_holds_have_one_frame_unless_detail_is_full(self):
        for flags, whole in ([], False), (["--detail=full"], True):
            self.check(*flags, SCENES, "warm_up", "inversion")
            took, then_took = self.findings()[0]["threads"][0]["facts"]
            self.assertEqual((len(took["stack"]) > 1, len(then_took["stack"]) > 1), (whole, True))

    def test_findings_of_descendants(self):
        said = self.check("sh", "-c", f"'{SCENES}' double_unlock; '{SCENES}' exit_holding; exit 0")
        self.assertEqual([each["kind"] for each in self.findings()], ["unlock-of-free-lock", "exit-holding"])
        self.assertIn("2 findings;", said)

    def test_deadlocked_processes_are_ended(self):
        def run(command):
            with Running(LOCKSHIM, "check", "--check=deadlock", *command, cwd=self.scratch) as running:
                return running.finish(), running.said()

        commands = [
            [SCENES, "held_during_fork"],
            [SCENES, "holder_exits_later"],
            ["sh", "-c", f"trap '' TERM; while :; do '{SCENES}' relock; done"],
        ]
        for status, said in side_by_side(run, commands):
            self.assertEqual(status, FINDING, said)
            wait_for(lambda: not is_alive(re.search(r"deadlock: .*\(process (\d+)", said)[1]))

    def test_left_running_it_may_recover(self):
        command = LOCKSHIM, "check", "--check=deadlock", "--leave-running", SCENES, "handed_over_too_late"
        with Running(*command, cwd=self.scratch) as running:
            wait_for(running.said)
            self.assertEqual(running.finish(), 0)
            self.assertRegex(running.said(), "(?s)holds itself.*ended after all")

    def test_with_a_profile_alone_the_library_still_speaks(self):
        done = self.execute(LOCKSHIM, "run", "--check=all", "--profile=lockshim.data", SCENES, "inversion")
        self.assertIn("then took mutex scenes+0x", done.stderr)
        self.assertEqual([each["kind"] for each in self.findings()], ["inversion"])

    def test_the_standard_library(self):
        compiler = os.environ.get("CXX", "c++").split()
        self.execute(*compiler, "-std=c++17", "-g", "-O0", "-pthread", HERE / "planted.cc", "-o", "planted")
        self.assertEqual(self.check("./planted", status=0), "")
        said = self.check("./planted", "wrongly")
        self.assertIn("1 finding;", said)
        for guard in "debit", "credit":
            place = rf"  in \S*transfer \(planted.cc:{line_of(HERE / 'planted.cc', guard)}\)\n +from"
            self.assertEqual(len(re.findall(place, said)), 2, said)
        self.assertEqual(len(set(re.findall(r"took mutex (0x\w+)", said))), 2)

    @unittest.skipUnless(shutil.which("chromium"), "chromium is not installed")
    def test_the_page_draws_the_cycle(self):
        self.check(SCENES, "ring_of_three", "exit_holding")
        self.findings()
        self.report("--format=html", "--output=page.html")
        dom = dom_of(self.scratch / "page.html")
        (picture,) = re.findall(r'<svg class="cycle"[^>]*viewBox.*?</svg>', dom)
        self.assertEqual(re.findall(r'class="lock">.*?<text[^>]*>(\w+)', picture), ["second", "third", "first"])
        self.assertEqual(picture.count("<line"), 6)
        self.assertRegex(dom, r"<h3>thread \d+ \(&lt;task&gt;")

    def test_a_hang_with_no_finding_is_described_when_it_is_ended(self):
        with Running(LOCKSHIM, "check", SCENES, "nobody_comes", cwd=self.scratch) as running:
            wait_for(running.said)
            running.process.terminate()
            self.assertEqual(running.finish(), -signal.SIGTERM)
            said = running.said()
        self.assertIn("nothing was found, but these threads were waiting", said)
        self.assertRegex(said, r"thread \d+ .* for never\S* in wait_for_a_post")

    def test_algorithms_stay_glibcs(self):
        self.assertIn("lockshim, glibc (default)", self.execute(LOCKSHIM, "check", "--help").stdout)
        done = self.execute(LOCKSHIM, "check", BUILD / "tests/command/scenes", env={"LOCKSHIM_BASE": "\n"})
        self.assertIn("mutex=glibc", done.stdout)

    @unittest.skipUnless("define HAVE_NCURSES" in CONFIG, "built without ncurses")
    def test_top_shows_who_waits_on_whom(self):
        with Running(LOCKSHIM, "check", SCENES, "nobody_comes", cwd=self.scratch) as running:
            wait_for(running.said)
            top = LOCKSHIM, "top", "--interval=0.1", running.said().split()[-1]
            wait_for(lambda: "Every thread waits" in self.execute(*top).stdout)
            screen = self.execute(*top).stdout
        holder = re.search(r"(\d+) <task>.* for pair in meet", screen)[1]
        self.assertIn(f"for first (behind {holder}, which waits for pair (barrier))", screen)
        self.assertRegex(screen, r"for never\S* in wait_for_a_post")
        self.assertIn("for changed in nobody_comes", screen)


if __name__ == "__main__":
    if "define HAVE_LIBDW" not in CONFIG:
        print("built without libdw, so there is no lockshim check")
        sys.exit(77)
    unittest.main()
