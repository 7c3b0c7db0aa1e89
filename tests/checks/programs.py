#!/usr/bin/env python3
"""Real programs give correct results with every check on, and draw no finding.

usage: programs.py [PROGRAM...]
"""

import importlib
import re
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from subprocess import check_output

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "programs"))
suite = importlib.import_module("real-programs")

TESTS = {
    **suite.TESTS,
    **{name: partial(suite.real, name, 0.2) for name in ("kccachetest", "db_bench-write", "db_bench-read")},
}


def findings_of(name, base):
    with tempfile.TemporaryDirectory() as profile:
        settings = {"LOCKSHIM_CHECK": "all", "LOCKSHIM_BASE": base, "LOCKSHIM_PROFILE": profile}
        TESTS[name](suite.Launcher(replace(suite.LOCKSHIM, settings=settings)))
        report = check_output([suite.BUILD / "lockshim", "report", profile], text=True, timeout=120)
    return re.findall(r"(?ms)^Finding: .*?\n\n", report)


def main(names):
    results = set()
    for name in names or TESTS:
        for base in "glibc", "lockshim":
            try:
                found = findings_of(name, base)
                result, remark = "FAILED" if found else "ok", f"{len(found)} findings\n" + "".join(found)
            except suite.Unavailable as reason:
                result, remark = "skipped", str(reason)
            except suite.Failure as failure:
                result, remark = "FAILED", str(failure)
            print(f"{result}: {name} on {base}: {remark.strip()}", flush=True)
            results.add(result)
    return 1 if "FAILED" in results else 77 if "skipped" in results else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
