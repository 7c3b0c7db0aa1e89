#!/usr/bin/env python3
"""lockshim set."""

import os
import random
import select
import shutil
import struct
import subprocess
import time
import unittest
from pathlib import Path

from subjects import Case, built, needs
from harness import CLEAN_ENVIRONMENT, LOCKSHIM

CODE_OFFSET = 16  # of `mutex` in struct control_file
CODES = 20  # every algorithm, and a few that stand for none


class Switching(Case):
    def start(self, *flags, command="run"):
        self.server = subprocess.Popen([LOCKSHIM, command, *flags, built("server.c")], text=True,
                                       stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=1,
                                       env=CLEAN_ENVIRONMENT, cwd=self.scratch)
        self.addCleanup(self.server.communicate)
        self.addCleanup(self.server.kill)
        return int(self.answer())

    def has_answer(self, seconds):
        return bool(select.select([self.server.stdout], [], [], seconds)[0])

    def answer(self):
        self.assertTrue(self.has_answer(60))
        return self.server.stdout.readline().strip()

    def ask(self, word):
        print(word, file=self.server.stdin)
        return self.answer()

    def set(self, pid, *flags, **options):
        return self.execute(LOCKSHIM, "set", pid, *flags, **options)

    def control_files(self, pid):
        return [link for link in Path(f"/proc/{pid}/fd").iterdir()
                if "lockshim-control" in os.readlink(link)]

    def open_control(self, pid):
        [link] = self.control_files(pid)
        descriptor = os.open(link, os.O_RDWR)
        self.addCleanup(os.close, descriptor)
        return descriptor

    @needs("LIBDW")
    def test_the_pid_of_lockshim_profile_stands_for_the_programs(self):
        pid = self.start("--control", "--output=report", command="profile")
        self.assertIn(f"process {pid}:", self.set(self.server.pid, "--mutex=mcs").stdout)
        self.assertEqual(self.ask("probe"), "gate=mcs")
        self.server.terminate()
        self.server.wait(60)

    def test_switches_from_glibc_and_back(self):
        pid = self.start("--control", "--base=glibc")
        before = "glibc"
        for name, gate in ("mcs", "mcs"), ("ticket", "ticket"), ("glibc", "none"), ("clh", "clh"):
            self.assertIn(f"from {before} to {name}", self.set(pid, f"--mutex={name}").stdout)
            self.assertEqual(self.ask("probe"), f"gate={gate}")
            self.assertIn(f"use {name}", self.set(pid).stdout)
            before = name

    def test_thousands_of_switches_under_load(self):
        for flags in [], ["--base=glibc", "--patience=50us", "--profile=data"]:
            control = self.open_control(self.start("--control", *flags))
            print("load", file=self.server.stdin)
            deadline = time.monotonic() + 100
            while not self.has_answer(0.0002):
                os.pwrite(control, struct.pack("I", random.randrange(CODES)), CODE_OFFSET)
                self.assertLess(time.monotonic(), deadline)
            self.assertEqual(self.answer(), "overlaps=0 lost=0 destroyed=0")

    @needs("LIBDW")
    def test_a_rule_outlasts_a_switch(self):
        pid = self.start("--control", "--rule=work_lock=clh")
        self.assertIn("except those under a rule", self.set(pid, "--mutex=mcs").stdout)
        self.assertEqual(self.ask("probe"), "gate=clh")

    @needs("LIBDW", "NCURSES")
    def test_top_follows(self):
        pid = self.start("--control", "--profile=data")
        for name in "mcs", "ticket":
            self.set(pid, f"--mutex={name}")
            self.ask("probe")
            screen = self.execute(LOCKSHIM, "top", "--once", "--interval=0.1", pid).stdout
            self.assertRegex(screen, rf"(?s)now use {name}.* {name} +work_lock")

    def test_a_child_inherits_the_choice_and_has_its_own_file(self):
        parent = self.start("--control")
        for way in "fork", "clone":
            self.set(parent, "--mutex=mcs")
            child = int(self.ask(way))
            if way == "clone":
                self.assertIn("parent's", self.set(child, "--mutex=clh", status=1).stderr)
                self.ask("probe")
            self.set(parent, "--mutex=ticket")
            self.assertIn("from mcs", self.set(child, "--mutex=clh").stdout)
            self.assertEqual((self.ask("probe"), len(self.control_files(child))), ("gate=clh", 1))
            self.assertEqual(int(self.ask("quit")), parent)
            self.assertEqual(self.ask("probe"), "gate=ticket")

    def test_a_closed_file_is_replaced(self):
        pid = self.start("--control")
        self.set(pid, "--mutex=mcs")
        self.ask("close")
        self.eventually(lambda: self.ask("probe") and self.control_files(pid))
        self.assertIn("from mcs", self.set(pid, "--mutex=clh").stdout)
        self.assertEqual(self.ask("probe"), "gate=clh")

    def test_the_file_is_private_and_cannot_hurt(self):
        pid = self.start("--control", "--mutex=clh")
        control = self.open_control(pid)
        status = os.fstat(control)
        self.assertEqual((status.st_mode & 0o777, status.st_nlink), (0o600, 0))
        self.assertRaises(PermissionError, os.ftruncate, control, 0)
        os.pwrite(control, b"\xff" * status.st_size, 0)
        self.assertEqual(self.ask("probe"), "gate=clh")

    @unittest.skipUnless(os.geteuid() == 0, "only root can become another user")
    def test_another_user_is_refused(self):
        pid = self.start("--control")
        self.scratch.chmod(0o755)
        done = self.execute(shutil.copy(LOCKSHIM, self.scratch), "set", pid, "--mutex=mcs",
                            status=1, preexec_fn=lambda: os.setuid(65534))
        self.assert_one_line(done.stderr, "only its own user")
        self.assertEqual(self.ask("probe"), "gate=none")

    def test_mistakes_are_explained(self):
        pid = self.start()
        self.assertEqual(self.control_files(pid), [])
        self.assert_one_line(self.set(pid, "--mutex=mcs", status=1).stderr, "not started with", "--control")
        self.assert_one_line(self.set(pid, "--mutex=msc", status=2).stderr, "'msc'", "ticket")
        self.assert_one_line(self.set(pid, "--mutex=./gate.so", status=2).stderr, "plug-in")
        self.assert_one_line(self.set("12x", "--mutex=mcs", status=2).stderr, "not a process id")
        self.assert_one_line(self.set(2**31 - 1, status=1).stderr, "no running process")
        self.server.kill()
        os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
        self.assert_one_line(self.set(pid, status=1).stderr, "no running process")


if __name__ == "__main__":
    unittest.main()
