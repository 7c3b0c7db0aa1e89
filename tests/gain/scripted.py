"""Writes the profile and samples of a run of one second, from a script for each thread.

A script has a character for each equal part of the run: `r` runs, `s` sleeps, `i` is idle, `?` is
blocked for no known reason, `u` is in an unclassed wait, `a` and `b` wait for the mutex of that name,
`x` spins on a spin lock, and a space is outside the thread's life. `R` and `S` also hold `a`.
"""
import struct
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent / "report"))

from synthetic import COND, HEADER, LAYOUTS, MUTEX, OBJECTS, SECOND, SECTION, SPIN, TOTALS, Profile

SAMPLING, STINTS, SAMPLES, GLIMPSES = range(12, 16)
FUTEX = 6
UNKNOWN, SLEEP, WAIT, LIBRARY = range(4)
GONE, RUNNABLE, BLOCKED = range(3)
KINDS = {"a": MUTEX, "b": MUTEX, "x": SPIN, "i": COND, "u": FUTEX}
FIRST_AND_ENDED, FROM_OUTSIDE = 5, 128


class Recorded(Profile):
    version = 2


class Sampled(Recorded):
    layouts = {**LAYOUTS, SAMPLING: "<2I3Q2IQ", STINTS: "<2I16s10Q2IQ", SAMPLES: "<4I5Q", GLIMPSES: "<Q6I"}


def system_ns_in(path):
    data = path.read_bytes()
    table, step, count = HEADER.unpack_from(data)[3:6]
    sections = (SECTION.unpack_from(data, table + i * step) for i in range(count))
    start = next(section[-1] for section in sections if section[0] == SAMPLING)
    return struct.unpack_from(Sampled.layouts[SAMPLING], data, start)[-1]


def record_locks(scripts, part_ns, held_ns, waits_per_part):
    profile, ids = Recorded(), {}
    for letter, kind in KINDS.items():
        waits = sum(script.count(letter) for script in scripts)
        hold_ns = held_ns.get(letter, 0)
        totals = profile.add(TOTALS, waits * waits_per_part, waits * part_ns, part_ns * bool(waits), 0, 0, 0,
                             bool(waits), bool(hold_ns), bool(hold_ns), hold_ns, hold_ns, *[0] * 64)
        ids[letter] = profile.add(OBJECTS, 1, kind, 4096, 1, 1, 0, 0, profile.string(letter.encode()),
                                  profile.string(b"glibc"), totals, 0, 0)
    return profile, ids


def write(directory, scripts, cpus=2, quota=0, held_ns=None, preempted=0.0, names=None, refusal=b"",
          system_ns=0, waits_per_part=1, unmet=""):
    part_ns = SECOND // len(scripts[0])
    recorded, objects = record_locks(scripts, part_ns, held_ns or {}, waits_per_part)
    sampled = Sampled(flags=FROM_OUTSIDE)
    recorded.cpus = sampled.cpus = cpus
    sampled.add(SAMPLING, FIRST_AND_ENDED, 0, 0, SECOND, 0, refusal and sampled.string(refusal) or 0, quota,
                system_ns)
    samples = {}
    for tid, script in enumerate(scripts, 1):
        script = script.lower()
        runnable_ns = (script.count("r") + script.count("x")) * part_ns
        queued_ns = int(runnable_ns * preempted)
        sampled.add(STINTS, tid, 1, names[tid - 1] if names else b"worker", SECOND, 2 * SECOND,
                    len(script.replace(" ", "")) * part_ns, runnable_ns - queued_ns, queued_ns, 0, 1, 1, 0,
                    runnable_ns, 0, 0, 0)
        for letter in sorted(set(script) - set("r ")):
            ns = script.count(letter) * part_ns
            samples[tid, letter] = sampled.add(
                SAMPLES, tid, {"s": SLEEP, "?": UNKNOWN}.get(letter, LIBRARY), objects.get(letter, 0), 0,
                ns * (letter != "x"), 0, ns * (letter == "x"), 1, 0)
    waiter_of_a = next((sample for (_, letter), sample in samples.items() if letter == "a"), 0)
    for tid, script in enumerate(scripts, 1):
        for part, letter in enumerate(script):
            letter = "i" if letter in unmet else letter
            state = GONE if letter == " " else RUNNABLE if letter in "rRx" else BLOCKED
            sampled.add(GLIMPSES, SECOND + part * part_ns, tid, tid, samples.get((tid, letter.lower()), 0),
                        waiter_of_a * letter.isupper(), state, 0)
    Path(directory).mkdir(exist_ok=True)
    Path(directory, "1-0.lockshim").write_bytes(recorded.bytes())
    Path(directory, "1-0.samples").write_bytes(sampled.bytes())
