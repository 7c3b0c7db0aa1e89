#!/usr/bin/env python3
"""The same as light.py, for what needs big packages, and for stripped and static programs."""
import os
import shutil
from dataclasses import replace
from pathlib import Path

from light import GLIBC, OPENMP, PTHREAD
from support import (CC, CXX, HERE, LOCK, REST, UNCLASSED, Case, Planted, built, flags_of, main, need, need_feature,
                     new_directory, profile, run, stripped)

CRATES = Path("/usr/share/cargo/registry")


def rust_compilers():
    return sorted({path for path in (shutil.which("rustc"), shutil.which("/usr/bin/rustc")) if path})


def built_by_rustc(rustc, *flags):
    program = new_directory() / "planted"
    run(rustc, "--edition=2021", "-O", *flags, HERE / "rust.rs", "-o", program)
    return program


class Kinds(Case):
    def check_stripped_too(self, program, planted):
        self.check_all([program], planted)
        with self.subTest("stripped"):
            self.check_all([stripped(program)], planted, has_symbols=False)

    def test_glibc_with_whatever_symbols_it_has(self):
        self.check_stripped_too(built(CC, "glibc.c", "-ldl"), GLIBC)

    def test_static(self):
        need_feature(CC, "-static -xc", "pthread.h")
        program = built(CC, "glibc.c", "-static -ldl")
        self.check_all([program], GLIBC[:5] + PTHREAD + [Planted("in_once", "pthread_once", LOCK, "set_up")])
        self.check_all([stripped(program)], [Planted("in_mutex", "futex lock", LOCK)], has_symbols=False)

    def check_rests(self, outcome, what=None):
        rows = outcome.report["locks"]
        for nature in (LOCK, UNCLASSED):
            self.assertLess(sum(row["wait_ns"] for row in rows if row["nature"] == nature),
                            outcome.measured_ns / 4, outcome.first_screen)
        self.assertGreater(sum(row["wait_ns"] for row in rows if row["idle"] and row.get("what") == what),
                           outcome.measured_ns / 2, outcome.first_screen)

    def test_java(self):
        need("javac")
        classes = new_directory()
        run("javac", "-d", classes, HERE / "Scenes.java")
        java = ["java", "-cp", classes, "Scenes"]
        self.check_all(java, [Planted("in_monitor", "Java monitor", LOCK)], has_symbols=False)
        self.check_rests(profile(*java, "in_pool"), "Java park")

    def test_node(self):
        need("node")
        self.check_rests(profile("node", "-e", "const began = process.hrtime.bigint(); "
                                 "setTimeout(() => console.log(`${process.hrtime.bigint() - began}`), 1000)"))

    def test_go(self):
        need("go")
        program = new_directory() / "rest"
        run("go", "build", "-ldflags=-s -w", "-o", program, HERE / "rest.go")
        outcome = profile(program)
        self.check_rests(outcome, "Go scheduler")
        self.assertIn("goroutines", outcome.first_screen)

    def test_rust(self):
        need("rustc")
        known_when_stripped = [
            Planted("in_mutex", "Rust Mutex", LOCK, kind="futex"),
            Planted("in_static_mutex", "Rust Mutex", LOCK, "rust::HOT"),
            Planted("in_rwlock_read", "Rust RwLock", LOCK),
        ]
        if os.uname().machine == "x86_64":
            known_when_stripped += [Planted("in_rwlock", "Rust RwLock", LOCK),
                                    Planted("in_condvar", "Rust Condvar", REST)]
        for rustc in rust_compilers():
            with self.subTest(rustc):
                program = built_by_rustc(rustc, "-g")
                self.check_all([program], known_when_stripped + [
                    Planted("in_once", "Rust Once", LOCK),
                    Planted("in_barrier", "Rust Barrier", LOCK),
                    Planted("in_stdout", "Rust's stdout lock", LOCK),
                    Planted("in_channel", "Rust channel", REST),
                    Planted("in_park", "Rust park", REST),
                ])
                self.check_all([stripped(program)], known_when_stripped, has_symbols=False)

    def test_parking_lot(self):
        need("cargo")
        if not list(CRATES.glob("parking_lot-0.12*")):
            self.skipTest("parking_lot is missing: run ./quickstart install programs")
        crate = new_directory()
        (crate / "Cargo.toml").write_text(
            f'[package]\nname = "planted"\nversion = "0.1.0"\nedition = "2021"\n'
            f'[[bin]]\nname = "planted"\npath = "{HERE}/rust.rs"\n[dependencies]\nparking_lot = "0.12"\n')
        (crate / ".cargo").mkdir()
        (crate / ".cargo/config.toml").write_text(
            f'[source.crates-io]\nreplace-with = "local"\n[source.local]\ndirectory = "{CRATES}"\n')
        run("cargo", "rustc", "--offline", "--target-dir=target", "--", "--cfg", "parking_lot", cwd=crate)
        self.check_all([crate / "target/debug/planted"], [Planted("in_parking_lot", "parking_lot Mutex", LOCK)])

    def test_glib(self):
        self.check_stripped_too(built(CC, "glib.c", flags_of("glib-2.0")), [
            Planted("in_mutex", "GLib GMutex", LOCK, "mutex"),
            Planted("in_recursive", None, LOCK, kind="mutex"),
            Planted("in_bit_lock", "GLib bit lock", LOCK, "bits"),
            Planted("in_once", "GLib once", LOCK),
            Planted("in_cond", "GLib GCond", REST),
            Planted("in_pool", "GLib GCond", REST, has_own_frame=False),
        ])

    def test_qt(self):
        self.check_stripped_too(built(CXX, "qt.cc", f"-std=c++17 -fPIC {flags_of('Qt6Core')}"), [
            Planted("in_mutex", "Qt QMutex", LOCK, "mutex"),
            Planted("in_rwlock", "Qt QReadWriteLock", LOCK),
            Planted("in_semaphore", "Qt QSemaphore", LOCK, "hot"),
            Planted("in_semaphore_at_rest", "Qt QSemaphore", REST, "work"),
            Planted("in_pool", None, REST, kind="cond", has_own_frame=False),
        ])

    def test_abseil(self):
        self.check_stripped_too(built(CXX, "abseil.cc", f"-std=c++17 {flags_of('absl_synchronization')}"), [
            Planted("in_mutex", "Abseil Mutex", LOCK),
            Planted("in_once", "Abseil once", LOCK),
            Planted("in_notification", "Abseil Notification", REST),
            Planted("in_await", "Abseil Condition", REST),
            Planted("in_cond_then_mutex", "Abseil Mutex", LOCK),
        ])

    def test_tbb(self):
        program = built(CXX, "tbb.cc", f"-std=c++17 {flags_of('tbb')}")
        self.check_all([program], [
            Planted("in_mutex", "TBB mutex", LOCK),
            Planted("in_rw_mutex", "TBB rw_mutex", LOCK),
            Planted("in_spin_mutex", "TBB spin_mutex", LOCK, kind="yield"),
            Planted("in_queuing_mutex", "TBB queuing_mutex", LOCK),
            Planted("in_queue", "TBB queue", REST),
            Planted("in_pool", "TBB pool", REST, has_own_frame=False),
        ])

    def test_libomp(self):
        need_feature("clang", "-fopenmp -xc", "omp.h")
        # clang does not name a parallel region after its function.
        self.check_stripped_too(built("clang", "openmp.c", "-fopenmp"),
                                [replace(each, has_own_frame=False) for each in OPENMP])

    def test_ruby(self):
        need("ruby")
        self.check_all(["ruby", HERE / "ruby_scenes.rb"], [
            Planted("in_gvl", "Ruby's GVL", LOCK, kind="cond"),
            Planted("in_queue", None, REST, kind="cond"),
        ], has_symbols=False)


if __name__ == "__main__":
    main()
