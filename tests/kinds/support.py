"""Profiles planted waits, and compares the report with what the program measured itself."""
from __future__ import annotations

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("top_builddir", ".")).resolve()
LOCKSHIM = BUILD / "lockshim"
CC, CXX = os.environ.get("CC", "cc"), os.environ.get("CXX", "c++")
TIME_OUT = 300
SCREEN_LINES = 24
SCRATCH = tempfile.TemporaryDirectory()
LOCK, REST, UNCLASSED = "lock", "rest", "unclassed"

for variable in [name for name in os.environ if name.upper().startswith("LOCKSHIM_")]:
    del os.environ[variable]


@dataclass
class Planted:
    scene: str
    what: str | None
    nature: str
    variable: str | None = None
    kind: str | None = None
    has_own_frame: bool = True  # the waiter's stack begins in the scene's function
    beside: str | None = None  # a lock that the scene contends too


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIME_OUT, check=False, **options)
    if done.returncode:
        raise AssertionError(f"{command} ended with {done.returncode}: {done.stderr}")
    return done.stdout


def new_directory():
    return Path(tempfile.mkdtemp(dir=SCRATCH.name))


def need(program):
    if not shutil.which(shlex.split(program)[0]):
        raise unittest.SkipTest(f"{program} is missing: run ./quickstart install programs")


def flags_of(package):
    need("pkg-config")
    if subprocess.run(["pkg-config", "--exists", package], timeout=TIME_OUT, check=False).returncode:
        raise unittest.SkipTest(f"{package} is missing: run ./quickstart install programs")
    return run("pkg-config", "--cflags", "--libs", package)


def need_feature(compiler, flags, header):
    need(compiler)
    source = f"#include <{header}>\nint main(void) {{ return 0; }}\n"
    command = [*shlex.split(f"{compiler} {flags}"), "-", "-o", new_directory() / "probe"]
    if subprocess.run(command, input=source, capture_output=True, text=True, timeout=TIME_OUT, check=False).returncode:
        raise unittest.SkipTest(f"{compiler} {flags} lacks {header}")


def built(compiler, source, flags=""):
    program = new_directory() / "planted"
    run(*shlex.split(compiler), "-O2", "-g", "-D_GNU_SOURCE", "-pthread", "-Wl,--build-id", HERE / source,
        "-o", program, *shlex.split(flags))
    return program


def stripped(program):
    copy = new_directory() / "stripped"
    run("strip", program, "-o", copy)
    return copy


def nameless_libc():
    """Flags that link a copy of libc which no debug package fits."""
    original = Path(run(*shlex.split(CC), "-print-file-name=libc.so.6").strip())
    build_id = bytes.fromhex(re.search(r"Build ID: (\w+)", run("readelf", "-n", original))[1])
    directory = new_directory()
    (directory / "libc.so.6").write_bytes(original.read_bytes().replace(build_id, build_id[::-1]))
    return f"-Wl,-rpath,{directory}"


@dataclass
class Outcome:
    measured_ns: int
    first_screen: str
    report: dict
    directory: Path


def profile(*command):
    directory = new_directory()
    done = subprocess.run([LOCKSHIM, "profile", "--", *command], cwd=directory, capture_output=True, text=True,
                          timeout=TIME_OUT, check=True)
    report = json.loads(run(LOCKSHIM, "report", "--format=json", cwd=directory))
    summary = done.stderr[done.stderr.index("Lock profile of"):]
    return Outcome(int(done.stdout), "\n".join(summary.splitlines()[:SCREEN_LINES]), report, directory)


class Case(unittest.TestCase):
    def check_all(self, command, planted, has_symbols=True):
        """The scenes mostly sleep, so a few can run at once."""
        with ThreadPoolExecutor(4) as pool:
            outcomes = [pool.submit(profile, *command, each.scene) for each in planted]
        for each, outcome in zip(planted, outcomes):
            with self.subTest(each.scene):
                self.check(each, outcome.result(), has_symbols)

    def check(self, planted, outcome, has_symbols):
        screen = outcome.first_screen
        rows = [row for row in outcome.report["locks"]
                if row.get("what") == planted.what and row["nature"] == planted.nature
                and planted.kind in (None, row["kind"])]
        self.assertTrue(rows, screen)
        for row in rows:
            self.assertEqual(row["idle"], planted.nature == REST)
        sites = [site for row in rows for site in row["waiters"]]
        if has_symbols and planted.has_own_frame:
            sites = [site for site in sites if site["stack"] and planted.scene in site["stack"][0]["function"]]
        self.assertAlmostEqual(sum(site["wait_ns"] for site in sites), outcome.measured_ns,
                               delta=outcome.measured_ns / 4, msg=screen)
        self.assertAlmostEqual(sum(row["wait_ns"] for row in rows),
                               sum(site["wait_ns"] for row in rows for site in row["waiters"]),
                               delta=outcome.measured_ns / 4, msg="the totals differ from the sites")
        if has_symbols and planted.variable:
            self.assertEqual(rows[0]["name"], planted.variable)
        if planted.nature == REST:
            accused = [row for row in outcome.report["locks"]
                       if row["nature"] == LOCK and not (planted.beside and row.get("what") == planted.beside)]
            self.assertLess(sum(row["wait_ns"] for row in accused), outcome.measured_ns / 4, screen)
        else:
            self.assertIn(planted.what or rows[0]["name"], " ".join(screen.split()))
            self.assertNotIn("No contention", screen)


def main():
    if "#define HAVE_JANSSON 1" not in (BUILD / "config.h").read_text():
        print("skipped: the tests read the JSON format, which was left out of this build")
        sys.exit(77)
    result = unittest.main(exit=False, verbosity=2).result
    if not result.wasSuccessful():
        sys.exit(1)
    sys.exit(77 if len(result.skipped) == result.testsRun else 0)
