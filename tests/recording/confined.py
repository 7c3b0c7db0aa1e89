#!/usr/bin/env python3
"""Every process of a run is recorded, whatever it does first."""

import re
import shutil
import stat
import subprocess
from pathlib import Path

from runs import CONFIG, FINDING, RunCase, Running, is_alive, main, waits

EVERYTHING = "mountns netns pidns fork chroot close nofile fsize setuid"
IN_CHILDREN = [
    "fork setuid",
    "setuid fork",
    "close setuid fork fork",
    "clone close setuid",
    "fork chroot",
    "fork nofile",
    "fork close nofile",
    "fork fsize",
    "pidns fork",
    "pidns fork pidns fork setuid",
    "fork mountns",
    "fork close sandbox",
    EVERYTHING,
]
# The file is made before, and has to grow after.
IN_THE_FIRST = ["close setuid", "close chroot", "close nofile", "fsize", "close mountns"]
# A new program has no mapping to go by.
AFTER_EXEC = [
    "setuid execv ./steps",
    "close setuid execv ./steps",
    "netns setuid posix_spawn ./steps",
    "mountns execv ./steps",
    "close mountns pidns fork execv ./steps",
    "fsize execv ./steps",
]


class Confined(RunCase):
    def assert_whole(self):
        report = self.report()
        self.assertEqual((waits(report, "worker_lock"), waits(report, "shards")), (1, 500))
        self.assertEqual((report["warnings"], report["complete"]), ([], True))
        (lock,) = (lock for lock in report["locks"] if lock["name"] == "worker_lock")
        self.assertEqual(lock["waiters"][0]["stack"][0]["function"], "wait_once_for")
        self.assertTrue(all("steps" in process["command"] for process in report["processes"]))
        self.assertEqual(list((self.scratch / "jail").iterdir()), [])
        for path in self.data, *self.data.rglob("*"):
            self.assertFalse(path.stat().st_mode & (stat.S_IWOTH if path.is_dir() else 0o077), path)

    def youngest_of(self, pid):
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return self.youngest_of(children[0]) if children else pid

    def test_under_the_command(self):
        for steps in IN_CHILDREN + IN_THE_FIRST + AFTER_EXEC:
            with self.subTest(steps):
                self.clear()
                self.assertNotIn("lockshim: ", self.under("profile", f"{steps} contend grow"))
                self.assert_whole()
                # What the run leaves is ordinary files, each whole by itself.
                self.assertEqual({path.suffix for path in (self.data / "run-1").iterdir()
                                  if path.name != ".names"}, {".lockshim", ".samples"})

    def test_under_the_library_alone(self):
        for steps in IN_CHILDREN + IN_THE_FIRST:
            with self.subTest(steps):
                self.clear()
                self.assertEqual(self.bare(f"{steps} contend grow"), "")
                self.assert_whole()

    def test_many_workers_at_once(self):
        self.bare("close nofile workers contend")
        self.under("profile", "close nofile workers contend")
        for directory in "data/run-1", "data":
            report = self.report(directory)
            self.assertEqual((waits(report, "worker_lock"), len(report["processes"])), (200, 201))
            shutil.rmtree(self.data / "run-1", ignore_errors=True)

    def test_a_finding_counts(self):
        for steps in "fork setuid", "fork close nofile", "close setuid execv ./steps", EVERYTHING:
            with self.subTest(steps):
                said = self.under("check", f"{steps} invert", FINDING)
                self.assertEqual(said.count("orders that can deadlock"), 1, said)
                self.assertIn("took worker_lock", said)

    def test_a_deadlocked_process_is_ended(self):
        # The master would wait for ever, so a worker that is not killed shows as a time-out.
        for steps in "fork close nofile undumpable", EVERYTHING:
            with self.subTest(steps):
                self.assertIn("was ended", self.under("check", f"ignore-term {steps} deadlock", FINDING))

    def test_by_a_root_that_may_not_look_into_others_as_in_a_container(self):
        self.need("setuid")
        command = "setpriv", "--bounding-set=-sys_ptrace", *self.command("check", "fork setuid deadlock")
        said = self.execute(*command, status=FINDING).stderr
        self.assertIn("was ended", said)
        self.assertFalse(is_alive(re.search(r"\(process (\d+)", said)[1]))

    def test_in_user_and_time_namespaces(self):
        for flags in "--user --map-user=7 --net", "--user --map-root-user --time --monotonic=100000 --fork":
            with self.subTest(flags):
                if subprocess.run(["unshare", *flags.split(), "true"], timeout=60, check=False).returncode:
                    self.skipTest("not allowed here")
                said = self.under("check", f"close execvp unshare {flags} ./steps deadlock", FINDING)
                self.assertIn("holds worker_lock", said)
                self.assertNotIn("Not checked", said)

    def test_it_can_be_read_while_it_runs(self):
        for steps in "fsize", "fork fsize", "pidns fork fsize":
            with self.subTest(steps):
                self.need(steps)
                for name in "go", "waiting":
                    (self.scratch / name).unlink(missing_ok=True)
                with Running(*self.command("profile", f"{steps} grow await"), cwd=self.scratch) as running:
                    self.until_waiting()
                    report = self.report()
                    self.assertEqual((waits(report, "shards"), report["warnings"]), (500, []))
                    self.assertEqual({process["state"] for process in report["processes"]}, {"running"})
                    if "define HAVE_NCURSES" in CONFIG:
                        worker = self.youngest_of(running.process.pid)
                        self.assertIn("shards", self.execute(self.lockshim, "top", "--once", "--interval=50ms", worker).stdout)
                    self.let_go()
                    self.assertEqual(running.finish(), 0)

    def test_a_child_records_anew_once_the_directory_was_cleared_away(self):
        settings = {"profile": self.data, "preload": True, "cwd": self.scratch}
        with Running("./steps", "await", "fork", "contend", "fork", "nofile", "contend", **settings) as running:
            self.until_waiting()
            shutil.rmtree(self.data)
            self.let_go()
            self.assertEqual((running.finish(), running.said()), (0, ""))
        self.assertEqual(waits(self.report(), "worker_lock"), 2)


if __name__ == "__main__":
    main()
