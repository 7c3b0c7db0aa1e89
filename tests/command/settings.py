#!/usr/bin/env python3
"""The settings, as the library and the command take them, and `lockshim run` and `list`."""

import os
import re
import shutil
import signal
import sys
import unittest

sys.dont_write_bytecode = True
from harness import BUILD, LIBRARY, LOCKSHIM, SCENES, SOURCE, Case, fields

BAD_DURATIONS = ("5", "-1ms", "ms", "1,5s", "1.2.3s", "1e3ms", "5 minutes", "9" * 30 + "s")


class Library(Case):
    def test_defaults_are_silent(self):
        done = self.preloaded("contend")
        self.assertEqual((done.said["mutex"], done.stderr), ("adaptive", ""))

    def test_case_and_spaces_do_not_matter_and_empty_is_unset(self):
        done = self.preloaded(mutex=" MCS\r\n", rwlock="", sem=" ", nonsense="")
        chosen = [done.said[primitive] for primitive in ("mutex", "rwlock", "sem")]
        self.assertEqual((chosen, done.stderr), (["mcs", "adaptive", "futex"], ""))

    def test_base_glibc_leaves_what_is_not_named(self):
        said = self.preloaded(base="glibc", rwlock="writer").said
        self.assertEqual([said["mutex"], said["cond"], said["rwlock"]], ["glibc", "glibc", "writer"])

    def test_a_misspelt_algorithm_stays_on_glibc(self):
        done = self.preloaded(mutex="msc\n\033[2J!")
        self.assert_one_line(done.stderr, "LOCKSHIM_MUTEX", r"'msc\x0a\x1b[2J!'", "mcs, ticket")
        self.assertEqual([done.said["mutex"], done.said["cond"]], ["glibc", "futex"])

    def test_an_unknown_name_lists_the_settings(self):
        self.assert_one_line(self.preloaded(mutx="mcs").stderr, "LOCKSHIM_MUTX", "LOCKSHIM_MUTEX")

    def test_durations(self):
        for good in ("0", "0.0", "50us", "50\u00b5s", "1.5 s", ".5MS", "100ns"):
            self.assertEqual(self.preloaded(log_threshold=good).stderr, "", good)
        for bad in BAD_DURATIONS:
            self.assert_one_line(self.preloaded(log_threshold=bad).stderr, "not a duration")

    def test_a_privileged_program_ignores_the_settings(self):
        if os.geteuid() != 0 or os.statvfs(self.scratch).f_flag & os.ST_NOSUID:
            self.skipTest("cannot make a setgid program here")
        # The loader ignores LD_PRELOAD there, so link the library in, as /etc/ld.so.preload would.
        self.execute("cc", "-D_GNU_SOURCE", f"-I{SOURCE}/include", SOURCE / "tests/command/scenes.c",
                     "-Wl,--no-as-needed", LIBRARY, f"-Wl,-rpath,{LIBRARY.parent}", "-pthread")
        env = {"LOCKSHIM_MUTEX": "mcs", "LOCKSHIM_LOG": "stderr"}
        self.assertEqual(fields(self.execute("./a.out", env=env).stdout)["mutex"], "mcs")
        os.chown(self.scratch / "a.out", -1, 65534)
        os.chmod(self.scratch / "a.out", 0o2755)
        done = self.execute("./a.out", env=env)
        self.assertEqual((fields(done.stdout)["mutex"], done.stderr), ("adaptive", ""))
        self.assertIn("is setgid", self.execute(LOCKSHIM, "run", "./a.out").stderr)


class Command(Case):
    def test_every_listed_algorithm_runs(self):
        listed = []
        for line in self.execute(LOCKSHIM, "list").stdout.splitlines():
            self.assertLessEqual(len(line), 100)
            if re.match(r"\w", line):
                primitive = line.split(":")[0]
            elif line:
                listed.append((primitive, line.split()[0]))
        rows = (SOURCE / "lib/algorithms.h").read_text().count('ROW(') - 1
        self.assertEqual(len(listed), rows + 5)
        for primitive, name in listed:
            done = self.execute(LOCKSHIM, "run", f"--{primitive}={name}", "--", SCENES)
            self.assertEqual(fields(done.stdout)[primitive], name)

    def test_help_and_version(self):
        self.assertIn("run", self.execute(LOCKSHIM, "--help").stdout)
        self.assertRegex(self.execute(LOCKSHIM, "--version").stdout, r"^lockshim \d")
        self.assertIn("--log-threshold=TIME", self.execute(LOCKSHIM, "run", "--help").stdout)
        self.assertIn("adaptive (default)", self.execute(LOCKSHIM, "help", "run").stdout)
        self.assertIn("Usage", self.execute(LOCKSHIM, status=125).stderr)
        self.assertIn("'walk' is not a command", self.execute(LOCKSHIM, "walk", status=125).stderr)

    def test_mistakes_are_refused_before_anything_runs(self):
        for flags, env, cause in (
            (["--mutex=msc"], {}, "mcs, ticket"),
            (["--log-threshold=5"], {}, "not a duration"),
            (["--mutx=mcs"], {}, "--mutx"),
            (["--mut=mcs"], {}, "'--mut=mcs' is not a flag"),
            (["--mut", "mcs"], {}, "'--mut' is not a flag"),
            (["--log"], {}, "--log needs a value"),
            (["--profile", "--mutex=mcs"], {}, "--profile needs a value"),
            (["--log=stdout"], {}, "give stderr"),
            ([], {"LOCKSHIM_PROFILE": "1"}, "give a directory"),
            (["--profile=stderr"], {}, "give a directory"),
            (["--log=yes"], {}, "give stderr"),
            ([], {"LOCKSHIM_WAIT": "sleep"}, "auto, park, spin"),
            ([], {"LOCKSHIM_MUTX": "mcs"}, "LOCKSHIM_MUTEX"),
        ):
            done = self.execute(LOCKSHIM, "run", *flags, "--", SCENES, env=env, status=125)
            self.assertEqual(done.stdout, "")
            self.assert_one_line(done.stderr, cause)
        self.assert_one_line(self.execute(LOCKSHIM, "run", status=125).stderr, "name a program")
        self.assert_one_line(self.execute(LOCKSHIM, "run", "--log", status=125).stderr, "a value")

    def test_off_is_no_file_name(self):
        for word in "off", "None", "no", "false", "0":
            flags = [f"--{flag}={word}" for flag in ("log", "profile", "check", "rule", "control")]
            done = self.execute(LOCKSHIM, "run", *flags, SCENES, "contend")
            self.assertEqual((fields(done.stdout)["mutex"], done.stderr), ("adaptive", ""))
        self.assertEqual(list(self.scratch.iterdir()), [])

    def test_settings_with_no_effect_are_pointed_out(self):
        for flags, cure in ((["--base=glibc", "--wait=spin"], "--sem=fifo"),
                            (["--patience=1ms"], "--mutex=mcs"), (["--detail=full"], "--profile=p")):
            self.assert_one_line(self.execute(LOCKSHIM, "run", *flags, SCENES).stderr, "has no effect")
            self.assertEqual(self.execute(LOCKSHIM, "run", *flags, cure, SCENES).stderr, "")

    def test_messages_cannot_steer_a_terminal(self):
        done = self.execute(LOCKSHIM, "run", os.fsdecode(b"a\x9b\xe2\x80\xae\x1bb"), status=127,
                            errors="replace")
        self.assertIn(r"a\x9b\xe2\x80\xae\x1bb", done.stderr)

    def test_a_flag_overrides_its_variable(self):
        done = self.execute(LOCKSHIM, "run", "--mutex", "ticket", SCENES, "--mutex=mcs",
                            env={"LOCKSHIM_MUTEX": "nonsense"})
        self.assertEqual(fields(done.stdout)["mutex"], "ticket")

    def test_streams_and_endings_are_the_programs(self):
        done = self.execute(LOCKSHIM, "run", "sh", "-c", "cat; exit 7", input="in", status=7)
        self.assertEqual(done.stdout, "in")
        self.execute(LOCKSHIM, "run", "sh", "-c", "kill -TERM $$", status=-signal.SIGTERM)
        self.execute(LOCKSHIM, "run", "no-such-program", status=127)
        self.execute(LOCKSHIM, "run", self.scratch, status=126)

    def test_it_adds_to_an_existing_preload_once(self):
        done = self.execute(LOCKSHIM, "run", LOCKSHIM, "run", "printenv", "LD_PRELOAD",
                            env={"LD_PRELOAD": "libm.so.6"})
        self.assertEqual(sorted(done.stdout.strip().split(":")), [str(LIBRARY), "libm.so.6"])

    def test_a_relative_log_stays_put_for_children(self):
        self.execute(LOCKSHIM, "run", "--log=log", "sh", "-c", f"cd / && '{SCENES}' contend")
        self.assertIn("primitive=mutex", (self.scratch / "log").read_text())

    def test_it_says_when_the_shim_cannot_take_effect(self):
        self.execute("cc", "-static", "-xc", "-", "-o", "static", input="int main(){return 3;}")
        (self.scratch / "script").write_text(f"#!{self.scratch}/static\n")
        foreign = bytearray(SCENES.read_bytes())
        foreign[18:20] = b"\x04\x00"
        (self.scratch / "foreign").write_bytes(foreign)
        for name, status, cause in (
            ("static", 3, "statically linked"),
            ("script", 3, "statically linked"),
        ):
            (self.scratch / name).chmod(0o755)
            self.assert_one_line(self.execute(LOCKSHIM, "run", f"./{name}", status=status).stderr, cause)
        (self.scratch / "foreign").chmod(0o755)
        done = self.execute("sh", "-c", f"'{LOCKSHIM}' run ./foreign; true", errors="replace")
        self.assertIn("another architecture", done.stderr)

    def test_it_works_from_a_directory_with_spaces(self):
        (self.scratch / "a b/.libs").mkdir(parents=True)
        shutil.copy(LOCKSHIM, self.scratch / "a b")
        shutil.copy(LIBRARY, self.scratch / "a b/.libs")
        done = self.execute(self.scratch / "a b/lockshim", "run", SCENES)
        self.assertEqual((fields(done.stdout)["mutex"], done.stderr), ("adaptive", ""))


class Installed(Case):
    def setUp(self):
        super().setUp()
        self.execute("make", "-C", BUILD, "install", f"DESTDIR={self.scratch}/root",
                     env={"MAKEFLAGS": ""})
        self.lockshim = next(p for p in self.scratch.glob("root/**/bin/lockshim"))
        self.include = next(self.scratch.glob("root/**/lockshim_gate.h")).parent

    def gate(self, name, old="", new=""):
        source = (SOURCE / "examples/ticket_gate.c").read_text().replace(old, new)
        self.execute("cc", "-shared", "-fPIC", f"-I{self.include}", "-xc", "-", "-o", name, input=source)
        return f"./{name}"

    def test_it_finds_the_installed_library(self):
        done = self.execute(self.lockshim, "run", "printenv", "LD_PRELOAD")
        self.assertTrue(done.stdout.startswith(f"{self.scratch}/root/"), done.stdout)

    def test_a_plug_in_is_passed_through_and_logged(self):
        traced = self.gate("traced.so", "turn->take_lock(turn);",
                           'turn->take_lock(turn); __builtin_puts("passed=yes");')
        done = self.execute(self.lockshim, "run", f"--mutex={traced}", "--log=stderr", "sh", "-c",
                            f"cd / && '{SCENES}' contend")
        self.assertEqual(fields(done.stdout)["passed"], "yes")
        self.assertIn("algorithm=my-ticket", done.stderr)

    def test_a_bad_plug_in_is_a_clear_error(self):
        for path, cause in (
            ("./missing.so", "No such file"),
            (self.gate("newer.so", "{LOCKSHIM_GATE_VERSION", "{99"), "version 99"),
            (self.gate("empty.so", "lockshim_gate =", "other ="), "does not define lockshim_gate"),
            (self.gate("null.so", '"my-ticket"', "0"), "null"),
        ):
            done = self.execute(self.lockshim, "run", f"--mutex={path}", SCENES, status=125)
            self.assert_one_line(done.stderr, path, cause)
            done = self.preloaded("contend", mutex=path)
            self.assert_one_line(done.stderr, path, cause)
            self.assertEqual(done.said["mutex"], "glibc")


if __name__ == "__main__":
    unittest.main()
