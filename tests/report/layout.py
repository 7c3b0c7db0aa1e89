#!/usr/bin/env python3
"""Rows add up to their whole, the headline agrees with them, and names survive a narrow page."""
import fcntl
import os
import pty
import re
import struct
import subprocess
import termios
from pathlib import Path

from chromium import dom_of
from support import LOCKSHIM, TIME_OUT, Case, main, needs, planted
from synthetic import HOLDER, MUTEX, OBJECTS, SITES, TOTALS, WAITER, Profile

MS = 10**6


def lock_with(sites, name=b"hot"):
    """100 waits of 1 ms. A site is its role, its addresses, whether it is sampled, and its ms."""
    profile = Profile()
    module = profile.module(b"/nowhere/app")
    totals = profile.add(TOTALS, 100, 100 * MS, MS, *[0] * 72)
    lock = profile.add(OBJECTS, 1, MUTEX, 4096, 1, 1, 0, 0, profile.string(name), 0, totals, 0, 0)
    for role, addresses, sampled, ms in sites:
        profile.add(SITES, 1, lock, profile.stack(module, *addresses), role, 0, sampled, 0, ms, ms * MS, MS)
    return profile


class Figures(Case):
    def test_estimates_are_scaled_to_the_exact_total(self):
        for first, second in (90, 30), (30, 10):
            self.save(lock_with([(WAITER, [0xa0], 1, first), (WAITER, [0xb0], 1, second),
                                 (WAITER, [0xc0], 0, 20), (HOLDER, [0xd0], 1, 170)]))
            lock = self.locks()["hot"]
            self.assertEqual([(site["count"], site["wait_ns"]) for site in lock["waiters"]],
                             [(60, 60 * MS), (20, 20 * MS), (20, 20 * MS)])
            self.assertEqual(lock["holders"][0]["wait_ns"], 100 * MS)
            for view in "waiters", "holders":
                folded = self.text("--format=folded", f"--view={view}")
                self.assertEqual(sum(int(line.split()[-1]) for line in folded.splitlines()), 100 * MS)
            self.assertRegex(self.text(), r"60% +60.0 ms +~60 waits +app\+0xa0")

    def test_waits_that_no_sample_met_have_a_row(self):
        self.save(lock_with([(WAITER, [0xa0], 0, 70)]))
        self.assertRegex(self.text(), r"30% +30.0 ms +30 waits +\(stack not recorded\)")

    def test_the_headline_blames_the_first_row(self):
        self.save(lock_with([(HOLDER, [0xa0, 0x10], 0, 30), (HOLDER, [0xa0, 0x20], 0, 30),
                             (HOLDER, [0xb0, 0x30], 0, 40), (HOLDER, [0xc0], 0, 0)]))
        for flags in [], ["--stacks"]:
            headline, rows = self.text(*flags).split("Who made them wait")
            self.assertIn("app+0xa0", headline)
            self.assertIn("app+0xa0", rows.splitlines()[1])
            self.assertIn("from app+0x20", rows)

    @needs("chromium")
    def test_the_page_has_one_total(self):
        self.save(lock_with([(WAITER, [0xa0], 1, 140), (HOLDER, [0xb0], 1, 60)]))
        Path("page.html").write_text(self.text("--format=html"), encoding="utf-8")
        self.assertEqual(re.findall(r">all \u2013 ([^,]*),", dom_of("page.html")), ["100 ms"] * 2)

    def test_a_lock_without_waits_is_not_ranked(self):
        self.assertNotIn("cache_lock (mutex)",
                         self.lockshim("profile", "--detail=full", planted(), "quiet").stderr)
        self.assertRegex(self.text("--sort=held"), r"no waits +cache_lock \(mutex\)")


class Width(Case):
    NAME = "created in codec::video::FrameEncoder::initialise_worker_threads (libcodec.so.199.1)"

    def in_terminal(self, columns):
        reader, writer = pty.openpty()
        self.addCleanup(os.close, reader)
        self.addCleanup(os.close, writer)
        fcntl.ioctl(writer, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
        subprocess.run([LOCKSHIM, "report"], stdout=writer, check=True, timeout=TIME_OUT)
        os.write(writer, b"END")
        text = b""
        while not text.endswith(b"END"):
            text += os.read(reader, 4096)
        return text.decode().replace("\r", "")

    def test_names_stay_whole_at_any_width(self):
        self.save(lock_with([(WAITER, [0xa0], 0, 100)], self.NAME.encode()))
        for columns, text in (100, self.text()), *((n, self.in_terminal(n)) for n in (60, 80, 160)):
            self.assertLessEqual(max(map(len, text.splitlines())), columns)
            table = re.search(r"(?s)\n 1\. .*?\n\n", text)[0]
            self.assertIn(self.NAME if columns == 160 else "FrameEncoder::initialise_worker_threads", table)


main()
