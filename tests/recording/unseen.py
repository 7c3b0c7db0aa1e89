#!/usr/bin/env python3
"""What a run could not see, or see the end of, is never given an all-clear."""

import os
import re
import shutil
import signal

from runs import FINDING, UNCHECKED, RunCase, Running, is_alive, main, wait_for, waits

LAUNCHES = "execve execv execvp execvpe execl execlp execle fexecve execveat vfork posix_spawn posix_spawnp system popen"
UNRECORDABLE = "fork close nofile no-mremap"


class Unrecorded(RunCase):
    def build_static(self):
        source = "#include <unistd.h>\nint main(int n, char **v) { if (n > 2) execv(v[1], v + 1); return 0; }"
        self.execute(*os.environ.get("CC", "cc").split(), "-static", "-xc", "-", "-o", "static", input=source)

    def test_every_way_to_start_a_program(self):
        self.build_static()
        for launch in LAUNCHES.split():
            with self.subTest(launch):
                self.assertEqual(self.under("check --strict", f"{launch} ./steps exit-42", 42), "")
                self.assertNotIn("lockshim", self.under("check --strict", f"{launch} ./missing x", 127))
                said = self.under("check --strict", f"{launch} ./static x", UNCHECKED)
                self.assertRegex(said, "Not checked: a program" if launch == "fexecve" else "static .*is statically linked")
                said = self.under("check --strict", f"clearenv {launch} ./steps exit-42", UNCHECKED)
                self.assertIn("started without LD_PRELOAD", said)
                self.execute(self.lockshim, "run", "./steps", launch, "./steps", "exit-42", status=42)

    def test_odd_launches_do_what_glibcs_do(self):
        self.assertEqual(self.under("check --strict", "exec-badly"), "")
        self.under("run", "long-list", 42)

    def test_a_later_librarys_execl_is_the_one_that_runs(self):
        source = "#include <stdarg.h>\nvoid _exit(int); int execl(const char *p, const char *a, ...) { va_list v; va_start(v, a); _exit(*va_arg(v, char *)); }"
        self.execute(*os.environ.get("CC", "cc").split(), "-shared", "-fPIC", "-xc", "-", "-o", "mock.so", input=source)
        self.bare("execl ./missing A", ord("A"), LD_PRELOAD=f"{self.library}:{self.scratch}/mock.so")

    def test_a_shell_that_was_not_announced_stands_for_no_other(self):
        self.under("check --strict", "bare-shell wordexp", UNCHECKED)

    def script(self, words, script, status, **options):
        (self.scratch / "script").write_text(script)
        return self.execute(*self.command(words, "execvp sh script"), status=status, **options).stderr

    def test_a_run_that_removes_its_own_recording(self):
        self.assertIn("took worker_lock", self.script("check", "rm -r data; ./steps invert", FINDING))
        self.assertIn("was ended", self.script("check", "mv data moved; ./steps deadlock", FINDING))
        self.script("check", "./steps invert; rm -r data", FINDING)
        self.assertIn("was removed during the run", self.script("check --strict", "rm -r data", UNCHECKED))
        self.assertIn("worker_lock", self.script("profile", "rm -r data; ./steps contend", 0))

    def test_a_profile_that_cannot_be_read(self):
        command = self.command("check", "execvp sh script")
        if os.geteuid() == 0:
            command = ["setpriv", "--bounding-set=-dac_override,-dac_read_search", *command]
        (self.scratch / "script").write_text("umask 777; ./steps invert")
        self.assertIn("cannot be read", self.execute(*command, status=FINDING).stderr)

    def test_with_stderr_closed(self):
        self.script("check", "./steps invert; sleep 0.3; ./steps deadlock", FINDING, preexec_fn=lambda: os.close(2))

    def test_the_verdict_and_the_json_say_so(self):
        self.build_static()
        said = self.under("profile", "posix_spawn ./static")
        self.assertNotIn("No contention", said)
        self.assertRegex(" ".join(said.split()), r"Not recorded: \S+static \(pid \d+\), which is statically linked")
        report = self.report()
        self.assertEqual((report["complete"], report["unrecorded_count"]), (False, 1))
        self.assertEqual(report["unrecorded"][0]["reason"], "is statically linked")
        self.assertIn("Not recorded", self.execute(self.lockshim, "report", "--format=folded", "data").stderr)
        self.assertIn("name the directory", self.report(*self.data.glob("*/*.lockshim"))["warnings"][0])

    def test_without_strict_it_is_said_and_the_status_is_the_programs(self):
        self.assertIn("Not checked: ", self.under("check", "clearenv execv ./steps exit-42", 42))

    def test_a_first_program_without_the_library(self):
        self.build_static()
        for program in ["./static"], ["./static", "./steps", "contend"]:
            self.execute(self.lockshim, "check", *program)
            self.execute(self.lockshim, "check", "--strict", *program, status=UNCHECKED)
        self.execute(self.lockshim, "check", "--strict", "./missing", status=127)

    def test_a_setuid_program(self):
        self.need("setuid")
        if os.statvfs(self.scratch).f_flag & os.ST_NOSUID:
            self.skipTest("mounted nosuid")
        program = shutil.copy(shutil.which("true"), self.scratch / "setuid-true")
        os.chown(program, 65534, -1)
        program.chmod(0o4755)
        self.assertIn("which is setuid", self.under("check --strict", "vfork ./setuid-true", UNCHECKED))

    def test_more_than_there_is_room_to_name(self):
        self.under("profile", "workers clearenv execv ./steps")
        report = self.report()
        self.assertEqual((report["unrecorded_count"], len(report["unrecorded"])), (200, 127))

    def test_many_launches_at_once_leave_no_note(self):
        for launch in "execv", "posix_spawn", "system":
            self.assertEqual(self.under("check --strict", f"workers {launch} ./steps contend"), "")

    def test_a_name_stays_text(self):
        name = "./\x1b[2J<b>\udcff"
        shutil.copy(self.scratch / "steps", self.scratch / name)
        said = self.under("profile", f"clearenv execv {name}")
        self.assertIn(r"\x1b[2J<b>\xff", said)
        self.assertTrue(self.report()["unrecorded"][0]["command"].endswith(r"\x1b[2J<b>\xff"))

    def test_a_process_with_nowhere_to_record(self):
        self.bare(f"{UNRECORDABLE} contend")
        report = self.report()
        self.assertRegex(" ".join(report["verdict"]), "not all of the run was seen.*Too many open files")
        self.under("check --strict", f"{UNRECORDABLE} contend", UNCHECKED)

    def test_its_findings_count(self):
        self.assertIn("1 finding could not be recorded", self.under("check", f"{UNRECORDABLE} invert", FINDING))
        self.assertEqual(self.report()["unrecorded_findings"], 1)
        self.assertIn("was ended", self.under("check", f"ignore-term {UNRECORDABLE} deadlock", FINDING))

    def test_a_program_that_cannot_reach_the_run_at_all(self):
        said = self.under("check --strict", "close netns setuid execv ./steps contend", UNCHECKED)
        self.assertIn("could not reach", said)

    def test_checks_that_were_off_or_gave_up(self):
        said = self.under("check --strict", "execvp env LOCKSHIM_CHECK=off ./steps invert", UNCHECKED)
        self.assertIn("ran without LOCKSHIM_CHECK", said)
        said = self.under("check --strict --check=deadlock", "fork hold-too-many", UNCHECKED)
        self.assertIn("Not wholly checked", said)


class StillRunning(RunCase):
    def setUp(self):
        super().setUp()
        self.addCleanup(self.let_go)

    def test_a_daemon_is_named_and_can_be_read_later(self):
        said = self.under("profile", "daemon close await contend")
        self.assertNotIn("No contention", said)
        self.assertIn("read it later with `lockshim report data/run-1`", said)
        report = self.report()
        ((daemon,), complete) = report["still_running"], report["complete"]
        self.assertEqual((daemon["command"], complete), ("./steps daemon close await contend", False))
        self.assertIn(f"still running: {daemon['pid']} (./steps", said)
        self.let_go()
        wait_for(lambda: not is_alive(daemon["pid"]))
        report = self.report()
        self.assertEqual((waits(report, "worker_lock"), report["complete"]), (1, True))

    def test_check_keeps_its_recording(self):
        said = self.execute(self.lockshim, "check", "./steps", "daemon", "close", "await", "invert").stderr
        pid = re.search(r"still running: (\d+)", said)[1]
        self.let_go()
        wait_for(lambda: not is_alive(pid))
        self.assertEqual(len(self.report("lockshim.data")["findings"]), 1)

    def test_strict_refuses_it(self):
        for steps in "daemon close", "daemon close undumpable", "daemon close clearenv execv ./steps":
            with self.subTest(steps):
                self.assertIn("still running", self.under("check --strict", f"{steps} await", UNCHECKED))

    def test_what_is_left_of_an_earlier_run_is_not_ended(self):
        """Its annex is likely to get the same inode."""
        (self.scratch / "now").write_text("touch go; until test -s pid; do sleep 0.02; done; ./steps deadlock")
        (self.scratch / "left").write_text("./steps await; sleep 60 & echo $! >pid; wait")
        (self.scratch / "waiting").touch()
        self.under("check", "daemon close execvp env -u LD_PRELOAD ./steps close execvp sh left")
        shutil.rmtree(self.data / "run-1")
        self.under("check", "execvp sh now", FINDING)
        pid = int((self.scratch / "pid").read_text())
        self.assertTrue(is_alive(pid))
        os.kill(pid, signal.SIGKILL)

    def test_a_finding_at_the_last_moment_is_never_passed(self):
        for ms in range(100, 116, 4):
            (self.scratch / "late").write_text(f"./steps workers contend; ./steps workers contend; (sleep 0.{ms}; exec ./steps invert) >&- 2>&- &")
            with Running(*self.command("check --strict", "execvp sh late"), cwd=self.scratch) as running:
                self.assertIn(running.finish(), (FINDING, UNCHECKED))
            wait_for(lambda: not self.report()["still_running"])

    def test_sigterm_ends_the_program_and_the_following(self):
        (self.scratch / "both").write_text("./steps await & wait")
        with self.follow("check", "execvp sh both") as running:
            self.until_waiting()
            running.process.terminate()
            self.assertEqual(running.finish(), -signal.SIGTERM)
            self.assertIn("still running", running.said())

    def follow(self, words, steps):
        return Running(*self.command(f"{words} --follow", steps), cwd=self.scratch)

    def test_follow_waits_for_it(self):
        with self.follow("profile", "daemon close await daemon close execv ./steps contend") as running:
            self.until_waiting()
            self.let_go()
            self.assertEqual(running.finish(), 0)
            self.assertIn("worker_lock", running.said())
            self.assertNotIn("still running", running.said())

    def test_follow_waits_for_a_descendant_without_the_library(self):
        with self.follow("profile", "daemon close clearenv execv ./steps await") as running:
            self.until_waiting()
            wait_for(lambda: self.report()["still_running"] and not self.children_of(running))
            self.assertIsNone(running.process.poll())
            self.let_go()
            self.assertEqual(running.finish(), 0)
            self.assertNotIn("still running", running.said())

    def children_of(self, running):
        with open(f"/proc/{running.process.pid}/task/{running.process.pid}/children") as children:
            return children.read()

    def test_follow_ends_a_deadlocked_daemon_and_the_rest_of_it(self):
        (self.scratch / "both").write_text("./steps ignore-term await & exec ./steps deadlock")
        said = self.under("check --follow", "daemon close execvp sh both", FINDING)
        self.assertIn("was ended", said)
        self.assertEqual(self.report()["still_running"], [])

    def test_a_signal_ends_the_following_and_not_the_daemon(self):
        with self.follow("check --strict", "daemon await") as running:
            self.until_waiting()
            wait_for(lambda: not self.children_of(running))
            running.process.send_signal(signal.SIGTERM)
            self.assertEqual(running.finish(), UNCHECKED)
            self.assertTrue(is_alive(re.search(r"still running: (\d+)", running.said())[1]))

    def test_an_orphan_does_not_become_the_commands_child(self):
        with self.follow("profile", "daemon await") as running:
            self.until_waiting()
            wait_for(lambda: not self.children_of(running))
            self.assertEqual(len(self.report()["still_running"]), 1)

    def test_the_library_speaks_again_once_the_command_is_killed(self):
        with Running(*self.command("check", "await invert"), cwd=self.scratch) as running:
            self.until_waiting()
            running.process.kill()
            running.finish()
            self.let_go()
            wait_for(lambda: "then took mutex" in running.said())


if __name__ == "__main__":
    main()
