#!/usr/bin/env python3
"""`lockshim top`, plain and in a terminal."""
import os
import shlex
import subprocess
import unittest

from support import LOCKSHIM, TIME_OUT, Case, built_with, main, needs


def tmux(*arguments):
    return subprocess.check_output(["tmux", "-f", os.devnull, "-S", os.path.abspath("tmux"), *arguments],
                                   text=True, timeout=TIME_OUT)


def screen():
    return tmux("capture-pane", "-p", "-S", "-")


@unittest.skipUnless(built_with("NCURSES"), "built without ncurses")
class Top(Case):
    def test_once(self):
        command, pid = self.start_hung()
        for target in pid, command.pid:
            screen = self.lockshim("top", "--interval=100ms", str(target)).stdout
            self.assertIn("3.0 threads were blocked", screen)
            self.assertRegex(screen, r"3\.00 .* glibc +cache_lock \(mutex\)")
            self.assertEqual(screen.count(f"for cache_lock (behind {pid}) in count_hit"), 3)
            self.assertIn("w\\x1b[2J<b>", screen)

    def test_a_waiter_that_has_got_its_lock_is_not_behind_itself(self):
        command, pid = self.start_hung("relay")
        screens = "".join(self.lockshim("top", "--interval=50ms", str(pid)).stdout for _ in range(8))
        self.assertIn("for cache_lock", screens)
        self.assertNotRegex(screens, "behind itself|which waits for")

    def test_mistakes(self):
        self.assertIn("no running process", self.lockshim("top", "99999999", status=1).stderr)
        for arguments in [], ["12x"], ["--interval=0", "1"]:
            self.lockshim("top", *arguments, status=2)

    @needs("tmux")
    def test_a_small_terminal_has_every_part_and_whole_lines(self):
        command, pid = self.start_hung("crowd")
        tmux("new-session", "-d", "-x", "80", "-y", "24", "env", "LC_ALL=C", LOCKSHIM, "top",
             "--interval=0.1", str(pid))
        self.addCleanup(tmux, "kill-server")
        self.eventually(screen, "Waiting now: 3 threads")
        tmux("send-keys", "p")
        lines = self.eventually(screen, "p resume").splitlines()
        self.assertEqual(len(lines), 24)
        self.assertTrue(any("Who waited" in line for line in lines), lines)
        waiting = [line for line in lines if " for " in line and "w\\x1b" in line]
        self.assertEqual(len(waiting), 3, lines)
        self.assertTrue(all(line.endswith("...") for line in waiting), waiting)
        self.assertNotIn("M-", "".join(lines))

    @needs("tmux")
    def test_in_a_terminal(self):
        command, pid = self.start_hung()
        top = f"{shlex.quote(LOCKSHIM)} top --interval=0.1 {pid}"
        tmux("new-session", "-d", "-x", "100", "-y", "30", "sh", "-c",
             f'{top}; echo "quit with $?"; read go; {top}; echo "ended with $?"; read go')
        self.addCleanup(tmux, "kill-server")
        self.eventually(screen, "Waiting now: 3 threads")
        tmux("send-keys", "Down", "Down", "Up", "s", "p")
        self.eventually(screen, "s rank by latest   p resume")
        tmux("resize-window", "-x", "12", "-y", "3")
        tmux("resize-window", "-x", "100", "-y", "30")
        tmux("send-keys", "q")
        self.eventually(screen, "quit with 0")

        tmux("send-keys", "Enter")
        self.eventually(screen, "p pause")
        command.terminate()
        command.communicate(timeout=TIME_OUT)
        self.assertIn("Lock profile of", self.eventually(screen, "ended with 0"))


main()
