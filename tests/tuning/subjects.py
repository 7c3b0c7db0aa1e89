"""What the tuning tests share."""

import functools
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent / "command"))

import harness
from harness import BUILD, LOCKSHIM, SOURCE

PROGRAMS = tempfile.TemporaryDirectory()


def needs(*libraries):
    config = (BUILD / "config.h").read_text()
    missing = [name for name in libraries if f"#define HAVE_{name} 1" not in config]
    return unittest.skipIf(missing, f"built without {missing}")


def compile_to(output, compiler, *arguments):
    subprocess.run([*shlex.split(compiler), "-D_GNU_SOURCE", "-pthread", f"-I{SOURCE}",
                    f"-I{SOURCE}/include", *arguments, "-o", output], check=True, timeout=120)
    return output


@functools.lru_cache(maxsize=None)
def probe_object():
    return compile_to(Path(PROGRAMS.name, "probe.o"), os.environ.get("CC", "cc"), "-c", "-fPIC",
                      HERE / "probe.c")


@functools.lru_cache(maxsize=None)
def built(source, flags="-O2 -g", name="subject"):
    compiler = os.environ.get("CC", "cc") if source.endswith(".c") else os.environ.get("CXX", "c++")
    return compile_to(Path(tempfile.mkdtemp(dir=PROGRAMS.name), name), compiler, "-Wl,--build-id",
                      HERE / source, probe_object(), *flags.split(), "-ldl")


class Case(harness.Case):
    def shimmed(self, *arguments, **options):
        done = self.execute(LOCKSHIM, "run", *arguments, **options)
        done.said = harness.fields(done.stdout)
        return done

    def gated(self, *arguments, **options):
        """The mutexes whose waiter queued in a gate, from a run that must draw no warning."""
        done = self.shimmed(*arguments, **options)
        self.assertEqual(done.stderr, "")
        return {label: gate for label, gate in done.said.items() if gate != "none"}

    def profile(self, *arguments):
        self.execute(LOCKSHIM, "profile", *arguments)
        report = json.loads(self.execute(LOCKSHIM, "report", "--format=json").stdout)
        report["locks"] = [lock for lock in report["locks"] if lock.get("what") != "thread join"]
        return report

    def eventually(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.01)
