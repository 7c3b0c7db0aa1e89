#!/usr/bin/env python3
"""The log goes only where its user meant it to, and is private."""

import os
import stat
import subprocess
import sys
import unittest

sys.dont_write_bytecode = True
from harness import CLEAN_ENVIRONMENT, LIBRARY, LOCKSHIM, SCENES, Case

OTHER, NOBODY = 4001, 65534
needs_root = unittest.skipUnless(os.geteuid() == 0, "only root can act as another user")


class Paths(Case):
    def setUp(self):
        super().setUp()
        self.scratch.chmod(0o755)
        self.shared = self.directory("shared", 0o1777)
        self.victim = self.directory("private", 0o700) / "victim"
        self.victim.write_text("")

    def directory(self, name, mode, owner=-1):
        path = self.scratch / name
        path.mkdir()
        path.chmod(mode)
        os.chown(path, owner, -1)
        return path

    def link(self, path, target, owner=-1):
        path.symlink_to(target)
        os.lchown(path, owner, -1)
        return path

    def file(self, path, owner=-1):
        path.write_text("")
        os.chown(path, owner, -1)
        return path

    def start(self, scene, log):
        settings = {"LD_PRELOAD": str(LIBRARY), "LOCKSHIM_LOG": str(log), "LOCKSHIM_LOG_THRESHOLD": "0"}
        process = subprocess.Popen([SCENES, scene], env={**CLEAN_ENVIRONMENT, **settings}, text=True,
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        self.addCleanup(process.kill)
        return process

    def assert_logs(self, path, into=None):
        self.assertEqual(self.preloaded(log=path).stderr, "")
        self.assertIn("no contention", (into or path).read_text())

    def assert_victim_is_untouched(self):
        self.assertEqual((list(self.victim.parent.iterdir()), self.victim.read_text()), ([self.victim], ""))

    def assert_refused(self, path, reason):
        self.assert_one_line(self.preloaded(log=path).stderr, "cannot open the log", reason)
        self.assert_victim_is_untouched()


class Allowed(Paths):
    def test_a_new_log_is_private_and_a_prepared_one_keeps_its_mode(self):
        self.addCleanup(os.umask, os.umask(0))
        self.file(self.shared / "prepared").chmod(0o664)
        for name, mode in ("new", 0o600), ("prepared", 0o664):
            self.assert_logs(self.shared / name)
            self.assertEqual(stat.S_IMODE((self.shared / name).stat().st_mode), mode)

    def test_ones_own_links(self):
        self.link(self.shared / "up", "../private/")
        self.assert_logs(self.link(self.shared / "log", "up/./victim"), self.victim)
        self.assert_logs(self.link(self.shared / "dangling", self.shared / "up/../made"), self.scratch / "made")
        os.link(self.victim, self.scratch / "hard")
        self.victim.write_text("")
        self.assert_logs(self.scratch / "hard", self.victim)

    def test_descriptors(self):
        self.assertIn("no contention", self.preloaded(log="/dev/stderr").stderr)
        self.assertEqual(self.preloaded(log="/dev/null").stderr, "")
        with open(self.shared / "gone", "w+", encoding="utf-8") as file:
            os.remove(file.name)
            self.preloaded(log=f"/dev/fd/{file.fileno()}", options={"pass_fds": [file.fileno()]})
            self.assertIn("no contention", file.read())
        self.assert_logs("/proc/self/cwd/log", self.scratch / "log")

    def test_ones_own_fifo(self):
        os.mkfifo(self.shared / "fifo")
        reader = os.open(self.shared / "fifo", os.O_RDONLY | os.O_NONBLOCK)
        self.addCleanup(os.close, reader)
        self.preloaded(log=self.shared / "fifo")
        self.assertIn(b"no contention", os.read(reader, 1000))

    def test_processes_that_start_together_share_a_file(self):
        for process in [self.start("", self.shared / "log") for _ in range(8)]:
            self.assertEqual(process.communicate(timeout=120)[1], "")
        self.assertEqual((self.shared / "log").read_text().count("no contention"), 8)

    @needs_root
    def test_root_in_a_users_own_directory(self):
        home = self.directory("home", 0o755, OTHER)
        self.directory("disk", 0o755, OTHER)
        self.assert_logs(self.file(home / "prepared", OTHER))
        self.assert_logs(self.link(home / "logs", "../disk", OTHER) / "log")

    @needs_root
    def test_a_worker_that_drops_root(self):
        def waits(path, pid):
            return sum(line.startswith("lockshim: wait") and f" pid={pid} " in line
                       for line in path.read_text().splitlines())

        done = self.preloaded("drop-root", log="private/log", log_threshold=0)
        self.assertEqual((waits(self.scratch / "private/log", done.said["child"]), done.stderr), (3, ""))
        child = self.preloaded("drop-root", log="shared/%p", log_threshold=0).said["child"]
        self.assertEqual((waits(self.shared / child, child), (self.shared / child).stat().st_uid), (3, NOBODY))
        done = self.preloaded("drop-root", log="private/%p", log_threshold=0)
        self.assert_one_line(done.stderr, "writes to its parent's")
        self.assertEqual(waits(self.scratch / "private" / done.said["pid"], done.said["child"]), 3)


class Refused(Paths):
    def test_a_hard_link(self):
        os.link(self.victim, self.shared / "log")
        self.assert_refused(self.shared / "log", "hard links")

    def test_paths_that_lead_nowhere(self):
        self.assert_refused(self.link(self.shared / "loop", "loop"), "")
        self.assert_refused(self.link(self.shared / "growing", "growing/" + "x/" * 1000), "too long")
        self.assert_refused(self.shared / ("x" * 300), "too long")
        self.assert_refused(self.victim / "log", "Not a directory")

    def test_a_descriptor_that_the_program_has_reused(self):
        self.preloaded("reuse", self.victim, log="/dev/stderr", log_threshold=0)
        self.assert_victim_is_untouched()

    def test_what_is_planted_before_the_log_is_opened_again(self):
        process = self.start("close", self.shared / "log")
        self.assertIn("closed\n", iter(process.stdout.readline, ""))
        os.remove(self.shared / "log")
        os.link(self.victim, self.shared / "log")
        self.assert_one_line(process.communicate(timeout=120)[1], "hard links")
        self.assert_victim_is_untouched()

    @needs_root
    def test_another_users_links(self):
        places = (self.shared, self.directory("group", 0o775), self.directory("home", 0o755, OTHER),
                  self.directory("shared/planted", 0o755, OTHER))
        for place in places:
            for name, target, rest in (("file", self.victim, ""), ("new", self.victim.with_name("new"), ""),
                                       ("directory", self.victim.parent, "victim"),
                                       ("descriptor", "/proc/self/fd/2", "")):
                with self.subTest(place=place.name, to=name):
                    self.assert_refused(self.link(place / name, target, OTHER) / rest, "another user's symbolic")
        self.assert_refused(self.link(self.scratch / "own", self.shared / "file"), "another user's symbolic")

    @needs_root
    def test_another_users_files(self):
        planted = self.directory("shared/planted", 0o755, OTHER)
        for path in self.file(self.shared / "log", OTHER), self.file(planted / "log", OTHER):
            self.assert_refused(path, "another user's, in a shared")
            self.assertEqual(path.read_text(), "")
            self.assert_refused(self.link(path.with_name("link"), path, OTHER), "another user's symbolic")
        os.mkfifo(self.shared / "fifo")
        os.chown(self.shared / "fifo", OTHER, -1)
        self.assert_refused(self.shared / "fifo", "another user's, in a shared")
        os.link(self.victim, self.directory("home", 0o755, OTHER) / "log")
        self.assert_refused(self.scratch / "home/log", "hard links")

    @needs_root
    def test_nor_does_a_report_follow_anothers_link(self):
        if subprocess.run([LOCKSHIM, "report", "--help"], capture_output=True, timeout=60, check=False).returncode:
            self.skipTest("built without libdw")
        self.victim.write_text("precious")
        link = self.link(self.shared / "report", self.victim, OTHER)
        said = self.execute(LOCKSHIM, "profile", f"--output={link}", "true", status=125).stderr
        self.assertIn("cannot write", said)
        self.assertEqual(self.victim.read_text(), "precious")


if __name__ == "__main__":
    unittest.main()
