#!/usr/bin/env python3
"""The shim beside another preloaded library that wraps the same calls, in either order."""

import json
import shutil
import sys
import unittest
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "command"))
from harness import BUILD, LIBRARY, LOCKSHIM, Case

PROGRAM = BUILD / "tests/contract/every_call"
WRAPS_ALL = BUILD / "tests/contract/.libs/wraps_all.so"
WRAPS_LOCK = BUILD / "tests/contract/.libs/wraps_lock.so"
WRAPS_BY_ALIAS = BUILD / "tests/contract/.libs/wraps_by_alias.so"
MAPS_EARLY = BUILD / "tests/contract/.libs/maps_early.so"
DEFAULTS = {"mutex": "adaptive", "cond": "futex", "rwlock": "adaptive", "barrier": "central", "sem": "futex"}
GLIBC = dict.fromkeys(DEFAULTS, "glibc")
PROFILE = ("profile", "--base=lockshim", "--format=json", "--output=report")
COMMANDS = (("run",), PROFILE, (*PROFILE, "--detail=full"), ("check", "--base=lockshim"))


def lines(done, word):
    return [line.split()[1:] for line in done.stdout.splitlines() if line.startswith(word + " ")]


def made(done):
    return Counter(name for (name,) in lines(done, "made"))


def seen(done):
    return {name: int(count) for name, count in lines(done, "saw")}


def ran(done):
    return dict(lines(done, "ran"))


class Wrappers(Case):
    def preloading(self, libraries, *command, mode="", **options):
        preload = ":".join(map(str, libraries))
        return self.execute(LOCKSHIM, *command, "--", "env", f"LD_PRELOAD={preload}", PROGRAM, mode, **options)

    def profiled(self):
        locks = json.loads((self.scratch / "report").read_text())["locks"]
        return {(lock["kind"], lock["algorithm"]) for lock in locks}

    def test_the_program_makes_every_interposed_call(self):
        symbols = self.execute("nm", "-D", "--defined-only", LIBRARY).stdout.split()
        interposed = {word.split("@")[0] for word in symbols if word.startswith(("pthread_", "sem_", "mtx_", "cnd_"))}
        interposed -= {name for name in interposed if "join" in name or "once" in name}  # in profile/blocking.sh
        done = self.execute(PROGRAM, env={"LD_PRELOAD": str(WRAPS_ALL)})
        self.assertEqual((set(made(done)), ran(done)), (interposed, {}))
        self.assertEqual(seen(done), made(done))

    def test_a_wrapper_sees_just_the_programs_calls_in_either_order(self):
        for order, algorithms in ((LIBRARY, WRAPS_ALL), GLIBC), ((WRAPS_ALL, LIBRARY), DEFAULTS):
            for command in COMMANDS:
                with self.subTest(first=order[0].name, command=command):
                    done = self.preloading(order, *command)
                    self.assertEqual(seen(done), made(done))
                    self.assertEqual(ran(done), algorithms)
                    self.assertNotIn("has no effect", done.stderr)

    def test_only_the_wrapped_primitive_is_given_up(self):
        for command in COMMANDS:
            with self.subTest(command):
                done = self.preloading((LIBRARY, WRAPS_LOCK), *command)
                self.assertEqual(seen(done), {"pthread_mutex_lock": made(done)["pthread_mutex_lock"]})
                self.assertEqual(ran(done), {**DEFAULTS, "mutex": "glibc"})

    def test_a_wrapper_may_go_on_through_the_underscored_names(self):
        for command in COMMANDS:
            with self.subTest(command):
                done = self.preloading((LIBRARY, WRAPS_BY_ALIAS), *command)
                names = ("pthread_mutex_init", "pthread_mutex_lock", "pthread_rwlock_unlock")
                self.assertEqual(seen(done), {name: made(done)[name] for name in names})
                self.assertEqual(ran(done), {**DEFAULTS, "mutex": "glibc", "rwlock": "glibc"})

    def test_a_wrapper_may_be_named_like_a_part_of_glibc(self):
        for name in "libpthread_trace.so", "ld-preload.so":
            with self.subTest(name):
                done = self.preloading((LIBRARY, shutil.copy(WRAPS_LOCK, self.scratch / name)), "run")
                self.assertEqual(seen(done), {"pthread_mutex_lock": made(done)["pthread_mutex_lock"]})
                self.assertEqual(ran(done), {**DEFAULTS, "mutex": "glibc"})

    def test_a_library_may_map_memory_before_the_shim_is_relocated(self):
        done = self.preloading((LIBRARY, MAPS_EARLY), "run")
        self.assertEqual((lines(done, "mapped"), ran(done)), ([["early"]], DEFAULTS))

    def test_waits_are_profiled_under_the_name_that_ran(self):
        self.preloading((LIBRARY, WRAPS_ALL), *PROFILE, "--mutex=mcs", "--sem=fifo")
        self.assertLessEqual({(kind, "glibc") for kind in GLIBC}, self.profiled())
        self.assertEqual({algorithm for _, algorithm in self.profiled()}, {"glibc"})

    def test_what_the_user_named_is_not_given_up_in_silence(self):
        named = {"MUTEX": "mcs", "RULE": "mutex=ticket", "RWLOCK": "writer", "LOG": "log", "LOG_THRESHOLD": "0"}
        env = {f"LOCKSHIM_{name}": value for name, value in named.items()}
        done = self.execute(PROGRAM, env={**env, "LD_PRELOAD": f"{LIBRARY}:{WRAPS_LOCK}"})
        for variable, line in zip(("MUTEX", "RULE"), done.stderr.splitlines()):
            self.assert_one_line(line, f"LOCKSHIM_{variable} has no effect", WRAPS_LOCK.name, "pthread_mutex_lock")
        self.assertEqual(len(done.stderr.splitlines()), 2, done.stderr)
        waits = [line for line in (self.scratch / "log").read_text().splitlines() if " wait " in line]
        algorithms = {word for line in waits for word in line.split() if word.startswith("algorithm=")}
        self.assertLessEqual({"algorithm=glibc", "algorithm=writer"}, algorithms)
        self.assertFalse({"algorithm=mcs", "algorithm=ticket"} & algorithms)

    def test_a_deadlock_is_still_found(self):
        done = self.preloading((LIBRARY, WRAPS_ALL), "check", mode="deadlock", status=66)
        self.assertIn("lockshim: deadlock", done.stderr)

    @unittest.skipUnless(shutil.which("faketime"), "faketime is not installed")
    def test_faketime_in_either_order(self):
        for offset in "+1d", "-1d":
            faketime = ("faketime", "-f", offset)
            for command in COMMANDS:
                shim = (LOCKSHIM, *command, "--")
                with self.subTest(offset=offset, command=command):
                    done = self.execute(*shim, *faketime, PROGRAM, "faketime")
                    self.assertEqual((ran(done)["cond"], ran(done)["sem"]), ("glibc", "glibc"))
                    self.assertEqual(ran(done)["barrier"], DEFAULTS["barrier"])
                    self.assertEqual(ran(self.execute(*faketime, *shim, PROGRAM, "faketime")), DEFAULTS)


if __name__ == "__main__":
    unittest.main()
