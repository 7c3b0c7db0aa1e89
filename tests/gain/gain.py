#!/usr/bin/env python3
"""What a fix would gain, on scripted runs whose truth is plain, and that real runs record the evidence."""
import json
import os
import re
import sys
from pathlib import Path

from scripted import SECOND, system_ns_in, write

from chromium import dom_of
from support import BUILD, Case, main, needs

PLANTED = str(BUILD / "bench/gain/planted")
TURNS = ["Raaa", "aRaa", "aaRa", "aaaR"]
UNFAIR = ["R   ", "aR  ", "aaR ", "aaaR"]
SLEEPING = [script.replace("R", "S") for script in TURNS]
SATURATED = ["Rr", "ar", "ra", "rR"]


class Scripted(Case):
    def read(self, scripts, **conditions):
        write("run", scripts, **conditions)
        report = self.report("run")
        self.assertEqual(report["warnings"], [])
        return report, {lock["name"]: lock for lock in report["locks"]}

    def test_speedup(self):
        for why, truth, scripts, conditions in (
                ("every CPU is busy", 1, SATURATED, {}),
                ("wholly serial", 2, TURNS, {}),
                ("more CPUs than threads", 4, TURNS, {"cpus": 64}),
                ("a quota", 1.5, TURNS, {"cpus": 64, "quota": 1500}),
                ("threads finish in turn", 2, UNFAIR, {}),
                ("and on many CPUs", 4, UNFAIR, {"cpus": 8}),
                ("one thread does a pool's work", 2, ["rrrr", "aaaa"], {}),
                ("a serial first half", 4 / 3, ["rrrrRaaa", "    aRaa", "    aaRa", "    aaaR"], {}),
                ("a serial second half", 4 / 3, ["Raaarrrr", "aRaa    ", "aaRa    ", "aaaR    "], {}),
                ("idle for half", 4 / 3, ["Raii", "aRii"], {}),
                ("sleeping holders", 4, SLEEPING, {}),
                ("a timer beside them", 4, [*SLEEPING, "ssss"], {}),
                ("spinning waiters", 2, ["rx", "xr"], {}),
                ("spinning on one CPU", 2, ["rx", "xr"], {"cpus": 1})):
            with self.subTest(why):
                report, _ = self.read(scripts, **conditions)
                self.assertAlmostEqual(report["speedup_at_most"], truth, delta=truth / 50)

    def test_time_in_the_kernel_is_put_down_to_frequent_waits_alone(self):
        mostly_busy = ["Rrrrrrrr", "arrrrrrr", "rrrrrrrr"]
        for waits, system_ns, low, high in ((200_000, SECOND // 3, 1.9, 2.1), (200_000, 0, 1, 1.1),
                                            (1, SECOND // 3, 1, 1.01)):
            report, _ = self.read(mostly_busy, system_ns=system_ns, waits_per_part=waits)
            self.assertTrue(low <= report["speedup_at_most"] <= high, (waits, system_ns, report["speedup_at_most"]))

    def test_waiting_that_no_glimpse_met_is_bounded_by_the_work(self):
        for scripts, bound in ((["rr", "rr", "aa"], 1), (["rr", "aa"], 2)):
            report, locks = self.read(scripts, unmet="a")
            self.assertAlmostEqual(report["speedup_at_most"], bound, delta=0.02)
            self.assertEqual(locks["a"]["speedup_at_most"], report["speedup_at_most"])

    def test_each_lock_has_its_own_figure(self):
        report, locks = self.read(["RaRaRarb", "aRaRaRbr"])
        figures = [row["speedup_at_most"] for row in (report, locks["a"], locks["b"])]
        for figure, truth in zip(figures, (2, 8 / 5, 8 / 7)):
            self.assertAlmostEqual(figure, truth, delta=0.03)

    def test_the_first_sentence_answers(self):
        report, _ = self.read(TURNS)
        self.assertRegex(report["verdict"][0], "^Worth fixing.* at most 2.0 times as fast on its 2 CPUs")
        self.assertIn("<=2.0x", self.text("run"))
        report, _ = self.read(SATURATED, preempted=0.5)
        self.assertRegex(report["verdict"][0], "^Nothing to gain on this machine.*kept its 2 CPUs busy")
        self.assertEqual(report["advice"], [])

    def test_no_figure_without_samples(self):
        write("run", TURNS)
        os.remove("run/1-0.samples")
        self.assertNotIn("speedup_at_most", self.text("--format=json", "run"))
        self.assertIn("Time lost is not speed lost", self.text("run"))

    def test_a_holder_off_its_cpu(self):
        report, locks = self.read(SLEEPING)
        self.assertAlmostEqual(locks["a"]["holder_asleep"], 1, delta=0.01)
        self.assertIn("asleep or in I/O", " ".join(report["verdict"]))
        self.assertIn("move the I/O or the sleep", report["advice"][0])
        report, _ = self.read(TURNS, preempted=0.6)
        self.assertIn("preempted for about 60%", " ".join(report["verdict"]))
        self.assertIn("lose their CPU", report["advice"][0])
        report, _ = self.read(TURNS)
        self.assertNotIn("The holder was", " ".join(report["verdict"]))

    def test_core_limit_of_a_lock_that_nobody_waits_for(self):
        report, locks = self.read(["rr", "rr"], held_ns={"a": SECOND // 10, "b": SECOND // 1000})
        self.assertEqual([locks[name]["core_limit"] for name in "ab"], [20, 2000])
        self.assertRegex(report["verdict"][1], "Nobody has waited for a yet.* about 20 cores")

    @needs("chromium")
    def test_the_page_draws_the_scaling_and_the_account(self):
        write("run", TURNS, held_ns={"a": SECOND // 4}, names=[b"<b>boss", b"w1", b"w2", b"w3"])
        self.lockshim("report", "--output=page.html", "run")
        page = re.sub("(?s)<script.*?</script>", "", dom_of("page.html"))
        self.assertIn('points="50,185 160,135 435,135"', page)
        self.assertIn("a: held all the time at 4.0 cores", page)
        self.assertIn("&lt;b&gt;boss", page)
        self.assertEqual(re.findall(r'data-use="locks_ns" title="locks: ([^,]*), 75%', page), ["3.00 s", "2.25 s", "750 ms"])

    def test_an_all_clear_needs_the_whole_account(self):
        report, _ = self.read(["rrss", "iiii"])
        self.assertEqual(report["verdict"], ["No contention: no thread had to wait for a lock."])
        self.assertRegex(self.text("run"), r"2.00 s +25% +- +- +50% +25% +- +2 x worker")
        for scripts, conditions, gap in ((["rrr?"], {}, "why threads were blocked for 250 ms"),
                                         (["rrru"], {}, "250 ms in waits that may be for a lock or for work"),
                                         (["rrrr"], {"refusal": b"it said no."}, "sampling failed: it said no")):
            report, _ = self.read(scripts, **conditions)
            self.assertFalse(report["account"]["complete"])
            self.assertIn(gap, " ".join(report["verdict"]))
            self.assertNotIn("contention", self.text("run"))


class Real(Case):
    def profile(self, *before):
        arguments = "threads=4 rounds=15 first_sleep=8000000".split()
        return json.loads(self.lockshim("profile", "--format=json", "--", *before, PLANTED, *arguments).stderr)

    def test_sleeping_holders_are_seen(self):
        report = self.profile()
        lock = report["locks"][0]
        self.assertEqual(lock["name"], "first")
        self.assertGreater(lock["holder_asleep"], 0.2)
        self.assertGreater(lock["speedup_at_most"], 1.5)

    def test_time_in_the_kernel_is_recorded(self):
        spend = "import os\nwhile os.times().{} < 0.4: {}"
        for kind, work, low, high in (("system", "os.urandom(1 << 20)", 0.2, 0.6), ("user", "sum(range(99999))", 0, 0.2)):
            self.lockshim("profile", f"--profile={kind}", "--", sys.executable, "-c", spend.format(kind, work))
            seconds = max(map(system_ns_in, Path(kind).rglob("*.samples"))) / SECOND
            self.assertTrue(low <= seconds <= high, (kind, seconds))

    @needs("taskset")
    def test_affinity(self):
        self.profile("taskset", "-c", str(min(os.sched_getaffinity(0))))
        samples = max(Path("lockshim.data/run-1").glob("*.samples"), key=lambda path: path.stat().st_size)
        self.assertEqual(self.report(str(samples))["usable_cpus"], 1)


main()
