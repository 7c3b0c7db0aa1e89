#!/usr/bin/env python3
"""Locks that come through one wrapper, generated code, and stacks that are cut."""
import os
import re
from pathlib import Path

from support import Case, functions, main, planted


def wrapped(flags="-O2 -g"):
    return planted(flags, "wrapped.c")


class Wrappers(Case):
    def rows(self, *arguments):
        self.lockshim("profile", *arguments)
        return {re.sub(r" \(.*?\)", "", lock["name"]): lock["instances"]
                for lock in self.report("--kind=mutex")["locks"]}

    def test_locks_go_by_the_wrappers_callers(self):
        for flags, forks in ("-O2 -g", []), ("-O0", []), ("-O2 -g", ["fork"]):
            with self.subTest(flags=flags, forks=forks):
                self.assertEqual(self.rows(wrapped(flags), "wrappers", *forks),
                                 {"created in open_row": 300, "created in open_queue": 1,
                                  "created in open_cache": 1})

    def test_a_stripped_wrapper(self):
        self.assertEqual(sorted(self.rows(wrapped("-O2 -s"), "wrappers").values()), [1, 1, 300])

    def test_an_offset_comes_with_the_nearest_exported_function(self):
        screen = self.lockshim("profile", wrapped("-O2 -s -rdynamic"), "exported").stderr
        label = re.search(r"mutex created in planted\+0x\w+, used by serve_request", screen)[0]
        self.assertRegex(screen, r"planted\+0x\w+, from \.\.\. serve_request \(planted\)")
        self.lockshim("profile", f"--rule={label}=ticket", wrapped("-O2 -s -rdynamic"), "exported")
        self.assertEqual(self.report("--kind=mutex")["locks"][0]["algorithm"], "ticket")

    def test_a_flood_of_init_calls_does_not_hide_a_later_lock(self):
        self.assertEqual(self.rows(wrapped(), "flood"), {"created in open_queue": 1})

    def test_a_constructor_keeps_its_name_and_its_like_locks(self):
        self.assertEqual(self.rows(wrapped(), "alike"), {"created in obtain": 2})
        self.assertEqual(self.rows(wrapped(), "unalike"),
                         {"created in obtain from open_left": 1, "created in obtain from open_right": 1})

    def test_a_rule_takes_the_name(self):
        self.lockshim("profile", wrapped(), "wrappers")
        queue, = (name for name in self.locks() if "open_queue" in name)
        self.lockshim("profile", f"--rule={queue}=ticket", wrapped(), "wrappers")
        self.assertEqual([name for name, lock in self.locks().items()
                          if lock.get("algorithm") == "ticket"], [queue])


class Stacks(Case):
    def jit(self, command, *arguments):
        path = Path(self.lockshim(*command.split(), wrapped(), "jit", *arguments).stdout.strip())
        if arguments:
            self.addCleanup(path.unlink, missing_ok=True)
        return path

    def waiters(self):
        return sorted(functions(site) for site in self.locks()["script_lock"]["waiters"])

    def test_unnamed_jit_frames_are_one(self):
        self.jit("profile")
        self.assertEqual(self.waiters(), [["[JIT]", "[stack cut]"]])
        self.assertIn("perf map", " ".join(self.report()["notes"]))

    def test_a_perf_map_names_them_also_once_it_is_gone(self):
        self.jit("profile", "map").unlink()
        self.assertEqual([stack[0] for stack in self.waiters()], ["Script:first", r"second\x1b[2J"])

    def test_a_perf_map_of_another_process_or_user_is_not_read(self):
        path = self.jit("run --profile=lockshim.data", "map")
        self.assertEqual(len(self.waiters()), 2)
        written = path.stat().st_mtime
        for shift in -1000, 1000:
            os.utime(path, (written + shift, written + shift))
            self.assertEqual(self.waiters()[0][0], "[JIT]")
        os.utime(path, (written, written))
        if os.geteuid() == 0:
            os.chown(path, 12345, -1)
            self.assertEqual(self.waiters()[0][0], "[JIT]")
            self.assertIn("another user", self.report()["warnings"][0])
        Path("real.map").write_bytes(path.read_bytes())
        path.unlink()
        path.symlink_to(Path("real.map").resolve())
        os.utime(path, (written, written), follow_symlinks=False)
        self.assertEqual(self.waiters()[0][0], "[JIT]")

    def test_a_cut_stack_is_marked_in_every_format(self):
        self.lockshim("profile", "--detail=trace", wrapped(), "deep")
        for flag in "--stacks", "--format=json", "--format=html", "--format=folded":
            self.assertIn("[stack cut]", self.text(flag), flag)
        lock, = self.report("--kind=mutex", "--top=1")["locks"]
        self.assertEqual(functions(lock["waiters"][0])[-1], "[stack cut]")
        self.assertNotIn("[stack cut]", functions(lock["holders"][0]))


main()
