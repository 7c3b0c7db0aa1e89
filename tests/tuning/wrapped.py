#!/usr/bin/env python3
"""Which process `lockshim set` and `lockshim top` take a pid to mean."""

import os
import select
import shutil
import signal
import subprocess
import sys
import unittest

from subjects import Case, built, needs
from harness import CLEAN_ENVIRONMENT, LIBRARY, LOCKSHIM

FLAGS = "--control", "--profile=data"
SHIM = LOCKSHIM, "run", *FLAGS, "--"
SHELL = "sh", "-c", '"$@"; exit', "sh"
TIMEOUT = "timeout", "--foreground", "300"
SUPERVISOR = sys.executable, "-c", "import subprocess, sys; subprocess.run(sys.argv[1:])"


@needs("LIBDW", "NCURSES")
class Wrapped(Case):
    def start(self, *wrappers):
        """Returns the pids of the outermost wrapper and of the server."""
        self.outer = subprocess.Popen([*wrappers, built("server.c")], stdin=subprocess.PIPE, bufsize=0,
                                      stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=self.scratch,
                                      env=CLEAN_ENVIRONMENT, start_new_session=True)
        self.addCleanup(self.outer.communicate, timeout=120)
        self.addCleanup(os.killpg, self.outer.pid, signal.SIGKILL)
        return self.outer.pid, self.next_pid()

    def next_pid(self):
        self.assertTrue(select.select([self.outer.stdout], [], [], 120)[0])
        return int(self.outer.stdout.readline())

    def algorithm(self, pid):
        return self.execute(LOCKSHIM, "set", pid).stdout.split()[-1]

    def top(self, pid, **options):
        return self.execute(LOCKSHIM, "top", "--once", "--interval=50ms", pid, **options)

    def assert_means(self, given, meant):
        switched = self.execute(LOCKSHIM, "set", given, "--mutex=mcs")
        self.assertIn(f"process {meant}: mutexes switched", switched.stdout)
        watched = self.top(given)
        self.assertRegex(watched.stdout.splitlines()[0], rf"\b{meant}\b")
        for done in switched, watched:
            self.assertRegex(done.stderr, "^$" if given == meant else rf"{given} .* stands for {meant} ")

    def test_wrappers_outside_the_shim_and_inside(self):
        profile = LOCKSHIM, "profile", *FLAGS, "--"
        for wrappers in ((*SHELL, *SHIM), (*TIMEOUT, *SHELL, *profile), (*SHIM, *TIMEOUT),
                         (*profile, *SHELL, *TIMEOUT)):
            with self.subTest(wrappers):
                self.assert_means(*self.start(*wrappers))

    def test_a_renamed_copy_of_the_command(self):
        (self.scratch / ".libs").mkdir()
        shutil.copy(LIBRARY, self.scratch / ".libs")
        self.assert_means(*self.start(shutil.copy(LOCKSHIM, self.scratch / "a) (b"), "profile", *FLAGS, "--"))

    def test_a_server_is_meant_rather_than_its_worker(self):
        shell, server = self.start(*SHELL, *SHIM)
        self.outer.stdin.write(b"fork\n")
        worker = self.next_pid()
        for given in shell, server:
            self.assert_means(given, server)
        self.assertEqual(self.algorithm(worker), "adaptive")

    def test_a_shimmed_program_is_meant_rather_than_its_helper(self):
        program, helper = self.start(*SHIM, *SUPERVISOR)
        self.assert_means(program, program)
        self.assertEqual(self.algorithm(helper), "adaptive")

    def test_only_top_looks_behind_an_unknown_parent(self):
        parent, server = self.start(*SUPERVISOR, *SHIM)
        self.assertIn(f"stands for {server} ", self.top(parent).stderr)
        refusal = self.execute(LOCKSHIM, "set", parent, "--mutex=mcs", status=1).stderr
        self.assert_one_line(refusal, f"descendant {server} ", "give that pid")
        self.assertEqual(self.algorithm(server), "adaptive")

    def test_several_are_listed_and_none_is_switched(self):
        shell, first = self.start("sh", "-c", 'exec 3<&0; "$@" <&3 & "$@"; exit', "sh", *SHIM)
        second = self.next_pid()
        for done in self.top(shell, status=1), self.execute(LOCKSHIM, "set", shell, "--mutex=mcs", status=1):
            self.assert_one_line(done.stderr, "give the pid of one", f"{first} (", f"{second} (")
        self.assertEqual([self.algorithm(first), self.algorithm(second)], ["adaptive"] * 2)

    def test_a_shell_with_no_program_below_it_is_itself_meant(self):
        self.assert_means(*self.start(LOCKSHIM, "profile", *FLAGS, "--", "sh", "-c", "echo $$; read line"))


if __name__ == "__main__":
    unittest.main()
