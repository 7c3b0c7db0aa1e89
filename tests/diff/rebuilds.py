#!/usr/bin/env python3
"""--diff on a program that is fixed and built again in the same place, and the names that are kept."""
import os
import shutil
from pathlib import Path

from common import HERE, build, waits
from support import Case, main

FIRST = "lockshim.data/run-1"


class Rebuilds(Case):
    def record(self, *flags):
        for each in flags:
            self.lockshim("profile", build("shop.c", "./shop", each))

    def changes(self, *arguments):
        report = self.report(f"--diff={FIRST}", "--kind=mutex", *arguments)
        return {waits(lock): lock for lock in report["locks"]}, report

    def check_matches(self):
        changes, report = self.changes()
        self.assertEqual(report["warnings"], [])
        self.assertEqual({key: lock["match"] for key, lock in changes.items()}, {
            (12, 1): "paired", (2, None): "gone", (None, 3): "new", (4, 5): "paired",
            (6, 7): "paired", (9, 2): "paired", (1, 8): "paired"})
        self.assertEqual([changes[4, 5][when]["names"] for when in ("before", "after")],
                         [["created in open_shop (shop.c:100)"], ["created in open_shop (shop.c:101)"]])
        stock = changes[12, 1]
        self.assertEqual(stock["name"], "stock_lock")
        self.assertEqual(stock["change_ns"], stock["after"]["wait_ns"] - stock["before"]["wait_ns"])
        self.assertIn("count_stock", [site["stack"][0]["function"] for site in stock["waiters"]
                                      if site["before"]["count"] and site["after"]["count"]])

    def test_locks_are_matched_though_the_old_binary_is_gone(self):
        self.record("", "-DFIXED")
        self.check_matches()
        self.assertRegex(self.text(f"--diff={FIRST}", "--filter=restock"),
                         r"(?s) 12 +1  stock_lock \(mutex\).*Who waited:\n.* count_stock\n")

    def test_without_build_ids(self):
        self.record("-Wl,--build-id=none", "-Wl,--build-id=none -DFIXED")
        self.check_matches()

    def test_kept_names_give_the_same_report(self):
        self.record("-O2")
        before = self.report(FIRST)
        os.remove("shop")
        self.assertEqual(self.report(FIRST), before)
        self.assertIn("stock_lock", self.locks(*Path(FIRST).glob("*.lockshim")))
        self.lockshim("report", "--keep-names", FIRST)
        self.assertEqual(self.report(FIRST), before)

    def test_names_are_kept_on_request(self):
        self.lockshim("run", "--profile=plain", build("shop.c", "./shop"))
        shutil.copytree("plain", "unkept")
        self.lockshim("report", "--keep-names", "plain")
        os.remove("shop")
        self.assertIn("stock_lock", self.locks("plain"))
        self.assertNotIn("stock_lock", self.locks("unkept"))

    def check_nothing_is_guessed(self):
        changes, report = self.changes()
        self.assertEqual({key: lock["match"] for key, lock in changes.items()}, {(34, 26): "grouped"})
        self.assertIn("compared together", " ".join(report["notes"]))

    def test_offsets_of_two_builds_are_not_matched(self):
        self.record("-s", "-s -DFIXED")
        self.check_nothing_is_guessed()

    def test_nor_are_offsets_with_names(self):
        self.record("", "-DFIXED")
        os.remove(f"{FIRST}/.names")
        self.check_nothing_is_guessed()

    def test_offsets_of_one_build_are(self):
        self.record("-s")
        self.lockshim("profile", "./shop")
        self.assertEqual(set(self.changes()[0]), {(n, n) for n in (12, 2, 4, 6, 9, 1)})


class StoredNames(Case):
    def setUp(self):
        super().setUp()
        shutil.copytree(HERE / "names-version-1", "run", copy_function=shutil.copyfile)
        os.chmod("run", 0o700)
        self.names = Path("run/.names")

    def test_version_1_opens(self):
        locks = self.locks("run")
        self.assertEqual(locks["created in open_shop (shop.c:101)"]["contended"], 4)
        stack = locks["stock_lock"]["holders"][0]["stack"]
        self.assertEqual([(frame["function"], frame.get("inlined")) for frame in stack[:3]],
                         [("contend", True), ("restock", None), ("main", None)])

    def test_bad_files_are_named_and_left_alone(self):
        good = self.names.read_bytes()
        for message, content in [("truncated", good[:-4]), ("truncated", good[:len(good) // 2]),
                                 ("not a file of names", b""),
                                 ("corrupt", good.replace(b"code\t0x", b"code\tx")),
                                 ("version 2, newer", good.replace(b"names 1", b"names 2"))]:
            self.names.write_bytes(content)
            result = self.lockshim("report", "--keep-names", "run")
            self.assertIn(message, " ".join(result.stdout.split()))
            self.assertIn("cannot keep the names", result.stderr)
            self.assertEqual(self.names.read_bytes(), content)

    def test_names_stay_text(self):
        self.names.write_bytes(self.names.read_bytes().replace(b"stock_lock", b"\x1b[2J\xff"))
        self.assertIn("\\x1b[2J\\xff", self.locks("run"))

    def test_missing_names_are_pointed_out(self):
        lines = self.names.read_bytes().splitlines(keepends=True)
        self.names.write_bytes(b"".join(line for line in lines if b"\tcount_stock" not in line))
        self.assertIn("only some of its names were kept", " ".join(self.report("run")["notes"]))


if __name__ == "__main__":
    main()
