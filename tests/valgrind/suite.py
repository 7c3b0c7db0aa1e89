#!/usr/bin/env python3
"""Checks that valgrind and the sanitizers judge a program alike with the shim and without."""

import argparse
import re
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import commands
import real
import sanitizers
import verdicts
from launch import Failure, Unavailable


def attempt(test):
    name, function, *arguments = test
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as directory:
        try:
            function(*arguments, Path(directory))
            result, remark = "PASS", ""
        except Unavailable as reason:
            result, remark = "SKIP", f": {reason}"
        except Failure as failure:
            result, remark = "FAIL", f"\n{failure}"
        except (OSError, KeyError, ValueError) as error:
            result, remark = "FAIL", f"\n{error!r}"
    print(f"{result}: {name} ({time.monotonic() - began:.1f} s){remark}", flush=True)
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="picks tests by their names")
    parser.add_argument("--all", action="store_true", help="every algorithm with every setting")
    parser.add_argument("--jobs", type=int, default=2, help="how many tests run at once")
    options = parser.parse_args()
    tests = [
        test
        for topic in (commands, real, sanitizers, verdicts)
        for test in topic.tests(options.all)
        if re.search(options.pattern, test[0])
    ]
    if not tests:
        parser.error(f"no test matches {options.pattern}")
    with ThreadPoolExecutor(options.jobs) as pool:
        results = list(pool.map(attempt, tests))
    for result in "PASS", "SKIP", "FAIL":
        print(f"# {result}: {results.count(result)}")
    return "FAIL" in results


if __name__ == "__main__":
    sys.exit(main())
