#!/usr/bin/env python3
"""Planted contention comes back with the right names, counts and times."""
import os
import shutil
import subprocess
import time
from pathlib import Path

from support import (HOLD_NS, WAITERS, Case, built_with, functions, line_of, main, needs, planted)


class Names(Case):
    def test_planted_contention(self):
        began = time.monotonic_ns()
        screen = self.lockshim("profile", planted(), "everything").stderr
        elapsed = time.monotonic_ns() - began
        locks = self.locks("--kind=mutex,rwlock,sem")
        buckets = f"created in new_bucket (planted.c:{line_of('new_bucket')})"
        reused = f"created in renew_as_session (planted.c:{line_of('renew_as_session')})"
        shard = next(name for name in locks if name.startswith("shards+"))
        self.assertIn(shard, ["shards+0x50", "shards+0x60"])  # x86-64, aarch64
        rounds = {"cache_lock": 4, "shards": 1, shard: 1, buckets: 2, reused: 1, "config_lock": 1,
                  "jobs": 1}
        self.assertEqual({name: lock["contended"] for name, lock in locks.items()},
                         {name: WAITERS * count for name, count in rounds.items()})
        for name, count in rounds.items():
            self.assertGreater(locks[name]["wait_ns"], 0.99 * count * WAITERS * HOLD_NS)
            self.assertLess(locks[name]["wait_ns"], WAITERS * elapsed)
        times = [lock["wait_ns"] for lock in locks.values()]
        self.assertEqual(times, sorted(times, reverse=True))
        self.assertEqual(locks[buckets]["instances"], 2)
        self.assertEqual((locks["jobs"]["kind"], locks["jobs"]["idle"]), ("sem", True))
        config = locks["config_lock"]
        self.assertEqual((config["read"]["contended"], config["write"]["contended"]), (WAITERS, 0))

        waiter, = locks["cache_lock"]["waiters"]
        self.assertEqual(waiter["count"], 4 * WAITERS)
        self.assertEqual([(frame["function"], frame["line"], "inlined" in frame)
                          for frame in waiter["stack"][:2]],
                         [("count_hit", line_of("count_hit"), True),
                          ("look_up", line_of("look_up"), False)])
        blamed = sum(site["wait_ns"] for site in locks["cache_lock"]["holders"]
                     if (functions(site)[0], site["stack"][0].get("line")) == ("sweep", line_of("sweep")))
        self.assertGreater(blamed, 0.99 * 4 * WAITERS * HOLD_NS)
        self.assertIn("ends_by_unlocking", [functions(site)[0] for site in locks["shards"]["holders"]])

        self.assertLessEqual(max(map(len, screen.splitlines())), 100)
        self.assertIn(f"sweep (planted.c:{line_of('sweep')})", screen)
        contended, idle = screen.split("Idle waits")
        self.assertNotIn("jobs", contended)
        self.assertIn("jobs (sem), in await_job", idle)

    def test_cxx(self):
        if not built_with("DEMANGLER"):
            self.skipTest("built without a demangler")
        for flags in "-O0", "-O2 -g":
            with self.subTest(flags):
                self.lockshim("profile", planted(flags, "planted.cc"))
                locks = self.report()["locks"]
                prices, = (lock for lock in locks if lock["kind"] == "rwlock")
                self.assertEqual(prices["name"], "shop::prices_lock")
                self.assertEqual(functions(prices["waiters"][0])[0], "shop::read_price")
                tills = [lock for lock in locks if lock["kind"] == "mutex"]
                self.assertEqual(sum(lock["contended"] for lock in tills), 2)
                for lock in tills:
                    self.assertRegex(lock["name"], "^first used in shop::Till::(pay|count_cash) ")
                    self.assertEqual(functions(lock["waiters"][0])[0], "shop::Till::pay")
                    self.assertIn("Till<", lock["waiters"][0]["stack"][0]["signature"])
                    self.assertEqual(functions(lock["holders"][0])[0], "shop::Till::count_cash")

    @needs("objcopy")
    def test_stripped_until_the_debug_file_arrives(self):
        by_checksum = ["-O2 -g -Wl,--build-id=none"] if built_with("ZLIB") else []
        for flags in ["-O2 -g", *by_checksum]:
            shutil.rmtree("away", ignore_errors=True)
            os.mkdir("away")
            subprocess.run(["objcopy", "--only-keep-debug", planted(flags), "away/app.debug"], check=True)
            subprocess.run(["objcopy", "-S", "--add-gnu-debuglink=away/app.debug", planted(flags), "app"],
                           check=True)
            screen = self.lockshim("profile", "./app").stderr
            self.assertRegex(screen, r"app\+0x[0-9a-f]+ \(mutex\)")
            self.assertIn("Stripped: app.", screen)
            self.assertIn("cache_lock", self.locks("--debug-dir=away"))
            shutil.copy(planted("-O0 -g"), "app.debug")
            self.assertNotIn("cache_lock", self.text(), "took the debug file of another build")
            shutil.move("away/app.debug", "app.debug")
            self.assertIn(f"sweep (planted.c:{line_of('sweep')})", self.text())
            os.remove("app.debug")

    def profile_and_forget_names(self):
        """As for a recording that the command did not make."""
        text = self.lockshim("profile", "./app").stderr
        for kept in Path().glob("lockshim.data/*/.names"):
            kept.unlink()
        return text

    def test_rebuilt_binary_gives_a_warning_and_no_names(self):
        for flags in "-O2 -g", "-O2 -g -Wl,--build-id=none":
            shutil.copy(planted(flags), "app")
            self.assertIn("cache_lock", self.profile_and_forget_names())
            shutil.copy(planted("-O0 -g") if flags == "-O2 -g" else planted(flags), "app")
            text = self.text()
            self.assertRegex(text, r"(?s)Warning: .*app\s.*rebuilt")
            self.assertNotRegex(text, "cache_lock|sweep")

    @needs("objcopy")
    def test_a_binary_that_is_gone_is_found_by_its_build_id(self):
        """As for a profile from a container."""
        shutil.copy(planted(), "app")
        self.profile_and_forget_names()
        for directory in "copy", "debug", "other":
            os.mkdir(directory)
        shutil.move("app", "copy/app")
        subprocess.run(["objcopy", "--only-keep-debug", planted(), "debug/app.debug"], check=True)
        shutil.copy(planted("-O0 -g"), "other/app")
        for directory in "copy", "debug":
            text = self.text(f"--debug-dir={directory}")
            self.assertIn(f"sweep (planted.c:{line_of('sweep')})", text)
            self.assertIn("cache_lock", text)
        self.assertIn("cannot be read", self.text("--debug-dir=other"))

    def test_a_fifo_in_place_of_a_binary_is_not_opened(self):
        shutil.copy(planted(), "app")
        self.profile_and_forget_names()
        Path("app").unlink()
        os.mkfifo("app")
        self.assertIn("not a regular file", self.report()["warnings"][0])


main()
