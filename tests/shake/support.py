"""What the tests of `lockshim shake` share."""

import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "command"))
from harness import BUILD, CLEAN_ENVIRONMENT, LIBRARY, LOCKSHIM, SOURCE, Case  # noqa: E402, F401

BUGS = BUILD / "tests" / "shake" / "bugs"
CORRECT = BUILD / "tests" / "shake" / "correct"
SHAKING_LIBRARY = LIBRARY.with_name("liblockshim-shake.so")
TIME_OUT = 300


@dataclass
class Shaken:
    status: int
    said: str

    def find(self, pattern):
        match = re.search(pattern, self.said)
        assert match, f"no {pattern} in:\n{self.said}"
        return match[1]

    @property
    def token(self):
        return self.find(r"--replay=(\S+)")

    @property
    def runs(self):
        return int(self.find(r"lockshim: run ([\d,]+) failed").replace(",", ""))

    @property
    def ending(self):
        return self.find(r" failed: (.*)")


def shake(*words, env=None, **options):
    done = subprocess.run(
        [str(word) for word in (LOCKSHIM, "shake", *words)],
        env={**CLEAN_ENVIRONMENT, **(env or {})},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=TIME_OUT,
        text=True,
        errors="replace",
        check=False,
        **{"stdin": subprocess.DEVNULL, **options},
    )
    return Shaken(done.returncode, done.stdout)


def scenes_of(program):
    """Each scene's name, and its traits."""
    listing = subprocess.run([program, "--list"], capture_output=True, text=True, timeout=TIME_OUT, check=True)
    return {name: traits for name, *traits in map(str.split, listing.stdout.splitlines())}


def flags_of(traits):
    return [trait for trait in traits if trait.startswith("--")]
