#!/usr/bin/env python3
"""lockshim check --pid, on processes that hang and on ones that only seem to."""

import os
import shutil
import signal
import sys
import unittest
from pathlib import Path

from support import (
    LIBRARY,
    SCENES,
    STATIC_SCENES,
    Case,
    Scene,
    check,
    explain,
    is_in_state,
    is_settled,
    side_by_side,
    statuses,
    wait_for,
    works,
)

FORWARD_AND_BACK = {"forward": "backward", "backward": "forward", "bystander": "forward"}
EACH_OTHER = {"holder": "wanter", "wanter": "holder"}

# The kind of finding, and who holds what each thread waits for.
DEADLOCKS = {
    **dict.fromkeys(
        ["cycle", "recursive", "errorcheck", "adaptive", "robust", "pshared"],
        ("cycle", FORWARD_AND_BACK),
    ),
    **dict.fromkeys(["read_written", "write_written", "stdio", "loader"], ("cycle", EACH_OTHER)),
    "inheriting": ("cycle", {}),  # The kernel may refuse any of them, and then records no holder.
    "self": ("self", {"twice": "twice"}),
    "exited": ("holder-exited", {"twice": "bystander"}),
    "main_exited": ("holder-exited", {"bystander": "main"}),
    "join": ("cycle", {"bystander": "main", "main": "bystander"}),
    "retake": ("cycle", {"sleeper": "waker", "waker": "sleeper"}),
    "lost_in_fork": ("holder-lost-in-fork", {"main": "holder"}),
}

# What it has to admit that it has not seen.
NO_DEADLOCKS = {
    "timed": "after its time-out",
    "write_read": "reading an rwlock",
    "foreign": "holds",
    "kept_in_fork": "before the fork",
    "other_process": "between processes",
    "slow_holder": None,
}

WAYS = {
    "plain": (SCENES, {}),
    "static": (STATIC_SCENES, {}),
    "shimmed": (SCENES, {"LD_PRELOAD": str(LIBRARY), "LOCKSHIM_MUTEX": "adaptive"}),
}

PYTHON_DEADLOCK = """
import ctypes, threading
ctypes.CDLL(None).prctl(0x59616d61, ctypes.c_long(-1), 0, 0, 0)  # PR_SET_PTRACER_ANY
lock = threading.Lock()
lock.acquire()
print("ready", flush=True)
lock.acquire()
"""


def play(case):
    way, name, *flags = case
    program, env = WAYS[way]
    with Scene(program, name, env=env) as scene:
        assert scene.said.get("mutex") == env.get("LOCKSHIM_MUTEX")
        ids = {name: int(id) for name, id in scene.said.items() if id.isdigit()}
        return {**explain(scene.pid, *flags), "ids": {**ids, "main": scene.pid}}


def functions(stack):
    return [frame["function"] for frame in stack]


def facts_of(finding):
    return {
        thread["name"]: [(fact["verb"], fact["lock"]) for fact in thread["facts"]]
        for thread in finding["threads"]
    }


class Deadlocks(Case):
    @classmethod
    def setUpClass(cls):
        cls.results = side_by_side(play, [(way, name) for way in WAYS for name in DEADLOCKS])

    def test_each_is_found_with_its_holders(self):
        for (way, name), result in self.results.items():
            with self.subTest(way=way, scene=name):
                kind, holders = DEADLOCKS[name]
                self.assertEqual((result["status"], result["verdict"]), (66, "deadlock"), result)
                kinds = [finding["kind"] for finding in result["findings"]]
                self.assertEqual(kinds, [kind] * (1 if holders else len(kinds)))
                waits = {thread["tid"]: thread.get("wait") for thread in result["threads"]}
                for waiter, holder in holders.items():
                    self.assertEqual(waits[result["ids"][waiter]]["holder"], result["ids"][holder])

    def test_a_cycle_names_its_locks_and_lines_and_no_bystander(self):
        for way in "plain", "shimmed":
            finding = self.results[way, "cycle"]["findings"][0]
            self.assertEqual(
                facts_of(finding),
                {
                    "forward": [("holds", "first"), ("wants", "second")],
                    "backward": [("holds", "second"), ("wants", "first")],
                },
            )
            for thread in finding["threads"]:
                stack = thread["facts"][1]["stack"]
                self.assertRegex(functions(stack)[0], "^take_both")
                self.assertEqual(functions(stack)[1], thread["name"])
                source = Path(__file__).with_name("scenes.c").read_text().splitlines()
                self.assertIn("pthread_mutex_lock(inner)", source[stack[0]["line"] - 1])

    def test_joins_and_retakes_have_their_verbs(self):
        join = self.results["plain", "join"]
        self.assertEqual(
            facts_of(join["findings"][0])["scenes"],
            [("holds", "first"), ("joins", f"thread {join['ids']['bystander']} (bystander)")],
        )
        retake = facts_of(self.results["plain", "retake"]["findings"][0])
        self.assertEqual(retake["sleeper"], [("holds", "first"), ("retakes", "second")])

    def test_it_says_when_another_thread_could_unlock(self):
        self.assertIn("could still end the wait", self.results["plain", "self"]["notes"][0])
        self.assertEqual(self.results["plain", "recursive"]["notes"], [])
        self.assertEqual(self.results["plain", "join"]["notes"], [])


class Others(Case):
    """They run side by side, since each waits for the command to confirm what it saw."""

    def test_all(self):
        def attempt(name):
            try:
                getattr(self, name)()
            except (AssertionError, unittest.SkipTest) as error:
                return error
            return None

        names = [name for name in dir(self) if name.startswith("check_")]
        for name, error in side_by_side(attempt, names).items():
            with self.subTest(name):
                if error:
                    raise error

    def check_what_may_pass_is_no_deadlock_and_no_all_clear(self):
        cases = [(way, name, "--strict") for way in WAYS for name in NO_DEADLOCKS]
        for case, result in side_by_side(play, cases).items():
            unseen = NO_DEADLOCKS[case[1]]
            self.assertEqual(result["findings"], [], case)
            self.assertEqual(result["status"], 125 if unseen else 0, (case, result))
            self.assertIn(unseen or "", " ".join(result["unseen"]), case)
            self.assertIn("could hide" if unseen else "1 thread waited", result["headline"], case)

    def check_what_was_not_seen_fails_only_under_strict(self):
        self.assertEqual(play(("plain", "write_read"))["status"], 0)

    def check_a_pool_at_rest_is_clear(self):
        result = play(("plain", "at_rest", "--strict"))
        self.assertEqual((result["status"], result["headline"]), (0, "No deadlock found."))
        self.assertEqual(result["by_name"]["worker"]["doing"], "waits on changed (cond)")

    def check_all_threads_waiting_is_a_stall(self):
        result = play(("plain", "stalled"))
        self.assertEqual((result["status"], result["verdict"]), (67, "stalled"))
        self.assertEqual(result["findings"], [])

    def check_a_python_script_that_hangs_is_a_stall(self):
        with Scene(sys.executable, "-c", PYTHON_DEADLOCK) as scene:
            self.assertEqual(check(scene.pid).returncode, 67)

    def check_a_mutex_that_is_handed_over_is_no_deadlock(self):
        with Scene(SCENES, "hand_over") as scene:
            self.assertEqual(check(scene.pid).returncode, 0)
            os.kill(scene.pid, signal.SIGSTOP)
            wait_for(lambda: is_in_state(scene.pid, "T"))
            self.assertEqual(check(scene.pid).returncode, 0)

    def check_a_cycle_whose_threads_run_is_not_confirmed(self):
        with Scene(SCENES, "interrupted") as scene:
            result = explain(scene.pid)
        self.assertEqual(result["findings"], [])
        self.assertFalse(result["by_name"]["forward"]["stood_still"])

    def check_a_spinning_thread_is_not_vouched_for(self):
        with Scene(SCENES, "spin_twice", settles=False) as scene:
            wait_for(lambda: "spins" in " ".join(explain(scene.pid)["unseen"]))

    def check_the_text_and_that_no_thread_is_woken(self):
        def marks():
            keys = "State", "TracerPid", "SigPnd", "ShdPnd", "voluntary_ctxt_switches"
            return {tid: [status[key] for key in keys] for tid, status in statuses(scene.pid).items()}

        with Scene(SCENES, "cycle") as scene:
            before = marks()
            done = check(scene.said["backward"])
            self.assertEqual(marks(), before)
        self.assertEqual((done.returncode, done.stderr), (66, ""))
        self.assertIn(f"deadlock: threads wait for each other (process {scene.pid})", done.stdout)
        self.assertIn(
            f"  thread {scene.said['bystander']} (bystander)\n"
            f"    waits for first (mutex), held by thread {scene.said['forward']} (forward)\n"
            "              in bystander (scenes.c:",
            done.stdout,
        )
        self.assertRegex(done.stdout, r"waits for (a signal \(pause\)|events \(ppoll\))")

    def check_a_stopped_process_stays_stopped(self):
        with Scene(SCENES, "cycle") as scene:
            os.kill(scene.pid, signal.SIGSTOP)
            wait_for(lambda: is_in_state(scene.pid, "T"))
            result = explain(scene.pid)
            self.assertTrue(is_in_state(scene.pid, "T"))
        self.assertEqual(result["status"], 66)
        self.assertIn("has stopped", result["notes"][-1])

    def check_a_replaced_program_keeps_its_names(self):
        program = self.scratch / "replaced"
        self.execute("cp", SCENES, program)
        with Scene(program, "self") as scene:
            program.unlink()
            shutil.copy(STATIC_SCENES, program)
            result = explain(scene.pid)
        frame = result["by_name"]["twice"]["stack"][0]
        self.assertEqual((frame["function"], frame["module"]), ("twice", str(program)))

    def check_other_namespaces(self):
        """Its holders have other ids there, and its file is nowhere to be seen from here."""
        unshare = "unshare", "--map-root-user", "--pid", "--mount", "--mount-proc", "--fork"
        if not works(*unshare, "true"):
            self.skipTest("cannot make namespaces")
        hidden = self.scratch / "hidden"
        hidden.mkdir()
        script = 'mount -t tmpfs none "$1" && cp "$2" "$1" && exec "$1/scenes" cycle'
        with Scene(*unshare, "sh", "-c", script, "sh", hidden, SCENES) as scene:
            pid = int(Path(f"/proc/{scene.pid}/task/{scene.pid}/children").read_text())
            wait_for(lambda: is_settled(pid))
            result, tids = explain(pid), statuses(pid)
        forward, backward = result["by_name"]["forward"], result["by_name"]["backward"]
        self.assertEqual([finding["kind"] for finding in result["findings"]], ["cycle"])
        self.assertEqual(forward["own_tid"], int(scene.said["forward"]))
        self.assertEqual(tids[forward["wait"]["holder"]]["Name"], "backward")
        self.assertEqual(backward["wait"]["lock"], "first")


if __name__ == "__main__":
    unittest.main()
