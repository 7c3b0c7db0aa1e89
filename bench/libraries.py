"""Debian's libraries, each under a small driver from bench/drivers that is built when first used."""

from __future__ import annotations

import functools
import os
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from contenders import BUILD, SOURCE
from launch import Launcher, Process, Unavailable, last_words, require


@dataclass(frozen=True)
class Library:
    name: str
    package: str
    flags: str
    operations: int  # at size 1

    def drive(self, launcher: Launcher, threads: int, size: float) -> tuple[Process, int]:
        operations = int(self.operations * size) + 1
        process = launcher.run(build(self), threads, operations)
        require(process.output == b"%d\n" % operations, "the driver did not finish")
        return process, operations


@functools.lru_cache(maxsize=None)
def build(library: Library) -> Path:
    binary = BUILD / f"bench/drive-{library.name}"
    sources = [f"drivers/{library.name}.c", "drivers/driver.c", "workload/support.c"]
    draft = binary.with_suffix(f".{os.getpid()}")
    command = [*shlex.split(os.environ.get("CC", "cc")), "-O2", "-g", "-pthread", "-D_GNU_SOURCE",
               "-I..", *sources, "-o", str(draft), *library.flags.split()]
    done = subprocess.run(command, cwd=SOURCE / "bench", capture_output=True, timeout=300)
    if done.returncode:
        errors = [line for line in last_words(done.stderr) if "error" in line]
        raise Unavailable(f"{library.name} needs {library.package}: {' '.join(errors[:1])}")
    return draft.replace(binary)


SQLITE = Library("sqlite", "libsqlite3-dev", "-lsqlite3", 80_000)
LEVELDB = Library("leveldb", "libleveldb-dev", "-lleveldb", 500_000)
OPENSSL = Library("openssl", "libssl-dev", "-lcrypto", 800_000)
FFTW = Library("fftw", "libfftw3-dev", "-lfftw3_threads -lfftw3 -lm", 8000)
BLOSC = Library("blosc", "libblosc-dev", "-lblosc", 600)
