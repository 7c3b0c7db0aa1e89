#!/usr/bin/env python3
"""Correct programs pass under every schedule.

usage: passing.py [RUNS]
"""

import sys

from support import CORRECT, flags_of, scenes_of, shake


def main(runs="20"):
    failures = 0
    for name, traits in scenes_of(CORRECT).items():
        if "fails" in traits:
            continue
        flags = flags_of(traits) + ["--spurious", "--early"] * ("uninjected" not in traits)
        count = max(1, int(runs) // 10) if "slow" in traits else runs
        done = shake(f"--runs={count}", "--no-shrink", "--timeout=60s", *flags, "--", CORRECT, name)
        print(f"{name}: {done.said}", end="", flush=True)
        failures += done.status != 0 or "no failure in" not in done.said or "no thread" in done.said
    return failures


if __name__ == "__main__":
    sys.exit(min(1, main(*sys.argv[1:])))
