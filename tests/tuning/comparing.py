#!/usr/bin/env python3
"""lockshim compare. Rankings use figures that a script prints, and never timings."""

import json
import re
import signal
import subprocess
import unittest
from pathlib import Path

from subjects import Case, needs
from harness import BUILD, CLEAN_ENVIRONMENT, LOCKSHIM, SCENES

SCORES = """case $LOCKSHIM_MUTEX in
mcs) echo 'rate: 1'; echo 'rate: 2,000.0 ops' >&2;;
clh) echo 'rate: 500';;
tas) echo "it's broken" >&2; exit 3;;
ttas) kill -TERM $$;;
bakery) echo 'rate: 0';;
futex) ;;
*) echo 'rate: 1e3';;
esac"""
METRIC = r"--metric=rate: ([\d,.e]+)"
HANG = "sleep 100 & echo $! >pid.new; mv pid.new pid; wait"


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


class Comparing(Case):
    def compare(self, script, *flags, **options):
        return self.execute(LOCKSHIM, "compare", "--runs=3", *flags, "sh", "-c", script, **options)

    def assert_sleeper_ends(self):
        pid = int((self.scratch / "pid").read_text())
        self.eventually(lambda: not is_running(pid))

    def test_table_and_line_to_paste(self):
        done = self.compare(SCORES, METRIC, "--mutex=tas,clh, glibc,mcs")
        self.assertRegex(done.stdout, r"mutex=mcs .* 2.00 \[2.00, 2.00\] +better\n"
                                      r"mutex=glibc .* no measurable difference\n"
                                      r"mutex=clh .* 0.50 .* worse\n"
                                      r"mutex=tas +failed: exited with status 3: it's broken\n")
        self.assertIn("round 3 of 3", done.stderr)

    def test_the_line_runs_the_winner(self):
        script = "[ \"$LOCKSHIM_MUTEX\" = 'mcs' ] && echo rate: 2 || echo rate: 1; " + str(SCENES)
        line = self.compare(script, METRIC, "--mutex=clh,mcs").stdout.splitlines()[-1]
        pasted = self.execute("sh", "-c", line, env={"PATH": f"{BUILD}:/usr/bin:/bin"}).stdout
        self.assertRegex(pasted, r"(?s)rate: 2.*mutex=mcs.*cond=glibc")

    def test_glibc_against_itself_has_no_winner(self):
        text = self.compare(SCORES, METRIC, "--mutex=glibc,glibc").stdout
        self.assertEqual(text.count("no measurable difference"), 2)
        self.assertNotIn("lockshim run", text)

    @needs("JANSSON")
    def test_json_and_failures(self):
        result = json.loads(self.compare(SCORES, METRIC, "--better=lower", "--format=json",
                                         "--mutex=mcs,ttas,bakery,futex,clh").stdout)
        rows = {row["name"][len("mutex="):]: row for row in result["candidates"]}
        self.assertEqual((result["winner"], rows["clh"]["metric"]["samples"]), ("mutex=clh", [500] * 3))
        for name, wanted in ("ttas", "signal"), ("bakery", "not positive"), ("futex", "nothing"):
            self.assertIn(wanted, rows[name]["failure"])
            self.assertNotIn("wall_ns", rows[name])

    def test_every_round_runs_each_once_and_glibc_bare(self):
        script = f"echo $({SCENES}) $(cat) >>log"
        (self.scratch / "input").write_text("fed")
        with open(self.scratch / "input") as fed:
            self.compare(script, "--runs=8", "--mutex=mcs,clh", "--cond=fifo,glibc", stdin=fed)
        runs = (self.scratch / "log").read_text().splitlines()
        rounds = [tuple(runs[start:start + 5]) for start in range(0, len(runs), 5)]
        self.assertEqual([len(set(each)) for each in rounds], [5] * 9)
        self.assertGreater(len(set(rounds)), 2)
        self.assertIn("mutex=unshimmed", runs[0])
        self.assertTrue(all(run.endswith("fed") for run in runs))

    def test_the_short_list(self):
        self.assertRegex(self.compare("true").stdout, r"\ndefaults +\d")

    def test_the_short_list_has_cna_on_several_nodes(self):
        script = 'mount --bind nodes /sys/devices/system/node/has_cpu && exec "$@"'
        faked = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh"]
        (self.scratch / "nodes").touch()
        if subprocess.run(["env", *faked, "true"], cwd=self.scratch, capture_output=True, timeout=60).returncode:
            self.skipTest("the list of nodes cannot be replaced in a namespace")
        for nodes, candidates in ("0", 0), ("12", 0), ("0-3", 2), ("0,2", 2):
            (self.scratch / "nodes").write_text(f"{nodes}\n")
            text = self.execute(*faked, LOCKSHIM, "compare", "--runs=3", "true").stdout
            self.assertEqual(len(re.findall(r"(?m)^mutex=cna \S+ +\d", text)), candidates, text)

    def test_a_time_out_ends_the_whole_group(self):
        done = self.compare(f'[ -z "$LOCKSHIM_MUTEX" ] || {{ {HANG}; }}', "--mutex=mcs",
                            "--timeout=2s", status=1)
        self.assertIn("failed: timed out after 2", done.stdout)
        self.assert_sleeper_ends()

    def test_ctrl_c_keeps_the_finished_rounds(self):
        script = f"echo >>count; [ $(wc -l <count) -le 6 ] || {{ {HANG}; }}"
        with subprocess.Popen([LOCKSHIM, "compare", "--mutex=mcs", "sh", "-c", script], text=True,
                              cwd=self.scratch, env=CLEAN_ENVIRONMENT, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE,
                              preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as command:
            self.eventually((self.scratch / "pid").exists)
            command.send_signal(signal.SIGINT)
            table, progress = command.communicate(timeout=60)
        self.assertEqual(command.returncode, -signal.SIGINT)
        self.assertIn("2 runs each", table)
        self.assertIn("interrupted after 2 of 10", progress)
        self.assert_sleeper_ends()

    def test_mistakes(self):
        for flag, wanted in (("--mutex=mcs,msc", "'msc'"), ("--cond=fifo,", "empty"),
                             ("--runs=1", "from 2"), ("--timeout=5", "duration"),
                             ("--metric=(", "regular expression"), ("--format=xml", "json"),
                             ("--better=lower", "--metric"), ("--mutex=./no.so", "plug-in")):
            self.assert_one_line(self.compare("true", flag, status=125).stderr, wanted)
        self.assertIn("without the shim, 'sh' exited with status 4; its last output was: no",
                      self.compare("echo no >&2; exit 4", status=1).stderr)
        self.execute(LOCKSHIM, "compare", "./absent", status=127)


if __name__ == "__main__":
    unittest.main()
