#!/usr/bin/env python3
"""Waits in glibc, the C++ library, libgomp and Python are named, measured and told from rest."""
import functools
import json
import sys
from pathlib import Path

from support import (CC, CXX, HERE, LOCK, LOCKSHIM, REST, UNCLASSED, Case, Planted, built, main, nameless_libc,
                     need_feature, profile, run)

GLIBC = [
    Planted("in_malloc", "malloc's arena lock", LOCK, kind="futex"),
    Planted("in_free", "malloc's arena lock", LOCK),
    Planted("in_stdio", "stdio lock", LOCK),
    Planted("in_rand", "rand's lock", LOCK),
    Planted("in_localtime", "localtime's lock", LOCK),
    Planted("in_dlopen", "the loader's lock", LOCK),
    Planted("in_dl_iterate_phdr", "the loader's lock", LOCK),
]

PTHREAD = [
    Planted("in_mutex", None, LOCK, "mutex", kind="mutex"),
    Planted("in_rwlock", None, LOCK, "rwlock", kind="rwlock"),
    Planted("in_barrier", None, LOCK, "barrier", kind="barrier"),
    Planted("in_cond", None, REST, "cond", kind="cond"),
    Planted("in_sem", None, REST, "sem", kind="sem"),
    Planted("in_join", "thread join", REST),
]

OPENMP = [
    Planted("in_critical", "OpenMP critical section", LOCK),
    Planted("in_lock", "OpenMP lock", LOCK),
    Planted("in_barrier", "OpenMP barrier", LOCK),
    Planted("in_pool", "OpenMP pool", REST, has_own_frame=False),
]


@functools.lru_cache(maxsize=None)
def glibc_program():
    return built(CC, "glibc.c", f"-ldl {nameless_libc()}")


class Kinds(Case):
    def test_glibc_without_its_symbols(self):
        self.check_all([glibc_program()], GLIBC)

    def test_calls_that_the_library_sees(self):
        self.check_all([glibc_program()], [
            Planted("in_once", "pthread_once", LOCK, "set_up", kind="futex"),
            Planted("in_join", "thread join", REST),
            Planted("in_own_lock", "futex lock", LOCK, "word"),
            Planted("in_unknown_futex", None, UNCLASSED, "word"),
            Planted("in_unknown_yield", None, UNCLASSED, kind="yield"),
        ])

    def test_pthread_objects_without_the_shim(self):
        self.check_all(["env", "-u", "LD_PRELOAD", glibc_program()], PTHREAD)

    def test_cxx(self):
        need_feature(CXX, "-std=c++20 -xc++", "barrier")
        self.check_all([built(CXX, "cxx.cc", f"-std=c++20 {nameless_libc()}")], [
            Planted("in_semaphore", "C++ semaphore", LOCK, "hot"),
            Planted("in_semaphore_at_rest", "C++ semaphore", REST, "work"),
            Planted("in_latch", "C++ latch", REST, "ready"),
            Planted("in_barrier", "C++ barrier", LOCK),
            Planted("in_atomic", "C++ atomic wait", LOCK, "flag"),
            Planted("in_small_atomic", "C++ atomic wait", LOCK),
            Planted("in_atomic_at_rest", "C++ atomic wait", REST, "flag"),
            Planted("in_future", "C++ future", REST),
            Planted("in_call_once", "std::call_once", LOCK, "once"),
            Planted("in_static", "C++ static initialiser", LOCK),
        ])

    def test_libgomp(self):
        need_feature("gcc", "-fopenmp -xc", "omp.h")
        self.check_all([built("gcc", "openmp.c", f"-fopenmp {nameless_libc()}")], OPENMP)

    def test_python(self):
        python = "/usr/bin/python3" if Path("/usr/bin/python3").exists() else sys.executable
        planted = [Planted("in_gil", "Python's GIL", LOCK, kind="cond")]
        if run(python, "-c", "import sys; print(sys.version_info < (3, 13))").strip() == "True":
            planted += [Planted("in_lock", "Python lock", LOCK),
                        Planted("in_pool", "Python queue", REST, beside="Python's GIL")]
        self.check_all([python, HERE / "python_scenes.py"], planted, has_symbols=False)

    def test_selection_and_formats(self):
        def report(outcome, *flags):
            return run(LOCKSHIM, "report", *flags, cwd=outcome.directory)

        def whats(*flags):
            return {row.get("what") for row in json.loads(report(once, "--format=json", *flags))["locks"]}

        once = profile(glibc_program(), "in_once")
        self.assertLessEqual({"pthread_once", "thread join"}, whats("--kind=futex"))
        self.assertEqual(whats("--kind=mutex"), set())
        self.assertEqual(whats("--filter=PTHREAD_ONCE"), {"pthread_once"})
        unknown = profile(glibc_program(), "in_unknown_futex")
        self.assertIn("in_unknown_futex;[futex word (unclassed)] ", report(unknown, "--format=folded"))


if __name__ == "__main__":
    main()
