#!/usr/bin/env python3
"""The annex as stored data: old ones open, and damaged or planted ones do no harm."""

import os
import random
import socket
import struct
import tarfile
from pathlib import Path

from runs import RunCase, Running, main, waits

HEADER_BYTES = 32768
SAMPLE = Path(__file__).with_name("version-1.tar.gz")


class Annex(RunCase):
    def setUp(self):
        super().setUp()
        self.annex = self.data / f".annex-{os.geteuid()}"

    def unpack_sample(self):
        """The library alone, on `steps contend close nofile grow fork grow fork no-mremap invert`."""
        with tarfile.open(SAMPLE) as sample:
            for member in sample:
                (self.data / member.name).write_bytes(sample.extractfile(member).read())
        return self.data / ".annex-0"

    def test_version_1_opens_whole(self):
        self.unpack_sample()
        report = self.report()
        self.assertEqual(sum(lock["contended"] for lock in report["locks"]), 1001)
        self.assertEqual((len(report["processes"]), report["unrecorded_count"], report["unrecorded_findings"]), (2, 1, 1))
        self.assertFalse([warning for warning in report["warnings"] if "data/" in warning])

    def test_a_lost_short_or_newer_one_is_no_all_clear(self):
        annex = self.unpack_sample()
        whole = annex.read_bytes()
        for contents, words in (whole[:-4096], "is truncated"), (b"x" + whole[1:], "is corrupt"), (whole[:8] + b"\2" + whole[9:], "upgrade"):
            annex.write_bytes(contents)
            report = self.report()
            self.assertIn(words, " ".join(report["warnings"]))
            self.assertFalse(report["complete"])
        annex.unlink()
        self.assertIn("is truncated", " ".join(self.report()["warnings"]))

    def test_damage_never_crashes_a_report(self):
        annex = self.unpack_sample()
        whole = annex.read_bytes()
        pieces = [place for place in range(HEADER_BYTES, len(whole), 4096) if whole[place : place + 4] == b"PICE"]
        fields = [*range(12, 80, 4), *range(256, 512, 4), *(piece + field for piece in pieces for field in (4, 8, 12) * 2)]
        chance = random.Random(1)
        for _ in range(60):
            damaged = bytearray(whole)
            for place in chance.sample(fields, 4):
                value = chance.choice([0, 1, 2**31, 2**32 - 1, chance.choice(pieces), chance.getrandbits(20)])
                struct.pack_into("<I", damaged, place, value)
            annex.write_bytes(damaged)
            self.assertTrue(self.report()["processes"])

    def test_what_was_removed_beside_it_stays_removed(self):
        self.bare("fork nofile contend fork no-mremap close contend")
        self.assertEqual((waits(self.report(), "worker_lock"), self.report()["unrecorded_count"]), (1, 1))
        for path in self.data.glob("*.lockshim"):
            path.unlink()
        self.bare("fork nofile grow")
        report = self.report()
        self.assertEqual((waits(report, "worker_lock"), waits(report, "shards"), report["complete"]), (0, 500, True))

    def test_it_takes_little_disk(self):
        self.bare("contend")
        self.assertLessEqual(self.annex.stat().st_blocks * 512, 256 << 10)

    def test_a_planted_one_is_not_written(self):
        victim = self.scratch / "victim"
        victim.write_bytes(bytes(HEADER_BYTES))
        for plant in self.annex.symlink_to, lambda target: os.link(target, self.annex):
            self.clear()
            plant(victim)
            self.bare("contend")
            self.assertEqual(waits(self.report(), "worker_lock"), 1)
            self.assertEqual(victim.read_bytes(), bytes(HEADER_BYTES))

    def test_the_command_gives_it_only_for_the_secret(self):
        with Running(*self.command("profile", "await"), cwd=self.scratch) as running:
            self.until_waiting()
            (child,) = Path(f"/proc/{running.process.pid}/task/{running.process.pid}/children").read_text().split()
            entries = Path(f"/proc/{child}/environ").read_text().split("\0")
            device, inode, *_, secret, _ = next(entry[14:] for entry in entries if entry.startswith("_LOCKSHIM_RUN=")).split(".")
            askers = [socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) for _ in range(2)]
            for asker, word in zip(askers, (int(secret) ^ 1, int(secret))):
                self.addCleanup(asker.close)
                asker.bind("")
                asker.sendto(struct.pack("<Q", word), f"\0lockshim-{device}-{inode}")
            # They are answered in order.
            askers[1].settimeout(60)
            (descriptor,) = socket.recv_fds(askers[1], 1, 1)[1]
            os.close(descriptor)
            askers[0].setblocking(False)
            self.assertRaises(BlockingIOError, askers[0].recv, 1)


if __name__ == "__main__":
    main()
