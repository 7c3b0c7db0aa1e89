#!/usr/bin/env python3
"""The checks under a bare LD_PRELOAD: what is found, and what is rightly not."""

import re
import subprocess
import unittest

from support import LOCKSHIM, PHILOSOPHERS, SCENES, Case, Running, side_by_side, wait_for

CYCLE = "deadlock: threads wait for each other"
SELF = "deadlock: a thread waits for a lock that it holds itself"
EXITED = "deadlock: a thread waits for a lock whose holder has exited"
FORK = "deadlock: a thread waits for a lock that another held during a fork"
ORDER = "order: locks are taken in orders that can deadlock"
FOREIGN = "misuse: a thread unlocks a lock that it does not own"
FREE = "misuse: a thread unlocks a lock that is free"
HELD = "misuse: a lock is destroyed while it is held"
MUTEX_KINDS = ["", "of_recursive", "of_errorcheck", "of_adaptive", "of_inheriting"]
BASES = [{"base": "lockshim"}, {"base": "glibc"}]


def headlines(text):
    return [re.sub(r" \(process \d+\)", "", line) for line in re.findall(r"^lockshim: (\S.*)", text, re.M)]


def threads_in(text):
    return len(re.findall(r"^lockshim:   thread \d+", text, re.M))


def algorithms(primitive):
    refusal = subprocess.run([LOCKSHIM, "run", f"--{primitive}=?", "true"], capture_output=True, text=True, timeout=60)
    names = re.findall(r"[a-z-]+", refusal.stderr[refusal.stderr.index("adaptive") : refusal.stderr.index("glibc")])
    return [name for name in names if name != "or"] + ["glibc"]


class Checks(Case):
    def expect_hangs(self, cases):
        """Each case is a command, its settings, the headline and the number of threads named."""

        def run(case):
            with Running(*case[0], preload=True, **{"check": "deadlock", **case[1]}) as running:
                # A file can be read in the middle of one write.
                wait_for(lambda: is_whole(running.said(), case[3]) or running.process.poll() is not None)
                return running.said(), running.process.poll()

        def is_whole(said, threads):
            return said.endswith("\n") and threads_in(said) >= threads

        for case, (said, status) in zip(cases, side_by_side(run, cases)):
            with self.subTest(case):
                self.assertEqual((headlines(said), threads_in(said), status), ([case[2]], case[3], None), said)
                self.assertRegex(said, r"(wants|then took|wait without) \w+ \w+\+0x\w+ (for reading )?at \w+\+0x\w+ < ")
                self.assertNotIn("\x1b", said)

    def expect_ends(self, check, expected, variants=BASES):
        """`expected` gives the headlines for each list of scenes."""
        cases = [(scenes, settings) for scenes in expected for settings in variants]

        def run(case):
            with Running(SCENES, *case[0].split(), preload=True, check=check, **case[1]) as running:
                return running.finish(), running.said()

        for case, (status, said) in zip(cases, side_by_side(run, cases)):
            with self.subTest(case):
                self.assertEqual((status, headlines(said)), (0, expected[case[0]]), said)

    def test_deadlocks(self):
        scenes = {
            "two_threads": (CYCLE, 2),
            "warm_up two_threads": (CYCLE, 2),
            "relock": (SELF, 1),
            "hold_deep two_threads": (CYCLE, 2),
            "long_ring": (CYCLE, 150),
            "robust_relock": (SELF, 1),
            "upgrade": (SELF, 1),
            "warm_up upgrade": (SELF, 1),
            "one_of_several_readers": (CYCLE, 2),
            "writers_preferred reader_behind_writer": (CYCLE, 3),
            "condvar_retake": (CYCLE, 2),
            "holder_exited": (EXITED, 2),
            "holder_exits_later": (EXITED, 2),
            "holder_exits_before_retake": (EXITED, 2),
            "held_during_fork": (FORK, 2),
        }
        self.expect_hangs([([SCENES, *name.split()], base, *found) for name, found in scenes.items() for base in BASES])

    def test_deadlocks_under_every_algorithm(self):
        self.assertIn("mcs", algorithms("mutex"))
        self.expect_hangs(
            [([PHILOSOPHERS, "naive"], {"mutex": name}, CYCLE, 5) for name in algorithms("mutex")]
            + [([SCENES, "one_of_several_readers"], {"rwlock": name}, CYCLE, 2) for name in algorithms("rwlock")]
            + [([SCENES, "condvar_retake"], {"cond": "fifo", "check": "all"}, CYCLE, 2)]
            + [([SCENES, "two_threads"], {"check": "order"}, ORDER, 2)]
        )

    def test_no_deadlock(self):
        scenes = "timed_cycle long_wait handed_over refused_relocks robust_holder_exits shared_across_fork"
        self.expect_ends("deadlock", {name: [] for name in (scenes + " reused_while_held").split()})

    def test_a_child_may_overwrite_held_locks_and_wait_for_its_parent(self):
        scenes = "overwritten_in_child lost_hold_overwritten_in_child lost_read_overwritten_in_child"
        self.expect_ends("all", {name: [] for name in (scenes + " shared_held_in_parent").split()})
        self.expect_ends("deadlock", {"lost_read_overwritten_in_child": []})

    def test_a_lock_that_is_reset_is_no_longer_held(self):
        kinds = ["", "of_recursive", "of_writes", "of_reads"]
        scenes = ["reset_in_child", "reset_while_held", "warm_up reset_in_child", "thousands_reset_while_held"]
        for check in "misuse", "all":
            self.expect_ends(check, {f"{kind} {scene}": [] for kind in kinds for scene in scenes})
        self.expect_ends("misuse", {"unlocked_after_a_reset": [FREE], "of_reads unlocked_after_a_reset": [FREE]})

    def test_a_lock_that_is_moved_is_a_new_one(self):
        expected = {"middle_freed": []}
        for kind in MUTEX_KINDS + ["of_writes"]:
            for scene in "sorted", "rotated", "away_and_back", "reallocated", "copied_from_a_used_one":
                expected[f"{kind} {scene}"] = []
            expected[f"{kind} warm_up sorted rotated away_and_back copied_from_a_used_one"] = []
            expected[f"{kind} many_lives_between_orders"] = []
            for scene in "sorted two_backwards", "many_lives_forwards", "contended_between_orders":
                expected[f"{kind} {scene}"] = [ORDER]
        self.expect_ends("order", expected, BASES + [{"mutex": "mcs"}])

    def test_a_mutexs_fields_are_glibcs(self):
        scenes = {f"{kind} fields_are_glibcs warm_up fields_are_glibcs": [] for kind in MUTEX_KINDS}
        self.expect_ends("all", scenes, [{"mutex": name} for name in algorithms("mutex")])

    def test_readers_pass_a_writer_where_the_policy_lets_them(self):
        self.expect_ends("deadlock", {"reader_behind_writer": []}, BASES + [{"rwlock": "writer"}])
        self.expect_ends("deadlock", {"writers_preferred reader_behind_writer": []}, [{"rwlock": "reader"}])

    def test_a_deadlock_that_ends_is_withdrawn(self):
        with Running(SCENES, "handed_over_too_late", preload=True, check="deadlock") as running:
            wait_for(running.said)
            self.assertEqual(running.finish(), 0)
            self.assertEqual(headlines(running.said())[0], SELF)
            self.assertIn("has ended after all", headlines(running.said())[1])

    def expect_sleeper(self, expected):
        """Each list of scenes draws that finding, and then ends well."""
        cases = [(scenes, settings) for scenes in expected for settings in BASES + [{"mutex": "mcs"}]]

        def run(case):
            with Running(SCENES, *case[0].split(), preload=True, check="deadlock", **case[1]) as running:
                wait_for(lambda: running.said() or running.process.poll() is not None)
                return running.finish(), running.said()

        for case, (status, said) in zip(cases, side_by_side(run, cases)):
            with self.subTest(case):
                self.assertEqual((status, headlines(said)[:1]), (0, [expected[case[0]]]), said)

    def test_overwriting_a_lock_does_not_wake_its_sleeper(self):
        end = "after_the_finding sleeps_on"
        expected = {
            f"{kind} sleep_on_own_lock {change} {end}": SELF
            for kind in ("", "in_shared_memory", "robustly", "on_an_rwlock")
            for change in ("then_initialised", "then_zeroed", "then_unmapped")
        }
        for kind in "", "on_an_rwlock":
            expected[f"{kind} sleep_in_a_cycle then_reused {end} still_reused"] = CYCLE
        expected[f"sleep_on_own_lock word_is_contended {end} seldom_woken"] = SELF
        expected[f"in_shared_memory sleep_on_own_lock word_is_contended {end} seldom_woken"] = SELF
        expected["sleep_on_own_lock after_the_finding then_initialised sleeps_on signalled runs_on"] = SELF
        expected[f"sleep_on_own_lock signalled {end} unlocked_for_it runs_on"] = SELF
        expected[f"it_keeps_readers_out {end} unlocked_for_it runs_on"] = SELF
        self.expect_sleeper(expected)

    def test_a_sleeper_is_woken_as_on_glibc(self):
        scenes = [
            "sleep_on_own_lock then_zeroed signalled runs_on",
            "on_an_rwlock sleep_on_own_lock unlocked_for_it runs_on",
            "in_shared_memory sleep_on_own_lock unlocked_by_a_child runs_on",
            "others_sleep_behind_it",
            "in_shared_memory others_sleep_behind_it",
        ]
        self.expect_ends("deadlock", {name: [] for name in scenes}, BASES + [{"mutex": "mcs"}])

    def test_unlocking_for_an_exited_holder_clears_a_condvar_waiter(self):
        withdrawn = "the wait that was reported as a deadlock has ended after all"
        self.expect_ends("deadlock", {"handed_over_past_a_condvar": [EXITED, withdrawn]}, [{"base": "glibc"}])

    def test_inversions(self):
        scenes = [
            "inversion",
            "warm_up inversion",
            "ring_of_three",
            "longer_way_round middle_overwritten",
            "forwards backwards_after_trying",
            "warm_up table_tried_both_ways table_awaited_last",
            "reads_under_writes",
            "writers_preferred ledger_prefers_writers reads_both_ways",
            "under_outer_read",
            "under_outer_lock forwards",
            "made_shared forwards backwards",
            "overwritten_recursive forwards backwards",
            "overwritten_recursive warm_up forwards backwards",
            "hundreds_held two_of_hundreds_backwards",
            "hand_over_hand two_of_hundreds_backwards",
            "forwards short_lives backwards",
            "forwards many_nestings backwards",
            "wait_with_inner_lock_held",
        ]
        self.expect_ends("order", {name: [ORDER] for name in scenes})

    def test_no_inversion(self):
        scenes = [
            "forwards backwards_by_trying",
            "warm_up backwards_by_trying forwards",
            "warm_up made_recursive forwards backwards_by_trying",
            "warm_up table_tried_both_ways",
            "recursion",
            "warm_up recursion recursion_again",
            "reads_both_ways",
            "one_lock_only_read",
            "under_outer_lock",
            "under_either_lock",
            "forwards initialised_again backwards",
            "made_shared forwards made_shared backwards",
            "forwards overwritten backwards",
            "warm_up forwards overwritten backwards",
            "overwritten_recursive forwards overwritten_recursive backwards",
            "middle_destroyed",
            "middle_overwritten",
            "hold_deep release_deep warm_up hold_deep release_deep",
            "busy",
        ]
        self.expect_ends("all", {name: [] for name in scenes})

    def test_misuse(self):
        expected = {
            "foreign_unlock": [FOREIGN],
            "warm_up foreign_unlock": [FOREIGN],
            "warm_up refused_unlock": [FOREIGN],
            "refused_unlock": [FOREIGN],
            "foreign_read_unlock": [FOREIGN],
            "double_unlock": [FREE],
            "warm_up double_unlock": [FREE],
            "free_rwlock_unlock": [FREE],
            "destroy_held_mutex": [HELD],
            "destroy_read_rwlock": [HELD],
            "destroy_waited_on": ["misuse: a condvar is destroyed while it has waiters"],
            "two_mutexes": ["misuse: a condvar is waited on with two different mutexes"],
            "wait_unlocked": ["misuse: a thread waits on a condvar without holding its mutex"],
            "exit_holding": ["misuse: a thread exits holding a lock"],
        }
        self.expect_ends("misuse", expected)

    def test_no_misuse(self):
        scenes = "destroy_after_waking second_mutex_after_waking unlock_in_key_destructor cancelled_waiter"
        self.expect_ends("all", {name: [] for name in (scenes + " robust_holder_exits").split()})

    def test_memory_grows_with_need(self):
        def size(scenes, **settings):
            with Running(SCENES, *scenes.split(), "say_size", preload=True, **settings) as running:
                self.assertEqual(running.finish(), 0)
                return int(re.fullmatch(r"size (\d+)\n", running.said())[1])

        def added(scenes):
            return size(scenes, check="all") - size(scenes)

        small = added("forwards")
        self.assertLess(small, 1024)
        self.assertLess(added("crowd") - small, 150 * 8)
        self.assertLess(added("many_nestings") - small, 8 * 1024)

    def test_giving_up_is_said_once(self):
        refused = "the checks were refused memory; some locks go unchecked"
        full = "too many locks have nested to remember them all; the order check starts afresh"
        expected = {
            "thousands_held": ["a thread holds too many locks at once; further ones go unchecked"],
            "too_many_nestings forwards backwards": [full, ORDER],
            "wait_inside_a_wait": ["a signal handler waits for a lock inside another wait; its wait goes unchecked"],
            "no_memory_for_a_thread": [refused],
            "no_more_memory forwards hold_deep release_deep": [refused],
            "forwards no_more_memory many_nestings": [refused],
            "forwards no_more_memory hundreds_held": [refused],
        }
        self.expect_ends("all", expected, BASES[1:])
        forgotten = "too many threads have exited holding locks; waits for some of those go unchecked"
        self.expect_ends("deadlock", {"too_many_exit_holding": [forgotten]}, BASES[1:])

    def test_only_the_checks_asked_for_speak(self):
        self.expect_ends("deadlock", {"inversion double_unlock": []})
        self.expect_ends("misuse", {"inversion double_unlock": [FREE]})


if __name__ == "__main__":
    unittest.main()
