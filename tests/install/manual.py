#!/usr/bin/env python3
"""The man pages, docs/usage.md and the completion say what the command's own tables say."""

import re
import shutil
import sys
import unittest
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "command"))

from harness import BUILD, LOCKSHIM, SOURCE, Case

BASH_COMPLETION = Path("/usr/share/bash-completion/bash_completion")
# Readline would split the line at these characters, and compopt works only under readline.
COMPLETE = r"""
source "$1"; source "$2"; COMP_LINE=$3 COMP_POINT=${#3}
compopt() { :; }
read -ra COMP_WORDS <<<"${COMP_LINE//=/ = }"
[[ $COMP_LINE != *' ' ]] || COMP_WORDS+=('')
COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
_lockshim; echo "${COMPREPLY[@]}"
"""


def page(section):
    return (SOURCE / f"man/lockshim.{section}").read_text().replace("\\-", "-")


def subsections(text):
    return dict(re.findall(r"(?ms)^\.SS (\w+)\n(.*?)(?=^\.S[SH] )", text))


def entries(text):
    """The tag and the text of each tagged paragraph. A .TQ adds a tag to the paragraph."""
    found = re.finditer(r"(?ms)^\.T[PQ][ \d]*\n\.BI? ([\w-]+)(?=(.*?)(?:^\.(?:TP|SH)|\Z))", text)
    return {entry[1]: entry[2] for entry in found}


class Manual(Case):
    def setUp(self):
        super().setUp()
        self.commands = re.findall(r"(?m)^  ([a-z]+) ", self.execute(LOCKSHIM, "--help").stdout)
        table = (SOURCE / "preload/settings/settings.c").read_text()
        self.variables = dict(re.findall(r'\{"(LOCKSHIM_\w+)", "([\w-]+)"', table))
        self.settings = {f"--{flag}" for flag in self.variables.values()}
        self.assertIn("--mutex", self.settings)
        self.assertLessEqual(self.settings, set(self.flags("run")))

    def flags(self, command):
        """Each flag, with the values that are listed below it. None if the command is left out."""
        text = self.execute("sh", "-c", '"$0" "$1" --help 2>&1 || :', LOCKSHIM, command).stdout
        if "built without" in text:
            return None
        found = re.findall(r"(?m)^  (--[\w-]+).*\n((?:    .*\n)*)", text.replace("(default)", ""))
        return {flag: values.replace(",", "").split() for flag, values in found}

    def test_page_1_has_each_command_and_flag(self):
        described = subsections(page(1))
        self.assertEqual(sorted(described), sorted(self.commands))
        for command, text in described.items():
            if (flags := self.flags(command)) is None:
                continue
            documented = set(entries(text))
            borrowing = text.partition("Also takes")[2].split(".TP")[0]
            for other in re.findall(r"(?m)^\.BR? (\w+)", borrowing):
                documented |= set(entries(described[other]))
            documented -= set(re.findall(r"--[\w-]+", borrowing.partition("except")[2].replace("\\-", "-")))
            common = {"--help", "--version"} | (self.settings if "--log" in flags else set())
            self.assertEqual(documented, set(flags) - common, command)

    def test_page_7_has_each_variable_value_and_algorithm(self):
        variables = entries(page(7).partition(".SH ALGORITHMS")[0])
        self.assertEqual(list(variables), list(self.variables))
        algorithms, flags = subsections(page(7)), self.flags("run")
        for variable, flag in self.variables.items():
            if flag in algorithms:
                self.assertEqual([*entries(algorithms[flag]), "glibc"], flags[f"--{flag}"])
            else:
                for value in flags[f"--{flag}"]:
                    self.assertRegex(variables[variable], rf"(?m)^\.BR? .*\b{value}\b", variable)

    def test_usage_has_each_variable_and_value(self):
        usage = (SOURCE / "docs/usage.md").read_text()
        rows, flags = dict(re.findall(r"(?m)^\| `(LOCKSHIM_\w+)` \|(.*)", usage)), self.flags("run")
        self.assertEqual(sorted(rows), sorted(self.variables))
        for variable, flag in self.variables.items():
            for value in flags[f"--{flag}"]:
                self.assertRegex(rows[variable], rf"[`,]{value}[`,]", variable)

    @unittest.skipUnless(shutil.which("groff"), "groff is not installed")
    def test_pages_are_well_formed(self):
        for section in (1, 7):
            done = self.execute("groff", "-man", "-ww", "-Tascii", SOURCE / f"man/lockshim.{section}")
            self.assertEqual(done.stderr, "")

    def test_versions_agree(self):
        version = self.execute(LOCKSHIM, "--version").stdout.split()[1]
        self.assertIn(f"Version: {version}\n", (BUILD / "lockshim.pc").read_text())
        self.assertTrue((SOURCE / "debian/changelog").read_text().startswith(f"lockshim ({version})"))

    def complete(self, line):
        if not BASH_COMPLETION.exists():
            self.skipTest("bash-completion is not installed")
        files = [BASH_COMPLETION, SOURCE / "completion/lockshim"]
        return self.execute("bash", "-c", COMPLETE, "bash", *files, f"{LOCKSHIM} {line}").stdout.split()

    def test_completion_has_each_command_flag_and_value(self):
        self.assertEqual(self.complete(""), [*self.commands, "--help", "--version"])
        for command in self.commands:
            offered = [flag.rstrip("=") for flag in self.complete(f"{command} --")]
            self.assertEqual(offered, list(self.flags(command) or []))
        for flag, values in self.flags("run").items():
            if values:
                self.assertEqual(self.complete(f"run {flag}="), values)

    def test_completion_in_context(self):
        (self.scratch / "folder").mkdir()
        cases = {
            "run --mutex ti": ["ticket"],
            "set 1 --mutex=ti": ["ticket"],
            "compare --mutex=mcs,ti": ["mcs,ticket"],
            "compare --format=": ["text", "json"],
            "run --patience=": [],
            "run --mutex=mcs --profile=fo": ["folder"],
            "run --mutex=mcs --control --log-t": ["--log-threshold="],
            "run --mutex=mcs -- mktem": ["mktemp"],
            "run --wait park mktem": ["mktemp"],
        }
        if self.flags("report"):
            cases.update({"report --format=h": ["html"], "report --kind=s": ["sem", "spin"]})
        for line, expected in cases.items():
            self.assertEqual(sorted(set(self.complete(line))), sorted(expected), line)


if __name__ == "__main__":
    unittest.main()
