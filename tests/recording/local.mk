check_PROGRAMS += tests/recording/steps
tests_recording_steps_SOURCES = \
    tests/recording/confinements.c tests/recording/launches.c tests/recording/steps.c \
    tests/recording/steps.h
tests_recording_steps_CFLAGS = $(TEST_CFLAGS) -g -fno-inline -fno-optimize-sibling-calls

recording_tests = tests/recording/annex.py tests/recording/confined.py tests/recording/unseen.py
TESTS += $(recording_tests)
EXTRA_DIST += $(recording_tests) tests/recording/runs.py tests/recording/version-1.tar.gz
