"""What the valgrind and sanitizer tests share: paths, the algorithms, and starting a command."""

import os
import re
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

from contenders import read_algorithms
from launch import Failure, Unavailable, require

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("top_builddir", ".")).resolve()
LIBRARY = BUILD / ".libs/liblockshim.so"
LOCKSHIM = BUILD / "lockshim"
SCENES = BUILD / "tests/valgrind/scenes"
TIMEOUT = 600

ALGORITHMS = {primitive: [row.name for row in rows] for primitive, rows in read_algorithms().items()}
DEFAULTS = {primitive: names[0] for primitive, names in ALGORITHMS.items()}
GLIBC = dict.fromkeys(ALGORITHMS, "glibc")


def combinations():
    """As few settings as name every algorithm, the defaults first."""
    return [
        {primitive: names[row % len(names)] for primitive, names in ALGORITHMS.items()}
        for row in range(max(map(len, ALGORITHMS.values())))
    ]


def variables(settings):
    return {f"LOCKSHIM_{name.upper()}": value for name, value in settings.items()}


def flags(settings):
    return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            raise Unavailable(f"{program} is not installed")


def need_tool(tool):
    need("valgrind")
    has_headers = "#define HAVE_VALGRIND_HELGRIND_H" in (BUILD / "config.h").read_text()
    if tool in ("helgrind", "drd") and not has_headers:
        raise Unavailable("the library was built without valgrind's headers")


@contextmanager
def started(command, directory, **extra):
    ours = re.compile(r"LOCKSHIM_|LD_PRELOAD$|VALGRIND_OPTS$|[AT]SAN_OPTIONS$")
    environment = {name: value for name, value in os.environ.items() if not ours.match(name)}
    environment.update({name: str(value) for name, value in extra.items()})
    with subprocess.Popen(
        command,
        cwd=directory,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            yield process
        except subprocess.TimeoutExpired:
            raise Failure(f"{command[0]} ran out of time") from None
        finally:
            if process.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def run(command, directory, status=0, timeout=TIMEOUT, **extra):
    """Returns stdout and stderr. A `status` of None accepts any."""
    with started(command, directory, **extra) as process:
        output, errors = process.communicate(timeout=timeout)
    require(
        status in (None, process.returncode),
        f"{command[0]} ended with {process.returncode}:\n{output[-3000:]}{errors[-3000:]}",
    )
    return output, errors


def require_algorithms(output, settings):
    """`settings` is None for a run without the shim."""
    running = {name: value for name, value in re.findall(r"(\w+)=(.*)", output) if name in DEFAULTS}
    wanted = {} if settings is None else {p: settings.get(p, DEFAULTS[p]) for p in DEFAULTS}
    require(running == wanted, f"the algorithms were {running}, not {wanted}")
