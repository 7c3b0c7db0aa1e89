check_PROGRAMS += tests/programs/cxx-threads
tests_programs_cxx_threads_SOURCES = tests/programs/cxx-threads.cc
tests_programs_cxx_threads_CXXFLAGS = -std=gnu++17 -pthread -Wall
tests_programs_cxx_threads_LDADD = -ldl

TESTS += tests/programs/real-programs.py tests/programs/benchmark.py
EXTRA_DIST += tests/programs/real-programs.py tests/programs/benchmark.py

EXTRA_DIST += \
    tests/programs/big/Threads.java tests/programs/big/page.html tests/programs/big/runtimes.py \
    tests/programs/big/servers.py tests/programs/big/suite.py tests/programs/big/support.py \
    tests/programs/big/workers.js

# make check-programs BIG_PROGRAMS='--help'
.PHONY: check-programs
check-programs: liblockshim.la lockshim bench/witness.la
	@$(run_python) $(srcdir)/tests/programs/big/suite.py $(BIG_PROGRAMS)
