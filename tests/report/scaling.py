"""Measures how the time of `lockshim report` grows with the profile (`make bench-report`).

usage: scaling.py LOCKSHIM
"""
import os
import resource
import subprocess
import sys
import tempfile

import synthetic

SIZES = (200, 2000, 20000)


def cpu_seconds(command):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main(lockshim):
    # The frames point into the command itself, so that real debug information is searched.
    symbols = subprocess.check_output(["nm", "--defined-only", lockshim], text=True).splitlines()
    starts = [int(line.split()[0], 16) for line in symbols if line.split()[1] in "tT"]
    code = range(min(starts), max(starts))
    with tempfile.TemporaryDirectory() as directory:
        module = f"{directory}/server"
        subprocess.run(["objcopy", "-R", ".note.gnu.build-id", lockshim, module], check=True)
        for size in SIZES:
            with open(f"{directory}/{size}", "wb") as file:
                file.write(synthetic.of_size(size, os.fsencode(module), code).bytes())
        print("CPU time, best of 3" + "".join(f"{size:>12,} locks" for size in SIZES))
        for form in "text", "json", "html", "folded", "pprof", "trace":
            times = [min(cpu_seconds([lockshim, "report", f"--format={form}", f"{directory}/{size}"])
                         for _ in range(3)) for size in SIZES]
            print(f"{form:19}{1000 * times[0]:15.0f} ms" + "".join(
                f"{1000 * later:7.0f} ms ({later / earlier:4.1f}x)"
                for earlier, later in zip(times, times[1:])))


main(sys.argv[1])
