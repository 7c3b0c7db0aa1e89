"""What the tests of --diff share, on top of the report's own."""
import os
import shlex
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "report"))

from support import TIME_OUT  # noqa: E402


def build(source, program, flags=""):
    subprocess.run([*shlex.split(f"{os.environ.get('CC', 'cc')} -O0 -g -Wl,--build-id {flags}"),
                    "-D_GNU_SOURCE", "-pthread", HERE / source, "-o", program],
                   check=True, timeout=TIME_OUT)
    return str(program)


def waits(lock):
    return tuple(lock[when]["contended"] if when in lock else None for when in ("before", "after"))
