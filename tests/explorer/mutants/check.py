#!/usr/bin/env python3
"""Runs the explorer on mutants of lib/, and fails unless survivors/ explains just those that
survive. See docs/verification.md."""

import argparse
import hashlib
import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.dont_write_bytecode = True
from mutate import Mutator

HERE = Path(__file__).resolve().parent
TOP = HERE.parents[2]
VERDICTS = ("harmless", "speed", "gap")
# Most kills come early in a case, so a long one is first tried for only so many steps.
GLANCES = (15_000, 300_000)
# What starting a case costs, in steps.
FIXED_STEPS = 3_000
# A mutant may make a case far longer before it fails, as when a goal is out of reach.
UTMOST = 100


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path, help="the explorer's config.mk")
    parser.add_argument("--only", default="", metavar="REGEX", help="the mutants to try")
    parser.add_argument("--cases", default="*", metavar="PATTERN", help="the cases to try them on")
    parser.add_argument("--explained-steps", type=float, default=2e7, metavar="N",
                        help="how long to try a mutant that has an explanation (2e7; or inf)")
    parser.add_argument("--steps", type=float, default="inf", metavar="N",
                        help="how long to try any other (inf)")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)), metavar="N")
    return parser.parse_args()


def read_verdicts():
    """A paragraph is `VERDICT: reason`, and then, indented, the mutants that it covers."""
    verdicts = {}
    for path in sorted((HERE / "survivors").glob("*.txt")):
        for paragraph in path.read_text().strip().split("\n\n"):
            verdict = re.match(rf"({'|'.join(VERDICTS)}): \S", paragraph)
            keys = re.findall(r"^ +(.+)", paragraph, re.MULTILINE)
            if not verdict or not keys or not verdicts.keys().isdisjoint(keys):
                sys.exit(f"{path}: no verdict, no mutant, or a mutant repeated in:\n{paragraph}")
            verdicts.update(dict.fromkeys(keys, verdict[1]))
    return verdicts


def write_if_changed(path, text):
    if not path.exists() or path.read_text() != text or path.stat().st_mtime < newest_source():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def newest_source():
    """build.mk would copy a newer source over its mutated copy."""
    return max(path.stat().st_mtime for path in (TOP / "lib").rglob("*.[ch]"))


def build(config, work):
    settings = config.read_text()
    mutants = []
    for name in re.search(r"^LIBRARY = (.*)", settings, re.MULTILINE)[1].split():
        if name.startswith("lib/"):
            mutator = Mutator(name.removeprefix("lib/"), (TOP / name).read_text(), len(mutants))
            write_if_changed(work / name, mutator.text())
            mutants += mutator.mutants
    settings = settings.replace("tests/explorer/main.c", "tests/explorer/mutants/main.c")
    write_if_changed(work / "config.mk", settings + "WARNINGS = -w\n")
    subprocess.run(["make", "-s", "-C", work, "-f", HERE.parent / "build.mk"], check=True,
                   env={**os.environ, "MAKEFLAGS": ""})
    return mutants


class Campaign:
    """Keeps, from run to run, the survey of a build and the case that last killed each mutant."""

    def __init__(self, work, pattern):
        self.program = work / "explore"
        self.journal = work / "killers.jsonl"
        self.journal.touch()
        self.killers = dict(map(json.loads, self.journal.read_text().splitlines()))
        self.steps, self.cases_of = {}, defaultdict(list)
        for line in self.survey(work / "surveys", pattern).splitlines():
            case, steps, *numbers = line.split()
            self.steps[case] = int(steps)
            for number in numbers:
                self.cases_of[int(number)].append(case)

    def survey(self, folder, pattern):
        kept = folder / hashlib.sha256(self.program.read_bytes() + pattern.encode()).hexdigest()
        if not kept.exists():
            found = subprocess.run([self.program, "survey", pattern], stdout=subprocess.PIPE)
            if found.returncode != 0 or not found.stdout:
                sys.exit("the cases must exist, and pass with no mutant switched on")
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            kept.write_bytes(found.stdout)
        return kept.read_text()

    def plan(self, mutant, steps):
        """Its last killer, then its neighbours', then cheap cases of many different scenarios."""
        function = mutant.key.partition(":")[0] + ":"
        lethal = Counter(case for key, case in list(self.killers.items())
                         if key.startswith(function))
        repeats, trials = Counter(), []
        for case in self.cases_of[mutant.number]:
            primitive, _, scenario, _ = case.split("/")
            repeats[primitive, scenario] += 1
            weight = repeats[primitive, scenario] / (1 + 10 * lethal[case])
            whole = self.steps[case] + FIXED_STEPS
            if self.killers.get(mutant.key) == case:
                trials.append((0, 0, f"{case}:{UTMOST * whole}"))
            trials += [(weight * part, part, f"{case}:{part}")
                       for part in GLANCES if 3 * part < whole]
            trials.append((weight * whole, whole, f"{case}:{2 * whole + GLANCES[0]}"))
            if math.isinf(steps):
                trials.append((weight * UTMOST * whole, 0, f"{case}:{UTMOST * whole}"))
        for _, cost, trial in sorted(trials):
            yield trial
            steps -= cost
            if steps <= 0:
                return

    def kills(self, mutant, steps):
        cases = list(self.plan(mutant, steps))
        if not cases:
            return False
        run = subprocess.run([self.program, str(mutant.number), *cases], capture_output=True,
                             text=True, errors="replace")
        if run.returncode == 0:
            return False
        if -run.returncode not in (-1, signal.SIGSEGV, signal.SIGBUS, signal.SIGFPE):
            sys.exit(f"{mutant.key}: the explorer ended with {run.returncode}: {run.stderr}")
        killer = run.stdout.split()[-1]
        if self.killers.get(mutant.key) != killer:
            self.killers[mutant.key] = killer
            with self.journal.open("a") as journal:
                print(json.dumps([mutant.key, killer]), file=journal)
        return True


def main():
    arguments = parse_arguments()
    verdicts = read_verdicts()
    work = arguments.config.resolve().parent.with_name("mutants-build")
    mutants = build(arguments.config, work)
    campaign = Campaign(work, arguments.cases)
    score = Counter()
    for key in sorted(verdicts.keys() - {mutant.key for mutant in mutants}):
        print(f"STALE, no such mutant: {key}")
        score["stale"] += 1

    def kills(mutant):
        explained = mutant.key in verdicts
        return campaign.kills(mutant, arguments.explained_steps if explained else arguments.steps)

    mutants = [mutant for mutant in mutants if re.search(arguments.only, mutant.key)]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        for mutant, killed in zip(mutants, pool.map(kills, mutants)):
            score["killed" if killed else verdicts.get(mutant.key, "unexplained")] += 1
            if killed and mutant.key in verdicts:
                print(f"STALE, killed by {campaign.killers[mutant.key]}: {mutant.key}", flush=True)
                score["stale"] += 1
            elif not killed and mutant.key not in verdicts:
                cases = len(campaign.cases_of[mutant.number])
                print(f"SURVIVED, line {mutant.line}, {cases} cases: {mutant.key}", flush=True)
    print(f"{len(mutants)} mutants:", ", ".join(
        f"{score[name]} {name}" for name in ("killed", *VERDICTS, "unexplained", "stale")))
    return score["unexplained"] + score["stale"] != 0


if __name__ == "__main__":
    sys.exit(main())
