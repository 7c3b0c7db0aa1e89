"""What the tests of the checks share."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "command"))
from harness import BUILD, CLEAN_ENVIRONMENT, LIBRARY, LOCKSHIM, Case  # noqa: E402, F401

SCENES = BUILD / "tests" / "checks" / "scenes"
PHILOSOPHERS = BUILD / "examples" / "philosophers"
TIME_OUT = 60


def wait_for(condition):
    deadline = time.monotonic() + TIME_OUT
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def side_by_side(function, items):
    """Most scenes spend their time asleep."""
    with ThreadPoolExecutor(32) as pool:
        return list(pool.map(function, items))


class Running:
    """A command in a process group of its own, which ends with the `with` block."""

    def __init__(self, *command, cwd=None, preload=False, **settings):
        env = {f"LOCKSHIM_{name.upper()}": str(value) for name, value in settings.items()}
        if preload:
            env["LD_PRELOAD"] = str(LIBRARY)
        self.errors = tempfile.TemporaryFile()
        self.process = subprocess.Popen(
            [str(word) for word in command],
            env={**CLEAN_ENVIRONMENT, **env},
            cwd=cwd,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=self.errors,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.returncode is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()
        self.errors.close()

    def said(self):
        return os.pread(self.errors.fileno(), 1 << 20, 0).decode()

    def finish(self):
        self.process.stdin.close()
        self.process.stdin = None
        return self.process.wait(TIME_OUT)
