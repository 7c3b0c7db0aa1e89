check_PROGRAMS += tests/tuning/ranking
tests_tuning_ranking_SOURCES = tests/tuning/ranking.c tools/compare/rank.c tools/compare/statistics.c
tests_tuning_ranking_CFLAGS = $(TEST_CFLAGS)
tests_tuning_ranking_LDADD = -lm

tuning_tests = \
    tests/tuning/advice.py tests/tuning/comparing.py tests/tuning/patience.py \
    tests/tuning/rules.py tests/tuning/switching.py tests/tuning/wrapped.py
TESTS += tests/tuning/ranking $(tuning_tests)

# The tests compile these in several ways.
EXTRA_DIST += $(tuning_tests) tests/tuning/subjects.py \
    tests/tuning/api.c tests/tuning/probe.c tests/tuning/probe.h tests/tuning/server.c \
    tests/tuning/subject.c tests/tuning/subject.cc
