"""Kinds of value on the command line."""

from __future__ import annotations

import argparse
from fnmatch import fnmatch


def count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number")
    return int(text)


def positive(text: str) -> int:
    if count(text) == 0:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def matching(patterns: str, names: list[str]) -> list[str]:
    chosen = []
    for pattern in patterns.split(","):
        found = [name for name in names if fnmatch(name, "*" if pattern == "all" else pattern)]
        if not found:
            raise argparse.ArgumentTypeError(f"'{pattern}' matches none of {', '.join(names)}")
        chosen += found
    return list(dict.fromkeys(chosen))
