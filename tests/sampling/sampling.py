#!/usr/bin/env python3
"""The sampler: under `lockshim profile`, with --pid, and in `top`."""
import ctypes
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "report"))
from support import HERE, LOCKSHIM, TIME_OUT, Case, built_with, functions, main, planted

SOURCE = "../sampling/scenes.c"
USES = "running_ns cpu_wait_ns locks_ns idle_ns io_and_sleep_ns unexplained_ns".split()


def scenes(flags="-O2 -g"):
    return planted(flags, SOURCE)


def static_scenes():
    return scenes("-O2 -g -static")


def life(account):
    return sum(account[use] for use in USES)


def row(report, part):
    rows = [lock for lock in report["locks"] if part in lock["name"]]
    assert len(rows) == 1, [lock["name"] for lock in report["locks"]]
    return rows[0]


def give_up_tracing():
    """Root may look into any process, unless it lacks CAP_SYS_PTRACE."""
    pr_capbset_drop, cap_sys_ptrace = 24, 19
    ctypes.CDLL(None).prctl(pr_capbset_drop, cap_sys_ptrace, 0, 0, 0)


def allow_tracing():
    """Under Yama, only its ancestors could."""
    pr_set_ptracer = 0x59616D61
    ctypes.CDLL(None).prctl(pr_set_ptracer, ctypes.c_ulong(os.getppid()), 0, 0, 0)


def copy_run(run, name):
    """As `cp -r` does it: the files' times are those of the copying."""
    shutil.copytree(run, name, ignore=shutil.ignore_patterns(".saving-*"), copy_function=shutil.copy)


def states(pid):
    return "".join(sorted(stat.read_text().rpartition(") ")[2][0]
                          for stat in Path(f"/proc/{pid}/task").glob("*/stat")))


class Sampling(Case):
    def profile(self, *arguments, **options):
        """Returns what the program has measured, and the report."""
        output = self.lockshim("profile", *arguments, **options).stdout
        return {name: int(ns) for name, ns in map(str.split, output.splitlines())}, self.report()

    def near(self, figure, truth):
        self.assertAlmostEqual(figure, truth, delta=truth / 4)

    def start(self, *command, threads=5):
        """Returns the command, and the pid of its program, all of whose threads are asleep."""
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                   stderr=subprocess.PIPE, text=True, preexec_fn=allow_tracing)
        self.addCleanup(lambda: process.stdin.closed or process.communicate(timeout=TIME_OUT))
        pid = int(process.stdout.readline())
        self.eventually(lambda: states(pid), "S" * threads)
        return process, pid

    def await_first_samples(self):
        """Until then the verdict names stdio too, among what was not seen."""
        self.eventually(lambda: [lock.get("what") for lock in self.report()["locks"]], "stdio lock")

    def check_stream(self, measured, report):
        stream = row(report, "stdio")
        self.near(stream["wait_ns"], measured["stream"])
        self.assertEqual((stream["kind"], stream["idle"], stream["sampled"]), ("futex", False, True))
        self.assertIn("write_line", functions(stream["waiters"][0]))
        self.assertEqual(report["account"]["locks_ns"], report["lost_ns"])


class UnderProfile(Sampling):
    def test_the_account_has_each_wait_once(self):
        measured, report = self.profile(scenes(), "contend")
        self.check_stream(measured, report)
        self.assertEqual(len(report["processes"]), 1)
        table = row(report, "table_lock")
        self.assertEqual(table["algorithm"], "glibc")
        self.assertLessEqual(table["wait_ns"], measured["table"])
        workers = next(account for account in report["account"]["by_thread_name"] if account["name"] == "worker-*")
        self.assertEqual(workers["threads"], 3)
        self.near(life(workers), measured["life"])
        self.near(workers["io_and_sleep_ns"] + workers["cpu_wait_ns"], measured["sleep"])
        self.assertEqual(life(report["account"]), sum(map(life, report["account"]["by_thread_name"])))

    def test_a_static_program(self):
        measured, report = self.profile(static_scenes(), "contend")
        self.check_stream(measured, report)
        self.near(row(report, "table_lock")["wait_ns"], measured["table"])
        self.assertEqual(report["unrecorded"][0]["reason"], "is statically linked")

    def test_children_and_exec(self):
        self.check_stream(*self.profile("sh", "-c", f"sleep 0.05; (exec {scenes()} contend); true"))

    def test_a_daemon(self):
        scope = Path("/proc/sys/kernel/yama/ptrace_scope")
        if scope.exists() and int(scope.read_text()) and os.geteuid():
            self.skipTest("Yama hides orphans")
        self.check_stream(*self.profile("--follow", scenes(), "daemon"))

    def test_rest_is_not_accused(self):
        report = self.profile(scenes(), "idle")[1]
        self.assertLess(report["lost_ns"], life(report["account"]) / 10)
        self.near(report["account"]["idle_ns"], 3 * report["duration_ns"])
        self.assertLess(report["account"]["unexplained_ns"], life(report["account"]) / 10)

    def test_switched_off(self):
        report = self.profile("--no-sampling", scenes(), "idle")[1]
        self.assertEqual([path.suffix for path in Path("lockshim.data/run-1").glob("[0-9]*")],
                         [".lockshim"])
        self.assertFalse(report["processes"][0]["sampled"])

    def test_a_refusal_is_explained(self):
        measured, report = self.profile(scenes(), "closed", preexec_fn=give_up_tracing)
        self.assertIn("run lockshim", report["processes"][0]["why_unsampled"])
        self.assertGreater(report["account"]["unexplained_ns"], measured["stream"] * 3 / 4)
        self.assertEqual(report["account"]["locks_ns"], report["lost_ns"])

    def test_threads_that_come_and_go(self):
        measured, report = self.profile(scenes(), "churn")
        self.assertGreater(report["account"]["running_ns"], measured["cpu"] * 3 / 4)
        self.assertLess(next(Path("lockshim.data/run-1").glob("*.samples")).stat().st_size, 1 << 20)

    def test_a_run_that_is_killed_keeps_its_samples(self):
        command, _ = self.start(LOCKSHIM, "profile", scenes(), "hang")
        self.await_first_samples()
        command.kill()
        command.communicate(timeout=TIME_OUT)
        self.assertGreater(row(self.report(), "stdio")["wait_ns"], 0)

    def test_an_interval(self):
        self.start(LOCKSHIM, "profile", scenes(), "hang")
        run = Path("lockshim.data/run-1")
        self.await_first_samples()
        copy_run(run, "earlier")
        before = row(self.report("earlier"), "stdio")["wait_ns"]
        self.eventually(lambda: [row(self.report(), "stdio")["wait_ns"] > before], True)
        copy_run(run, "later")
        copied = [next(Path(copy).glob("*.lockshim")).stat().st_mtime_ns for copy in ("earlier", "later")]
        self.near(row(self.report("--diff=earlier", "later"), "stdio")["wait_ns"], 3 * (copied[1] - copied[0]))


class Attached(Sampling):
    def attach(self, pid, **options):
        self.lockshim("profile", f"--pid={pid}", "--duration=400ms", **options)
        return self.report()

    def test_only_the_interval_counts(self):
        for program in scenes(), static_scenes():
            pid = self.start(program, "hang")[1]
            time.sleep(0.3)
            report = self.attach(pid)
            self.near(row(report, "stdio")["wait_ns"], 3 * report["duration_ns"])
            self.assertEqual(row(report, "stdio")["still_waiting"], 3)
            self.assertTrue(row(report, "queue_filled")["idle"])
            self.near(report["account"]["io_and_sleep_ns"], report["duration_ns"])
            self.assertEqual(report["processes"][0]["state"], "running")

    def test_descendants_until_a_signal_or_their_end(self):
        for ending in "signal", "end":
            shell, _ = self.start("sh", "-c", f"{scenes()} hang; true")
            command = subprocess.Popen([LOCKSHIM, "profile", f"--pid={shell.pid}", f"--profile={ending}"],
                                       stderr=subprocess.PIPE, text=True)
            self.eventually(lambda: [len(list(Path(ending).glob("*/*.samples")))], 2)
            if ending == "signal":
                command.terminate()
            else:
                shell.communicate(timeout=TIME_OUT)
            self.assertIn("stdio", command.communicate(timeout=TIME_OUT)[1])
            self.assertEqual(command.returncode, 0)

    def test_a_stop_is_no_contention_and_a_restarted_wait_is(self):
        pid = self.start(scenes(), "timed")[1]
        os.kill(pid, signal.SIGSTOP)
        self.addCleanup(os.kill, pid, signal.SIGCONT)
        self.eventually(lambda: states(pid), "TTTTT")
        report = self.attach(pid)
        self.assertEqual(report["lost_ns"], 0)
        os.kill(pid, signal.SIGCONT)
        self.eventually(lambda: states(pid), "SSSSS")
        report = self.attach(pid)
        self.near(row(report, "table_lock")["wait_ns"], 3 * report["duration_ns"])

    def test_a_file_lock_is_no_sleep(self):
        report = self.attach(self.start(scenes(), "file")[1])
        self.near(row(report, "file lock")["wait_ns"], 3 * report["duration_ns"])
        self.assertIn("lock_file", functions(row(report, "file lock")["waiters"][0]))

    def test_more_threads_than_descriptors(self):
        pid = self.start(scenes(), "crowd", threads=1002)[1]
        report = self.attach(pid, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (100, 100)))
        self.assertEqual(report["account"]["threads"], 1002)
        self.assertEqual(row(report, "stdio")["still_waiting"], 1000)

    def test_without_permission(self):
        pid = self.start(scenes(), "closed_hang")[1]
        self.assertIn("run lockshim", self.lockshim("profile", f"--pid={pid}", status=125,
                                                    preexec_fn=give_up_tracing).stderr)
        self.assertFalse(Path("lockshim.data").exists())

    def test_mistakes(self):
        for words, *arguments in [
                ("only with --pid", "--duration=1", "true"), ("not both", "--pid=99999999", "true"),
                ("not a duration", "--pid=99999999", "--duration=soon"),
                ("--no-sampling", "--pid=99999999", "--no-sampling"),
                ("no timeline", "--pid=99999999", "--sort=held"),
                ("not a process id", "--pid=x"), ("no process", "--pid=99999999")]:
            self.assertIn(words, self.lockshim("profile", *arguments, status=125).stderr)

    @unittest.skipUnless(built_with("NCURSES"), "built without ncurses")
    def test_top(self):
        for command in [scenes()], [static_scenes()], [LOCKSHIM, "profile", scenes()]:
            pid = self.start(*command, "hang")[1]
            screen = self.lockshim("top", "--interval=300ms", str(pid)).stdout
            self.assertRegex(screen, r"(2\.[3-9]|3\.[0-7])\d .*stdio")
            self.assertIn("Waiting now", screen)


class Stored(Sampling):
    def test_version_2_stays_readable(self):
        """The sample is a recording of `scenes contend`."""
        report = self.report(HERE / "version-2.lockshim", HERE / "version-2.samples")
        self.assertEqual((len(report["processes"]), report["account"]["threads"]), (1, 4))
        self.assertEqual(life(report["account"]) // 1_000_000, 3334)
        self.assertIn(("mutex", 619731234), [(lock["kind"], lock["wait_ns"]) for lock in report["locks"]])
        self.assertEqual(report["account"]["io_and_sleep_ns"] // 1_000_000, 1395)


main()
