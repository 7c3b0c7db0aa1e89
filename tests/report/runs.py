#!/usr/bin/env python3
"""`lockshim profile`: where it records, what it reports on, and how it ends."""
import json
import os
import resource
import signal
import time
from pathlib import Path

from support import TIME_OUT, WAITERS, Case, main, planted

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
signal.signal(signal.SIGINT, signal.default_int_handler)  # make may have had it ignored


class Runs(Case):
    def waits(self, *arguments):
        return self.locks(*arguments)["cache_lock"]["contended"]

    def test_runs_are_kept_and_not_mixed(self):
        os.mkdir("lockshim.data")
        for name in "notes.txt", "run-1":
            Path("lockshim.data", name).write_text("mine")
        self.lockshim("profile", planted(), "fork")
        self.assertIn("2 processes", self.text())
        self.assertEqual(self.waits(), 2 * WAITERS)
        before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

        result = self.lockshim("profile", "--format=json", planted())
        self.assertEqual(json.loads(result.stderr)["locks"][0]["contended"], WAITERS)
        self.assertEqual(self.waits(), WAITERS)
        self.assertEqual(self.waits("lockshim.data/run-2"), 2 * WAITERS)
        self.assertEqual(self.waits("lockshim.data/run-2", "lockshim.data/run-3"), 3 * WAITERS)
        self.assertEqual(before, {path: path.read_bytes() for path in before})

        self.lockshim("run", "--profile=lockshim.data", planted(), "quiet")
        self.assertIn("No wait for a lock is recorded, but not all", self.text())

    def test_missing_parents_of_the_directory_are_made(self):
        for command in "profile", "run":
            self.lockshim(command, f"--profile={command}/a//b/", planted())
            self.assertEqual(self.waits(f"{command}/a/b"), WAITERS)

    def test_a_file_in_the_way_stops_it_before_the_program_runs(self):
        Path("lockshim.data").write_text("mine")
        self.assertIn("--profile=DIR", self.lockshim("profile", "touch", "ran", status=125).stderr)
        self.assertEqual(os.listdir(), ["lockshim.data"])
        self.assertEqual(Path("lockshim.data").read_text(), "mine")
        self.lockshim("profile", "--profile=other", "sh", "-c", f"cd / && exec {planted()}")
        self.assertEqual(self.waits("other"), WAITERS)

    def test_bad_flags_stop_it_too(self):
        for flag in "--format=xml", "--top=0", "--kind=mutex,lock", "--sort=", "--output=no/such":
            self.lockshim("profile", flag, "touch", "ran", status=125)
        self.assertEqual(os.listdir(), [])

    def test_streams_and_status_are_the_programs(self):
        result = self.lockshim("profile", "sh", "-c", "cat; exit 7", input="hello", status=7)
        self.assertEqual(result.stdout, "hello")
        self.assertIn("Lock profile of sh", result.stderr)
        self.assertNotIn("profile", self.lockshim("profile", "./absent", status=127).stderr)
        self.assertEqual(os.listdir("lockshim.data"), ["run-1"])

    def test_algorithms_stay_glibcs_unless_named(self):
        for flags, algorithm in ([], "glibc"), (["--mutex=futex"], "futex"), (["--base=lockshim"], "adaptive"):
            self.lockshim("profile", "--wait=park", *flags, planted())
            self.assertEqual(self.locks()["cache_lock"]["algorithm"], algorithm)

    def test_crash(self):
        result = self.lockshim("profile", planted(), "crash", status=-signal.SIGSEGV)
        self.assertIn("on cache_lock", result.stderr)

    def test_interrupt_and_kill_count_the_waits_that_never_ended(self):
        for fatal in signal.SIGINT, signal.SIGKILL:
            command, pid = self.start_hung()
            hung = time.monotonic_ns()
            self.assertEqual(self.report()["processes"][0]["state"], "running")
            time.sleep(0.2)
            hung = time.monotonic_ns() - hung
            if fatal == signal.SIGINT:
                os.killpg(command.pid, fatal)
            else:
                os.kill(pid, fatal)
            self.assertIn("3 threads are still waiting", command.communicate(timeout=TIME_OUT)[1])
            self.assertEqual(command.returncode, -fatal)
            self.assertGreater(self.locks()["cache_lock"]["wait_ns"], WAITERS * hung)
            self.assertEqual(self.report(), self.report(), "a dead process's waits still grow")

    def test_a_trace_needs_a_timeline(self):
        self.lockshim("profile", planted())
        Path("out").write_text("kept" * 10000)
        result = self.lockshim("report", "--format=trace", "--output=out", status=1)
        self.assertIn("--detail=trace", result.stderr)
        self.assertEqual(Path("out").read_text(), "kept" * 10000)
        self.lockshim("profile", "--format=trace", "--output=out", planted())
        events = json.loads(Path("out").read_text())["traceEvents"]
        kinds = [event["cat"] for event in events if event["name"].endswith("cache_lock")]
        self.assertEqual([kinds.count("wait"), kinds.count("hold")], [WAITERS, WAITERS + 1])


main()
