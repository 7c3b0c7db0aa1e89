PLANT_FILES = tests/profile/plant.c tests/profile/plant.h
# The waiters' stacks are too small for lazy binding.
PLANT_FLAGS = -g -fomit-frame-pointer -fno-lto
PLANT_LINK = -Wl,-z,now

WALK_FILES = tests/profile/walks.c tests/profile/walks.h $(PLANT_FILES) $(UNWIND_FILES) \
    $(DETECTOR_FILES) compat/cancel.c compat/clock.c compat/environment.c compat/futex.c \
    compat/memory.c compat/unwind/modules.c compat/sparse.c compat/symbols.c compat/thread.c

PROFILE_UNIT_TESTS = tests/profile/hazards tests/profile/sparse tests/profile/ticks \
    tests/profile/unwinder
check_PROGRAMS += tests/profile/crowds tests/profile/endings tests/profile/footprint \
    tests/profile/planted tests/profile/runtimes tests/profile/blocking tests/profile/passage \
    tests/profile/loader tests/profile/retakes tests/profile/hot tests/profile/beats \
    tests/profile/flurry \
    $(PROFILE_UNIT_TESTS)

tests_profile_blocking_SOURCES = tests/profile/blocking.c $(PLANT_FILES)
tests_profile_blocking_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_blocking_LDFLAGS = $(PLANT_LINK)

tests_profile_passage_SOURCES = tests/profile/passage.cc $(PLANT_FILES)
tests_profile_passage_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_passage_CXXFLAGS = -pthread -Wall $(PLANT_FLAGS)
tests_profile_passage_LDADD = -ldl
tests_profile_passage_LDFLAGS = $(PLANT_LINK)

tests_profile_loader_SOURCES = tests/profile/loader.c $(PLANT_FILES)
tests_profile_loader_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_loader_LDFLAGS = $(PLANT_LINK)

tests_profile_retakes_SOURCES = tests/profile/retakes.c $(PLANT_FILES)
tests_profile_retakes_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_retakes_LDFLAGS = $(PLANT_LINK)

tests_profile_beats_SOURCES = tests/profile/beats.c $(PLANT_FILES)
tests_profile_beats_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_beats_LDFLAGS = $(PLANT_LINK)

tests_profile_flurry_SOURCES = tests/profile/flurry.c $(PLANT_FILES)
tests_profile_flurry_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_flurry_LDFLAGS = $(PLANT_LINK)
tests_profile_hot_SOURCES = tests/profile/hot.c $(PLANT_FILES)
tests_profile_hot_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_hot_LDFLAGS = $(PLANT_LINK)

tests_profile_crowds_SOURCES = tests/profile/crowds.c $(PLANT_FILES)
tests_profile_crowds_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_crowds_LDFLAGS = $(PLANT_LINK)

tests_profile_endings_SOURCES = tests/profile/endings.c $(PLANT_FILES)
tests_profile_endings_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_endings_LDFLAGS = $(PLANT_LINK)

tests_profile_footprint_SOURCES = tests/profile/footprint.c $(PLANT_FILES)
tests_profile_footprint_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_footprint_LDFLAGS = $(PLANT_LINK)
tests_profile_footprint_LDADD = -ldl

tests_profile_planted_SOURCES = tests/profile/planted.c $(PLANT_FILES)
tests_profile_planted_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_planted_LDFLAGS = $(PLANT_LINK)

tests_profile_runtimes_SOURCES = tests/profile/runtimes.cc $(PLANT_FILES)
tests_profile_runtimes_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_runtimes_CXXFLAGS = -pthread -Wall $(PLANT_FLAGS)
tests_profile_runtimes_LDFLAGS = $(PLANT_LINK)
tests_profile_runtimes_LDADD = -ldl

tests_profile_hazards_SOURCES = tests/profile/hazards.c $(WALK_FILES)
tests_profile_hazards_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_hazards_LDADD = -ldl

tests_profile_sparse_SOURCES = tests/profile/sparse.c $(PLANT_FILES) compat/memory.c compat/sparse.c
tests_profile_sparse_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_sparse_LDFLAGS = -Wl,--wrap=memory_map

tests_profile_ticks_SOURCES = tests/profile/ticks.c $(PLANT_FILES) compat/counter.c
tests_profile_ticks_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)

tests_profile_unwinder_SOURCES = tests/profile/unwinder.c $(WALK_FILES)
tests_profile_unwinder_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_unwinder_LDADD = -ldl

# -rpath makes libtool build a shared library although it is not installed.
check_LTLIBRARIES += tests/profile/red.la tests/profile/tan.la tests/profile/wraps_syscall.la
PLANT_PLUGIN_LINK = -module -avoid-version -rpath /nowhere -Wl,--build-id

tests_profile_red_la_SOURCES = tests/profile/plugin.c
tests_profile_red_la_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS)
tests_profile_red_la_LDFLAGS = $(PLANT_PLUGIN_LINK)

tests_profile_tan_la_SOURCES = tests/profile/plugin.c
tests_profile_tan_la_CFLAGS = $(TEST_CFLAGS) $(PLANT_FLAGS) -DSECOND_PLUGIN
tests_profile_tan_la_LDFLAGS = $(PLANT_PLUGIN_LINK)

tests_profile_wraps_syscall_la_SOURCES = tests/profile/wraps_syscall.c
tests_profile_wraps_syscall_la_CFLAGS = $(TEST_CFLAGS)
tests_profile_wraps_syscall_la_LDFLAGS = $(PLANT_PLUGIN_LINK)
tests_profile_wraps_syscall_la_LIBADD = -ldl

PROFILE_SHELL_TESTS = tests/profile/blocking.sh tests/profile/figures.sh tests/profile/footprint.sh \
    tests/profile/beats.sh tests/profile/flurry.sh tests/profile/hot.sh \
    tests/profile/full_disk.sh tests/profile/limits.sh \
    tests/profile/runtimes.sh tests/profile/starvation.sh tests/profile/survival.sh
TESTS += $(PROFILE_UNIT_TESTS) $(PROFILE_SHELL_TESTS)
EXTRA_DIST += tests/profile/common.sh $(PROFILE_SHELL_TESTS)
