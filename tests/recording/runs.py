"""What the tests of whole runs share. Each has a copy of lockshim that any user can run."""

import json
import os
import shutil
import subprocess
import sys
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "checks"))
from support import BUILD, LIBRARY, LOCKSHIM, Case, Running, wait_for  # noqa: E402, F401

FINDING = 66
UNCHECKED = 125
CONFIG = (BUILD / "config.h").read_text()
NEED_ROOT = {"setuid", "chroot", "pidns", "mountns", "netns"}


def is_possible(steps):
    """Containers may refuse namespaces to root too."""
    wanted = [step for step in steps.split() if step in NEED_ROOT]
    flags = [flag for step, flag in (("pidns", "-p"), ("mountns", "-m"), ("netns", "-n")) if step in wanted]
    if wanted and os.geteuid() != 0:
        return False
    return not flags or subprocess.run(["unshare", *flags, "true"], timeout=60, check=False).returncode == 0


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except OSError:
        return False


def waits(report, name):
    return sum(lock["contended"] for lock in report["locks"] if lock["name"].startswith(name))


class RunCase(Case):
    def setUp(self):
        super().setUp()
        self.scratch.chmod(0o755)
        for directory in ".libs", "jail", "data":
            (self.scratch / directory).mkdir(0o755)
        self.lockshim = shutil.copy(LOCKSHIM, self.scratch)
        self.library = shutil.copy(LIBRARY, self.scratch / ".libs")
        shutil.copy(BUILD / "tests" / "recording" / "steps", self.scratch)
        self.data = self.scratch / "data"

    def need(self, steps):
        if not is_possible(steps):
            self.skipTest(f"not allowed here: {steps}")

    def command(self, words, steps):
        return [self.lockshim, *words.split(), "--profile=data", "--", "./steps", *steps.split()]

    def under(self, words, steps, status=0):
        """What `lockshim WORDS` says of the steps."""
        self.need(steps)
        return self.execute(*self.command(words, steps), status=status).stderr

    def bare(self, steps, status=0, **more):
        self.need(steps)
        settings = {"LD_PRELOAD": str(self.library), "LOCKSHIM_PROFILE": str(self.data), **more}
        return self.execute("./steps", *steps.split(), env=settings, status=status).stderr

    def report(self, *paths):
        return json.loads(self.execute(self.lockshim, "report", "--format=json", *paths or ["data"]).stdout)

    def clear(self):
        shutil.rmtree(self.data)
        self.data.mkdir(0o755)

    def until_waiting(self):
        wait_for((self.scratch / "waiting").exists)

    def let_go(self):
        (self.scratch / "go").touch()


def main():
    if "define HAVE_LIBDW" not in CONFIG or "define HAVE_JANSSON" not in CONFIG:
        print("built without libdw or jansson")
        sys.exit(77)
    unittest.main(verbosity=2)
