"""Real programs, unmodified, each with a check of its result. The tests run these too.

Each takes a thread count and a size; size 1 is about half a second of work on two cores.
"""

from __future__ import annotations

import functools
import gzip
import lzma
import random
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Tuple

import libraries
import mariadb
import memcached
from conditions import CROWDED, FITTING
from launch import Launcher, Process, Unavailable, require

Outcome = Tuple[Process, int]  # and the number of operations: bytes, lines, requests, ...


@functools.lru_cache(maxsize=None)
def text(lines: int) -> bytes:
    generator = random.Random(1)
    return b"".join(b"%09d is line %d\n" % (generator.getrandbits(29), i) for i in range(lines))


def run_on(launcher: Launcher, data: bytes, *command: object) -> Process:
    with tempfile.NamedTemporaryFile(prefix="lockshim-") as file:
        file.write(data)
        file.flush()
        return launcher.run(*command, file.name)


def compress(
    launcher: Launcher, megabytes: float, expand: Callable[[bytes], bytes], *command: object
) -> Outcome:
    block = text(40_000)
    data = (block * int(megabytes + 2))[: int(megabytes * 1e6)]
    process = run_on(launcher, data, *command, "-c")
    require(expand(process.output) == data, "the output does not expand to the input")
    return process, len(data)


def pigz(launcher: Launcher, threads: int, size: float) -> Outcome:
    return compress(launcher, 14 * size, gzip.decompress, "pigz", "-b32", "-p", threads)


def xz(launcher: Launcher, threads: int, size: float) -> Outcome:
    options = ["-1", "--block-size=64KiB", f"-T{threads}"]
    return compress(launcher, 10 * size, lzma.decompress, "xz", *options)


def zstd(launcher: Launcher, threads: int, size: float) -> Outcome:
    def expand(packed: bytes) -> bytes:
        return subprocess.run(["zstd", "-d"], input=packed, capture_output=True, timeout=60).stdout

    return compress(launcher, 60 * size, expand, "zstd", "-1", "-B512KiB", f"-T{threads}")


def sort(launcher: Launcher, threads: int, size: float) -> Outcome:
    # sort starts no thread for fewer than 128 Ki lines.
    lines = max(int(600_000 * size), 270_000)
    process = run_on(launcher, text(lines), "sort", "-S256M", f"--parallel={threads}")
    require(process.output.splitlines() == sorted(text(lines).splitlines()), "wrongly sorted")
    return process, lines


def python(launcher: Launcher, threads: int, size: float) -> Outcome:
    items = int(15_000 * size) + 1
    script = Path(__file__).resolve().with_name("python_threads.py")
    process = launcher.run(sys.executable, "-S", script, threads, items)
    require(process.output == b"%d\n" % sum(n * n for n in range(items)), "the sum is wrong")
    return process, items


def sysbench(launcher: Launcher, threads: int, events: int, *options: str) -> Process:
    process = launcher.run("sysbench", f"--threads={threads}", "--time=0", *options, "run")
    require(re.search(rb"number of events: +%d\n" % events, process.output), "events were lost")
    return process


def sysbench_threads(launcher: Launcher, threads: int, size: float) -> Outcome:
    events = int(1200 * size) + 1
    options = ["threads", f"--events={events}", "--thread-yields=100", "--thread-locks=4"]
    return sysbench(launcher, threads, events, *options), events


def sysbench_mutex(launcher: Launcher, threads: int, size: float) -> Outcome:
    locks = int(6_000_000 * size / threads) + 1
    options = ["mutex", "--mutex-num=4", f"--mutex-locks={locks}", "--mutex-loops=100"]
    return sysbench(launcher, threads, threads, *options), locks * threads


def kccachetest(launcher: Launcher, threads: int, size: float) -> Outcome:
    records = int(160_000 * size / threads) + 1
    # The variable fixes the random seed, which otherwise changes the work from run to run.
    with launcher.start("kccachetest", "wicked", "-th", threads, records, KCRNDSEED="1") as process:
        pass
    require(process.output.split()[-1:] == [b"ok"], "kccachetest did not end with ok")
    return process, records * threads


def tcumttest(launcher: Launcher, threads: int, size: float) -> Outcome:
    """Tokyo Cabinet's typical mix of calls, on one database in memory."""
    records = int(200_000 * size / threads) + 1
    process = launcher.run("tcumttest", "typical", threads, records)
    require(process.output.split()[-1:] == [b"ok"], "tcumttest did not end with ok")
    return process, records * threads


def db_bench(launcher: Launcher, threads: int, keys: int, benchmarks: str) -> Outcome:
    """The time is db_bench's own for the last benchmark; the CPU time is the whole process's."""
    options = [f"--benchmarks={benchmarks}", f"--threads={threads}", f"--num={keys}"]
    process = launcher.run("db_bench", "--db=db", "--seed=1", "--compression_type=none", *options)
    reports = re.findall(rb"(\d+) ops/sec [\d.]+ seconds (\d+) operations", process.output)
    require(reports and int(reports[-1][1]) == keys * threads, "operations were lost")
    process.seconds = keys * threads / int(reports[-1][0])
    return process, keys * threads


def db_bench_write(launcher: Launcher, threads: int, size: float) -> Outcome:
    return db_bench(launcher, threads, int(40_000 * size / threads) + 1, "fillrandom")


def db_bench_read(launcher: Launcher, threads: int, size: float) -> Outcome:
    keys = int(120_000 * size / threads) + 1
    process, reads = db_bench(launcher, threads, keys, "filluniquerandom,flush,readrandom")
    require(b"(%d of %d found)" % (keys, keys) in process.output, "keys were not found")
    return process, reads


def x264(launcher: Launcher, threads: int, size: float) -> Outcome:
    """As for a video call: a pool shares out the slices of each small frame."""
    frames, frame_bytes = int(300 * size) + 1, 320 * 240 * 3 // 2
    picture = text(40_000)
    video = b"".join(picture[frame % 1000 :][:frame_bytes] for frame in range(frames))
    options = ["--preset=ultrafast", "--tune=zerolatency", f"--threads={threads}", "--quiet"]
    process = run_on(launcher, video, "x264", *options, "--demuxer=raw", "--input-res=320x240", "-o-")
    # A frame's first slice begins with a start code, its kind, and a set bit.
    found = re.findall(rb"\0\0\x01[\x41\x65][\x80-\xff]", process.output)
    require(len(found) == frames, "frames were lost")
    return process, frames


def memcached_load(launcher: Launcher, threads: int, size: float) -> Outcome:
    return memcached.serve(launcher, threads, int(400 * size / threads) + 1)


@dataclass(frozen=True)
class Program:
    executable: str
    drive: Callable[[Launcher, int, float], Outcome]
    threads: int = CROWDED

    def run(self, launcher: Launcher, threads: int, size: float) -> Outcome:
        if not shutil.which(self.executable):
            raise Unavailable(f"{self.executable} is not installed")
        return self.drive(launcher, threads, size)


PROGRAMS = {
    "sqlite": Program("cc", libraries.SQLITE.drive, threads=4),
    "leveldb": Program("cc", libraries.LEVELDB.drive, threads=4),
    "openssl": Program("cc", libraries.OPENSSL.drive, threads=4),
    "fftw": Program("cc", libraries.FFTW.drive, threads=FITTING),
    "blosc": Program("cc", libraries.BLOSC.drive, threads=FITTING),
    "x264": Program("x264", x264, threads=FITTING),
    "mariadb": Program(mariadb.SERVER, mariadb.serve),
    "sysbench-threads": Program("sysbench", sysbench_threads),
    "sysbench-mutex": Program("sysbench", sysbench_mutex),
    "kccachetest": Program("kccachetest", kccachetest),
    "tcumttest": Program("tcumttest", tcumttest, threads=4),
    "db_bench-write": Program("db_bench", db_bench_write),
    "db_bench-read": Program("db_bench", db_bench_read),
    "memcached": Program("memcached", memcached_load),
    "python": Program(sys.executable, python),
    "pigz": Program("pigz", pigz),
    "xz": Program("xz", xz),
    "zstd": Program("zstd", zstd),
    "sort": Program("sort", sort),
}
