PLANT_FILES = tests/profile/plant.c tests/profile/plant.h
# The waiters' stacks are too small for lazy binding.
PLANT_FLAGS = -g -fomit-frame-pointer -fno-lto
PLANT_LINK = -Wl,-z,now

check_PROGRAMS += tests/profile/crowds tests/profile/endings tests/profile/planted \
    tests/profile/runtimes tests/profile/unwinder

tests_profile_crowds_SOURCES = tests/profile/crowds.c $(PLANT_FILES)
tests_profile_crowds_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_crowds_LDFLAGS = $(PLANT_LINK)

tests_profile_endings_SOURCES = tests/profile/endings.c $(PLANT_FILES)
tests_profile_endings_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_endings_LDFLAGS = $(PLANT_LINK)

tests_profile_planted_SOURCES = tests/profile/planted.c $(PLANT_FILES)
tests_profile_planted_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_planted_LDFLAGS = $(PLANT_LINK)

tests_profile_runtimes_SOURCES = tests/profile/runtimes.cc $(PLANT_FILES)
tests_profile_runtimes_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_runtimes_CXXFLAGS = -pthread -Wall $(PLANT_FLAGS)
tests_profile_runtimes_LDFLAGS = $(PLANT_LINK)
tests_profile_runtimes_LDADD = -ldl

tests_profile_unwinder_SOURCES = tests/profile/unwinder.c $(PLANT_FILES) $(UNWIND_FILES) \
    $(DETECTOR_FILES) compat/cancel.c compat/clock.c compat/environment.c compat/futex.c \
    compat/memory.c compat/modules.c compat/sparse.c compat/symbols.c compat/thread.c
tests_profile_unwinder_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_unwinder_LDADD = -ldl

# -rpath makes libtool build a shared library although it is not installed.
check_LTLIBRARIES += tests/profile/red.la tests/profile/tan.la
PLANT_PLUGIN_LINK = -module -avoid-version -rpath /nowhere -Wl,--build-id

tests_profile_red_la_SOURCES = tests/profile/plugin.c
tests_profile_red_la_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_red_la_LDFLAGS = $(PLANT_PLUGIN_LINK)

tests_profile_tan_la_SOURCES = tests/profile/plugin.c
tests_profile_tan_la_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS) -DSECOND_PLUGIN
tests_profile_tan_la_LDFLAGS = $(PLANT_PLUGIN_LINK)

PROFILE_SHELL_TESTS = tests/profile/figures.sh tests/profile/full_disk.sh tests/profile/limits.sh \
    tests/profile/runtimes.sh tests/profile/survival.sh
TESTS += tests/profile/unwinder $(PROFILE_SHELL_TESTS)
EXTRA_DIST += tests/profile/common.sh $(PROFILE_SHELL_TESTS)
