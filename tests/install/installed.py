#!/usr/bin/env python3
"""Every subcommand of an installed lockshim does its job, with the installed library.

usage: installed.py PREFIX [minimal]

"minimal" says that it was built without the optional libraries.
"""

import gzip
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import unittest
from contextlib import contextmanager
from pathlib import Path

if len(sys.argv) < 2:
    sys.exit(__doc__)
PREFIX = Path(sys.argv[1]).resolve()
MINIMAL = sys.argv[2:] == ["minimal"]
LOCKSHIM = PREFIX / "bin/lockshim"
SOURCE = Path(__file__).resolve().with_name("subject.c")


def execute(*command, status=0, **variables):
    done = subprocess.run(
        command, env={**os.environ, **variables}, stdin=subprocess.DEVNULL, capture_output=True,
        text=True, timeout=120, check=False,
    )
    assert done.returncode == status, f"{command} gave {done.returncode}: {done.stderr}"
    return done


def lockshim(*arguments, **options):
    return execute(LOCKSHIM, *arguments, **options)


def installed(pattern):
    found = list(PREFIX.glob(pattern))
    assert len(found) == 1, f"{len(found)} files match {pattern}"
    return found[0]


@contextmanager
def running(*flags):
    command = [LOCKSHIM, "run", *flags, "--", "./subject"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        run.stdout.readline()
        yield run


def setUpModule():
    # The prefix is given since a staged tree is not where its lockshim.pc says.
    package = installed("lib/**/pkgconfig/lockshim.pc")
    query = ["pkg-config", f"--define-variable=prefix={PREFIX}", "--cflags", "--libs", "lockshim"]
    flags = execute(*query, PKG_CONFIG_PATH=package.parent)
    execute("cc", "-g", "-pthread", "-o", "subject", SOURCE, *shlex.split(flags.stdout))


class Installed(unittest.TestCase):
    def refused_if_minimal(self, command):
        if MINIMAL:
            self.assertIn("built without", lockshim(command, "1", status=125).stderr)
        return MINIMAL

    def test_every_subcommand_is_tried(self):
        commands = re.findall(r"(?m)^  ([a-z]+) ", lockshim("--help").stdout)
        self.assertIn("run", commands)
        self.assertEqual([each for each in commands if not hasattr(self, f"test_{each}")], [])

    def test_files(self):
        installed("include/lockshim_gate.h")
        installed("share/man/man1/lockshim.1*")
        installed("share/man/man7/lockshim.7*")
        installed("share/bash-completion/completions/lockshim")
        installed("share/doc/lockshim/usage.md")

    def test_preloading_by_hand(self):
        library = installed("lib/**/liblockshim.so")
        done = execute(
            "./subject", LD_PRELOAD=library.name, LD_LIBRARY_PATH=library.parent, LOCKSHIM_MUTEX="clh"
        )
        self.assertEqual(done.stdout, "clh\n")
        self.assertEqual(execute("./subject").stdout, "unshimmed\n")

    def test_run(self):
        done = lockshim("run", "--mutex=mcs", "--log=stderr", "--", "./subject")
        self.assertEqual(done.stdout, "mcs\n")
        self.assertIn("algorithm=mcs", done.stderr)
        maps = lockshim("run", "--", "cat", "/proc/self/maps").stdout
        self.assertIn(str(installed("lib/**/liblockshim.so")), maps)

    def test_list(self):
        self.assertIn("phase-fair", lockshim("list").stdout)

    def test_profile(self):
        if not self.refused_if_minimal("profile"):
            self.assertIn("subject_lock", lockshim("profile", "--", "./subject").stderr)

    def test_report(self):
        if self.refused_if_minimal("report"):
            return
        lockshim("run", "--profile=recorded", "--detail=trace", "--", "./subject")
        for form in ("text", "json", "html", "folded", "pprof", "trace"):
            lockshim("report", f"--format={form}", f"--output={form}", "recorded")
            report = Path(form).read_bytes()
            self.assertIn(b"subject_lock", gzip.decompress(report) if form == "pprof" else report)

    def test_shake(self):
        installed("lib/**/liblockshim-shake.so")
        if not self.refused_if_minimal("shake"):
            self.assertIn("no failure in 2 schedules", lockshim("shake", "--runs=2", "--", "./subject").stderr)

    def test_top(self):
        if self.refused_if_minimal("top"):
            return
        with running("--profile=watched") as subject:
            self.assertIn("subject_lock", lockshim("top", "--once", str(subject.pid)).stdout)

    def test_compare(self):
        done = lockshim("compare", "--mutex=ticket", "--runs=2", "--warmup=0", "--", "./subject")
        self.assertIn("ticket", done.stdout)

    def test_set(self):
        with running("--control") as subject:
            lockshim("set", str(subject.pid), "--mutex=ticket")
            self.assertIn("ticket", lockshim("set", str(subject.pid)).stdout)

    def test_check(self):
        if self.refused_if_minimal("check"):
            return
        lockshim("check", "--", "./subject")
        self.assertIn("subject_lock", lockshim("check", "--", "./subject", "misuse", status=66).stderr)


if __name__ == "__main__":
    signal.alarm(600)
    for name in [name for name in os.environ if name.startswith(("LOCKSHIM_", "LD_"))]:
        del os.environ[name]
    with tempfile.TemporaryDirectory(prefix="lockshim-") as scratch:
        os.chdir(scratch)
        unittest.main(argv=sys.argv[:1])
