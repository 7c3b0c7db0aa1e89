#!/usr/bin/env python3
"""Holds the table of system calls in docs/compatibility.md to what strace sees the library make."""

import re
import shutil
import subprocess
import sys
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "command"))
from harness import BUILD, LIBRARY, SOURCE, Case


def documented():
    """The calls of each row, by the row's first cell."""
    page = (SOURCE / "docs/compatibility.md").read_text()
    section = page.split("\n## System calls\n")[1].split("\n## ")[0]
    rows = [line.split("|") for line in section.splitlines() if line.startswith("| ")]
    return {row[1].strip(): set(re.findall(r"`(\w+)`", row[2])) for row in rows[2:]}


def algorithms():
    table = (SOURCE / "lib/algorithms.h").read_text()
    return re.findall(r'ROW\((mutex|cond|rwlock|barrier|sem)_\w+, "([\w-]+)"', table)


class SystemCalls(Case):
    def trace(self, setting, *primitives):
        """The library's own calls at start-up, in untimed waits, and in timed ones."""
        name, value = setting.split("=")
        done = self.execute(
            "strace", "-f", "-i", "-o", "trace", "-E", f"LD_PRELOAD={LIBRARY}",
            "-E", f"LOCKSHIM_{name.upper()}={value}", BUILD / "tests/contract/every_wait", *primitives,
        )  # fmt: skip
        start, end = (int(address, 16) for address in done.stdout.split("-"))
        phases = [set()]
        calls = re.findall(r"^\d+ +\[(\w+)\] (\w+)\((.*)", (self.scratch / "trace").read_text(), re.M)
        for address, call, arguments in calls:
            if call == "getppid":
                phases.append(set())
            elif start <= int(address, 16) < end:
                phases[-1].update(re.findall(r"FUTEX_\w+", arguments.split(",")[1]) if call == "futex" else [call])
        return phases

    def check(self, setting, *primitives):
        rows = documented()
        extra = {call for row, calls in rows.items() if f"`{setting}`" in row for call in calls}
        start_up, untimed, timed = self.trace(setting, *primitives)
        self.assertEqual(start_up, rows["Start-up"])
        self.assertEqual(untimed, rows["Every algorithm"] | extra)
        self.assertEqual(timed - untimed, set() if primitives == ("barrier",) else rows["A timed call"])

    def test_every_algorithm(self):
        for primitive, algorithm in algorithms():
            with self.subTest(primitive=primitive, algorithm=algorithm):
                self.check(f"{primitive}={algorithm}", primitive)

    def test_every_way_of_waiting(self):
        for way in "park", "spin":
            with self.subTest(way):
                self.check(f"wait={way}", "mutex", "sem")


if __name__ == "__main__":
    if not shutil.which("strace") or subprocess.run(["strace", "-o/dev/null", "true"], check=False).returncode:
        print("skipped: strace is missing, or may not trace")
        sys.exit(77)
    unittest.main()
