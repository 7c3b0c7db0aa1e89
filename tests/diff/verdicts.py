#!/usr/bin/env python3
"""What a comparison concludes from profiles with chosen contents, in every format."""
import itertools
import json
import re
import struct
from pathlib import Path

from common import HERE, waits
import synthetic
from chromium import dom_of
from support import Case, main, needs

MILLISECOND = 10**6
HOSTILE = b'</script><img src=x onerror="window.broken=1">\x1b[2J;'
VERSION_AT, LATEST_AT = 8, 72
FUTEX = 6
pids = itertools.count(4_000_000_000)


def record(directory, locks, seconds=1, version=1):
    """`locks` maps a name to its waits, the milliseconds of each, and perhaps a kind."""
    profile = synthetic.Profile(pid=next(pids))
    module = profile.module(b"/nowhere/app")
    for name, (count, each, *kind) in locks.items():
        stack = profile.stack(module, 0xa0, 0x10)
        profile.lock(name, count, each * MILLISECOND, stack, stack, *kind)
    content = bytearray(profile.bytes())
    struct.pack_into("<I", content, VERSION_AT, version)
    struct.pack_into("<Q", content, LATEST_AT, int((1 + seconds) * synthetic.SECOND))
    Path(directory).mkdir(exist_ok=True)
    path = Path(directory, "1-0.lockshim")
    path.write_bytes(content)
    return path


class Verdicts(Case):
    def judged(self, base="a", other="b"):
        report = self.report(f"--diff={base}", other)
        return report["outcome"], report["verdict"][0]

    def test_the_first_sentence_says_what_changed(self):
        record("a", {b"cache": (10, 80)})
        for locks, seconds, outcome, words in [
                ({b"cache": (10, 20)}, 1, "less", "fell from 800 ms to 200 ms (-75%)."),
                ({}, 1, "less", "fell from 800 ms to 0 ns (-100%)."),
                ({b"cache": (10, 160)}, 1, "more", "rose from 800 ms to 1.60 s (+100%)."),
                ({b"cache": (10, 84)}, 1, "similar", "stayed about the same"),
                ({b"other": (10, 80)}, 1, "similar", "stayed about the same"),
                ({b"cache": (10, 20)}, 0.25, "depends_on_length", "0.80 threads were waiting on "
                                                                  "average before, and 0.80 after"),
                ({b"cache": (10, 80)}, 4, "depends_on_length", "differ in length")]:
            record("b", locks, seconds)
            self.assertEqual(self.judged()[0], outcome)
            self.assertIn(words, self.judged()[1])
            self.assertIn("noise", self.text("--diff=a", "b"))
        record("a", {b"cache": (1, 10)})
        record("b", {b"cache": (1, 1)})
        self.assertEqual(self.judged()[0], "similar")

    def assert_no_claim(self, reason):
        for pair in ("a", "b"), ("b", "a"):
            outcome, sentence = self.judged(*pair)
            self.assertEqual(outcome, "unknown")
            self.assertIn(reason, sentence)

    def test_what_an_older_format_could_not_see_is_no_gain(self):
        record("a", {b"cache": (10, 80), b"raw": (10, 50, FUTEX)}, version=2)
        record("b", {b"cache": (10, 20)})
        self.assert_no_claim("sees only pthread's locks")
        raw = self.locks("--diff=a", "b")["raw"]
        self.assertEqual((raw["match"], raw.get("change_ns")), ("unseen", None))
        self.assertNotIn("raw", self.text("--diff=a", "b", "--format=folded"))

    def test_nor_is_waiting_that_may_have_moved_there(self):
        record("a", {b"cache": (10, 80)})
        record("b", {b"cache": (10, 20), b"raw": (10, 70, FUTEX)}, version=2)
        self.assert_no_claim("the other could not see")
        record("b", {b"cache": (10, 20)}, version=2)
        self.assertEqual(self.judged()[0], "less")

    def test_nor_is_a_damaged_file(self):
        record("a", {b"cache": (10, 80)})
        record("b", {b"cache": (10, 20)}).with_name("2-0.lockshim").write_text("")
        self.assert_no_claim("damaged")

    def test_nor_is_an_unrecorded_process(self):
        record("a", {b"cache": (10, 80)})
        self.lockshim("profile", "--profile=b", "sh", "-c", "env -u LD_PRELOAD true; true")
        self.assertEqual(self.judged()[0], "unknown")
        self.assertIn("processes that were not recorded", self.judged()[1])
        self.assertIn("After: Not recorded", self.text("--diff=a", "b"))


class Views(Case):
    def setUp(self):
        super().setUp()
        record("a", {b"fixed": (10, 90), b"steady": (1000, 1), b"queue": (1, 500, synthetic.COND)})
        record("b", {b"fixed": (2, 50), b"steady": (100, 10), HOSTILE: (1, 500),
                     b"queue": (2, 900, synthetic.COND)}, seconds=2)

    def test_selection(self):
        def names(*flags):
            return [lock["name"][:6] for lock in self.report("--diff=a", "b", *flags)["locks"]]

        self.assertEqual(names(), ["queue", "fixed", "</scri", "steady"])
        self.assertEqual(names("--top=1"), ["queue", "fixed"])
        self.assertEqual(names("--kind=cond"), ["queue"])
        self.assertEqual(names("--sort=waits", "--kind=mutex"), ["steady", "fixed", "</scri"])
        self.assertEqual(names("--sort=name"), ["</scri", "fixed", "queue", "steady"])
        self.assertEqual(names("--filter=ONERROR"), ["</scri"])
        self.assertEqual(waits(self.locks("--diff=a", "b")["fixed"]), (10, 2))
        self.assertIn("No lock matches", self.text("--diff=a", "b", "--filter=absent"))

    def test_text_and_folded(self):
        text = self.text("--diff=a", "b", "--stacks")
        self.assertRegex(text, r" 1\. +900 ms +100 ms +-89% +10 +2  fixed \(mutex\)\n")
        self.assertRegex(text, r" 2\. +- +500 ms +new +- +1  </script>")
        self.assertNotIn("\x1b", text)
        lines = self.text("--diff=a", "b", "--format=folded").splitlines()
        self.assertEqual(lines[0], "app+0x10;app+0xa0;[mutex fixed] 900000000 100000000")
        self.assertEqual([line.count(";") for line in lines], [2, 2, 2])
        self.assertEqual(self.text("--diff=a", "b", "--format=folded", "--view=idle"),
                         "app+0x10;app+0xa0;[cond queue] 500000000 1800000000\n")

    def test_refusals_lose_nothing(self):
        Path("out").write_text("mine")
        for status, words, arguments in [(1, "cannot compare two runs", ["--diff=a", "--format=trace"]),
                                         (1, "cannot read absent", ["--diff=absent"]),
                                         (1, "not a lockshim profile", [f"--diff={__file__}"]),
                                         (1, "same recording", ["--diff=b"]),
                                         (2, "needs a run", ["--diff="])]:
            result = self.lockshim("report", *arguments, "--output=out", "b", status=status)
            self.assertIn(words, result.stderr)
            self.assertEqual(Path("out").read_text(), "mine")

    @needs("chromium")
    def test_html(self):
        page = self.text("--diff=a", "b", "--format=html")
        self.assertNotRegex(page, r"https?:|<link|<img")
        script = (HERE / "browser.js").read_text()
        Path("page.html").write_text(
            f'{page}<script>perSecond.checked && perSecond.click();\n{script}</script>', encoding="utf-8")
        seen = json.loads(bytes.fromhex(re.search(r'data-seen="(\w+)"', dom_of("page.html"))[1]))
        self.assertEqual(seen, {
            "rows": ["fixed (mutex)", HOSTILE.decode().replace("\x1b", "\\x1b") + " (mutex)",
                     "steady (mutex)"],
            "tints": ["blue", "grey", "orange"], "widths": [29, 100],
            "fixed": "mutex fixed \u25bc \u221289%, 900 ms \u2192 100 ms",
            "steady": ["0%", "\u25bc \u221250%"], "alone": True, "injected": False})


if __name__ == "__main__":
    main()
