#!/usr/bin/env python3
"""The formats, the selection and bad files, on profiles with chosen contents."""
import json
import os
import re
import struct
import subprocess
from pathlib import Path

import synthetic
from chromium import dom_of
from support import HERE, TIME_OUT, Case, built_with, main, needs

HOSTILE = b'</script><img src=x onerror="window.broken=1"><!--\x1b[2J\n;"\\\xff\xc2\x9b\xe2\x80\xae\xc3\xa9'
SHOWN = '</script><img src=x onerror="window.broken=1"><!--\\x1b[2J\\x0a;"\\\\xff\\xc2\\x9b\\xe2\\x80\\xae\xe9'


def three_locks():
    profile = synthetic.Profile()
    module = profile.module(b"/nowhere/app")
    get, put, sweep = (profile.stack(module, address, 0x10) for address in (0xa0, 0xb0, 0xc0))
    profile.lock(b"slow", 2, 300_000_000, get, sweep)
    profile.lock(b"busy", 1000, 100_000, put, put, sampled=1)
    profile.lock(b"queue", 5, 900_000_000, get, 0, kind=synthetic.COND)
    return profile


def hostile():
    profile = synthetic.Profile(command=HOSTILE * 9)
    stack = profile.stack(profile.module(b"/" + HOSTILE.replace(b"/", b"")), 0xa0, 0xb0)
    profile.thread(b"\x1b[2J</script>\xff\n\"!", waiting_for=profile.lock(HOSTILE, 9, 10**8, stack, stack))
    return profile


class Formats(Case):
    def test_selection(self):
        self.save(three_locks())
        for flags, names in {"": "queue slow busy", "--sort=waits": "busy queue slow",
                             "--sort=name": "busy queue slow", "--sort=longest": "queue slow busy",
                             "--top=1": "queue slow", "--kind=mutex,spin": "slow busy",
                             "--filter=BUS": "busy", "--filter=0xc0": "slow"}.items():
            self.assertEqual(list(self.locks(*flags.split())), names.split(), flags)
        self.assertIn("No lock matches", self.text("--filter=absent"))

    def test_text(self):
        self.save(three_locks())
        text = self.text()
        for sentence in ("Threads lost 700 ms", "in a run of 1.00 s", "86% of that was on slow.",
                         "while app+0xc0 held it", "~1,000 waits", "Stacks were sampled"):
            self.assertIn(sentence, text)

    def test_what_did_not_fit_is_reported(self):
        profile = three_locks()
        profile.dropped[synthetic.SITES] = 1234
        profile.flags |= 4
        self.save(profile)
        self.assertRegex(self.text(), "(?s)could not grow.*call site did not fit 1,234 times")

    def test_folded(self):
        self.save(three_locks())
        self.assertEqual(self.text("--format=folded"), "app+0x10;app+0xa0;[mutex slow] 600000000\n"
                         "app+0x10;app+0xb0;[mutex busy] 100000000\n")
        self.assertIn("app+0xc0;[mutex slow] 600000000", self.text("--format=folded", "--view=holders"))
        self.assertEqual(self.text("--format=folded", "--view=idle"),
                         "app+0x10;app+0xa0;[cond queue] 4500000000\n")

    @needs("go")
    def test_pprof(self):
        if not built_with("ZLIB"):
            self.skipTest("built without zlib")
        self.save(three_locks())
        self.lockshim("report", "--format=pprof", "--output=out.pb.gz")

        def flat(*flags):
            table = subprocess.check_output(["go", "tool", "pprof", "-top", "-unit=ms", *flags, "out.pb.gz"],
                                            text=True, timeout=5 * TIME_OUT)  # a new Go compiles it first
            return {name: cost for cost, name in re.findall(r"(?m)^ *([1-9]\S*) .*% +(app\S+)$", table)}

        self.assertEqual(flat(), {"app+0xa0": "600ms", "app+0xb0": "100ms"})
        self.assertEqual(flat("-sample_index=caused_delay", "-tagfocus=lock=slow"), {"app+0xc0": "600ms"})
        self.assertEqual(flat("-sample_index=idle"), {"app+0xa0": "4500ms"})

    def test_an_output_file(self):
        self.lockshim("report", "--output=locks.html", status=1)
        self.assertEqual(os.listdir(), [])
        self.save(three_locks())
        self.lockshim("report", "--output=nowhere/locks.html", status=1)
        for flags, start in ([], "<!doctype"), (["--format=text"], "lock profile"):
            self.lockshim("report", "--output=locks.html", *flags)
            self.assertEqual(Path("locks.html").read_text(encoding="utf-8")[:len(start)].lower(), start)

    def test_flags_with_no_effect_are_pointed_out(self):
        self.save(three_locks())
        self.assertIn("--view has no effect", self.lockshim("report", "--view=idle").stderr)
        self.assertIn("cannot look in nowhere", self.lockshim("report", "--debug-dir=nowhere").stderr)

    def test_hostile_names_stay_text(self):
        self.save(hostile())
        self.assertEqual(list(self.locks()), [SHOWN])
        for form in "text", "folded", "trace", "json":
            result = self.lockshim("report", f"--format={form}")
            self.assertNotRegex(result.stdout + result.stderr, "[\0-\x09\x0b-\x1f\x7f-\x9f\u202e]")
        self.assertLessEqual(max(map(len, self.text("--stacks").splitlines())), 100)
        self.assertEqual([line.count(";") for line in self.text("--format=folded").splitlines()], [0, 2])
        events = json.loads(self.text("--format=trace"))["traceEvents"]
        self.assertIn({"name": '\\x1b[2J</script>\\xff\\x0a"'}, [event["args"] for event in events])

    @needs("chromium")
    def test_html(self):
        self.save(three_locks())
        self.save(hostile(), "2-0.lockshim")
        page = self.text("--format=html")
        self.assertNotRegex(page, r"https?:|<link|<img")
        Path("page.html").write_text(f"{page}<script>{(HERE / 'browser.js').read_text()}</script>",
                                     encoding="utf-8")
        dom = dom_of("page.html")
        seen = json.loads(bytes.fromhex(re.search(r'data-seen="(\w+)"', dom)[1]))
        self.assertEqual(seen, {
            "rows": [SHOWN, "slow", "busy"], "byWaits": ["busy", SHOWN, "slow"],
            "reversed": ["slow", SHOWN, "busy"], "filtered": ["slow"], "idle": ["queue"],
            "widths": [23, 100, 23], "holders": ["all", "app+0x10", "app+0xc0", "mutex slow"],
            "bars": ["2 waits of 268 ms to 403 ms"], "injected": False})


class BadFiles(Case):
    def test_each_gets_its_own_message(self):
        good = three_locks().bytes()

        def changed(offset, value):
            return good[:offset] + struct.pack("<I", value) + good[offset + 4:]

        for message, content in [("is empty", b""), ("not a lockshim profile", b"#!/bin/sh\n" * 99),
                                 ("never written", bytes(4096)), ("truncated", good[:5]),
                                 ("truncated", good[:100]), ("truncated", good[:300]),
                                 ("version 99, newer", changed(8, 99)), ("corrupt", changed(24, 2**31)),
                                 ("corrupt", changed(synthetic.HEADER.size + 4, 0))]:
            self.save(content)
            result = self.lockshim("report", status=1)
            self.assertIn(message, result.stderr)
            self.assertEqual(result.stdout, "")

    def test_what_survives_is_reported_with_a_warning(self):
        self.save(three_locks().bytes()[:-50])
        self.save(b"junk", "2-0.lockshim")
        os.mkfifo("lockshim.data/3-0.lockshim")
        report = self.report()
        self.assertEqual(len(report["locks"]), 3)
        self.assertRegex("".join(report["warnings"]), "truncated.*not a lockshim profile.*not a regular file")

    def test_no_profile(self):
        self.assertIn("lockshim profile", self.lockshim("report", status=1).stderr)
        self.assertIn("no profile in .", self.lockshim("report", ".", status=1).stderr)

    def test_output(self):
        path = self.save(three_locks(), "renamed")
        self.lockshim("report", f"--output={path}", path, status=1)
        self.assertEqual(path.read_bytes(), three_locks().bytes())
        self.assertIn("No space", self.lockshim("report", "--output=/dev/full", path, status=1).stderr)

    def test_version_1_stays_readable(self):
        """The sample is a recording of `planted everything` at detail trace."""
        sample = HERE / "version-1.lockshim"
        self.assertEqual(
            [(lock["kind"], lock["contended"], lock["wait_ns"], lock["acquisitions"], len(lock["waiters"]))
             for lock in self.report(sample)["locks"]],
            [("rwlock", 3, 319837864, 4, 1), ("mutex", 12, 299631620, 16, 1),
             ("mutex", 6, 148130516, 8, 1), ("mutex", 3, 73389347, 4, 1),
             ("mutex", 3, 65094177, 4, 1), ("sem", 3, 64643792, 3, 1),
             ("mutex", 3, 64139485, 4, 1)])
        self.assertEqual(self.text("--format=trace", sample).count('"cat":"wait"'), 30)

    def test_findings_of_version_1_stay_readable(self):
        """The sample is `lockshim check` on the checks' scenes ring_of_three and exit_holding."""
        self.assertEqual(
            [(finding["kind"], [[fact["verb"] for fact in thread["facts"] if fact["stack"]]
                                for thread in finding["threads"]])
             for finding in self.report(HERE / "version-1-findings.lockshim")["findings"]],
            [("inversion", [["took", "then-took"]] * 3), ("exit-holding", [["left-holding"] * 2])])


main()
