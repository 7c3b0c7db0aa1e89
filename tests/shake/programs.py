#!/usr/bin/env python3
"""The real programs of tests/programs/real-programs.py give right results under a schedule.

usage: programs.py [SCHEDULES [PROGRAM...]]
"""

import importlib
import sys
import time

from support import SHAKING_LIBRARY, SOURCE

sys.path.insert(0, str(SOURCE / "tests" / "programs"))
real = importlib.import_module("real-programs")
from contenders import Contender  # noqa: E402


class Shaking(Contender):
    def algorithm(self, primitive):
        """The launcher asks the process for these, which proves that the scheduler is on."""
        return "shaken" if primitive in ("cond", "barrier") else "glibc"


def main(schedules="1", *names):
    results = set()
    for round_ in range(int(schedules)):
        for index, name in enumerate(names or real.TESTS):
            seed = 100 * round_ + index
            contender = Shaking("shaken", SHAKING_LIBRARY, {"LOCKSHIM_SHAKE": str(seed)})
            started = time.monotonic()
            try:
                real.TESTS[name](real.Launcher(contender))
                result, remark = "ok", f"{time.monotonic() - started:.1f} s"
            except real.Unavailable as reason:
                result, remark = "skipped", reason
            except real.Failure as failure:
                result, remark = "FAILED", failure
            print(f"{result}: {name} under schedule {seed}: {remark}", flush=True)
            results.add(result)
    return 1 if "FAILED" in results else 77 if "skipped" in results else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
