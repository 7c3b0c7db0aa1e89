check_PROGRAMS += tests/programs/cxx-threads
tests_programs_cxx_threads_SOURCES = tests/programs/cxx-threads.cc
tests_programs_cxx_threads_CXXFLAGS = -std=gnu++17 -pthread -Wall
tests_programs_cxx_threads_LDADD = -ldl

TESTS += tests/programs/real-programs.py tests/programs/benchmark.py
EXTRA_DIST += tests/programs/real-programs.py tests/programs/benchmark.py
