check_PROGRAMS += tests/avoidance/scenes
tests_avoidance_scenes_SOURCES = \
    tests/avoidance/cycles.c tests/avoidance/manners.c tests/avoidance/scenes.h \
    tests/checks/scenes.c tests/checks/scenes.h
tests_avoidance_scenes_CFLAGS = $(TEST_CFLAGS) -g -fno-inline -fno-optimize-sibling-calls
tests_avoidance_scenes_LDADD = -ldl

avoidance_tests = tests/avoidance/avoiding.py tests/avoidance/claims_file.py \
    tests/avoidance/shaken.py
if HAVE_LIBDW
TESTS += $(avoidance_tests)
endif
EXTRA_DIST += $(avoidance_tests) tests/avoidance/pair.c tests/avoidance/pair.cc \
    tests/avoidance/version-1.claims
