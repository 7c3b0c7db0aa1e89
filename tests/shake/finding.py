#!/usr/bin/env python3
"""`lockshim shake` finds bugs, tells of them, and repeats them."""

import os
import platform
import pty
import re
import shlex
import shutil
import signal
import subprocess
import time
import unittest
from pathlib import Path

from support import BUGS, CLEAN_ENVIRONMENT, CORRECT, LIBRARY, LOCKSHIM, SHAKING_LIBRARY, TIME_OUT
from support import Case, flags_of, scenes_of, shake

HERE = Path(__file__).resolve().parent
STEPS = platform.machine() == "x86_64"
steps = unittest.skipUnless(STEPS, "only x86-64 can step")


def needs(tool):
    return unittest.skipUnless(shutil.which(tool), f"{tool} is not installed")


class Shaking(Case):
    def fails(self, *words, **options):
        done = shake(*words, **options)
        self.assertEqual(done.status, 66, done.said)
        return done

    def passes(self, *words, **options):
        done = shake(*words, **options)
        self.assertEqual(done.status, 0, done.said)
        return done

    def found(self, bug, *flags):
        return self.fails("--seed=1", *flags, "--", BUGS, bug)


class Corpus(Shaking):
    def test_each_bug_is_found_and_repeats_and_its_twin_passes(self):
        for bug, traits in scenes_of(BUGS).items():
            if "held-out" in traits or ("plain" in traits and not STEPS):
                continue
            with self.subTest(bug):
                done = self.found(bug, "--no-shrink", *flags_of(traits))
                self.assertEqual("stalled" in done.ending, "stall" in traits, done.said)
                self.assertIn("in 5 of 5 replays", done.said)
                self.assertNotIn("under every schedule", done.said)
                self.passes("--seed=1", "--runs=10", "--spurious", "--early", "--", BUGS, bug, "fixed")

    @steps
    def test_some_need_steps(self):
        self.passes("--runs=200", "--no-steps", "--", BUGS, "lost_update")

    def test_injection_needs_its_flag_and_is_named(self):
        for bug, flag, words in [
            ("spurious_wake_up", "--spurious", "needed a spurious wake-up"),
            ("time_out_ignored", "--early", "needed a sleep or a time-out to end early"),
        ]:
            self.passes("--runs=100", "--no-steps", "--", BUGS, bug)
            self.assertIn(f"The failure {words}", self.found(bug, flag).said)
        self.assertNotIn("needed", self.found("two_orders", "--spurious", "--early").said)

    def test_a_signal_wakes_any_waiter(self):
        self.assertIn("expected first_woken == 0", self.fails("--no-steps", "--", CORRECT, "oldest_waiter_assumed").said)


class Account(Shaking):
    def test_deadlock_is_shrunk_and_told_with_lines(self):
        done = self.found("two_orders")
        self.assertLessEqual(done.token.count("-"), 2)
        self.assertRegex(done.said, r"thread 1 \(pay\) waits to lock ledger, held by thread 2, in pay \(deadlocks.c:\d+\)")
        self.assertRegex(done.said, r"is preempted \w+ locking \w+ in \w+ \(deadlocks.c:\d+\)")

    def test_printed_command_repeats_it(self):
        done = self.fails("--runs", 500, "--jobs=2", "--timeout=20s", BUGS, "stolen_item", "it's odd")
        self.assertRegex(done.said, r"Its output:\nwaking.c:\d+: expected items-- > 0\n")
        command = shlex.split(done.said.splitlines()[-1])
        self.assertEqual(command[3:], ["--timeout=20s", "--", str(BUGS), "stolen_item", "it's odd"])
        for _ in range(20):
            self.assertEqual(self.fails(*command[2:]).ending, done.ending)

    def test_tokens_of_version_1_keep_their_meaning(self):
        self.passes("--replay=v1", "--", BUGS, "two_orders")
        for token, bug in [
            ("v1-1.4.2", "two_orders"),
            ("v1-0.6.3-3.5.2", "one_condvar_for_two"),
            ("v1-1.5.1w", "spurious_wake_up"),
        ]:
            self.fails(f"--replay={token}", "--", BUGS, bug)
        failing = [n for n in range(40) if shake(f"--replay=v1-s{n}n24c", "--", BUGS, "two_orders").status]
        self.assertEqual(failing, [4, 6, 13, 17, 18, 26, 27, 36])

    def test_no_failure_proves_nothing(self):
        done = self.passes("--runs=7", "--jobs=3", "--", BUGS, "two_orders", "fixed")
        self.assertRegex(done.said, "no failure in 7 schedules .* proves nothing")
        self.assertIn("created no thread", self.passes("--runs=2", "--", "true").said)

    def test_failure_under_every_schedule(self):
        done = self.fails("--", "sh", "-c", "echo said; exit 3")
        self.assertIn("status 3", done.ending)
        self.assertIn("said\n", done.said)
        self.assertIn("under every schedule", done.said)

    def test_hang(self):
        done = self.fails("--timeout=100ms", "--no-shrink", "--", CORRECT, "livelock")
        self.assertIn("hung", done.ending)
        self.assertIn("waits for a signal on never_signalled in wait_in_vain", done.said)

    def test_stalls(self):
        self.assertIn("Its output:\nwaiting\n", self.fails("--", CORRECT, "alone_in_vain").said)
        done = self.fails("--replay=v1", "--", CORRECT, "server_awaits_its_end")
        self.assertIn("stalled", done.ending)
        done = self.fails("--replay=v1", "--timeout=500ms", "--", CORRECT, "server_awaits_post")
        self.assertIn("hung", done.ending)

    def test_stall_in_a_child_whose_status_is_ignored(self):
        done = self.fails("--seed=1", "--", "sh", "-c", f"{shlex.quote(str(BUGS))} two_orders; true")
        self.assertIn("held by thread 2", done.said)

    def test_finding(self):
        done = self.fails("--no-shrink", "--", BUGS, "two_orders", env={"LOCKSHIM_CHECK": "order"})
        self.assertIn("order: locks are taken in orders that can deadlock", done.said)

    def test_uncertain_replay_is_said(self):
        done = self.fails("--no-shrink", "--", CORRECT, "fails_after_input")
        self.assertIn("A replay is uncertain: a thread blocked in the kernel", done.said)
        self.assertIn("thread 1 (\\x1b[2J)", done.said)

    def test_every_run_reads_the_file(self):
        (self.scratch / "input").write_text("word\n")
        with open(self.scratch / "input") as file:
            self.passes("--runs=3", "--", "grep", "word", stdin=file)

    def test_progress_and_interruption(self):
        ours, theirs = pty.openpty()
        command = [LOCKSHIM, "shake", "--runs=1000000", "--", BUGS, "two_orders", "fixed"]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=theirs, env=CLEAN_ENVIRONMENT) as process:
            said, deadline = b"", time.monotonic() + TIME_OUT
            while b"of 1,000,000 schedules have passed" not in said and time.monotonic() < deadline:
                said += os.read(ours, 4096)
            process.terminate()
            self.assertEqual(process.wait(TIME_OUT), -signal.SIGTERM)
        os.close(theirs)
        self.assertIn(b"no failure in", os.read(ours, 4096))
        os.close(ours)

    def test_mistakes(self):
        for words, status, complaint in [
            (["--runs=0", "true"], 125, "--runs: '0' is not a number from 1"),
            (["--jobs=-1", "true"], 125, "--jobs"),
            (["--timeout=soon", "true"], 125, "'soon' is not a time"),
            (["--replay=v1-1.2", "true"], 125, "neither a number nor a token"),
            (["--replay=v2-1", "true"], 125, "a later lockshim"),
            (["--replay=v1", "--runs=2", "true"], 125, "--runs does not go with --replay"),
            (["--gdb", "true"], 125, "goes with --replay"),
            (["--shake=1", "true"], 125, "give it to --replay"),
            (["no-such-program"], 127, "cannot run"),
            ([HERE / "scene.h"], 126, "cannot run"),
        ]:
            self.assertIn(complaint, self.execute(LOCKSHIM, "shake", *words, status=status).stderr)


class Elsewhere(Shaking):
    def tokens(self):
        yield "stolen_item", self.found("stolen_item", "--no-steps").token
        for bug in ["wrong_lock", "third_time_round"] * STEPS:
            token = self.found(bug).token
            self.assertRegex(token, r"\+\w+\.1" if bug == "wrong_lock" else r"\+\w+\.3\.\d")
            yield bug, token

    @needs("gdb")
    def test_gdb(self):
        for bug, token in self.tokens():
            done = shake(f"--replay={token}", "--", "gdb", "-batch", "-ex", "run", "--args", BUGS, bug)
            self.assertIn("received signal SIGABRT", done.said)
        script = self.scratch / "script"
        script.write_text("run\nthread apply all backtrace\n")
        with open(script) as commands:
            done = shake("--replay=v1-1.4.2", "--gdb", "--", BUGS, "two_orders", stdin=commands)
        self.assertRegex(done.said, r"(?s)stall: .*SIGTRAP.* in add_up")

    @needs("valgrind")
    def test_valgrind(self):
        for bug, token in self.tokens():
            done = self.fails(f"--replay={token}", "--valgrind=none", "--", BUGS, bug)
            self.assertIn("signal 6", done.ending)
            self.assertNotIn("Unrecognised", done.said)
        token = self.found("freed_before_join").token
        done = self.fails(f"--replay={token}", "--valgrind=memcheck", "--", BUGS, "freed_before_join")
        self.assertIn("Invalid read", done.said)

    @needs("valgrind")
    def test_valgrind_blames_nothing_on_the_scheduler(self):
        strict = {"VALGRIND_OPTS": "--error-exitcode=9 --memcheck:leak-check=full"}
        for tool in ["memcheck", "helgrind", "drd"]:
            words = ["--replay=5", f"--valgrind={tool}", "--", BUGS, "one_condvar_for_two", "fixed"]
            self.assertIn("single-stepping was unavailable", self.passes(*words, env=strict).said)

    def test_variable(self):
        def bare(value, status, library=SHAKING_LIBRARY):
            env = {"LD_PRELOAD": str(library), "LOCKSHIM_SHAKE": value}
            return self.execute(BUGS, "two_orders", "fixed" * (status == 0), env=env, status=status).stderr

        self.assertRegex(bare("v1-1.4.2", 66), r"(?s)stall: .*thread 2 waits to lock bugs\+0x\w+ at bugs\+0x")
        self.assertEqual(bare("0", 0), "")
        self.assertRegex(bare("random", 0), r"has the schedule v1-s\d+\n")
        self.assert_one_line(bare("v9", 0), "LOCKSHIM_SHAKE", "later lockshim")
        self.assert_one_line(bare("1", 0, LIBRARY), "no effect", "liblockshim-shake.so")
        self.execute(LOCKSHIM, "run", "--shake=v1-1.4.2", "--", BUGS, "two_orders", status=66)

    def test_ordinary_library_has_none_of_it(self):
        symbols = [self.execute("nm", "-D", "--defined-only", each).stdout for each in (LIBRARY, SHAKING_LIBRARY)]
        for name in ["pthread_create", "nanosleep", "clock_gettime"]:
            self.assertEqual([bool(re.search(rf"\b{name}\b", each)) for each in symbols], [False, True])

    @steps
    @needs("rustc")
    def test_rust(self):
        self.execute("rustc", "-g", "-O", "-o", "account", HERE / "account.rs")
        done = self.fails("--seed=1", "--runs=5000", "--", self.scratch / "account")
        self.assertRegex(done.said, r"waits for a futex wake on \w+ in account::\w+ \(account.rs:\d+\)")
        self.passes("--runs=30", "--spurious", "--", self.scratch / "account", "fixed")

    def test_glib(self):
        flags = subprocess.run("pkg-config --cflags --libs glib-2.0", shell=True, capture_output=True, text=True)
        if flags.returncode:
            self.skipTest("GLib's headers are not installed")
        self.execute("cc", "-g", "-o", "glib", HERE / "glib.c", *flags.stdout.split())
        self.assertRegex(self.fails("--", self.scratch / "glib").said, r"futex wake on changed\S* in main \(glib.c")
        self.passes("--runs=30", "--spurious", "--", self.scratch / "glib", "fixed")


if __name__ == "__main__":
    unittest.main()
