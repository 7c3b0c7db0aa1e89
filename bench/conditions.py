"""The circumstances of a run. Each is a context that gives a command to wrap the program in."""

from __future__ import annotations

import os
import platform
import re
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Callable, ContextManager, Iterator

from launch import Unavailable

CPUS = sorted(os.sched_getaffinity(0))
CORES = len(CPUS)

# As many threads as cores, and more. Even one core gets two threads, or nothing would contend.
FITTING = max(CORES, 2)
CROWDED = 4 * FITTING
SWAMPED = 32 * FITTING

# Short, so that even a brief run is throttled many times.
QUOTA_PERIOD_US = 20_000

# It ends by itself if the benchmark is killed.
BUSY_LOOP = """
import os, sys
print(flush=True)
while os.getppid() == int(sys.argv[1]):
    sum(range(1_000_000))
"""


def describe_machine() -> str:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"{CORES} cores of {models[0] if models else platform.machine()}, "
        f"Linux {platform.release()}, {os.confstr('CS_GNU_LIBC_VERSION')}, "
        f"load {os.getloadavg()[0]:.1f} at the start"
    )


@contextmanager
def idle() -> Iterator[list[str]]:
    yield []


@contextmanager
def one_cpu() -> Iterator[list[str]]:
    yield ["taskset", "--cpu-list", str(CPUS[-1])]


@contextmanager
def busy() -> Iterator[list[str]]:
    """As many busy processes as there are cores."""
    with ExitStack() as stack:
        for _ in CPUS:
            command = [sys.executable, "-S", "-c", BUSY_LOOP, str(os.getpid())]
            neighbour = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(neighbour.kill)
            assert neighbour.stdout
            neighbour.stdout.readline()
        yield []


def own_cpu_cgroup() -> Path:
    entries = [line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines()]
    version_1 = [f"cpu{path}" for _, kinds, path in entries if "cpu" in kinds.split(",")]
    version_2 = [path for _, kinds, path in entries if not kinds]
    if not version_1 + version_2:
        raise Unavailable("this process is in no CPU cgroup")
    return Path(f"/sys/fs/cgroup/{(version_1 + version_2)[0]}")


@contextmanager
def quota() -> Iterator[list[str]]:
    """All cores but only half of their time, as in a container with a CPU limit."""
    allowance = QUOTA_PERIOD_US * CORES // 2
    with ExitStack() as stack:
        try:
            group = own_cpu_cgroup() / f"lockshim-bench-{os.getpid()}"
            group.mkdir()
            stack.callback(group.rmdir)
            if (group / "cpu.max").exists():
                (group / "cpu.max").write_text(f"{allowance} {QUOTA_PERIOD_US}")
            elif (group / "cpu.cfs_quota_us").exists():
                (group / "cpu.cfs_period_us").write_text(str(QUOTA_PERIOD_US))
                (group / "cpu.cfs_quota_us").write_text(str(allowance))
            else:
                raise Unavailable("a new cgroup has no CPU controller")
        except OSError as error:
            raise Unavailable(f"cannot make a cgroup: {error.strerror}") from None
        yield ["sh", "-c", 'echo $$ >"$0" && exec "$@"', str(group / "cgroup.procs")]


CONDITIONS: dict[str, Callable[[], ContextManager[list[str]]]] = {
    "idle": idle,
    "one-cpu": one_cpu,
    "busy": busy,
    "quota": quota,
}
