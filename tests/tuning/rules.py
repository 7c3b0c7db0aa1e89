#!/usr/bin/env python3
"""LOCKSHIM_RULE, and lockshim.h."""

import errno
import os
import re
import unittest

from subjects import Case, built, compile_to, needs
from harness import LIBRARY, LOCKSHIM, fields


def library(name="libpart.so.1"):
    return built("subject.c", f"-O2 -g -DLIBRARY -shared -fPIC -Wl,-soname,{name}", name)


@needs("LIBDW", "JANSSON")
class Rules(Case):
    def check_report_names(self, program, labels):
        """Each name that the report prints must, as a rule, pick out one mutex of its own."""
        picked = []
        for lock in self.profile(program)["locks"]:
            with self.subTest(program=program, name=lock["name"]):
                gated = self.gated(f"--rule={lock['name']}=mcs", program)
                picked += [",".join(gated)]
        self.assertCountEqual(picked, labels)

    def test_every_name_in_the_report_is_a_rule(self):
        labels = ["global_lock", "static_lock", "shard1", "bucket", "set_up", "zeroed"]
        for flags in "-O2 -g", "-O0 -g -fno-pie -no-pie", "-O2 -Wl,--build-id=none":
            self.check_report_names(built("subject.c", flags), [*labels, "shard0,shard1"])
        self.check_report_names(built("subject.c", "-O1 -s"), [*labels, "shard0"])

    def test_labels_of_the_text_report(self):
        program = built("subject.c")
        text = self.execute(LOCKSHIM, "profile", "--top=all", program).stderr
        [label] = set(re.findall(r"mutex created in new_bucket \(.*?\)", text))
        self.assertEqual(self.gated(f"--rule={label}=mcs,global_lock (mutex)=clh", program),
                         {"bucket": "mcs", "global_lock": "clh"})

    def test_cxx_names(self):
        for flags in "-O0 -g", "-O2 -g":
            program = built("subject.cc", flags)
            names = {lock["name"].split(" (")[0]: lock["name"] for lock in self.profile(program)["locks"]}
            rules = f"{names['first used in store::Cache::put']}=mcs,third cache=clh"
            self.assertEqual(self.gated(f"--rule={rules}", "--rule=store::table_lock=ticket", program),
                             {"put": "mcs", "named": "clh", "table_lock": "ticket"})

    def test_rules_on_glibc_and_for_glibc(self):
        program = built("subject.c")
        self.assertEqual(self.gated("--base=glibc", "--rule= static_lock = MCS ", program),
                         {"static_lock": "mcs"})
        self.assertEqual(self.shimmed("--mutex=mcs", "--rule=shards+0x0=glibc", program).stdout.count("mcs"), 6)
        locks = self.profile("--mutex=mcs", "--rule=global_lock=glibc", program)["locks"]
        self.assertEqual([lock["name"] for lock in locks if lock.get("algorithm") == "glibc"], ["global_lock"])

    def test_own_rule_beats_module_and_later_beats_earlier(self):
        gated = self.gated("--rule=global_lock=clh,global_lock=mcs,subject=ticket", built("subject.c"))
        self.assertEqual(gated.pop("global_lock"), "mcs")
        self.assertEqual(list(gated.values()), ["ticket"] * 6)

    def test_libraries(self):
        both = {"library_lock": "mcs", "library_heap": "mcs"}
        linked = built("subject.c", f"-O2 -Wl,--no-as-needed {library()} -Wl,-rpath,{library().parent}")
        self.assertEqual(self.gated("--rule=libpart.so=mcs", linked), both)
        self.assertEqual(self.gated("--rule=library_lock=mcs", linked), {"library_lock": "mcs"})
        self.assertEqual(self.gated(f"--rule={library()}=mcs", built("subject.c"), library()), both)

    def test_a_loaded_file_is_told_from_another_in_its_place(self):
        done = self.shimmed(f"--rule=library_lock@{library()}=mcs", built("subject.c"), library(),
                            library("libother.so"), library())
        self.assertEqual([line for line in done.stdout.split() if "library_lock" in line],
                         ["library_lock=mcs", "library_lock=none", "library_lock=mcs"])

    def test_exec_of_a_lookalike_is_not_hit(self):
        for flags in "-O2 -g", "-O2 -Wl,--build-id=none":
            first, second = built("subject.c", flags), built("subject.c", flags + " -g3")
            done = self.shimmed("--rule=global_lock=mcs", first, "--", second, "--", first)
            self.assertEqual([line for line in done.stdout.split() if "global" in line],
                             ["global_lock=mcs", "global_lock=none", "global_lock=mcs"])

    def test_forked_children_and_scripts(self):
        program, wanted = built("subject.c"), {"global_lock": "mcs"}
        self.assertEqual(self.gated("--rule=global_lock=mcs", program, env={"IN_CHILD": "1"}), wanted)
        self.assertEqual(self.gated(f"--rule=global_lock@{program}=mcs", "bash", "-c", f"{program}; true"), wanted)
        self.assertEqual(self.gated("--rule=global_lock=mcs", program, "--", LOCKSHIM, "run", program), wanted)

    def test_a_rule_that_matches_nothing_is_reported(self):
        program = built("subject.c")
        for what in "globl_lock", "libabsent.so", "created in main (subject.c:1)", "shards+0x1000":
            before, after = self.shimmed(f"--rule={what}=mcs", program).stderr.splitlines()
            self.assertIn(f"'{what}' matches no", before)
            self.assertIn(f"'{what}' matched no mutex", after)
        done = self.execute(program, env={"LD_PRELOAD": str(LIBRARY),
                                          "LOCKSHIM_RULE": "subject=mcs,global_lock=clh"})
        self.assertEqual(fields(done.stdout)["global_lock"], "mcs")
        self.assert_one_line(done.stderr, "'global_lock' matched no", "lockshim run")

    def test_a_caller_does_not_get_its_callees_locks(self):
        done = self.shimmed("--rule=created in main (subject)=mcs", built("subject.c", "-O2 -Wl,--build-id=none"))
        self.assertEqual(set(done.said.values()), {"none"})

    def test_mistakes_are_refused(self):
        for rule, wanted in (("lock", "WHAT=ALGORITHM"), ("=mcs", "WHAT=ALGORITHM"),
                             ("a=mcs,b=msc", "'msc' is not one of"), ("a=mcs," * 65, "64 rules"),
                             ("a@/no/such=mcs", "not an ELF file"),
                             (f"a@{library()}=mcs", "no such variable")):
            self.assert_one_line(self.shimmed(f"--rule={rule}", "true", status=125).stderr, wanted)
        self.assert_one_line(self.preloaded(rule="a=msc").stderr, "LOCKSHIM_RULE", "'msc'")


class Api(Case):
    ERRORS = f"{errno.EINVAL},{errno.ENOTSUP},{errno.ENAMETOOLONG},{errno.EINVAL}"

    def test_without_the_shim_nothing_happens(self):
        said = fields(self.execute(built("api.c")).stdout)
        self.assertEqual((said.pop("algorithm"), said.pop("errors")), ("unshimmed", "0,0,0,0"))
        self.assertEqual(set(said.values()), {"none"})

    def test_choice_needs_no_link_flag(self):
        for flags in "-O2 -g", "-O2 -fno-pie -no-pie":
            for base, name in ("lockshim", "adaptive"), ("glibc", "glibc"):
                self.assertEqual(self.gated(f"--base={base}", built("api.c", flags)),
                                 {"algorithm": name, "errors": self.ERRORS, "chosen": "clh"})

    @needs("LIBDW")
    def test_rules_find_names_and_beat_choices(self):
        self.assertEqual(self.gated("--rule=session table=mcs,chosen=ticket", built("api.c")),
                         {"algorithm": "adaptive", "errors": self.ERRORS, "named": "mcs",
                          "in_child": "mcs", "chosen": "ticket", "unchosen": "ticket"})

    @needs("LIBDW", "JANSSON")
    def test_names_and_pauses_in_the_profile(self):
        report = self.profile(built("api.c"))
        self.assertEqual({lock["name"]: lock["contended"] for lock in report["locks"]},
                         {"session table": 2, "chosen": 2, "reborn": 1, "renamed": 1,
                          "late\\x1bname": 1, "seen": 1})
        self.assertTrue(50e6 <= report["paused_ns"] < report["duration_ns"], report["paused_ns"])

    def test_the_header_is_clean_in_old_and_new_dialects(self):
        (self.scratch / "use").write_text('#include "lockshim.h"\nint main(void) { return 0; }\n')
        for variable, default, language, dialect in (("CC", "cc", "c", "c89"), ("CXX", "c++", "c++", "c++98"),
                                                     ("CXX", "c++", "c++", "c++17")):
            self.execute(compile_to(self.scratch / "a.out", os.environ.get(variable, default),
                                    f"-std={dialect}", "-pedantic", "-Wall", "-Wextra", "-Werror",
                                    "-x", language, self.scratch / "use"))


if __name__ == "__main__":
    unittest.main()
