#!/usr/bin/env python3
"""Big programs give correct results under the shim, which is shown to be in effect in each."""

import argparse
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import runtimes
import servers
from contenders import parse_contender
from launch import Failure, Launcher, Unavailable, require
from support import report_of

PROGRAMS = {
    "mariadb": servers.mariadb,
    "redis": servers.redis,
    "postgresql": servers.postgresql,
    "apache": servers.apache,
    "java": runtimes.java,
    "node": runtimes.node,
    "chromium": runtimes.chromium,
}
CONTENDERS = ["lockshim", "mutex=mcs", "profile=on", "profile=on detail=full"]


def read_back(profile):
    report = report_of(profile)
    require(report["locks"], "the profile has no lock")
    return f", {len(report['locks'])} locks in {len(report['processes'])} processes, {report['unrecorded_count']} unrecorded"


def run(program, contender):
    with tempfile.TemporaryDirectory(prefix="lockshim-") as name:
        scratch = Path(name)
        profile = scratch / "profile"
        if contender.setting("profile"):
            settings = {**contender.settings, "LOCKSHIM_PROFILE": str(profile)}
            contender = replace(contender, settings=settings)
        started = time.monotonic()
        program(Launcher(contender, check_bindings=True), scratch)
        remark = f"{time.monotonic() - started:.1f} s"
        return remark + (read_back(profile) if contender.setting("profile") else "")


def main():
    parser = argparse.ArgumentParser(prog="make check-programs BIG_PROGRAMS=", description=__doc__)
    parser.add_argument("programs", nargs="*", help=f"of {', '.join(PROGRAMS)}")
    parser.add_argument(
        "-x", dest="contenders", action="append", type=parse_contender, metavar="SETTINGS",
        help=f"glibc, or settings of the shim, in place of {CONTENDERS}",
    )
    options = parser.parse_args()
    if unknown := [name for name in options.programs if name not in PROGRAMS]:
        parser.error(f"{unknown[0]} is not one of {', '.join(PROGRAMS)}")

    results = []
    for name in options.programs or PROGRAMS:
        for contender in options.contenders or map(parse_contender, CONTENDERS):
            try:
                result, remark = "PASS", run(PROGRAMS[name], contender)
            except Unavailable as reason:
                result, remark = "SKIP", reason
            except Failure as failure:
                result, remark = "FAIL", failure
            print(f"{result}: {name} under {contender.name}: {remark}", flush=True)
            results.append(result)
    for result in ("PASS", "SKIP", "FAIL"):
        print(f"# {result}: {results.count(result)}")
    return 1 if "FAIL" in results or "PASS" not in results else 0


if __name__ == "__main__":
    sys.exit(main())
