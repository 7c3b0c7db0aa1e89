"""What the tests of looking into a running process share."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "command"))
from harness import BUILD, CLEAN_ENVIRONMENT, LIBRARY, LOCKSHIM, SOURCE, Case  # noqa: E402, F401

SCENES = BUILD / "tests" / "attach" / "scenes"
STATIC_SCENES = BUILD / "tests" / "attach" / "scenes-static"
AS_NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
IS_ROOT = os.geteuid() == 0
TIME_OUT = 120


def wait_for(condition):
    deadline = time.monotonic() + TIME_OUT
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)


def side_by_side(function, items):
    """The command spends most of its time asleep."""
    with ThreadPoolExecutor(32) as pool:
        return dict(zip(items, pool.map(function, items)))


def works(*command):
    return subprocess.run(command, capture_output=True, timeout=TIME_OUT).returncode == 0


def statuses(pid):
    """The fields of each thread's status file."""
    return {
        int(task.name): dict(
            line.split(":\t", 1) for line in (task / "status").read_text().splitlines() if ":\t" in line
        )
        for task in Path(f"/proc/{pid}/task").iterdir()
    }


def is_in_state(pid, states):
    return all(status["State"][0] in states for status in statuses(pid).values())


def is_settled(pid):
    """Whether all were asleep at one moment, which a single pass over them cannot show."""

    def look():
        return [(s["State"][0], s["voluntary_ctxt_switches"]) for s in statuses(pid).values()]

    before = look()
    return all(state in "SZ" for state, _ in before) and look() == before


class Scene:
    """A program that has said "ready". It ends with the `with` block."""

    def __init__(self, *command, env=None, settles=True):
        self.process = subprocess.Popen(
            [str(word) for word in command],
            env={**CLEAN_ENVIRONMENT, **(env or {})},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.timer = threading.Timer(TIME_OUT, self.kill)
        self.timer.daemon = True
        self.timer.start()
        self.read_until_ready()
        self.pid = int(self.said.get("pid", self.process.pid))
        if settles:
            wait_for(lambda: is_settled(self.pid))

    def read_until_ready(self):
        self.lines = []
        while (line := self.process.stdout.readline()) != "ready\n":
            assert line, "the scene has ended"
            self.lines.append(line.strip())
        self.said = dict(line.split("=", 1) for line in self.lines if "=" in line)

    def kill(self):
        os.killpg(self.process.pid, signal.SIGKILL)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.timer.cancel()
        self.kill()
        self.process.communicate()


def check(pid, *flags, command=(LOCKSHIM,)):
    return subprocess.run(
        [*map(str, command), "check", f"--pid={pid}", *flags],
        env=CLEAN_ENVIRONMENT,
        capture_output=True,
        text=True,
        timeout=TIME_OUT,
    )


def explain(pid, *flags):
    """The JSON, with the exit status, and the threads by name too."""
    done = check(pid, "--format=json", *flags)
    assert done.stdout, done.stderr
    result = json.loads(done.stdout)
    return {**result, "status": done.returncode, "by_name": {t["name"]: t for t in result["threads"]}}
