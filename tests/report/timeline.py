#!/usr/bin/env python3
"""The trace, read by Perfetto's rules: a complete event is on its thread's row, where it must nest
or is dropped; other slices belong to the process; and rows are in the order of their sort index."""
import json
import random
from collections import Counter, defaultdict

from support import Case, main
from synthetic import EVENTS, SECOND, Profile

WAIT, HOLD = range(2)
SERVED = 2


class Timeline(Case):
    def rows_of(self, spans):
        """Takes (thread, type, begin, end). Returns the row of each: 0 is its thread's own."""
        profile = Profile()
        profile.thread(b"walker")
        lock = profile.lock(b"node", 1, 1)
        profile.records[EVENTS].clear()
        for tid, kind, begin, end in spans:
            profile.add(EVENTS, 1, kind, 0, SERVED, tid, lock, 0, SECOND + begin, SECOND + end)
        self.save(profile)
        events = json.loads(self.text("--format=trace"))["traceEvents"]
        self.assertEqual({event["ph"] for event in events}, {"M", "X"})

        def described(what, key):
            return {event["tid"]: event["args"][key] for event in events if event["name"] == what}

        names, order = described("thread_name", "name"), described("thread_sort_index", "sort_index")
        rows, open_ends, owners, shown = {}, defaultdict(list), {}, []
        slices = [(round(event["ts"] * 1000), round(event["dur"] * 1000), event)
                  for event in events if event["ph"] == "X"]
        for begin, length, event in sorted(slices, key=lambda entry: entry[0]):
            ends = open_ends[event["tid"]]
            while ends and ends[-1] <= begin:
                ends.pop()
            self.assertLessEqual(begin + length, ends[-1] if ends else begin + length, event)
            ends.append(begin + length)
            thread = event["args"].get("thread", event["tid"])
            self.assertEqual(owners.setdefault(event["tid"], thread), thread)
            span = thread, {"wait": WAIT, "hold": HOLD}[event["cat"]], begin, begin + length
            shown.append(span)
            rows[span] = order[event["tid"]] - order[thread]
            if rows[span]:
                name = "walker" if thread == 7 else "Thread"
                self.assertEqual(names[event["tid"]], f"{name} {thread}, row {rows[span] + 1}")
        self.assertEqual(Counter(shown), Counter(spans))
        from_the_top = [owners[tid] for tid in sorted(owners, key=order.get)]
        self.assertEqual(from_the_top, sorted(from_the_top))
        return [rows[span] for span in spans]

    def test_what_nests_is_on_the_thread_itself(self):
        self.assertEqual(self.rows_of([(7, WAIT, 0, 10), (7, HOLD, 10, 90), (7, WAIT, 20, 30),
                                       (7, HOLD, 30, 90), (8, HOLD, 5, 50)]), [0] * 5)

    def test_hand_over_hand_takes_two_rows(self):
        self.assertEqual(self.rows_of([(7, HOLD, 10 * i, 10 * i + 15) for i in range(6)]), [0, 1] * 3)

    def test_a_hold_gives_way_to_a_wait(self):
        self.assertEqual(self.rows_of([(7, HOLD, 0, 11), (7, WAIT, 10, 21), (7, HOLD, 20, 30)]),
                         [1, 0, 1])

    def test_many_locks_released_in_the_order_taken(self):
        spans = [(7, HOLD, start + i, start + 500 + i) for start in (0, 1000) for i in range(300)]
        self.assertEqual(max(self.rows_of(spans)), 299)

    def test_any_overlaps(self):
        dice = random.Random(1)
        begins = [dice.randrange(5000) for _ in range(3000)]
        self.rows_of([(dice.randrange(7, 10), dice.choice([WAIT, HOLD]), begin,
                       begin + dice.randrange(60)) for begin in begins])


main()
