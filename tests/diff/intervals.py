#!/usr/bin/env python3
"""--diff on copies of a running service's profile."""
import json
import os
import subprocess
import time
from pathlib import Path

from common import build
from support import LOCKSHIM, PROGRAMS, TIME_OUT, Case, built_with, main

GRAIN_NS = 30_000_000  # of a file's times
PAUSE = 0.15


class Intervals(Case):
    @classmethod
    def setUpClass(cls):
        cls.program = build("service.c", Path(PROGRAMS.name, "service"))

    def start(self, *flags, command="run"):
        self.service = subprocess.Popen([LOCKSHIM, command, "--profile=live", *flags, self.program],
                                        stderr=subprocess.DEVNULL,
                                        text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.addCleanup(self.service.communicate, timeout=TIME_OUT)
        self.addCleanup(self.service.terminate)

    def ask(self, *commands):
        """Returns the times between which the last was done."""
        for command in commands:
            print(command, file=self.service.stdin, flush=True)
            times = [int(word) for word in self.service.stdout.readline().split()]
        return times

    def copy(self, name, flag="-r", source="live"):
        began = time.monotonic_ns()
        subprocess.run(["cp", flag, source, name], check=True, timeout=TIME_OUT)
        return began - GRAIN_NS, time.monotonic_ns()

    def assert_lasts(self, ns, began, ended):
        self.assertGreaterEqual(ns, ended[0] - began[1])
        self.assertLessEqual(ns, ended[1] - began[0] + GRAIN_NS)

    def counts(self, *arguments):
        return {name: lock["contended"] for name, lock in self.locks("--kind=mutex", *arguments).items()}

    def test_only_what_happened_in_between(self):
        self.start("--detail=trace")
        self.ask("early 5", "child 2", "late 3")
        self.copy("one")
        self.ask("late 4", "child 6")
        self.copy("two")
        self.ask("late 1")
        self.assertEqual(self.counts("two"), {"early_lock": 5, "late_lock": 7, "child_lock": 8})
        self.assertEqual(self.counts("--diff=one", "two"), {"late_lock": 4, "child_lock": 6})
        self.assertEqual(self.counts("--diff=one", "live"), {"late_lock": 5, "child_lock": 6})

        report = self.report("--diff=one", "two")
        self.assertEqual((report["interval"], len(report["processes"]), report["warnings"]), (True, 2, []))
        first, both, late = (self.locks(*arguments)["late_lock"]
                             for arguments in (["one"], ["two"], ["--diff=one", "two"]))
        for key in "wait_ns", "acquisitions", "holds", "hold_ns":
            self.assertEqual(late[key], both[key] - first[key], key)
        self.assertEqual(sum(bucket["count"] for bucket in late["histogram"]), 4)
        for role in "waiters", "holders":
            counts = [sum(site["count"] for site in lock[role]) for lock in (first, both, late)]
            self.assertEqual(counts[2], counts[1] - counts[0])

        self.assertIn("since the earlier copy", self.text("--diff=one", "two"))
        for name in "folded", "trace", "html":
            text = self.text("--diff=one", "two", f"--format={name}")
            self.assertIn("late_lock", text)
            self.assertNotIn("early_lock", text)
        if built_with("ZLIB"):
            self.lockshim("report", "--diff=one", "two", "--output=interval.pb.gz")

        swapped = self.report("--diff=two", "one")
        self.assertEqual(swapped["locks"], report["locks"])
        self.assertIn("swapped", " ".join(swapped["notes"]))

    def test_a_wait_is_cut_where_the_copies_were_taken(self):
        for flag, ending in ("-r", "release"), ("-a", "again"):
            with self.subTest(flag=flag):
                os.mkdir(ending)
                os.chdir(ending)
                self.start()
                self.ask("hold")
                time.sleep(PAUSE)
                one = self.copy("one", flag)
                time.sleep(PAUSE)
                two = self.copy("two", flag)
                time.sleep(PAUSE)
                released = self.ask(ending)
                self.copy("three", flag)

                report = self.report("--diff=one", "two")
                held = self.locks("--diff=one", "two")["held_lock"]
                self.assertEqual((held["contended"], held["still_waiting"]), (1, 1))
                self.assertEqual(held["wait_ns"], report["duration_ns"])
                self.assert_lasts(held["wait_ns"], one, two)
                self.assertIn("killed looks the same", " ".join(report["notes"]))

                held = self.locks("--diff=two", "three")["held_lock"]
                self.assertEqual((held["contended"], held["still_waiting"]), (1, 0))
                self.assert_lasts(held["wait_ns"], two, released)
                self.assertEqual(held["waiters"][0]["wait_ns"], held["wait_ns"])
                self.assertLessEqual(held["longest_wait_ns"], held["wait_ns"])
                self.assertLessEqual(held["holders"][0]["wait_ns"], held["wait_ns"])

    def test_a_long_wait_from_before_is_not_the_longest(self):
        self.start()
        self.ask("hold")
        time.sleep(PAUSE)
        self.ask("again")
        self.copy("one")
        began = self.ask("hold")[0]
        ended = self.ask("again")[1]
        self.copy("two")
        held = self.locks("--diff=one", "two")["held_lock"]
        self.assertEqual(held["contended"], 1)
        self.assertLessEqual(held["longest_wait_ns"], ended - began)

    def test_a_quiet_interval_and_an_end(self):
        self.start()
        self.ask("early 2")
        one = self.copy("one")
        time.sleep(PAUSE)
        two = self.copy("two")
        report = self.report("--diff=one", "two")
        self.assertEqual((report["locks"], report["lost_ns"]), ([], 0))
        self.assert_lasts(report["duration_ns"], one, two)
        self.ask("late 3")
        self.service.communicate(timeout=TIME_OUT)
        self.service.stdin = None
        self.assertEqual(self.counts("--diff=two", "live"), {"late_lock": 3})
        self.assertIn("same recording", self.lockshim("report", "--diff=live", "live", status=1).stderr)

    def test_the_threads_time_is_subtracted_too(self):
        def copy_after(name, ns):
            def is_saved():
                account = self.report("live").get("account", {})
                return ["saved"] * (account.get("total_ns", 0) > ns)
            self.eventually(is_saved, "saved")
            self.copy(name, source="live/run-1")
            return self.report(name)["account"]

        self.start(command="profile")
        self.ask("early 3")
        first = copy_after("one", 10**9 // 2)
        self.ask("late 2")
        both = copy_after("two", first["total_ns"] + 10**9 // 2)
        report = self.report("--diff=one", "two")
        account = report["account"]
        self.assertEqual((account["locks_ns"], report["warnings"]), (report["lost_ns"], []))
        self.assertEqual(report["processes"][0]["state"], "running")
        self.assertGreater(account["io_and_sleep_ns"], 0)
        # Only the main thread and those that waited, one at a time, lived in the interval.
        self.assertGreaterEqual(account["total_ns"], 0.99 * report["duration_ns"])
        self.assertLessEqual(account["total_ns"], 2 * report["duration_ns"])
        self.assertLessEqual(account["threads"], both["threads"] - first["threads"] + 2)

    def test_copies_of_copies_have_false_times(self):
        self.start()
        self.ask("early 1")
        self.copy("one")
        self.ask("late 2")
        self.copy("two")
        time.sleep(0.6)
        for name in "two", "one":
            self.copy(f"moved-{name}", source=name)
        report = self.report("--diff=moved-one", "moved-two")
        self.assertIn("times are not those of the copying", report["warnings"][0])
        self.assertEqual(self.counts("--diff=moved-one", "moved-two"), {"late_lock": 2})

    def test_a_process_that_the_earlier_copy_lacks_is_not_counted_whole(self):
        self.start()
        self.ask("child 2")
        time.sleep(0.6)
        self.copy("one")
        self.ask("late 1")
        self.copy("two")
        for path in Path("one").glob("*.lockshim"):
            if not path.name.startswith(f"{self.service.pid}-"):
                path.unlink()
        result = self.lockshim("report", "--diff=one", "two", "--format=json", "--kind=mutex")
        report = json.loads(result.stdout)
        self.assertEqual([lock["name"] for lock in report["locks"]], ["late_lock"])
        self.assertFalse(report["complete"])
        self.assertIn("in only one of the copies", result.stderr)


if __name__ == "__main__":
    main()
