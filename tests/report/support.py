"""What the report's tests share."""
import functools
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("top_builddir", ".")).resolve()
LOCKSHIM = str(BUILD / "lockshim")
TIME_OUT = 120
WAITERS, HOLD_NS = 3, 20_000_000  # as in planted.c
PROGRAMS = tempfile.TemporaryDirectory()

for variable in [name for name in os.environ if name.upper().startswith("LOCKSHIM_")]:
    del os.environ[variable]
os.environ.pop("DEBUGINFOD_URLS", None)


def built_with(library):
    return f"#define HAVE_{library} 1" in (BUILD / "config.h").read_text()


def needs(*commands):
    missing = [command for command in commands if not shutil.which(command)]
    return unittest.skipIf(missing, f"{missing} is not installed")


@functools.lru_cache(maxsize=None)
def planted(flags="-O2 -g", source="planted.c"):
    compiler = (os.environ.get("CC", "cc") if source.endswith(".c")
                else os.environ.get("CXX", "c++") + " -std=c++17")
    program = Path(tempfile.mkdtemp(dir=PROGRAMS.name)) / "planted"
    subprocess.run([*shlex.split(f"{compiler} -Wl,--build-id {flags}"), "-D_GNU_SOURCE", "-pthread",
                    HERE / source, "-o", program], check=True, timeout=TIME_OUT)
    return str(program)


def line_of(marker):
    lines = (HERE / "planted.c").read_text().splitlines()
    return 1 + next(index for index, line in enumerate(lines) if f"line: {marker} " in line)


def functions(site):
    return [frame["function"] for frame in site["stack"]]


class Case(unittest.TestCase):
    """Runs in an empty directory of its own."""

    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        os.chdir(directory.name)

    def lockshim(self, *arguments, status=0, **options):
        result = subprocess.run([LOCKSHIM, *arguments], capture_output=True, encoding="utf-8",
                                timeout=TIME_OUT, check=False, **options)
        self.assertEqual(result.returncode, status, result.stderr)
        return result

    def text(self, *arguments):
        return self.lockshim("report", *arguments).stdout

    def report(self, *arguments):
        return json.loads(self.text("--format=json", *arguments))

    def locks(self, *arguments):
        return {lock["name"]: lock for lock in self.report(*arguments)["locks"]}

    def save(self, profile, name="1-0.lockshim"):
        Path("lockshim.data").mkdir(exist_ok=True)
        path = Path("lockshim.data", name)
        path.write_bytes(profile if isinstance(profile, bytes) else profile.bytes())
        return path

    def start_hung(self, scene="hang"):
        """Returns `lockshim profile` and the pid of its program, in which threads wait for ever."""
        command = subprocess.Popen([LOCKSHIM, "profile", planted(), scene], text=True,
                                   stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                                   start_new_session=True)
        self.addCleanup(lambda: command.returncode is None and (command.terminate(),
                                                                command.communicate()))
        return command, int(command.stdout.readline())

    def eventually(self, look, wanted):
        deadline = time.monotonic() + TIME_OUT / 4
        while wanted not in (seen := look()) and time.monotonic() < deadline:
            time.sleep(0.02)
        self.assertIn(wanted, seen)
        return seen


def main():
    if not built_with("JANSSON"):
        print("skipped: the tests read the JSON format, which was left out of this build")
        sys.exit(77)
    result = unittest.main(exit=False, verbosity=2).result
    if not result.wasSuccessful():
        sys.exit(1)
    sys.exit(77 if len(result.skipped) == result.testsRun else 0)
