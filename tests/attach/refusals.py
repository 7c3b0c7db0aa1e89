#!/usr/bin/env python3
"""lockshim check --pid says why it cannot look, and what would help."""

import os
import subprocess
import unittest

from support import (
    AS_NOBODY,
    IS_ROOT,
    LOCKSHIM,
    SCENES,
    Case,
    Scene,
    check,
    is_in_state,
    wait_for,
    works,
)


class Refusals(Case):
    def ordinary(self, program):
        """The command that runs it as an ordinary user, who may not be able to read the build."""
        if not IS_ROOT:
            return [program]
        self.scratch.chmod(0o755)
        self.execute("install", "-m755", program, self.scratch)
        return [*AS_NOBODY, self.scratch / program.name]

    def assert_refused(self, done, *parts):
        self.assertEqual((done.returncode, done.stdout), (125, ""), done.stderr)
        self.assert_one_line(done.stderr, *parts)

    def test_an_ordinary_user_needs_no_more(self):
        with Scene(*self.ordinary(SCENES), "join") as scene:
            done = check(scene.pid, command=self.ordinary(LOCKSHIM))
        self.assertEqual(done.returncode, 66, done.stderr)
        self.assertIn("in bystander (scenes.c:", done.stdout)

    def test_mistakes(self):
        for words, complaint in [
            (["--pid=12x"], "'12x' is not a process id"),
            (["--pid=0"], "'0' is not a process id"),
            (["--pid="], "'' is not a process id"),
            (["--pid=2147483647"], "there is no process 2147483647"),
            (["--pid=2147483647", "--", "true"], "either a program or --pid"),
            (["--pid=2147483647", "--mutex=mcs"], "--mutex"),
            (["--pid=2147483647", "--follow"], "--follow"),
            (["--pid=2147483647", "--format=html"], "neither text nor json"),
            (["--format=json", "--", "true"], "--format goes with --pid"),
        ]:
            with self.subTest(words):
                self.assert_refused(self.execute(LOCKSHIM, "check", *words, status=125), complaint)
        self.assertEqual(os.listdir(self.scratch), [])

    def test_a_zombie(self):
        with subprocess.Popen(["true"]) as process:
            wait_for(lambda: is_in_state(process.pid, "Z"))
            self.assert_refused(check(process.pid), f"process {process.pid} has ended", "zombie")

    def test_not_dumpable(self):
        with Scene(*self.ordinary(SCENES), "undumpable") as scene:
            done = check(scene.pid, command=self.ordinary(LOCKSHIM))
        self.assert_refused(done, "is not dumpable, as after", "sudo")

    def test_a_seccomp_filter(self):
        with Scene(SCENES, "at_rest") as scene:
            done = check(scene.pid, command=[SCENES, "filtered", LOCKSHIM])
        self.assert_refused(done, "seccomp", "process_vm_readv", "--cap-add=SYS_PTRACE")

    @unittest.skipUnless(IS_ROOT, "needs two users")
    def test_another_user(self):
        with Scene(SCENES, "at_rest") as scene:
            done = check(scene.pid, command=self.ordinary(LOCKSHIM))
        self.assert_refused(done, "another user (uid 0)", "sudo")

    @unittest.skipUnless(IS_ROOT, "needs two users")
    def test_root_without_the_capability(self):
        with Scene(*self.ordinary(SCENES), "at_rest") as scene:
            done = check(scene.pid, command=["setpriv", "--bounding-set=-sys_ptrace", LOCKSHIM])
        self.assert_refused(done, "another user (uid 65534)", "CAP_SYS_PTRACE")

    @unittest.skipUnless(IS_ROOT, "needs two users")
    def test_hidepid(self):
        """In a pid namespace of its own, since older kernels keep the option for a whole one."""
        unshare = "unshare", "--pid", "--mount", "--fork"
        if not works(*unshare, "true"):
            self.skipTest("cannot make namespaces")
        script = 'mount -t proc -o hidepid=2 proc /proc && "$@"; exit $?'
        done = check(1, command=[*unshare, "sh", "-c", script, "sh", *self.ordinary(LOCKSHIM)])
        self.assert_refused(done, "hidepid", "sudo")


if __name__ == "__main__":
    unittest.main()
