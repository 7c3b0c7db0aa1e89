#!/usr/bin/env python3
"""Debug information that is split, shared or compressed gives the same names as the plain kind.
Where it cannot be used, the report says why and blames no other function."""
import functools
import os
import shlex
import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

from support import HERE, PROGRAMS, TIME_OUT, Case, main, needs, planted

CC = os.environ.get("CC", "cc")
INLINED = (HERE / "inlining.c").read_text().splitlines()


def run(*command, **options):
    subprocess.run(command, check=True, timeout=TIME_OUT, **options)


def at(function):
    return function, 1 + next(i for i, line in enumerate(INLINED) if f"line: {function} " in line)


WHOLE = [at("count"), at("tally"), at("visit")]
WITHOUT_LINES = [("visit", None)]


@functools.lru_cache(maxsize=None)
def objects(compiler, flags):
    """Two units, of which the one that matters comes second, so that its offsets are not 0."""
    directory = Path(tempfile.mkdtemp(dir=PROGRAMS.name))
    (directory / "obj").mkdir()
    compile_ = [*shlex.split(f"{compiler} -O2 -g {flags}"), "-D_GNU_SOURCE", "-pthread"]
    run(*compile_, "-c", HERE / "inlining.c", "-o", "obj/first.o", "-Dmain=other_main",
        "-Dvisit=other_visit", "-Dtotal=other_total", cwd=directory)
    run(*compile_, "-c", HERE / "inlining.c", "-o", "obj/second.o", cwd=directory)
    run(*compile_, "-Wl,--build-id", "obj/first.o", "obj/second.o", "-o", "app", cwd=directory)
    return directory


class DebugFiles(Case):
    def frames(self, *arguments):
        """The waiter's frames up to visit(), and the notes."""
        report = self.report(*arguments)
        lock, = report["locks"]
        stack = [(frame.get("function"), frame.get("line")) for frame in lock["waiters"][0]["stack"]]
        return stack[:[name for name, _ in stack].index("visit") + 1], " ".join(report["notes"])

    def assert_whole(self, *arguments):
        self.assertEqual(self.frames(*arguments), (WHOLE, ""))

    def assert_lacks(self, frames, reason, *arguments):
        found, notes = self.frames(*arguments)
        self.assertEqual(found, frames)
        self.assertRegex(notes, reason)
        self.assertNotRegex(notes, "with -g for|Stripped")


class Split(DebugFiles):
    def record(self, flags="", compiler=CC):
        """Returns the build's .dwo files, and has the program in bin/."""
        built = objects(compiler, f"-gsplit-dwarf {flags}")
        os.makedirs("bin", exist_ok=True)
        self.lockshim("profile", shutil.copy(built / "app", "bin"))
        return built / "obj"

    def take_away(self, directory, to):
        shutil.move(directory, to)
        self.addCleanup(objects.cache_clear)

    def check_forms(self, compiler, *forms):
        for flags in forms:
            with self.subTest(flags):
                self.record(flags, compiler)
                self.assert_whole()

    def check_package(self, compiler, flags, packer):
        self.take_away(self.record(flags, compiler), "away")
        os.mkdir("debug")
        run(packer, "-o", "debug/app.dwp", "away/first.dwo", "away/second.dwo")
        self.assert_whole("--debug-dir=debug")
        shutil.move("debug/app.dwp", "bin")
        self.assert_whole()
        run(packer, "-o", "bin/app.dwp", "away/first.dwo")
        self.assert_lacks(WITHOUT_LINES, "app.dwp is incomplete or from another build")

    def test_where_they_were_built(self):
        self.check_forms(CC, "-gdwarf-4", "-gdwarf-5", "-gdwarf-5 -gz -ffunction-sections",
                         "-gdwarf-5 -fdebug-types-section")

    @needs("clang")
    def test_clang(self):
        self.check_forms("clang", "-gdwarf-4", "-gdwarf-5", "-gdwarf-5 -gsplit-dwarf=single",
                         "-gdwarf-4 -fsplit-dwarf-inlining")

    @needs("dwp")
    def test_gnu_package(self):
        self.check_package(CC, "-gdwarf-4", "dwp")

    @needs("clang", "llvm-dwp")
    def test_dwarf_5_package(self):
        self.check_package("clang", "-gdwarf-5", "llvm-dwp")

    def test_moved_missing_and_stale(self):
        home = self.record()
        os.makedirs("tree/deep")
        self.take_away(home, "tree/obj")
        self.assert_lacks(WITHOUT_LINES, r"obj/second\.dwo .* is missing.*--debug-dir")
        for directory in "tree", "tree/obj":
            self.assert_whole(f"--debug-dir={directory}")

        home.mkdir()
        os.mkfifo(home / "second.dwo")
        self.assert_lacks(WITHOUT_LINES, "is missing or unreadable")
        os.remove(home / "second.dwo")
        shutil.copy("tree/obj/first.dwo", home / "second.dwo")
        self.assert_lacks(WITHOUT_LINES, r"second\.dwo is damaged or from another build")
        shutil.copy("tree/obj/second.dwo", "bin")
        self.assert_whole()

    def test_a_rule_takes_the_name_in_the_report(self):
        """With the .dwo file and without; and it says why the first name is of no use without."""
        def rule_for(name):
            return self.lockshim("profile", f"--rule={name}=ticket", "bin/app").stderr

        def assert_applies(name):
            self.assertNotIn("matche", rule_for(name))
            self.assertEqual(self.locks()[name]["algorithm"], "ticket")

        home = self.record()
        with_lines, = self.locks()
        self.assertEqual(with_lines, "first used in %s (inlining.c:%d)" % at("count"))
        assert_applies(with_lines)
        self.take_away(home, "away")
        assert_applies("first used in visit (app)")
        self.assertRegex(self.lockshim("run", f"--rule={with_lines}=ticket", "bin/app").stderr,
                         r"\.dwo .* is missing")

    def test_the_lines_of_the_cxx_library_do_not_hide_its_caller(self):
        program = planted("-O2 -g -gsplit-dwarf", "planted.cc")
        self.lockshim("profile", program)
        for has_lines in True, False:
            prices, = (lock for lock in self.report()["locks"] if lock["kind"] == "rwlock")
            frame = prices["waiters"][0]["stack"][0]
            self.assertIn("read_price", frame["function"])
            self.assertEqual("line" in frame, has_lines)
            for dwo in [*Path(program).parent.glob("*.dwo"), *Path().glob("*.dwo")]:
                dwo.unlink()


@needs("dwz", "objcopy")
class Shared(DebugFiles):
    def share(self, flags, *options):
        for name in "app", "twin":
            shutil.copy(objects(CC, flags) / "app", name)
        run("dwz", "-m", "common.debug", *options, "app", "twin")

    def test_found_missing_and_stale(self):
        self.share("-gdwarf-4 -O1")
        os.makedirs("stale/.dwz")
        shutil.move("common.debug", "stale/.dwz")
        self.share("-gdwarf-4", "-M", "/usr/lib/debug/.dwz/common.debug")
        os.makedirs("unpacked/usr/lib/debug/.dwz")
        shutil.move("common.debug", "unpacked/usr/lib/debug/.dwz")
        self.lockshim("profile", "./app")
        for directory in "unpacked", "unpacked/usr/lib/debug", "unpacked/usr/lib/debug/.dwz":
            self.assert_whole(f"--debug-dir={directory}")
        self.assert_lacks([at("visit")], r"/\.dwz/common\.debug .*dwz.* is missing")
        self.assert_lacks([at("visit")], "from another build", "--debug-dir=stale")

    def test_a_relative_path_starts_from_the_debug_file(self):
        self.share("-gdwarf-4", "-M", "../common.debug")
        os.makedirs("store/files")
        os.mkdir("links")
        shutil.move("common.debug", "store")
        run("objcopy", "--only-keep-debug", "app", "store/files/app.debug")
        run("objcopy", "-S", "app")
        os.symlink("../store/files/app.debug", "links/app.debug")
        self.lockshim("profile", "./app")
        self.assert_whole("--debug-dir=links")


@needs("objcopy")
class Compressed(DebugFiles):
    def compress(self, path):
        """With zlib. Returns where in the file the header of .debug_info is."""
        run("objcopy", "--compress-debug-sections=zlib-gabi", path)
        table = subprocess.check_output(["objdump", "-h", path], text=True, timeout=TIME_OUT)
        row, = (line.split() for line in table.splitlines() if " .debug_info" in line)
        return int(row[5], 16)

    def overwrite(self, path, offset, data):
        with open(path, "r+b") as file:
            file.seek(offset)
            file.write(data)

    def test_the_cause_is_named(self):
        """A zlib stream that is marked as another kind fails whatever libdw was built with."""
        self.lockshim("profile", shutil.copy(objects(CC, "-gdwarf-4") / "app", "."))
        header = self.compress("app")
        self.assert_whole()
        for kind, reason in (2, "zstd.*objcopy --decompress-debug-sections"), (77, "-gz=zlib"):
            self.overwrite("app", header, struct.pack("I", kind))
            self.assert_lacks(WITHOUT_LINES, f"app is compressed .*{reason}")
        self.overwrite("app", header, struct.pack("I", 1))
        self.overwrite("app", header + 24, bytes(16))
        self.assert_lacks(WITHOUT_LINES, "app has damaged debug sections")

    def test_in_a_separate_file(self):
        shutil.copy(objects(CC, "-gdwarf-4") / "app", ".")
        run("objcopy", "--only-keep-debug", "app", "app.debug")
        run("objcopy", "-S", "app")
        self.lockshim("profile", "./app")
        self.overwrite("app.debug", self.compress("app.debug"), struct.pack("I", 2))
        self.assert_lacks(WITHOUT_LINES, r"app\.debug is compressed with zstd")


main()
