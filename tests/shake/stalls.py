#!/usr/bin/env python3
"""`lockshim check` names a stall, and leaves alone what only looks like one."""

import os
import signal
import sys
import time
import unittest
from contextlib import ExitStack
from pathlib import Path

from support import CORRECT, LOCKSHIM, Case

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from checks.support import Running, wait_for  # noqa: E402


def child_of(running):
    pid = running.process.pid
    return int(Path(f"/proc/{pid}/task/{pid}/children").read_text().split()[0])


class Stalls(Case):
    def test_side_by_side(self):
        with ExitStack() as stack:

            def check(*words):
                return stack.enter_context(Running(LOCKSHIM, "check", *words, cwd=self.scratch))

            idle = [check(CORRECT, "server_awaits_post"), check(CORRECT, "long_time_out")]
            unasked = check("--check=order", CORRECT, "nobody_left")
            server = check(CORRECT, "server_awaits_its_end")
            stalled, alone = check(CORRECT, "nobody_left"), check("sh", "-c", '"$0" alone_in_vain; true', CORRECT)
            kept = check("--leave-running", CORRECT, "nobody_left")

            for running in stalled, alone:
                self.assertEqual(running.finish(), 66)
                self.assertIn("stall: every thread waits, and nobody is left to wake them", running.said())
                self.assertRegex(running.said(), r"on never_signalled \(cond\)\s+in wait_in_vain \(stalls.c:\d+\)")
            for words in ["never_full (barrier)", "seldom_posted (sem)", "for the end of thread"]:
                self.assertIn(words, stalled.said())

            wait_for(lambda: "stall:" in kept.said())
            os.kill(child_of(kept), signal.SIGTERM)
            self.assertEqual(kept.finish(), 66)

            wait_for(lambda: "it handles signals, so it is left to run" in server.said())
            # Those that must stay silent began earlier, and get as long again to be judged.
            time.sleep(2)
            for running in server, idle[0]:
                os.kill(child_of(running), signal.SIGUSR1)
                self.assertEqual(running.finish(), 0)
            self.assertEqual([running.said() for running in (*idle, unasked)], ["", "", ""])


if __name__ == "__main__":
    unittest.main()
