#!/usr/bin/env python3
"""LOCKSHIM_LOG: what it says, and that it never costs the program."""

import datetime
import os
import re
import resource
import sys
import time
import unittest

sys.dont_write_bytecode = True
from harness import SCENES, SOURCE, Case, fields

WHOLE_LINE = re.compile(r"lockshim: (wait|idle) time=\S+( \w+=\S+)+ site=\S+")


def without_joins(text):
    """Whether a join finds its thread still there is a matter of chance."""
    return re.sub(r".*[ =]join .*\n", "", text)


def lines_of(text, kind):
    return [fields(line) for line in without_joins(text).splitlines() if line.startswith(f"lockshim: {kind} ")]


def summary_rows(text):
    return re.findall(r"summary pid=\d+ +[\d.]+ms +(\d+) +[\d.]+ms +(\S+) ", without_joins(text))


class Lines(Case):
    def test_a_line_tells_the_whole_wait(self):
        for algorithm in ("adaptive", "mcs", "glibc"):
            before = time.time()
            done = self.preloaded("contend", log="stderr", mutex=algorithm)
            (line,) = lines_of(done.stderr, "wait")
            expected = {
                "pid": done.said["pid"],
                "tid": done.said["waiter"],
                "thread": r"a\x20b\x0a\x1b[31m",
                "primitive": "mutex",
                "algorithm": algorithm,
                "object": done.said["object"],
                "holder": done.said["pid"],
            }
            self.assertEqual({key: line[key] for key in expected}, expected)
            at = datetime.datetime.strptime(line["time"], "%Y-%m-%dT%H:%M:%S.%f%z").timestamp()
            self.assertTrue(before <= at <= time.time())
            self.assertTrue(30 <= float(line["waited"][:-2]) <= (time.time() - before) * 1000)

    def test_the_site_is_the_line_of_the_call(self):
        (line,) = lines_of(self.preloaded("contend", log="stderr").stderr, "wait")
        module, offset = line["site"].split("+")
        self.assertEqual(module, "scenes")
        place = self.execute("addr2line", "-e", SCENES, offset).stdout
        number = int(re.search(r"scenes\.c:(\d+)", place)[1])
        source = (SOURCE / "tests/command/scenes.c").read_text().splitlines()
        self.assertIn("the mutex's call site", source[number - 1])

    def test_idle_waits_are_kept_apart(self):
        for base in ("lockshim", "glibc"):
            log = self.preloaded("others", log="stderr", log_threshold="25ms", base=base).stderr
            contended = {line["primitive"] for line in lines_of(log, "wait")}
            self.assertEqual(contended - {"mutex"}, {"rwlock", "spin", "barrier"})
            self.assertEqual({line["primitive"] for line in lines_of(log, "idle")}, {"cond", "sem"})
            busy, idle = log.split("most idle waiting")
            self.assertEqual({row[1] for row in summary_rows(idle)}, {"cond", "sem"})
            self.assertIn(("1", "rwlock/read"), summary_rows(busy))

    def test_waits_below_the_threshold_reach_only_the_summary(self):
        log = self.preloaded("contend", log=" STDERR ", log_threshold="1000.5 S").stderr
        self.assertEqual(lines_of(log, "wait"), [])
        self.assertEqual(summary_rows(log), [("1", "mutex")])

    def test_no_contention_is_said_plainly(self):
        self.assert_one_line(self.preloaded(log="stderr").stderr, "no contention")

    def test_lines_of_many_threads_stay_whole(self):
        (self.scratch / "log").write_text("earlier\n")
        self.assertEqual(self.preloaded("flood", log="log", log_threshold=0).stderr, "")
        first, *lines = without_joins((self.scratch / "log").read_text()).splitlines()
        self.assertEqual(first, "earlier")
        waits = [line for line in lines if "summary" not in line]
        self.assertEqual(len(waits), 2000)
        self.assertTrue(all(WHOLE_LINE.fullmatch(w) and "result=timeout" in w for w in waits))

    def test_each_process_has_its_own_file_and_summary(self):
        said = self.preloaded("fork", log="log.%p", log_threshold=0).said
        for pid, waits in ((said["pid"], 2), (said["child"], 3)):
            log = (self.scratch / f"log.{pid}").read_text()
            self.assertEqual([line["pid"] for line in lines_of(log, "wait")], [pid] * waits)
            self.assertEqual(summary_rows(log), [(str(waits), "mutex")])


class Manners(Case):
    def test_a_reused_descriptor_is_never_written(self):
        for log in ("stderr", "log"):
            self.preloaded("reuse", "victim", log=log, log_threshold=0)
            self.assertEqual((self.scratch / "victim").read_text(), "")
        self.assertEqual(len(lines_of((self.scratch / "log").read_text(), "wait")), 1)

    def test_the_summary_outlasts_an_exit_handler_that_closes_stderr(self):
        self.assertIn("summary", self.preloaded("close-at-exit", log="stderr").stderr)

    def test_an_unwritable_log_costs_one_warning(self):
        os.mkfifo(self.scratch / "unread")
        for path, reason in (
            ("no/such/log", "No such file"),
            (".", "Is a directory"),
            ("/dev/full", "No space left"),
            ("unread", "Nobody is reading"),
        ):
            self.assert_one_line(self.preloaded("flood", log=path, log_threshold=0).stderr, reason)

    def test_a_file_size_limit_does_not_kill(self):
        limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))}
        done = self.preloaded("flood", log="log", log_threshold=0, options=limit)
        self.assert_one_line(done.stderr, "File too large")

    def test_a_broken_or_full_pipe_does_not_stop_the_program(self):
        for broken in (True, False):
            reader, writer = os.pipe()
            os.close(reader) if broken else self.addCleanup(os.close, reader)
            self.addCleanup(os.close, writer)
            self.preloaded("flood", log="stderr", log_threshold=0, options={"stderr": writer})

    def test_a_sandboxed_program_lives_and_keeps_its_pending_signal(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        done = self.preloaded("sandbox", log="stderr", log_threshold=0, options={"stderr": writer})
        self.assertEqual((done.said["sandboxed"], done.said["pending"]), ("1", "1"))


if __name__ == "__main__":
    unittest.main()
