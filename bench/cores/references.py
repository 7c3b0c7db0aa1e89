"""Figures from real machines, which the model is held against. docs/simulation.md has their sources."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator

from simulator import DEFAULTS, GLIBC
from workloads import WORKLOADS


@dataclass(frozen=True)
class Curve:
    """Curves of one group are also compared with each other, for their order."""

    group: str
    name: str
    machine: str
    kernel: str
    settings: str
    rates: dict[int, float]  # by the number of threads
    fitted: bool = False


# The ways of tests/explorer/timed/published.c.
WAYS = ["atomic add", "compare-and-swap loop", "spin lock", "ticket lock", "MCS lock", "glibc's mutex"]

# Nanoseconds for one thread's increment, with 1, 2, 4, 8 and 16 threads.
GRAVITON = {
    "atomic add": (5.3, 17, 35, 76, 150),
    "compare-and-swap loop": (8.4, 52, 117, 323, 639),
    "spin lock": (14, 102, 330, 1028, 3169),
    "ticket lock": (12, 266, 682, 1996, 6841),
    "glibc's mutex": (20, 309, 575, 995, 2020),
}

# Thousands of operations in a second, with 12, 24, 36 and 48 threads.
KYOTO = {
    "MCS lock": (390, 369, 357, 343),
    "ticket lock": (341, 312, 292, 273),
    "glibc's mutex": (248, 227, 217, 212),
    "spin lock": (230, 157, 120, 97),
}
# The section is unknown, so it is fitted to the MCS lock's curve.
KYOTO_SECTION = "inside=1400 outside=1400 locks=8"

FITTED = {("Graviton2", "atomic add"), ("Graviton2", "ticket lock"), ("Kyoto Cabinet", "MCS lock"),
          ("uncontended", "glibc"), ("semaphore", "glibc")}

TWO_CORES = Path(__file__).with_name("two-cores.json")


def published() -> Iterator[Curve]:
    for way, times in GRAVITON.items():
        rates = {threads: threads * 1e9 / ns for threads, ns in zip((1, 2, 4, 8, 16), times)}
        yield Curve("Graviton2", way, "graviton2", f"published call={WAYS.index(way)}", GLIBC, rates,
                    ("Graviton2", way) in FITTED)
    for way, thousands in KYOTO.items():
        rates = {threads: each * 1e3 for threads, each in zip((12, 24, 36, 48), thousands)}
        yield Curve("Kyoto Cabinet", way, "xeon-48", f"published call={WAYS.index(way)} {KYOTO_SECTION}",
                    GLIBC, rates, ("Kyoto Cabinet", way) in FITTED)


def measured(path: Path, machine: str) -> Iterator[Curve]:
    """From the results.json of `make bench`: glibc and the defaults, on an idle machine."""
    settings = {"glibc": GLIBC, "lockshim": DEFAULTS}
    curves: dict[tuple[str, str], dict[int, float]] = {}
    for rows in json.loads(path.read_text())["sections"].values():
        for row in rows:
            if row["condition"] == "idle" and row["contender"] in settings:
                curves.setdefault((row["workload"], row["contender"]), {})[row["threads"]] = row["rate"]
    for (name, contender), rates in curves.items():
        workload = WORKLOADS[name]
        yield Curve(name, contender, machine, f"{workload.kernel} {workload.options}", settings[contender],
                    rates, path == TWO_CORES and (name, contender) in FITTED)
